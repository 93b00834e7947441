// Which farm and time the analyses are of.
import { formatMinute, zoneName } from "@gustline/figures";
import { floorTo, MINUTE_MS, type TimeRange } from "@gustline/signals";
import { useState } from "react";
import type { QueryFields } from "../api/client.ts";
import { choiceFields, type RangeChoice, resolveChoice, useRangeChoice } from "../range/range-choice.ts";
import { covers, rangeFields } from "../range/time-range.ts";
import type { FarmScope } from "../shell/farm-filter.tsx";
import { fleetExtent } from "../turbine/turbine-data.ts";

/** Here the 7 days of the other views would be too short for most methods, and would start work that nobody asked for. */
export const ALL_HISTORY = { lastMs: Infinity };
const ROW_MS = 10 * MINUTE_MS;

export interface Scope {
  /** Undefined for all the history, of which the aggregator has a result ready. */
  range: TimeRange | undefined;
  /** All the time that the farm has signals for. */
  extent: TimeRange | undefined;
  /** The farm and the range, as the API takes them. */
  query: QueryFields;
  farmTitle: string;
}

/** Undefined if the last stretch is all that there is. */
export function rangeToAnalyse(choice: RangeChoice, extent: TimeRange | undefined): TimeRange | undefined {
  if (!("lastMs" in choice)) return choice;
  const range = extent && resolveChoice(choice, extent);
  return range && !covers(range, extent) ? range : undefined;
}

function farmTitleOf({ farms, query }: FarmScope): string {
  if (farms.length > 1) return "All farms";
  return farms.at(0)?.name ?? ("farm" in query ? "Turbines in no farm" : "All turbines");
}

function wholeRowsOf(extent: TimeRange | undefined): TimeRange | undefined {
  const toMs = floorTo(extent?.toMs ?? 0, ROW_MS);
  return extent && extent.fromMs < toMs ? { ...extent, toMs } : extent;
}

export function useScope(ofFarm: FarmScope, nowMs: number): Scope {
  const choice = useRangeChoice(ALL_HISTORY);
  const latest = wholeRowsOf(fleetExtent(ofFarm.farms, nowMs));

  // The last stretch stays where it was when it was chosen. If it followed live data, the page would empty and work again.
  const key = JSON.stringify([ofFarm.query, choiceFields(choice), latest === undefined]);
  const [held, setHeld] = useState({ key, extent: latest });
  if (held.key !== key) setHeld({ key, extent: latest });
  const range = rangeToAnalyse(choice, held.key === key ? held.extent : latest);
  return {
    range,
    extent: range && held.key === key ? held.extent : latest,
    query: { ...ofFarm.query, ...(range && rangeFields(range)) },
    farmTitle: farmTitleOf(ofFarm),
  };
}

/** `covered` is the time that the figures are of, if the aggregator says. */
export function scopeText({ farmTitle, range }: Scope, covered?: TimeRange): string {
  const text = ({ fromMs, toMs }: TimeRange): string =>
    `${formatMinute(fromMs)} to ${formatMinute(toMs)} ${zoneName()}`;
  if (!range) return `${farmTitle}, ${covered ? text(covered) : "all the history"}.`;
  const part = covered && !covers(covered, range) ? ` It rests on the data of ${text(covered)}.` : "";
  return `${farmTitle}, ${text(range)}.${part}`;
}
