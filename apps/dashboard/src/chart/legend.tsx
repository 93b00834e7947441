import { isWholeGap, type SignalTrace } from "@gustline/figures";
import type { ApiSignal } from "@gustline/protocol/api";
import type { ReactNode } from "react";

function entriesOf(
  { marks, gaps, isSampled }: SignalTrace,
  kind: ApiSignal["kind"],
): [label: string, swatch: string][] {
  const hasBounded = marks.some(({ point }) => point.tolerance > 0);
  const hasImported = marks.some(({ point }) => point.imported);
  const hasSpread = marks.some(({ point }) => point.low < point.high);
  const line = isSampled ? "Samples" : kind === "state" ? "Steady state" : "Mean";
  const has = (extremes: string): boolean => marks.some(({ point }) => point.extremes === extremes);
  const spread = has("bounds")
    ? "Bounds of the true values"
    : `Minimum to maximum${has("means") ? ", of means where a file had no extremes" : ""}`;
  const wrapNote = marks.some(({ band }) => !band) ? ", except where the angle wrapped or swung over 180°" : "";
  const entries: [label: string, swatch: string, isShown: boolean][] = [
    [
      hasImported ? `${line}, ${hasBounded ? "measured or imported" : "imported"}` : line,
      "line",
      hasBounded || hasImported,
    ],
    [
      isSampled ? "Exact samples" : `${line}, from exact samples`,
      "line exact",
      marks.some(({ grade }) => grade === "exact"),
    ],
    [isSampled ? "Tolerance band" : spread + wrapNote, "band", isSampled ? hasBounded : hasSpread],
    ["Gap", "gap", gaps.some((gap) => isWholeGap(gap) && gap.reason !== "uncertain")],
    ["Uncertain", "uncertain", gaps.some((gap) => isWholeGap(gap) && gap.reason === "uncertain")],
    ["Short gaps", "gap-mark", !gaps.every(isWholeGap)],
  ];
  return entries.flatMap(([label, swatch, isShown]) => (isShown ? [[label, swatch]] : []));
}

interface LegendProps {
  traces: readonly SignalTrace[];
  kinds: readonly ApiSignal["kind"][];
  hasAlerts: boolean;
}

/** Names only what is on show. */
export function Legend({ traces, kinds, hasAlerts }: LegendProps): ReactNode {
  const swatches = new Map(traces.flatMap((trace, i) => entriesOf(trace, kinds[i])));
  if (hasAlerts) swatches.set("Alert raised", "alert");
  return (
    <ul className="legend" aria-label="Legend">
      {[...swatches].map(([label, swatch]) => (
        <li key={label}>
          <span className={`swatch ${swatch}`} />
          {label}
        </li>
      ))}
    </ul>
  );
}
