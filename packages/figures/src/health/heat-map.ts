import type { HealthMethod, HealthResult, TurbineHealth } from "@gustline/analyses";
import { HEALTH_METHODS } from "@gustline/analyses/methods";
import { capitalised, type Component } from "@gustline/indicators";
import { WEEK_MS } from "@gustline/signals";
import { type Chart, FULL_WIDTH, GRID, LINE_COLOURS, nameAxis } from "../chart.ts";
import { sentences } from "../finding.ts";
import { counted, signalTitle } from "../text/labels.ts";
import { METHOD_TEXTS } from "./method-texts.ts";

/** Ever less of the page shows through, so that the order is plain without colour, on a light page or a dark one. */
const HEAT = ["#8793a126", "#e69f0040", "#e69f0080", "#e07b00c0", "#d43d00"];
/** Enough of the time before a week to see a part warm. */
const LEAD_MS = 8 * WEEK_MS;
/** A larger farm's map could be neither read nor drawn quickly. */
const MAX_ROWS = 50;
const RECENT_WEEKS = 13;
/** At each end of the map. */
const MAX_EMPTY_WEEKS = 13;

export const componentTitle = (component: string): string => capitalised(component.replace("_", " "));

/** A phase may also be at fault for being cooler than the other two. */
export const warmthText = (excessC: number): string =>
  `${Math.abs(excessC).toFixed(1)} °C ${excessC < 0 ? "cooler" : "warmer"} than expected`;

/** The weeks are those of all farms. Years in which only another has data would squeeze this one's cells out of sight. */
function shownWeeks(turbines: readonly [string, TurbineHealth][], count: number): { min: number; max: number } {
  let first = count;
  let last = 0;
  const components = turbines.flatMap(([, own]) => Object.values(own.components));
  for (const scores of components.flatMap((methods) => Object.values(methods))) {
    for (const [week, score] of scores.entries()) {
      if (score === null) continue;
      first = Math.min(first, week);
      last = Math.max(last, week);
    }
  }
  return { min: Math.max(0, first - MAX_EMPTY_WEEKS), max: Math.min(count - 1, last + MAX_EMPTY_WEEKS) };
}

export function heatMap(
  { weeks }: HealthResult,
  all: [string, TurbineHealth][],
  component: Component,
  method: HealthMethod,
): Chart {
  const recentOf = ({ components }: TurbineHealth): number =>
    Math.max(0, ...(components[component]?.[method] ?? []).slice(-RECENT_WEEKS).map((score) => score ?? 0));
  const highest = new Set(all.toSorted(([, a], [, b]) => recentOf(b) - recentOf(a)).slice(0, MAX_ROWS));
  const turbines = all.filter((one) => highest.has(one));
  const { title, threshold } = HEALTH_METHODS[method];
  const cells = turbines.flatMap(([, { components }], row) =>
    (components[component]?.[method] ?? []).flatMap((score, week) => (score === null ? [] : [[week, row, score]])),
  );
  const shown = shownWeeks(all, weeks.length);
  const failures = turbines.flatMap(([, own], row) =>
    own.failures
      .filter((failure) => failure.component === component)
      .map(({ time, text }) => ({
        name: text,
        value: [Math.floor((Date.parse(time) - Date.parse(weeks[0])) / WEEK_MS), row],
      }))
      .filter(({ value: [week] }) => week >= shown.min && week <= shown.max),
  );
  const edges = (threshold === 1 ? [0.25, 0.5, 0.75] : [0.5, 0.65, 0.8]).concat(threshold);
  const pieces = HEAT.map((color, i) => ({
    color,
    gte: edges[i - 1],
    lt: edges.at(i),
    label: i === 0 ? `under ${edges[0]}` : i === edges.length ? `alarm, from ${threshold}` : `from ${edges[i - 1]}`,
  }));
  const alarms = cells.filter(([, , score]) => score >= threshold).length;
  const isOwn = method === "verdict";
  // A published method's score is of several signals at once, and a result of an earlier version does not name the sensor.
  const signalAt = (week: number, row: number): string | undefined => {
    const signals = isOwn ? turbines[row][1].scoredSignals?.[component] : undefined;
    return signals?.names[signals.byWeek[week] ?? -1];
  };
  const sourceOf: Chart["sourceOf"] = ([week, row]) => {
    const signal = signalAt(week, row);
    if (signal === undefined) return undefined;
    const startMs = Date.parse(weeks[week]);
    return {
      turbine: turbines[row][0],
      signal,
      range: { fromMs: Math.max(0, startMs - LEAD_MS), toMs: startMs + WEEK_MS },
    };
  };
  return {
    title: `${componentTitle(component)}${isOwn ? ", week by week" : `: ${title}`}`,
    reading: sentences(
      METHOD_TEXTS[method],
      isOwn &&
        "A cell has the score at the end of its week, so an alert can have been raised in a week that ends lower.",
      `${alarms} of ${counted(cells.length, "scored week")} ended at the alarm level.`,
      `Empty weeks are not scored${failures.length > 0 ? ", and a triangle is a logged failure" : ""}.`,
      turbines.length < all.length &&
        `Of ${counted(all.length, "turbine")}, these scored highest in the last ${RECENT_WEEKS} weeks.`,
      !isOwn && "This method raises no alert, since it marks some turbines even in a healthy farm.",
    ),
    width: FULL_WIDTH,
    ...(cells.some(([week, row]) => signalAt(week, row)) && { sourceOf }),
    describe([week, row, score], { name, seriesIndex }) {
      const [id, { components }] = turbines[row];
      const heading = `${id}, week from ${weeks[week].slice(0, 10)}`;
      if (seriesIndex > 0) return [heading, `Logged failure: ${name}`];
      const signal = signalAt(week, row);
      const excessC = isOwn ? (components[component]?.excessC[week] ?? null) : null;
      return [
        heading,
        ...(excessC === null ? [] : [`${signal ? signalTitle(signal) : "Its worst sensor"}: ${warmthText(excessC)}`]),
        `Score: ${score.toFixed(2)} (alarm from ${threshold})`,
      ];
    },
    height: 100 + Math.max(14, Math.min(28, 400 / turbines.length)) * turbines.length,
    option: {
      grid: GRID,
      visualMap: {
        type: "piecewise",
        seriesIndex: 0,
        dimension: 2,
        orient: "horizontal",
        left: "center",
        top: 0,
        pieces,
      },
      xAxis: {
        type: "category",
        data: weeks.map((week) => week.slice(0, 10)),
        ...shown,
        name: "Week from (UTC)",
        nameLocation: "middle",
        nameGap: 28,
      },
      yAxis: nameAxis(turbines.map(([id]) => id)),
      series: [
        { type: "heatmap", name: "score", progressive: 0, data: cells },
        {
          type: "scatter",
          name: "failure",
          symbol: "triangle",
          symbolSize: 13,
          z: 5,
          itemStyle: { color: LINE_COLOURS[0], borderColor: "#fff", opacity: 1 },
          data: failures,
        },
      ],
    },
  };
}
