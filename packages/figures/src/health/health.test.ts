import { expect, test } from "vitest";
import { healthView } from "./health.ts";

test("a large farm's heat map keeps the turbines that score highest, and says so", () => {
  const turbineAt = (score) => ({
    group: "all",
    components: { gearbox: { verdict: [null, score] } },
    scoredSignals: { gearbox: { names: ["gearbox_oil_temperature"], byWeek: [null, 0] } },
    generator: null,
    failures: [],
    notScored: {},
  });
  const turbines = Object.fromEntries(Array.from({ length: 200 }, (_, i) => [`WT${i}`, turbineAt(i % 4)]));
  const weeks = ["2026-03-02T00:00:00.000Z", "2026-03-09T00:00:00.000Z"];
  const [map] = healthView
    .blocks({ weeks, turbines, inspect: [], alerts: [] }, { group: "all" })
    .flatMap(({ chart }) => chart ?? []);

  expect(map.option.yAxis.data).toEqual(Array.from({ length: 50 }, (_, i) => `WT${4 * i + 3}`));
  expect(map.reading).toContain("Of 200 turbines");
  expect(map.sourceOf([1, 2])).toMatchObject({
    turbine: "WT11",
    signal: "gearbox_oil_temperature",
    range: { toMs: Date.parse("2026-03-16") },
  });
});

const resultWith = (verdict, more = {}) => ({
  weeks: verdict.map((_, week) => new Date(Date.UTC(2026, 2, 2 + 7 * week)).toISOString()),
  inspect: [],
  alerts: [],
  turbines: {
    A: {
      group: "all",
      components: { gearbox: { verdict, excessC: verdict } },
      generator: null,
      failures: [],
      notScored: {},
      ...more,
    },
  },
});
const mapOf = (result) => healthView.blocks(result).find(({ chart }) => chart).chart;

test("each week leads to its own sensor, and a result that names none leads to none", () => {
  const scoredSignals = {
    gearbox: { names: ["gearbox_oil_temperature", "gearbox_bearing_temperature_2"], byWeek: [0, null, 1] },
  };
  const { sourceOf } = mapOf(resultWith([0.1, null, 0.3], { scoredSignals }));
  expect([0, 1, 2].map((week) => sourceOf([week, 0])?.signal)).toEqual([
    "gearbox_oil_temperature",
    undefined,
    "gearbox_bearing_temperature_2",
  ]);

  const released = mapOf(resultWith([0.1, null, 0.3]));
  expect(released.sourceOf).toBeUndefined();
  expect(released.describe([2, 0, 0.3], { seriesIndex: 0 })[1]).toBe("Its worst sensor: 0.3 °C warmer than expected");
});

test("the finding calls only what was scored lately sound, and names the rest", () => {
  expect(healthView.finding(resultWith([0.1, null, null, null]))).toMatch(/^No component is scored/);
  expect(healthView.finding(resultWith([null, 0.1]))).toBe(
    "As of the week from 2026-03-09, no scored component of A is near its temperature limit. Not scored: the main bearing, generator, transformer and hydraulics of A.",
  );
});

test("a range beyond the data has no finding, though an alert may last into it", () => {
  const inspect = [{ turbine: "A", component: "gearbox", isAlert: true, score: 0, excessC: null }];
  expect(healthView.finding({ ...resultWith([]), inspect })).toMatch(/^There is no whole day of data/);
});
