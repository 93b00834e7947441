import type { ApiScatter, DrawnCurve } from "@gustline/protocol/api";
import { sumOf, type TimeRange } from "@gustline/signals";
import { type Chart, FULL_WIDTH, GRID, LINE_COLOURS, SYMBOLS, valueAxis } from "../chart.ts";
import { appendUnit, formatNumber, formatTolerance } from "../text/amounts.ts";
import { countText, listText, signalTitle } from "../text/labels.ts";
import { formatInstant, zoneName } from "../text/times.ts";
import type { TextTable, ViewBlock } from "../view.ts";
import { axisName, FIXED_LEGEND, meansText, rangeText } from "./captions.ts";

/** No turbine has it, and a grey would be lost where their points mix. */
const CURVE_COLOUR = "#d81b3c";
const CURVE_DASHES = ["solid", "dashed", "dotted"];
/** Fewer points can be larger. */
const FEW_POINTS = 600;

function curveRemark({ turbines, file, densityKgM3, air }: DrawnCurve): string {
  const curve = `The warranted curve of ${listText(turbines)} is from ${file}, for air of ${densityKgM3} kg/m³. The points are as measured, and not corrected for the air's density.`;
  if (!air) return curve;
  const percent = Math.round(100 * (air.densityKgM3 / densityKgM3 - 1));
  const effect =
    percent === 0
      ? "which is within 1% of that"
      : `which alone gives about ${Math.abs(percent)}% ${percent > 0 ? "more" : "less"} power below rated`;
  return `${curve} At ${turbines[0]} it averaged ${air.densityKgM3.toFixed(3)} kg/m³ in this range, ${effect}. ${air.text}`;
}

function remarksOf(scatter: ApiScatter, isThinned: boolean): string[] {
  const { against, signal, tolerances, curves, rowMs } = scatter;
  const remarks = [...scatter.notes];
  if (isThinned)
    remarks.push(
      "Where a turbine's points crowd together, only one is drawn. Every point that stands apart is drawn, so outliers look " +
        "more common than they are. The download has all the points.",
    );
  if (scatter.turbines.length > 1)
    remarks.push("Each turbine's points cover those of the one before. Remove the others to see one whole.");
  const lossy = [against, signal].flatMap(({ name, unit }, axis) =>
    tolerances[axis] > 0 ? `${formatTolerance(tolerances[axis], unit)} for ${name}` : [],
  );
  if (lossy.length > 0)
    remarks.push(
      `The samples are decoded, with a tolerance of up to ${lossy.join(" and ")}. Stripes of that size come from the coding.`,
    );
  remarks.push(...curves.map(curveRemark));
  if (curves.length > 0)
    remarks.push(
      "A warranted curve holds for ten-minute means of the free wind, which an anemometer behind the rotor does not measure." +
        (rowMs === null ? " Samples scatter far more widely." : ""),
    );
  return remarks;
}

function countsTable({ turbines }: ApiScatter): TextTable {
  const rows = turbines.map(({ id, paired, passed, x }) => [id, ...[paired, passed, x.length].map(countText)]);
  return {
    title: "Points of each turbine",
    reading: "A point needs both signals at one time, and a filter drops those at which its own signal is missing.",
    rows: [["turbine", "with both signals", "pass the filters", "drawn"], ...rows],
  };
}

export function scatterBlocks(scatter: ApiScatter, range: TimeRange): ViewBlock[] {
  const { against, signal, turbines, curves, rowMs } = scatter;
  const paired = sumOf(turbines.map((one) => one.paired));
  const passed = sumOf(turbines.map((one) => one.passed));
  const drawn = sumOf(turbines.map(({ x }) => x.length));
  const what = rowMs === null ? "samples" : meansText(rowMs);
  if (passed === 0)
    return [{ text: `None of the ${countText(paired)} ${what} passes the filters. Widen a filter, or remove it.` }];

  const clouds = turbines.map(({ id, x, y, timesMs }, n) => ({
    type: "scatter",
    name: id,
    color: LINE_COLOURS[n],
    symbol: SYMBOLS[n],
    symbolSize: drawn > FEW_POINTS ? 4.5 : 7,
    itemStyle: { opacity: 0.75 },
    progressive: 0,
    data: x.map((value, i) => [value, y[i], timesMs[i]]),
  }));
  const isWindUpright = signal.unit === "m/s";
  const lines = curves.map(({ points, turbines: own, densityKgM3 }, n) => ({
    type: "line",
    name: `Warranted${curves.length > 1 ? ` for ${listText(own, 2)}` : ""}, at ${densityKgM3} kg/m³`,
    color: CURVE_COLOUR,
    symbol: "none",
    lineStyle: { width: 2.5, shadowColor: "#fff", shadowBlur: 3, type: CURVE_DASHES[n % CURVE_DASHES.length] },
    silent: true,
    z: 5,
    data: points.map((point) => (isWindUpright ? point.toReversed() : point)),
  }));
  const describe: Chart["describe"] = ([x, y, timeMs], { seriesIndex }) => [
    `${turbines[seriesIndex].id}, ${formatInstant(timeMs)} ${zoneName()}`,
    `${signalTitle(signal.name)}: ${appendUnit(formatNumber(y, 5), signal.unit)}`,
    `${signalTitle(against.name)}: ${appendUnit(formatNumber(x, 5), against.unit)}`,
  ];
  const filtered =
    passed < paired
      ? `${countText(passed)} of ${countText(paired)} ${what} pass the filters`
      : `There are ${countText(passed)} ${what}`;
  const chart = {
    title: `${signalTitle(signal.name)} against ${signalTitle(against.name)}, ${rangeText(range)}`,
    reading: `${filtered}, and ${drawn < passed ? `they are thinned to ${countText(drawn)} points` : "all are drawn"}.`,
    width: FULL_WIDTH,
    height: 520,
    describe,
    option: {
      grid: { ...GRID, left: 84 },
      legend: { ...FIXED_LEGEND, itemWidth: 12, itemHeight: 12 },
      tooltip: { trigger: "item" },
      xAxis: valueAxis(axisName(against), false, { axisLine: { onZero: false } }),
      yAxis: valueAxis(axisName(signal), true, { nameGap: 64, axisLine: { onZero: false } }),
      series: [...clouds, ...lines],
    },
  };
  return [{ chart }, ...remarksOf(scatter, drawn < passed).map((text) => ({ text })), { table: countsTable(scatter) }];
}
