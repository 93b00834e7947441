export { type DueNotification, isOpenAlert, type StoredAlert } from "./alerts/alert-store.ts";
export { describeAlert, describeAlertFacts } from "./alerts/describe-alert.ts";
export type { NewChange, StoredChange, TurbineConfiguration } from "./configurations/configuration-store.ts";
export type { Correction, CorrectionPlan, CorrectionPreview } from "./corrections/correction-store.ts";
export { shellQuoted } from "./corrections/notices.ts";
export { checkStore, type Damage } from "./damage/check.ts";
export { isDamage } from "./damage/damage-error.ts";
export { readGaps } from "./coverage/read-gaps.ts";
export { copyStore } from "./database/backup.ts";
export { hasStore, storeLabel, tlsWarning, usesPostgres } from "./database/location.ts";
export { attachStore, moveStore } from "./database/move.ts";
export { describeEvent, EVENT_KINDS, type EventFilter, type LoggedEvent, readEvents } from "./events/events.ts";
export { describeRecategorisation, STOP_CATEGORIES } from "./events/recategorisation-store.ts";
export { type FleetStore, openStore } from "./fleet-store.ts";
export type { ImportedSignal } from "./history/history-tables.ts";
export { SAMPLE_WINDOW_MS } from "./history/imported-samples.ts";
export { PACKED, PACKED_WIDTH } from "./history/packed-windows.ts";
export type { ImportChanges, StagedImport } from "./history/staged-import.ts";
export { type ReceivedRecord, parseRecord } from "./ingest/records.ts";
export type { Assignment, StoredBundle } from "./models/model-store.ts";
export { readScoredRows, readScores } from "./models/scores.ts";
export type { WaitingAlarm } from "./notifications/waiting-alarms.ts";
export type { LostData } from "./repair/lost-data.ts";
export { type Repair, repairStore } from "./repair/repair.ts";
export type { StoredCommand } from "./requests/commands-table.ts";
export { describeRequest, requestContract, requestRecall } from "./requests/requests.ts";
export type { ChangeMarks } from "./results/change-marks.ts";
export type { JobChange, JobOffer, QueuedJob } from "./results/job-queue.ts";
export { closeRange, misdatedText } from "./turbines/dating.ts";
export type { TurbineLink } from "./turbines/links.ts";
export type { ReceivedReport } from "./turbines/reports.ts";
export type { StoredSignal } from "./turbines/signals-table.ts";
export type { LatestValue } from "./turbines/summaries.ts";
export type { StoredTurbine } from "./turbines/turbines-table.ts";
export { readChart } from "./windows/chart.ts";
export type { ChartGap } from "./windows/chart-gaps.ts";
export {
  countersIn,
  eventsTable,
  gapsTable,
  increasesTable,
  readIncreases,
  samplesTable,
  statisticsTable,
} from "./windows/exports.ts";
export { CLASSIC_BYTES_PER_DAY, summariseLoss } from "./windows/loss-summary.ts";
export { readRowColumns, readRows } from "./windows/rows.ts";
export { readSampleRows, readSlots } from "./windows/samples.ts";
export {
  commonLengthMs,
  coveredRange,
  findSignals,
  importedLengthsMs,
  NotFoundError,
  type SignalSelection,
  splitRange,
} from "./windows/selection.ts";
export { fromWindowStart, readStatistics } from "./windows/statistics.ts";
export { timeSlicer } from "./yield-to-event-loop.ts";
