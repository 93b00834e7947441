export * from "./backtest/added-faults.ts";
export * from "./backtest/backtest.ts";
export { ASSUMED_COSTS, type Costs } from "./backtest/evaluation.ts";
export * from "./correlations/correlations.ts";
export type { Comparison } from "./correlations/permutation-test.ts";
export type { ResultNumber } from "./study.ts";
export type * from "./declarations.ts";
export * from "./health/farm-forests.ts";
export * from "./health/health.ts";
export { AVERAGED_WEEKS, type FarmWeek } from "./health/published.ts";
export * from "./health/model-counts.ts";
export * from "./health/periods.ts";
export * from "./health/weekly-features.ts";
export * from "./methods.ts";
export * from "./history-table.ts";
export * from "./training/train.ts";
export { ageingAlerts, type AgeingResult, type TurbineAgeing } from "./ageing/ageing.ts";
export type { ConceptBin } from "./ageing/concepts.ts";
export type { CalibrationResult, TurbineCalibration } from "./calibration/calibration.ts";
export { Calibrator, MAX_CANDIDATES, settledRange } from "./calibration/calibrator.ts";
export { CALIBRATION_SIGNALS } from "./calibration/hourly-readings.ts";
export type { AnemometerStep, OtherStep } from "./calibration/findings.ts";
export { calibrationAlerts, keepingStored } from "./calibration/notices.ts";
export * from "./forecast/forecast.ts";
export type { Cluster, ClustersResult } from "./hypercubes/clusters.ts";
export type { Factor } from "./hypercubes/cubes.ts";
export type { Benchmark, HypercubesResult } from "./hypercubes/hypercubes.ts";
export type { ModesResult, TurbineModes } from "./modes/modes.ts";
export type { AnnualEnergy, EnergyDifference, GroupCurves, TurbineCurve } from "./power-curve/power-curve.ts";
export type { CircularBins } from "./power-maps/circular-bins.ts";
export type { PowerMapsResult, TurbineMaps } from "./power-maps/power-maps.ts";
export type { TurbineProduction, Yield } from "./production/production.ts";
export { lostKw, potentialOf } from "./production/potential.ts";
export {
  farmFigures,
  type FarmReport,
  type ReportAlert,
  type ReportStop,
  type ReportTotals,
} from "./report/farm-report.ts";
export * from "./studies.ts";
export type { DatedResponse, Farm, FleetResult, GroupResult, FarmTurbine } from "./study.ts";
export { assessComponent, type ComponentHistory } from "./health/verdict.ts";
export { DERATING_SPAN_MS, deratingsOf } from "./health/derating.ts";
export type { TurbineAvailability } from "./availability/availability.ts";
export type { Availability, Definition, Term } from "./availability/definitions.ts";
export type { Recategorisation } from "./availability/intervals.ts";
export { type CodeRow, codeLookup, readEntries, textPattern } from "./availability/log-entries.ts";
export { type Cause, type LossCause, type Stop, type Totals } from "./availability/totals.ts";
export { firstOut, type FirstOut, TRIP_SPAN } from "./trips/first-out.ts";
export { SAME_STOP_MS, type SampledSignal, stopsIn } from "./trips/shutdown.ts";
export { studyUplift, type TurbineUplift, type UpliftChoices } from "./uplift/uplift.ts";
export { staticYawAlerts, staticYawOf } from "./static-yaw/static-yaw.ts";
export { airOf } from "./air-density.ts";
export { nearestCurve, warrantedCurveOf } from "./power-curve/warranted.ts";
export * from "./explorer/step-means.ts";
export * from "./explorer/thinning.ts";
export * from "./explorer/welch.ts";
export { STANDARD_DENSITY_KG_M3 } from "./declarations.ts";
