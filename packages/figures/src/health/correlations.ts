import type { ChangedPair } from "@gustline/alerts";
import type { Comparison, CorrelationsResult } from "@gustline/analyses";
import { sensorLabel } from "@gustline/indicators";
import { groupBy } from "@gustline/signals";
import { type Chart, GREY, GRID, HALF_WIDTH, LINE_COLOURS, valueAxis } from "../chart.ts";
import { highestBy, namesText, sentences } from "../finding.ts";
import { counted, dayText, NO_VALUE, signalTitle } from "../text/labels.ts";
import type { ViewBlock, TextTable, View } from "../view.ts";

const MAX_PAIRS = 12;

const pairName = ({ signals }: ChangedPair): string => signals.map(sensorLabel).join(" and ");

export function pairsTable(title: string, reading: string, pairs: readonly ChangedPair[], against: string): TextTable {
  return {
    title,
    reading,
    rows: [
      ["signals", `correlation ${against === "farm" ? "in the farm" : against}`, "now", "p-value"],
      ...pairs.map((pair) => [
        pairName(pair),
        pair.reference.toFixed(2),
        pair.correlation.toFixed(2),
        pair.p.toFixed(3),
      ]),
    ],
  };
}

function pairsChart(title: string, pairs: readonly ChangedPair[], against: string): Chart {
  const marks = (name: string, key: "reference" | "correlation", more: object): object => ({
    type: "scatter",
    name,
    symbolSize: 11,
    data: pairs.map((pair, row) => [pair[key], row]),
    ...more,
  });
  const yAxis = {
    type: "category",
    inverse: true,
    data: pairs.map(pairName),
    axisLine: { onZero: false },
    splitLine: { show: true },
  };
  const series = [
    marks(against === "farm" ? "in the farm" : against, "reference", { symbol: "emptyCircle", color: GREY }),
    marks("now", "correlation", { symbol: "diamond", color: LINE_COLOURS[1] }),
  ];
  const option = {
    // A report is drawn without its font at hand, so the names get room for a wide one.
    grid: { ...GRID, left: 16 + 7.5 * Math.max(...yAxis.data.map(({ length }) => length)) },
    legend: { top: 0 },
    xAxis: valueAxis("Correlation under load", false, { min: -1, max: 1 }),
    yAxis,
    series,
  };
  return {
    title,
    reading:
      "At 1 two signals rise and fall together, and at 0 they are unrelated. Look first at a signal that recurs.",
    width: HALF_WIDTH + 250,
    height: 96 + 24 * pairs.length,
    option,
  };
}

function comparisonBlocks(title: string, { pairsTried, changed, notScored }: Comparison, against: string): ViewBlock[] {
  if (changed.length === 0)
    return [
      {
        text: `${title}: ${notScored === undefined ? `none of ${counted(pairsTried, "pair")} differs beyond chance.` : `not scored. ${notScored}`}`,
      },
    ];
  const shown = changed.slice(0, MAX_PAIRS);
  const reading = `${changed.length} of ${counted(pairsTried, "pair")} differ beyond chance${changed.length > MAX_PAIRS ? `, and these ${MAX_PAIRS} most` : ""}. ${against === "farm" ? "Turbines of one type can differ by their build, too" : "A change of season or curtailment can do that too"}.`;
  return [
    { table: { ...pairsTable(title, reading, shown, against), width: HALF_WIDTH } },
    { chart: pairsChart(title, shown, against) },
  ];
}

function mostChangedFirst({ turbines }: CorrelationsResult): [string, CorrelationsResult["turbines"][string]][] {
  const countOf = ({ past, farm }: (typeof turbines)[string]): number => past.changed.length + farm.changed.length;
  return Object.entries(turbines).sort(([, a], [, b]) => countOf(b) - countOf(a));
}

function overview(result: CorrelationsResult): TextTable {
  const rows = mostChangedFirst(result).map(([id, { past, farm }]) => {
    const named = [past, farm].flatMap(({ changed }) => changed.flatMap(({ signals }) => signals));
    const [commonest] = [...groupBy(named, signalTitle)]
      .filter(([, { length }]) => length > 1)
      .sort(([, a], [, b]) => b.length - a.length)
      .map(([name]) => name)
      .concat(NO_VALUE);
    const counts = [past, farm].map(({ changed, notScored }) =>
      notScored === undefined ? String(changed.length) : "not scored",
    );
    return [id, ...counts, commonest];
  });
  return {
    title: "Pairs of signals that differ",
    reading:
      "How many pairs rise and fall together differently, beyond chance. Look first at the signal that recurs in them.",
    rows: [["turbine", "from the period before", "from its farm", "recurring signal"], ...rows],
    endsInProse: true,
  };
}

const YARDSTICKS = [
  ["past", "the period before"],
  ["farm", "the farm"],
] as const;

function finding(result: CorrelationsResult): string {
  const all = mostChangedFirst(result);
  const judged = all.filter(([, own]) => YARDSTICKS.some(([key]) => own[key].notScored === undefined));
  if (judged.length === 0)
    return "No turbine could be judged: that takes weeks of running, and an earlier period or a farm to compare with.";
  const gaps = YARDSTICKS.flatMap(([key, against]) => {
    const ids = all.flatMap(([id, own]) => (own[key].notScored === undefined ? [] : id));
    return ids.length > 0 ? `${namesText(ids)} could not be compared with ${against}.` : [];
  });
  const [[id, own]] = judged;
  const period = `From ${dayText(own.from)} to ${dayText(own.to)}`;
  const pairs = [...own.past.changed, ...own.farm.changed];
  if (pairs.length === 0)
    return sentences(
      `${period}, no pair of signals of ${namesText(judged.map(([one]) => one))} differs beyond chance.`,
      ...gaps,
    );
  const counts = YARDSTICKS.filter(([key]) => own[key].changed.length > 0).map(
    ([key, against]) => `${own[key].changed.length} of ${own[key].pairsTried} against ${against}`,
  );
  const pair = highestBy(pairs, ({ correlation, reference }) => Math.abs(correlation - reference));
  return sentences(
    `${period}, ${id} has ${judged.length > 1 ? "the most " : ""}pairs of signals that move together unusually (${counts.join(", ")}), above all ${pairName(pair)}, with a correlation of ${pair.correlation.toFixed(2)} in place of ${pair.reference.toFixed(2)}.`,
    ...gaps,
  );
}

export const correlationsView: View<CorrelationsResult> = {
  title: "Related signals",
  purpose: "Which signals have stopped moving together? That can point to the cause of an alert.",
  finding,
  choices: (result) => ({ turbine: mostChangedFirst(result).map(([id]) => [id, id]) }),
  blocks: (result, chosen = {}) => [
    ...(Object.keys(result.turbines).length > 1 ? [{ table: overview(result) }] : []),
    ...Object.entries(result.turbines)
      .filter(([id]) => id === (chosen.turbine ?? id))
      .flatMap(([id, { from, to, past, farm }]) => [
        { heading: `${id}, ${dayText(from)} to ${dayText(to)}` },
        ...comparisonBlocks("Against the period before", past, "before"),
        ...comparisonBlocks("Against its farm", farm, "farm"),
      ]),
  ],
};
