import { SEVERITIES, turbinesText } from "@gustline/alerts";
import type { ApiAlertFacts, ApiBundle, ApiIndicators } from "@gustline/protocol/api";
import { DAY_MS, groupBy, spanOf, sumOf, type TimeRange } from "@gustline/signals";
import { type Chart, FULL_WIDTH, GRID, LINE_COLOURS, nameAxis, SYMBOLS, timeAxis } from "../chart.ts";
import { namesText, sentences } from "../finding.ts";
import { alertTitle } from "../fleet/alert-kinds.ts";
import { counted, countText, minuteText, NO_VALUE } from "../text/labels.ts";
import { zoneName } from "../text/times.ts";
import type { ViewBlock, TextTable, View } from "../view.ts";

const MAX_ROWS = 12;
/** These keep their colour and symbol whichever others are on show. */
const USUAL_KINDS = ["sensor", "health", "yaw", "standstill", "underperformance", "pitch"];
const LANE_PX = 6;

/** With some room after the last, so that an open alert has a line. */
function extentOf(alerts: readonly ApiAlertFacts[]): TimeRange {
  const ranges = alerts.map(({ raisedAt, clearedAt }) => ({
    fromMs: Date.parse(raisedAt),
    toMs: Date.parse(clearedAt ?? raisedAt),
  }));
  const { fromMs, toMs } = spanOf(ranges) ?? { fromMs: 0, toMs: 0 };
  const roomMs = Math.max(DAY_MS, (toMs - fromMs) / 20);
  return { fromMs: fromMs - roomMs, toMs: toMs + roomMs };
}

const titleOf = (kind: string): string => alertTitle({ kind, component: null });

/** A row for each turbine, or for each kind when all alerts are of one turbine. */
export function alertTimeline(wholes: readonly ApiAlertFacts[], range = extentOf(wholes)): Chart {
  // A line across the quiet days between two episodes would be untrue, and each turbine has its own row.
  const alerts = wholes.flatMap((alert) => alert.episodes ?? alert);
  const isOfOne = alerts.every(({ turbine }) => turbine === alerts[0].turbine);
  const rowOf = ({ turbine, kind }: ApiAlertFacts): string => (isOfOne ? titleOf(kind) : turbine);
  const all = [...groupBy(alerts, rowOf)].sort(([, a], [, b]) => b.length - a.length).map(([name]) => name);
  const rows = all.slice(0, MAX_ROWS).sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  const byKind = [...groupBy(alerts, (alert) => (rows.includes(rowOf(alert)) ? alert.kind : undefined))].sort(
    ([a], [b]) => a.localeCompare(b),
  );
  const toMs = Math.max(range.toMs, ...alerts.map(({ raisedAt }) => Date.parse(raisedAt)));
  // No two kinds may look alike, so the others take the styles that no usual kind has here.
  const freeStyles = Array.from({ length: USUAL_KINDS.length + byKind.length }, (_, n) => n).filter(
    (n) => !byKind.some(([kind]) => kind === USUAL_KINDS.at(n)),
  );
  const series = byKind.flatMap(([kind, own], lane) => {
    const n = USUAL_KINDS.includes(kind) ? USUAL_KINDS.indexOf(kind) : (freeStyles.shift() ?? 0);
    const shift = isOfOne ? 0 : (0.7 * (lane + 0.5)) / byKind.length - 0.35;
    const placeOf = (alert: ApiAlertFacts): number => rows.indexOf(rowOf(alert)) + shift;
    const common = { name: titleOf(kind), yAxisIndex: 1, silent: true, color: LINE_COLOURS[n % LINE_COLOURS.length] };
    const raised = own.map((alert) => [Date.parse(alert.raisedAt), placeOf(alert)]);
    // A point without a value lifts the pen.
    const lasting = own.flatMap(({ clearedAt }, i) => [
      raised[i],
      [clearedAt ? Date.parse(clearedAt) : toMs, raised[i][1]],
      [toMs, null],
    ]);
    return [
      {
        ...common,
        type: "scatter",
        symbol: SYMBOLS[(n + Math.floor(n / SYMBOLS.length)) % SYMBOLS.length],
        symbolSize: 9,
        itemStyle: { opacity: 1 },
        data: raised,
      },
      { ...common, type: "line", symbol: "none", lineStyle: { width: 3, opacity: 0.6 }, data: lasting },
    ];
  });
  const cut =
    all.length > rows.length
      ? ` These are the ${rows.length} with most alerts, of ${counted(all.length, "turbine")}.`
      : "";
  const hint = isOfOne ? "" : " Marks above each other point to a common cause, such as the grid or the weather.";
  return {
    title: isOfOne ? `When ${alerts[0].turbine}'s alerts were on` : "When the alerts were on",
    reading: `Each mark shows when an alert was raised, and its line lasts until it cleared, or to the edge.${hint}${cut}`,
    width: FULL_WIDTH,
    height: GRID.top + GRID.bottom + rows.length * Math.max(22, isOfOne ? 0 : LANE_PX * (1 + byKind.length)),
    option: {
      useUTC: true,
      grid: GRID,
      legend: { top: 0 },
      xAxis: timeAxis(range.fromMs < toMs ? { min: range.fromMs, max: toMs } : {}),
      yAxis: [
        { ...nameAxis(rows), splitLine: { show: true } },
        { type: "value", show: false, inverse: true, min: -0.5, max: rows.length - 0.5 },
      ],
      series,
    },
  };
}

/** The first part is the one that was raised first. */
function rowOfParts(parts: readonly ApiAlertFacts[]): string[] {
  const [{ turbine, kind, raisedAt, summary, farmWide }] = parts;
  const severity = SEVERITIES.findLast((one) => parts.some((part) => part.severity === one)) ?? "info";
  const lastEnd = parts.map(({ clearedAt }) => clearedAt ?? "open").reduce((a, b) => (a > b ? a : b));
  const times = [minuteText(raisedAt), lastEnd === "open" ? lastEnd : minuteText(lastEnd)];
  if (!farmWide || farmWide.turbines.length < 2) return [turbine, kind, ...times, severity, summary];
  const lostKwh = sumOf(parts.map(({ lostEnergyKwh = NaN }) => lostEnergyKwh));
  const cost = lostKwh > 0 ? `, which lost ${countText(lostKwh)} kWh in the end` : "";
  return [
    farmWide.farm ?? "farm",
    kind,
    ...times,
    severity,
    `${turbinesText(farmWide.turbines)}${cost}. ${turbine}: ${summary}`,
  ];
}

export function alertBlocks(alerts: readonly ApiAlertFacts[], range?: TimeRange): ViewBlock[] {
  if (alerts.length === 0) return [{ text: "No alert was raised. What was not scored could raise none." }];
  const wholes = groupBy(alerts, (alert) => {
    const { kind, component, evidence, farmWide } = alert;
    return farmWide ? JSON.stringify([kind, component, kind === "sensor" && evidence.signal, farmWide]) : alert;
  });
  const rows = [...wholes.values()].map(rowOfParts);
  const table = {
    title: counted(rows.length, "alert"),
    reading: `One for each problem, oldest first, with the highest severity that it reached. Times are ${zoneName()}.`,
    rows: [["turbine", "kind", "raised", "cleared", "severity", "evidence when it was raised"], ...rows],
    textColumns: 6,
    endsInProse: true,
  };
  return [{ chart: alertTimeline(alerts, range) }, { table }];
}

export function fitsTable({ id, fits }: Pick<ApiBundle, "id" | "fits">): TextTable {
  const rows = fits.map(({ model, rows, heldOut: { measure, value, unit }, note = "" }) => [
    model,
    `${measure} ${value}${unit.startsWith("%") ? "" : " "}${unit}`,
    countText(rows),
    note,
  ]);
  const reading = `Those of version ${id}. A row is ten minutes of data. Each error is that on the latest fifth of the rows, held out from the model until then. RMSE is the root mean square error.`;
  return {
    title: "Models",
    reading,
    rows: [["model", "held out", "rows", "note"], ...rows],
    textColumns: 4,
    endsInProse: true,
  };
}

function indicatorBlocks({ alerts, turbines }: ApiIndicators): ViewBlock[] {
  const all = Object.entries(turbines);
  const rows = all.map(([id, { rows, bundles, lostEnergyKwh, criticalPeriods, notScored }]) => [
    id,
    countText(rows),
    bundles.flatMap(({ id, from }) => (id === null ? [] : minuteText(from))).at(0) ?? NO_VALUE,
    ...Object.values(lostEnergyKwh).map((kwh) => ("performance" in notScored ? NO_VALUE : countText(kwh))),
    "regimes" in notScored ? NO_VALUE : countText(criticalPeriods),
  ]);
  const header = [
    "turbine",
    "rows",
    "models from",
    "kWh lost running",
    "at standstill",
    "curtailed",
    "critical periods",
  ];
  const reading =
    "Each row is scored with models from earlier rows only, so the first weeks have few models or none. Rotor, vibration and controller faults are looked for only in imported samples, and by the agent itself.";
  return [
    ...alertBlocks(alerts),
    { table: { title: "Turbines", reading, rows: [header, ...rows] } },
    ...all.flatMap(([id, { notScored }]) =>
      Object.entries(notScored).map(([name, reason]) => ({ text: `${id}: ${name} not scored. ${reason}` })),
    ),
  ];
}

function indicatorsFinding({ alerts, turbines }: ApiIndicators): string {
  const gaps = Object.entries(turbines).flatMap(([id, { notScored }]) => (Object.keys(notScored).length > 0 ? id : []));
  const byTurbine = [...groupBy(alerts, ({ turbine }) => turbine)].sort(([, a], [, b]) => b.length - a.length);
  const counts = byTurbine.map(([id, { length }]) => `${length} for ${id}`);
  return sentences(
    alerts.length > 0 ? `An agent would have raised alerts: ${namesText(counts)}.` : "What was scored raised no alert.",
    gaps.length > 0 && `Some indicators could not be scored for ${namesText(gaps)}.`,
  );
}

export const indicatorsView: View<ApiIndicators> = {
  title: "Indicators",
  purpose: "What would an agent have raised?",
  finding: indicatorsFinding,
  blocks: indicatorBlocks,
};
