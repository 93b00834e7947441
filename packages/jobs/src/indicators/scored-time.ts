// How much of a range each indicator scored, and why not the rest. It is read from the stored scores, never assumed.
import {
  addFirstSensors,
  Features,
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
import { readRowColumns } from "@gustline/store";
import { currentAssignment, idleModels, manifestOf } from "../training/bundles.ts";
import { scoredTurbineOf, type TurbineHistory } from "../turbine-history.ts";
import { type PeriodFacts, SAMPLE_SCORES, SCORING_RULES } from "./scoring-rules.ts";

const NO_DATA = "There is no data.";
const NO_MODELS = "No models had been trained yet.";
const NO_SAMPLES = "No samples were scored, as where only statistics were imported.";
const LOST_MODELS = "The reason is unknown, since the models of that time are no longer stored.";
const NOT_YET = {
  imported: "The aggregator has not scored it yet.",
  agent: "No scores have arrived for it yet. The agent sends them hourly, if its byte budget leaves room.",
};
const NOT_STORED = "No scores are stored for it. An agent leaves them out when its byte budget is tight.";
/** The temperature model's inputs are smoothed over hours, so they are followed from this long before. */
const LEAD_MS = 2 * DAY_MS;
const MAX_CHUNK_DAYS = 30;

/** What a bundle could score. */
interface Abilities {
  manifest: Manifest | undefined;
  skipReasons: Record<string, string | null>;
}

/** The scores of one ten-minute period. Two recordings of a turbine add to each other, as in `readScores`. */
interface ScoredPeriod {
  bundle: string | null;
  blocks: Scores[];
  scored: Set<string>;
  hasSamples: boolean;
}

function scoredPeriodsOf(blocks: readonly Scores[]): Map<number, ScoredPeriod> {
  const periods = new Map<number, ScoredPeriod>();
  for (const block of blocks) {
    const { startMs: firstMs, endMs, bundle, columns } = block;
    const matching = (pattern: RegExp | undefined): Float64Array[] =>
      [...columns].filter(([name]) => pattern?.test(name)).map(([, values]) => values);
    const rules = Object.entries(SCORING_RULES).map(([name, rule]) => ({ name, ...rule, own: matching(rule.scores) }));
    const all = [...columns.values()];
    const ofSamples = matching(SAMPLE_SCORES);
    for (let startMs = firstMs, row = 0; startMs < endMs; startMs += ROW_MS, row++) {
      const hasValue = (values: Float64Array): boolean => !Number.isNaN(values[row]);
      const earlier = periods.get(startMs);
      if (earlier && !all.some(hasValue)) continue;
      const period =
        earlier?.bundle === bundle ? earlier : { bundle, blocks: [], scored: new Set<string>(), hasSamples: false };
      periods.set(startMs, period);
      period.blocks.push(block);
      period.hasSamples ||= ofSamples.some(hasValue);
      for (const { name, own, notJudged } of rules)
        if (own.some((values) => hasValue(values) && values[row] !== notJudged)) period.scored.add(name);
    }
  }
  return periods;
}

function scoreOf({ blocks }: ScoredPeriod, startMs: number, name: string): number {
  const values = blocks.map((block) => block.columns.get(name)?.[(startMs - block.startMs) / ROW_MS] ?? NaN);
  return values.findLast((value) => !Number.isNaN(value)) ?? NaN;
}

/** Follows the temperature model's inputs from period to period, as the scorer does. */
function temperatureInputsReader(): (
  manifest: Manifest | undefined,
  startMs: number,
  meanOf: (signal: string) => number,
) => PeriodFacts["temperatureInputs"] {
  const pasts = {};
  return (manifest, startMs, meanOf) => {
    const model = manifest?.temperatures;
    if (!model) return "missing";
    const { drivers, isSettled } = new Features(pasts, model.drivers, []).next(startMs, meanOf);
    if (drivers.some(Number.isNaN)) return "missing";
    if (!isSettled) return "settling";
    return isWithinTraining(drivers, model) ? "usable" : "untrained";
  };
}

/** Of the ten-minute periods that lie wholly in the range. */
export async function readScoredTime(turbine: TurbineHistory, asked: TimeRange): Promise<ApiScoredTime> {
  const { store, id, heardAtMs } = turbine;
  const range = { fromMs: Math.ceil(asked.fromMs / ROW_MS) * ROW_MS, toMs: floorTo(asked.toMs, ROW_MS) };
  const subject = scoredTurbineOf(turbine);
  const known = new Map<string | null, Abilities>();
  async function abilitiesOf(bundle: string | null): Promise<Abilities> {
    const manifest = bundle === null ? undefined : await manifestOf(store, bundle);
    const models = bundle !== null && manifest ? idleModels(bundle, manifest) : undefined;
    const abilities = { manifest, skipReasons: skipReasons({ ...subject, models }) };
    known.set(bundle, abilities);
    return abilities;
  }
  const latest = await abilitiesOf((await currentAssignment(store, id))?.bundle.id ?? null);
  const stored = await store.models.scoredRange(id, range);

  /** For a time that has data, but no scores at all. */
  function whyNoScores({ name, needsSamples }: (typeof INDICATORS)[number], startMs: number): string | undefined {
    const { scores, needsModels } = SCORING_RULES[name];
    const isPending = !stored || startMs >= stored.toMs;
    const isImported = heardAtMs === null;
    const reason = latest.skipReasons[name];
    if (reason !== null) return reason;
    if (isPending && (isImported || scores)) return isImported ? NOT_YET.imported : NOT_YET.agent;
    if (!scores) return undefined;
    if (needsModels && stored && startMs < stored.fromMs + DAY_MS) return NO_MODELS;
    if (!isImported && turbine.signals.every(({ imported }) => !imported || startMs >= imported.toMs))
      return NOT_STORED;
    return needsSamples || !needsModels ? NO_SAMPLES : NOT_STORED;
  }

  const counts = INDICATORS.map(() => new Map<string | undefined, number>());
  const temperatureInputsOf = temperatureInputsReader();
  const names = monitoredSignals({ ...subject, models: latest.manifest && idleModels("", latest.manifest) });
  const signals = turbine.signals.filter(({ name }) => names.length === 0 || names.includes(name));
  const selection = { store, turbine: id, signals, range: { ...range, fromMs: Math.max(0, range.fromMs - LEAD_MS) } };
  for await (const columns of readRowColumns(selection, ROW_MS, MAX_CHUNK_DAYS)) {
    const { startsMs } = columns;
    if (startsMs.length === 0) continue;
    if (subject.standIns) addFirstSensors(columns.signals, subject.standIns);
    const chunk = { fromMs: startsMs[0], toMs: startsMs[startsMs.length - 1] + HOUR_MS };
    const periods = scoredPeriodsOf(await store.models.scores(id, chunk));
    for (const [row, startMs] of startsMs.entries()) {
      const meanOf = (signal: string): number => columns.signals.get(signal)?.mean[row] ?? NaN;
      const period = periods.get(startMs);
      const abilities = period && (known.get(period.bundle) ?? (await abilitiesOf(period.bundle)));
      const temperatureInputs = temperatureInputsOf(abilities?.manifest, startMs, meanOf);
      if (startMs < range.fromMs) continue;
      const endOfHour = periods.get(floorTo(startMs, HOUR_MS) + HOUR_MS - ROW_MS);
      const whyNot = (indicator: (typeof INDICATORS)[number]): string | undefined => {
        const { name, needsSamples } = indicator;
        const rule = SCORING_RULES[name];
        if ((rule.isHourly ? endOfHour : period)?.scored.has(name)) return undefined;
        if (!period || !abilities) return whyNoScores(indicator, startMs);
        if (rule.needsModels && !abilities.manifest)
          return latest.skipReasons[name] ?? (period.bundle === null ? NO_MODELS : LOST_MODELS);
        const reason = abilities.skipReasons[name];
        if (reason !== null || !rule.scores) return reason ?? undefined;
        if (needsSamples && !period.hasSamples) return NO_SAMPLES;
        const score = (one: string): number => scoreOf(period, startMs, one);
        return rule.whyNot({ score, powerKw: meanOf("active_power"), temperatureInputs });
      };
      for (const [i, indicator] of INDICATORS.entries()) {
        const reason = whyNot(indicator);
        counts[i].set(reason, (counts[i].get(reason) ?? 0) + ROW_MS / SECOND_MS);
      }
    }
  }

  const seconds = Math.max(0, range.toMs - range.fromMs) / SECOND_MS;
  const indicators = INDICATORS.map(({ name }, i): [string, ApiScoredTime["indicators"][string]] => {
    const own = counts[i];
    // One that lacks a signal would not have scored that time with data either.
    const whyNoData =
      (own.size === 1 && own.has(latest.skipReasons[name] ?? "") && latest.skipReasons[name]) || NO_DATA;
    own.set(whyNoData, (own.get(whyNoData) ?? 0) + seconds - sumOf([...own.values()]));
    const notScored = [...own].flatMap(([reason, time]) => (reason && time > 0 ? { reason, seconds: time } : []));
    return [
      name,
      { scoredSeconds: own.get(undefined) ?? 0, notScored: notScored.sort((a, b) => b.seconds - a.seconds) },
    ];
  });
  return { seconds, indicators: Object.fromEntries(indicators) };
}
