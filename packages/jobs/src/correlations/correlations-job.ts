import {
  compareWithFarm,
  compareWithPast,
  type CorrelationsResult,
  ProducingRows,
  signalsForCorrelations,
} from "@gustline/analyses";
import { subsample } from "@gustline/learning";
import { ALL_TIME, formatTime, groupBy, type TimeRange, WEEK_MS } from "@gustline/signals";
import type { StoredTurbine } from "@gustline/store";
import { scheduledAnalysis } from "../analysis-job.ts";
import { groupName, groupsContaining, groupsOf, idsOf } from "../groups.ts";
import { mapWithProgress, type StepContext, type JobContext } from "../job.ts";
import { dataRange, knownSignals, openTurbine, readTable, type TurbineHistory } from "../turbine-history.ts";

const MAX_PEERS = 6;
/** A group's turbines share most of their peers, which one step reads once. */
const TURBINES_PER_STEP = 25;

export const correlationsJob = scheduledAnalysis({
  name: "correlations",
  everyMs: WEEK_MS,
  steps: [findCorrelations],
  analyse: analyseCorrelations,
  coveredPart: periodIn,
});

/** A range without a start means the last four weeks. */
function periodIn({ fromMs, toMs }: TimeRange, asked: TimeRange): TimeRange {
  return { fromMs: asked.fromMs === ALL_TIME.fromMs ? Math.max(fromMs, toMs - 4 * WEEK_MS) : fromMs, toMs };
}

interface CorrelationRequest {
  id: string;
  peers: string[];
  range: TimeRange;
}

/** The rows in which the turbine was running. */
export async function readRunningRows(turbine: TurbineHistory, { fromMs, toMs }: TimeRange): Promise<ProducingRows> {
  const range = { fromMs: Math.max(0, fromMs), toMs: Math.max(0, toMs) };
  return new ProducingRows(await readTable(turbine, signalsForCorrelations(knownSignals(turbine)), range));
}

/** Each period against the one before it, which is as long but at least four weeks, and against the same period in the farm. */
async function findCorrelations(
  { store }: StepContext,
  requests: readonly CorrelationRequest[],
): Promise<[id: string, CorrelationsResult["turbines"][string]][]> {
  const found: Awaited<ReturnType<typeof findCorrelations>> = [];
  // Only what the last turbine needed is kept, so that memory does not grow with the requests.
  let last = new Map<string, ProducingRows>();
  for (const { id, peers, range } of requests) {
    const read = new Map<string, ProducingRows>();
    for (const one of [id, ...peers]) {
      const key = JSON.stringify([one, range]);
      read.set(key, last.get(key) ?? (await readRunningRows(await openTurbine(store, one), range)));
    }
    last = read;
    const [period, ...others] = read.values();
    const before = await readRunningRows(await openTurbine(store, id), {
      fromMs: range.fromMs - Math.max(4 * WEEK_MS, range.toMs - range.fromMs),
      toMs: range.fromMs,
    });
    const past = compareWithPast(period, before);
    const farm = compareWithFarm(period, others);
    found.push([id, { from: formatTime(range.fromMs), to: formatTime(range.toMs), past, farm }]);
  }
  return found;
}

async function analyseCorrelations(
  context: JobContext,
  turbines: readonly StoredTurbine[],
  asked: TimeRange,
): Promise<CorrelationsResult> {
  const { store, workers } = context;
  const groups = new Map((await groupsContaining(store, turbines)).map((group) => [groupName(group[0]), idsOf(group)]));
  const batches = groupsOf(turbines, "group").flatMap((group) => [
    ...groupBy(group, (turbine) => Math.floor(group.indexOf(turbine) / TURBINES_PER_STEP)).values(),
  ]);
  const requestFor = async (turbine: StoredTurbine): Promise<CorrelationRequest> => {
    const range = periodIn(await dataRange(store, [turbine], asked), asked);
    const others = groups.get(groupName(turbine))?.filter((id) => id !== turbine.id) ?? [];
    return { id: turbine.id, peers: subsample(others, MAX_PEERS), range };
  };
  const found = await mapWithProgress(context, batches, async (batch) =>
    workers.run(findCorrelations, await Promise.all(batch.map(requestFor))),
  );
  const ids = idsOf(turbines);
  return { turbines: Object.fromEntries(found.flat().sort(([a], [b]) => ids.indexOf(a) - ids.indexOf(b))) };
}
