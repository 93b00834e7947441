import type { Finding, Severity } from "@gustline/alerts";
import { formatTime, groupBy, medianOf, rounded, WEEK_MS } from "@gustline/signals";
import { capitalised, spanText } from "../alert-text.ts";
import { baseSignalName, type Component, componentOf, NEEDS_TEMPERATURE, sensorLabel } from "../components.ts";
import {
  cannotRunReason,
  endOf,
  type Indicator,
  type IndicatorContext,
  meanIn,
  type Row,
  untrainedReason,
} from "../indicator.ts";
import type { TemperatureModel } from "../manifest.ts";
import { debounce, emptyPersistence, type PersistenceState } from "../persistence.ts";
import {
  addResidual,
  type DailyResiduals,
  emptyDailyResiduals,
  hasCooled,
  lastingExcess,
  type Residual,
} from "./daily-residuals.ts";
import type { LaggedSignals } from "./features.ts";
import { residualScore, type RowResiduals, scoreResiduals, siblingScore } from "./residuals.ts";

/** A lasting excess is a warning from this size or this rise within its days, and critical from this size and twice its limit. */
const WARM = { warningC: 5, warningRiseC: 1, criticalC: 12 };
/** A bearing runs hot for some hours after it is greased. So hot rows are a warning only if they go on, or are far beyond the limit. */
const HOT = { warning: { rows: 30, limits: 1.3 }, critical: { rows: 72, limits: 2 } };
/** A reading that has not moved for longer than this many rows may be stuck, and is no evidence of heat. */
const MAX_STILL_ROWS = 8;

/** One temperature against one thing that it should agree with. */
interface Comparison {
  signal: string;
  score: string;
  warmC: number;
  hotC: number;
  /** Undefined for the network. */
  siblings?: string[];
}

/** It is stored as JSON, so its field names stay. The first release saved only `pasts` of these. */
interface TemperaturesState {
  pasts: LaggedSignals;
  /** By score. */
  daily?: Partial<Record<string, DailyResiduals>>;
  hours?: Partial<Record<Component, { hot: PersistenceState<Residual & { score: string }>; rows: number }>>;
  still?: Partial<Record<string, { valueC: number; rows: number }>>;
}

function comparisonsOf({ outputs, siblings = [] }: TemperatureModel): Comparison[] {
  return [
    ...outputs.map(({ signal, warmC, hotC }) => ({ signal, warmC, hotC, score: residualScore(signal) })),
    ...siblings.map(({ pairs, ...own }) => ({
      ...own,
      score: siblingScore(own.signal),
      siblings: pairs.map(({ signal }) => signal),
    })),
  ];
}

function finding(
  { signal, siblings }: Comparison,
  severity: Severity,
  { excessC, limitC, sinceMs }: Record<"excessC" | "limitC" | "sinceMs", number>,
  row: Row,
): Finding {
  const others = siblings?.every((other) => baseSignalName(other) === baseSignalName(signal))
    ? siblings.length > 1
      ? "the other sensors of its kind"
      : "its sibling"
    : "the other parts";
  const reference = siblings ? `its usual level beside ${others}` : "expected";
  const evidence = { signal, since: formatTime(sinceMs), excessC: rounded(excessC, 1), limitC: rounded(limitC, 1) };
  return {
    kind: "health",
    component: componentOf(signal),
    severity,
    summary: `${capitalised(sensorLabel(signal))} ${evidence.excessC} °C above ${reference} for ${spanText(endOf(row) - sinceMs)}.`,
    evidence: siblings ? { ...evidence, comparedWith: "siblings", siblings } : evidence,
  };
}

/** The largest excess of those that have lasted for days, if any. */
function warmFinding(row: Row, all: readonly (Comparison & { daily: DailyResiduals })[]): Finding | undefined {
  const worst = all
    .flatMap((comparison) => {
      const excess = lastingExcess(comparison.daily, comparison.warmC);
      return excess ? { comparison, ...excess, limitC: comparison.warmC + excess.allowanceC } : [];
    })
    .sort((a, b) => b.excessC - b.allowanceC - (a.excessC - a.allowanceC))
    .at(0);
  if (!worst) return undefined;
  const sizeC = worst.excessC - worst.allowanceC;
  const isCritical = sizeC >= Math.max(WARM.criticalC, 2 * worst.comparison.warmC);
  const isWarning = sizeC >= WARM.warningC || worst.riseC >= WARM.warningRiseC;
  return finding(worst.comparison, isCritical ? "critical" : isWarning ? "warning" : "info", worst, row);
}

/** A finding if 12 of the last 18 rows were hot. */
function hotFinding(
  row: Row,
  residuals: RowResiduals,
  comparisons: readonly Comparison[],
  state: NonNullable<NonNullable<TemperaturesState["hours"]>[Component]>,
): Finding | undefined {
  const limitsOf = ({ score, hotC }: Comparison): number => {
    const residual = residuals.get(score);
    return residual ? (residual.excessC - residual.allowanceC) / hotC : -Infinity;
  };
  const worst = comparisons.reduce((a, b) => (limitsOf(b) > limitsOf(a) ? b : a));
  const residual = residuals.get(worst.score);
  const flagged = residual && limitsOf(worst) > 1 ? { ...residual, score: worst.score } : undefined;
  if (flagged) state.rows = row.startMs - state.hot.lastMs > WEEK_MS ? 1 : state.rows + 1;
  if (debounce(state.hot, row.startMs, flagged) !== "raise") return undefined;
  const { recent } = state.hot;
  const own = recent.filter(({ score }) => score === worst.score);
  const excessC = medianOf(own.map((one) => one.excessC));
  const limitC = worst.hotC + medianOf(own.map(({ allowanceC }) => allowanceC));
  const reaches = ({ rows, limits }: typeof HOT.warning): boolean => state.rows >= rows || excessC >= limits * limitC;
  const severity = reaches(HOT.critical) ? "critical" : reaches(HOT.warning) ? "warning" : "info";
  return finding(worst, severity, { excessC, limitC, sinceMs: recent[0].startMs }, row);
}

/** Warm days and hot hours are one alert for the component. It clears once it has had neither for days. */
function checkComponent(
  rows: readonly Row[],
  residuals: readonly RowResiduals[],
  component: Component,
  comparisons: readonly Comparison[],
  { state, alerts }: IndicatorContext<TemperaturesState>,
): void {
  const dailies = (state.daily ??= {});
  const all = comparisons.map((comparison) => ({
    ...comparison,
    daily: (dailies[comparison.score] ??= emptyDailyResiduals()),
  }));
  state.hours ??= {};
  const hours = (state.hours[component] ??= { hot: emptyPersistence(), rows: 0 });
  for (const [i, row] of rows.entries()) {
    const hot = hotFinding(row, residuals[i], comparisons, hours);
    if (hot) alerts.report(component, endOf(row), hot);
    const dayEnds = all.map(({ daily, score }) => addResidual(daily, row.startMs, residuals[i].get(score)));
    if (!dayEnds.includes(true)) continue;
    const warm = warmFinding(row, all);
    const cooled = all.map(({ daily, warmC }) => hasCooled(daily, warmC));
    if (warm) alerts.report(component, endOf(row), warm);
    else if (cooled.includes(true) && !cooled.includes(false) && row.startMs - hours.hot.lastMs > WEEK_MS)
      alerts.clear(component, endOf(row));
  }
}

function dropStillReadings(
  rows: readonly Row[],
  residuals: readonly RowResiduals[],
  signal: string,
  state: TemperaturesState,
): void {
  state.still ??= {};
  const still = (state.still[signal] ??= { valueC: 0, rows: 0 });
  for (const [i, row] of rows.entries()) {
    const valueC = meanIn(row, signal);
    if (Number.isNaN(valueC)) continue;
    still.rows = valueC === still.valueC ? still.rows + 1 : 1;
    still.valueC = valueC;
    if (still.rows <= MAX_STILL_ROWS) continue;
    residuals[i].delete(residualScore(signal));
    residuals[i].delete(siblingScore(signal));
  }
}

/** Each component's temperatures, against what its load and the weather should give, and against their siblings. */
export const temperatures: Indicator<TemperaturesState> = {
  name: "temperatures",
  skipReason: (turbine) =>
    [...turbine.signals.keys()].some(componentOf)
      ? (untrainedReason(turbine, "temperatures", ({ drivers }) => drivers) ?? cannotRunReason(turbine))
      : NEEDS_TEMPERATURE,
  initialState: () => ({ pasts: {} }),
  async judge(rows, context) {
    const { models, state, alerts } = context;
    const model = models?.manifest.temperatures;
    if (!model) return;
    const residuals = await scoreResiduals(rows, models, model, state.pasts);
    const comparisons = comparisonsOf(model).filter(({ signal }) => context.signals.has(signal));
    for (const signal of new Set(comparisons.map((one) => one.signal)))
      dropStillReadings(rows, residuals, signal, state);
    const byComponent = groupBy(comparisons, ({ signal }) => componentOf(signal) ?? undefined);
    alerts.clearAllExcept([...byComponent.keys()], rows[0].startMs);
    for (const [component, own] of byComponent) checkComponent(rows, residuals, component, own, context);
  },
};
