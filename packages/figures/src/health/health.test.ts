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
