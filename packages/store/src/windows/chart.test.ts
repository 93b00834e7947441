import { expect, it } from "vitest";
import { arrival, definitionsFor, event, readingsOf, window } from "../../../../test/support/arrivals.ts";
import { importMeans } from "../../../../test/support/staged-imports.ts";
import { all, describeStores } from "../../../../test/support/stores.ts";
import { readChart } from "./chart.ts";
import { readGaps } from "../coverage/read-gaps.ts";
import { findSignals } from "./selection.ts";

const HOUR_MS = 3_600_000;

describeStores("a chart", (here) => {
  it("follows the length of the imported rows that are in view, and finds no gaps between long ones", async () => {
    const load = (minutes, fromHour, toHour, mean) => {
      const lengthMs = minutes * 60_000;
      const starts = Array.from(
        { length: ((toHour - fromHour) * 60) / minutes },
        (_, i) => fromHour * HOUR_MS + i * lengthMs,
      );
      return importMeans(
        here.store,
        "WT01",
        "a",
        lengthMs,
        starts.map((startMs) => [startMs, mean]),
      );
    };
    await load(10, 24, 26, 1);
    await load(10, 30, 32, 3);
    await load(15, 32, 33, 4);
    await load(60, 26, 30, 2);
    const view = async (fromHour, toHour) => {
      const range = { fromMs: fromHour * HOUR_MS, toMs: toHour * HOUR_MS };
      const selection = { store: here.store, turbine: "WT01", signals: await findSignals(here.store, "WT01"), range };
      const { stepMs, points, gaps } = await readChart(selection);
      expect([...gaps, ...(await all(readGaps(selection)))]).toEqual([]);
      return [stepMs / 60_000, points.map(({ value }) => value).join("")];
    };
    expect(await view(0, 99)).toEqual([60, "112222334"]);
    expect(await view(26.5, 27.75)).toEqual([60, "22"]);
    expect(await view(30, 31)).toEqual([10, "333333"]);
    expect(await view(31, 33)).toEqual([30, "3344"]);
  });

  it.each([2, 13])("keeps a one-second peak and a missing window over %i hours", async (hours) => {
    const tenMinutes = definitionsFor(600_000, 0);
    const windows = Array.from({ length: 6 * hours }, (_, i) =>
      window(
        600_000 * i,
        Array(600)
          .fill(1)
          .with(77, i === 3 ? 99 : 1),
        true,
        tenMinutes,
      ),
    );
    await here.store.append(
      [
        arrival(tenMinutes.record, tenMinutes),
        event({ type: "inForce", sinceMs: 1 }, tenMinutes),
        ...windows.toSpliced(5, 1),
      ],
      2,
    );
    const { resolution, points, gaps } = await readChart(await readingsOf(here).selection());
    expect([resolution, points.length <= 1200, Math.max(...points.map(({ high }) => high))]).toEqual([
      "buckets",
      true,
      99,
    ]);
    expect(gaps).toEqual([{ fromMs: 3_000_000, toMs: 3_600_000, reason: "not_received" }]);
  });

  /** Of one sample a second, in windows of ten minutes. NaN is a gap. */
  async function record(hours, valueAt, tolerance = 0) {
    const definitions = definitionsFor(600_000, tolerance);
    const windows = Array.from({ length: 6 * hours }, (_, i) => {
      const values = Array.from({ length: 600 }, (_, second) => valueAt(600 * i + second));
      return window(600_000 * i, values, tolerance === 0, definitions);
    });
    const inForce = event({ type: "inForce", sinceMs: 1 }, definitions);
    await here.store.append([arrival(definitions.record, definitions), inForce, ...windows], 2);
    return readChart(await readingsOf(here).selection());
  }

  it("encloses the true extremes where it draws from lossy samples, and goes no further than the windows'", async () => {
    // A ripple that is smaller than the tolerance, so that decoding flattens it.
    const valueAt = (second) =>
      50 + 20 * Math.sin(second / 500) + (second % 7 === 0 ? 0.8 : 0) - (second % 11 === 0 ? 0.8 : 0);
    const { points, stepMs } = await record(3, valueAt, 1);
    const truth = Array.from({ length: 3 * 3600 }, (_, second) => valueAt(second));
    // Measured statistics are true to 1% of the tolerance.
    const isEnclosed = ({ timeMs, low, high, extremes }) =>
      extremes === "bounds" &&
      truth
        .slice(timeMs / 1000, (timeMs + stepMs) / 1000)
        .every((value) => value >= low - 0.01 && value <= high + 0.01);
    expect([points.length, points.filter((point) => !isEnclosed(point))]).toEqual([1200, []]);
    expect(Math.max(...points.map(({ high }) => high))).toBeCloseTo(Math.max(...truth), 1);
  });

  it("places an outage that empties no window, and a single missing sample", async () => {
    const isOut = (second) => (second >= 3660 && second < 4740) || second === 20_000;
    expect((await record(13, (second) => (isOut(second) ? NaN : 1))).gaps).toEqual([
      { fromMs: 3_660_000, toMs: 4_740_000, reason: "no_data" },
      { fromMs: 20_000_000, toMs: 20_001_000, reason: "no_data" },
    ]);
  });

  it("marks every window with a gap when there are too many to place, and places the longest", async () => {
    const isOut = (second) => second % 600 === 300 || (second >= 46_000 && second < 46_100);
    const { gaps } = await record(13, (second) => (isOut(second) ? NaN : 1));
    const isMarked = (timeMs) => gaps.some(({ fromMs, toMs }) => fromMs <= timeMs && timeMs < toMs);
    expect(Array.from({ length: 78 }, (_, i) => 600_000 * i + 300_000).filter(isMarked)).toHaveLength(78);
    expect(gaps).toContainEqual({ fromMs: 46_000_000, toMs: 46_100_000, reason: "no_data" });
    expect(gaps.filter(({ missingMs }) => missingMs === 0)).not.toEqual([]);
  });

  it("accounts for all of a file's missing rows, in few enough stretches, and says that it has only means", async () => {
    const rows = Array.from({ length: 14_401 }, (_, i) => [600_000 * i, 1]).filter((_, i) => i % 4 !== 2);
    await importMeans(here.store, "WT01", "a", 600_000, rows);
    const { gaps, points } = await readChart(await readingsOf(here).selection());
    expect(gaps.length).toBeLessThanOrEqual(1200);
    expect(gaps.reduce((sum, { fromMs, toMs, missingMs }) => sum + (missingMs ?? toMs - fromMs), 0)).toBe(
      3600 * 600_000,
    );
    expect(points[0]).toMatchObject({ imported: true, extremes: "means" });
  });
});
