import type { ApiSignal } from "@gustline/protocol/api";
import { lengthOf, sumOf } from "@gustline/signals";
import { appendUnit, formatNumber, formatSample, formatTolerance } from "../text/amounts.ts";
import { counted } from "../text/labels.ts";
import { formatApproximateDuration } from "../text/times.ts";
import { intoTurn, isWholeGap, type SignalTrace, type TraceGap } from "./trace.ts";
import { extremesOf } from "./value-scale.ts";

function valuesClause({ marks, isSampled, angleAxis }: SignalTrace, { kind, unit }: ApiSignal): string {
  const hasBands = marks.every(({ band }) => band);
  const isOfMeans = !hasBands || marks.every(({ point }) => point.extremes === "means");
  const [low, high] = extremesOf(marks.flatMap(({ y, band }) => (!isSampled && hasBands && band ? band : y)));
  const [, tolerance] = extremesOf(marks.map(({ point }) => point.tolerance));
  const amount = (y: number): string => {
    const value = angleAxis ? intoTurn(y, angleAxis.labelledFromDegrees) : y;
    return appendUnit(tolerance === 0 ? formatNumber(value, 5) : formatSample(value, tolerance), unit);
  };
  if (low === high) return `${isOfMeans ? "The mean stayed" : "Stayed"} at ${amount(low)}`;
  if (kind === "angle" && high - low > 330) return "Went all round the circle";
  if (kind === "state") return `Moved among states ${amount(low)} to ${amount(high)}`;
  const span = `${amount(low)} ${angleAxis ? "clockwise " : ""}to ${amount(high)}`;
  if (isOfMeans) return `The mean ranged from ${span}`;
  return marks.some(({ point }) => point.extremes === "bounds") ? `Stayed within ${span}` : `Ranged from ${span}`;
}

function detailClause({ marks, isSampled, stepMs }: SignalTrace, { kind, unit }: ApiSignal): string {
  const step = formatApproximateDuration(stepMs);
  const imported = marks.filter(({ point }) => point.imported).length;
  const tolerances = marks.map(({ point }) => point.tolerance).filter((tolerance) => tolerance > 0);
  const [min, max] = extremesOf(tolerances);
  if (imported > 0 || marks.some(({ point }) => point.extremes === "means")) {
    const lack = marks.some(({ point }) => point.extremes === "means") ? " that lack extremes" : "";
    return `shown for every ${step}, ${imported < marks.length ? "partly " : ""}from imported statistics${lack}`;
  }
  if (marks.some(({ point }) => point.extremes === "bounds"))
    return `shown for every ${step}, allowing for the error of samples sent with a tolerance of ${formatTolerance(max, unit)}`;
  if (!isSampled) return `shown as the ${kind === "state" ? "states" : "mean and extremes"} of every ${step}`;
  if (tolerances.length === 0) return `in ${counted(marks.length, "exact sample")}`;
  const sent = `sent with a tolerance of ${min < max ? "up to " : ""}${formatTolerance(max, unit)}`;
  const exact = marks.length - tolerances.length;
  return `in ${counted(marks.length, "sample")}${exact > 0 ? `, ${formatNumber(exact)} exact and the rest` : ""} ${sent}`;
}

function gapsClause({ gaps }: SignalTrace): string {
  function total(some: TraceGap[]): string {
    const totalMs = sumOf(some.map((gap) => gap.missingMs ?? lengthOf(gap)));
    if (totalMs === 0) return "some samples";
    return `${some.every(isWholeGap) ? "" : "at least "}${formatApproximateDuration(totalMs)}`;
  }
  const missing = gaps.filter(({ reason }) => reason !== "uncertain");
  const uncertain = gaps.filter(({ reason }) => reason === "uncertain");
  const clauses = [];
  if (missing.length > 0)
    clauses.push(
      `${total(missing)} missing in ${counted(missing.length, "gap")}${missing.every(isWholeGap) ? "" : " or more"}`,
    );
  if (uncertain.length > 0) clauses.push(`${total(uncertain)} uncertain`);
  return clauses.join(" and ") || "no gaps";
}

/** The chart in one sentence. */
export function signalChartReading(trace: SignalTrace, signal: ApiSignal): string {
  if (trace.marks.length === 0) return "There is nothing to draw in this range. Zoom out, or choose All.";
  return `${valuesClause(trace, signal)}, ${detailClause(trace, signal)}; ${gapsClause(trace)}.`;
}
