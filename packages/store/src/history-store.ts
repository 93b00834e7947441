import type { Series, Signal, Statistics, TimeRange } from "@gustline/signals";
import type { Layer } from "./overlaps.ts";

/** A row of an imported file. A figure that the file lacked is NaN. */
export interface ImportedWindow {
  startMs: number;
  endMs: number;
  statistics: Statistics;
  /** True when it was worked out from imported samples. */
  hasSamples: boolean;
}

export interface ImportedSignal extends Signal {
  windowMs: number;
}

export const EVENT_KINDS = ["alarm", "failure"] as const;
export type EventKind = (typeof EVENT_KINDS)[number];

/** A line of an alarm log, or of a log of failures or work orders. A text that it lacks is empty. */
export interface LoggedEvent {
  kind: EventKind;
  startMs: number;
  endMs: number | null;
  code: string;
  text: string;
  category: string;
  /** The component, in the log's own words. */
  part: string;
  /** The log's other columns. */
  details: Record<string, string>;
}

export interface EventQuery {
  range: TimeRange;
  kind?: EventKind;
  /** Found in the code, the text, the category or the part. Case is ignored for ASCII letters. */
  search?: string;
  newestFirst?: boolean;
  limit: number;
  offset?: number;
}

/** Counted in windows or samples of one signal, or in events. */
export interface Changes {
  added: number;
  changed: number;
  unchanged: number;
}

/** What one file brings. Nobody sees any of it before `commit`. Give each day or window of a signal once. */
export interface Import {
  /** Packed windows that start on one UTC day, in order. They replace the imported ones that they overlap. */
  addWindows(turbine: string, signal: ImportedSignal, windows: Float64Array): Promise<void>;
  /** Ten minutes of samples. They replace the imported ones of the same moments. */
  addSamples(turbine: string, signal: ImportedSignal, startMs: number, series: Series): Promise<void>;
  /** Resolves to false for one that this import already has. */
  addEvent(turbine: string, event: LoggedEvent): Promise<boolean>;
  /** What `commit` would do. */
  changes(): Promise<Changes>;
  /** All or nothing. */
  commit(): Promise<void>;
  /** Call it in any case. It drops what was not committed. */
  close(): Promise<void>;
}

/** What came from files, and the logs. It is kept apart from what agents measured, which it can so never alter. */
export interface HistoryStore {
  /** One import runs at a time. `onWait` is called if this one must wait for another. */
  begin(onWait?: () => void): Promise<Import>;
  /** Removes what was imported and starts in the range, and any signal or turbine that is left with nothing. */
  remove(turbine: string, range: TimeRange): Promise<{ windows: number; events: number }>;

  /** Those that start in the range, whether or not an agent measured the same time. */
  windows(turbine: string, signal: string, range: TimeRange): Promise<ImportedWindow[]>;
  /** The same, packed, which is several times as fast. */
  packedWindows(turbine: string, signal: string, range: TimeRange): Promise<Float64Array>;
  /** Those that overlap the range. */
  samples(turbine: string, signal: string, range: TimeRange): Promise<Layer[]>;
  /** From `fromMs` on, no sample, or no window, of the signals is before this. */
  nextCoveredMs(
    turbine: string,
    signals: readonly string[],
    fromMs: number,
    of: "samples" | "windows",
  ): Promise<number | undefined>;
  /** Imported and live ones that start in the range. */
  events(turbine: string, query: EventQuery): Promise<(LoggedEvent & { isLive: boolean })[]>;
  eventCounts(turbine: string, query: Pick<EventQuery, "range" | "search">): Promise<Record<EventKind, number>>;
}
