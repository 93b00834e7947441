// The one time range of all views. It lives in the address, and links carry it on.
import {
  formatApproximateDuration,
  formatTimeRange,
  offsetIfRepeated,
  parseTypedTime,
  typedInstants,
  zoneName,
} from "@gustline/figures";
import { DAY_MS, HOUR_MS, lengthOf, MINUTE_MS, SECOND_MS, type TimeRange, type TimeZone } from "@gustline/signals";
import type { QueryFields } from "../api/client.ts";
import { showFields, useQueryFields } from "../shell/addresses.ts";
import { rangeFields } from "./time-range.ts";

/** A fixed range, or the last stretch of the data, which follows what arrives. Infinity is all of it. */
export type RangeChoice = TimeRange | { lastMs: number };

const UNITS_MS: Record<string, number> = { d: DAY_MS, h: HOUR_MS, m: MINUTE_MS, s: SECOND_MS, ms: 1 };

/** Undefined when the address names no range, and "invalid" when it names one that cannot be read. */
export function parseChoice({ last, from, to }: Partial<QueryFields>): RangeChoice | "invalid" | undefined {
  if (from !== undefined || to !== undefined) {
    const fromMs = parseTypedTime(from ?? "");
    const toMs = parseTypedTime(to ?? "");
    return fromMs !== undefined && toMs !== undefined && fromMs < toMs ? { fromMs, toMs } : "invalid";
  }
  if (last === undefined) return undefined;
  if (last === "all") return { lastMs: Infinity };
  const match = /^([1-9]\d*)(d|h|m|s|ms)$/.exec(last);
  return match ? { lastMs: Number(match[1]) * UNITS_MS[match[2]] } : "invalid";
}

const NO_RANGE = "Give two times such as 2026-03-01 12:00, the earlier one first.";

/** A string says why the text names no single instant. */
function readTypedTime(text: string, zone: TimeZone): number | string {
  const instantsMs = typedInstants(text, zone);
  if (!instantsMs) return NO_RANGE;
  if (instantsMs.length === 1) return instantsMs[0];
  if (instantsMs.length === 0)
    return `There is no ${text.trim()} in ${zone.name}, since the clocks go forward then. Give an earlier or a later time.`;
  const [first, second] = instantsMs.map((timeMs) => offsetIfRepeated(timeMs, zone));
  return `${text.trim()} comes twice in ${zone.name}, since the clocks go back then. Add ${first} for the first, or ${second} for the second.`;
}

/** Unlike an address, the range's fields are in the zone that is shown. */
export function readTypedRange(from: string, to: string, zone: TimeZone): TimeRange | { problem: string } {
  const fromMs = readTypedTime(from, zone);
  const toMs = readTypedTime(to, zone);
  if (typeof fromMs === "string") return { problem: fromMs };
  if (typeof toMs === "string") return { problem: toMs };
  return fromMs < toMs ? { fromMs, toMs } : { problem: NO_RANGE };
}

export function choiceFields(choice: RangeChoice): QueryFields {
  if (!("lastMs" in choice)) return rangeFields(choice);
  const unit = Object.keys(UNITS_MS).find((name) => choice.lastMs % UNITS_MS[name] === 0);
  return { last: unit ? `${choice.lastMs / UNITS_MS[unit]}${unit}` : "all" };
}

/** Counts back from the end of the data and not from the clock, because a replay may be years old. */
export function resolveChoice(choice: RangeChoice, extent: TimeRange): TimeRange {
  if (!("lastMs" in choice)) return choice;
  return { fromMs: Math.max(extent.fromMs, extent.toMs - choice.lastMs), toMs: extent.toMs };
}

/** A range that has been moved or zoomed up to the newest data follows it from then on. */
export function choiceFor(range: TimeRange, extent: TimeRange): RangeChoice {
  if (range.toMs < extent.toMs) return range;
  return { lastMs: range.fromMs <= extent.fromMs ? Infinity : lengthOf(range) };
}

/** For lists of things that happen. The last stretch is open at its end, since an alert may be newer than any window. */
export function listFields(choice: RangeChoice, extent: TimeRange | undefined): QueryFields {
  if (!("lastMs" in choice)) return rangeFields(choice);
  if (!extent || extent.toMs - choice.lastMs <= extent.fromMs) return {};
  return { from: rangeFields(resolveChoice(choice, extent)).from };
}

/** To follow a noun, as in "alerts in the last 7 days". */
export function describeChoice(choice: RangeChoice): string {
  if (!("lastMs" in choice)) return `from ${formatTimeRange(choice.fromMs, choice.toMs)} ${zoneName()}`;
  return choice.lastMs === Infinity
    ? "in all the data"
    : `in the last ${formatApproximateDuration(choice.lastMs).replace("1 year", "year")} of data`;
}

const DEFAULT_CHOICE = { lastMs: 7 * DAY_MS };

export function useRangeChoice(byDefault: RangeChoice = DEFAULT_CHOICE): RangeChoice {
  const choice = parseChoice(useQueryFields());
  return typeof choice === "object" ? choice : byDefault;
}

export function chooseRange(choice: RangeChoice): void {
  showFields({ last: "", from: "", to: "", ...choiceFields(choice) });
}
