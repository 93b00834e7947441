// Times and durations as text. Times are in UTC, unless the dashboard has been switched to a farm's zone.
import { DAY_MS, HOUR_MS, MINUTE_MS, parseTime, SECOND_MS, TimeZone, YEAR_MS } from "@gustline/signals";

/** Beyond it, a date says more than an age. */
const MAX_AGE_MS = 90 * DAY_MS;

export const UTC = TimeZone.declared();

// A window has one zone, as it has one language. Only the dashboard sets it, so terminals and files keep UTC.
let shown = UTC;

/** Whatever was made before must be made again. */
export function showTimesIn(zone: TimeZone): void {
  shown = zone;
}

export const shownZone = (): TimeZone => shown;

/** The label for any time that is shown, such as "UTC" or "Europe/Paris". Do not keep it in a module's constant. */
export const zoneName = (): string => shown.name;

/** For addresses and requests, and so always in UTC. */
export function isoTime(timeMs: number): string {
  return new Date(timeMs).toISOString().replace(".000Z", "Z");
}

const wallText = (timeMs: number, zone: TimeZone): string =>
  isoTime(zone.wallMs(timeMs)).replace("T", " ").replace("Z", "");

/** Such as "+02:00" in the hour that the clocks show twice, where the zone's name does not settle it. Otherwise empty. */
export function offsetIfRepeated(timeMs: number, zone = shown): string {
  const wallMs = zone.wallMs(timeMs);
  if (zone.instants(wallMs).length < 2) return "";
  return (wallMs < timeMs ? "-" : "+") + isoTime(Math.round(Math.abs(wallMs - timeMs))).slice(11, 16);
}

const formatCut = (timeMs: number, zone: TimeZone, length?: number): string =>
  wallText(timeMs, zone).slice(0, length) + offsetIfRepeated(timeMs, zone);

/** With milliseconds only where there are some. */
export const formatInstant = (timeMs: number): string => formatCut(timeMs, shown);

export const formatSecond = (timeMs: number): string => formatCut(timeMs, shown, 19);

export const formatMinute = (timeMs: number, zone = shown): string => formatCut(timeMs, zone, 16);

export const formatDay = (timeMs: number): string => wallText(timeMs, shown).slice(0, 10);

/** The end has no date when it is that of the start. */
export function formatTimeRange(fromMs: number, toMs: number): string {
  const from = formatInstant(fromMs);
  const to = formatInstant(toMs);
  return `${from} to ${to.startsWith(from.slice(0, 10)) ? to.slice(11) : to}`;
}

/** For a sentence that the aggregator or an agent wrote, such as an alert's summary, whose times are ISO 8601 in UTC. */
export function withShownTimes(text: string): string {
  if (shown === UTC) return text;
  return text.replace(/\d{4}-\d\d-\d\dT\d\d:\d\d(:[\d.]+)?Z/g, (time) => {
    const timeMs = parseTypedTime(time);
    return timeMs === undefined ? time : `${formatInstant(timeMs)} ${shown.name}`;
  });
}

/**
 * The instants that a time can mean: ISO 8601, or the same with a space. Without an offset it is in `zone`, never the
 * browser's, so there are none or two where the clocks change. Undefined for what is no time.
 */
export function typedInstants(text: string, zone: TimeZone): number[] | undefined {
  // A plus sign that was not percent-encoded arrives as a space.
  const parsed = parseTime(text.trim().replace(/(:[\d.]+) (\d\d:\d\d)$/, "$1+$2"));
  if (!parsed) return undefined;
  const instantsMs = parsed.zoned ? [parsed.timeMs] : zone.instants(parsed.timeMs);
  return instantsMs.some((timeMs) => timeMs < 0) ? undefined : instantsMs;
}

/** Of an address, where a time without an offset is UTC. */
export const parseTypedTime = (text: string): number | undefined => typedInstants(text, UTC)?.[0];

/** In the largest unit that still gives a fair idea. */
export function formatApproximateDuration(durationMs: number): string {
  const inUnit = (unitMs: number, name: string): string => {
    const amount = durationMs / unitMs;
    return `${Number(amount.toFixed(amount < 10 ? 1 : 0))} ${name}`;
  };
  if (durationMs < SECOND_MS) return inUnit(1, "ms");
  if (durationMs < 2 * MINUTE_MS && durationMs !== MINUTE_MS) return inUnit(SECOND_MS, "s");
  if (durationMs < 2 * HOUR_MS && durationMs !== HOUR_MS) return inUnit(MINUTE_MS, "min");
  if (durationMs < 2 * DAY_MS) return inUnit(HOUR_MS, "h");
  if (durationMs === 365 * DAY_MS) return "1 year";
  return durationMs < 2 * YEAR_MS ? inUnit(DAY_MS, "days") : inUnit(YEAR_MS, "years");
}

/** Clocks differ a little, so only a time that is well ahead is said to be. */
export function formatAge(time: string, nowMs: number): string {
  const ageMs = Math.round((nowMs - Date.parse(time)) / SECOND_MS) * SECOND_MS;
  if (ageMs > MAX_AGE_MS) return formatDay(Date.parse(time));
  if (ageMs < -MINUTE_MS) return `${formatApproximateDuration(-ageMs)} ahead`;
  return `${formatApproximateDuration(Math.max(SECOND_MS, ageMs))} ago`;
}
