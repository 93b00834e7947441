import { ALL_TIME, defineSignal, seriesOf } from "@gustline/signals";
import { expect, test } from "vitest";
import { importMeans, importWith } from "../../../../test/support/staged-imports.ts";
import { useStore } from "../../../../test/support/stores.ts";
import { explore } from "./explorer-job.ts";

const here = useStore("SQLite");
const ROW_MS = 600_000;
const HOUR_MS = 3_600_000;

const ask = (view, turbines, signal, more = {}) =>
  explore(
    { store: here.store },
    { view, turbines, signal, range: { fromMs: 0, toMs: 2 * ROW_MS }, filters: [], ...more },
  );
const addMeans = (id, name, unit, means, rowMs = ROW_MS) =>
  importMeans(
    here.store,
    id,
    name,
    rowMs,
    means.map((mean, row) => [row * rowMs, mean]),
    unit,
  );
/** Of the first ten minutes. */
const addSamples = (id, name, periodMs, valueAt) =>
  importWith(here.store, (into) => {
    const values = Array.from({ length: ROW_MS / periodMs }, (_, i) => valueAt(i));
    return into.addSamples(id, { ...defineSignal(name, periodMs), windowMs: ROW_MS }, 0, seriesOf(values));
  });

test("another unit is left out of the lines and the median, and another farm out of the median", async () => {
  await addMeans("A", "oil", "°C", [50, 60]);
  await addMeans("B", "oil", "°C", [54]);
  await addMeans("F", "oil", "°F", [130, 130]);
  await addMeans("far", "oil", "°C", [90, 90]);
  await here.store.models.setProfile("far", { farm: "South" });
  expect(await ask("overlay", ["A", "F"], "oil")).toMatchObject({
    turbines: [{ id: "A", values: [50, 60], share: 1 }],
    median: { values: [52, null], counts: [2, 1], farmSize: 3 },
    notes: ["F is left out, because it has oil in °F, not in °C.", expect.stringContaining("median leaves out F")],
  });
});

test("a state has no overlay, a counter no median, and neither a spectrum", async () => {
  for (const id of ["A", "B"]) for (const name of ["state", "energy"]) await addSamples(id, name, 10_000, (i) => i);
  expect((await ask("overlay", ["A"], "state")).reason).toContain("codes");
  expect(await ask("overlay", ["A"], "energy")).toMatchObject({
    median: null,
    notes: [expect.stringContaining("counter")],
  });
  expect((await ask("spectrum", ["A"], "energy")).reason).toContain("is a counter");
});

test("a short overlay is of samples with their gaps, unless a turbine has only means", async () => {
  await addSamples("A", "wind_speed", 10_000, (i) => (i === 1 ? NaN : i));
  await addSamples("B", "wind_speed", 5000, (i) => i);
  const range = { fromMs: 0, toMs: 30_000 };
  expect(await ask("overlay", ["A", "B"], "wind_speed", { range })).toMatchObject({
    rowMs: null,
    stepMs: 10_000,
    turbines: [{ values: [0, null, 2] }, { values: [0.5, 2.5, 4.5] }],
  });
  await addMeans("C", "wind_speed", "m/s", [7]);
  expect(await ask("overlay", ["A", "C"], "wind_speed", { range })).toMatchObject({ rowMs: ROW_MS, stepMs: ROW_MS });
});

test("hourly means are not passed off as ten-minute ones, and any range has few steps", async () => {
  await addMeans("A", "x", "", [1, 2], HOUR_MS);
  await addMeans("A", "y", "", [3, 4], HOUR_MS);
  const scatter = await ask("scatter", ["A"], "y", { against: "x", range: ALL_TIME });
  expect(scatter).toMatchObject({ rowMs: HOUR_MS, turbines: [{ x: [1, 2], y: [3, 4] }] });
  const { values } = (await ask("overlay", ["A"], "x", { range: ALL_TIME })).turbines[0];
  expect([values[0], values.length <= 1101]).toEqual([1.5, true]);
});

test("samples pair at the slower signal's times, and a slow filter holds for its period", async () => {
  await addSamples("A", "x", 1000, (i) => i);
  await addSamples("A", "y", 2000, (i) => -i);
  await addSamples("A", "state", 5000, (i) => i);
  const filters = [{ signal: "state", min: 1, max: 1 }];
  const { turbines } = await ask("scatter", ["A"], "y", { against: "x", filters, isOfSamples: true });
  expect(turbines).toMatchObject([{ paired: 300, passed: 2, x: [6, 8], y: [-3, -4] }]);
  // The state changed within the row, so its mean of 59.5 is no state.
  const ofMeans = await ask("scatter", ["A"], "y", { against: "x", filters: [{ signal: "state", min: 0 }] });
  expect(ofMeans.turbines).toMatchObject([{ paired: 1, passed: 0 }]);
});

test("a thinned scatter keeps its outlier, and its download every point", async () => {
  await addSamples("A", "x", 50, (i) => i % 120);
  await addSamples("A", "y", 50, (i) => (i === 7001 ? 130 : Math.floor(i / 120)));
  const [drawn] = (await ask("scatter", ["A"], "y", { against: "x", isOfSamples: true })).turbines;
  expect([drawn.passed, drawn.x.length <= 8000, Math.max(...drawn.y)]).toEqual([12_000, true, 130]);
  const [whole] = (await ask("scatter", ["A"], "y", { against: "x", isOfSamples: true, isWhole: true })).turbines;
  expect(whole.x).toHaveLength(12_000);
});

test("too long a stretch of samples is refused, with the longest that would do", async () => {
  const signal = { ...defineSignal("x", 100), windowMs: ROW_MS };
  await importWith(here.store, async (into) => {
    for (const startMs of [0, 100 * HOUR_MS])
      await into.addSamples("A", signal, startMs, seriesOf(Array(6000).fill(1)));
  });
  const refusal = { view: "none", maxRangeMs: 2_000_000 * 100 };
  expect(await ask("spectrum", ["A"], "x", { range: ALL_TIME })).toMatchObject(refusal);
  expect(await ask("scatter", ["A"], "x", { range: ALL_TIME, against: "x", isOfSamples: true })).toMatchObject(refusal);
});

test("no segment crosses a gap, and the rotor's speed is that of the segments", async () => {
  // The level jumps across the gap, which a bridge would spread over the whole spectrum.
  await addSamples("A", "x", 1000, (i) => (i < 100 ? 1 : i > 100 && i <= 164 ? 50 : NaN));
  await addSamples("A", "rotor_speed", 1000, (i) => (i <= 164 ? 12 : 3));
  const spectrum = await ask("spectrum", ["A"], "x", { segmentLength: 64 });
  expect(spectrum).toMatchObject({ segments: 3, usedShare: 160 / 1200, loss: null, rotor: { rpm: 12, lowRpm: 12 } });
  expect(Math.max(...spectrum.densities)).toBe(0);
  expect((await ask("spectrum", ["A"], "x", { segmentLength: 128 })).reason).toContain("the most in this range is 100");
});
