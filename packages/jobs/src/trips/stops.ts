// Finds a turbine's stops. The windows' statistics say where one may be, and only there are samples decoded.
import { likeliestStopEntry } from "@gustline/alerts";
import { SAME_STOP_MS, type SampledSignal, stopsIn } from "@gustline/analyses";
import type { ApiStop, ApiStopPage } from "@gustline/protocol/api";
import {
  ALL_TIME,
  DAY_MS,
  formatTime,
  HOUR_MS,
  lengthOf,
  MINUTE_MS,
  plausibleRange,
  Quality,
  quantilesOf,
  STOP_SIGNALS,
  type TimeRange,
} from "@gustline/signals";
import {
  coveredRange,
  findSignals,
  type FleetStore,
  readSlots,
  readStatistics,
  type SignalSelection,
} from "@gustline/store";

/** Stops are sought in steps, newest first, so that a page costs the same in any history. */
const STEP_MS = 7 * DAY_MS;
/** The detector needs to see it run, slow down and stay at rest. */
const AROUND = { beforeMs: 3 * MINUTE_MS, afterMs: MINUTE_MS };
/** Of the windows' highest values. Not the very highest, which may be a corrupt reading. */
const PEAK_QUANTILE = 0.98;
/** Of the peak in some days from all over its history. In a long standstill, idling would otherwise pass for running. */
const LEAST_PEAK = { share: 0.5, days: 12 };
/** Where an entry of the log may begin and belong to the stop. A row places the stop only roughly. */
const ALARM_SPAN = {
  samples: { beforeMs: 5 * MINUTE_MS, afterMs: 2 * MINUTE_MS },
  rows: { beforeMs: HOUR_MS, afterMs: 10 * MINUTE_MS },
};
/** Of the highest power in the hour before the stop. With more, it has run since. */
const RESTARTED_SHARE = 0.1;

const MAX_ALARMS = 100_000;

export interface Stop {
  atMs: number;
  hasSamples: boolean;
  powerKw: number | null;
}

/** One signal's. A row that has only a mean has it as its lowest and highest too. */
interface Window extends TimeRange {
  mean: number;
  lowest: number;
  highest: number;
}

export const around = (atMs: number, { beforeMs, afterMs }: { beforeMs: number; afterMs: number }): TimeRange => ({
  fromMs: Math.max(0, atMs - beforeMs),
  toMs: atMs + afterMs,
});

export async function readSampled(selection: SignalSelection): Promise<SampledSignal[]> {
  const signals = selection.signals.map(({ name, kind, unit, periodMs }): SampledSignal => ({
    name,
    kind,
    unit,
    periodMs,
    timesMs: [],
    values: [],
    tolerances: [],
  }));
  for await (const batch of readSlots(selection)) {
    for (const [i, signal] of signals.entries()) {
      const { min = -Infinity, max = Infinity } = plausibleRange(signal.name, signal.unit) ?? {};
      for (const { timeMs, periodMs, value, quality, tolerance } of batch[i]) {
        if (quality !== Quality.good || value < min || value > max) continue;
        signal.periodMs = periodMs;
        signal.timesMs.push(timeMs);
        signal.values.push(value);
        signal.tolerances.push(tolerance);
      }
    }
  }
  return signals;
}

/** The turbine's signals that show a stop, with power first. */
export async function stopSelection(store: FleetStore, turbine: string, range: TimeRange): Promise<SignalSelection> {
  const all = await findSignals(store, turbine);
  return { store, turbine, range, signals: STOP_SIGNALS.flatMap(({ name }) => all.filter((one) => one.name === name)) };
}

/** By signal. */
async function readWindows(selection: SignalSelection): Promise<Window[][]> {
  const windows = selection.signals.map((): Window[] => []);
  for await (const day of readStatistics(selection, true)) {
    for (const { startMs, lengthMs, statistics } of day) {
      for (const [i, own] of statistics.entries()) {
        if (!own || Number.isNaN(own.mean)) continue;
        const { mean, min, max } = own;
        windows[i].push({
          fromMs: startMs,
          toMs: startMs + lengthMs,
          mean,
          lowest: min < mean ? min : mean,
          highest: max > mean ? max : mean,
        });
      }
    }
  }
  return windows;
}

/** The windows in which a stop may have ended, each with the stop that its means alone show. */
function candidatesIn(windows: readonly Window[], name: string, peak: number): (TimeRange & { byRows?: Stop })[] {
  const [shares] = STOP_SIGNALS.filter((watched) => watched.name === name);
  const runs = (value: number): boolean => value > shares.running * peak;
  const rests = (value: number): boolean => value <= shares.stopped * peak;
  let ranUntilMs = -Infinity;
  return windows.flatMap(({ fromMs, toMs, mean, lowest, highest }, i) => {
    if (runs(highest)) ranUntilMs = toMs;
    if (!rests(lowest)) return [];
    // The row before is the one in which it stopped, so only a part of that ran.
    const before = windows.slice(Math.max(0, i - 2), i).filter((one) => fromMs - one.toMs <= toMs - fromMs);
    const hasStopped = rests(mean) && before.some((one) => runs(one.mean)) && !rests(windows[i - 1].mean);
    const powerKw = name === "active_power" ? Math.max(...before.map((one) => one.mean)) : null;
    if (hasStopped) return { fromMs, toMs, byRows: { atMs: fromMs, hasSamples: false, powerKw } };
    return fromMs - ranUntilMs <= SAME_STOP_MS ? { fromMs, toMs } : [];
  });
}

function powerBefore(signals: readonly SampledSignal[], atMs: number): number | null {
  const power = signals.find(({ name }) => name === "active_power");
  const recent = power?.values.filter((_, i) => power.timesMs[i] <= atMs && power.timesMs[i] >= atMs - MINUTE_MS) ?? [];
  return recent.length > 0 ? Math.max(...recent) : null;
}

function peakOf(windows: readonly Window[]): number {
  const highests = windows.map(({ highest }) => highest);
  return quantilesOf(highests, PEAK_QUANTILE)[0] || 0;
}

/** By signal. */
async function leastPeaksOf(selection: SignalSelection): Promise<number[]> {
  const history = coveredRange({ ...selection, range: ALL_TIME });
  const stepMs = Math.max(DAY_MS, Math.ceil(lengthOf(history) / LEAST_PEAK.days));
  const days: Window[][][] = [];
  for (let fromMs = history.fromMs; fromMs < history.toMs; fromMs += stepMs)
    days.push(await readWindows({ ...selection, range: { fromMs, toMs: fromMs + DAY_MS } }));
  return selection.signals.map((_, i) => LEAST_PEAK.share * Math.max(0, peakOf(days.flatMap((day) => day[i]))));
}

/** Those of one step, newest first. `windows` begin with the step before, which tells what running is, whatever range is asked for. */
async function* stopsInStep(
  selection: SignalSelection,
  step: TimeRange,
  windows: readonly Window[][],
  leastPeaks: readonly number[],
): AsyncGenerator<Stop> {
  const { signals, range } = selection;
  const peaks = windows.map((own, i) => Math.max(peakOf(own), leastPeaks[i]));
  const candidates = signals
    // In rows, the speeds would only repeat the power's stops, and add every calm.
    .flatMap(({ name }, i) =>
      candidatesIn(windows[i], name, peaks[i]).map((one) => (i === 0 ? one : { ...one, byRows: undefined })),
    )
    .filter(({ fromMs, toMs }) => fromMs >= step.fromMs && fromMs < range.toMs && toMs > range.fromMs);
  const distinct = [...new Map(candidates.toReversed().map((one) => [one.fromMs, one])).values()];
  const peakByName = new Map(signals.map(({ name }, i) => [name, peaks[i]]));
  for (const { fromMs, toMs, byRows } of distinct.sort((a, b) => b.fromMs - a.fromMs)) {
    // Far enough back to know a stop that another signal showed first.
    const read = { fromMs: Math.max(0, fromMs - AROUND.beforeMs - SAME_STOP_MS), toMs: toMs + AROUND.afterMs };
    const sampled = await readSampled({ ...selection, range: read });
    if (byRows && sampled.every(({ values }) => values.length === 0)) yield byRows;
    for (const atMs of stopsIn(sampled, peakByName).reverse())
      if (atMs >= fromMs && atMs < toMs) yield { atMs, hasSamples: true, powerKw: powerBefore(sampled, atMs) };
  }
}

/** Newest first. */
export async function* findStops(selection: SignalSelection): AsyncGenerator<Stop> {
  const { fromMs, toMs } = coveredRange(selection);
  if (fromMs >= toMs) return;
  const leastPeaks = await leastPeaksOf(selection);
  const windowsUntil = (endMs: number): Promise<Window[][]> =>
    readWindows({ ...selection, range: { fromMs: Math.max(0, endMs - STEP_MS), toMs: Math.max(0, endMs) } });
  // A window that begins before the range may hold a stop within it.
  let endMs = Math.ceil(toMs / STEP_MS) * STEP_MS;
  for (let own = await windowsUntil(endMs); endMs > fromMs; endMs -= STEP_MS) {
    const before = await windowsUntil(endMs - STEP_MS);
    const windows = before.map((earlier, i) => earlier.concat(own[i]));
    for await (const stop of stopsInStep(selection, { fromMs: endMs - STEP_MS, toMs: endMs }, windows, leastPeaks))
      if (stop.atMs >= fromMs && stop.atMs < toMs) yield stop;
    own = before;
  }
}

export async function hasRunBetween(
  store: FleetStore,
  turbine: string,
  { atMs }: Stop,
  toMs: number,
): Promise<boolean> {
  const selection = await stopSelection(store, turbine, { fromMs: Math.max(0, atMs - HOUR_MS), toMs });
  const [windows] = await readWindows(selection);
  const level = Math.max(0, ...windows.filter(({ fromMs }) => fromMs <= atMs).map(({ highest }) => highest));
  return windows.some((one) => one.fromMs > atMs && one.toMs <= toMs && one.mean > RESTARTED_SHARE * level);
}

/** The stop before this time from which the turbine had not yet started again, however long ago that was. */
export async function stopLastingAt(store: FleetStore, turbine: string, timeMs: number): Promise<Stop | undefined> {
  const before = await stopSelection(store, turbine, { fromMs: ALL_TIME.fromMs, toMs: timeMs });
  const now = { ...before, signals: before.signals.slice(0, 1) };
  const windows = await readWindows({ ...now, range: around(timeMs, { beforeMs: HOUR_MS, afterMs: 1 }) });
  const window = windows.flat().findLast(({ toMs }) => toMs > timeMs);
  if (!window) return undefined;
  const [{ values }] = await readSampled({ ...now, range: around(timeMs, { beforeMs: MINUTE_MS, afterMs: 1 }) });
  const [leastPeak] = await leastPeaksOf(now);
  const [{ stopped }] = STOP_SIGNALS.filter(({ name }) => name === now.signals[0].name);
  if ((values.at(-1) ?? window.mean) > (stopped * leastPeak) / LEAST_PEAK.share) return undefined;
  for await (const stop of findStops(before))
    return (await hasRunBetween(store, turbine, stop, timeMs)) ? undefined : stop;
  return undefined;
}

export const alarmSpanOf = ({ atMs, hasSamples }: Stop): TimeRange =>
  around(atMs, ALARM_SPAN[hasSamples ? "samples" : "rows"]);

export async function describeStop(store: FleetStore, turbine: string, stop: Stop): Promise<ApiStop> {
  const log = await store.history.events(turbine, { range: alarmSpanOf(stop), kind: "alarm", limit: MAX_ALARMS });
  const entry = likeliestStopEntry(log, stop.atMs);
  const { atMs, hasSamples, powerKw } = stop;
  const signals = (await findSignals(store, turbine)).filter(({ name }) => name === "wind_speed");
  const range = { fromMs: Math.max(0, atMs - HOUR_MS), toMs: atMs + 1 };
  const winds = (await readWindows({ store, turbine, signals, range })).flat();
  const windMps = winds.findLast(({ toMs }) => toMs > atMs)?.mean ?? null;
  return {
    at: formatTime(atMs),
    hasSamples,
    powerKw,
    windMps,
    alarm: entry ? { code: entry.code, text: entry.text } : null,
  };
}

export async function listStops(
  store: FleetStore,
  turbine: string,
  range: TimeRange,
  limit: number,
): Promise<ApiStopPage> {
  const stops: ApiStop[] = [];
  for await (const stop of findStops(await stopSelection(store, turbine, range))) {
    if (stops.length === limit) return { stops, hasMore: true };
    stops.push(await describeStop(store, turbine, stop));
  }
  return { stops, hasMore: false };
}
