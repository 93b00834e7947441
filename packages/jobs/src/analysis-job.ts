// Most jobs are analyses of the whole fleet.
import { ALL_TIME, formatTime, HOUR_MS, intersection, MINUTE_MS, spanOf, type TimeRange } from "@gustline/signals";
import type { FleetStore, StoredTurbine } from "@gustline/store";
import { exactInputsOf, fleetSnapshotOf } from "./fleet-inputs.ts";
import { idsOf, selectTurbines } from "./groups.ts";
import type { Job, JobStep, StepContext, JobContext, JobPriority } from "./job.ts";
import { buildSignatureOf, signatureOf } from "./result-cache.ts";

const RESULT_KEY = "analysis";
/** So that under steady ingest the end of a day or week comes first, and the analysis does not run twice. */
const AGE_MARGIN_MS = 2 * HOUR_MS;
/** Analyses read rows of this length. */
const ROW_MS = 10 * MINUTE_MS;

/** The choices are the command's flags, and there are none when it runs on schedule. */
export type Analysis = (
  context: JobContext,
  turbines: readonly StoredTurbine[],
  range: TimeRange,
  choices?: object,
) => Promise<object>;

/** A job that `gustline analyze NAME` runs. */
export interface AnalysisJob<Name extends string> extends Job {
  name: Name;
  analyse: Analysis;
}

export interface ScheduledAnalysisJob<Name extends string> extends AnalysisJob<Name> {
  /** It runs again when this much live data has come. Any other change of its inputs makes it run at once. */
  everyMs: number;
  /** "methods" by default. */
  priority?: JobPriority;
  /** Runs on schedule in place of `analyse`, where the aggregator should do more, such as store alerts. Its result is the same. */
  analyseOnSchedule?: Analysis;
  /** Whether it reads what operators have said of stops. */
  readsLedger?: boolean;
  /** The part of a turbine's data in the asked range that its figures are of. All of it by default. */
  coveredPart?: (data: TimeRange, asked: TimeRange) => TimeRange;
}

export interface ServedAnalysisJob<Name extends string> extends ScheduledAnalysisJob<Name> {
  /** Works it out for some turbines, or for all, and a range. It changes neither alerts nor the aggregator's result. */
  answerRange: JobStep<[ids: string[] | undefined, range: TimeRange], StoredAnalysis>;
}

export interface StoredAnalysis {
  computedAt: string;
  result: object;
  /** The time that each turbine's figures are of. Absent from the results of the command and of earlier versions. */
  covered?: [id: string, range: TimeRange][];
}

interface StampedAnalysis extends StoredAnalysis {
  /** Of the code, the question and all the inputs. Empty if those changed while it was worked out. */
  stamp: string;
  /** `dataMarkOf` as it began. Only the aggregator's results have it. */
  dataMark?: string;
}

export interface Question {
  turbines: readonly StoredTurbine[];
  range: TimeRange;
  choices: object;
}

async function stampOf(store: FleetStore, { turbines, range, choices }: Question): Promise<string> {
  const sortedChoices = Object.entries(choices).sort(([a], [b]) => (a < b ? -1 : 1));
  return buildSignatureOf([idsOf(turbines), range.fromMs, range.toMs, sortedChoices, await exactInputsOf(store)]);
}

/** Changes with each import, correction and record. Unlike a stamp, it is cheap enough for every request. */
async function dataMarkOf(store: FleetStore): Promise<string> {
  const marks = [...(await store.results.changeMarks()).values()];
  return signatureOf(marks.map(({ id, revision, lastKey }) => [id, revision, lastKey].join()).sort());
}

async function coveredBy(
  store: FleetStore,
  { coveredPart = (data) => data }: ScheduledAnalysisJob<string>,
  { turbines, range }: Question,
): Promise<[string, TimeRange][]> {
  return [...(await store.signalsOf(idsOf(turbines)))].flatMap(([id, signals]): [string, TimeRange][] => {
    const extent = spanOf(signals.map((signal) => signal.extent));
    const data = extent && intersection(extent, range);
    const part = data && coveredPart(data, range);
    return part && part.fromMs < part.toMs ? [[id, part]] : [];
  });
}

/** `stamp` is from before the analysis begins. */
async function analyseAndStamp(
  context: JobContext,
  analyse: Analysis,
  question: Question,
  stamp: string,
): Promise<StampedAnalysis> {
  const { store } = context;
  const result = await analyse(context, question.turbines, question.range, question.choices);
  const isUnchanged = (await stampOf(store, question)) === stamp;
  // The stamp comes first, where `ResultStore.isStamped` looks for it.
  return { stamp: isUnchanged ? stamp : "", computedAt: formatTime(store.clock.nowMs()), result };
}

const load = async (store: FleetStore, subject: string): Promise<StampedAnalysis | undefined> =>
  (await store.results.parts(RESULT_KEY, subject)).get(0) as StampedAnalysis | undefined;

const save = (store: FleetStore, subject: string, analysis: StampedAnalysis): Promise<void> =>
  store.results.save(RESULT_KEY, subject, new Map([[0, analysis]]));

/** For a result that was asked for. It is given back as it would come from the store, so that both read alike. */
async function keep(store: FleetStore, subject: string, analysis: StampedAnalysis): Promise<StampedAnalysis> {
  // A store that is full or busy must not cost the answer.
  if (analysis.stamp) await save(store, subject, analysis).catch(() => undefined);
  return JSON.parse(JSON.stringify(analysis)) as StampedAnalysis;
}

/** Makes the aggregator run an analysis by itself, and store the latest result for the API. */
export function scheduledAnalysis<Name extends string>(job: ScheduledAnalysisJob<Name>): ServedAnalysisJob<Name> {
  const { name, everyMs, priority = "methods", analyse, analyseOnSchedule = analyse, readsLedger } = job;
  const orLog = name === "availability";

  async function answerRange(
    context: StepContext,
    ids: string[] | undefined,
    range: TimeRange,
  ): Promise<StoredAnalysis> {
    const { store } = context;
    const all = await selectTurbines(store, [], { orLog });
    const turbines = all.filter(({ id }) => ids?.includes(id) ?? true);
    const fleet = await fleetSnapshotOf(store);
    // Live data counts in whole rows. Otherwise each record would make the next page of a result a new run.
    const stamp = buildSignatureOf([idsOf(turbines), range, fleet.inputs(ROW_MS), fleet.recategorisations]);
    const subject = `${name}, as last served for a range`;
    const stored = await load(store, subject);
    if (stored?.stamp === stamp) return stored;
    const covered = await coveredBy(store, job, { turbines, range, choices: {} });
    const result = await analyse(context, turbines, range, {});
    return keep(store, subject, { stamp, computedAt: formatTime(store.clock.nowMs()), result, covered });
  }

  // The whole analysis is one step, so that none of its data passes through the thread that ingests.
  async function refresh(context: StepContext): Promise<void> {
    const { store } = context;
    // This also indexes whatever waits.
    const turbines = await selectTurbines(store, [], { orLog });
    const question = { turbines, range: ALL_TIME, choices: {} };
    const dataMark = await dataMarkOf(store);
    const covered = await coveredBy(store, job, question);
    const analysis = await analyseAndStamp(context, analyseOnSchedule, question, await stampOf(store, question));
    await save(store, name, { ...analysis, dataMark, covered });
  }

  return {
    ...job,
    answerRange,
    steps: [...job.steps, answerRange, refresh],
    runsForFleet: async (fleet, store) => [
      {
        name: `analyse ${name}`,
        priority,
        inputs: [fleet.inputs(everyMs), readsLedger ? fleet.recategorisations : null],
        detail: { signature: fleet.exactInputs, maxAgeMs: everyMs + AGE_MARGIN_MS },
        // A correction withdraws results, and an earlier version that shares the store overwrites them.
        isLost: !(await store.results.isStamped(RESULT_KEY, name)),
        execute: (workers) => workers.run(refresh),
      },
    ],
  };
}

export async function storedAnalysis(
  store: FleetStore,
  name: string,
): Promise<(StoredAnalysis & { hasNewerData: boolean }) | undefined> {
  const stored = await load(store, name);
  if (!stored) return undefined;
  const { computedAt, result, covered, dataMark } = stored;
  const hasNewerData = dataMark !== undefined && dataMark !== (await dataMarkOf(store));
  return { computedAt, result, covered, hasNewerData };
}

/**
 * The aggregator's result or the last one asked for, if it answers this very question from the store as it is now. Otherwise a new
 * one, which is stored for the next time.
 */
export async function answerQuestion(
  context: JobContext,
  { name, analyse }: AnalysisJob<string>,
  question: Question,
  { mayReuse }: { mayReuse: boolean },
): Promise<StoredAnalysis & { isReused: boolean }> {
  const { store } = context;
  const askedSubject = `${name}, as last asked`;
  const stamp = await stampOf(store, question);
  for (const subject of mayReuse ? [name, askedSubject] : []) {
    const stored = await load(store, subject);
    if (stored?.stamp === stamp) return { ...stored, isReused: true };
  }
  const fresh = await analyseAndStamp(context, analyse, question, stamp);
  return { ...(await keep(store, askedSubject, fresh)), isReused: false };
}
