// Draws a trace. The shaded areas are custom series, since ECharts' own have no band between two edges, nor labels that fit.
import type { ApiSignal } from "@gustline/protocol/api";
import { intersection, type TimeRange } from "@gustline/signals";
import type {
  CustomSeriesOption,
  CustomSeriesRenderItemAPI,
  CustomSeriesRenderItemReturn,
  EChartsOption,
  LineSeriesOption,
} from "echarts";
import type { Palette } from "../palette.ts";
import { gapWords, isWholeGap, type SignalTrace, type TraceGap, type TracePoint } from "./trace.ts";
import { bandsOf, exactStretchesOf, linesOf, type TraceLine, type Vertex } from "./trace-shapes.ts";
import { ticksOf, valueLabelFor, valueScaleFor } from "./value-scale.ts";

export const MARGINS_PX = { top: 26, right: 28, bottom: 24 };
const LETTER_PX = 7;
const MIN_WIDTH_PX = 1.5;
const GAP_MARK_PX = { minWidth: 3, height: 6 };

type Shape = Extract<NonNullable<CustomSeriesRenderItemReturn>, { type: "group" }>["children"][number];

/** Draws everything as one item, since there may be thousands of shapes and none of them reacts. */
function drawing(
  z: number,
  clip: boolean,
  range: TimeRange,
  draw: (api: CustomSeriesRenderItemAPI) => Shape[],
): CustomSeriesOption {
  return {
    type: "custom",
    z,
    clip,
    silent: true,
    data: [[range.fromMs, NaN]],
    // When merging, ECharts takes no children to mean no change, and would leave the last range's shapes on show.
    renderItem: (_, api) => ({ type: "group", $mergeChildren: false, children: draw(api) }),
  };
}

function columnOf(
  part: TimeRange,
  range: TimeRange,
  api: CustomSeriesRenderItemAPI,
): { x: number; width: number } | undefined {
  const shown = intersection(part, range);
  if (!shown) return undefined;
  const [x] = api.coord([shown.fromMs, 0]);
  const [right] = api.coord([shown.toMs, 0]);
  return { x, width: Math.max(MIN_WIDTH_PX, right - x) };
}

function bandSeries(bands: readonly Vertex[][], range: TimeRange, palette: Palette): CustomSeriesOption {
  return drawing(2, true, range, (api) =>
    bands.map((outline) => ({
      type: "polygon",
      shape: { points: outline.map((vertex) => api.coord(vertex)) },
      // The outline of a lone sample has no width, so a stroke makes a bar of it.
      style: { fill: palette.band, ...(outline.length === 2 && { stroke: palette.band, lineWidth: 5 }) },
    })),
  );
}

function gapSeries(gaps: readonly TraceGap[], range: TimeRange, palette: Palette): CustomSeriesOption {
  return drawing(1, true, range, (api) =>
    gaps.flatMap((gap): Shape[] => {
      const column = columnOf(gap, range, api);
      if (!column) return [];
      const { top, right, bottom } = MARGINS_PX;
      const fill = gap.reason === "uncertain" ? palette.uncertain : palette.gap;
      const axisY = api.getHeight() - bottom;
      const shade: Shape = { type: "rect", shape: { ...column, y: top, height: axisY - top }, style: { fill } };
      // A narrow shade is easily missed behind the band, so the time axis gets a dark mark too.
      const { minWidth, height } = GAP_MARK_PX;
      const width = Math.max(minWidth, column.width);
      const mark: Shape = {
        type: "rect",
        shape: { x: Math.min(column.x, api.getWidth() - right - width), width, y: axisY - height, height },
        style: { fill: palette.muted },
      };
      if (!isWholeGap(gap)) return [mark];
      // The list under the chart and the pointer's readout name the gaps that are too narrow for words.
      if (column.width < 2 * LETTER_PX) return [shade, mark];
      const text = gapWords(gap).label;
      const isAcross = column.width > (text.length + 1) * LETTER_PX;
      const label: Shape = {
        type: "text",
        x: column.x + column.width / 2,
        y: top + (isAcross ? 14 : 8),
        rotation: isAcross ? 0 : Math.PI / 2,
        style: {
          text,
          fill: palette.text,
          font: `12px ${palette.font}`,
          align: isAcross ? "center" : "right",
          verticalAlign: "middle",
        },
      };
      return [shade, mark, label];
    }),
  );
}

/** A labelled rail above the plot, so that exact stretches are told by more than their colour. */
function exactSeries(stretches: readonly TimeRange[], range: TimeRange, palette: Palette): CustomSeriesOption {
  return drawing(3, false, range, (api) =>
    stretches.flatMap((stretch): Shape[] => {
      const column = columnOf(stretch, range, api);
      if (!column) return [];
      const y = MARGINS_PX.top - 5;
      const rail: Shape = { type: "rect", shape: { ...column, y, height: 3 }, style: { fill: palette.exact } };
      const label: Shape = {
        type: "text",
        x: column.x + 4,
        y: y - 2,
        style: {
          text: "Exact",
          fill: palette.exact,
          font: `12px ${palette.font}`,
          verticalAlign: "bottom",
        },
      };
      return column.width > 4 * LETTER_PX ? [rail, label] : [rail];
    }),
  );
}

/** With no more than these on show, each sample gets a dot. */
const MAX_DOTS = 150;

const TIME_LABELS = {
  year: "{MMM} {yyyy}",
  month: "{MMM} {yyyy}",
  day: "{d} {MMM}",
  hour: "{HH}:{mm}",
  minute: "{HH}:{mm}",
  second: "{HH}:{mm}:{ss}",
  millisecond: "{HH}:{mm}:{ss}.{SSS}",
};

function lineSeries(
  trace: SignalTrace,
  lines: readonly TraceLine[],
  grade: TracePoint["grade"],
  color: string,
): LineSeriesOption[] {
  const own = lines.filter((line) => line.grade === grade).map(({ vertices }) => vertices);
  const dots =
    trace.isSampled && trace.marks.length <= MAX_DOTS
      ? trace.marks.filter((mark) => mark.grade === grade).map(({ atMs, y }) => [atMs, y])
      : own.filter((vertices) => vertices.length === 1).flat();
  const plain = { type: "line", z: 4, silent: true, color, emphasis: { disabled: true } } as const;
  return [
    {
      ...plain,
      showSymbol: false,
      lineStyle: { width: 1.25, type: grade === "uncertain" ? [3, 3] : "solid" },
      // NaN lifts the pen.
      data: own.flatMap((vertices) => [...vertices, [vertices[vertices.length - 1][0], NaN]]),
    },
    {
      ...plain,
      symbol: "circle",
      symbolSize: dots.length > MAX_DOTS ? 3 : 5,
      showAllSymbol: true,
      lineStyle: { width: 0 },
      data: dots,
    },
  ];
}

export function signalChartOption(
  trace: SignalTrace,
  { kind, unit }: Pick<ApiSignal, "kind" | "unit">,
  range: TimeRange,
  leftPx: number,
  palette: Palette,
): EChartsOption {
  const lines = linesOf(trace, kind === "state");
  const scale = valueScaleFor(trace.marks, kind);
  return {
    useUTC: true,
    animation: false,
    textStyle: { fontFamily: palette.font },
    grid: { ...MARGINS_PX, left: leftPx, outerBoundsMode: "none" },
    xAxis: {
      type: "time",
      min: range.fromMs,
      max: range.toMs,
      axisLine: { onZero: false, lineStyle: { color: palette.edge } },
      axisTick: { show: true },
      axisLabel: { color: palette.muted, hideOverlap: true, textMargin: [0, 10], formatter: TIME_LABELS },
    },
    yAxis: {
      type: "value",
      min: scale.min,
      max: scale.max,
      show: trace.marks.length > 0,
      name: unit === "°" ? "degrees" : unit,
      nameGap: 12,
      nameTextStyle: { color: palette.muted, align: "right", padding: [0, 8, 0, 0] },
      axisLine: { show: false },
      axisTick: { show: false, customValues: ticksOf(scale) },
      axisLabel: { color: palette.muted, formatter: valueLabelFor(trace, scale), customValues: ticksOf(scale) },
      splitLine: { lineStyle: { color: palette.rule } },
    },
    series: [
      gapSeries(trace.gaps, range, palette),
      bandSeries(bandsOf(trace, kind === "state"), range, palette),
      exactSeries(exactStretchesOf(trace), range, palette),
      ...lineSeries(trace, lines, "bounded", palette.accent),
      ...lineSeries(trace, lines, "exact", palette.exact),
      ...lineSeries(trace, lines, "uncertain", palette.warning),
    ],
  };
}
