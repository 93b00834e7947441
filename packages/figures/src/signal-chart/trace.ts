// Turns the API's points for a signal into a trace: the runs of points that a line may join, and the gaps between them.
import type { ApiChart, ApiGap, ApiSignal } from "@gustline/protocol/api";
import { parseRange, SECOND_MS, type TimeRange } from "@gustline/signals";

const RADIANS = Math.PI / 180;

/** The same direction, within the turn that starts at `startDegrees`. */
export function intoTurn(degrees: number, startDegrees: number): number {
  return degrees - 360 * Math.floor((degrees - startDegrees) / 360);
}

interface AngleAxis {
  /** Where the drawn turn starts. */
  drawnFromDegrees: number;
  /** Where the signal's own turn starts, for labels: 0, or −180 for one such as yaw error. */
  labelledFromDegrees: number;
}

/**
 * A wind that hovers about north would be torn between the top and the bottom of the chart. So an angle that wraps
 * is drawn on a turn that is centred on its mean direction. Undefined when it does not wrap.
 */
function angleAxisFor(points: ApiChart["points"]): AngleAxis | undefined {
  if (!points.some(({ value }, i) => i > 0 && Math.abs(value - points[i - 1].value) > 180)) return undefined;
  const east = points.reduce((sum, { value }) => sum + Math.sin(value * RADIANS), 0);
  const north = points.reduce((sum, { value }) => sum + Math.cos(value * RADIANS), 0);
  // In quarter turns, so that the axis stays still while new data arrives.
  const centreDegrees = Math.round(Math.atan2(east, north) / RADIANS / 90) * 90;
  return {
    drawnFromDegrees: centreDegrees - 180,
    labelledFromDegrees: points.some(({ value }) => value < -90) ? -180 : 0,
  };
}

type TraceGapReason = ApiGap["reason"];

const GAP_REASONS: Record<TraceGapReason, { label: string; meaning: string }> = {
  uncertain: { label: "Uncertain", meaning: "The source doubted these values, so statistics leave them out." },
  no_data: { label: "No data", meaning: "The source or the imported file gave nothing." },
  source_down: { label: "Source down", meaning: "The agent could not reach the controller." },
  bad_quality: { label: "Bad quality", meaning: "The controller marked its values as bad." },
  invalid_value: { label: "Invalid value", meaning: "What was read was not a usable number." },
  agent_stopped: { label: "Agent stopped", meaning: "The agent was not running." },
  disk_full: { label: "Disk full", meaning: "The agent had no room for these samples. Their statistics may remain." },
  expired: { label: "Expired", meaning: "These samples were older than the aggregator keeps." },
  damaged: { label: "Damaged", meaning: "These samples were lost to damage in the aggregator's store." },
  deleted: { label: "Deleted", meaning: "An operator deleted this data. The action log says who." },
  not_received: {
    label: "Not received",
    meaning: "Nothing has arrived. It may still wait on the agent, or was never recorded.",
  },
};

export interface TraceGap extends TimeRange {
  reason: TraceGapReason;
  /** Only for a stretch that has data between its gaps: at least so much of it is missing. */
  missingMs?: number;
}

export const isWholeGap = ({ missingMs }: TraceGap): boolean => missingMs === undefined;

const SCATTERED = {
  label: "Short gaps",
  meaning: "Only some of this time is missing or doubted. Zoom in to see which.",
};

export const gapWords = (gap: TraceGap): typeof SCATTERED => (isWholeGap(gap) ? GAP_REASONS[gap.reason] : SCATTERED);

/** A sample or a bucket, with the time that it stands for. */
export interface TracePoint extends TimeRange {
  /** Where it is drawn. */
  atMs: number;
  y: number;
  /** Undefined for a bucket in which an angle wrapped, because its extremes then say nothing. */
  band: [low: number, high: number] | undefined;
  grade: "bounded" | "exact" | "uncertain";
  point: ApiChart["points"][number];
}

export interface SignalTrace {
  isSampled: boolean;
  stepMs: number;
  marks: TracePoint[];
  runs: TracePoint[][];
  gaps: TraceGap[];
  angleAxis: AngleAxis | undefined;
}

/** An imported bucket has no tolerance either, but is no sample. */
export const isExact = ({ tolerance, imported }: TracePoint["point"]): boolean => tolerance === 0 && !imported;

/** The first of the ranges, which are in order and apart, that ends after the time. */
function firstEndingAfter<Range extends TimeRange>(ranges: readonly Range[], timeMs: number): Range | undefined {
  let low = 0;
  let high = ranges.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (ranges[middle].toMs > timeMs) high = middle;
    else low = middle + 1;
  }
  return ranges.at(low);
}

export function rangeAt<Range extends TimeRange>(ranges: readonly Range[], timeMs: number): Range | undefined {
  const range = firstEndingAfter(ranges, timeMs);
  return range && range.fromMs <= timeMs ? range : undefined;
}

/** A bucket at the edge of a gap is drawn over the part of it that has data. */
function withoutGaps(bucket: TimeRange, gaps: readonly TraceGap[]): TimeRange {
  const fromMs = rangeAt(gaps, bucket.fromMs)?.toMs ?? bucket.fromMs;
  const toMs = rangeAt(gaps, bucket.toMs - 1)?.fromMs ?? bucket.toMs;
  return fromMs < toMs ? { fromMs, toMs } : bucket;
}

/** Splits wherever `belongTogether` fails for two neighbours. */
export function splitRuns(
  marks: readonly TracePoint[],
  belongTogether: (a: TracePoint, b: TracePoint) => boolean,
): TracePoint[][] {
  const runs: TracePoint[][] = [];
  marks.forEach((mark, i) => {
    if (i > 0 && belongTogether(marks[i - 1], mark)) runs[runs.length - 1].push(mark);
    else runs.push([mark]);
  });
  return runs;
}

export function signalTraceOf(
  { resolution, stepSeconds, points, gaps: apiGaps }: ApiChart,
  kind: ApiSignal["kind"],
): SignalTrace {
  const isSampled = resolution === "samples";
  const stepMs = Math.round(stepSeconds * SECOND_MS);
  const gaps = apiGaps.map(({ reason, missingSeconds, ...gap }): TraceGap => ({
    ...parseRange(gap),
    reason,
    missingMs: missingSeconds && missingSeconds * SECOND_MS,
  }));
  const wholeGaps = gaps.filter(isWholeGap);
  const angleAxis = kind === "angle" ? angleAxisFor(points) : undefined;

  const marks = points.map((point): TracePoint => {
    const startMs = Date.parse(point.time);
    const slot = { fromMs: startMs, toMs: startMs + stepMs };
    const { fromMs, toMs } = isSampled ? slot : withoutGaps(slot, wholeGaps);
    const y = angleAxis ? intoTurn(point.value, angleAxis.drawnFromDegrees) : point.value;
    const turned = y - point.value;
    const hasWrapped = kind === "angle" && !isSampled && point.high - point.low > 180;
    const isUncertain = isSampled && rangeAt(gaps, startMs)?.reason === "uncertain";
    return {
      fromMs,
      toMs,
      atMs: isSampled ? startMs : (fromMs + toMs) / 2,
      y,
      band: hasWrapped ? undefined : [point.low + turned, point.high + turned],
      grade: isUncertain ? "uncertain" : isExact(point) ? "exact" : "bounded",
      point,
    };
  });

  // Uncertain samples are drawn, but buckets hold only good ones.
  const holes = isSampled ? gaps.filter(({ reason }) => reason !== "uncertain") : wholeGaps;
  const runs = splitRuns(marks, (a, b) => {
    const crossesGap = (firstEndingAfter(holes, a.atMs)?.fromMs ?? Infinity) < b.atMs;
    const skipsBucket = !isSampled && b.fromMs > a.toMs;
    const wraps = kind === "angle" && Math.abs(b.y - a.y) > 180;
    return !crossesGap && !skipsBucket && !wraps;
  });
  return { isSampled, stepMs, marks, runs, gaps, angleAxis };
}
