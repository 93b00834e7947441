export { isRoutineEntry } from "@gustline/alerts";
export { capitalised } from "@gustline/indicators";
export { ANALYSIS_VIEWS } from "./analysis-views.ts";
export type { Chart } from "./chart.ts";
export { documentBlocks, METHODS_TITLE, namesText, sentences } from "./finding.ts";
export * from "./explorer/exploration.ts";
export { alertTitle, growthText, isOfStore, kindOf, KINDS, summaryText } from "./fleet/alert-kinds.ts";
export {
  byAttention,
  byName,
  type Concern,
  concernsOf,
  hasFinishedReplay,
  isPressing,
  type TurbineSummary,
} from "./fleet/attention.ts";
export * from "./fleet/overview.ts";
export * from "./fleet/pages.ts";
export * from "./fleet/turbine-facts.ts";
export { backtestView } from "./health/backtest.ts";
export { healthEvidence } from "./health/health.ts";
export { alertTimeline, fitsTable, indicatorsView } from "./indicators/indicators.ts";
export { powerCurveView, regimeView } from "./indicators/power-charts.ts";
export type { ScoreView } from "./indicators/score-view.ts";
export * from "./indicators/scored-rows.ts";
export * from "./palette.ts";
export { upliftView } from "./performance/uplift.ts";
export * from "./questions.ts";
export { monthTitle, reportBlocks, type ReportPart, reportParts, reportTitle } from "./report/report-view.ts";
export * from "./signal-chart/chart-option.ts";
export * from "./signal-chart/chart-reading.ts";
export * from "./signal-chart/trace.ts";
export { isSteady } from "./signal-chart/trace-shapes.ts";
export { labelRoomPx } from "./signal-chart/value-scale.ts";
export * from "./text/amounts.ts";
export * from "./text/jobs.ts";
export * from "./text/labels.ts";
export * from "./text/times.ts";
export { withTooltip } from "./tooltip.ts";
export type * from "./view.ts";
