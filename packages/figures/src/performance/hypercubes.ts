import type { Benchmark, Factor, HypercubesResult } from "@gustline/analyses";
import { catalogueEntry, rounded, significant, sumOf } from "@gustline/signals";
import { type Chart, GREY, GRID, HALF_WIDTH, LINE_COLOURS, valueAxis } from "../chart.ts";
import { asMethod, highestBy, sentences } from "../finding.ts";
import { counted, countText, NO_VALUE, percentText, signalTitle } from "../text/labels.ts";
import type { TextTable, View, ViewBlock } from "../view.ts";
import { studyView } from "./study-view.ts";

type GroupCubes = HypercubesResult["groups"][string];
type TurbineCubes = HypercubesResult["turbines"][string];

/** Up to here a turbine starts and stops with the wind, so its power varies widely within one band. */
const LIGHT_WIND_MPS = 5;

const unitOf = ({ signal }: Factor): string => catalogueEntry(signal)?.unit ?? "";
const titleOf = (factor: Factor): string => `${signalTitle(factor.signal)} (${unitOf(factor)})`;
const placeText = (factor: Factor, value: number): string =>
  `${significant(value, 6)} ${unitOf(factor)}`.replace(/ °$/, "°");
const limitText = ({ threshold }: GroupCubes): string =>
  `under ${rounded(100 * (1 - threshold), 1)}% of the usual power`;
const shareOf = (counts: Benchmark | undefined): number =>
  counts?.rowsJudged ? counts.underperforming / counts.rowsJudged : 0;

/** Its farm is the better yardstick, since a fault that lasts becomes a turbine's own usual power. */
const comparisonOf = (own: TurbineCubes): Benchmark => (own.fleet?.rowsJudged ? own.fleet : own);

function lightWindText(map: Benchmark["map"], [first]: readonly Factor[]): string | false {
  const countIn = (cells: Benchmark["map"]): number => sumOf(cells.map((cell) => cell.underperforming));
  const light = first.signal === "wind_speed" ? map.filter((cell) => cell.first <= LIGHT_WIND_MPS) : [];
  return 2 * countIn(light) > countIn(map) && "Most are in light wind, where that is normal and costs little.";
}

function mapBlock(
  title: string,
  { map, underperforming, rowsJudged }: Benchmark,
  factors: readonly Factor[],
): ViewBlock {
  if (map.length === 0) return { text: `${title}: none of ${counted(rowsJudged, "reading")} while running is low.` };
  const first = factors[0];
  const last = factors[factors.length - 1];
  // With one factor, the height is free to show the share.
  const upright = first === last ? "Low readings (%)" : titleOf(first);
  const points = map.map((cell) => {
    const percent = rounded((100 * cell.underperforming) / cell.rows, 1);
    return [cell.last, first === last ? percent : cell.first, percent, cell.underperforming];
  });
  const worst = map.reduce((a, b) => (b.underperforming > a.underperforming ? b : a));
  const weatherText = (firstValue: number, lastValue: number): string =>
    `${first === last ? "" : `${placeText(first, firstValue)} and `}${placeText(last, lastValue)}`;
  const around = catalogueEntry(last.signal)?.kind === "angle" ? { min: 0, max: 360, interval: 45 } : {};
  const chart: Chart = {
    title,
    reading: sentences(
      `Without stops and curtailment, ${countText(underperforming)} of ${counted(rowsJudged, "reading")} are low, most often at ${weatherText(worst.first, worst.last)}.`,
      lightWindText(map, factors),
      "Larger circles hold more of them.",
    ),
    describe: ([x, y, percent, count]) => [
      `At ${weatherText(y, x)}`,
      `Low readings: ${countText(count)} (${percent}%)`,
    ],
    width: HALF_WIDTH,
    height: 380,
    option: {
      grid: { ...GRID, top: 44 },
      visualMap: {
        dimension: 2,
        min: 0,
        max: Math.ceil(Math.max(...points.map((point) => point[2]))),
        orient: "horizontal",
        left: "center",
        top: 0,
        itemWidth: 12,
        inRange: { color: [`${LINE_COLOURS[1]}18`, LINE_COLOURS[1]] },
        text: [`${Math.ceil(Math.max(...points.map((point) => point[2])))}% low`, "0"],
      },
      xAxis: valueAxis(titleOf(last), false, { axisLine: { onZero: false }, ...around }),
      yAxis: valueAxis(upright, true, { axisLine: { onZero: false }, boundaryGap: ["5%", "5%"] }),
      series: [
        {
          type: "scatter",
          itemStyle: { borderColor: GREY, opacity: 1 },
          symbolSize: (point: number[]) => 5 + 11 * Math.sqrt(point[3] / worst.underperforming),
          data: points,
        },
      ],
    },
  };
  return { chart };
}

function cellsOf(found: Benchmark | null): string[] {
  if (!found) return [NO_VALUE, NO_VALUE, NO_VALUE];
  const { cubes, underperforming, rowsJudged } = found;
  return [
    countText(cubes),
    countText(underperforming),
    rowsJudged > 0 ? percentText(underperforming / rowsJudged) : NO_VALUE,
  ];
}

function causesTable(group: GroupCubes, turbines: readonly [string, TurbineCubes][]): TextTable {
  const rows = turbines.map(([id, own]) => {
    const found = comparisonOf(own);
    const { rowsJudged, underperforming, running } = found;
    if (rowsJudged === 0) return [id, "not judged", "0", NO_VALUE, NO_VALUE, NO_VALUE];
    const parts = running
      ? [underperforming - running.underperforming, running.underperforming].map(countText)
      : [NO_VALUE, NO_VALUE];
    return [
      id,
      found === own ? "its own history" : "its farm",
      countText(rowsJudged),
      countText(underperforming),
      ...parts,
    ];
  });
  return {
    title: "Low readings",
    reading: `A reading is low when it is ${limitText(group)} for its weather. The charts leave out curtailment and standing, in a stop or a calm, which would mark whatever weather they fell in. A stop of a few minutes may pass for running.`,
    rows: [["turbine", "against", "readings judged", "low", "standing or curtailed", "running"], ...rows],
    textColumns: 2,
  };
}

function cubesTable(group: GroupCubes, turbines: readonly [string, TurbineCubes][]): TextTable {
  return {
    title: "Counts by hypercube",
    reading: `A hypercube is a narrow band of wind, direction and temperature. Its usual power is the ${group.statistic} of ${group.leastRows} readings or more. These counts include stops, and a share is of the readings in such bands.`,
    rows: [
      ["turbine", "readings", "own bands", "low in them", "share", "farm's bands", "low in them", "share"],
      ...turbines.map(([id, own]) => [id, countText(own.rows), ...cellsOf(own), ...cellsOf(own.fleet)]),
    ],
  };
}

function finding(judged: [string, TurbineCubes, GroupCubes][]): string {
  const all = judged.map(([id, own, group]) => ({ ...comparisonOf(own), id, group, factors: own.factors }));
  const worst = highestBy(all, (one) => shareOf(one.running ?? one));
  const low = `gave ${limitText(worst.group)} for the weather`;
  if (!worst.running) return `${worst.id} ${low} in ${percentText(shareOf(worst))} of its readings, stops included.`;
  const stopped = sumOf(all.map(({ underperforming, running }) => underperforming - (running?.underperforming ?? 0)));
  return sentences(
    worst.running.underperforming > 0
      ? `While running, ${worst.id} ${low} in ${counted(worst.running.underperforming, "reading")} (${percentText(shareOf(worst.running))})${all.length > 1 ? ", the largest share of any turbine" : ""}.`
      : `While running, ${all.length > 1 ? "no turbine" : `${worst.id} never`} ${low}.`,
    lightWindText(worst.running.map, worst.factors),
    stopped > 0 && `Stops, calms and curtailment account for ${counted(stopped, "other low reading")} in all.`,
  );
}

export const hypercubesView: View<HypercubesResult> = studyView<GroupCubes, TurbineCubes>(
  {
    title: "Underperformance",
    purpose: "How often does a running turbine give far less than is usual for the weather, and in which weather?",
    isJudged: (own) => comparisonOf(own).rowsJudged > 0,
    need: "more history, in which the same weather recurs",
    finding,
  },
  ({ group, turbines, charted }) => [
    { table: causesTable(group, turbines) },
    ...charted.flatMap(([id, { running, fleet, factors }]) => [
      ...(fleet?.running?.cubes ? [mapBlock(`${id} against its farm`, fleet.running, factors)] : []),
      ...(running?.cubes ? [mapBlock(`${id} against its own history`, running, factors)] : []),
    ]),
    ...asMethod([{ table: cubesTable(group, turbines) }]),
  ],
  (own) => shareOf(comparisonOf(own).running),
);
