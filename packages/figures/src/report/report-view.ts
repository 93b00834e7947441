// A farm's report. The terminal, the page, the workbook and the dashboard all show these parts.
import type { Availability, FarmReport } from "@gustline/analyses";
import { groupBy, HOUR_MS, lengthOf, parseRange, TimeZone } from "@gustline/signals";
import type { PagedReport } from "../fleet/pages.ts";
import { paretoChart } from "../performance/availability.ts";
import { counted, listText, NO_VALUE } from "../text/labels.ts";
import { formatMinute, UTC } from "../text/times.ts";
import type { Choices, KeyFigure, ViewBlock } from "../view.ts";
import {
  allHours,
  availabilityTable,
  budgetTables,
  categoryTable,
  definitionTable,
  downtimeHours,
  energyTable,
  hoursTable,
  isShort,
  lossTable,
  mwh,
  referenceTable,
} from "./energy-tables.ts";
import { alertTable, causeTable, recategorisedTable, stopTable } from "./event-tables.ts";
import { numberText, textTableOf, type ValueTable } from "./value-table.ts";

/** Its text stays legible across A4. */
const CHART_WIDTH = 900;

export type ReportPart = Exclude<ViewBlock, { table: unknown }> | { values: ValueTable };

export const monthTitle = (month: string): string =>
  new Date(`${month}-01T00:00Z`).toLocaleString("en-GB", { month: "long", year: "numeric", timeZone: "UTC" });

function localEnds(report: FarmReport): string {
  const zone = TimeZone.declared(report.timeZone);
  return [report.from, report.to].map((time) => formatMinute(Date.parse(time), zone)).join(" to ");
}

export function reportTitle(report: FarmReport): string {
  const { farm, month, isUnfinished, timeZone } = report;
  const ends = `${localEnds(report).replace(/ 00:00( to \S+) 00:00/, "$1")} (${timeZone})`;
  return `${farm ?? "Production report"}, ${month === null ? ends : monthTitle(month)}${isUnfinished ? ", so far" : ""}`;
}

function rangeText(report: PagedReport): string {
  const { turbines, timeZone, from, to, isUnfinished, month } = report;
  const utcEnds = [from, to].map((time) => formatMinute(Date.parse(time), UTC)).join(" to ");
  const inUtc = localEnds(report) === utcEnds ? "" : `, which is ${utcEnds} UTC`;
  const hours = (lengthOf(parseRange(report)) / HOUR_MS).toLocaleString("en-GB", { maximumFractionDigits: 2 });
  const unfinished = isUnfinished ? ` The ${month === null ? "range" : "month"} is not over, so this is a part.` : "";
  return `${counted(report.paging?.pages[0].of ?? Object.keys(turbines).length, "turbine")} over ${hours} h, from ${localEnds(report)} in ${timeZone}${inUtc}.${unfinished} A dash is a figure that is not known.`;
}

function availabilityFigure(title: string, availability: Availability): KeyFigure {
  const { time, production, guarantee } = availability;
  const promised = (["time", "production"] as const).flatMap((basis) => {
    const share = guarantee?.[basis];
    if (share === undefined) return [];
    return `; ${isShort(availability, basis) ? "short of the " : ""}${numberText(share, "percent")} guaranteed by ${basis}`;
  });
  return {
    title,
    value: numberText(time, "percent"),
    note: `by time; ${production === null ? "unknown" : numberText(production, "percent")} by production${promised.join("")}`,
  };
}

function keyFigures({ total, price, budget }: FarmReport): KeyFigure[] {
  const { totalEnergyKwh: madeKwh, totalLostEnergyKwh: lostKwh, availability } = total;
  const energy = (kwh: number | null): string => (kwh === null ? NO_VALUE : `${numberText(mwh(kwh), "tenths")} MWh`);
  const money = (value: number | null): string | false =>
    value !== null && `${numberText(value, "whole")} ${price?.currency ?? ""}`.trim();
  const share = (kwh: number | null, wholeKwh: number, what: string): string | false =>
    kwh !== null && wholeKwh > 0 && `${numberText(kwh / wholeKwh, "percent")} of ${what}`;
  const note = (...parts: (string | false)[]): string => parts.filter(Boolean).join("; ");
  const hours = (value: number | null): string => (value === null ? NO_VALUE : `${numberText(value, "tenths")} h`);
  const unknownHours = total.hours.informationUnavailable;
  return [
    {
      title: "Produced",
      value: energy(madeKwh),
      note: note(money(total.revenue), share(madeKwh, budget?.energyKwh ?? 0, "the budget")),
    },
    {
      title: "Lost",
      value: energy(lostKwh),
      note: note(money(total.lostRevenue), share(lostKwh, (madeKwh ?? 0) + (lostKwh ?? 0), "the potential")),
    },
    availabilityFigure("Operational availability", availability.operational),
    availabilityFigure("Technical availability", availability.technical),
    ...(availability.contract ? [availabilityFigure("Contract availability", availability.contract)] : []),
    {
      title: "Downtime",
      value: hours(downtimeHours(total, "hours")),
      note: `${hours(downtimeHours(total, "inferredHours"))} of it inferred`,
    },
    {
      title: "No information",
      value: hours(unknownHours),
      note: note(share(unknownHours, allHours(total), "the time")),
    },
  ];
}

/** What a reader must know before trusting the farm's sums. */
function cautions({ turbines, total, budget, alerts, paging }: PagedReport): string[] {
  const lacking = (field: "totalEnergyKwh" | "totalLostEnergyKwh", what: string): string[] => {
    const ids = paging?.unknown[field] ?? Object.keys(turbines).filter((id) => turbines[id][field] === null);
    return ids.length > 0 && total[field] !== null
      ? [`The ${what} of ${listText(ids)} is not known, and is missing from the farm's.`]
      : [];
  };
  const unplanned = budget?.months.flatMap(({ month, budgetKwh }) => (budgetKwh === null ? month : [])) ?? [];
  const { first = 1, last = 1, of = 1 } = paging?.pages[paging.page - 1] ?? {};
  return [
    ...(last - first + 1 < of
      ? [
          `The rows, notes and recategorised stops are those of turbines ${first} to ${last}. All else is the whole farm's, and the downloads have every turbine.`,
        ]
      : []),
    ...(paging && paging.alertCount > alerts.length
      ? [`Of ${counted(paging.alertCount, "open alert")}, only the gravest ${alerts.length} are here.`]
      : []),
    ...lacking("totalEnergyKwh", "energy"),
    ...lacking("totalLostEnergyKwh", "lost energy"),
    ...(unplanned.length > 0 ? [`There is no budget for ${listText(unplanned)}, so none is compared.`] : []),
  ];
}

function turbineNotes({ turbines }: FarmReport): string[] {
  const all = Object.entries(turbines).flatMap(([id, { notes }]) => notes.map((note) => ({ id, note })));
  return [...groupBy(all, ({ note }) => note)].map(([note, same]) => `${listText(same.map(({ id }) => id))}: ${note}`);
}

/** With choices it is for the dashboard, where `cause` is the id of the one whose stops to list. */
export function reportParts(report: FarmReport, chosen?: Choices): ReportPart[] {
  const { causes } = report.total;
  const cause = causes.find(({ id }) => id === chosen?.cause);
  const recategorised = recategorisedTable(report);
  const tables = (...some: ValueTable[]): ReportPart[] => some.map((values) => ({ values }));
  const texts = (...some: string[]): ReportPart[] => some.map((text) => ({ text }));
  const notes = [...report.notes, ...turbineNotes(report)];
  const noDowntime = { ...causeTable(report, true), reading: "No stop is known in the range." };
  return [
    { text: rangeText(report) },
    { keyFigures: keyFigures(report) },
    ...texts(...cautions(report)),
    ...tables(energyTable(report), ...budgetTables(report), availabilityTable(report), definitionTable(report)),
    ...tables(categoryTable(report), ...(Object.keys(report.turbines).length > 1 ? [hoursTable(report)] : [])),
    ...tables(lossTable(report)),
    ...(causes.length > 0
      ? [
          { chart: { ...paretoChart("Downtime by cause", causes), width: CHART_WIDTH } },
          ...tables(causeTable(report, chosen !== undefined), stopTable(report, cause)),
        ]
      : tables(noDowntime)),
    ...tables(...(recategorised.rows.length > 0 ? [recategorised] : []), alertTable(report), referenceTable(report)),
    ...(notes.length > 0 ? [{ heading: "Notes" }, ...texts(...notes)] : []),
  ];
}

export function reportBlocks(report: FarmReport, chosen?: Choices): ViewBlock[] {
  return reportParts(report, chosen).flatMap((part): ViewBlock | ViewBlock[] => {
    if (!("values" in part)) return part;
    const { title, reading, rows } = part.values;
    return rows.length > 0 ? { table: textTableOf(part.values) } : [{ heading: title }, { text: reading }];
  });
}
