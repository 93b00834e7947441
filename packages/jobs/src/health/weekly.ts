// The heavy part of the health analysis. Each week is computed once, and again only when its data changes.
import {
  type ComponentHistory,
  countAnomalies,
  DERATING_SPAN_MS,
  deratingsOf,
  type ForestShares,
  forestShares,
  hourly,
  isGeneratorAlarm,
  MONTH_WEEKS,
  type ScoreCounts,
  signalsForWeeklyFeatures,
  signalsForForests,
  signalsForPeriods,
  STEADY_PERIOD_LEAD_MS,
  steadyPeriodsOf,
  type HistoryTable,
  TRAINING_WEEKS,
  type WeeklyFeatures,
  weeklyFeatures,
  weekOf,
  weeksUpTo,
  within,
} from "@gustline/analyses";
import { ALL_TIME, groupBy, intersection, lengthOf, type TimeRange, WEEK_MS } from "@gustline/signals";
import { readEvents } from "@gustline/store";
import { loadModels, type ModelPeriod, modelPeriodsOf } from "../indicators/walk-forward.ts";
import { cached } from "../result-cache.ts";
import { trainingTimes } from "../training/schedule.ts";
import { trainingSetOf } from "../training/train-bundle.ts";
import { fingerprintsOf, knownSignals, readTable, type TurbineHistory } from "../turbine-history.ts";

/** Before the fourth training, at eight weeks, the networks have seen too little to be worth their time. */
const FIRST_USEFUL_TRAINING = 3;
const MAX_WEEKS_PER_READ = 26;

/** By week: for each day, a number that changes when the day's data does. */
export type WeeklyFingerprints = Map<number, [dayMs: number, fingerprint: number][]>;

export async function weeklyFingerprints(turbine: TurbineHistory, toMs: number): Promise<WeeklyFingerprints> {
  return groupBy(await fingerprintsOf(turbine, { ...ALL_TIME, toMs }), ([dayMs]) => weekOf(dayMs));
}

const fingerprintsUpTo = (fingerprints: WeeklyFingerprints, weekMs: number, weeks: number): unknown[] =>
  Array.from({ length: weeks }, (_, back) => fingerprints.get(weekMs - back * WEEK_MS));

/** Neighbouring weeks are read together, but never so many that memory would grow with the history. */
async function inWeekBatches<T>(
  weeksMs: readonly number[],
  work: (batch: number[], range: TimeRange) => Promise<T[]>,
): Promise<Map<number, T>> {
  const results = new Map<number, T>();
  const batches: number[][] = [];
  for (const weekMs of weeksMs) {
    const last = batches.at(-1);
    if (last && weekMs - last[0] < MAX_WEEKS_PER_READ * WEEK_MS) last.push(weekMs);
    else batches.push([weekMs]);
  }
  for (const batch of batches) {
    const found = await work(batch, { fromMs: batch[0], toMs: batch[batch.length - 1] + WEEK_MS });
    found.forEach((result, i) => results.set(batch[i], result));
  }
  return results;
}

/** What the verdict takes from a turbine's rows. */
export async function periodsUpTo(
  turbine: TurbineHistory,
  fingerprints: WeeklyFingerprints,
  toMs: number,
): Promise<Pick<ComponentHistory, "periods" | "deratings">> {
  const names = signalsForPeriods(knownSignals(turbine));
  const weeksRead = 1 + DERATING_SPAN_MS / WEEK_MS;
  const inputs = new Map(
    [...fingerprints.keys()].map((weekMs) => [
      weekMs,
      [names, Math.min(toMs, weekMs + WEEK_MS), fingerprintsUpTo(fingerprints, weekMs, weeksRead), turbine.curtailment],
    ]),
  );
  const weeks = await cached(turbine.store, ["spells", turbine.id], inputs, (stale) =>
    inWeekBatches(stale, async (batch, range) => {
      const table = await readTable(turbine, names, {
        fromMs: Math.max(0, range.fromMs - DERATING_SPAN_MS),
        toMs: Math.min(toMs, range.toMs),
      });
      return batch.map((weekMs) => {
        const withLead = (leadMs: number): HistoryTable =>
          within(table, { fromMs: weekMs - leadMs, toMs: weekMs + WEEK_MS });
        return {
          periods: steadyPeriodsOf(withLead(STEADY_PERIOD_LEAD_MS), weekMs),
          deratings: deratingsOf(withLead(DERATING_SPAN_MS), weekMs),
        };
      });
    }),
  );
  return {
    periods: [...weeks.values()].flatMap(({ periods }) => periods),
    deratings: [...weeks.values()].flatMap(({ deratings }) => deratings),
  };
}

/** By week. */
async function scoreCounts(
  turbine: TurbineHistory,
  table: HistoryTable,
  periods: readonly ModelPeriod[],
  range: TimeRange,
): Promise<Map<number, ScoreCounts>> {
  const weeks = new Map<number, ScoreCounts>();
  for (const period of periods) {
    const shared = intersection(period, range);
    const models = shared && (await loadModels(turbine, period));
    if (models) await countAnomalies(table, shared, models, weeks).finally(() => models.release());
  }
  return weeks;
}

/** A training costs more than all the rest of a turbine's year, so none is started for a few days before an operator's bundle. */
async function periodsWorthScoring(turbine: TurbineHistory): Promise<ModelPeriod[]> {
  const firstMs = (await trainingTimes(turbine)).at(FIRST_USEFUL_TRAINING) ?? Infinity;
  const periods = await modelPeriodsOf(turbine, ALL_TIME);
  return periods.filter((period) => period.chosen ?? (period.fromMs >= firstMs && lengthOf(period) >= WEEK_MS));
}

async function generatorAlarms({ store, id }: TurbineHistory, range: TimeRange): Promise<Map<number, unknown[]>> {
  const timesMs: number[] = [];
  for await (const alarms of readEvents(store, id, { range, kind: "alarm", isRoutine: false }))
    for (const { start, text, category, part } of alarms)
      if (isGeneratorAlarm(`${part} ${category} ${text}`)) timesMs.push(Date.parse(start));
  return groupBy(timesMs, weekOf);
}

export async function figuresFor(
  turbine: TurbineHistory,
  fingerprints: WeeklyFingerprints,
  weeksMs: readonly number[],
): Promise<Map<number, WeeklyFeatures>> {
  const own = weeksMs.filter((weekMs) => fingerprints.has(weekMs));
  if (own.length === 0) return new Map();
  const names = signalsForWeeklyFeatures(knownSignals(turbine));
  const modelPeriods = await periodsWorthScoring(turbine);
  const alarms = await generatorAlarms(turbine, { fromMs: own[0], toMs: own[own.length - 1] + WEEK_MS });
  const modelIds: string[] = [];
  for (const { untilMs = 0, chosen } of modelPeriods)
    modelIds.push(chosen?.id ?? (await trainingSetOf([turbine], { untilMs })).hash);
  const modelsOf = (weekMs: number): string[] =>
    modelIds.filter((_, i) => intersection(modelPeriods[i], weeksUpTo(weekMs)));
  const inputs = new Map(
    own.map((weekMs) => [
      weekMs,
      [
        names,
        fingerprintsUpTo(fingerprints, weekMs, TRAINING_WEEKS + 1),
        modelsOf(weekMs),
        alarms.get(weekMs)?.length,
        turbine.curtailment,
      ],
    ]),
  );
  return cached(turbine.store, ["week figures", turbine.id], inputs, (stale) =>
    inWeekBatches(stale, async (batch, range) => {
      const table = await readTable(turbine, names, {
        ...range,
        fromMs: Math.max(0, range.fromMs - TRAINING_WEEKS * WEEK_MS),
      });
      const counts = await scoreCounts(turbine, table, modelPeriods, range);
      return batch.map((weekMs) => weeklyFeatures(table, weekMs, counts.get(weekMs), alarms.get(weekMs)?.length ?? 0));
    }),
  );
}

export function forestsFor(
  group: string,
  turbines: readonly TurbineHistory[],
  fingerprints: readonly WeeklyFingerprints[],
  weeksMs: readonly number[],
): Promise<Map<number, ForestShares>> {
  const members = turbines.map((turbine) => [turbine.id, signalsForForests(knownSignals(turbine))] as const);
  const inputs = new Map(
    weeksMs.map((weekMs) => [weekMs, [members, fingerprints.map((own) => fingerprintsUpTo(own, weekMs, MONTH_WEEKS))]]),
  );
  return cached(turbines[0].store, ["forests", group], inputs, (stale) =>
    inWeekBatches(stale, async (batch, { fromMs, toMs }) => {
      const tables: HistoryTable[] = [];
      for (const [i, turbine] of turbines.entries())
        tables.push(
          await readTable(turbine, members[i][1], { fromMs: Math.max(0, weeksUpTo(fromMs, MONTH_WEEKS).fromMs), toMs }),
        );
      const hours = tables.map(hourly);
      return batch.map((weekMs) => forestShares(tables, hours, weekMs));
    }),
  );
}
