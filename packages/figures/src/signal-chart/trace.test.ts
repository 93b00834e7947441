import { expect, test } from "vitest";
import { signalChartReading } from "./chart-reading.ts";
import { signalTraceOf } from "./trace.ts";
import { bandsOf, exactStretchesOf, linesOf } from "./trace-shapes.ts";
import { valueScaleFor } from "./value-scale.ts";

const at = (second) => new Date(second * 1000).toISOString();
const gap = (from, to, reason) => ({ from: at(from), to: at(to), reason });
const sample = (second, value, tolerance = 1) => ({
  time: at(second),
  value,
  low: value - tolerance,
  high: value + tolerance,
  tolerance,
});
const bucket = (second, low, value, high) => ({ time: at(second), value, low, high, tolerance: 1 });
const samples = (kind, points, gaps = []) =>
  signalTraceOf({ resolution: "samples", stepSeconds: 1, points, gaps }, kind);
const buckets = (kind, points, gaps = []) =>
  signalTraceOf({ resolution: "buckets", stepSeconds: 10, points, gaps }, kind);
const valuesOf = ({ runs }) => runs.map((run) => run.map(({ y }) => y));

test("neither line nor band crosses a gap, and a lone sample keeps both", () => {
  const trace = samples(
    "linear",
    [sample(0, 5), sample(1, 6), sample(3, 7), sample(5, 8), sample(6, 9)],
    [gap(2, 3, "no_data"), gap(4, 5, "source_down")],
  );
  expect(valuesOf(trace)).toEqual([[5, 6], [7], [8, 9]]);
  expect(bandsOf(trace, false)[1]).toEqual([
    [3000, 8],
    [3000, 6],
  ]);
  expect(signalChartReading(trace, { kind: "linear", unit: "" })).toBe(
    "Ranged from 5.0 to 9.0, in 5 samples sent with a tolerance of ±1; 2 s missing in 2 gaps.",
  );
});

test("uncertain and exact samples stay on the line, in grades of their own", () => {
  const trace = samples(
    "linear",
    [sample(0, 1), sample(1, 2), sample(2, 3, 0), sample(3, 4, 0)],
    [gap(1, 2, "uncertain")],
  );
  expect(valuesOf(trace)).toEqual([[1, 2, 3, 4]]);
  expect(linesOf(trace, false).map(({ grade }) => grade)).toEqual(["bounded", "uncertain", "exact"]);
  expect(exactStretchesOf(trace)).toEqual([{ fromMs: 2000, toMs: 4000 }]);
  expect(
    bandsOf(trace, false)
      .flat()
      .map(([timeMs]) => timeMs),
  ).toEqual([0, 1000, 1000, 0]);
});

test("an angle that hovers about north is one unbroken line", () => {
  expect(
    valuesOf(
      samples(
        "angle",
        [355, 2, 358, 6].map((value, i) => sample(i, value)),
      ),
    ),
  ).toEqual([[-5, 2, -2, 6]]);
});

test("an angle that goes round and round never jumps across the chart", () => {
  const trace = samples(
    "angle",
    Array.from({ length: 40 }, (_, i) => sample(i, (i * 25) % 360)),
  );
  const steps = valuesOf(trace).flatMap((run) => run.slice(1).map((y, i) => y - run[i]));
  expect(new Set(steps)).toEqual(new Set([25]));
  expect(trace.runs.length).toBeGreaterThan(2);
});

test("a bucket in which an angle wrapped has no band", () => {
  expect(buckets("angle", [bucket(0, 5, 10, 15), bucket(10, 0, 3, 359)]).marks.map(({ band }) => band)).toEqual([
    [5, 15],
    undefined,
  ]);
});

test("a bucket at the edge of a gap is drawn outside it", () => {
  const trace = buckets("linear", [bucket(0, 1, 2, 3), bucket(20, 1, 2, 3)], [gap(2, 28, "source_down")]);
  expect(trace.runs.map(([{ atMs }]) => atMs)).toEqual([1000, 29_000]);
});

test("a stretch with short gaps keeps its line, and the reading claims no more than is known", () => {
  const points = [bucket(0, 1, 2, 3), bucket(10, 1, 4, 5)].map((point) => ({ ...point, extremes: "bounds" }));
  const trace = buckets("linear", points, [{ ...gap(2, 18, "no_data"), missingSeconds: 3 }]);
  expect(valuesOf(trace)).toEqual([[2, 4]]);
  expect(signalChartReading(trace, { kind: "linear", unit: "" })).toMatch(
    /^Stayed within 1.0 to 5.0, .* ±1; at least 3 s missing in 1 gap or more/,
  );
});

test("a state is drawn in steps, and never as a mean of codes", () => {
  expect(linesOf(samples("state", [sample(0, 2, 0), sample(1, 4, 0)]), true)[0].vertices).toEqual([
    [0, 2],
    [1000, 2],
    [1000, 4],
    [2000, 4],
  ]);
  const lines = linesOf(buckets("state", [bucket(0, 2, 2, 2), bucket(10, 2, 2.7, 4), bucket(20, 4, 4, 4)]), true);
  expect(lines.map(({ vertices }) => vertices.map(([, y]) => y))).toEqual([
    [2, 2],
    [4, 4],
  ]);
});

test.each([0, -3, 1e-9, 123_456_789])("the constant %d lies inside its axis", (value) => {
  const { min, max, interval } = valueScaleFor(samples("linear", [sample(0, value, 0)]).marks, "linear");
  expect(min).toBeLessThan(value);
  expect(max).toBeGreaterThan(value);
  expect((max - min) / interval).toBeLessThan(15);
});
