// Each line of STUDIES in @gustline/analyses is a job. The forecast reads a farm in the same way.
import type { Alert } from "@gustline/alerts";
import {
  ageingAlerts,
  calibrationAlerts,
  type FleetResult,
  forecast,
  type Forecast,
  type ForecastMethod,
  type GroupResult,
  keepingStored,
  ledgerStudies,
  type LedgerStudyName,
  STUDIES,
  type StudyChoices,
  type StudyName,
  type StudyResult,
  type WeatherPoint,
} from "@gustline/analyses";
import { ALL_TIME, DAY_MS, type TimeRange, WEEK_MS } from "@gustline/signals";
import { describeAlertFacts, type FleetStore, type StoredTurbine } from "@gustline/store";
import { type Analysis, scheduledAnalysis } from "../analysis-job.ts";
import { exactInputsOf } from "../fleet-inputs.ts";
import { selectTurbines, groupName, groupsContaining, idsOf } from "../groups.ts";
import { mapWithProgress, type StepContext, type JobContext } from "../job.ts";
import { cached } from "../result-cache.ts";
import { currentAssignment } from "../training/bundles.ts";
import { dataRange } from "../turbine-history.ts";
import { openFarm } from "./open-farm.ts";

/** Each season twice, and no more of a turbine that has aged since. */
const FORECAST_SPAN_MS = 730 * DAY_MS;

export const STUDY_JOBS = (Object.keys(STUDIES) as StudyName[]).map((name) =>
  scheduledAnalysis({
    name,
    everyMs: WEEK_MS,
    steps: [studyGroup, studyLedgers],
    analyse: (context, turbines, range, choices) => studyAnalysis(name, choices)(context, turbines, range),
    ...((name === "production" || name === "availability") && {
      everyMs: DAY_MS,
      // Availability waits for production, whose ledgers it then reuses.
      priority: name === "production" ? "production" : "models",
      readsLedger: true,
      analyseOnSchedule: fromSharedLedgers(name),
    }),
    ...(name === "power-curve" && { readsLedger: true }),
    ...(name === "ageing" && withNotices(name, (_, own) => ageingAlerts(own), keepingStart)),
    ...(name === "calibration" && withNotices(name, calibrationAlerts, keepingStored)),
  }),
);

/** A study whose findings are notices too. `continuing` gives those that stand already what they were stored with. */
function withNotices<Name extends "ageing" | "calibration">(
  name: Name,
  noticesOf: (id: string, own: StudyResult<Name>["turbines"][string]) => Alert[],
  continuing: (found: readonly Alert[], stored: readonly Alert[]) => Alert[],
): { analyse: Analysis; analyseOnSchedule: Analysis } {
  const analysis =
    (isStored: boolean): Analysis =>
    async (context, turbines, range, choices) => {
      const { alerts, clock } = context.store;
      const result = await studyAnalysis(name, choices)(context, turbines, range);
      const owns = Object.entries(result.turbines) as Parameters<typeof noticesOf>[];
      const notices = owns.map(([id, own]) => ({ id, found: noticesOf(id, own) }));
      for (const { id, found } of isStored ? notices : []) {
        const stored = (await alerts.list({ turbine: id })).filter(({ evidence }) => evidence.analysis === name);
        // The last row may not have ended yet.
        const dated = found.map((alert) => ({ ...alert, raisedAtMs: Math.min(alert.raisedAtMs, clock.nowMs()) }));
        await alerts.replace(id, name, continuing(dated, stored));
      }
      return { ...result, alerts: notices.flatMap(({ id, found }) => found.map((one) => describeAlertFacts(id, one))) };
    };
  return { analyse: analysis(false), analyseOnSchedule: analysis(true) };
}

/** Each run ends a week later than the last, but the notice keeps its start for as long as the loss shows. */
function keepingStart(found: readonly Alert[], stored: readonly Alert[]): Alert[] {
  const standingMs = stored.find(({ clearedAtMs }) => clearedAtMs === null)?.raisedAtMs ?? Infinity;
  return found.map((alert) => ({ ...alert, raisedAtMs: Math.min(alert.raisedAtMs, standingMs) }));
}

interface StudyRequest {
  name: StudyName;
  askedIds: string[];
  range: TimeRange;
  choices: object;
}

async function studyGroup(
  { store }: StepContext,
  ids: string[],
  { name, askedIds, range, choices }: StudyRequest,
): Promise<GroupResult<object, object>> {
  return STUDIES[name](await openFarm(store, ids, askedIds, range), choices);
}

/** Turbines are studied beside their whole group, whether or not the others were asked for. */
export function studyAnalysis<Name extends StudyName>(name: Name, choices: StudyChoices<Name> | object = {}) {
  return async (
    context: JobContext,
    turbines: readonly StoredTurbine[],
    range: TimeRange,
  ): Promise<StudyResult<Name>> => {
    const request = { name, askedIds: idsOf(turbines), range, choices: choices as object };
    const found = await mapWithProgress(context, await groupsContaining(context.store, turbines), async (group) => ({
      name: groupName(group[0]),
      ...(await context.workers.run(studyGroup, idsOf(group), request)),
    }));
    return fleetResultOf(found) as StudyResult<Name>;
  };
}

function fleetResultOf(
  groups: readonly (GroupResult<object, object> & { name: string })[],
): FleetResult<object, object> {
  return {
    groups: Object.fromEntries(groups.map((one) => [one.name, one.group])),
    turbines: Object.fromEntries(
      groups.flatMap((one) => one.turbines.map(([id, own]) => [id, { group: one.name, ...own }])),
    ),
  };
}

async function studyLedgers(
  { store }: StepContext,
  ids: string[],
  askedIds: string[],
  range: TimeRange,
): ReturnType<typeof ledgerStudies> {
  return ledgerStudies(await openFarm(store, ids, askedIds, range));
}

/** Production and availability are due together. Whichever runs first works out both. */
function fromSharedLedgers(name: LedgerStudyName): Analysis {
  return async (context, turbines, range) => {
    const { store, workers } = context;
    // Only availability lists a turbine that has nothing but a log. It is studied for both, or neither could reuse the other's.
    const studied = await selectTurbines(store, [], { orLog: true });
    const askedIds = idsOf(studied);
    const studyAll = (
      groups: StoredTurbine[][],
    ): Promise<{ name: string; both: Awaited<ReturnType<typeof ledgerStudies>> }[]> =>
      mapWithProgress(context, groups, async (group) => ({
        name: groupName(group[0]),
        both: await workers.run(studyLedgers, idsOf(group), askedIds, range),
      }));
    const inputs = new Map([[0, [askedIds, range, await exactInputsOf(store)]]]);
    const found = await cached(
      store,
      ["ledger studies", ""],
      inputs,
      async () => new Map([[0, await studyAll(await groupsContaining(store, studied))]]),
    );
    const listedIds = new Set(idsOf(turbines));
    const groups = (found.get(0) ?? []).map(({ both, ...group }) => ({
      ...group,
      ...both[name],
      turbines: both[name].turbines.filter(([id]) => listedIds.has(id)),
    }));
    return fleetResultOf(groups.filter((group) => group.turbines.length > 0));
  };
}

/** Fitted on the history up to `untilMs`, or else up to where an operator last trained the turbine, or else on the latest. */
export async function forecastPower(
  store: FleetStore,
  id: string,
  method: ForecastMethod,
  weather: readonly WeatherPoint[],
  untilMs?: number,
): Promise<Forecast> {
  const turbines = await selectTurbines(store, [id]);
  const [group] = await groupsContaining(store, turbines);
  const current = await currentAssignment(store, id);
  const trainedUntilMs = current?.isAutomatic === false ? current.bundle.untilMs : undefined;
  const { toMs } = await dataRange(store, turbines, { ...ALL_TIME, toMs: untilMs ?? trainedUntilMs ?? ALL_TIME.toMs });
  const range = { fromMs: Math.max(0, toMs - FORECAST_SPAN_MS), toMs };
  return forecast(await openFarm(store, idsOf(group), [id], range), method, weather);
}
