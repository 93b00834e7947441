// A page of a turbine's stops. It is made on request, and never stored.
import type { ApiStopPage } from "@gustline/protocol/api";
import { DAY_MS, type TimeRange } from "@gustline/signals";
import { coveredRange } from "@gustline/store";
import type { Job, JobContext, StepContext } from "../job.ts";
import { describeStop, listStops, stopLastingAt, stopSelection } from "./stops.ts";

/** So much is searched sooner than a thread starts. */
const RECENT_MS = 182 * DAY_MS;

function searchHistory({ store }: StepContext, turbine: string, range: TimeRange, limit: number): Promise<ApiStopPage> {
  return listStops(store, turbine, range, limit);
}

/** Most pages fill from the last months. For a turbine that seldom stops, years are searched, and so in a thread. */
async function stopsWithin(
  { store, workers }: JobContext,
  turbine: string,
  range: TimeRange,
  limit: number,
): Promise<ApiStopPage> {
  const { fromMs, toMs } = coveredRange(await stopSelection(store, turbine, range));
  if (toMs - fromMs <= RECENT_MS) return listStops(store, turbine, range, limit);
  const recent = await listStops(store, turbine, { fromMs: toMs - RECENT_MS, toMs }, limit);
  return recent.hasMore ? recent : workers.run(searchHistory, turbine, range, limit);
}

/** The last page ends with the stop from before the range, if the turbine still stood as the range began. */
export async function pageOfStops(
  context: JobContext,
  turbine: string,
  range: TimeRange,
  limit: number,
): Promise<ApiStopPage> {
  const { stops, hasMore } = await stopsWithin(context, turbine, range, limit);
  const earlier = hasMore ? undefined : await stopLastingAt(context.store, turbine, range.fromMs);
  if (!earlier || stops.length === limit) return { stops, hasMore: hasMore || earlier !== undefined };
  return { stops: [...stops, await describeStop(context.store, turbine, earlier)], hasMore };
}

export const stopsJob = { name: "stops", steps: [searchHistory] } as const satisfies Job;
