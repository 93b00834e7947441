import type { ClustersResult } from "@gustline/analyses";
import { meanOf } from "@gustline/signals";
import { type Chart, GREY, GRID, HALF_WIDTH, LINE_COLOURS, lineChart, nameAxis, valueAxis } from "../chart.ts";
import { asMethod, highestBy, moreOrLess } from "../finding.ts";
import { counted, signedText } from "../text/labels.ts";
import type { View, ViewBlock } from "../view.ts";
import { studyView } from "./study-view.ts";

type GroupClusters = ClustersResult["groups"][string];
type TurbineCluster = ClustersResult["turbines"][string];

function dendrogram({ leaves, merges, clusters, cubes }: GroupClusters): Chart {
  const order = clusters.flatMap(({ turbines }) => turbines);
  const nodes = leaves.map((id) => ({
    place: order.indexOf(id),
    height: 0,
    cluster: clusters.findIndex(({ turbines }) => turbines.includes(id)),
  }));
  const branches = merges.map(({ left, right, height }) => {
    const a = nodes[left];
    const b = nodes[right];
    const cluster = a.cluster === b.cluster ? a.cluster : -1;
    nodes.push({ place: (a.place + b.place) / 2, height, cluster });
    const data = [
      [a.height, a.place],
      [height, a.place],
      [height, b.place],
      [b.height, b.place],
    ];
    return {
      type: "line",
      yAxisIndex: 1,
      symbol: "none",
      silent: true,
      color: cluster < 0 ? GREY : LINE_COLOURS[cluster % LINE_COLOURS.length],
      data,
    };
  });
  return {
    title: "Tree of likeness (dendrogram)",
    reading: `Turbines that join further left are more alike. From their median power in ${counted(cubes, "narrow band")} of the weather, by Ward's method.`,
    width: HALF_WIDTH,
    height: Math.max(360, 80 + 14 * order.length),
    option: {
      grid: { ...GRID, top: 12, left: 24 + 7.5 * (12 + Math.max(...order.map(({ length }) => length))) },
      xAxis: valueAxis("Difference of power (kW)", false, { min: 0, axisLine: { onZero: false } }),
      yAxis: [
        nameAxis(clusters.flatMap(({ name, turbines }) => turbines.map((id) => `${id} (cluster ${name})`))),
        { type: "value", show: false, inverse: true, min: -0.5, max: order.length - 0.5 },
      ],
      series: branches,
    },
  };
}

function finding(judged: [string, TurbineCluster, GroupClusters][]): string {
  const percentOf = ({ percentOfFleet }: TurbineCluster): number => (percentOfFleet ?? 100) - 100;
  const [lowId, low] = highestBy(judged, ([, own]) => -percentOf(own));
  const [highId, high] = highestBy(judged, ([, own]) => percentOf(own));
  const first = `In the same weather, ${lowId} gives ${moreOrLess(percentOf(low))} power than its farm's mean`;
  return lowId === highId
    ? `${first}.`
    : `${first}, and at the other end ${highId} gives ${moreOrLess(percentOf(high))}.`;
}

const view: View<ClustersResult> = studyView<GroupClusters, TurbineCluster>(
  {
    title: "Similar turbines",
    purpose: "Which turbines perform alike, and which stand apart?",
    isJudged: ({ percentOfFleet }) => percentOfFleet !== null,
    need: "a second turbine that has run in the same weather",
    finding,
  },
  ({ group, turbines }): ViewBlock[] => {
    const { clusters, merges } = group;
    if (clusters.length === 0) return [{ text: "No turbine has enough rows to be clustered." }];
    const percents = new Map(turbines.map(([id, own]) => [id, own.percentOfFleet ?? NaN]));
    const rows = clusters.map(({ name, turbines: ids, typical }) => {
      const percent = meanOf(ids.map((id) => percents.get(id) ?? NaN));
      return [
        name,
        typical,
        String(ids.length),
        Number.isNaN(percent) ? signedText(null) : `${signedText(percent - 100)}%`,
        ids.join(", "),
      ];
    });
    const table = {
      title: counted(clusters.length, "cluster"),
      reading:
        "A cluster is a set of turbines that give much the same power in the same weather. Even a uniform farm is split, so go by the size of the difference. An anemometer that reads high makes a turbine look weak.",
      rows: [["cluster", "most typical", "turbines", "power against the farm", "members"], ...rows],
      textColumns: 5,
      endsInProse: true,
    };
    const differences = lineChart({
      title: "Each cluster against the farm",
      reading: "Below zero, its turbines give less than the farm's mean in the same weather.",
      x: "Wind speed (m/s)",
      y: "Difference (kW)",
      lines: clusters.map(({ name, byWind }) => ({
        name: `cluster ${name}`,
        points: byWind.map(({ windMps, differenceKw }) => [windMps, differenceKw]),
      })),
    });
    return [
      { table },
      ...(clusters.length > 1 ? [{ chart: differences }] : []),
      ...asMethod(merges.length > 0 ? [{ chart: dendrogram(group) }] : []),
    ];
  },
);

/** It has no picture of one turbine. */
export const clustersView: View<ClustersResult> = {
  ...view,
  choices: (result, asked) => ({ ...view.choices?.(result, asked), turbine: [] }),
};
