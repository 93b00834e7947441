// Puts the verdict and the published methods together into a farm's health result and its alerts.
import type { Alert } from "@gustline/alerts";
import type { Component } from "@gustline/indicators";
import { formatTime, rounded, type TimeRange, WEEK_MS } from "@gustline/signals";
import type { HealthMethod } from "../methods.ts";
import { type ResultNumber, resultNumber } from "../study.ts";
import { healthAlertOf, type Inspection, inspectionOf, sensorAlertOf } from "./findings.ts";
import { weekOf } from "./periods.ts";
import {
  BASE_INDICATORS,
  type BaseIndicator,
  basePercentiles,
  ENSEMBLES,
  ensembleScore,
  type FarmWeek,
  generatorSides,
  generatorState,
} from "./published.ts";
import type { ComponentHistory, ComponentVerdict } from "./verdict.ts";

/** An indicator agrees with an alert when it puts the turbine in the farm's top tenth. */
const AGREEING_PERCENTILE = 0.9;

export interface TurbineHealth {
  group: string;
  /** Each list has a value for each of the result's weeks. */
  components: Partial<Record<Component, Partial<Record<HealthMethod, ResultNumber[]>> & { excessC: ResultNumber[] }>>;
  /** The sensor behind each week's own score, as its place in `names`. Results of earlier versions lack it. */
  scoredSignals?: Partial<Record<Component, { names: string[]; byWeek: (number | null)[] }>>;
  /** The generator's vector in the last week that has one. */
  generator: {
    week: string;
    anomalies: number;
    alarms: number;
    anomalousRows: number;
    alarmCount: number;
    state: string;
  } | null;
  failures: { time: string; component: Component | null; part: string; text: string }[];
  notScored: Partial<Record<Component, string>>;
}

export interface HealthResult {
  /** The start of each week. A week is scored at its end. */
  weeks: string[];
  turbines: Record<string, TurbineHealth>;
  /** The most urgent first. */
  inspect: Inspection[];
}

/** For each alert of a turbine, by its component and start: the published indicators that agree, if any do. */
export type Agreement = Partial<Record<string, string[]>>;

/** A farm, with what has been worked out for each of its turbines. */
export interface HealthGroup {
  name: string;
  members: (Pick<ComponentHistory, "failures"> & { id: string; skipReasons: Partial<Record<Component, string>> })[];
  /** In the order of the members. */
  verdicts: ReadonlyMap<Component, readonly ComponentVerdict[]>;
  /** By the start of the week. */
  farmWeeks: ReadonlyMap<number, FarmWeek>;
  /** By turbine, what an earlier assessment found. It stands in for the published methods where they are left out. */
  agreements?: ReadonlyMap<string, Agreement>;
}

/** The published methods' inputs, by the start of each week. */
type WeeklySides = ReadonlyMap<number, ReturnType<typeof generatorSides>>;
type WeeklyRanks = ReadonlyMap<number, Record<BaseIndicator, number[]>>;

function generatorHealth(
  turbine: number,
  weeksMs: readonly number[],
  sides: WeeklySides,
  farmWeeks: HealthGroup["farmWeeks"],
): TurbineHealth["generator"] {
  const lastMs = weeksMs.findLast((weekMs) => Number.isFinite(sides.get(weekMs)?.anomalies[turbine]));
  if (lastMs === undefined) return null;
  const counts = farmWeeks.get(lastMs)?.features[turbine];
  const anomalies = rounded(sides.get(lastMs)?.anomalies[turbine] ?? 0, 2);
  const alarms = rounded(sides.get(lastMs)?.alarms[turbine] || 0, 2);
  return {
    week: formatTime(lastMs),
    anomalies,
    alarms,
    anomalousRows: counts?.anomalies ?? 0,
    alarmCount: counts?.alarms ?? 0,
    state: generatorState(Math.hypot(anomalies, alarms)),
  };
}

/** One component of one turbine, among its farm. */
interface ComponentInFarm {
  component: Component;
  turbine: number;
  ranks: WeeklyRanks;
  sides: WeeklySides;
}

/** Each method's score in each week. */
function weeklyScores(
  { component, turbine, ranks, sides }: ComponentInFarm,
  verdict: ComponentVerdict,
  weeksMs: readonly number[],
): Record<"excessC" | "verdict", ResultNumber[]> & Partial<Record<HealthMethod, ResultNumber[]>> {
  const weekly = (valueOf: (weekMs: number) => number | undefined): ResultNumber[] =>
    weeksMs.map((weekMs) => resultNumber(valueOf(weekMs)));
  const ranksUpTo = (weekMs: number): Record<BaseIndicator, number[]>[] =>
    ranks.has(weekMs) ? [3, 2, 1, 0].flatMap((back) => ranks.get(weekMs - back * WEEK_MS) ?? []) : [];
  const fused = (side: "anomalies" | "ridge"): ResultNumber[] =>
    weekly((weekMs) => Math.hypot(sides.get(weekMs)?.[side][turbine] ?? NaN, sides.get(weekMs)?.alarms[turbine] || 0));
  return {
    excessC: weekly((weekMs) => verdict.weeks.get(weekMs)?.excessC),
    verdict: weekly((weekMs) => verdict.weeks.get(weekMs)?.score),
    firstEnsemble: weekly((weekMs) => ensembleScore(ranksUpTo(weekMs), ENSEMBLES.firstEnsemble, turbine)),
    secondEnsemble: weekly((weekMs) => ensembleScore(ranksUpTo(weekMs), ENSEMBLES.secondEnsemble, turbine)),
    ...(component === "generator" && { generatorFusion: fused("anomalies"), ridgeFusion: fused("ridge") }),
  };
}

function scoredSignalsOf(
  { weeks }: ComponentVerdict,
  weeksMs: readonly number[],
): { names: string[]; byWeek: (number | null)[] } {
  const signals = weeksMs.map((weekMs) => weeks.get(weekMs)?.gauge.signal);
  const names = [...new Set(signals.filter((signal) => signal !== undefined))];
  return { names, byWeek: signals.map((signal) => (signal === undefined ? null : names.indexOf(signal))) };
}

/** The names of the published indicators that also singled the turbine out, in the last whole week before the time. */
function agreeingIndicators({ component, turbine, ranks, sides }: ComponentInFarm, timeMs: number): string[] {
  const weekMs = weekOf(timeMs) - WEEK_MS;
  const agreeing = (Object.keys(BASE_INDICATORS) as BaseIndicator[])
    .filter((base) => (ranks.get(weekMs)?.[base][turbine] ?? 0) >= AGREEING_PERCENTILE)
    .map((base) => BASE_INDICATORS[base]);
  const generator = component === "generator" ? sides.get(weekMs) : undefined;
  if (generator && generator.anomalies[turbine] >= 1) agreeing.push("autoencoder anomalies");
  if (generator && generator.alarms[turbine] >= 1) agreeing.push("generator alarms");
  return agreeing;
}

export interface GroupAssessment extends Omit<HealthResult, "weeks"> {
  /** The alerts of each turbine, by its id. */
  alerts: Map<string, Alert[]>;
  agreements: Map<string, Agreement>;
}

/** One group's health over the weeks, from all its history up to the range's end. */
export function assessGroup(
  { name, members, verdicts, farmWeeks, agreements: known }: HealthGroup,
  weeksMs: readonly number[],
  range: TimeRange,
): GroupAssessment {
  const sides = new Map([...farmWeeks].map(([weekMs, week]) => [weekMs, generatorSides(week)]));
  const turbines = members.map(({ failures }, turbine): TurbineHealth => ({
    group: name,
    components: {},
    generator: generatorHealth(turbine, weeksMs, sides, farmWeeks),
    failures: failures
      .filter(({ timeMs }) => timeMs >= range.fromMs)
      .map(({ timeMs, ...rest }) => ({ time: formatTime(timeMs), ...rest })),
    notScored: {},
  }));
  const alerts = new Map(members.map(({ id }): [string, Alert[]] => [id, []]));
  const agreements = new Map(members.map(({ id }): [string, Agreement] => [id, {}]));
  const inspect: Inspection[] = [];

  for (const [component, ofTurbines] of verdicts) {
    const ranks = new Map([...farmWeeks].map(([weekMs, week]) => [weekMs, basePercentiles(week, component)]));
    for (const [turbine, verdict] of ofTurbines.entries()) {
      const { id, skipReasons } = members[turbine];
      const inFarm = { component, turbine, ranks, sides };
      const scores = weeklyScores(inFarm, verdict, weeksMs);
      if (Object.values(scores).some((values) => values.some((value) => value !== null)))
        turbines[turbine].components[component] = scores;
      if (scores.verdict.every((value) => value === null))
        turbines[turbine].notScored[component] =
          skipReasons[component] ??
          "Too little history: it needs five weeks of running since any repair, or two with neighbours to compare.";
      else (turbines[turbine].scoredSignals ??= {})[component] = scoredSignalsOf(verdict, weeksMs);

      const own = alerts.get(id) ?? [];
      const agreement = agreements.get(id) ?? {};
      for (const episode of verdict.episodes) {
        const key = `${component} ${episode.raisedAtMs}`;
        const agreeing = known?.get(id)?.[key] ?? agreeingIndicators(inFarm, episode.raisedAtMs);
        if (agreeing.length > 0) agreement[key] = agreeing;
        own.push(healthAlertOf(component, episode, agreeing));
      }
      for (const sensor of verdict.brokenSensors) own.push(sensorAlertOf(component, sensor, own));
      inspect.push(...inspectionOf(id, component, verdict, range.toMs));
    }
  }
  const lastsIntoRange = ({ clearedAtMs }: Alert): boolean => (clearedAtMs ?? Infinity) > range.fromMs;
  for (const [id, own] of alerts) alerts.set(id, own.filter(lastsIntoRange));
  return { turbines: Object.fromEntries(members.map(({ id }, i) => [id, turbines[i]])), inspect, alerts, agreements };
}
