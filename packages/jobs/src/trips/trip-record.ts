// All that is known of one stop. It is worked out when asked for, since exact samples and logs may come much later.
import { firstOut, type FirstOut, SAME_STOP_MS, type SampledSignal, TRIP_SPAN } from "@gustline/analyses";
import { listText, signalTitle } from "@gustline/figures";
import type { ApiTrip } from "@gustline/protocol/api";
import {
  DAY_MS,
  floorTo,
  formatTime,
  HOUR_MS,
  lengthOf,
  MINUTE_MS,
  rounded,
  SECOND_MS,
  type TimeRange,
} from "@gustline/signals";
import { findSignals, type FleetStore, NotFoundError } from "@gustline/store";
import {
  alarmSpanOf,
  around,
  describeStop,
  findStops,
  hasRunBetween,
  readSampled,
  type Stop,
  stopSelection,
} from "./stops.ts";

/** Within the two minutes that an agent sends exactly by default, though it may date the stop a little differently. */
const SHOWN = { beforeMs: 90 * SECOND_MS, afterMs: TRIP_SPAN.afterMs, leadMs: 10 * SECOND_MS };
const SHOWN_ROWS = { beforeMs: 3 * HOUR_MS, afterMs: HOUR_MS };
/** A standstill is noticed in the first row of good wind. The stop may lie in that row, or in a calm long before it. */
const STANDING = { beforeMs: 2 * DAY_MS, afterMs: 10 * MINUTE_MS };
/** Most turbines cut in below this. */
const CALM_MPS = 4;

const NO_SAMPLES =
  "Only means are stored for this time, and a trip is over within seconds, so the order of the signals cannot be told. That needs samples, from an agent or an imported file.";

/** The stop at this time, or else the one that began the standstill at this time. Exact samples may move a stop by seconds. */
async function stopAt(store: FleetStore, turbine: string, timeMs: number): Promise<Stop> {
  let following: Stop | undefined;
  for await (const stop of findStops(await stopSelection(store, turbine, around(timeMs, STANDING)))) {
    if (Math.abs(stop.atMs - timeMs) <= SAME_STOP_MS / 2) return stop;
    if (stop.atMs > timeMs) following = stop;
    else if (following || (await hasRunBetween(store, turbine, stop, timeMs))) break;
    else return stop;
  }
  if (following) return following;
  throw new NotFoundError(
    `No stop of ${turbine} is found at ${formatTime(timeMs)}, or leading to it. It may have run out of wind slowly, or stopped in a gap of its data. Choose one from its list of stops.`,
  );
}

const titles = (names: readonly string[]): string => listText(names.map(signalTitle));

function summaryOf({ first, departures, stayed, shutdown }: FirstOut): string {
  if (departures.length + stayed.length === 0)
    return "No normal band is known: it ran too briefly before this stop, or too few samples of that time are stored.";
  if (first.length === 0)
    return "No signal left its normal band before the shutdown began. The stop may have been ordered, or its cause is slow or not recorded.";
  const leaders = departures.filter(({ signal }) => first.includes(signal));
  const when = leaders.some(({ role }) => role === "before")
    ? `${rounded((shutdown.byMs - leaders[0].byMs) / SECOND_MS, 1)} s before the shutdown began.`
    : "as the shutdown began. The samples cannot tell cause from effect.";
  return first.length === 1
    ? `${titles(first)} left its normal band first, ${when}`
    : `${titles(first)} tie for first: the samples cannot order them. They left their normal bands ${when}`;
}

function shownRange(atMs: number, found: FirstOut | undefined): TimeRange {
  if (!found) return around(atMs, SHOWN_ROWS);
  const { fromMs, toMs } = around(atMs, SHOWN);
  const earliestMs = Math.min(found.shutdown.afterMs, ...found.departures.map(({ afterMs }) => afterMs));
  return {
    fromMs: floorTo(Math.max(0, Math.min(fromMs, earliestMs - SHOWN.leadMs)), SECOND_MS),
    toMs: floorTo(toMs, SECOND_MS),
  };
}

function accuracyOf(
  { name, timesMs, tolerances, periodMs }: SampledSignal,
  isMeasured: boolean,
  range: TimeRange,
): ApiTrip["signals"][number] {
  const shown = tolerances.filter((_, i) => timesMs[i] >= range.fromMs && timesMs[i] < range.toMs);
  const tolerance = shown.length > 0 ? shown.reduce((a, b) => Math.max(a, b)) : null;
  const isWhole = shown.length >= Math.floor(lengthOf(range) / periodMs);
  return { name, tolerance, canRecall: isMeasured && (tolerance !== 0 || !isWhole) };
}

const describeRange = ({ fromMs, toMs }: TimeRange): ApiTrip["range"] => ({
  from: formatTime(fromMs),
  to: formatTime(toMs),
});

function describeOrder({ shutdown, normal, departures, ...names }: FirstOut): ApiTrip["order"] {
  return {
    ...names,
    shutdown: { after: formatTime(Math.floor(shutdown.afterMs)), by: formatTime(Math.ceil(shutdown.byMs)) },
    normal: describeRange({ fromMs: Math.floor(normal.fromMs), toMs: normal.toMs }),
    departures: departures.map(({ afterMs, byMs, ...rest }) => ({
      ...rest,
      after: formatTime(afterMs),
      by: formatTime(byMs),
    })),
  };
}

export async function tripRecord(store: FleetStore, turbine: string, timeMs: number): Promise<ApiTrip> {
  const stop = await stopAt(store, turbine, timeMs);
  const signals = await findSignals(store, turbine);
  const sampled = await readSampled({ store, turbine, signals, range: around(stop.atMs, TRIP_SPAN) });
  const found = stop.hasSamples ? firstOut(sampled, stop.atMs) : undefined;
  const range = shownRange(stop.atMs, found);
  const log = await store.history.statusLog(turbine, alarmSpanOf(stop));
  const described = await describeStop(store, turbine, stop);
  const { windMps } = described;
  const calm =
    windMps !== null && windMps < CALM_MPS
      ? `The wind was only ${rounded(windMps, 1)} m/s, so it may have stopped for want of wind. `
      : "";
  return {
    ...described,
    summary: calm + (found ? summaryOf(found) : NO_SAMPLES),
    range: describeRange(range),
    signals: sampled.map((one, i) => accuracyOf(one, signals[i].isMeasured, range)),
    order: found ? describeOrder(found) : null,
    alarms: log.map(({ startMs, endMs, code, text, category }) => ({
      start: formatTime(startMs),
      end: endMs === null ? null : formatTime(endMs),
      code,
      text,
      category,
    })),
  };
}
