import {
  DAY_MS,
  floorTo,
  hasValue,
  isPlausibleWindow,
  plausibleRange,
  mergeStatistics,
  Quality,
  sampleRows,
  type SignalKind,
  type Statistics,
} from "@gustline/signals";
import type { Part } from "../fleet-store.ts";
import { shownImports } from "./imported.ts";
import { pieceMsFor, pieces, type Selection } from "./selection.ts";
import { readSlots } from "./slots.ts";

const STATISTICS_AT_ONCE = 10_000;

/** Batches of rows: the time, then each signal's value or NaN. `goodOnly` leaves out uncertain and implausible ones. */
export async function* readSampleRows(
  selection: Selection,
  goodOnly: boolean,
): AsyncGenerator<[string, ...number[]][]> {
  for await (const signals of readSlots(selection)) {
    const traces = signals.map((slots, i) => {
      const { min = -Infinity, max = Infinity } =
        plausibleRange(selection.signals[i].name, selection.signals[i].unit) ?? {};
      const samples = slots.filter(({ quality, value }) =>
        goodOnly ? quality === Quality.good && value >= min && value <= max : hasValue(quality),
      );
      return { timesMs: samples.map(({ timeMs }) => timeMs), values: samples.map(({ value }) => value) };
    });
    yield [...sampleRows(traces)];
  }
}

function joinTwo(a: Statistics | undefined, b: Statistics | undefined, kind: SignalKind): Statistics | undefined {
  return a && b ? mergeStatistics(a, b, kind) : (a ?? b);
}

/** Joins the parts that `keyOf` puts together, such as the two halves of a window that a restart has split. */
export function joinStatistics(
  parts: readonly Part[],
  kind: SignalKind,
  keyOf: (part: Part) => number,
): Map<number, Statistics | undefined> {
  const joined = new Map<number, Statistics | undefined>();
  for (const part of parts) joined.set(keyOf(part), joinTwo(joined.get(keyOf(part)), part.statistics, kind));
  return joined;
}

export interface WindowStatistics {
  startMs: number;
  /** Of the longest that starts then. */
  lengthMs: number;
  /** In the order of the selection. */
  statistics: (Statistics | undefined)[];
}

/** The windows of several signals, gathered by their starts. */
class Windows {
  private readonly all: WindowStatistics[] = [];
  private readonly places = new Map<number, number>();
  private place = -1;

  constructor(private readonly signals: number) {}

  at({ startMs, endMs }: { startMs: number; endMs: number }): WindowStatistics {
    // Signals mostly have the same windows in the same order, which saves looking each one up.
    if (++this.place >= this.all.length || this.all[this.place].startMs !== startMs) {
      this.place = this.places.get(startMs) ?? this.all.length;
      if (this.place === this.all.length) {
        this.places.set(startMs, this.place);
        this.all.push({ startMs, lengthMs: 0, statistics: new Array<undefined>(this.signals).fill(undefined) });
      }
    }
    const window = this.all[this.place];
    window.lengthMs = Math.max(window.lengthMs, endMs - startMs);
    return window;
  }

  inOrder(): WindowStatistics[] {
    return this.all.toSorted((a, b) => a.startMs - b.startMs);
  }
}

/** A day at a time, the windows that start in the range, measured or imported. Analyses ask for `plausibleOnly`. */
export async function* readStatistics(selection: Selection, plausibleOnly = false): AsyncGenerator<WindowStatistics[]> {
  const { store, turbine, signals } = selection;
  for await (const range of pieces(selection, pieceMsFor(selection, STATISTICS_AT_ONCE))) {
    const found = new Windows(signals.length);
    for (const [i, signal] of signals.entries()) {
      for (const part of signal.isMeasured ? await store.parts(turbine, signal.name, range) : []) {
        const { statistics } = found.at(part);
        statistics[i] = joinTwo(statistics[i], part.statistics, signal.kind);
      }
      for (const imported of await shownImports(selection, signal, range))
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
