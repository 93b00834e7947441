import type { TimeRange } from "@gustline/signals";
import type { EChartsCoreOption } from "echarts/core";
import { zoneName } from "./text/times.ts";

/** After Okabe and Ito, so that they stay apart for colour-blind readers. The first two are lighter, to suit a dark page too. */
export const LINE_COLOURS = ["#2484cc", "#e2680c", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
/** From little to much. Lightness alone carries the order. */
export const SCALE_COLOURS = ["#e3edf5", "#b3d0e6", "#79add2", "#3f82b8", "#1b548c", "#0a2647"];
export const INK = "#1c2530";
/** For context, on a light or a dark page. */
export const GREY = "#8793a1";

export const HALF_WIDTH = 570;
export const FULL_WIDTH = 1180;

export interface Chart {
  title: string;
  /** One sentence on what it shows. */
  reading: string;
  width: number;
  height: number;
  option: EChartsCoreOption;
  /** The data behind a point, so that the dashboard can link to it. */
  sourceOf?: (point: number[]) => { turbine: string; signal: string; range: TimeRange } | undefined;
  /** The lines of a point's tooltip, where its series' name and the axes do not say enough. */
  describe?: (point: number[], of: { name: string; seriesIndex: number }) => string[];
  /** True when its bars' data has a `cause` of downtime, so that the dashboard can lead to its stops. */
  namesCauses?: boolean;
}

export function axisTitle(name: string, nameGap = 28): object {
  return { name, nameGap, nameLocation: "middle" };
}

/** An axis of names, from the top down. */
export function nameAxis(names: readonly string[]): object {
  return {
    type: "category",
    data: names,
    inverse: true,
    axisTick: { show: false },
    axisLabel: { interval: 0, width: 220, overflow: "truncate" },
  };
}

export const GRID = { top: 40, right: 32, bottom: 48, left: 64 };
export const SYMBOLS = ["circle", "triangle", "rect", "diamond", "emptyCircle", "emptyRect"];
const DASHES = ["solid", "dashed", "dotted"];

export const valueAxis = (name: string, isUpright = true, more: object = {}): object => ({
  type: "value",
  scale: true,
  ...axisTitle(name, isUpright ? 46 : 28),
  ...more,
});
/** An idle turbine draws a few kW, which must not take the axis down to the next round number. */
export const FROM_LOWEST = { min: "dataMin", axisLabel: { showMinLabel: false } };
/** Crowded labels are dropped, so each must make sense without its neighbours. */
const TIME_LABELS = {
  year: "{yyyy}",
  month: "{MMM} {yyyy}",
  day: "{d} {MMM} {yyyy}",
  hour: "{d} {MMM} {HH}:{mm}",
  minute: "{d} {MMM} {HH}:{mm}",
};
export const timeAxis = (more: object = {}): object => ({
  type: "time",
  axisLine: { onZero: false },
  axisLabel: { hideOverlap: true, formatter: TIME_LABELS, textMargin: [0, 16] },
  ...axisTitle(`Time (${zoneName()})`),
  ...more,
});

/** The nth of several lines, which differ in dash as well as in colour. */
export const lineStyleOf = (n: number): object => ({
  color: LINE_COLOURS[n % LINE_COLOURS.length],
  lineStyle: { width: 1.5, type: DASHES[(n + Math.floor(n / LINE_COLOURS.length)) % DASHES.length] },
});

/** Labelled reference lines, such as a limit, as a series of their own. */
export function referenceLines(marks: readonly { name: string; xAxis?: number | string; yAxis?: number }[]): object {
  const label = { formatter: "{b}", color: "inherit" };
  // Clear of the data, which is usually at its highest where an alert is raised.
  const data = marks.map((mark) => ({
    ...mark,
    label: { position: "yAxis" in mark ? "insideStartTop" : "end", distance: 2 },
  }));
  return {
    type: "line",
    data: [],
    // By default, a line's place is rounded to two decimals.
    markLine: { precision: 10, symbol: "none", silent: true, lineStyle: { color: GREY, type: "dashed" }, label, data },
  };
}

interface TimeSeries {
  name: string;
  values: readonly (number | null)[];
  /** Marks instead of a line. */
  symbol?: string;
  colour?: string;
}

export interface TimeChart extends Pick<Chart, "title" | "reading"> {
  unit: string;
  timesMs: readonly number[];
  /** Times further apart have a gap between them. */
  stepMs: number;
  series: TimeSeries[];
  marks?: Parameters<typeof referenceLines>[0];
  width?: number;
  height?: number;
  yAxis?: object;
}

export function timeChart({
  title,
  reading,
  unit,
  timesMs,
  stepMs,
  series,
  marks = [],
  width = FULL_WIDTH,
  height = 280,
  yAxis,
}: TimeChart): Chart {
  const drawn = series.map(({ name, values, symbol, colour }, n) => {
    const points = values.flatMap((value, i) =>
      (timesMs[i] - timesMs[i - 1] > stepMs ? [[timesMs[i] - stepMs, null]] : []).concat([[timesMs[i], value]]),
    );
    // A line cannot show a value that has no neighbour.
    const isLone = (i: number): boolean =>
      (points[i - 1]?.[1] ?? null) === null && (points.at(i + 1)?.[1] ?? null) === null;
    const style = { name, ...lineStyleOf(n), ...(colour && { color: colour }) };
    return symbol
      ? { ...style, type: "scatter", symbol, symbolSize: 7, data: points.filter(([, value]) => value !== null) }
      : {
          ...style,
          type: "line",
          symbol: "none",
          showAllSymbol: true,
          data: points.map((value, i) =>
            value[1] !== null && isLone(i) ? { value, symbol: "circle", symbolSize: 3 } : value,
          ),
        };
  });
  const levels = marks.flatMap((mark) => mark.yAxis ?? []);
  // An axis ignores reference lines when it scales, so invisible points keep them in view.
  const anchors = {
    type: "scatter",
    symbolSize: 0,
    silent: true,
    tooltip: { show: false },
    data: levels.map((level) => [timesMs[0], level]),
  };
  return {
    title,
    reading,
    width,
    height,
    option: {
      useUTC: true,
      grid: GRID,
      legend: {
        top: 0,
        show: series.some(({ name }) => name !== series[0].name),
        data: series.map(({ name }) => name),
      },
      tooltip: { trigger: "axis" },
      xAxis: timeAxis(),
      yAxis: valueAxis(unit, true, yAxis),
      series: [...drawn, referenceLines(marks), anchors],
    },
  };
}

export interface ChartLine {
  name: string;
  points: readonly (readonly (number | null)[])[];
  /** Laid over its series. */
  style?: object;
}

/** Lines over a numeric axis. */
export function lineChart({
  title,
  reading,
  x,
  y,
  lines,
  width = HALF_WIDTH,
  xAxis,
  yAxis,
}: Pick<Chart, "title" | "reading"> & {
  x: string;
  y: string;
  lines: ChartLine[];
  width?: number;
  xAxis?: object;
  yAxis?: object;
}): Chart {
  const series = lines.map(({ name, points, style }, n) => ({
    type: "line",
    name,
    ...lineStyleOf(n),
    symbol: SYMBOLS[n % SYMBOLS.length],
    symbolSize: 5,
    data: points,
    ...style,
  }));
  const option = {
    grid: { ...GRID, top: lines.length > 5 ? 60 : GRID.top },
    legend: { top: 0, data: lines.flatMap(({ name }) => name || []) },
    tooltip: { trigger: "item" },
    xAxis: valueAxis(x, false, { axisLine: { onZero: false }, ...xAxis }),
    yAxis: valueAxis(y, true, { axisLine: { onZero: false }, ...yAxis }),
    series,
  };
  return { title, reading, width, height: 360, option };
}
