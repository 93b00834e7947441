import { formatDuration, SECOND_MS } from "@gustline/signals";
import type { CurveReport, ImportedTurbineReport, ImportReport, SignalReport } from "@gustline/import";
import { printable, table } from "../../terminal/output.ts";

const MAX_TURBINES = 50;
const CONTENT_NAMES = {
  history: { content: "statistics", items: "Windows of all signals" },
  samples: { content: "full-rate samples", items: "Samples" },
  alarms: { content: "an alarm log", items: "Log entries" },
  failures: { content: "a failure log", items: "Failures" },
  "power-curve": { content: "a warranted power curve", items: "Curves" },
};

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;
const shortTime = (time: string): string => time.replace(/(:00)?\.000Z$/, "Z");

function turbineLine({ id, rows, from, to, periodSeconds, gaps }: ImportedTurbineReport): string {
  const period = periodSeconds === undefined ? "" : ` of ${formatDuration(Math.round(periodSeconds * SECOND_MS))}`;
  const missing = gaps?.longest
    ? `; ${counted(gaps.count, "gap")} of ${counted(gaps.missingRows, "row")} in all, the longest from ${shortTime(gaps.longest.from)} to ${shortTime(gaps.longest.to)}`
    : gaps
      ? "; no gaps"
      : "";
  return `${id}: ${counted(rows, "row")}${period}, from ${shortTime(from)} to ${shortTime(to)}${missing}`;
}

function signalTable(signals: readonly SignalReport[]): string[] {
  const rows = signals.map(({ name, unit, kind, columns, convertedFrom, values }) => {
    const [[, first], ...others] = Object.entries(columns);
    return [
      printable(first),
      others.map(([statistic]) => statistic).join(" "),
      name,
      `${convertedFrom ? `${convertedFrom} → ` : ""}${unit}`,
      kind,
      String(values),
    ];
  });
  return table([["column", "with", "signal", "unit", "kind", "values"], ...rows], 5).split("\n");
}

function signalWarnings({
  name,
  unit,
  values,
  implausible,
  firstImplausible,
  unreadable,
  firstUnreadable,
}: SignalReport): string[] {
  const lines = [];
  if (firstImplausible) {
    const hint = implausible > values / 4 ? ` If the file has another unit, give --unit ${name}=UNIT.` : "";
    lines.push(
      `Implausible: ${implausible} of ${name}, such as ${`${firstImplausible.value} ${unit}`.trim()} on line ${firstImplausible.line}. They are stored, but kept out of the analyses.${hint}`,
    );
  }
  if (firstUnreadable)
    lines.push(
      `Left out: ${counted(unreadable, "cell")} of ${name} without a number, such as "${firstUnreadable.text}" on line ${firstUnreadable.line}.`,
    );
  return lines;
}

export const curveOwner = ({ type }: CurveReport): string => (type === null ? "all turbines" : `type ${type}`);

/** What a curve holds, in a line. */
export function curveSummary({ curves, cutOutMps }: CurveReport): string {
  const ratedKw = Math.max(...curves.flatMap(({ points }) => points.map(([, powerKw]) => powerKw)));
  const firstMps = Math.min(...curves.flatMap(({ points }) => points.find(([, powerKw]) => powerKw > 0)?.[0] ?? []));
  const densities = curves.map(({ densityKgM3 }) => densityKgM3).join(", ");
  return `up to ${ratedKw} kW, with power from ${firstMps} to ${cutOutMps} m/s, in air of ${densities} kg/m³`;
}

function curveLines(curve: CurveReport): string[] {
  const { turbines } = curve;
  const more = turbines.length > MAX_TURBINES ? ` and ${turbines.length - MAX_TURBINES} more` : "";
  const listed = turbines.length > 0 ? `: ${turbines.slice(0, MAX_TURBINES).join(", ")}${more}` : "";
  return [`Curve: ${curveSummary(curve)}.`, `For ${curveOwner(curve)}${listed}.`];
}

/** A dry run also shows what became of each column. */
export function reportText(
  { file, content, format, rows, columns, turbines, signals, curve, changes, notes }: ImportReport,
  dryRun: boolean,
): string {
  const own = signals.filter(({ recognised }) => !recognised).length;
  const lines = [
    `Columns: ${Object.entries(columns)
      .map(([role, header]) => `${role} is "${header}"`)
      .join(", ")}.`,
    ...(dryRun && signals.length > 0 ? ["", ...signalTable(signals), ""] : []),
    ...(signals.length > 0
      ? [
          `Signals: ${signals.length - own} recognised, and ${own} kept under their own names.${dryRun ? "" : " --dry-run lists them."}`,
        ]
      : []),
    ...(dryRun
      ? []
      : signals.flatMap(({ name, convertedFrom, unit }) =>
          convertedFrom ? `Converted: ${name}, from ${convertedFrom} to ${unit}.` : [],
        )),
    `Rows: ${rows.read} read, ${rows.imported} taken, ${rows.read - rows.imported} skipped.`,
    ...rows.skipped.map(
      ({ reason, count, firstLine }) =>
        `Skipped: ${counted(count, "row")}, ${count > 1 ? "first " : ""}on line ${firstLine}: ${reason}.`,
    ),
    ...turbines.slice(0, MAX_TURBINES).map((turbine) => `${turbineLine(turbine)}.`),
    ...(turbines.length > MAX_TURBINES
      ? [`And ${counted(turbines.length - MAX_TURBINES, "more turbine")}. --json lists them.`]
      : []),
    ...(curve ? curveLines(curve) : []),
    ...signals.flatMap(signalWarnings),
    ...(signals.length > 0 && signals.every(({ implausible }) => implausible === 0) ? ["Implausible: none."] : []),
    ...notes.map((note) => `Note: ${note}`),
    `${CONTENT_NAMES[content].items}: ${changes.added} new, ${changes.changed} changed, ${changes.unchanged} as before. ${dryRun ? "Nothing was stored, as this is a dry run" : "Stored"}.`,
  ];
  return [
    `${printable(file)}: ${CONTENT_NAMES[content].content}, in ${format}`,
    ...lines.map((line) => printable(`  ${line}`).trimEnd()),
  ].join("\n");
}
