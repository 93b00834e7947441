import type { AnnualEnergy, EnergyDifference, GroupCurves, TurbineCurve } from "@gustline/analyses";
import { rounded, sumOf } from "@gustline/signals";
import { type Chart, type ChartLine, FROM_LOWEST, GREY, LINE_COLOURS, lineChart } from "../chart.ts";
import { highestBy, moreOrLess, namesText, sentences } from "../finding.ts";
import { amountText, countText, listText, NO_VALUE, signedText } from "../text/labels.ts";
import type { TextTable, ViewBlock } from "../view.ts";
import { studyView } from "./study-view.ts";

const ENERGY_HEADER = ["MWh measured", "extrapolated", "warranted", "against warranted", "against neighbours"];
const BIN_MPS = 0.5;

const whole = (value: number | null): string => (value === null ? NO_VALUE : countText(Math.round(value) + 0));
const megawattHours = (kwh: number | null): string => whole(kwh === null ? null : kwh / 1000);
/** A small turbine's year is a few MWh. */
const energyText = (kwh: number | null): string =>
  kwh !== null && Math.abs(kwh) < 1e4 ? amountText(kwh / 1000, 2) : megawattHours(kwh);

const differenceText = (difference: EnergyDifference | null): string =>
  difference
    ? `${difference.kwh > 0 ? "+" : ""}${energyText(difference.kwh)} (${signedText(difference.percent)}%)`
    : NO_VALUE;

function energyCells(energy: AnnualEnergy | null): string[] {
  if (!energy) return ENERGY_HEADER.map(() => NO_VALUE);
  return [
    `${energyText(energy.measuredKwh)}${energy.isComplete ? "" : " (incomplete)"}`,
    energyText(energy.extrapolatedKwh),
    energyText(energy.warrantedKwh),
    differenceText(energy.againstWarranted),
    differenceText(energy.againstNeighbours),
  ];
}

function energyTable({ meanWindMps, cutOutMps }: GroupCurves, turbines: [string, TurbineCurve][]): TextTable {
  const wind = meanWindMps === null ? "" : ` with this range's mean of ${meanWindMps} m/s`;
  return {
    title: "Annual energy",
    reading: `For a year without stops, in the standard (Rayleigh) spread of winds${wind}. Measured counts only the wind speeds that have data (the bins), and extrapolated keeps the last bin's power up to ${cutOutMps} m/s. The differences are in MWh, over the bins alone.`,
    rows: [
      ["turbine", "bins, m/s", ...ENERGY_HEADER],
      ...turbines.map(([id, { measuredMps, annualEnergy }]) => [
        id,
        measuredMps?.map((mps) => mps.toFixed(1)).join(" to ") ?? NO_VALUE,
        ...energyCells(annualEnergy),
      ]),
    ],
  };
}

function rowsTable(turbines: [string, TurbineCurve][]): TextTable {
  return {
    title: "What the curves are made of",
    reading: "Hours with both a wind and a power. Only normal running is used, of which waiting for wind is a part.",
    rows: [
      ["turbine", "hours used", "left out: stopped", "curtailed", "low power", "icing", "air, kg/m³"],
      ...turbines.map(([id, { hours, leftOutHours: out, airDensity }]) => [
        id,
        ...[hours, out.stopped, out.curtailed, out.lowPower, out.icing].map(whole),
        airDensity.meanKgM3?.toFixed(3) ?? NO_VALUE,
      ]),
    ],
  };
}

const windTitle = ({ referenceDensityKgM3 }: GroupCurves): string =>
  `Nacelle wind at ${referenceDensityKgM3} kg/m³ (m/s)`;

/** A line through the bins, with a gap at each incomplete one. */
function binLine(
  name: string,
  { bins }: TurbineCurve,
  kwOf: (bin: TurbineCurve["bins"][number]) => number | null,
): ChartLine {
  const index = (i: number): number => Math.round(bins[i].windMps / BIN_MPS);
  const points = bins.flatMap((bin, i) => [
    ...(i > 0 && index(i) - index(i - 1) > 1 ? [[bin.windMps - BIN_MPS, null]] : []),
    [bin.windMps, kwOf(bin)],
  ]);
  return { name, points };
}

const hasValues = ({ points }: ChartLine): boolean => points.some(([, kw]) => kw !== null);
const WARRANTED_STYLE = { color: LINE_COLOURS[1], lineStyle: { width: 1.5, type: "dashed" } };
const NEIGHBOURS_STYLE = { color: GREY, lineStyle: { width: 1.5, type: "dotted" } };

function curveCharts(id: string, own: TurbineCurve, group: GroupCurves): Chart[] {
  const warranted = own.bins.some(({ warrantedKw }) => warrantedKw !== null) ? (group.warranted?.points ?? []) : [];
  const curves = [
    binLine("measured", own, ({ powerKw }) => powerKw),
    {
      name: "warranted",
      points: warranted.filter(([windMps]) => windMps <= group.cutOutMps),
      style: { ...WARRANTED_STYLE, symbol: "none" },
    },
    {
      ...binLine("neighbours' median", own, ({ neighboursKw }) => neighboursKw),
      style: { ...NEIGHBOURS_STYLE, symbol: "none" },
    },
  ].filter(hasValues);
  const less = (powerKw: number, otherKw: number | null): number | null =>
    otherKw === null ? null : rounded(powerKw - otherKw, 1);
  const differences = [
    { ...binLine("against warranted", own, (bin) => less(bin.powerKw, bin.warrantedKw)), style: WARRANTED_STYLE },
    { ...binLine("against neighbours", own, (bin) => less(bin.powerKw, bin.neighboursKw)), style: NEIGHBOURS_STYLE },
  ].filter(hasValues);
  const curve = lineChart({
    title: `${id}: power curve`,
    reading: `The means of ${whole(own.hours)} h of normal running, in bins of 0.5 m/s. By the nacelle's wind, so no warranty test.`,
    x: windTitle(group),
    y: "Power (kW)",
    yAxis: FROM_LOWEST,
    lines: curves,
  });
  if (differences.length === 0) return [curve];
  const difference = lineChart({
    title: `${id}: difference in each bin`,
    reading: "Below zero, it gave less. An anemometer that reads high looks the same below full load.",
    x: windTitle(group),
    y: "Difference (kW)",
    yAxis: { scale: false },
    lines: differences,
  });
  return [curve, difference];
}

function detailTables(id: string, own: TurbineCurve, group: GroupCurves): TextTable[] {
  const incomplete = own.incompleteBinsMps.map(String);
  const rows = sumOf(own.bins.map((bin) => bin.rows));
  const bins = {
    title: `${id}: bins`,
    reading: `${countText(rows)} rows, with the wind normalised to ${group.referenceDensityKgM3} kg/m³.${incomplete.length > 0 ? ` Left out as incomplete, with under half an hour: the bins at ${listText(incomplete)} m/s.` : ""}`,
    rows: [
      ["wind, m/s", "rows", "power, kW", "deviation", "warranted", "neighbours"],
      ...own.bins.map(({ windMps, rows: count, powerKw, stdKw, warrantedKw, neighboursKw }) => [
        windMps.toFixed(2),
        countText(count),
        ...[powerKw, stdKw, warrantedKw, neighboursKw].map((kw) => amountText(kw === null ? null : rounded(kw, 2))),
      ]),
    ],
  };
  const byWind = {
    title: `${id}: annual energy by mean wind`,
    reading:
      "In the standard (Rayleigh) spread of winds. It is incomplete where the bins hold less than 95% of the extrapolated energy.",
    rows: [
      ["mean wind, m/s", ...ENERGY_HEADER],
      ...own.annualEnergyByWind.map((one) => [String(one.meanWindMps), ...energyCells(one)]),
    ],
  };
  return own.annualEnergy ? [byWind, bins] : [bins];
}

const shortfallOf = ({ annualEnergy }: TurbineCurve): EnergyDifference | null =>
  annualEnergy?.againstNeighbours ?? annualEnergy?.againstWarranted ?? null;

function finding(judged: [string, TurbineCurve, GroupCurves][]): string {
  const [id, { annualEnergy }] = highestBy(judged, ([, own]) => -(shortfallOf(own)?.percent ?? 0));
  const comparisons = [
    { difference: annualEnergy?.againstNeighbours, than: "its neighbours'" },
    { difference: annualEnergy?.againstWarranted, than: "the warranted curve" },
  ].flatMap(({ difference, than }) =>
    difference ? `${moreOrLess(difference.percent)} (${energyText(Math.abs(difference.kwh))} MWh) than ${than}` : [],
  );
  const unwarranted = judged.flatMap(([other, own]) => (own.annualEnergy?.againstWarranted ? [] : other));
  return sentences(
    `By its own anemometer, ${id}'s power curve${judged.length > 1 ? " is the weakest, and" : ""} yields in a year ${comparisons.join(" and ")}.`,
    unwarranted.length > 0 && `There is no warranted curve to compare ${namesText(unwarranted)} with.`,
  );
}

export const powerCurveView = studyView<GroupCurves, TurbineCurve>(
  {
    title: "Power curve",
    purpose: "Does each turbine give the power that its maker warrants, and that its neighbours give?",
    isJudged: (own) => shortfallOf(own) !== null,
    need: "enough normal running, and neighbours or a warranted curve",
    finding,
  },
  ({ group, turbines, charted, chosen }) => [
    { text: group.caveat },
    { table: energyTable(group, turbines) },
    { table: rowsTable(turbines) },
    ...charted
      .filter(([, { bins }]) => bins.length > 1)
      .flatMap(([id, own]): ViewBlock[] => [
        ...curveCharts(id, own, group).map((chart) => ({ chart })),
        ...(chosen.turbine !== undefined || turbines.length === 1 ? detailTables(id, own, group) : []).map((table) => ({
          table,
        })),
      ]),
  ],
  (own) => -(shortfallOf(own)?.percent ?? 100),
);
