export { answerQuestion, type StoredAnalysis, storedAnalysis } from "./analysis-job.ts";
export { runBacktest } from "./backtest/backtest-job.ts";
export { explore } from "./explorer/explorer-job.ts";
export { findFarm, listFarms, type StoredFarm } from "./farms.ts";
export { selectTurbines, type TrainingScope } from "./groups.ts";
export { indexBacklog } from "./indexing/indexing-job.ts";
export { farmMedian, outlastedFarm, storedMeanScore } from "./indicators/farm-median.ts";
export { readScoredTime } from "./indicators/scored-time.ts";
export { TRAINING_DAYS } from "./training/schedule.ts";
export { inlineContext, type JobPace, type JobContext, type StepRunner } from "./job.ts";
export {
  analysisJobNamed,
  type AnalysisName,
  analysisNamed,
  type AnalysisMethod,
  SCHEDULED_ANALYSES,
  scheduledStepIndex,
} from "./jobs.ts";
export { describeJobs } from "./job-status.ts";
export { assignPrototype } from "./prototypes/prototypes-job.ts";
export { makeReport, REPORT_FORMATS, reportFile, type ReportRequest } from "./report/report-job.ts";
export { BEAT_MS, JobScheduler, POLL_MS } from "./scheduler.ts";
export { forecastPower, studyAnalysis } from "./studies/study-jobs.ts";
export { currentAssignment, describeModels, describeScoringModels, rollBack } from "./training/bundles.ts";
export { addOwnModel, removeOwnModel } from "./training/own-models.ts";
export { resumeTraining, trainFleet, trainOnRequest } from "./training/training-job.ts";
export { pageOfStops } from "./trips/stops-job.ts";
export { tripRecord } from "./trips/trip-record.ts";
export {
  declaredCurtailment,
  failuresOf,
  knownSignals,
  openTurbine,
  readTable,
  type TurbineHistory,
} from "./turbine-history.ts";
export { WorkerPool } from "./worker-pool.ts";
