import type { ResultNumber, TurbineProduction, Yield } from "@gustline/analyses";
import { DAY_MS, formatTime, groupBy, HOUR_MS, rounded, sumOf } from "@gustline/signals";
import {
  type Chart,
  type ChartLine,
  FROM_LOWEST,
  GREY,
  GRID,
  HALF_WIDTH,
  LINE_COLOURS,
  lineChart,
  valueAxis,
} from "../chart.ts";
import { highestBy, namesText, sentences } from "../finding.ts";
import { formatEnergy } from "../text/amounts.ts";
import { amountText, counted, countText, listText, NO_VALUE, percentText } from "../text/labels.ts";
import type { ViewBlock } from "../view.ts";
import { studyView } from "./study-view.ts";

type Losses = Record<keyof NonNullable<Yield["lostEnergyKwh"] & Yield["icingLossKwh"]>, number>;

/** Icing is shown apart, so it is taken out of the others. */
const LOSSES: { name: string; colour: string; kwhOf: (losses: Losses) => number }[] = [
  { name: "stops", colour: LINE_COLOURS[1], kwhOf: ({ standstill, stops }) => standstill - stops },
  { name: "low power", colour: LINE_COLOURS[4], kwhOf: ({ underperformance, running }) => underperformance - running },
  { name: "curtailment", colour: GREY, kwhOf: ({ curtailment }) => curtailment },
  { name: "icing", colour: LINE_COLOURS[5], kwhOf: ({ stops, running }) => stops + running },
];
/** With data for less of the time, a sum of energy is plainly too low. */
const MIN_COVERAGE = 0.95;
const HEADER = [
  "MWh",
  "capacity factor",
  "availability",
  "by energy",
  "MWh lost: stops",
  "low power",
  "curtailed",
  "icing",
];

const share = (value: ResultNumber): string => (value === null ? NO_VALUE : percentText(Math.max(0, value)));
const megawattHours = (kwh: number | undefined): string =>
  kwh === undefined ? NO_VALUE : countText(rounded(kwh / 1000, kwh < 1e5 ? 1 : 0));

const lostTo = ({ lostEnergyKwh, icingLossKwh }: Yield, kwhOf: (losses: Losses) => number): number | undefined =>
  lostEnergyKwh && icingLossKwh ? kwhOf({ ...lostEnergyKwh, ...icingLossKwh }) : undefined;

/** A stop without a known loss makes the figure of the stops a lower limit. */
const boundOf = ({ lostEnergyKwh, uncostedHours }: Yield): string => (lostEnergyKwh && uncostedHours >= 1 ? "≥" : "");

const cellsOf = (own: Yield): string[] => [
  megawattHours(own.energyKwh),
  ...[own.capacityFactor, own.availability, own.energyAvailability].map(share),
  ...LOSSES.map(({ name, kwhOf }) => (name === "stops" ? boundOf(own) : "") + megawattHours(lostTo(own, kwhOf))),
];

/** Every month from the first to the last, so that one without data is a gap. */
function calendarOf({ months }: TurbineProduction): { month: string; own: Yield | undefined; coverage: number }[] {
  const calendar = [];
  for (let month = months[0].month; month <= months[months.length - 1].month;) {
    const own = months.find((one) => one.month === month);
    const next = formatTime(Date.parse(month) + 31 * DAY_MS).slice(0, 7);
    calendar.push({ month, own, coverage: ((own?.hours ?? 0) * HOUR_MS) / (Date.parse(next) - Date.parse(month)) });
    month = next;
  }
  return calendar;
}

function monthChart(id: string, own: TurbineProduction): Chart {
  const { energyKwh, lostEnergyKwh, timeZone } = own;
  const months = calendarOf(own);
  const labels = months.map(({ month, coverage }) => (coverage < MIN_COVERAGE ? `${month}*` : month));
  const bars = (name: string, color: string, kwhOf: (month: Yield) => number, more: object = {}): object => ({
    type: "bar",
    name,
    color,
    stack: "all",
    barMaxWidth: 48,
    data: months.map(({ own: month, coverage }) => ({
      value: month ? rounded(kwhOf(month) / 1000, 1) : null,
      itemStyle: { opacity: coverage < MIN_COVERAGE ? 0.45 : 1 },
    })),
    ...more,
  });
  const lostKwh = sumOf(Object.values(lostEnergyKwh ?? {}));
  const losses = LOSSES.map(({ name, colour, kwhOf }, n) =>
    bars(name, colour, (month) => lostTo(month, kwhOf) ?? 0, {
      itemStyle: { decal: { rotation: n - 1, dashArrayX: [1, 0], dashArrayY: [1, 4], color: "#fff8" } },
    }),
  );
  return {
    title: `${id}: energy by month`,
    reading: sentences(
      lostEnergyKwh
        ? `It gave ${megawattHours(energyKwh)} MWh, and lost ${boundOf(own)}${megawattHours(lostKwh)} MWh.`
        : `It gave ${megawattHours(energyKwh)} MWh.`,
      labels.some((label) => label.endsWith("*")) &&
        "A pale month, marked *, has data for only part of its time, or none.",
    ),
    width: HALF_WIDTH,
    height: 360,
    option: {
      grid: GRID,
      legend: { top: 0 },
      tooltip: { trigger: "axis" },
      xAxis: {
        type: "category",
        data: labels,
        name: `Month (${timeZone})`,
        nameLocation: "middle",
        nameGap: 28,
      },
      yAxis: valueAxis("Energy (MWh)", true, { scale: false }),
      series: [bars("produced", LINE_COLOURS[0], (month) => month.energyKwh), ...(lostEnergyKwh ? losses : [])],
    },
  };
}

function curveChart(id: string, { curve }: TurbineProduction): Chart {
  const spread = (name: string, side: number): ChartLine => ({
    name,
    points: curve.map(({ windMps, powerKw, stdKw }) => [windMps, rounded(powerKw + side * stdKw)]),
    style: { symbol: "none", color: GREY, lineStyle: { width: 1, type: "dashed" } },
  });
  return lineChart({
    title: `${id}: power curve`,
    reading: "The mean power at each wind speed, without downtime and curtailment. The wind is the nacelle's.",
    x: "Wind at 1.225 kg/m³ (m/s)",
    y: "Power (kW)",
    yAxis: FROM_LOWEST,
    lines: [
      { name: "mean", points: curve.map(({ windMps, powerKw }) => [windMps, powerKw]) },
      spread("one standard deviation", 1),
      spread("", -1),
    ],
  });
}

function finding(judged: [string, TurbineProduction, object][]): string {
  const lostKwhOf = ({ lostEnergyKwh }: Yield): number => sumOf(Object.values(lostEnergyKwh ?? {}));
  const idsWhere = (holds: (own: TurbineProduction) => boolean): string[] =>
    judged.flatMap(([id, own]) => (holds(own) ? id : []));
  const uncosted = idsWhere(({ lostEnergyKwh }) => lostEnergyKwh === null);
  const partial = idsWhere(({ coverage }) => (coverage ?? 1) < MIN_COVERAGE);
  const who = judged.length > 1 ? counted(judged.length, "turbine") : judged[0][0];
  const made = `${who} produced ${formatEnergy(sumOf(judged.map(([, own]) => own.energyKwh)))}`;
  const bound = uncosted.length > 0 || judged.some(([, own]) => boundOf(own)) ? "at least " : "";
  const lostKwh = sumOf(judged.map(([, own]) => lostKwhOf(own)));
  const [worstId, worst] = highestBy(judged, ([, own]) => lostKwhOf(own));
  const cause = highestBy(LOSSES, ({ kwhOf }) => lostTo(worst, kwhOf) ?? 0).name;
  const most = judged.length > 1 ? `; ${worstId} lost the most, ${formatEnergy(lostKwhOf(worst))}` : "";
  const [, thinnest] = highestBy(judged, ([, { coverage }]) => -(coverage ?? 1));
  return sentences(
    lostKwh > 0
      ? `${made} and lost ${bound}${formatEnergy(lostKwh)}${most}, above all to ${cause}.`
      : `${made}${bound ? "" : ", and no loss was found"}.`,
    uncosted.length > 0 && `What ${namesText(uncosted)} lost is not known.`,
    partial.length > 0 &&
      `Data is missing for ${partial.length > 1 ? "up to " : ""}${share(1 - (thinnest.coverage ?? 1))} of the time at ${namesText(partial)}.`,
  );
}

export const productionView = studyView<object, TurbineProduction>(
  {
    title: "Production",
    purpose: "What did each turbine produce, and what did it lose?",
    isJudged: ({ hours }) => hours > 0,
    need: "readings of power",
    finding,
  },
  ({ turbines, charted, chosen }) => [
    {
      table: {
        title: "Energy and availability",
        reading:
          "Over the share of the time that has data. The availability is the operational one. By energy, it counts what stops cost, and no other loss. The last four columns are MWh lost. Curtailment that no set point or log shows counts as low power or a stop.",
        rows: [
          ["turbine", "rated kW", "data", ...HEADER],
          ...turbines.map(([id, own]) => [id, amountText(own.ratedKw), share(own.coverage), ...cellsOf(own)]),
        ],
      },
    },
    ...[...groupBy(turbines, ([, own]) => own.reference.text)].map(([text, same]) => ({
      text: `${listText(same.map(([id]) => id))}: ${text}`,
    })),
    ...charted.flatMap(([id, own]): ViewBlock[] => [
      ...(own.curve.length > 1 ? [{ chart: curveChart(id, own) }] : []),
      ...(own.months.length > 0 ? [{ chart: monthChart(id, own) }] : []),
      ...(own.months.length > 0 && (chosen.turbine !== undefined || turbines.length === 1)
        ? [
            {
              table: {
                title: `${id} by month`,
                reading: `Months are in ${own.timeZone}.`,
                rows: [
                  ["month", "hours with data", ...HEADER],
                  ...own.months.map((month) => [month.month, amountText(month.hours), ...cellsOf(month)]),
                ],
              },
            },
          ]
        : []),
    ]),
  ],
);
