// How much of a range each indicator scored, and why not the rest. It is read from the stored scores, never assumed.
import {
  addFirstSensors,
  Features,
  type Indicator,
  INDICATORS,
  isWithinTraining,
  type Manifest,
  monitoredSignals,
  ROW_MS,
  skipReasons,
} from "@gustline/indicators";
import type { ApiScoredTime } from "@gustline/protocol/api";
import { DAY_MS, floorTo, HOUR_MS, SECOND_MS, sumOf, type TimeRange } from "@gustline/signals";
import type { Scores } from "@gustline/protocol";
import { readRowColumns, timeSlicer } from "@gustline/store";
import { currentAssignment, idleModels, manifestOf } from "../training/bundles.ts";
import { scoredTurbineOf, type TurbineHistory } from "../turbine-history.ts";
import { NO_SAMPLES, type PeriodFacts, SAMPLE_SCORES, SCORING_RULES } from "./scoring-rules.ts";

const NO_DATA = "There is no data.";
const NO_MODELS = "There was too little history to train its model yet.";
const BEFORE_SCORES = "Its scores begin later. The usual cause is too little history to train its model.";
const LOST_MODELS = "The reason is unknown, since the models of that time are no longer stored.";
const NOT_YET = {
  imported: "The aggregator has not scored it yet.",
  agent:
    "No scores have arrived for it. The agent sends them hourly, unless its indicators are off or its byte budget is tight.",
};
const NOT_STORED =
  "No scores are stored for it. An agent sends none while its indicators are off or its byte budget is tight.";
const UNCONFIRMED = "No scores show that the agent has checked it. It does, unless its indicators are off.";
/** The temperature model's inputs are smoothed over hours, so they are followed from this long before. */
const LEAD_MS = 2 * DAY_MS;
const MAX_CHUNK_DAYS = 30;
const SLICE_MS = 10;

/** What a bundle could score. */
interface Abilities {
  manifest: Manifest | undefined;
  skipReasons: Record<string, string | null>;
  features: Features | undefined;
}

/** The scores of one ten-minute period. Two recordings of a turbine add to each other, as in `readScores`. */
interface ScoredPeriod {
  bundle: string | null;
  blocks: Scores[];
  scored: Set<string>;
  hasSamples: boolean;
}

/** The indicators whose work a score shows. */
const indicatorsByScore = (score: string): string[] =>
  Object.keys(SCORING_RULES).filter((name) => SCORING_RULES[name].scores?.test(score));

function scoredPeriodsOf(blocks: readonly Scores[]): Map<number, ScoredPeriod> {
  const periods = new Map<number, ScoredPeriod>();
  const owners = new Map<string, string[]>();
  for (const block of blocks) {
    const { startMs: firstMs, endMs, bundle, columns } = block;
    const all = [...columns.values()];
    const own: ScoredPeriod[] = [];
    for (let startMs = firstMs; startMs < endMs; startMs += ROW_MS) {
      const row = own.length;
      const earlier = periods.get(startMs);
      const isKept = earlier && (earlier.bundle === bundle || all.every((values) => Number.isNaN(values[row])));
      const period = isKept ? earlier : { bundle, blocks: [], scored: new Set<string>(), hasSamples: false };
      period.blocks.push(block);
      periods.set(startMs, period);
      own.push(period);
    }
    for (const [score, values] of columns) {
      const names = owners.get(score) ?? indicatorsByScore(score);
      owners.set(score, names);
      const isOfSamples = SAMPLE_SCORES.test(score);
      for (const name of names) {
        const { notJudged } = SCORING_RULES[name];
        for (let row = 0; row < values.length; row++) {
          if (Number.isNaN(values[row]) || values[row] === notJudged) continue;
          own[row].scored.add(name);
          own[row].hasSamples ||= isOfSamples;
        }
      }
    }
  }
  return periods;
}

function scoreOf({ blocks }: ScoredPeriod, startMs: number, name: string): number {
  const values = blocks.map((block) => block.columns.get(name)?.[(startMs - block.startMs) / ROW_MS] ?? NaN);
  return values.findLast((value) => !Number.isNaN(value)) ?? NaN;
}

/** Follows the temperature model's inputs from period to period, as the scorer does. */
function temperatureInputs(
  { manifest, features }: Abilities,
  startMs: number,
  meanOf: (signal: string) => number,
): PeriodFacts["temperatureInputs"] {
  if (!manifest?.temperatures || !features) return "missing";
  const { drivers, isSettled } = features.next(startMs, meanOf);
  if (drivers.some(Number.isNaN)) return "missing";
  if (!isSettled) return "settling";
  return isWithinTraining(drivers, manifest.temperatures) ? "usable" : "untrained";
}

/** One turbine, with what holds for all of its periods. */
interface Circumstances {
  turbine: TurbineHistory;
  /** Of the bundle that it has now. */
  latest: Abilities;
  /** Of all its stored scores. */
  stored: TimeRange | undefined;
}

/** For a time that has data, but no scores at all. Undefined for an indicator that works without leaving any. */
function whyNoScores(name: string, startMs: number, { turbine, latest, stored }: Circumstances): string | undefined {
  const { scores, needsModels } = SCORING_RULES[name];
  const reason = latest.skipReasons[name];
  if (reason !== null) return reason;
  const isPending = !stored || startMs >= stored.toMs;
  if (isPending && turbine.heardAtMs === null) return NOT_YET.imported;
  const isImported = turbine.signals.some(({ imported }) => imported && startMs < imported.toMs);
  if (!scores) return isImported ? undefined : UNCONFIRMED;
  if (isPending) return NOT_YET.agent;
  if (needsModels) return startMs < stored.fromMs + DAY_MS ? BEFORE_SCORES : NOT_STORED;
  return isImported ? NO_SAMPLES : NOT_STORED;
}

/** For a time in which the scorer ran, but this indicator left no score. Undefined for one that never leaves any. */
function whyPassedOver(
  { name, needsSamples }: Indicator,
  { period, abilities, facts }: { period: ScoredPeriod; abilities: Abilities; facts: PeriodFacts },
  { latest }: Circumstances,
): string | undefined {
  const rule = SCORING_RULES[name];
  if (rule.needsModels && !abilities.manifest)
    return latest.skipReasons[name] ?? (period.bundle === null ? NO_MODELS : LOST_MODELS);
  const reason = abilities.skipReasons[name];
  if (reason !== null) return reason;
  if (!rule.scores) return undefined;
  return needsSamples && !period.hasSamples ? NO_SAMPLES : rule.whyNot(facts);
}

/** Bundles that follow each other share `pasts`. */
async function abilitiesOf(turbine: TurbineHistory, bundle: string | null, pasts = {}): Promise<Abilities> {
  const manifest = bundle === null ? undefined : await manifestOf(turbine.store, bundle);
  const models = bundle !== null && manifest ? idleModels(bundle, manifest) : undefined;
  const reasons = skipReasons({ ...scoredTurbineOf(turbine), models });
  // Each training counts its own history, which would make a reason of its own.
  for (const [name, reason] of Object.entries(reasons))
    if (reason?.startsWith("Too little history")) reasons[name] = NO_MODELS;
  const features = manifest?.temperatures && new Features(pasts, manifest.temperatures.drivers, []);
  return { manifest, skipReasons: reasons, features };
}

/** For each period that has data, why each of `INDICATORS` did not score it, or undefined where it did. */
async function* readReasons(circumstances: Circumstances, range: TimeRange): AsyncGenerator<(string | undefined)[][]> {
  const { turbine, latest } = circumstances;
  const { store, id } = turbine;
  const subject = scoredTurbineOf(turbine);
  const names = monitoredSignals({ ...subject, models: latest.manifest && idleModels("", latest.manifest) });
  const signals = turbine.signals.filter(({ name }) => names.length === 0 || names.includes(name));
  const selection = { store, turbine: id, signals, range: { ...range, fromMs: Math.max(0, range.fromMs - LEAD_MS) } };
  const pasts = {};
  const yieldIfDue = timeSlicer(SLICE_MS, store.clock);
  const byBundle = new Map<string | null, Abilities>();

  for await (const columns of readRowColumns(selection, ROW_MS, MAX_CHUNK_DAYS)) {
    const { startsMs } = columns;
    if (startsMs.length === 0) continue;
    if (subject.standIns) addFirstSensors(columns.signals, subject.standIns);
    const blocks = await store.models.scores(id, {
      fromMs: startsMs[0],
      toMs: startsMs[startsMs.length - 1] + HOUR_MS,
    });
    for (const { bundle } of blocks)
      if (!byBundle.has(bundle)) byBundle.set(bundle, await abilitiesOf(turbine, bundle, pasts));
    const periods = scoredPeriodsOf(blocks);
    const batch = [];
    for (const [row, startMs] of startsMs.entries()) {
      const meanOf = (signal: string): number => columns.signals.get(signal)?.mean[row] ?? NaN;
      const period = periods.get(startMs);
      const abilities = period && byBundle.get(period.bundle);
      const inputs = abilities ? temperatureInputs(abilities, startMs, meanOf) : "missing";
      if (startMs < range.fromMs) continue;
      const endOfHour = periods.get(floorTo(startMs, HOUR_MS) + HOUR_MS - ROW_MS);
      const scoring = abilities && {
        period,
        abilities,
        facts: {
          score: (name: string) => scoreOf(period, startMs, name),
          powerKw: meanOf("active_power"),
          temperatureInputs: inputs,
        },
      };
      batch.push(
        INDICATORS.map((indicator) => {
          const { name } = indicator;
          if ((SCORING_RULES[name].isHourly ? endOfHour : period)?.scored.has(name)) return undefined;
          return scoring ? whyPassedOver(indicator, scoring, circumstances) : whyNoScores(name, startMs, circumstances);
        }),
      );
    }
    yield batch;
    await yieldIfDue();
  }
}

/** Of the ten-minute periods that lie wholly in the range. */
export async function readScoredTime(turbine: TurbineHistory, asked: TimeRange): Promise<ApiScoredTime> {
  const { store, id } = turbine;
  const range = { fromMs: Math.ceil(asked.fromMs / ROW_MS) * ROW_MS, toMs: floorTo(asked.toMs, ROW_MS) };
  const latest = await abilitiesOf(turbine, (await currentAssignment(store, id))?.bundle.id ?? null);
  const stored = await store.models.scoredRange(id, range);
  const secondsByReason = INDICATORS.map(() => new Map<string | undefined, number>());
  const add = (i: number, reason: string | undefined, seconds: number): void =>
    void secondsByReason[i].set(reason, (secondsByReason[i].get(reason) ?? 0) + seconds);
  for await (const batch of readReasons({ turbine, latest, stored }, range))
    for (const reasons of batch) reasons.forEach((reason, i) => add(i, reason, ROW_MS / SECOND_MS));

  const seconds = Math.max(0, range.toMs - range.fromMs) / SECOND_MS;
  const indicators: ApiScoredTime["indicators"] = {};
  for (const [i, { name }] of INDICATORS.entries()) {
    const own = secondsByReason[i];
    // One that could never score would not have done so in the time without data either.
    const lasting = latest.skipReasons[name];
    add(
      i,
      lasting !== null && own.size === 1 && own.has(lasting) ? lasting : NO_DATA,
      seconds - sumOf([...own.values()]),
    );
    const notScored = [...own].flatMap(([reason, time]) => (reason && time > 0 ? { reason, seconds: time } : []));
    notScored.sort((a, b) => b.seconds - a.seconds);
    indicators[name] = { scoredSeconds: own.get(undefined) ?? 0, notScored };
  }
  return { seconds, indicators };
}
