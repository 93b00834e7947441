import { isDeepStrictEqual } from "node:util";
import { type Alert, joinEpisodes } from "@gustline/alerts";
import { type Agreement, type HealthResult, AVERAGED_WEEKS, weekOf } from "@gustline/analyses";
import type { WithAlerts } from "@gustline/protocol/api";
import { ALL_TIME, DAY_MS, floorTo, formatTime, groupBy, type TimeRange, WEEK_MS } from "@gustline/signals";
import { describeAlertFacts, type FleetStore, type StoredTurbine } from "@gustline/store";
import { scheduledAnalysis } from "../analysis-job.ts";
import { groupName, groupsContaining, idsOf, selectTurbines } from "../groups.ts";
import { type Job, type JobContext, mapWithProgress, type StepContext } from "../job.ts";
import { dataRange } from "../turbine-history.ts";
import { assessHealth, growForests, prepareHealth, scoreComponents } from "./health-steps.ts";

/** A clock that was once in 1970 must not give a result of 3,000 weeks. */
const MAX_WEEKS = 15 * 52;
const FOREST_WEEKS_PER_STEP = 13;
const AGREEMENT_KEY = "agreeing indicators";

const toLastMidnight = (data: TimeRange): TimeRange => ({ ...data, toMs: floorTo(data.toMs, DAY_MS) });

/** The verdict costs little, and an alert should wait neither for Monday nor for the published methods. */
export const healthAlertsJob: Job = {
  name: "health alerts",
  steps: [raiseHealthAlerts],
  runsForFleet: (fleet) => [
    {
      name: "raise health alerts",
      priority: "alerts",
      inputs: fleet.inputs(DAY_MS),
      execute: (workers) => workers.run(raiseHealthAlerts),
    },
  ],
};

/** They name the published indicators that agreed when those last ran. */
async function raiseHealthAlerts(context: StepContext): Promise<void> {
  const turbines = await selectTurbines(context.store);
  await storeAlerts(context, turbines, await storedAgreements(context.store, turbines));
}

export const healthJob = scheduledAnalysis({
  name: "health",
  // The published methods work on whole weeks, but the page should show the verdict that the alerts rest on.
  everyMs: DAY_MS,
  steps: [prepareHealth, scoreComponents, growForests, assessHealth],
  analyse: analyseHealth,
  coveredPart: toLastMidnight,
  async analyseOnSchedule(context, turbines, range) {
    const { store } = context;
    const { result, agreements } = await findHealth(context, turbines, range);
    const stored = await storedAgreements(store, turbines);
    const changed = turbines.filter(({ id }) => !isDeepStrictEqual(agreements.get(id) ?? {}, stored.get(id)));
    if (changed.length === 0) return result;
    // The verdict is worked out once more, since newer data may have come while the published methods ran.
    await storeAlerts(context, changed, agreements);
    for (const { id } of changed) await store.results.save(AGREEMENT_KEY, id, new Map([[0, agreements.get(id) ?? {}]]));
    return result;
  },
});

type Agreements = ReadonlyMap<string, Agreement>;

async function storedAgreements(store: FleetStore, turbines: readonly StoredTurbine[]): Promise<Agreements> {
  const agreements = new Map<string, Agreement>();
  for (const { id } of turbines) agreements.set(id, (await store.results.parts(AGREEMENT_KEY, id)).get(0) ?? {});
  return agreements;
}

async function storeAlerts(context: JobContext, turbines: readonly StoredTurbine[], known: Agreements): Promise<void> {
  const { alerts } = await findHealth(context, turbines, ALL_TIME, known);
  for (const [id, own] of alerts) await context.store.alerts.replace(id, "health", own);
}

function weeksIn({ fromMs, toMs }: TimeRange): number[] {
  const count = fromMs < toMs ? Math.min(MAX_WEEKS, (weekOf(toMs - 1) - weekOf(fromMs)) / WEEK_MS + 1) : 0;
  return Array.from({ length: count }, (_, i) => weekOf(toMs - 1) - (count - 1 - i) * WEEK_MS);
}

/** Turbines are compared with their whole group, whether or not the others were asked for. `known` spares the published methods. */
async function findHealth(
  context: JobContext,
  turbines: readonly StoredTurbine[],
  asked: TimeRange,
  known?: Agreements,
): Promise<{ result: WithAlerts<HealthResult>; alerts: Map<string, Alert[]>; agreements: Agreements }> {
  const { store, workers } = context;
  const groups = await groupsContaining(store, turbines);
  const range = toLastMidnight(await dataRange(store, groups.flat(), asked));
  const weeksMs = weeksIn(range);
  const wholeWeeksMs = weeksIn({
    fromMs: range.fromMs - (AVERAGED_WEEKS - 1) * WEEK_MS,
    toMs: weekOf(range.toMs),
  }).filter((weekMs) => weekMs >= 0 && !known);
  const stage = (first: number, share: number): JobContext => ({
    ...context,
    onProgress: (done) => context.onProgress?.(first + share * done),
  });

  const prepared = new Map(
    await mapWithProgress(
      stage(0, 0.7),
      groups.flat(),
      async ({ id }) => [id, await workers.run(prepareHealth, id, wholeWeeksMs, range.toMs)] as const,
    ),
  );
  const found = await mapWithProgress(stage(0.7, 0.3), groups, async (group) => {
    const name = groupName(group[0]);
    const ids = idsOf(group);
    const own = ids.flatMap((id) => prepared.get(id) ?? []);
    const chunks = groupBy(
      wholeWeeksMs.filter((weekMs) => own.some(({ fingerprints }) => fingerprints.has(weekMs))),
      (weekMs) => floorTo(weekMs, FOREST_WEEKS_PER_STEP * WEEK_MS),
    );
    const fingerprints = own.map((one) => one.fingerprints);
    const [scored, ...forests] = await Promise.all([
      workers.run(scoreComponents, ids, fingerprints, range.toMs, asked.toMs),
      ...[...chunks.values()].map((chunk) => workers.run(growForests, name, ids, fingerprints, chunk)),
    ]);
    return workers.run(assessHealth, {
      name,
      prepared: own,
      forests: new Map(forests.flatMap((chunk) => [...chunk])),
      ...scored,
      agreements: known,
      weeksMs,
      range,
    });
  });

  const isAsked = (id: string): boolean => turbines.some((turbine) => turbine.id === id);
  const alerts = new Map(found.flatMap((group) => [...group.alerts]).filter(([id]) => isAsked(id)));
  const result = {
    alerts: [...alerts]
      .flatMap(([id, own]) => joinEpisodes(own).map((alert) => describeAlertFacts(id, alert)))
      .sort((a, b) => a.raisedAt.localeCompare(b.raisedAt)),
    inspect: found
      .flatMap(({ inspect }) => inspect)
      .filter(({ turbine }) => isAsked(turbine))
      .sort((a, b) => Number(b.isAlert) - Number(a.isAlert) || b.score - a.score),
    weeks: weeksMs.map(formatTime),
    turbines: Object.fromEntries(
      found.flatMap((group) => Object.entries(group.turbines)).filter(([id]) => isAsked(id)),
    ),
  };
  return { result, alerts, agreements: new Map(found.flatMap((group) => [...group.agreements])) };
}

export async function analyseHealth(
  context: JobContext,
  turbines: readonly StoredTurbine[],
  range: TimeRange,
): Promise<WithAlerts<HealthResult>> {
  return (await findHealth(context, turbines, range)).result;
}
