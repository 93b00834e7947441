// What a chart says of the point under the pointer. The library's own tooltip would show the data's raw fields.
import type { Chart } from "./chart.ts";
import { appendUnit, formatNumber } from "./text/amounts.ts";
import { formatMinute, zoneName } from "./text/times.ts";

interface Axis {
  type?: string;
  name?: string;
  data?: string[];
  show?: boolean;
  /** Our own key, for an axis whose values are not read as they are drawn. */
  textOf?: (value: number) => string;
}

interface Series {
  name?: string;
  xAxisIndex?: number;
  yAxisIndex?: number;
}

/** As the library passes it. A single value belongs to the category at `dataIndex`. */
export interface HoveredPoint {
  seriesIndex: number;
  dataIndex: number;
  name: string;
  value: number | null | undefined | (number | null)[];
}

type Coordinate = [axis: Axis, value: number | null];

/** An axis is titled "Power (kW)", or by a unit alone, such as "°C" and "Hz", or by words alone. */
function labelAndUnit({ name = "" }: Axis): [label: string, unit: string] {
  const both = /^(.+) \((.+)\)$/.exec(name);
  if (both) return [both[1], both[2]];
  return /^[A-Z].{3}/.test(name) ? [name, ""] : ["", name];
}

function valueText([axis, value]: Coordinate): string {
  if (value === null) return "no data";
  if (axis.textOf) return axis.textOf(value);
  if (axis.type === "time") return `${formatMinute(value)} ${zoneName()}`;
  if (axis.type === "category") return axis.data?.[value] ?? "";
  const [, unit] = labelAndUnit(axis);
  const amount = formatNumber(value, 4);
  return unit.startsWith("%") ? amount + unit : appendUnit(amount, unit);
}

function coordinateText(coordinate: Coordinate): string {
  const [axis] = coordinate;
  const [label] = axis.type === "value" ? labelAndUnit(axis) : [""];
  return label ? `${label}: ${valueText(coordinate)}` : valueText(coordinate);
}

/** The coordinate that places the point comes first, and then the one that measures it. */
function locate(
  { option }: Chart,
  { seriesIndex, dataIndex, value }: HoveredPoint,
): { name: string; place: Coordinate; size: Coordinate } {
  const { name = "", xAxisIndex = 0, yAxisIndex = 0 } = (option.series as Series[])[seriesIndex];
  const x = [option.xAxis as Axis | Axis[]].flat()[xAxisIndex];
  const y = [option.yAxis as Axis | Axis[]].flat()[yAxisIndex];
  const isSideways = y.type === "category";
  const [place, size] = Array.isArray(value)
    ? [value[Number(isSideways)], value[Number(!isSideways)]]
    : [dataIndex, value ?? null];
  return { name, place: [isSideways ? y : x, place], size: [isSideways ? x : y, size] };
}

/** For one point, or for all that share a place on an axis. */
export function tooltipLines(chart: Chart, hovered: HoveredPoint | HoveredPoint[]): string[] {
  if (Array.isArray(hovered)) {
    const points = hovered.map((point) => locate(chart, point)).filter(({ name }) => name !== "");
    if (points.length === 0) return [];
    const values = points.flatMap(({ name, size }) => (size[1] === null ? [] : `${name}: ${valueText(size)}`));
    return [coordinateText(points[0].place), ...(values.length > 0 ? new Set(values) : ["No data"])];
  }
  if (chart.describe && Array.isArray(hovered.value)) return chart.describe(hovered.value as number[], hovered);
  const { name, place, size } = locate(chart, hovered);
  const names = [hovered.name, name].filter((one) => one && one !== valueText(place)).join(": ");
  return [names, ...[place, size].filter(([axis]) => axis.show !== false).map(coordinateText)].filter(Boolean);
}

/** Names come from users' files, and the library takes HTML. */
const escaped = (text: string): string => text.replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`);

/** The chart's option with its tooltip, unless it has written one of its own. */
export function withTooltip(chart: Chart): Chart["option"] {
  const tooltip = {
    extraCssText: "max-width: 360px; white-space: pre-line",
    formatter: (hovered: HoveredPoint | HoveredPoint[]) => escaped(tooltipLines(chart, hovered).join("\n")),
    ...(chart.option.tooltip as object | undefined),
  };
  return { ...chart.option, tooltip };
}
