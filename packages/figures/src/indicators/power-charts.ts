// Charts of how a turbine's power was judged: on its curve, and by operating regime.
import { PERSISTENCE, POWER_CLASSES, type PowerClass, REGIME_CLASSES, ROW_MS } from "@gustline/indicators";
import type { ApiScoredRows } from "@gustline/protocol/api";
import { DAY_MS, HOUR_MS, rounded, sumOf, type TimeRange } from "@gustline/signals";
import { type Chart, FROM_LOWEST, GREY, GRID, HALF_WIDTH, LINE_COLOURS, timeChart, valueAxis } from "../chart.ts";
import { counted, countText, dayText } from "../text/labels.ts";
import { type NullableValues, numbers, scoreOf, type ScoreView, signalOf } from "./score-view.ts";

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

export function flagged<T>(rows: ApiScoredRows, pointAt: (row: number) => T): (FlagStyle & { points: (T | null)[] })[] {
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
      tooltip: {},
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
