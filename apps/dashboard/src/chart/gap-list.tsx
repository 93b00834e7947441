import {
  formatApproximateDuration,
  formatNumber,
  formatTimeRange,
  gapWords,
  isWholeGap,
  type TraceGap,
  zoneName,
} from "@gustline/figures";
import { lengthOf, type TimeRange } from "@gustline/signals";
import type { ReactNode } from "react";

const MAX_LISTED = 6;

/** A gap that several signals share is listed once. */
export function GapList({
  gaps: all,
  onShow,
}: {
  gaps: readonly TraceGap[];
  onShow: (range: TimeRange) => void;
}): ReactNode {
  const gaps = [...new Map(all.map((gap) => [`${gap.fromMs} ${gap.toMs} ${gap.reason}`, gap])).values()];
  if (gaps.length === 0) return null;
  const listed = gaps
    .toSorted((a, b) => (b.missingMs ?? lengthOf(b)) - (a.missingMs ?? lengthOf(a)))
    .slice(0, MAX_LISTED)
    .sort((a, b) => a.fromMs - b.fromMs);
  return (
    <section className="panel table-scroll">
      <h2>
        {listed.length < gaps.length ? `The ${listed.length} longest of ${formatNumber(gaps.length)} gaps` : "Gaps"} in
        this range ({zoneName()})
      </h2>
      <table className="listing" aria-label="Gaps">
        <tbody>
          {listed.map((gap, i) => (
            <tr key={i}>
              <td>
                <button
                  type="button"
                  className="link"
                  title="Zoom to this gap"
                  onClick={() => onShow({ fromMs: gap.fromMs - lengthOf(gap), toMs: gap.toMs + lengthOf(gap) })}
                >
                  {formatTimeRange(gap.fromMs, gap.toMs)}
                </button>
              </td>
              <td className="number">{isWholeGap(gap) && formatApproximateDuration(lengthOf(gap))}</td>
              <td>
                <strong>{gapWords(gap).label}.</strong> {gapWords(gap).meaning}
              </td>
            </tr>
          ))}
        </tbody>
      </table>
    </section>
  );
}
