import type { ModesResult, TurbineModes } from "@gustline/analyses";
import { DRIFT_NEEDS } from "@gustline/analyses/methods";
import { catalogueEntry, DAY_MS, formatTime } from "@gustline/signals";
import { type Chart, FULL_WIDTH, GRID, HALF_WIDTH, lineChart, timeChart, valueAxis } from "../chart.ts";
import { asMethod, highestBy, namesText } from "../finding.ts";
import { amountText, counted, NO_VALUE, percentText, signalTitle } from "../text/labels.ts";
import type { View, ViewBlock } from "../view.ts";
import { patchSeries, runsOf } from "./patches.ts";
import { studyView } from "./study-view.ts";

type GroupModes = ModesResult["groups"][string];

/** The modes darken as power rises. The time without power stands apart, and holds calms as well as stops. */
const PAINTS = Object.entries({ A: "#c9dff0", B: "#79add2", C: "#2f74b0", D: "#174a82", "-": "#e69f00" }).map(
  ([letter, colour]) => ({
    letter,
    colour,
    name: letter === "-" ? "no power" : letter,
  }),
);
const MAX_PAIRS = 6;

function labelMap(id: string, { from, days }: NonNullable<TurbineModes["labels"]>): Chart {
  const runs = days.map(runsOf);
  const series = patchSeries(
    PAINTS,
    (paint, chart) => {
      const [left, top] = chart.coord([0, 0]);
      const [right, bottom] = chart.coord([24, days.length]);
      const width = (right - left) / days[0].length;
      const height = (bottom - top) / days.length;
      const outline = ([letter, first, end]: (typeof runs)[0][0], day: number): string =>
        letter === PAINTS[paint].letter
          ? `M${(left + first * width).toFixed(1)} ${(top + day * height).toFixed(1)}H${(left + end * width).toFixed(1)}V${(top + (day + 1) * height).toFixed(1)}H${(left + first * width).toFixed(1)}Z`
          : "";
      return runs.flatMap((own, day) => own.map((run) => outline(run, day))).join("");
    },
    "cartesian2d",
  );
  const dateOf = (day: number): string => formatTime(Date.parse(from) + day * DAY_MS).slice(0, 10);
  return {
    title: `${id}: pattern by day and hour`,
    reading: `Each line is one of ${counted(days.length, "day")}. No power is a stop or a calm. Empty places have no data.`,
    width: HALF_WIDTH,
    height: Math.max(360, 84 + days.length),
    option: {
      grid: { ...GRID, left: 84 },
      legend: { top: 0, selectedMode: false },
      xAxis: valueAxis("Hour of the day (UTC)", false, {
        min: 0,
        max: 24,
        interval: 3,
        splitLine: { show: false },
        axisLine: { onZero: false },
      }),
      yAxis: {
        type: "value",
        inverse: true,
        min: 0,
        max: days.length,
        minInterval: 1,
        splitLine: { show: false },
        axisLabel: { formatter: dateOf, showMaxLabel: false },
      },
      series,
    },
  };
}

function rangeTable({ modes }: GroupModes): ViewBlock {
  const signals = [...new Set(modes.flatMap(({ ranges }) => Object.keys(ranges)))];
  const rows = signals.map((name) => [
    `${signalTitle(name)} (${catalogueEntry(name)?.unit ?? ""})`,
    ...modes.map(({ ranges }) => (name in ranges ? ranges[name].map((end) => amountText(end)).join(" to ") : NO_VALUE)),
  ]);
  return {
    table: {
      title: "The patterns' ranges",
      reading: "From the 5th to the 95th percentile.",
      rows: [["signal", ...modes.map(({ name }) => name)], ...rows],
    },
  };
}

function similarityChart(
  { similarity: { windowDays, windows, pairs } }: GroupModes,
  id: string | undefined,
): ViewBlock[] {
  const shown = pairs
    .filter(({ turbines }) => pairs.length <= MAX_PAIRS || id === undefined || turbines.includes(id))
    .slice(0, MAX_PAIRS);
  if (shown.length === 0) return [];
  const chart = timeChart({
    title: "How alike two turbines ran",
    reading: `How closely two turbines' patterns followed each other over the ${counted(windowDays, "day")} up to each time, for ${shown.length} of ${counted(pairs.length, "pair")}. Zero is the mean of all pairs. Lines that fall together point to the turbine that they share.`,
    unit: "Likeness (standard deviations)",
    timesMs: windows.map(Date.parse),
    stepMs: windowDays * DAY_MS,
    series: shown.map(({ turbines, z }) => ({ name: turbines.join("–"), values: z })),
    width: FULL_WIDTH,
    height: 320,
  });
  return [{ chart }];
}

const canDrift = ({ partners }: TurbineModes, { similarity }: GroupModes): boolean =>
  partners.length >= DRIFT_NEEDS.partners && similarity.windows.length >= DRIFT_NEEDS.windows;

const periodText = ({ from, to }: TurbineModes["drifts"][number]): string =>
  `between ${from.slice(0, 10)} and ${to.slice(0, 10)}`;

function finding(judged: [string, TurbineModes, GroupModes][]): string {
  const drifts = judged.flatMap(([id, own]) => own.drifts.map((drift) => ({ id, ...drift })));
  if (drifts.length === 0)
    return `No lasting change was found in how ${namesText(judged.map(([id]) => id))} ran against similar turbines.`;
  const ids = [...new Set(drifts.map(({ id }) => id))];
  const worst = highestBy(drifts, ({ shareOfUsual }) => -shareOfUsual);
  const whose = ids.length > 1 ? `${worst.id}'s` : "its";
  return `${namesText(ids)} ran unlike similar turbines for a time: ${periodText(worst)}, ${whose} likeness to them fell to ${Math.round(100 * worst.shareOfUsual)}% of the usual.`;
}

export const modesView: View<ModesResult> = studyView<GroupModes, TurbineModes>(
  {
    title: "Operating patterns",
    purpose: "Has a turbine begun to run differently from the turbines that it usually resembles?",
    isJudged: canDrift,
    need: `${DRIFT_NEEDS.partners + 1} turbines with enough history in common`,
    finding,
  },
  ({ group, turbines, charted, chosen }): ViewBlock[] => {
    if (group.modes.length === 0) return [];
    const rows = turbines.map(([id, own]) => [
      id,
      ...PAINTS.map(({ letter }) => (letter in own.shares ? percentText(own.shares[letter]) : NO_VALUE)),
      own.partners.join(", ") || NO_VALUE,
      own.drifts.map((drift) => `Ran unlike them ${periodText(drift)}.`).join(" ") ||
        (canDrift(own, group) ? "No change found." : "Not judged."),
    ]);
    const curves = lineChart({
      title: "The patterns' power curves",
      reading: "The median power in each pattern, by wind speed.",
      x: "Wind speed (m/s)",
      y: "Power (kW)",
      lines: group.modes.map(({ name, curve }) => ({ name, points: curve })),
    });
    return [
      {
        table: {
          title: "Time in each pattern",
          reading:
            "A pattern is a typical mix of speed, pitch and temperatures, and A to D rise in power. Their borders differ a little by turbine, and so do the shares. No power is a stop or a calm. Derating or a new setting can make a turbine run unlike the others, and now and then a spell of weather does.",
          rows: [["turbine", ...PAINTS.map(({ name }) => name), "most like", "change"], ...rows],
          endsInProse: true,
        },
      },
      ...similarityChart(group, chosen.turbine),
      ...asMethod([
        ...charted.flatMap(([id, { labels }]) => (labels ? [{ chart: labelMap(id, labels) }] : [])),
        { chart: curves },
        rangeTable(group),
      ]),
    ];
  },
  ({ drifts }) => drifts.length,
);
