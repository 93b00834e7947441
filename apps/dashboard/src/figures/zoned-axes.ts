// ECharts knows only UTC and the browser's zone. So the data stays in UTC, and each time axis gets its ticks from here.
import { formatInstant, offsetIfRepeated, shownZone, UTC, zoneName } from "@gustline/figures";
import {
  calendarMonths,
  DAY_MS,
  floorTo,
  HOUR_MS,
  lengthOf,
  MINUTE_MS,
  SECOND_MS,
  type TimeRange,
  type TimeZone,
  YEAR_MS,
} from "@gustline/signals";
import { type EChartsCoreOption, time } from "echarts/core";

const MAX_TICKS = 10;
const STEPS_MS = [
  ...[1, 2, 5, 10, 20, 50, 100, 200, 500],
  ...[SECOND_MS, MINUTE_MS].flatMap((unitMs) => [1, 2, 5, 10, 15, 30].map((count) => count * unitMs)),
  ...[1, 2, 3, 6, 12].map((hours) => hours * HOUR_MS),
  ...[1, 2, 4, 7, 14].map((days) => days * DAY_MS),
];
const STEPS_MONTHS = [1, 2, 3, 6, 12, 24, 60, 120];

function multiplesOf(stepMs: number, fromMs: number, toMs: number): number[] {
  const firstMs = floorTo(fromMs, stepMs);
  return Array.from({ length: Math.floor((toMs - firstMs) / stepMs) + 1 }, (_, i) => firstMs + i * stepMs);
}

function roundTimes(range: TimeRange, zone: TimeZone): number[] {
  const { fromMs, toMs } = range;
  const leastMs = lengthOf(range) / MAX_TICKS;
  const stepMs = STEPS_MS.find((one) => one >= leastMs);
  if (stepMs === undefined) {
    const step = STEPS_MONTHS.find((months) => (months * YEAR_MS) / 12 >= leastMs) ?? 600;
    return calendarMonths({ fromMs: fromMs - 1, toMs: toMs + 1 }, zone)
      .filter(({ month }) => (12 * Number(month.slice(0, 4)) + Number(month.slice(5)) - 1) % step === 0)
      .map((month) => month.range.fromMs);
  }
  if (stepMs >= DAY_MS)
    return multiplesOf(stepMs, zone.wallMs(fromMs), zone.wallMs(toMs)).map((wallMs) => zone.firstInstant(wallMs));
  // The clocks change at most once in these few days. Each side of the change has its own round times.
  const offsetsMs = new Set([fromMs, toMs].map((timeMs) => Math.round(zone.wallMs(timeMs) - timeMs)));
  return [...offsetsMs].flatMap((offsetMs) =>
    multiplesOf(stepMs, fromMs + offsetMs, toMs + offsetMs)
      .filter((wallMs) => zone.wallMs(wallMs - offsetMs) === wallMs)
      .map((wallMs) => wallMs - offsetMs),
  );
}

/** The instants in the range at which the zone's clocks show a round time. */
export const zonedTicks = (range: TimeRange, zone: TimeZone): number[] =>
  roundTimes(range, zone).filter((timeMs) => timeMs >= range.fromMs && timeMs <= range.toMs);

/** ECharts' names for the units, each with how a time ends that is a whole one. */
const UNITS = Object.entries({
  year: "-01-01T00:00:00.000Z",
  month: "-01T00:00:00.000Z",
  day: "T00:00:00.000Z",
  hour: ":00:00.000Z",
  minute: ":00.000Z",
  second: ".000Z",
  millisecond: "Z",
});

type Templates = Partial<Record<string, string>>;

function tickLabel(timeMs: number, templates: Templates, zone: TimeZone): string {
  const wall = new Date(zone.wallMs(timeMs));
  const unit = UNITS.find(([, ending]) => wall.toISOString().endsWith(ending))?.[0] ?? "";
  const template = templates[unit];
  return template ? time.format(wall, template, true) + offsetIfRepeated(timeMs, zone) : formatInstant(timeMs);
}

interface Axis {
  type?: string;
  min?: unknown;
  max?: unknown;
  axisLabel?: { formatter?: Templates };
  axisTick?: object;
  axisPointer?: object;
}
type Point = unknown[] | { value?: unknown[] } | null;

function extentOf(axis: Axis, series: readonly { data?: Point[] }[]): TimeRange {
  const timesMs = series
    .flatMap(({ data = [] }) => data.map((point) => (Array.isArray(point) ? point : point?.value)?.[0]))
    .filter((timeMs): timeMs is number => Number.isFinite(timeMs));
  return {
    fromMs: typeof axis.min === "number" ? axis.min : timesMs.reduce((a, b) => Math.min(a, b), Infinity),
    toMs: typeof axis.max === "number" ? axis.max : timesMs.reduce((a, b) => Math.max(a, b), -Infinity),
  };
}

/** Puts the ticks, their labels and the tooltip's heading into the zone that is shown. */
export function withZonedTimeAxes(option: EChartsCoreOption): EChartsCoreOption {
  const zone = shownZone();
  function zoned(axis: Axis): object {
    if (axis.type !== "time") return axis;
    const heading = ({ value }: { value: number }): string => `${formatInstant(Math.round(value))} ${zoneName()}`;
    const named = { ...axis, axisPointer: { label: { formatter: heading }, ...axis.axisPointer } };
    if (zone === UTC) return named;
    const extent = extentOf(axis, [option.series ?? []].flat());
    const customValues =
      extent.fromMs < extent.toMs ? zonedTicks(extent, zone) : [extent.fromMs].filter(Number.isFinite);
    const formatter = (timeMs: number): string => tickLabel(timeMs, axis.axisLabel?.formatter ?? {}, zone);
    return {
      ...named,
      axisTick: { ...axis.axisTick, customValues },
      axisLabel: { ...axis.axisLabel, customValues, formatter },
    };
  }
  return option.xAxis ? { ...option, xAxis: [option.xAxis as Axis | Axis[]].flat().map(zoned) } : option;
}
