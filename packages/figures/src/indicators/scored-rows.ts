// Charts of a turbine's scores, and of the evidence behind its alerts.
import { isModelEvidence, isTemperatureEvidence } from "@gustline/alerts";
import { capitalised, residualScore, siblingScore, sensorLabel } from "@gustline/indicators";
import type { ApiEpisode, ApiModels, ApiScoredRows } from "@gustline/protocol/api";
import { HOUR_MS, meanOf, rounded, type TimeRange } from "@gustline/signals";
import { type Chart, FROM_LOWEST, GREY, HALF_WIDTH, timeChart, type TimeChart } from "../chart.ts";
import { amountText, scoreTitle, withUnit } from "../text/labels.ts";
import { type AlertLimit, limitsOf } from "./limits.ts";
import { flagged } from "./power-charts.ts";
import { type NullableValues, numbers, scoreOf, type ScoreView, signalOf, timesOf } from "./score-view.ts";

const stepText = ({ stepSeconds }: ApiScoredRows): string =>
  stepSeconds === 600 ? "ten-minute" : stepSeconds === 86_400 ? "daily" : `${stepSeconds / 3600}-hour`;

function temperatureCharts(
  rows: ApiScoredRows,
  signal: string,
  marks: TimeChart["marks"] = [],
  score = residualScore(signal),
  ofAlert?: AlertLimit,
): Chart[] {
  const measured = signalOf(rows, signal);
  const residuals = scoreOf(rows, score);
  const source =
    score === residualScore(signal)
      ? "The turbine's model expects nothing at rest, or at a load that it has not seen."
      : "The expected level follows from the sensors beside it, while the turbine runs.";
  const expected = measured.map((value, i) =>
    value === null || (residuals[i] ?? null) === null ? null : rounded(value - (residuals[i] ?? 0), 1),
  );
  const part = capitalised(sensorLabel(signal));
  const meanC = rounded(meanOf(numbers(residuals)), 1);
  const common = { ...timesOf(rows), width: HALF_WIDTH };
  const series = [
    { name: "measured", values: measured },
    { name: "expected", values: expected },
  ];
  const limits = limitsOf(rows, score, "limit for a day", ofAlert);
  const reading = Number.isNaN(meanC)
    ? "Nothing was scored in this range."
    : `While scored, it averaged ${Math.abs(meanC)} °C ${meanC < 0 ? "below" : "above"} expected. Unusual weather adds to the limit.${limits.note}`;
  return [
    timeChart({
      ...common,
      title: `${part}: measured and expected`,
      reading: `${capitalised(stepText(rows))} means. ${source}`,
      unit: "°C",
      series,
      marks,
    }),
    timeChart({
      ...common,
      title: `${part}: measured less expected`,
      reading,
      unit: "°C",
      series: [{ name: "measured less expected", values: residuals }, ...limits.series],
      marks,
    }),
  ];
}

export function temperatureView(signal: string, range: TimeRange): ScoreView {
  return {
    scores: [residualScore(signal)],
    signals: [signal],
    range,
    mayAverage: true,
    draw: (rows) => temperatureCharts(rows, signal),
  };
}

const SCORE_UNITS: [RegExp, string][] = [
  [/_residual$/, "°C"],
  [/^expected_power$/, "kW"],
  [/^lost_energy$/, "kWh in ten minutes"],
  [/^power_ramp$/, "kW/s"],
  [/_travel$|^pitch_spread$|^yaw_error/, "°"],
  [/_imbalance$/, "%"],
  [/^pitch_error/, "°"],
  [/^yaw_hunting$/, "swings in ten minutes"],
  [/^overspeed$/, "% above rated speed"],
  [/^start_duration$/, "seconds"],
  [/^speed_\dp$/, "rpm"],
  [/^power_\dp$/, "kW"],
  [/^torque_\dp$/, "N·m"],
  [/^(side|nod)_1p$/, "m/s²"],
  [/^(tower|drive_train)_frequency$/, "Hz"],
  [/^generator_anomaly$/, "σ"],
];

function lineOf(
  rows: ApiScoredRows,
  name: string,
  values: NullableValues,
  unit: string,
  marks: TimeChart["marks"] = [],
  ofAlert?: AlertLimit,
): Chart {
  const known = numbers(values).sort((a, b) => a - b);
  const points = name in rows.scores && rows.stepSeconds === 600 ? "values" : "means";
  const reading =
    known.length > 0
      ? `Its ${stepText(rows)} ${points} ${known[0] === known.at(-1) ? "stayed at" : `ranged from ${amountText(known[0])} to`} ${withUnit(known[known.length - 1], unit)}.`
      : "It has no values in this range.";
  const title = scoreTitle(name);
  const limits = name.startsWith("model_") ? limitsOf(rows, name, "limit", ofAlert) : undefined;
  return timeChart({
    ...timesOf(rows),
    title,
    reading: reading + (limits?.note ?? ""),
    unit: unit === "°" ? "degrees" : unit || title,
    series: [{ name: title, values }, ...(limits?.series ?? [])],
    marks,
  });
}

export function scoreView(name: string, range: TimeRange, marks?: TimeChart["marks"], ofAlert?: AlertLimit): ScoreView {
  const unit = SCORE_UNITS.find(([pattern]) => pattern.test(name))?.[1] ?? "";
  return {
    scores: [name],
    signals: [],
    range,
    mayAverage: true,
    draw: (rows) => [lineOf(rows, name, scoreOf(rows, name), unit, marks, ofAlert)],
  };
}

/** What led up to an alert, and what followed. Undefined for one that no signal explains. */
export function evidenceView(
  { evidence, raisedAt, clearedAt }: ApiEpisode,
  unitOf: (signal: string) => string | undefined,
  models: ApiModels | undefined,
): ScoreView | undefined {
  const { indicator, signal, since } = evidence;
  // The health analysis has a baseline and a limit of its own. The turbine's model, if it has one, is a second opinion.
  const isAnalysed = "analysis" in evidence;
  if (typeof since !== "string" || (isAnalysed && !models?.temperatures.some((one) => one.signal === signal)))
    return undefined;
  const sinceMs = Date.parse(since);
  const raisedMs = Date.parse(raisedAt);
  const leadMs = Math.max(6 * HOUR_MS, 3 * (raisedMs - sinceMs));
  const endMs = Math.min(raisedMs + 3 * leadMs, clearedAt ? Date.parse(clearedAt) + leadMs / 2 : Infinity);
  const range = { fromMs: Math.max(0, sinceMs - leadMs), toMs: endMs };
  const marks = [
    { name: "raised", xAxis: raisedMs },
    ...(clearedAt ? [{ name: "cleared", xAxis: Date.parse(clearedAt) }] : []),
  ];
  if (isModelEvidence(evidence))
    return scoreView(`model_${evidence.model}`, range, marks, { bundle: evidence.bundle, value: evidence.limit });
  if ("scoreName" in evidence)
    return scoreView(evidence.scoreName, range, [...marks, { name: "limit when raised", yAxis: evidence.limit }]);
  if (indicator === "full_rate" && signal === "pitch_angle") return scoreView("pitch_spread", range, marks);
  const unit = typeof signal === "string" ? unitOf(signal) : undefined;
  if (typeof signal !== "string" || unit === undefined) return undefined;
  if (isTemperatureEvidence(evidence)) {
    const score = evidence.siblings && !isAnalysed ? siblingScore(signal) : residualScore(signal);
    const ofAlert = isAnalysed ? undefined : { bundle: evidence.bundle, value: evidence.limitC };
    return {
      scores: [score],
      signals: [signal],
      range,
      mayAverage: true,
      draw: (rows) => temperatureCharts(rows, signal, marks, score, ofAlert),
    };
  }
  if (indicator !== "performance") {
    const signals = [...new Set([signal, "active_power"])].filter((name) => unitOf(name) !== undefined);
    return {
      scores: [],
      signals,
      range,
      mayAverage: true,
      draw: (rows) => signals.map((name) => lineOf(rows, name, signalOf(rows, name), unitOf(name) ?? "", marks)),
    };
  }
  const draw = (rows: ApiScoredRows): Chart[] => {
    const power = signalOf(rows, signal);
    const flags = flagged(rows, (row) => power[row]).map(({ points, ...style }) => ({ ...style, values: points }));
    const series = [
      { name: "measured", values: power },
      { name: "usual at that wind", values: scoreOf(rows, "expected_power"), colour: GREY },
      ...flags,
    ];
    return [
      timeChart({
        ...timesOf(rows),
        title: "Power, measured and usual",
        reading: "The marked ten-minute periods are the evidence.",
        unit: "Power (kW)",
        series,
        marks,
        height: 340,
        yAxis: FROM_LOWEST,
      }),
    ];
  };
  return { scores: ["expected_power", "power_class"], signals: [signal], range, mayAverage: false, draw };
}
