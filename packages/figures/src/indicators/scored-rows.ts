// Charts of a turbine's scores.
import { isModelEvidence, isTemperatureEvidence } from "@gustline/alerts";
import {
  capitalised,
  PERSISTENCE,
  POWER_CLASSES,
  type PowerClass,
  REGIME_CLASSES,
  residualScore,
  siblingScore,
  ROW_MS,
  sensorLabel,
} from "@gustline/indicators";
import type { ApiEpisode, ApiModels, ApiScoredRows } from "@gustline/protocol/api";
import { DAY_MS, HOUR_MS, meanOf, rounded, sumOf, type TimeRange } from "@gustline/signals";
import {
  type Chart,
  FROM_LOWEST,
  GREY,
  GRID,
  HALF_WIDTH,
  LINE_COLOURS,
  timeChart,
  type TimeChart,
  valueAxis,
} from "../chart.ts";
import { amountText, counted, countText, dayText, scoreTitle, withUnit } from "../text/labels.ts";
import { type AlertLimit, limitsOf } from "./limits.ts";

type NullableValues = (number | null)[];

/** What to ask the API for, and how to draw its answer. */
export interface ScoreView {
  scores: string[];
  signals: string[];
  range: TimeRange;
  /** False where means over several rows would mean nothing. */
  mayAverage: boolean;
  draw(rows: ApiScoredRows): Chart[];
}

interface FlagStyle {
  name: string;
  symbol: string;
  colour: string;
}

const FLAGS: Partial<Record<PowerClass, FlagStyle>> = {
  below_curve: { name: "under 82% of the curve", symbol: "triangle", colour: LINE_COLOURS[1] },
  below_cube: { name: "under 20% of the usual in such weather", symbol: "diamond", colour: LINE_COLOURS[3] },
  standstill: { name: "standstill", symbol: "rect", colour: LINE_COLOURS[4] },
  curtailed: { name: "curtailed", symbol: "emptyCircle", colour: LINE_COLOURS[2] },
};

const scoreOf = (rows: ApiScoredRows, name: string): NullableValues =>
  Object.hasOwn(rows.scores, name) ? rows.scores[name] : [];
/** Sensors may be numbered from one. */
function signalOf({ signals }: ApiScoredRows, name: string): NullableValues {
  const stored = [name, `${name}_1`].find((one) => Object.hasOwn(signals, one));
  return stored === undefined ? [] : signals[stored];
}
const numbers = (values: NullableValues): number[] => values.filter((value) => value !== null);
const timesOf = ({ times, stepSeconds }: ApiScoredRows): Pick<TimeChart, "timesMs" | "stepMs"> => ({
  timesMs: times.map((time) => Date.parse(time)),
  stepMs: 1000 * stepSeconds,
});
const stepText = ({ stepSeconds }: ApiScoredRows): string =>
  stepSeconds === 600 ? "ten-minute" : stepSeconds === 86_400 ? "daily" : `${stepSeconds / 3600}-hour`;

function flagged<T>(rows: ApiScoredRows, pointAt: (row: number) => T): (FlagStyle & { points: (T | null)[] })[] {
  const classes = scoreOf(rows, "power_class");
  return Object.entries(FLAGS)
    .map(([powerClass, style]) => ({
      ...style,
      points: classes.map((value, row) => (POWER_CLASSES[value ?? 0] === powerClass ? pointAt(row) : null)),
    }))
    .filter(({ points }) => points.some((point) => point !== null));
}

/** In the order of `REGIME_CLASSES`. */
const REGIME_NAMES = ["not scored", "unclear", "low power", "normal"];

/** The 48 hours up to this time. */
export function regimeView(toMs: number): ScoreView {
  const firstMs = Math.ceil(toMs / ROW_MS) * ROW_MS - 2 * DAY_MS;
  const range = { fromMs: Math.max(0, firstMs - PERSISTENCE.spanMs), toMs };
  const draw = (rows: ApiScoredRows): Chart[] => {
    const classes = new Map(rows.times.map((time, i) => [Date.parse(time), scoreOf(rows, "regime_class")[i] ?? 0]));
    const timesMs = Array.from({ length: (2 * DAY_MS) / ROW_MS }, (_, i) => firstMs + i * ROW_MS);
    const recent = (timeMs: number): number[] =>
      Array.from({ length: PERSISTENCE.spanMs / ROW_MS }, (_, back) => classes.get(timeMs - back * ROW_MS) ?? 0);
    const colours = [GREY, LINE_COLOURS[4], LINE_COLOURS[1], LINE_COLOURS[0]];
    const series = REGIME_NAMES.map((name, k) => ({
      name,
      colour: colours[k],
      values: timesMs.map((timeMs) => recent(timeMs).filter((one) => one === k).length),
    }));
    const criticalMs =
      ROW_MS * series[REGIME_CLASSES.indexOf("critical")].values.filter((count) => count >= PERSISTENCE.rows).length;
    const scoredMs = ROW_MS * timesMs.filter((timeMs) => classes.get(timeMs)).length;
    const found = criticalMs > 0 ? `${rounded(criticalMs / HOUR_MS, 1)} h were` : "none was";
    const reading =
      scoredMs === 0
        ? "Nothing was scored in these 48 hours."
        : `Of the ${rounded(scoredMs / HOUR_MS, 1)} h that were scored, ${found} in a critical period: two hours in three with less power than is usual for the operating regime (its wind, speed and pitch). A calm can do that, so it raises no alert.`;
    const marks = [{ name: "critical period", yAxis: PERSISTENCE.rows }];
    return [
      timeChart({
        title: "Operating regimes, 48 hours",
        reading,
        unit: "Ten-minute periods of the last 18",
        timesMs,
        stepMs: ROW_MS,
        series,
        marks,
        width: HALF_WIDTH,
        height: 340,
        yAxis: { min: 0, max: 18, interval: 3 },
      }),
    ];
  };
  return { scores: ["regime_class"], signals: [], range, mayAverage: false, draw };
}

const POWER_CURVE_MS = 31 * DAY_MS;

/** The curves that these scores were judged by, oldest first. */
function usualCurves({ bundles, times, models = {} }: ApiScoredRows): { lines: object[]; note: string } {
  const ids = [...new Set(bundles.filter((id) => id !== null))];
  const known = ids.filter((id) => Object.hasOwn(models, id));
  const lines = known.map((id, n) => ({
    type: "line",
    name: ids.length > 1 ? `usual from ${dayText(times[bundles.indexOf(id)])}` : "usual",
    color: LINE_COLOURS[0],
    lineStyle: { type: n === known.length - 1 ? "solid" : "dashed" },
    symbol: "none",
    z: 3,
    data: models[id].powerCurve,
  }));
  const lost = known.length < ids.length ? " A curve that some were judged by is no longer stored." : "";
  return { lines, note: `${known.length > 0 ? " The usual curve is for air at 15 °C." : ""}${lost}` };
}

function pointText({ seriesName, value }: { seriesName: string; value: NullableValues }): string {
  return `${capitalised(seriesName)}: ${amountText(value[1])} kW at ${amountText(value[0])} m/s`;
}

export function powerCurveView({ fromMs, toMs }: TimeRange): ScoreView {
  const draw = (rows: ApiScoredRows): Chart[] => {
    const pointAt = (row: number): NullableValues => [
      signalOf(rows, "wind_speed")[row],
      signalOf(rows, "active_power")[row],
    ];
    const others = scoreOf(rows, "power_class").flatMap((value, row) =>
      value !== null && !FLAGS[POWER_CLASSES[value]] ? [pointAt(row)] : [],
    );
    const flags = flagged(rows, pointAt).map(({ name, symbol, colour, points }) => ({
      type: "scatter",
      name,
      symbol,
      color: colour,
      symbolSize: 6,
      data: points.filter(Boolean),
    }));
    const count = sumOf(flags.map(({ data }) => data.length));
    const lostKwh = sumOf(numbers(scoreOf(rows, "lost_energy")));
    const curves = usualCurves(rows);
    const series = [
      {
        type: "scatter",
        name: "not flagged",
        color: GREY,
        symbolSize: 3,
        large: true,
        largeThreshold: 300,
        data: others,
      },
      ...curves.lines,
      ...flags,
    ];
    const option = {
      grid: { ...GRID, top: 56 },
      legend: { top: 0 },
      tooltip: { formatter: pointText },
      xAxis: valueAxis("Wind speed (m/s)", false, { min: 0 }),
      yAxis: valueAxis("Power (kW)", true, FROM_LOWEST),
      series,
    };
    const when = toMs - fromMs > POWER_CURVE_MS ? "in the range's last 31 days" : "in this range";
    const reading =
      count + others.length === 0
        ? `Nothing was scored ${when}.`
        : `${countText(count)} of ${counted(count + others.length, "ten-minute period")} ${when} are flagged, and cost ${countText(rounded(lostKwh))} kWh.${curves.note}`;
    return [{ title: "Power curve", reading, width: HALF_WIDTH, height: 340, option }];
  };
  return {
    scores: ["power_class", "lost_energy"],
    signals: ["wind_speed", "active_power"],
    range: { fromMs: Math.max(fromMs, toMs - POWER_CURVE_MS), toMs },
    mayAverage: false,
    draw,
  };
}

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
