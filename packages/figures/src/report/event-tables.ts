// The report's tables of causes, stops and alerts.
import type { Cause, FarmReport, ReportStop } from "@gustline/analyses";
import { CATEGORY_TITLES } from "@gustline/analyses/methods";
import { causeName } from "../performance/availability.ts";
import { counted, countText, dayText, minuteText, scoreTitle } from "../text/labels.ts";
import { withShownTimes, zoneName } from "../text/times.ts";
import { moneyColumn, mwh } from "./energy-tables.ts";
import { type Column, numberText, tabulated, type ValueTable } from "./value-table.ts";

const SHOWN = { causes: 15, worstStops: 10, stopsOfCause: 200, recategorised: 50, alerts: 50 };

const SOURCES = { log: "log", table: "table of codes", operator: "operator", inferred: "inferred" };

type Costed = Pick<Cause, "lostEnergyKwh" | "uncostedHours">;

/** A loss that is known for only some of its hours must not pass for the whole. */
function lossColumns(report: FarmReport): Column<Costed>[] {
  const isWhole = report.total.causes.every(({ uncostedHours }) => uncostedHours === 0);
  const uncosted: Column<Costed> = ["hours of unknown loss", "tenths", (row) => row.uncostedHours];
  return [
    ["lost MWh", "hundredths", (row) => mwh(row.lostEnergyKwh)],
    ...moneyColumn(report, "lost revenue", (row: Costed) => row.lostEnergyKwh),
    ...(isWhole ? [] : [uncosted]),
  ];
}

export function causeTable(report: FarmReport, isWhole: boolean): ValueTable {
  const { count, mtbfHours, mttrHours } = report.total.failures;
  const isCosted = report.total.causes.every(({ lostEnergyKwh }) => lostEnergyKwh !== null);
  const causes = report.total.causes.toSorted((a, b) =>
    isCosted ? Number(b.lostEnergyKwh) - Number(a.lostEnergyKwh) : 0,
  );
  const outages =
    count === 0
      ? "There was no forced outage."
      : `${counted(count, "forced outage")} in all: MTBF ${numberText(mtbfHours, "tenths")} h, MTTR ${numberText(mttrHours, "tenths")} h.`;
  return {
    name: "Causes",
    title: "Causes of downtime",
    reading: `The ${isCosted ? "costliest" : "longest"} first. MTBF is the hours of generating for each stop, and MTTR a stop's mean length. ${outages}`,
    ...tabulated(causes, [
      ["cause", "text", causeName],
      ["category", "text", ({ category }) => CATEGORY_TITLES[category]],
      ["stops", "whole", (cause) => cause.count],
      ["hours", "tenths", (cause) => cause.hours],
      ["inferred h", "tenths", (cause) => cause.inferredHours],
      ...lossColumns(report),
      ["MTBF h", "whole", (cause) => cause.mtbfHours],
      ["MTTR h", "tenths", (cause) => cause.mttrHours],
    ]),
    shownRows: isWhole ? undefined : SHOWN.causes,
    subjects: causes.map(({ id }) => ({ cause: id })),
  };
}

const stopColumns = (): Column<ReportStop>[] => [
  ["turbine", "text", (stop) => stop.turbine],
  [`start, ${zoneName()}`, "time", (stop) => stop.from],
  [`end, ${zoneName()}`, "time", (stop) => stop.to],
  ["cause", "text", causeName],
  ["category", "text", ({ category }) => CATEGORY_TITLES[category]],
];

/** Those of one cause, or else the worst of all. */
export function stopTable(report: FarmReport, cause: Cause | undefined): ValueTable {
  const stops = cause ? report.stops.filter((stop) => stop.cause === cause.id) : report.stops;
  const unlisted = (cause?.count ?? report.stopCount) - stops.length;
  const cut = unlisted > 0 ? ` ${countText(unlisted)} smaller ones are not listed. A shorter range shows them.` : "";
  return {
    name: "Stops",
    title: cause ? `Stops for ${causeName(cause)}` : "Worst stops",
    reading: `The costliest first. Only the part of a stop that lies in the range counts. Where events overlap, the time goes to the one of higher priority.${cut}`,
    ...tabulated(stops, [
      ...stopColumns(),
      ["category from", "text", ({ source }) => SOURCES[source]],
      ["hours", "hundredths", (stop) => stop.hours],
      ...lossColumns(report),
    ]),
    shownRows: cause ? SHOWN.stopsOfCause : SHOWN.worstStops,
    subjects: stops.map((stop) => ({ stop })),
  };
}

export function recategorisedTable(report: FarmReport): ValueTable {
  const stops = report.stops.filter(({ recategorisation }) => recategorisation);
  const reasonOf = ({ recategorisation: made }: ReportStop): string | null =>
    made ? `${made.reason} (${made.user}, ${dayText(made.at)})` : null;
  return {
    name: "Recategorised",
    title: "Recategorised stops",
    reading: "An operator has given these their category, and every figure here follows that.",
    ...tabulated(stops, [
      ...stopColumns(),
      ["hours", "hundredths", (stop) => stop.hours],
      ["reason", "text", reasonOf],
    ]),
    endsInProse: true,
    shownRows: SHOWN.recategorised,
    subjects: stops.map((stop) => ({ stop })),
  };
}

export function alertTable({ alerts, alertsAsOf, isUnfinished }: FarmReport): ValueTable {
  const when = `${minuteText(alertsAsOf)} ${zoneName()}, ${isUnfinished ? "when this report was made" : "the end of the range"}`;
  return {
    name: "Alerts",
    title: "Open alerts",
    reading:
      alerts.length > 0
        ? `Open at ${when}. Each has its latest severity and text.`
        : `No stored alert was open at ${when}. That is no verdict on health: imported history has alerts only once the aggregator has run on it.`,
    ...tabulated(alerts, [
      ["turbine", "text", (alert) => alert.turbine],
      ["severity", "text", ({ severity }) => (severity === "info" ? "Notice" : scoreTitle(severity))],
      ["kind", "text", ({ kind }) => scoreTitle(kind)],
      [`raised, ${zoneName()}`, "time", (alert) => alert.raisedAt],
      [`cleared after the range, ${zoneName()}`, "time", (alert) => alert.clearedAt ?? ""],
      ["summary", "text", (alert) => withShownTimes(alert.summary)],
    ]),
    endsInProse: true,
    shownRows: SHOWN.alerts,
    subjects: alerts.map(({ id }) => ({ alert: id })),
  };
}
