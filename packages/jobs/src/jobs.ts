import type { Analysis, AnalysisJob, ServedAnalysisJob } from "./analysis-job.ts";
import { backtestJob } from "./backtest/backtest-job.ts";
import { correlationsJob } from "./correlations/correlations-job.ts";
import { explorerJob } from "./explorer/explorer-job.ts";
import { healthAlertsJob, healthJob } from "./health/health-job.ts";
import { indexingJob } from "./indexing/indexing-job.ts";
import { indicatorsJob } from "./indicators/indicators-job.ts";
import type { Job } from "./job.ts";
import { prototypesJob } from "./prototypes/prototypes-job.ts";
import { reportJob } from "./report/report-job.ts";
import { STUDY_JOBS } from "./studies/study-jobs.ts";
import { upliftJob } from "./studies/uplift-job.ts";
import { trainingJob } from "./training/training-job.ts";
import { stopsJob } from "./trips/stops-job.ts";

/** A new job is a folder, and a line here. Runs of one priority are queued in this order. */
export const JOBS = [
  healthAlertsJob,
  healthJob,
  correlationsJob,
  ...STUDY_JOBS,
  upliftJob,
  trainingJob,
  prototypesJob,
  indicatorsJob,
  backtestJob,
  reportJob,
  stopsJob,
  explorerJob,
  indexingJob,
] as const satisfies readonly Job[];

type ListedJob = (typeof JOBS)[number];

/** The analyses that `gustline analyze` offers. */
export type AnalysisMethod = Extract<ListedJob, { analyse: unknown }>["name"];

export function analysisJobNamed(name: AnalysisMethod): AnalysisJob<string> {
  return JOBS.filter((one) => "analyse" in one).filter((one) => one.name === name)[0];
}

export function analysisNamed(name: AnalysisMethod, choices: object = {}): Analysis {
  return (context, turbines, range) => analysisJobNamed(name).analyse(context, turbines, range, choices);
}

/** The analyses that the aggregator keeps up to date and serves. */
export type AnalysisName = Extract<ListedJob, { everyMs: number }>["name"];

export const SCHEDULED_ANALYSES = Object.fromEntries(
  JOBS.filter((job) => "everyMs" in job).map((job): [string, Job] => [job.name, job]),
) as Record<AnalysisName, ServedAnalysisJob<string>>;

/** Every thread has this same list, so a step's index names it between threads. */
export const STEPS = JOBS.flatMap((job: Job) => job.steps);

/** The index of the step that the aggregator runs for a job of the whole fleet. It is the job's last. */
export function scheduledStepIndex(name: string): number {
  const step = JOBS.find((job) => job.name === name)?.steps.at(-1);
  if (!step) throw new Error(`There is no job "${name}".`);
  return STEPS.indexOf(step);
}
