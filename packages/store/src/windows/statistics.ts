import {
  DAY_MS,
  floorTo,
  isPlausibleWindow,
  mergeStatistics,
  plausibleRange,
  type SignalKind,
  type Statistics,
} from "@gustline/signals";
import type { WindowPart } from "./parts.ts";
import { chunkMsFor, chunks, type SignalSelection, visibleImportedWindows, withLookBack } from "./selection.ts";

const STATISTICS_PER_CHUNK = 10_000;

function joinTwo(a: Statistics | undefined, b: Statistics | undefined, kind: SignalKind): Statistics | undefined {
  return a && b ? mergeStatistics(a, b, kind) : (a ?? b);
}

/** Joins the parts that `keyOf` puts together, such as the two halves of a window that a restart has split. */
export function joinStatistics(
  parts: readonly WindowPart[],
  kind: SignalKind,
  keyOf: (part: WindowPart) => number,
): Map<number, Statistics | undefined> {
  const joined = new Map<number, Statistics | undefined>();
  for (const part of parts) joined.set(keyOf(part), joinTwo(joined.get(keyOf(part)), part.statistics, kind));
  return joined;
}

interface WindowStatistics {
  startMs: number;
  /** Of the longest that starts then. */
  lengthMs: number;
  /** In the order of the selection. */
  statistics: (Statistics | undefined)[];
}

/** The windows of several signals, gathered by their starts. */
class WindowsByStart {
  private readonly all: WindowStatistics[] = [];
  private readonly indexByStart = new Map<number, number>();
  private index = -1;

  constructor(private readonly signals: number) {}

  at({ startMs, endMs }: { startMs: number; endMs: number }): WindowStatistics {
    // Signals mostly have the same windows in the same order, which saves looking each one up.
    this.index++;
    if (this.index >= this.all.length || this.all[this.index].startMs !== startMs) {
      this.index = this.indexByStart.get(startMs) ?? this.all.length;
      if (this.index === this.all.length) {
        this.indexByStart.set(startMs, this.index);
        this.all.push({ startMs, lengthMs: 0, statistics: new Array<undefined>(this.signals).fill(undefined) });
      }
    }
    const window = this.all[this.index];
    window.lengthMs = Math.max(window.lengthMs, endMs - startMs);
    return window;
  }

  inOrder(): WindowStatistics[] {
    return this.all.toSorted((a, b) => a.startMs - b.startMs);
  }
}

/** A day at a time, the windows that start in the range, measured or imported. Analyses ask for `plausibleOnly`. */
export async function* readStatistics(
  selection: SignalSelection,
  plausibleOnly = false,
): AsyncGenerator<WindowStatistics[]> {
  const { store, turbine, signals } = selection;
  for await (const range of chunks(selection, chunkMsFor(selection, STATISTICS_PER_CHUNK))) {
    const found = new WindowsByStart(signals.length);
    for (const [i, signal] of signals.entries()) {
      for (const part of signal.isMeasured ? await store.parts(turbine, signal.name, range) : []) {
        const { statistics } = found.at(part);
        statistics[i] = joinTwo(statistics[i], part.statistics, signal.kind);
      }
      for (const imported of await visibleImportedWindows(selection, signal, range))
        found.at(imported).statistics[i] = imported.statistics;
    }
    const windows = found.inOrder();
    for (const [i, { name, unit }] of plausibleOnly ? signals.entries() : []) {
      const plausible = plausibleRange(name, unit);
      for (const { statistics } of windows) {
        const own = statistics[i];
        if (own && plausible && !isPlausibleWindow(own, plausible)) statistics[i] = undefined;
      }
    }
    let day: WindowStatistics[] = [];
    for (const window of windows) {
      if (day.length > 0 && day[0].startMs < floorTo(window.startMs, DAY_MS)) {
        yield day;
        day = [];
      }
      day.push(window);
    }
    yield day;
  }
}

/** The same selection, from the start of the window in which its range starts. */
export async function fromWindowStart(selection: SignalSelection): Promise<SignalSelection> {
  const { fromMs, toMs } = selection.range;
  for await (const day of readStatistics({ ...selection, range: withLookBack({ fromMs, toMs: fromMs }) })) {
    const opening = day.find(({ startMs, lengthMs }) => startMs + lengthMs > fromMs);
    if (opening) return { ...selection, range: { fromMs: opening.startMs, toMs } };
  }
  return selection;
}
