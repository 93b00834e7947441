import type { TurbineUplift } from "@gustline/analyses";
import { WEEK_MS } from "@gustline/signals";
import { HALF_WIDTH, timeChart } from "../chart.ts";
import { moreOrLess } from "../finding.ts";
import { countText, dayText, minuteText, NO_VALUE, signedText } from "../text/labels.ts";
import { zoneName } from "../text/times.ts";
import type { ViewBlock } from "../view.ts";
import { studyView } from "./study-view.ts";

const wholePercent = (share: number): string => (100 * share).toFixed(0);

function resultTable(id: string, { at, percent, interval, verdict }: TurbineUplift): ViewBlock {
  const ends = interval?.map((end) => signedText(end, 2)).join(" to ") ?? NO_VALUE;
  return {
    table: {
      title: `Change of energy at ${minuteText(at)} ${zoneName()}`,
      reading: "In free running, against its neighbours in like winds. Stops and curtailment are left out.",
      rows: [
        ["turbine", "%", "95% interval", "meaning"],
        [id, signedText(percent, 2), ends, verdict],
      ],
      endsInProse: true,
    },
  };
}

function evidence(id: string, { at, before, after, neighbours, loads, weeks }: TurbineUplift): ViewBlock[] {
  if (!before || !after) return [];
  const chart = timeChart({
    title: `${id} against its neighbours, week by week`,
    reading: "Zero is its level before the change. A real uplift is a step at the line, and not a slope through it.",
    unit: "Energy (%)",
    timesMs: weeks.map(({ from }) => Date.parse(from) + WEEK_MS / 2),
    stepMs: WEEK_MS,
    series: [{ name: "week", values: weeks.map(({ percent }) => percent), symbol: "circle" }],
    marks: [{ name: "change", xAxis: Date.parse(at) }],
  });
  const byNeighbour = {
    title: "By neighbour",
    reading: "A few points between them are usual. One that stands clearly apart has changed too, and is not used.",
    rows: [
      ["against", "%", "used"],
      ...neighbours.map((one) => [one.id, signedText(one.percent, 2), one.isUsed ? "yes" : "no"]),
    ],
    width: HALF_WIDTH,
  };
  const byLoad = {
    title: "By load",
    reading: "Each counts by its share of the energy. One alone is less certain than the whole.",
    rows: [
      ["% of rated power", "%", "share of energy"],
      ...loads.map(({ from, to, percent, energyShare }) => [
        to === null ? `from ${wholePercent(from)}` : `${wholePercent(from)} to ${wholePercent(to)}`,
        signedText(percent, 2),
        `${wholePercent(energyShare)}%`,
      ]),
    ],
    width: HALF_WIDTH,
  };
  const periods = {
    title: "Periods",
    reading: "The hours in which it and a neighbour ran freely, in winds that both periods had.",
    rows: [
      ["period", `from, ${zoneName()}`, "to", "hours"],
      ...Object.entries({ before, after }).map(([name, { from, to, hours }]) => [
        name,
        minuteText(from),
        minuteText(to),
        countText(hours),
      ]),
    ],
    textColumns: 3,
  };
  return [{ chart }, { table: byNeighbour }, { table: byLoad }, { table: periods }];
}

function findingOf(id: string, { at, percent, interval }: TurbineUplift): string {
  const [low, high] = interval ?? [0, 0];
  const change = `Since ${dayText(at)}, ${id} makes ${moreOrLess(percent ?? 0)} energy against its neighbours`;
  const ends = `95% interval ${signedText(low)}% to ${signedText(high)}%`;
  return `${change} (${ends})${low > 0 || high < 0 ? "" : ", which may be chance"}.`;
}

export const upliftView = studyView<object, TurbineUplift>(
  {
    title: "Uplift",
    purpose: "Did a repair or an upgrade change what the turbine makes?",
    isJudged: ({ interval }) => interval !== null,
    need: "enough running beside a neighbour, both before and after",
    finding: (judged) => judged.map(([id, own]) => findingOf(id, own)).join(" "),
  },
  ({ turbines }) => turbines.flatMap(([id, own]) => [resultTable(id, own), ...evidence(id, own)]),
);
