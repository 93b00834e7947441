import type { OutputTrial } from "@gustline/agent";
import { SECOND_MS } from "@gustline/signals";
import { valueText } from "@gustline/sources/probe";
import type { SignalCheck, SourceCheck, TurbineCheck } from "./sources.ts";
import { columns, printable } from "../../output.ts";

export interface UplinkCheck {
  url: string;
  broker: boolean;
  aggregator: boolean;
  problem: string | null;
}

type Verdict = SignalCheck["verdict"];

/** What needs attention is in capitals, to stand out among thousands of lines. */
const VERDICT_TEXTS: Record<Verdict, string> = {
  plausible: "plausible",
  unjudged: "no known range",
  uncertain: "UNCERTAIN",
  implausible: "IMPLAUSIBLE",
  unread: "NOT READ",
};

export function summaryOf(turbines: readonly TurbineCheck[]): Record<Verdict, number> {
  const counts = { plausible: 0, unjudged: 0, uncertain: 0, implausible: 0, unread: 0 };
  for (const { sources } of turbines)
    for (const { signals } of sources) for (const { verdict } of signals) counts[verdict]++;
  return counts;
}

function sourceText(turbine: string, { source, problem, warnings, clockSkewMs, signals }: SourceCheck): string {
  const skewSeconds = Math.round((clockSkewMs ?? 0) / SECOND_MS);
  const skew = `its clock is ${Math.abs(skewSeconds)} s ${skewSeconds > 0 ? "ahead of" : "behind"} this machine's.`;
  const remarks = [
    ...(problem === null ? [] : [`FAILED: ${problem}.`]),
    ...[...warnings, ...(Math.abs(skewSeconds) > 1 ? [skew] : [])].map((warning) => `Warning: ${warning}`),
  ];
  // Each line names its turbine, so that it still makes sense after grep.
  const rows = signals.map(({ name, value, unit, verdict, note }) => [
    `  ${turbine}`,
    name,
    value === null ? "–" : valueText(value),
    unit,
    VERDICT_TEXTS[verdict],
    note ?? "",
  ]);
  return [`${turbine}: ${source}`, ...remarks.map((remark) => `  ${printable(remark)}`), columns(rows, [2])].join("\n");
}

function outputLine({ output, primaryHost, problem }: OutputTrial): string {
  const answer = `the broker is reached${primaryHost ? ", and the primary host is online" : ""}`;
  return `\nOutput ${output}: ${problem === null ? answer : `FAILED: ${printable(problem)}`}.`;
}

export function reportText(
  path: string,
  turbines: readonly TurbineCheck[],
  uplink: UplinkCheck | null,
  outputs: readonly OutputTrial[],
): string {
  const counts = Object.entries(summaryOf(turbines)).filter(([, count]) => count > 0) as [Verdict, number][];
  const troubled = turbines.filter((turbine) => {
    const { uncertain, implausible, unread } = summaryOf([turbine]);
    return uncertain + implausible + unread > 0;
  });
  const where =
    turbines.length > 1 && troubled.length > 0 ? ` Look at ${troubled.map(({ id }) => id).join(", ")}.` : "";
  const answer = uplink?.problem
    ? `FAILED: ${printable(uplink.problem)}`
    : "the broker is reached, and an aggregator answers";
  return [
    `${path} is valid.`,
    ...turbines.flatMap(({ id, sources }) => sources.map((source) => sourceText(id, source))),
    `Signals: ${counts.map(([verdict, count]) => `${count} ${verdict === "unjudged" ? "with " : ""}${VERDICT_TEXTS[verdict].toLowerCase()}`).join(", ")}.${where}\n` +
      (uplink ? `Uplink ${uplink.url}: ${answer}.` : "The uplink was not tried.") +
      outputs.map(outputLine).join(""),
  ].join("\n\n");
}
