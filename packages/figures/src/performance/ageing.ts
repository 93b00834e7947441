import type { ConceptBin, TurbineAgeing } from "@gustline/analyses";
import { SEASON_DOUBT } from "@gustline/analyses/methods";
import { DAY_MS, groupBy, meanOf, rounded, sumOf } from "@gustline/signals";
import { type Chart, GREY, GRID, HALF_WIDTH, LINE_COLOURS, nameAxis, timeChart, valueAxis } from "../chart.ts";
import { asMethod, highestBy, namesText, sentences } from "../finding.ts";
import { amountText, listText, NO_VALUE, signedText } from "../text/labels.ts";
import type { ViewBlock, TextTable } from "../view.ts";
import { studyView } from "./study-view.ts";

const INDICES = {
  highSlope: [
    "trend of the high level",
    "The slope over time of how much the readings belong to the high level, times 100,000. The method reads a negative one as ageing.",
  ],
  lowSlope: [
    "trend of the low level",
    "The slope over time of how much the readings belong to the low level, times 100,000. The method reads a positive one as ageing.",
  ],
  distanceIndex: ["distance index", "How far the three levels have moved. The method reads a large one as ageing."],
} as const;
const CONCEPTS = Object.entries({ low: "rect", moderate: "circle", high: "triangle" });
/** Viridis, from the oldest window to the newest, as in the paper. */
const TIME_COLOURS = ["#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"];
const MAX_RATES = 16;
const MONTH_MS = 31 * DAY_MS;

const windText = (windMps: number): string => `${windMps}–${windMps + 0.5} m/s`;
const airText = (temperatureC: number | null): string =>
  temperatureC === null ? "any temperature" : `${rounded(temperatureC)} °C`;

/** With under a year, and no loss beyond the farm's. */
const mayBeSeason = ({ verdict }: TurbineAgeing): boolean => verdict.includes(SEASON_DOUBT);
const isFading = (own: TurbineAgeing): boolean => (own.interval?.[1] ?? 0) < 0 && !mayBeSeason(own);
const intervalText = (interval: readonly number[] | null): string =>
  interval?.map((end) => signedText(end, 2)).join(" to ") ?? NO_VALUE;

function trendChart(id: string, { months, percentPerYear, verdict }: TurbineAgeing): Chart {
  const timesMs = months.map(({ month }) => Date.parse(`${month}-16`));
  const middleMs = meanOf(timesMs);
  const level = meanOf(months.map(({ percent }) => percent));
  const line = timesMs.map((timeMs) =>
    rounded(level + ((percentPerYear ?? 0) * (timeMs - middleMs)) / (365.25 * DAY_MS), 2),
  );
  return timeChart({
    title: `${id}: power at equal weather`,
    reading: verdict,
    unit: "Against the usual (%)",
    timesMs,
    stepMs: 100 * MONTH_MS,
    series: [
      { name: "month's median", values: months.map(({ percent }) => percent), symbol: "circle" },
      { name: "trend", values: line },
    ],
    width: HALF_WIDTH,
    height: 360,
  });
}

function conceptChart(id: string, { windMps, temperatureC, concepts }: ConceptBin): Chart {
  return {
    title: `${id}: power levels at ${windText(windMps)} and ${airText(temperatureC)}`,
    reading:
      "The history is cut into stretches, and each has a low, a moderate and a high level of power. Ageing moves the newer marks to the left.",
    width: HALF_WIDTH,
    height: 360,
    option: {
      grid: GRID,
      legend: { top: 0, left: 0, itemStyle: { color: GREY } },
      visualMap: {
        dimension: 2,
        min: 0,
        max: concepts[0].length - 1,
        orient: "horizontal",
        right: 0,
        top: 0,
        padding: 4,
        itemWidth: 12,
        itemHeight: 70,
        text: ["newest", "oldest"],
        inRange: { color: TIME_COLOURS },
      },
      xAxis: valueAxis("Power (kW)", false, { axisLine: { onZero: false } }),
      yAxis: valueAxis("Change from the reading before (kW)"),
      series: CONCEPTS.map(([name, symbol], k) => ({
        type: "scatter",
        name,
        symbol,
        symbolSize: 9,
        itemStyle: { borderColor: GREY, opacity: 1 },
        data: concepts[k].map((centre, window) => [...centre, window]),
      })),
    },
  };
}

function indexTables(id: string, bins: readonly ConceptBin[]): ViewBlock[] {
  const winds = [...new Set(bins.map(({ windMps }) => windMps))].sort((a, b) => a - b);
  return (Object.keys(INDICES) as (keyof typeof INDICES)[]).map((index) => {
    const rowOf = (name: string, some: readonly ConceptBin[]): string[] => [
      name,
      ...winds
        .map((wind) => some.filter(({ windMps }) => windMps === wind))
        .map((own) => (own.length > 0 ? sumOf(own.map((bin) => bin[index])).toFixed(2) : NO_VALUE)),
    ];
    const rows = [...groupBy(bins, ({ temperatureC }) => temperatureC)].map(([temperatureC, some]) =>
      rowOf(airText(temperatureC), some),
    );
    return {
      table: {
        title: `${id}: ${INDICES[index][0]}`,
        reading: INDICES[index][1],
        rows: [["air", ...winds.map(windText)], ...rows, rowOf("sum", bins)],
        width: HALF_WIDTH,
      },
    };
  });
}

/** Each turbine's rate with its interval, the fastest fades first. */
function ratesChart(turbines: readonly [string, TurbineAgeing][]): Chart[] {
  const all = turbines.flatMap(([id, own]) => {
    const { percentPerYear, interval } = own;
    return percentPerYear === null || !interval ? [] : { id, percentPerYear, interval, fades: isFading(own) };
  });
  if (all.length < 2) return [];
  const shown = all.sort((a, b) => a.percentPerYear - b.percentPerYear).slice(0, MAX_RATES);
  const fading = all.filter(({ fades }) => fades).map(({ id }) => id);
  const series = shown.flatMap(({ percentPerYear, interval, fades }, row) => {
    const color = fades ? LINE_COLOURS[1] : GREY;
    const symbol = fades ? "diamond" : "circle";
    return [
      { type: "line", color, symbol: "none", data: interval.map((end) => [end, row]) },
      { type: "scatter", color, symbol, symbolSize: 11, itemStyle: { opacity: 1 }, data: [[percentPerYear, row]] },
    ];
  });
  const yAxis = { ...nameAxis(shown.map(({ id }) => id)), axisLine: { onZero: true } };
  const option = {
    grid: { ...GRID, top: 12 },
    xAxis: valueAxis("Change of power (% a year)", false, { scale: false }),
    yAxis,
    series,
  };
  const reading = sentences(
    "A line is the 95% interval.",
    fading.length > 0 ? `It shows a loss for ${listText(fading)}.` : "None shows a loss.",
    turbines.some(([, own]) => mayBeSeason(own)) && "With under a year of history, a trend may be the season's.",
    all.length > shown.length && `These are the ${shown.length} lowest.`,
  );
  return [{ title: "Rates of change", reading, width: HALF_WIDTH, height: 360, option }];
}

function ratesTable(turbines: readonly [string, TurbineAgeing][]): TextTable {
  return {
    title: "Change of power",
    reading: "The trend of each turbine's power at equal weather, under part load.",
    rows: [
      ["turbine", "% a year", "95% interval", "meaning"],
      ...turbines
        .toSorted(([, a], [, b]) => (a.percentPerYear ?? Number.MAX_VALUE) - (b.percentPerYear ?? Number.MAX_VALUE))
        .map(([id, own]) => [id, signedText(own.percentPerYear, 2), intervalText(own.interval), own.verdict]),
    ],
    endsInProse: true,
  };
}

function indicesTable(turbines: readonly [string, TurbineAgeing][]): TextTable {
  return {
    title: "The method's indices",
    reading:
      'It follows three typical levels of power through time, which it calls "drifting concepts". Its indices hardly see a real loss, so go by the per cent a year.',
    rows: [
      ["turbine", ...Object.values(INDICES).map(([title]) => title)],
      ...turbines.map(([id, own]) => [
        id,
        ...[own.highSlope, own.lowSlope, own.distanceIndex].map((index) => amountText(index)),
      ]),
    ],
  };
}

function finding(judged: [string, TurbineAgeing, object][]): string {
  const rateOf = ({ loss, percentPerYear }: TurbineAgeing): number => loss?.percentPerYear ?? percentPerYear ?? 0;
  const fading = judged.filter(([, own]) => isFading(own)).sort(([, a], [, b]) => rateOf(a) - rateOf(b));
  const [id, own] = fading.at(0) ?? highestBy(judged, ([, one]) => -rateOf(one));
  const rate = `${signedText(rateOf(own), 2)}% a year (95% interval ${intervalText(own.loss?.interval ?? own.interval)})`;
  const ids = namesText((fading.length > 0 ? fading : judged).map(([other]) => other));
  if (fading.length === 0)
    return `No loss of output can be shown for ${ids}: the ${judged.length > 1 ? `lowest trend is ${id}'s,` : "trend is"} ${rate}.`;
  return fading.length > 1
    ? `${ids} are losing output at equal weather, ${id} fastest, with a trend of ${rate}, unless their anemometers drift.`
    : `${id} is losing output at equal weather, with a trend of ${rate}, unless its anemometer drifts.`;
}

function conceptBlocks(id: string, { bins }: TurbineAgeing, isAlone: boolean): ViewBlock[] {
  if (bins.length === 0) return [];
  const [coldest] = groupBy(bins, ({ temperatureC }) => temperatureC).values();
  const shown = isAlone ? coldest : coldest.slice(coldest.length >> 1).slice(0, 1);
  return [...shown.map((bin) => ({ chart: conceptChart(id, bin) })), ...indexTables(id, bins)];
}

export const ageingView = studyView<object, TurbineAgeing>(
  {
    title: "Ageing",
    purpose: "Is a turbine slowly giving less power in the same weather?",
    isJudged: (own) => own.interval !== null && !mayBeSeason(own),
    need: "a year of history, or a clear loss against the rest of the farm",
    finding,
  },
  ({ turbines, charted, chosen }): ViewBlock[] => [
    { table: ratesTable(turbines) },
    ...ratesChart(turbines).map((chart) => ({ chart })),
    ...charted.flatMap(([id, own]) => (own.months.length > 1 ? [{ chart: trendChart(id, own) }] : [])),
    ...asMethod([
      { table: indicesTable(turbines) },
      ...charted.flatMap(([id, own]) => conceptBlocks(id, own, chosen.turbine !== undefined || turbines.length === 1)),
    ]),
  ],
  ({ interval }) => -(interval?.[1] ?? Number.MAX_VALUE),
);
