// The gaps of a chart that is drawn from statistics. None may vanish, though years cannot be decoded, nor millions listed.
import { floorTo, groupBy, intersection, lengthOf, Quality, sumOf, type TimeRange } from "@gustline/signals";
import { without } from "../coverage/stretches.ts";
import type { ImportedWindow } from "../history/history-tables.ts";
import { type Gap, GapFinder } from "./gaps.ts";
import type { WindowPart } from "./parts.ts";
import { readSlots } from "./samples.ts";
import type { SignalSelection } from "./selection.ts";

/** As many as a chart of 12 hours decodes. */
const MAX_DECODED_WINDOWS = 72;
const MAX_SEPARATE_GAPS = 600;

export interface ChartGap extends Gap {
  /** Only for a stretch that has data between its gaps: at least so much of it is missing. */
  missingMs?: number;
}

/** A window that has values, but not a good one in every slot. */
interface FlawedWindow extends Gap {
  goodPerMs: number;
}

const byStart = (a: TimeRange, b: TimeRange): number => a.fromMs - b.fromMs;

/** Learns from the statistics which windows have gaps, and decodes the worst of them to place those. */
export class WindowGaps {
  private readonly finder: GapFinder;
  private readonly withValues: TimeRange[] = [];
  private readonly flawless: TimeRange[] = [];
  private readonly flawed: FlawedWindow[] = [];

  constructor(
    private readonly selection: SignalSelection,
    private readonly covered: TimeRange,
  ) {
    this.finder = new GapFinder(covered);
  }

  /** In order of their starts. */
  add(window: ImportedWindow | WindowPart): void {
    const { startMs: fromMs, endMs: toMs, statistics } = window;
    const isImported = "hasSamples" in window;
    if (isImported ? Number.isNaN(window.statistics.mean) : window.valueCount === 0) {
      this.finder.add(fromMs, toMs, (isImported ? undefined : window.gapReason) ?? Quality.noData);
      return;
    }
    this.finder.add(fromMs, toMs, Quality.good);
    append(this.withValues, fromMs, toMs);
    const goodCount = statistics?.count ?? 0;
    const hasGaps = isImported ? window.hasGaps : window.gapReason !== undefined;
    if (!hasGaps && (isImported || goodCount === window.valueCount)) append(this.flawless, fromMs, toMs);
    else
      this.flawed.push({
        fromMs,
        toMs,
        reason: hasGaps ? "no_data" : "uncertain",
        goodPerMs: goodCount / (toMs - fromMs),
      });
  }

  /** In order and apart. */
  async finish(): Promise<ChartGap[]> {
    // A window without values may be overlapped by another agent run's that has some.
    const gaps: ChartGap[] = without(this.finder.finish(this.selection.signals[0].periodMs), this.withValues);
    const flawed = without(apart(this.flawed), this.flawless).flatMap((window) => {
      const shown = intersection(window, this.covered);
      return shown ? { ...window, ...shown } : [];
    });
    for (const [i, { fromMs, toMs, reason }] of flawed.sort((a, b) => a.goodPerMs - b.goodPerMs).entries()) {
      const placed = i < MAX_DECODED_WINDOWS ? await this.decode({ fromMs, toMs }) : undefined;
      gaps.push(...(placed ?? [{ fromMs, toMs, reason, missingMs: 0 }]));
    }
    return joinTouching(gaps.sort(byStart));
  }

  /** Undefined if its samples are no longer kept. */
  private async decode(range: TimeRange): Promise<Gap[] | undefined> {
    const finder = new GapFinder(range);
    let slotCount = 0;
    for await (const [slots] of readSlots({ ...this.selection, range })) {
      finder.addSlots(slots);
      slotCount += slots.length;
    }
    // A window that kept only its statistics has no slots where it had values.
    return slotCount > 0 ? finder.finish(Infinity).filter(({ reason }) => reason !== "not_received") : undefined;
  }
}

function append(ranges: TimeRange[], fromMs: number, toMs: number): void {
  const last = ranges.at(-1);
  if (last && fromMs <= last.toMs) last.toMs = Math.max(last.toMs, toMs);
  else ranges.push({ fromMs, toMs });
}

/** Those that overlap, as the two halves of a window that a restart has split, become one. */
function apart(windows: readonly FlawedWindow[]): FlawedWindow[] {
  const joined: FlawedWindow[] = [];
  for (const window of windows) {
    const last = joined.at(-1);
    if (last && window.fromMs < last.toMs) last.toMs = Math.max(last.toMs, window.toMs);
    else joined.push({ ...window });
  }
  return joined;
}

/** An outage is found in pieces: the end of one window, some whole ones, and the start of another. */
function joinTouching(gaps: readonly ChartGap[]): ChartGap[] {
  const joined: ChartGap[] = [];
  for (const gap of gaps) {
    const last = joined.at(-1);
    if (last?.toMs === gap.fromMs && last.reason === gap.reason && last.missingMs === gap.missingMs)
      last.toMs = gap.toMs;
    else joined.push({ ...gap });
  }
  return joined;
}

function asOneStretch(gaps: readonly ChartGap[]): ChartGap {
  const missing = gaps.filter(({ reason }) => reason !== "uncertain");
  const counted = missing.length > 0 ? missing : gaps;
  return {
    fromMs: gaps[0].fromMs,
    toMs: gaps[gaps.length - 1].toMs,
    reason: counted[0].reason,
    missingMs: sumOf(counted.map((gap) => gap.missingMs ?? lengthOf(gap))),
  };
}

/** Where there are too many to list, the short ones that begin in the same step become one stretch. */
export function fewerGaps(gaps: ChartGap[], stepMs: number): ChartGap[] {
  if (gaps.length <= MAX_SEPARATE_GAPS) return gaps;
  return [...groupBy(gaps, ({ fromMs }) => floorTo(fromMs, stepMs)).values()].flatMap((own) => {
    // Only the last can be as long as a step.
    const long = own.splice(lengthOf(own[own.length - 1]) >= stepMs ? -1 : own.length);
    return [...(own.length > 1 ? [asOneStretch(own)] : own), ...long];
  });
}
