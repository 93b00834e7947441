// The steps of the health analysis, in their order. Each leaves what it can in the result cache for the next.
import { type Alert, isWeeklyHealthEvidence, withEvidence } from "@gustline/alerts";
import {
  assessGroup,
  compareWithPast,
  type Comparison,
  driversIn,
  type FarmWeek,
  type ForestShares,
  type HealthGroup,
  assessComponent,
  type ComponentHistory,
  type WeeklyFeatures,
} from "@gustline/analyses";
import { COMPONENTS, missingSignalsReason, temperaturesOf } from "@gustline/indicators";
import { ALL_TIME, DAY_MS, floorTo, type TimeRange } from "@gustline/signals";
import { readRunningRows } from "../correlations/correlations-job.ts";
import { groupName } from "../groups.ts";
import type { StepContext } from "../job.ts";
import { cachedPacked } from "../packed.ts";
import { cached } from "../result-cache.ts";
import {
  failuresOf,
  knownSignals,
  openTurbine,
  openTurbines,
  scoredTurbineOf,
  type TurbineHistory,
} from "../turbine-history.ts";
import { figuresFor, forestsFor, periodsUpTo, type WeeklyFingerprints, weeklyFingerprints } from "./weekly.ts";

const FORTNIGHT_MS = 14 * DAY_MS;
const MAX_PAIRS_IN_ALERT = 3;

interface PreparedTurbine {
  fingerprints: WeeklyFingerprints;
  figures: Map<number, WeeklyFeatures>;
}

/** For one turbine. Its periods stay in the cache, since they are too many to be worth copying between threads. */
export async function prepareHealth(
  { store }: StepContext,
  id: string,
  weeksMs: readonly number[],
  toMs: number,
): Promise<PreparedTurbine> {
  const turbine = await openTurbine(store, id);
  const fingerprints = await weeklyFingerprints(turbine, toMs);
  await periodsUpTo(turbine, fingerprints, toMs);
  return { fingerprints, figures: await figuresFor(turbine, fingerprints, weeksMs) };
}

/** For some weeks of one group. */
export async function growForests(
  { store }: StepContext,
  group: string,
  ids: readonly string[],
  fingerprints: WeeklyFingerprints[],
  weeksMs: readonly number[],
): Promise<Map<number, ForestShares>> {
  if (ids.length < 2) return new Map();
  return forestsFor(group, await openTurbines(store, ids), fingerprints, weeksMs);
}

/** An operator may report a repair after the last data, so those count up to the time that was asked for. */
async function logOf(
  turbine: TurbineHistory,
  toMs: number,
  askedToMs: number,
): Promise<Pick<ComponentHistory, "failures" | "repairs">> {
  return {
    failures: await failuresOf(turbine, { fromMs: 0, toMs }),
    repairs: (await turbine.store.alerts.repairs(turbine.id)).filter(({ timeMs }) => timeMs < askedToMs),
  };
}

export async function healthHistoriesOf(
  turbines: readonly TurbineHistory[],
  fingerprints: WeeklyFingerprints[],
  toMs: number,
  askedToMs = toMs,
): Promise<ComponentHistory[]> {
  const histories: ComponentHistory[] = [];
  for (const [i, turbine] of turbines.entries())
    histories.push({
      ...(await periodsUpTo(turbine, fingerprints[i], toMs)),
      ...(await logOf(turbine, toMs, askedToMs)),
    });
  return histories;
}

/** For one group. */
export async function scoreComponents(
  { store }: StepContext,
  ids: readonly string[],
  fingerprints: WeeklyFingerprints[],
  toMs: number,
  askedToMs: number,
): Promise<Pick<HealthGroup, "members" | "verdicts">> {
  const turbines = await openTurbines(store, ids);
  const logs = await Promise.all(turbines.map((turbine) => logOf(turbine, toMs, askedToMs)));
  const inputs = turbines.map((turbine, i) => [
    turbine.id,
    knownSignals(turbine),
    turbine.curtailment,
    [...fingerprints[i].values()],
    logs[i],
  ]);
  // The alerts and the published methods are two jobs, and both need it. A question about a range must not displace theirs.
  const part = Number(askedToMs < ALL_TIME.toMs);
  const verdicts = await cachedPacked(store, ["verdicts", groupName(turbines[0]), part], [toMs, inputs], async () => {
    const histories = await healthHistoriesOf(turbines, fingerprints, toMs, askedToMs);
    return new Map(COMPONENTS.map((component) => [component, assessComponent(histories, component, toMs)]));
  });
  return {
    members: turbines.map((turbine, i) => ({
      id: turbine.id,
      skipReasons: skipReasonsOf(turbine, ids.length === 1),
      failures: logs[i].failures,
    })),
    verdicts,
  };
}

function skipReasonsOf(turbine: TurbineHistory, isAlone: boolean): HealthGroup["members"][number]["skipReasons"] {
  const signals = knownSignals(turbine);
  const drivers = missingSignalsReason(scoredTurbineOf(turbine), driversIn(signals));
  const isBlind = isAlone && signals.filter((name) => name.includes("_temperature")).length === 1;
  const reason = drivers ?? (isBlind ? "It needs ambient_temperature, another temperature or a neighbour." : undefined);
  return Object.fromEntries(
    COMPONENTS.map((component) => [
      component,
      temperaturesOf(component, signals).length === 0 ? "It has no temperature." : reason,
    ]),
  );
}

interface AssessmentRequest extends Omit<HealthGroup, "farmWeeks"> {
  prepared: PreparedTurbine[];
  forests: Map<number, ForestShares>;
  weeksMs: number[];
  range: TimeRange;
}

/** Puts the other steps' results for one group together. */
export async function assessHealth(
  { store }: StepContext,
  { prepared, forests, weeksMs, range, ...group }: AssessmentRequest,
): Promise<ReturnType<typeof assessGroup>> {
  const weeksWithFiguresMs = [...new Set(prepared.flatMap(({ figures }) => [...figures.keys()]))];
  const farmWeeks = new Map(
    weeksWithFiguresMs.map((weekMs): [number, FarmWeek] => [
      weekMs,
      { features: prepared.map(({ figures }) => figures.get(weekMs)), forests: forests.get(weekMs) },
    ]),
  );
  const found = assessGroup({ ...group, farmWeeks }, weeksMs, range);
  for (const [i, { id }] of group.members.entries()) {
    const alerts = found.alerts.get(id) ?? [];
    const warm = alerts.filter(({ evidence }) => isWeeklyHealthEvidence(evidence));
    if (warm.length === 0) continue;
    const explained = await withChangedPairs(await openTurbine(store, id), prepared[i].fingerprints, warm);
    found.alerts.set(id, [...explained, ...alerts.filter((alert) => !warm.includes(alert))]);
  }
  return found;
}

/** Adds to each alert how its last fortnight differs from a month well before it warmed. */
export async function withChangedPairs(
  turbine: TurbineHistory,
  fingerprints: WeeklyFingerprints,
  alerts: readonly Alert[],
): Promise<Alert[]> {
  // Alerts are raised at midnight, so the time plus the component's index is a unique part in the cache.
  const sinceOf = new Map(
    alerts.map(({ raisedAtMs, component, evidence }) => [
      raisedAtMs + COMPONENTS.findIndex((name) => name === component),
      Date.parse(String(evidence.since)),
    ]),
  );
  const rangesOf = (part: number): [recent: TimeRange, before: TimeRange] => {
    const raisedAtMs = floorTo(part, DAY_MS);
    const beforeMs = (sinceOf.get(part) ?? 0) - FORTNIGHT_MS;
    return [
      { fromMs: raisedAtMs - FORTNIGHT_MS, toMs: raisedAtMs },
      { fromMs: beforeMs - 2 * FORTNIGHT_MS, toMs: beforeMs },
    ];
  };
  const days = [...fingerprints.values()].flat();
  const inputsIn = (range: TimeRange): unknown[] => [
    range,
    days.filter(([dayMs]) => dayMs + DAY_MS > range.fromMs && dayMs < range.toMs),
  ];
  const settings = [knownSignals(turbine), turbine.curtailment];
  const inputs = new Map([...sinceOf.keys()].map((part) => [part, [settings, rangesOf(part).map(inputsIn)]]));
  const comparisons = await cached(turbine.store, ["alert correlations", turbine.id], inputs, async (stale) => {
    const found = new Map<number, Comparison>();
    for (const part of stale) {
      const [recent, before] = rangesOf(part);
      found.set(part, compareWithPast(await readRunningRows(turbine, recent), await readRunningRows(turbine, before)));
    }
    return found;
  });
  return [...comparisons.values()].map(({ changed }, i) => {
    const isOwn = ({ signals }: Comparison["changed"][number]): number =>
      Number(signals.includes(String(alerts[i].evidence.signal)));
    const changedPairs = changed.toSorted((a, b) => isOwn(b) - isOwn(a)).slice(0, MAX_PAIRS_IN_ALERT);
    return withEvidence(alerts[i], { changedPairs });
  });
}
