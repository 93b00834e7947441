import {
  appendUnit,
  formatInstant,
  formatNumber,
  formatSample,
  formatTimeRange,
  formatTolerance,
  gapWords,
  isSteady,
  isWholeGap,
  MARGINS_PX,
  rangeAt,
  signalChartOption,
  signalTitle,
  type SignalTrace,
  type TracePoint,
  zoneName,
} from "@gustline/figures";
import type { ApiSignal } from "@gustline/protocol/api";
import { intersection, lengthOf } from "@gustline/signals";
import { type ReactNode, useMemo, useRef } from "react";
import { useECharts, usePalette } from "../figures/use-chart.ts";
import { useGestures, type Zoom } from "./use-zoom.ts";

/** Of the axis's width, between two marks whose names would otherwise overlap. */
const ROOM_FOR_A_NAME = 0.2;

/** A line across the plot, such as the time of an alert. */
export interface TimeMark {
  title: string;
  timeMs: number;
}

interface PlotProps {
  trace: SignalTrace;
  signal: ApiSignal;
  zoom: Zoom;
  /** For the values' labels. Plots above each other share it, so that their times line up. */
  leftPx: number;
  /** Where values are read, as a share of the time axis. */
  cursor: number | undefined;
  onCursor: (place: number | undefined) => void;
  /** Newest first. */
  timeMarks: readonly TimeMark[];
  namesMarks: boolean;
  isLoading: boolean;
}

const percent = (share: number): string => `${100 * share}%`;

/** The drawing, and what is laid over it. */
export function Plot({
  trace,
  signal,
  zoom,
  leftPx,
  cursor,
  onCursor,
  timeMarks,
  namesMarks,
  isLoading,
}: PlotProps): ReactNode {
  const { fromMs, toMs } = zoom.shown;
  const { kind, unit } = signal;
  const palette = usePalette();
  const surface = useRef<HTMLDivElement>(null);
  const field = useRef<HTMLDivElement>(null);
  const drawing = useRef<HTMLDivElement>(null);
  useECharts(
    drawing,
    useMemo(
      () => signalChartOption(trace, { kind, unit }, { fromMs, toMs }, leftPx, palette),
      [trace, kind, unit, fromMs, toMs, leftPx, palette],
    ),
  );
  const { dragStart, handlers } = useGestures({ surface, field, zoom, cursor, onCursor });
  const raised = timeMarks
    .map(({ title, timeMs }) => ({ title, place: (timeMs - fromMs) / lengthOf(zoom.shown) }))
    .filter(({ place }) => place >= 0 && place <= 1);

  return (
    <div
      ref={surface}
      className="plot"
      role="application"
      aria-label={`Chart of ${signalTitle(signal.name)}. Plus and minus zoom, the arrow keys move, and with Shift they read values.`}
      aria-busy={isLoading || zoom.isMoving}
      tabIndex={0}
      {...handlers}
    >
      <div ref={drawing} className="drawing" aria-hidden />
      <div ref={field} className="field" style={{ ...MARGINS_PX, left: leftPx }}>
        {raised.map(({ title, place }, i) => (
          <div
            key={i}
            className={place > 1 - ROOM_FOR_A_NAME ? "raised leftward" : "raised"}
            style={{ left: percent(place) }}
          >
            {namesMarks && (i === 0 || raised[i - 1].place - place > 2 * ROOM_FOR_A_NAME) && <span>{title}</span>}
          </div>
        ))}
        {cursor !== undefined && dragStart !== undefined && (
          <div
            className="selection"
            style={{ left: percent(Math.min(cursor, dragStart)), width: percent(Math.abs(cursor - dragStart)) }}
          />
        )}
        {cursor !== undefined && (
          <div className={cursor > 0.6 ? "crosshair leftward" : "crosshair"} style={{ left: percent(cursor) }}>
            <Readout trace={trace} signal={signal} timeMs={fromMs + cursor * lengthOf(zoom.shown)} />
          </div>
        )}
      </div>
    </div>
  );
}

type ReadoutText = [when: string, headline: string, detail: string];

function sampleReadout({ atMs, point, grade }: TracePoint, { unit }: ApiSignal): ReadoutText {
  const accuracy = point.tolerance === 0 ? "Exact" : `Tolerance ${formatTolerance(point.tolerance, unit)}`;
  const value = appendUnit(formatSample(point.value, point.tolerance), unit);
  return [formatInstant(atMs), value, grade === "uncertain" ? `${accuracy}, but the source doubted it` : accuracy];
}

function bucketReadout(mark: TracePoint, { kind, unit }: ApiSignal): ReadoutText {
  const { value, low, high, tolerance } = mark.point;
  const when = formatTimeRange(mark.fromMs, mark.toMs);
  const amount = (number: number): string =>
    appendUnit(tolerance === 0 ? formatNumber(number, 6) : formatSample(number, tolerance), unit);
  const extremes = mark.band ? `From ${amount(low)} to ${amount(high)}` : "The angle wrapped, or swung over 180°";
  if (mark.point.extremes === "bounds" && mark.band)
    return [when, `Mean about ${amount(value)}`, `The true values lay within ${amount(low)} to ${amount(high)}`];
  if (mark.point.extremes === "means") return [when, `Mean ${amount(value)}`, "Imported without a minimum and maximum"];
  if (mark.point.imported) return [when, `Mean ${amount(value)}`, low < high ? `${extremes}, imported` : "Imported"];
  if (kind !== "state") return [when, `Mean ${amount(value)}`, extremes];
  return isSteady(mark) ? [when, amount(low), "Throughout"] : [when, "Changed", extremes];
}

function readoutAt(
  { marks, gaps, isSampled, stepMs }: SignalTrace,
  signal: ApiSignal,
  timeMs: number,
): ReadoutText | undefined {
  const gap = rangeAt(gaps, timeMs);
  if (gap && isWholeGap(gap) && !(isSampled && gap.reason === "uncertain")) {
    const { label, meaning } = gapWords(gap);
    return [formatTimeRange(gap.fromMs, gap.toMs), label, meaning];
  }
  // A sample is drawn at the start of its slot, so the nearest may be the next one. A state holds until then.
  const nearest = isSampled && signal.kind !== "state" ? rangeAt(marks, timeMs + stepMs / 2) : undefined;
  const mark = nearest ?? rangeAt(marks, timeMs);
  if (!mark || isSampled) return mark && sampleReadout(mark, signal);
  // A gap may be too narrow to point at.
  const startMs = Date.parse(mark.point.time);
  const hasGap = gaps.some((one) => intersection(one, { fromMs: startMs, toMs: startMs + stepMs }));
  const [when, headline, detail] = bucketReadout(mark, signal);
  return [when, headline, hasGap ? `${detail}. At or beside a gap: zoom in to see it` : detail];
}

/** What is under the pointer. Not ECharts' tooltip, which takes HTML and would show a neighbour's value in a gap. */
function Readout({ trace, signal, timeMs }: { trace: SignalTrace; signal: ApiSignal; timeMs: number }): ReactNode {
  const lines = readoutAt(trace, signal, timeMs);
  if (!lines) return null;
  const [when, headline, detail] = lines;
  return (
    <div className="readout" role="tooltip">
      <div className="muted">
        {when} {zoneName()}
      </div>
      <strong>{headline}</strong>
      <div>{detail}</div>
    </div>
  );
}
