import {
  DEFAULT_PERIOD_MS,
  DEFAULT_WINDOW_MS,
  converted,
  Grid,
  InputError,
  type Layout,
  layoutProblem,
  type SampleWindow,
} from "@gustline/signals";
import { GridFit } from "./grid-fit.ts";
import { SampleFile, type SampleFileOptions } from "./sample-file.ts";
import type { OnProgress } from "./tables/table.ts";

export interface WindowedFileOptions extends SampleFileOptions {
  windowMs?: number;
  /** Judged from the file when absent. */
  periodMs?: number;
  /** Every column of numbers when absent. */
  signals?: readonly string[];
}

export interface WindowedFile {
  path: string;
  layout: Layout;

  /** The name of the signal that a user means, perhaps by its column. Undefined when there is none. */
  signalNamed(name: string): string | undefined;
  /** Those in the file's column of turbines, if it has one. */
  turbines(): Promise<string[]>;
  /** Reads the file anew each time. Windows without a row are left out. */
  windows(onProgress?: OnProgress): AsyncGenerator<SampleWindow>;
  /** What was assumed, moved or left out. Complete once the file has been read through. */
  notes(): string[];
}

export function missingColumn(file: SampleFile, name: string): string {
  return `${file.path} has no column "${name}". Its signals are: ${file.signals.map((signal) => signal.name).join(", ")}.`;
}

/** A samples file as the windows that an agent would have closed. */
export async function openWindowedFile(path: string, options: WindowedFileOptions = {}): Promise<WindowedFile> {
  const file = await SampleFile.open(path, options);
  const signals =
    options.signals?.map((name) => {
      const signal = file.find(name);
      if (!signal) throw new InputError(missingColumn(file, name));
      return signal;
    }) ?? file.signals;
  const columns = signals.map((signal) => signal.columns[0]);
  const periodMs = options.periodMs ?? file.periodMs ?? DEFAULT_PERIOD_MS;
  const layout: Layout = {
    windowMs: options.windowMs ?? DEFAULT_WINDOW_MS,
    signals: signals.map(({ name, kind, unit }) => ({ name, kind, unit, periodMs })),
  };
  const problem = layoutProblem(layout);
  if (problem) throw new InputError(`${path}: ${problem}`);

  let fit: GridFit | undefined;
  async function* windows(onProgress?: OnProgress): AsyncGenerator<SampleWindow> {
    const grid = new Grid(layout);
    fit = new GridFit(path, layout.windowMs, periodMs);
    let closedUntilMs = -Infinity;
    for await (const { lines, timesMs, values } of file.read(signals, undefined, onProgress)) {
      for (let row = 0; row < lines.length; row++) {
        fit.follow(timesMs[row]);
        for (let signal = 0; signal < columns.length; signal++) {
          const value = values[row * columns.length + signal];
          if (
            !Number.isNaN(value) &&
            grid.place(signal, timesMs[row], converted(value, columns[signal].conversion)) === "taken"
          )
            fit.dropped(lines[row]);
        }
        if (fit.completeUntilMs === closedUntilMs) continue;
        closedUntilMs = fit.completeUntilMs;
        yield* grid.closeUntil(closedUntilMs);
      }
    }
    yield* grid.closeUntil(Infinity);
  }
  return {
    path,
    layout,
    signalNamed: (name) => file.find(name)?.name,
    turbines: () => file.turbines(),
    windows,
    notes: () => [...file.notes, ...(fit?.notes() ?? [])],
  };
}
