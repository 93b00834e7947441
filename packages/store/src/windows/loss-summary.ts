// What was lost of a signal, as its agent measured it, and what plain means would have lost.
import type { ApiLoss } from "@gustline/protocol/api";
import {
  angleDifference,
  DAY_MS,
  floorTo,
  lengthOf,
  MINUTE_MS,
  Quality,
  SECOND_MS,
  type Statistics,
  type TimeRange,
} from "@gustline/signals";
import { readGaps } from "../coverage/read-gaps.ts";
import type { StoredSignal } from "../turbines/signals-table.ts";
import type { WindowPart } from "./parts.ts";
import { readSlots } from "./samples.ts";
import { chunks, type SignalSelection } from "./selection.ts";
import { joinStatistics } from "./statistics.ts";

const TEN_MINUTES_MS = 10 * MINUTE_MS;
/** A shorter gap may be the source's own rhythm, such as a value every ten seconds on a grid of one. */
const MIN_OUTAGE_MS = MINUTE_MS;
/** Of an angle's means that cross north. It keeps a year's summary to seconds. */
const MAX_DECODED_MS = 7 * DAY_MS;
/** The worst error is looked for in so many of them, those with the widest spread. */
const WIDEST_DECODED = 20;

/** Mean, minimum, maximum and standard deviation as float32, every ten minutes. */
export const CLASSIC_BYTES_PER_DAY = (4 * 4 * DAY_MS) / TEN_MINUTES_MS;

type LossSummary = NonNullable<ApiLoss["signals"][number]["measured"]>;

/** One mean, held for its range in place of the samples. */
interface HeldMean extends TimeRange {
  statistics: Statistics;
}

/** Statistics can be joined but not split, so a mean spans the fewest whole windows that fill ten minutes. */
function meanPeriodMs({ startMs, endMs }: WindowPart): number {
  return Math.ceil(TEN_MINUTES_MS / (endMs - startMs)) * (endMs - startMs);
}

function heldMeansOf(parts: readonly WindowPart[], { kind }: StoredSignal): HeldMean[] {
  return [...new Set(parts.map(meanPeriodMs))].flatMap((periodMs) => {
    const own = parts.filter((part) => meanPeriodMs(part) === periodMs);
    return [...joinStatistics(own, kind, ({ startMs }) => floorTo(startMs, periodMs))].flatMap(
      ([fromMs, statistics]) => (statistics ? { fromMs, toMs: fromMs + periodMs, statistics } : []),
    );
  });
}

/** The extremes of an angle that crosses north lie beside north, so they bound its error only from below, as its spread does. */
function leastWorstError({ mean, min, max, std }: Statistics): number {
  return Math.max(std, Math.abs(angleDifference(min, mean)), Math.abs(angleDifference(max, mean)));
}

/** Undefined where the samples are no longer stored. */
async function decodedWorstError(selection: SignalSelection, held: HeldMean): Promise<number | undefined> {
  let worst = -Infinity;
  for await (const [slots] of readSlots({ ...selection, range: held })) {
    for (const { value, quality } of slots)
      if (quality === Quality.good) worst = Math.max(worst, Math.abs(angleDifference(value, held.statistics.mean)));
  }
  return worst < 0 ? undefined : worst;
}

/** Judges an angle's means that cross north by the decoded samples. One that cannot be judged does not count as within. */
async function judgeCrossings(
  selection: SignalSelection,
  crossings: readonly HeldMean[],
  tolerance: number,
): Promise<{ worstError: number; within: number }> {
  const judged = { worstError: 0, within: 0 };
  let decodedMs = 0;
  for (const [rank, held] of crossings.toSorted((a, b) => b.statistics.std - a.statistics.std).entries()) {
    const least = leastWorstError(held.statistics);
    const isDecoded = (rank < WIDEST_DECODED || least <= tolerance) && decodedMs < MAX_DECODED_MS;
    const decoded = isDecoded ? await decodedWorstError(selection, held) : undefined;
    if (isDecoded) decodedMs += lengthOf(held);
    judged.worstError = Math.max(judged.worstError, least, decoded ?? 0);
    judged.within += Number(decoded !== undefined && Math.max(least, decoded) <= tolerance);
  }
  return judged;
}

/** The time from each window's first sample to its last, each moment once, less the outages in between. */
async function recordedMs(selection: SignalSelection, parts: readonly WindowPart[]): Promise<number> {
  const spans: TimeRange[] = [];
  for (const { span } of parts.toSorted((a, b) => a.span.fromMs - b.span.fromMs)) {
    const last = spans.at(-1);
    if (last && span.fromMs <= last.toMs) last.toMs = Math.max(last.toMs, span.toMs);
    else spans.push({ ...span });
  }
  if (spans.length === 0) return 0;
  const outages: TimeRange[] = [];
  if (parts.some(({ gapReason }) => gapReason !== undefined)) {
    const range = { fromMs: spans[0].fromMs, toMs: spans[spans.length - 1].toMs };
    for await (const gaps of readGaps({ ...selection, range }))
      outages.push(...gaps.filter((gap) => gap.reason !== "uncertain" && lengthOf(gap) >= MIN_OUTAGE_MS));
  }
  let totalMs = 0;
  let next = 0;
  for (const { fromMs, toMs } of spans) {
    totalMs += toMs - fromMs;
    // A span begins and ends with a sample, so an outage lies wholly in it or wholly outside.
    for (; next < outages.length && outages[next].fromMs < toMs; next++)
      if (outages[next].fromMs > fromMs && outages[next].toMs < toMs) totalMs -= lengthOf(outages[next]);
  }
  return totalMs;
}

/** Undefined when the range holds no samples of the signal. */
export async function summariseLoss(whole: SignalSelection, signal: StoredSignal): Promise<LossSummary | undefined> {
  const selection = { ...whole, signals: [signal] };
  const { store, turbine, range } = selection;
  const { tolerance } = signal.contract;
  const own = { samples: 0, windows: 0, widenedWindows: 0, widestTolerance: 0, worstError: 0 };
  const sums = { squares: 0, misses: 0, recordedMs: 0 };
  const means = { samples: 0, squares: 0, worstError: 0, count: 0, within: 0 };
  const periodsMs = new Set<number>();
  const crossings: HeldMean[] = [];

  for await (const chunk of chunks(selection, 30 * DAY_MS)) {
    const parts = (await store.parts(turbine, signal.name, chunk)).filter(({ valueCount }) => valueCount > 0);
    for (const part of parts) {
      own.samples += part.valueCount;
      own.windows++;
      own.widenedWindows += Number(part.widened);
      own.widestTolerance = Math.max(own.widestTolerance, part.tolerance);
      own.worstError = Math.max(own.worstError, part.loss.worst);
      sums.squares += part.valueCount * part.loss.rms ** 2;
      sums.misses += part.loss.misses;
    }
    sums.recordedMs += await recordedMs(selection, parts);
    for (const held of heldMeansOf(parts, signal)) {
      const { count, mean, min, max, std } = held.statistics;
      periodsMs.add(lengthOf(held));
      means.count++;
      means.samples += count;
      // The root mean square error of a held mean is the standard deviation.
      means.squares += count * std ** 2;
      if (signal.kind === "angle" && max - min > 180) {
        crossings.push(held);
        continue;
      }
      const worstError = Math.max(max - mean, mean - min);
      means.worstError = Math.max(means.worstError, worstError);
      means.within += Number(worstError <= tolerance);
    }
  }
  if (means.samples === 0) return undefined;

  const crossed = await judgeCrossings(selection, crossings, tolerance);
  const bytes = await store.bytesReceived(turbine, signal.name, range);
  return {
    ...own,
    rmsError: Math.sqrt(sums.squares / own.samples),
    shareWithin: 1 - sums.misses / own.samples,
    bytes,
    bytesPerDay: (bytes * DAY_MS) / sums.recordedMs,
    tenMinuteMeans: {
      periodsSeconds: [...periodsMs].sort((a, b) => a - b).map((periodMs) => periodMs / SECOND_MS),
      worstError: Math.max(means.worstError, crossed.worstError),
      rmsError: Math.sqrt(means.squares / means.samples),
      shareOfWindowsWithin: (means.within + crossed.within) / means.count,
      isEstimated: crossings.length > 0,
    },
  };
}
