// What the explorer's views share: the question, the choice of signals, and reading them as means or as samples.
import { ROW_MS } from "@gustline/indicators";
import type { ApiUnexplored, ExploredSignal, ExplorerView } from "@gustline/protocol/api";
import {
  floorTo,
  InputError,
  intersection,
  lengthOf,
  Quality,
  significant,
  sumOf,
  type TimeRange,
  type ValueFilter,
} from "@gustline/signals";
import {
  commonLengthMs,
  importedLengthsMs,
  readRowColumns,
  readSlots,
  type SignalSelection,
  type StoredSignal,
} from "@gustline/store";

/** A few seconds of decoding. */
export const MAX_SAMPLES = 2_000_000;

export interface ExplorerQuestion {
  view: ExplorerView;
  turbines: string[];
  signal: string;
  range: TimeRange;
  against?: string;
  filters: ValueFilter[];
  isRunningOnly: boolean;
  isOfSamples: boolean;
  segmentLength?: number;
  /** For a download, which is not thinned. */
  isWhole: boolean;
}

/** Some signals at the same times. NaN is a missing value. */
export interface Points {
  timesMs: ArrayLike<number>;
  columns: ArrayLike<number>[];
  /** Each sample's. Means have none. */
  tolerances?: ArrayLike<number>[];
}

export const unexplored = (reason: string, maxRangeMs?: number): ApiUnexplored => ({
  view: "none",
  reason,
  maxRangeMs,
});

export const described = ({ name, unit, kind }: ExploredSignal): ExploredSignal => ({ name, unit, kind });

export const named = (signals: readonly StoredSignal[], name: string): StoredSignal | undefined =>
  signals.find((signal) => signal.name === name);

/** Makers number their sensors from one, and the catalogue leaves the first without a number. */
export const firstSensor = (signals: readonly StoredSignal[], name: string): StoredSignal | undefined =>
  named(signals, name) ?? named(signals, `${name}_1`);

/** Why a turbine's signal cannot share an axis with the reference, to follow "it". */
export function mismatchOf(signal: StoredSignal | undefined, reference: ExploredSignal): string | undefined {
  const { name, unit, kind } = reference;
  if (!signal) return `has no signal ${name}`;
  if (signal.unit !== unit) return `has ${name} in ${signal.unit || "no unit"}, not in ${unit || "no unit"}`;
  return signal.kind === kind ? undefined : `has ${name} as the kind ${signal.kind}, not ${kind}`;
}

/** Without the noise of arithmetic, which would double an answer's size. A counter needs more digits. */
export const tidied = (value: number, { kind }: ExploredSignal): number =>
  significant(value, kind === "linear" || kind === "angle" ? 7 : 15);

/** The part of the range that lies between the signal's first and last window. */
export function recordedMs({ extent }: StoredSignal, range: TimeRange): number {
  const shared = extent && intersection(extent, range);
  return shared ? lengthOf(shared) : 0;
}

export const sampleCount = (selections: readonly SignalSelection[]): number =>
  sumOf(selections.flatMap(({ signals, range }) => signals.map((one) => recordedMs(one, range) / one.periodMs)));

/** `sampleCount` goes by a signal's present period, and older samples may have been much faster. */
export function expectFewEnough(samplesRead: number): void {
  if (samplesRead > 2 * MAX_SAMPLES) throw new InputError("This range has too many samples. Choose a shorter one.");
}

/** Ten minutes, unless some windows are longer: an hour's mean must not pass for six ten-minute means. */
export async function rowLengthMs(selections: readonly SignalSelection[]): Promise<number> {
  const lengthsMs: number[] = [];
  for (const selection of selections) {
    lengthsMs.push(...selection.signals.flatMap(({ isMeasured, windowMs }) => (isMeasured ? windowMs : [])));
    lengthsMs.push(...(await importedLengthsMs(selection)));
  }
  return commonLengthMs([ROW_MS, ...lengthsMs.filter((lengthMs) => lengthMs > ROW_MS)]);
}

export const widenedTo = ({ fromMs, toMs }: TimeRange, stepMs: number): TimeRange => ({
  fromMs: floorTo(fromMs, stepMs),
  toMs: Math.ceil(toMs / stepMs) * stepMs,
});

/** Of each row that reaches into the range. A state is a code, so it has a value only where it did not change. */
export async function* readMeans(selection: SignalSelection, rowMs: number): AsyncGenerator<Points> {
  for await (const rows of readRowColumns({ ...selection, range: widenedTo(selection.range, rowMs) }, rowMs)) {
    const columns = selection.signals.map(({ name, kind }) => {
      const own = rows.signals.get(name);
      if (!own) return rows.startsMs.map(() => NaN);
      return kind === "state" ? own.mean.map((mean, row) => (own.min[row] < own.max[row] ? NaN : mean)) : own.mean;
    });
    yield { timesMs: rows.startsMs, columns };
  }
}

/** At the good samples of the signal with the index `lead`. Each other signal gives the sample whose period holds that time. */
export async function* readSamples(selection: SignalSelection, lead = 0): AsyncGenerator<Points> {
  let count = 0;
  for await (const slots of readSlots(selection)) {
    count += slots[lead].length;
    expectFewEnough(count);
    const good = slots.map((own) => own.filter(({ quality }) => quality === Quality.good));
    const timesMs = good[lead].map(({ timeMs }) => timeMs);
    const held = good.map((own) => {
      let next = 0;
      return timesMs.map((timeMs) => {
        while (next < own.length && own[next].timeMs + own[next].periodMs <= timeMs) next++;
        return next < own.length && own[next].timeMs <= timeMs ? own[next] : undefined;
      });
    });
    yield {
      timesMs,
      columns: held.map((own) => own.map((slot) => slot?.value ?? NaN)),
      tolerances: held.map((own) => own.map((slot) => slot?.tolerance ?? 0)),
    };
  }
}
