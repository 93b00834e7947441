import { isWeeklyHealthEvidence } from "@gustline/alerts";
import type { HealthResult, HealthMethod, TurbineHealth } from "@gustline/analyses";
import { HEALTH_METHODS } from "@gustline/analyses/methods";
import { type Component, COMPONENTS } from "@gustline/indicators";
import type { ApiAlertFacts, WithAlerts } from "@gustline/protocol/api";
import { DAY_MS, groupBy, type TimeRange, WEEK_MS } from "@gustline/signals";
import { type Chart, GREY, GRID, HALF_WIDTH, LINE_COLOURS, timeChart, valueAxis } from "../chart.ts";
import { asMethod, groupTitle, namesText, sentences } from "../finding.ts";
import { alertBlocks } from "../indicators/indicators.ts";
import { listText } from "../text/labels.ts";
import type { ViewBlock, Choices, View } from "../view.ts";
import { pairsTable } from "./correlations.ts";
import { componentTitle, heatMap, warmthText } from "./heat-map.ts";

const MAX_INSPECTIONS = 20;
/** An older score says nothing of how a component is now. The last week may be only a day long. */
const CURRENT_WEEKS = 3;

const EXCESS_READINGS = {
  "own past": "How much warmer than its own past it ran, beyond what the rest of the farm did.",
  siblings: "How far it was from the turbine's other sensors of its kind, beyond what is normal.",
  neighbours: "How much warmer than its neighbours it ran under load.",
};

const weekText = (week: string): string => `the week from ${week.slice(0, 10)}`;

function generatorPlot(turbines: [string, TurbineHealth][]): Chart[] {
  const points = turbines.flatMap(([id, { generator }]) => (generator ? { id, ...generator } : []));
  if (points.length === 0) return [];
  const arc = (radius: number, name: string): object => ({
    type: "line",
    symbol: "none",
    silent: true,
    color: GREY,
    lineStyle: { type: "dashed", width: 1 },
    endLabel: { show: true, formatter: name, color: "inherit", offset: [0, -10] },
    data: Array.from({ length: 31 }, (_, i) => [
      radius * Math.sin((i * Math.PI) / 60),
      radius * Math.cos((i * Math.PI) / 60),
    ]),
  });
  const max = Math.ceil(Math.max(2.5, ...points.flatMap(({ anomalies, alarms }) => [1.1 * anomalies, 1.1 * alarms])));
  // Sound generators crowd at the origin, where one label must do for them.
  const crowds = [
    ...groupBy(points, ({ anomalies, alarms }) =>
      [anomalies, alarms].map((side) => Math.round((12 * side) / max)).join(),
    ).values(),
  ];
  const labels = new Map(
    crowds.map((crowd) => [
      crowd[0].id,
      listText(
        crowd.map(({ id }) => id),
        2,
      ),
    ]),
  );
  const styles = { healthy: [0, "circle"], warning: [4, "triangle"], danger: [1, "diamond"] } as const;
  const marks = Object.entries(styles).map(([state, [colour, symbol]]) => ({
    type: "scatter",
    name: state,
    symbol,
    symbolSize: 11,
    color: LINE_COLOURS[colour],
    label: {
      show: true,
      formatter: ({ name }: { name: string }) => labels.get(name) ?? "",
      position: [4, -14],
      color: "inherit",
    },
    data: points
      .filter((point) => point.state === state)
      .map(({ id, anomalies, alarms }) => ({ name: id, value: [anomalies, alarms] })),
  }));
  const axis = { min: 0, max };
  const unhealthy = points.filter(({ state }) => state !== "healthy").map(({ id }) => id);
  const option = {
    grid: { ...GRID, right: 48 },
    legend: { top: 0 },
    xAxis: valueAxis("Unusual readings, against the farm", false, axis),
    yAxis: valueAxis("Generator alarms, against the farm", true, axis),
    series: [...marks, arc(1, "warning"), arc(2, "danger")],
  };
  const reading = `In the last week that was scored for each turbine, ${unhealthy.length > 0 ? `${unhealthy.slice(0, 8).join(", ")} stood out` : "no generator stood out"} from the farm. On each axis, 1 is two standard deviations above the other turbines. This method raises no alert.`;
  return [{ title: "Generator alarms against unusual readings", reading, width: HALF_WIDTH, height: 340, option }];
}

function inspectBlocks({ inspect }: HealthResult): ViewBlock[] {
  if (inspect.length === 0) return [];
  const rows = inspect
    .slice(0, MAX_INSPECTIONS)
    .map(({ turbine, component, score, reason }, i) => [
      `${i + 1}`,
      turbine,
      componentTitle(component),
      score.toFixed(2),
      reason,
    ]);
  const reading =
    "As of the last week that was analysed. Open alerts come first, and then the highest scores. A score is how much warmer than expected it runs, as a share of its limit.";
  return [
    {
      table: {
        title: "What to inspect",
        reading,
        rows: [["rank", "turbine", "component", "score", "reason"], ...rows],
        textColumns: 5,
        endsInProse: true,
      },
    },
  ];
}

function notScoredBlocks({ turbines }: WithAlerts<HealthResult>): ViewBlock[] {
  const all = Object.entries(turbines).flatMap(([id, { notScored }]) =>
    Object.entries(notScored).map(([component, reason]) => ({ id, component, reason })),
  );
  return [...groupBy(all, ({ component, reason }) => `${component} ${reason}`).values()].map((same) => ({
    text: `${componentTitle(same[0].component)} is not scored for ${same.length > 8 ? `${same.length} turbines` : same.map(({ id }) => id).join(", ")}. ${same[0].reason}`,
  }));
}

function rangeOf({ weeks }: WithAlerts<HealthResult>): TimeRange | undefined {
  if (weeks.length === 0) return undefined;
  return { fromMs: Date.parse(weeks[0]), toMs: Date.parse(weeks[weeks.length - 1]) + WEEK_MS };
}

/** Its place in the result's weeks, or -1. */
const lastScoredWeek = ({ components }: TurbineHealth, component: Component): number =>
  components[component]?.verdict?.findLastIndex((score) => score !== null) ?? -1;

function inspectionText(
  { turbines, weeks }: HealthResult,
  { turbine, component, score }: HealthResult["inspect"][number],
): string {
  const excessC = turbines[turbine].components[component]?.excessC.findLast((value) => value !== null) ?? null;
  // An alert outlasts the warmth for a while, and one for derating needs none.
  const size = excessC === null || score < 0.5 ? "its alert is still open" : warmthText(excessC);
  const last = lastScoredWeek(turbines[turbine], component);
  const age = last >= 0 && last < weeks.length - CURRENT_WEEKS ? `, last scored in ${weekText(weeks[last])}` : "";
  return `${turbine}'s ${componentTitle(component).toLowerCase()} (${size}${age})`;
}

/** The weeks are those of all farms, so one farm's data may end long before they do. */
function unscoredText({ turbines, weeks }: HealthResult): string {
  const lasts = Object.values(turbines).flatMap((own) => COMPONENTS.map((name) => lastScoredWeek(own, name)));
  const last = Math.max(-1, ...lasts);
  return last < 0
    ? "No component is scored, so nothing is known of their health: that takes five weeks of running with temperatures, or two beside neighbours."
    : `No component is scored after ${weekText(weeks[last])}, so nothing is known of their health since. Choose a range that ends in that week for its finding.`;
}

/** Of all groups, like the list of what to inspect, so that choosing one hides no alert. */
function finding(result: HealthResult): string {
  const { weeks, inspect } = result;
  if (weeks.length === 0)
    return "There is no whole day of data to judge, so nothing is known of the components' health.";
  const turbines = Object.entries(result.turbines);
  const isCurrent = (own: TurbineHealth, component: Component): boolean =>
    lastScoredWeek(own, component) >= Math.max(0, weeks.length - CURRENT_WEEKS);
  const scored = turbines.flatMap(([id, own]) => COMPONENTS.filter((name) => isCurrent(own, name)).map(() => id));
  if (scored.length === 0 && inspect.length === 0) return unscoredText(result);
  const gaps = COMPONENTS.map((component) => ({
    part: componentTitle(component).toLowerCase(),
    ids: turbines.flatMap(([id, own]) => (isCurrent(own, component) ? [] : id)),
  })).filter(({ ids }) => ids.length > 0);
  const gapTexts = [...groupBy(gaps, ({ ids }) => namesText(ids))].map(
    ([ids, same]) => `the ${namesText(same.map(({ part }) => part))} of ${ids}`,
  );
  const listed = (isAlert: boolean): string =>
    namesText(inspect.filter((one) => one.isAlert === isAlert).map((one) => inspectionText(result, one)));
  const asOf = `As of ${weekText(weeks[weeks.length - 1])}`;
  const calm = `no scored component of ${namesText([...new Set(scored)])} is near its temperature limit`;
  return sentences(
    `${asOf}, ${listed(true) ? `inspect ${listed(true)}` : listed(false) ? `this analysis has no open alert, but watch ${listed(false)}` : calm}.`,
    gapTexts.length > 0 && `Not scored: ${gapTexts.join("; ")}.`,
  );
}

function groupBlocks(result: HealthResult, turbines: [string, TurbineHealth][], title: ViewBlock[]): ViewBlock[] {
  const latestOf = (component: Component): number =>
    Math.max(
      ...turbines.map(([, own]) => own.components[component]?.verdict?.findLast((score) => score !== null) ?? 0),
    );
  const worstFirst = COMPONENTS.toSorted((a, b) => latestOf(b) - latestOf(a));
  const mapsOf = (method: HealthMethod): Chart[] =>
    worstFirst
      .filter((component) =>
        turbines.some(([, own]) => own.components[component]?.[method]?.some((score) => score !== null)),
      )
      .map((component) => heatMap(result, turbines, component, method));
  const titled = (charts: Chart[]): ViewBlock[] =>
    charts.length > 0 ? [...title, ...charts.map((chart) => ({ chart }))] : [];
  const published = (Object.keys(HEALTH_METHODS) as HealthMethod[]).filter((method) => method !== "verdict");
  return [
    ...titled(mapsOf("verdict")),
    ...asMethod(titled([...published.flatMap(mapsOf), ...generatorPlot(turbines)])),
  ];
}

export const healthView: View<WithAlerts<HealthResult>> = {
  title: "Health",
  purpose: "Which components run warmer than their own past, their other sensors or the other turbines suggest?",
  choices: ({ turbines }) => ({
    group: [...new Set(Object.values(turbines).map(({ group }) => group))].map((name) => [name, groupTitle(name)]),
  }),
  finding,
  blocks(result: WithAlerts<HealthResult>, chosen: Choices = {}): ViewBlock[] {
    const groups = [...groupBy(Object.entries(result.turbines), ([, { group }]) => group)].filter(
      ([name]) => name === (chosen.group ?? name),
    );
    return [
      ...inspectBlocks(result),
      // The dashboard, which always chooses a group, has a page of alerts.
      ...(chosen.group === undefined && groups.length > 0 ? alertBlocks(result.alerts, rangeOf(result)) : []),
      ...notScoredBlocks(result),
      ...groups.flatMap(([name, turbines]) =>
        groupBlocks(result, turbines, groups.length > 1 ? [{ heading: groupTitle(name) }] : []),
      ),
    ];
  },
};

/** For an alert of the health analysis, which carries its own evidence. None for any other. */
export function healthEvidence({ evidence }: ApiAlertFacts): ViewBlock[] {
  if (!isWeeklyHealthEvidence(evidence) || !Array.isArray(evidence.changedPairs)) return [];
  const { weeks, limitC, excessC, comparedWith = "own past", changedPairs } = evidence;
  const values = weeks.map(({ excessC }) => excessC);
  const chart = timeChart({
    title: "Warmer than expected, week by week",
    reading: `${EXCESS_READINGS[comparedWith]} Each point is for the days up to it, and the last is the alert's.`,
    unit: "°C",
    timesMs: weeks.map(({ time }) => Date.parse(time)),
    stepMs: 14 * DAY_MS,
    series: [
      { name: "warmer by", values },
      { name: "warmer by", values, symbol: "circle", colour: LINE_COLOURS[0] },
    ],
    marks: [{ name: "limit", yAxis: excessC < 0 ? -limitC : limitC }],
  });
  const pairs = pairsTable(
    "Changed correlations",
    "Its last fortnight, against a month before it warmed.",
    changedPairs,
    "before",
  );
  return [
    { chart },
    changedPairs.length > 0
      ? { table: pairs }
      : { text: "No pair of its signals changed its correlation beyond chance." },
  ];
}
