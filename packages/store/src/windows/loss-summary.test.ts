import { ALL_TIME } from "@gustline/signals";
import { expect, it } from "vitest";
import { sendDirections, START_MS, swinging } from "../../../../test/support/angle-windows.ts";
import { all, useStore } from "../../../../test/support/stores.ts";
import { findSignals, readSampleRows, summariseLoss } from "../index.ts";

const here = useStore("SQLite");

async function selectionOf(turbine) {
  return { store: here.store, turbine, signals: await findSignals(here.store, turbine), range: ALL_TIME };
}

async function summaryOf(settings, values, turbine = "WT01") {
  await sendDirections(here.store, turbine, settings, values);
  const selection = await selectionOf(turbine);
  return summariseLoss(selection, selection.signals[0]);
}

it.each([60_000, 600_000])("judges a mean across north by its samples, in windows of %i ms", async (windowMs) => {
  // A swing of 6.5° has a deviation of 4.6°, which is within the tolerance although its peaks are not.
  const values = [...swinging(600, 0, 6.5), ...swinging(600, 0, 1), ...swinging(600, 0, 40), ...swinging(600, 90, 4)];
  const { tenMinuteMeans } = await summaryOf({ windowMs }, values);
  expect(tenMinuteMeans).toMatchObject({ shareOfWindowsWithin: 0.5, isEstimated: true, periodsSeconds: [600] });
  expect(Math.abs(tenMinuteMeans.worstError - 40)).toBeLessThan(5.5);
});

it("takes the extremes of an angle that stays clear of north", async () => {
  const { tenMinuteMeans } = await summaryOf({}, swinging(600, 180, 40));
  expect(tenMinuteMeans).toMatchObject({ isEstimated: false, shareOfWindowsWithin: 0 });
  expect(tenMinuteMeans.worstError).toBeCloseTo(40, 0);
  expect(tenMinuteMeans.rmsError).toBeCloseTo(40 / Math.SQRT2, 0);
});

it.each([
  [30, 600],
  [240, 720],
  [900, 900],
  [3600, 3600],
])("says that windows of %i s give means of %i s", async (windowSeconds, periodSeconds) => {
  const { tenMinuteMeans } = await summaryOf({ windowMs: 1000 * windowSeconds }, swinging(3600, 180, 40));
  expect(tenMinuteMeans.periodsSeconds).toEqual([periodSeconds]);
});

it("names both periods when the window has changed", async () => {
  await summaryOf({}, swinging(600, 180, 40));
  const later = await summaryOf({ windowMs: 3_600_000, atMs: START_MS + 3_600_000 }, swinging(3600, 180, 40));
  expect(later.tenMinuteMeans.periodsSeconds).toEqual([600, 3600]);
});

it.each([
  ["an outage within each window", (second) => second % 600 >= 100 && second % 600 < 400, 900],
  ["an outage across windows", (second) => second >= 500 && second < 1300, 1000],
  ["a source that gives every tenth second", (second) => second % 10 > 0 && second % 600 < 599, 1800],
])("scales bytes a day from the time with samples, given %s", async (_, isMissing, seconds) => {
  const values = swinging(1800, 180, 40).map((value, second) => (isMissing(second) ? NaN : value));
  const { bytes, bytesPerDay } = await summaryOf({}, values);
  expect(bytesPerDay).toBeCloseTo((bytes * 86_400) / seconds, 6);
});

it("bounds the true worst error, and gives the true RMS to a sixteenth of the tolerance", async () => {
  const values = swinging(1200, 0, 40);
  const { worstError, rmsError } = await summaryOf({}, values);
  const decoded = await all(readSampleRows(await selectionOf("WT01"), false));
  const errors = decoded.map(([, value], i) => Math.abs(((value - values[i] + 540) % 360) - 180));
  expect(worstError).toBeGreaterThanOrEqual(Math.max(...errors));
  expect(Math.abs(rmsError - Math.hypot(...errors) / Math.sqrt(1200))).toBeLessThanOrEqual(5 / 16);
});
