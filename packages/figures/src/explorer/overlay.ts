import type { ApiOverlay } from "@gustline/protocol/api";
import { difference, floorTo, meanOf, type TimeRange, unitVector, vectorDirection } from "@gustline/signals";
import { FULL_WIDTH, GREY, GRID, LINE_COLOURS, SYMBOLS, timeAxis, valueAxis } from "../chart.ts";
import { intoTurn } from "../signal-chart/trace.ts";
import { appendUnit, formatNumber, formatShare, formatTolerance } from "../text/amounts.ts";
import { counted, countText, NO_VALUE, signalTitle } from "../text/labels.ts";
import { formatApproximateDuration, formatInstant, zoneName } from "../text/times.ts";
import type { TextTable, ViewBlock } from "../view.ts";
import { axisName, FIXED_LEGEND, inBrackets, meansText, rangeText } from "./captions.ts";

const SYMBOLS_A_LINE = 14;
const TICK_DEG = 45;

type Values = readonly (number | null)[];

const known = (values: Values): number[] => values.filter((value) => value !== null);

function meanDirection(degrees: readonly number[], min: number, max: number): number {
  const vectors = degrees.map(unitVector);
  return vectorDirection(meanOf(vectors.map(({ east }) => east)), meanOf(vectors.map(({ north }) => north)), min, max);
}

/** How values become heights and labels. An angle's axis is centred on its mean, so that a wind about north is not torn in two. */
function scaleOf({ signal, turbines }: ApiOverlay): { drawn: (value: number) => number; read: (y: number) => number } {
  const all = turbines.flatMap(({ values }) => known(values));
  if (signal.kind !== "angle" || all.length === 0) return { drawn: (value) => value, read: (y) => y };
  const fromDegrees = meanDirection(all, 0, 360) - 180;
  const labelledFromDegrees = all.some((degrees) => degrees < 0) ? -180 : 0;
  return { drawn: (value) => intoTurn(value, fromDegrees), read: (y) => intoTurn(y, labelledFromDegrees) };
}

/** Steps of 100° would read 300, 40, 140 across north. */
function compassTicks(heights: readonly number[]): object {
  const min = floorTo(Math.min(...heights), TICK_DEG);
  const max = floorTo(Math.max(...heights), TICK_DEG) + TICK_DEG;
  return max - min > 3 * TICK_DEG ? { min, max, interval: TICK_DEG } : {};
}

/** The mean of its differences from the median, over the steps that have both. */
function offsetOf({ signal, median }: ApiOverlay, values: Values): number {
  const differences = values.flatMap((value, step) => {
    const middle = median?.values[step] ?? null;
    return value === null || middle === null ? [] : difference(signal.kind, value, middle);
  });
  return signal.kind === "angle" && differences.length > 0
    ? meanDirection(differences, -180, 180)
    : meanOf(differences);
}

const signed = (value: number): string => (value > 0 ? "+" : "") + formatNumber(value);

function findingOf(overlay: ApiOverlay): string {
  const { signal, turbines, median } = overlay;
  const offsets = turbines
    .map(({ id, values }) => ({ id, offset: offsetOf(overlay, values) }))
    .filter(({ offset }) => !Number.isNaN(offset))
    .sort((a, b) => Math.abs(b.offset) - Math.abs(a.offset));
  if (known(median?.values ?? []).length === 0)
    return `${counted(turbines.length, "turbine")}, with no median to compare with`;
  if (offsets.length === 0) return "No turbine shown has a value where the farm has a median";
  const [{ id, offset }] = offsets;
  if (offset === 0) return "On average, no turbine shown differs from the farm's median";
  const amount = `${appendUnit(formatNumber(Math.abs(offset)), signal.unit)} ${offset > 0 ? "above" : "below"}`;
  return offsets.length === 1
    ? `${id} is on average ${amount} the farm's median`
    : `Of those shown, ${id} is furthest from the farm's median, on average ${amount} it`;
}

function medianRemark({ median, signal }: ApiOverlay): string[] {
  const counts = median?.counts.filter((count) => count > 1) ?? [];
  if (!median) return [];
  if (counts.length === 0) return ["There is no median, because no two turbines of the farm have a value at one time."];
  const fewest = Math.min(...counts);
  const most = Math.max(...counts);
  const used = fewest === most ? countText(most) : `${countText(fewest)} to ${countText(most)}`;
  return [
    "The median is of the whole farm, not only of the turbines shown. It takes every turbine that has a value at the time, " +
      `running or not: here ${used} of ${counted(median.farmSize, "turbine")}.` +
      (signal.kind === "angle" ? " Means and the median are taken round the circle." : ""),
  ];
}

function pointsRemark({ stepMs, rowMs, tolerances: [tolerance], signal }: ApiOverlay): string {
  const step = formatApproximateDuration(stepMs);
  const decoded = `The samples are decoded, with a tolerance of up to ${formatTolerance(tolerance, signal.unit)}.`;
  return [
    `Each point is the mean of ${rowMs === null ? "the samples" : "what was recorded"} in the ${step} from its time.`,
    ...(rowMs === null ? [tolerance > 0 ? decoded : "The samples are exact."] : []),
    "A gap shows only where it covers all of that time, so choose a shorter range to see short ones.",
  ].join(" ");
}

function summaryTable(overlay: ApiOverlay): TextTable {
  const { signal, turbines, median, rowMs } = overlay;
  const header = [
    "turbine",
    "with data",
    ...(median ? [inBrackets("mean difference from the median", signal.unit)] : []),
  ];
  const rows = turbines.map(({ id, values, share }) => {
    const offset = offsetOf(overlay, values);
    return [id, formatShare(share), ...(median ? [Number.isNaN(offset) ? NO_VALUE : signed(offset)] : [])];
  });
  const reading = `“With data” is the share of the range's ${rowMs === null ? "samples" : meansText(rowMs)} that a turbine has.`;
  return { title: "The turbines shown", reading, rows: [header, ...rows] };
}

export function overlayBlocks(overlay: ApiOverlay, range: TimeRange): ViewBlock[] {
  const { signal, turbines, median, startMs, stepMs } = overlay;
  const { drawn, read } = scaleOf(overlay);
  const isAngle = signal.kind === "angle";
  const valueText = (y: number): string => appendUnit(formatNumber(read(y), 5), signal.unit);
  const timeText = (timeMs: number): string => `${formatInstant(timeMs)} ${zoneName()}`;

  /** Symbols along a line tell it from the others without colour. Angles are dots, since a line would cross the chart at each wrap. */
  function lineOf(values: Values, place: number | undefined): object {
    const every = Math.ceil(values.length / SYMBOLS_A_LINE);
    const isMarked = (step: number): boolean =>
      place !== undefined && step % every === Math.floor((place * every) / turbines.length);
    const data = values.map((value, step) => {
      const isLone = (values[step - 1] ?? null) === null && (values.at(step + 1) ?? null) === null;
      const point = [startMs + step * stepMs, value === null ? null : drawn(value)];
      if (isMarked(step)) return { value: point, symbolSize: 8 };
      return isLone || isAngle
        ? { value: point, symbolSize: place === undefined ? 7 : 4 }
        : { value: point, symbol: "none" };
    });
    const width = isAngle ? 0 : place === undefined ? 5 : 1.25;
    return { type: "line", data, showAllSymbol: true, lineStyle: { width, opacity: place === undefined ? 0.65 : 1 } };
  }
  const series = turbines.map(({ id, values }, n) => ({
    ...lineOf(values, n),
    name: id,
    color: LINE_COLOURS[n],
    symbol: SYMBOLS[n],
  }));
  const ofMedian = median && {
    ...lineOf(median.values, undefined),
    name: "Median, whole farm",
    color: GREY,
    symbol: "roundRect",
    z: 1,
  };
  const chart = {
    title: `${signalTitle(signal.name)}, ${rangeText(range)}`,
    reading: `${findingOf(overlay)}.`,
    width: FULL_WIDTH,
    height: 440,
    option: {
      useUTC: true,
      grid: { ...GRID, left: 84 },
      legend: { ...FIXED_LEGEND, itemWidth: 30 },
      tooltip: { trigger: "axis" },
      xAxis: timeAxis({ min: startMs, max: startMs + turbines[0].values.length * stepMs, textOf: timeText }),
      yAxis: valueAxis(axisName(signal), true, {
        nameGap: 64,
        textOf: valueText,
        ...(isAngle &&
          compassTicks([...turbines, ...(median ? [median] : [])].flatMap(({ values }) => known(values).map(drawn)))),
        axisLabel: { formatter: (y: number) => formatNumber(read(y), 9) },
      }),
      series: ofMedian ? [...series, ofMedian] : series,
    },
  };
  const remarks = [...overlay.notes, ...medianRemark(overlay), pointsRemark(overlay)];
  return [{ chart }, ...remarks.map((text) => ({ text })), { table: summaryTable(overlay) }];
}
