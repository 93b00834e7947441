import { emptySeries, hasValue, type Layout, Quality, type SampleWindow } from "./series.ts";
import { floorTo, type TimeRange } from "./time.ts";

/** `late` means that the sample's window has closed; `taken` that its slot holds an earlier sample. */
export type Placement = "placed" | "taken" | "late";

/** A value that is not finite becomes a gap. */
export function placedQuality(value: number, quality: Quality): Quality {
  return hasValue(quality) && !Number.isFinite(value) ? Quality.invalidValue : quality;
}

/** Sorts samples into the slots of open windows, and hands the windows out once they are complete. */
export class Grid {
  private readonly windows = new Map<number, SampleWindow>();
  private lastUsed: SampleWindow | undefined;

  constructor(
    readonly layout: Layout,
    /** Samples before this time are late. */
    public closedUntilMs = 0,
  ) {}

  /** Of two samples in one slot, the first one placed stays. */
  place(signal: number, timeMs: number, value: number, quality: Quality = Quality.good): Placement {
    if (timeMs < this.closedUntilMs) return "late";
    const window = this.windowAt(timeMs);
    const series = window.series[signal];
    const slot = Math.floor((timeMs - window.startMs) / this.layout.signals[signal].periodMs);
    if (hasValue(series.quality[slot])) return "taken";
    series.quality[slot] = placedQuality(value, quality);
    series.values[slot] = hasValue(series.quality[slot]) ? value : NaN;
    return "placed";
  }

  /** Gives a reason to the slots that start in the range and have neither a value nor a reason yet. */
  markGap(signal: number, { fromMs, toMs }: TimeRange, reason: Quality): void {
    const { periodMs } = this.layout.signals[signal];
    const firstMs = Math.ceil(Math.max(fromMs, this.closedUntilMs) / periodMs) * periodMs;
    for (let timeMs = firstMs; timeMs < toMs; timeMs += periodMs) {
      const window = this.windowAt(timeMs);
      const { quality } = window.series[signal];
      const slot = (timeMs - window.startMs) / periodMs;
      if (quality[slot] === Quality.noData) quality[slot] = reason;
    }
  }

  /** Oldest first. */
  openWindows(): SampleWindow[] {
    return [...this.windows.values()].sort((a, b) => a.startMs - b.startMs);
  }

  /** Removes and returns the windows that end at or before the time, oldest first. Infinity closes all. */
  closeUntil(timeMs: number): SampleWindow[] {
    const { windowMs } = this.layout;
    const closed = this.openWindows().filter(({ startMs }) => startMs + windowMs <= timeMs);
    for (const { startMs } of closed) {
      this.windows.delete(startMs);
      this.closedUntilMs = Math.max(this.closedUntilMs, startMs + windowMs);
      this.lastUsed = undefined;
    }
    return closed;
  }

  /** The open window that holds the time, made empty if there is none. */
  windowAt(timeMs: number): SampleWindow {
    const { windowMs, signals } = this.layout;
    if (this.lastUsed && timeMs >= this.lastUsed.startMs && timeMs < this.lastUsed.startMs + windowMs)
      return this.lastUsed;
    const startMs = floorTo(timeMs, windowMs);
    this.lastUsed = this.windows.get(startMs) ?? {
      startMs,
      series: signals.map(({ periodMs }) => emptySeries(windowMs / periodMs)),
    };
    this.windows.set(startMs, this.lastUsed);
    return this.lastUsed;
  }
}
