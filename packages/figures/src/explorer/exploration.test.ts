import { expect, test } from "vitest";
import { explorationBlocks } from "./exploration.ts";

const RANGE = { fromMs: 0, toMs: 600_000 };
const textsOf = (blocks) =>
  blocks
    .map((block) => block.text ?? block.chart?.reading)
    .join(" ")
    .replaceAll("\u00a0", " ");

test("a direction just east of north is above a median just west of it, and is drawn beside it", () => {
  const blocks = explorationBlocks(
    {
      view: "overlay",
      signal: { name: "wind_direction", unit: "°", kind: "angle" },
      notes: [],
      rowMs: 600_000,
      tolerances: [0],
      startMs: 0,
      stepMs: 600_000,
      turbines: [{ id: "A", values: [5, null], share: 0.5 }],
      median: { values: [355, 350], counts: [3, 2], farmSize: 4 },
    },
    RANGE,
  );
  expect(textsOf(blocks)).toMatch(/A is on average 10° above.*2 to 3 of 4 turbines/);
  const { series, yAxis } = blocks[0].chart.option;
  expect(series.map(({ data }) => data.map(({ value }) => value[1]))).toEqual([
    [5, null],
    [-5, -10],
  ]);
  expect(yAxis.axisLabel.formatter(-10)).toBe("350");
});

test("a direction that goes round has its ticks at the points of the compass", () => {
  const overlay = {
    view: "overlay",
    signal: { name: "wind_direction", unit: "°", kind: "angle" },
    notes: [],
    rowMs: 600_000,
    tolerances: [0],
    startMs: 0,
    stepMs: 600_000,
    turbines: [{ id: "A", values: [200, 300, 40], share: 1 }],
    median: null,
  };
  expect(explorationBlocks(overlay, RANGE)[0].chart.option.yAxis).toMatchObject({ min: 180, max: 405, interval: 45 });
});

test("a turbine without values does not deny the median that is drawn", () => {
  const overlay = {
    view: "overlay",
    signal: { name: "active_power", unit: "kW", kind: "linear" },
    notes: [],
    rowMs: 600_000,
    tolerances: [0],
    startMs: 0,
    stepMs: 600_000,
    turbines: [{ id: "A", values: [null], share: 0 }],
    median: { values: [350], counts: [2], farmSize: 3 },
  };
  expect(textsOf(explorationBlocks(overlay, RANGE))).toMatch(/^No turbine shown has a value where the farm has a/);
});

const SPECTRUM = {
  view: "spectrum",
  turbine: "A",
  signal: { name: "active_power", unit: "kW", kind: "linear" },
  notes: [],
  periodMs: 1000,
  segmentLength: 32,
  segments: 9,
  usedShare: 1,
  stepHz: 1 / 32,
  densities: [1, 8, 2],
  loss: { tolerance: 1, density: 10, exactShare: 0 },
  rotor: { rpm: 16, lowRpm: 15, highRpm: 17, turningShare: 1 },
};

test("a spectrum under the tolerance names no peak, and a harmonic that is too fast is said to fold", () => {
  const blocks = explorationBlocks(SPECTRUM, RANGE);
  expect(textsOf(blocks)).toMatch(/none of this spectrum can be trusted.*3P, at 0.8 Hz.*false peak near 0.2 Hz/);
  expect(blocks[0].chart.option.series.at(-1).markLine.data).toMatchObject([{ name: "1P", xAxis: 16 / 60 }]);
});

test("a peak is named only above the tolerance, and only from enough segments", () => {
  const peaked = { ...SPECTRUM, densities: [3, 2, 1, 1, 20, 1, 1, 1, 1] };
  const readingOf = (changes) => textsOf(explorationBlocks({ ...peaked, ...changes }, RANGE).slice(0, 1));
  expect(readingOf({})).toContain("the clearest peak is at 0.156 Hz");
  expect(readingOf({ segments: 2 })).toContain("too few to tell a peak from chance");
  expect(readingOf({ densities: [30, 20, 15, 12, 11] })).toContain("no narrow peak");
  expect(readingOf({ loss: { tolerance: 2, density: 40 } })).not.toContain("peak");
});

test("flat decoded samples are not called a still signal", () => {
  expect(textsOf(explorationBlocks({ ...SPECTRUM, densities: [0, 0] }, RANGE))).toContain("may hide a swing of ±1 kW");
});
