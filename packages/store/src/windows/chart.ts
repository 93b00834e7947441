import {
  DAY_MS,
  floorTo,
  hasValue,
  HOUR_MS,
  mergeStatistics,
  Quality,
  type SignalKind,
  type Statistics,
  statisticsOf,
} from "@gustline/signals";
import type { ImportedWindow } from "../history/history-tables.ts";
import { notOverlapping } from "../history/packed-windows.ts";
import { type ChartGap, fewerGaps, WindowGaps } from "./chart-gaps.ts";
import { explainGaps, GapFinder } from "./gaps.ts";
import type { WindowPart } from "./parts.ts";
import { readSlots, type Slot } from "./samples.ts";
import {
  chunks,
  commonLengthMs,
  coveredRange,
  importedLengthsMs,
  type SignalSelection,
  visibleImportedWindows,
  withLookBack,
} from "./selection.ts";

const MAX_SAMPLES = 4000;
const MAX_BUCKETS = 1200;

/** Longer ranges are drawn from the window statistics, without decoding. */
const MAX_DECODED_MS = 12 * HOUR_MS;

interface ChartPoint {
  timeMs: number;
  value: number;
  /** For a sample, the tolerance either side. For a bucket, its extremes. */
  low: number;
  high: number;
  tolerance: number;
  /** True for a bucket that holds only a file's statistics. */
  imported?: boolean;
  /** Of a bucket whose true extremes are not known: `low` and `high` enclose them, or are partly those of means. */
  extremes?: "bounds" | "means";
}

type Origin = Pick<ChartPoint, "tolerance" | "imported" | "extremes">;

interface SignalChart {
  resolution: "samples" | "buckets";
  stepMs: number;
  points: ChartPoint[];
  gaps: ChartGap[];
}

/** Gathers statistics into buckets, which keeps the peaks that thinning would drop. */
class Buckets {
  private readonly buckets = new Map<number, { statistics: Statistics } & Origin>();

  constructor(
    readonly stepMs: number,
    private readonly selection: SignalSelection,
  ) {}

  add(timeMs: number, statistics: Statistics | undefined, { tolerance, imported, extremes }: Origin): void {
    if (!statistics) return;
    const startMs = floorTo(timeMs, this.stepMs);
    const earlier = this.buckets.get(startMs);
    this.buckets.set(startMs, {
      statistics: earlier
        ? mergeStatistics(earlier.statistics, statistics, this.selection.signals[0].kind)
        : statistics,
      tolerance: Math.max(tolerance, earlier?.tolerance ?? 0),
      imported: imported && (!earlier || earlier.imported) ? true : undefined,
      extremes: extremes ?? earlier?.extremes,
    });
  }

  chart(gaps: ChartGap[]): SignalChart {
    const points = [...this.buckets].map(([timeMs, { statistics, ...origin }]) => ({
      timeMs,
      value: statistics.mean,
      low: statistics.min,
      high: statistics.max,
      ...origin,
    }));
    return { resolution: "buckets", stepMs: this.stepMs, points, gaps };
  }
}

async function sampleChart(selection: SignalSelection, finder: GapFinder): Promise<SignalChart> {
  const [{ periodMs }] = selection.signals;
  const points: ChartPoint[] = [];
  for await (const [slots] of readSlots(selection)) {
    finder.addSlots(slots);
    for (const { timeMs, value, quality, tolerance } of slots) {
      if (hasValue(quality)) points.push({ timeMs, value, low: value - tolerance, high: value + tolerance, tolerance });
    }
  }
  return { resolution: "samples", stepMs: periodMs, points, gaps: finder.finish(periodMs) };
}

/**
 * Decoding smooths peaks. So the extremes of lossy samples are moved outwards by the worst error that their windows measured,
 * but not beyond those windows' true extremes.
 */
function boundedStatistics(
  slots: readonly Slot[],
  parts: readonly WindowPart[],
  kind: SignalKind,
): Statistics | undefined {
  const decoded = statisticsOf(
    Float64Array.from(slots, ({ value }) => value),
    kind,
  );
  const own = parts.filter(
    ({ startMs, endMs }) => startMs <= slots[slots.length - 1].timeMs && endMs > slots[0].timeMs,
  );
  const known = own.flatMap(({ statistics }) => statistics ?? []);
  const worstError = own.length > 0 ? Math.max(...own.map(({ loss }) => loss.worst)) : undefined;
  // A decoded angle may lie across north from the true one.
  const isLimited = kind !== "angle" && known.length > 0;
  const floor = isLimited ? Math.min(...known.map(({ min }) => min)) : -Infinity;
  const ceiling = isLimited ? Math.max(...known.map(({ max }) => max)) : Infinity;
  let min = Infinity;
  let max = -Infinity;
  for (const { value, tolerance } of slots) {
    min = Math.min(min, tolerance === 0 ? value : Math.max(floor, value - (worstError ?? tolerance)));
    max = Math.max(max, tolerance === 0 ? value : Math.min(ceiling, value + (worstError ?? tolerance)));
  }
  return decoded && { ...decoded, min, max, mean: Math.min(max, Math.max(min, decoded.mean)) };
}

async function decodedChart(selection: SignalSelection, finder: GapFinder, buckets: Buckets): Promise<SignalChart> {
  const { store, turbine, signals } = selection;
  const [{ name, periodMs, kind }] = signals;
  const allParts = await store.parts(turbine, name, withLookBack(coveredRange(selection)));
  for await (const [slots] of readSlots(selection)) {
    finder.addSlots(slots);
    const good = slots.filter(({ quality }) => quality === Quality.good);
    if (good.length === 0) continue;
    const parts = allParts.filter(
      ({ startMs, endMs }) => startMs <= good[good.length - 1].timeMs && endMs > good[0].timeMs,
    );
    let end = 0;
    for (let start = 0; start < good.length; start = end) {
      let tolerance = 0;
      const endMs = floorTo(good[start].timeMs, buckets.stepMs) + buckets.stepMs;
      for (; end < good.length && good[end].timeMs < endMs; end++) tolerance = Math.max(tolerance, good[end].tolerance);
      const extremes = tolerance > 0 ? "bounds" : undefined;
      buckets.add(good[start].timeMs, boundedStatistics(good.slice(start, end), parts, kind), { tolerance, extremes });
    }
  }
  return buckets.chart(finder.finish(periodMs));
}

/**
 * The mean replaces the figures that the file lacked, or that do not enclose it, as with some angles. Rows weigh by their length,
 * since the counts of different files cannot be compared.
 */
function drawable(
  { startMs, endMs, hasSamples, statistics: { count, mean, min, max } }: ImportedWindow,
  periodMs: number,
): Statistics | undefined {
  if (Number.isNaN(mean)) return undefined;
  return {
    count: hasSamples ? count : (endMs - startMs) / periodMs,
    mean,
    min: min < mean ? min : mean,
    max: max > mean ? max : mean,
    std: 0,
  };
}

function originOf({ hasSamples, statistics: { min, max } }: ImportedWindow): Origin {
  return { tolerance: 0, imported: !hasSamples, extremes: Number.isNaN(min + max) ? "means" : undefined };
}

async function statisticsChart(selection: SignalSelection, buckets: Buckets): Promise<SignalChart> {
  const { store, turbine, signals, range } = selection;
  const [{ name, periodMs }] = signals;
  const fromMs = floorTo(range.fromMs, buckets.stepMs);
  const gaps = new WindowGaps(selection, coveredRange(selection));
  for await (const chunk of chunks({ ...selection, range: withLookBack({ ...range, fromMs }) }, 30 * DAY_MS)) {
    const imports = await visibleImportedWindows(selection, signals[0], chunk);
    const windows = [...imports, ...notOverlapping(await store.parts(turbine, name, chunk), imports)].sort(
      (a, b) => a.startMs - b.startMs,
    );
    for (const window of windows) {
      const { startMs, endMs } = window;
      if (endMs <= range.fromMs && startMs < fromMs) continue;
      if ("hasSamples" in window) buckets.add(startMs, drawable(window, periodMs), originOf(window));
      else buckets.add(startMs, window.statistics, { tolerance: window.tolerance });
      gaps.add(window);
    }
  }
  return buckets.chart(await gaps.finish());
}

/** The selection's one signal, in about as many points as a screen can show. */
export async function readChart(selection: SignalSelection): Promise<SignalChart> {
  const chart = await chartAtBestResolution(selection);
  const gaps = await explainGaps(selection, selection.signals[0], chart.gaps);
  return { ...chart, gaps: chart.resolution === "samples" ? gaps : fewerGaps(gaps, chart.stepMs) };
}

async function chartAtBestResolution(selection: SignalSelection): Promise<SignalChart> {
  const [signal] = selection.signals;
  const { periodMs, windowMs, imported } = signal;
  const covered = coveredRange(selection);
  const spanMs = covered.toMs - covered.fromMs;
  const finder = new GapFinder(covered);
  const bucketsOf = (unitMs: number): Buckets =>
    new Buckets(unitMs * Math.max(1, Math.ceil(spanMs / MAX_BUCKETS / unitMs)), selection);
  if (imported && imported.fromMs < covered.toMs && imported.toMs > covered.fromMs) {
    const lacksSamples =
      spanMs > MAX_DECODED_MS ||
      (await visibleImportedWindows(selection, signal, withLookBack(covered))).some(
        ({ hasSamples, endMs }) => !hasSamples && endMs > covered.fromMs,
      );
    if (lacksSamples) {
      // A bucket that is shorter than a row would leave its neighbours empty.
      const lengthsMs = await importedLengthsMs({ ...selection, range: covered });
      if (signal.isMeasured || lengthsMs.length === 0) lengthsMs.push(windowMs);
      return statisticsChart(selection, bucketsOf(commonLengthMs(lengthsMs)));
    }
  }
  // Where the samples are gone, the statistics may still be there.
  const hasOnlyStatistics = (await selection.store.losses(selection.turbine, covered)).some(
    ({ reason, fromMs, toMs }) =>
      ["expired", "disk_full"].includes(reason) && fromMs <= covered.fromMs && toMs >= covered.toMs,
  );
  if (hasOnlyStatistics) return statisticsChart(selection, bucketsOf(windowMs));
  if (spanMs <= MAX_SAMPLES * periodMs) return sampleChart(selection, finder);
  return spanMs <= MAX_DECODED_MS
    ? decodedChart(selection, finder, bucketsOf(periodMs))
    : statisticsChart(selection, bucketsOf(windowMs));
}
