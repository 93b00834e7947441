// One signal of some turbines over time, with the median of their whole farm.
import { StepMeans, stepMedians } from "@gustline/analyses";
import { counted, listText } from "@gustline/figures";
import type { ApiOverlay, ApiUnexplored, ExploredSignal } from "@gustline/protocol/api";
import {
  DAY_MS,
  floorTo,
  HOUR_MS,
  intersection,
  lengthOf,
  MINUTE_MS,
  SECOND_MS,
  sumOf,
  type TimeRange,
} from "@gustline/signals";
import { findSignals, type FleetStore, type SignalSelection, type StoredSignal } from "@gustline/store";
import { idsOf } from "../groups.ts";
import {
  described,
  type ExplorerQuestion,
  MAX_SAMPLES,
  mismatchOf,
  named,
  type Points,
  readMeans,
  readSamples,
  recordedMs,
  rowLengthMs,
  sampleCount,
  tidied,
  unexplored,
  widenedTo,
} from "./points.ts";

const MAX_STEPS = 1100;
const MAX_SAMPLED_MS = 12 * HOUR_MS;
/** Two years of 100 turbines. */
const MAX_TURBINE_DAYS = 73_200;
const STEPS_MS = [
  ...[20, 50, 100, 200, 500],
  ...[1, 2, 5, 10, 20, 30].map((seconds) => seconds * SECOND_MS),
  ...[1, 2, 5, 10, 20, 30].map((minutes) => minutes * MINUTE_MS),
  ...[1, 2, 3, 6, 12, 24].map((hours) => hours * HOUR_MS),
];

interface Line {
  means: Float64Array;
  /** How many rows or samples it is made of. */
  count: number;
  tolerance: number;
  /** The start of each row in which it has a value. */
  rowsMs: Set<number>;
}

interface Lines {
  startMs: number;
  stepMs: number;
  /** In the order of the selections. */
  lines: Line[];
}

/** The shortest round step that whole units fill, and of which the range has few enough. */
function stepFor(range: TimeRange, unitMs: number): number {
  const leastMs = lengthOf(range) / MAX_STEPS;
  const round = STEPS_MS.find((stepMs) => stepMs >= leastMs && stepMs % unitMs === 0);
  const wholeMs = leastMs > DAY_MS ? DAY_MS : unitMs;
  return round ?? Math.ceil(leastMs / wholeMs) * wholeMs;
}

/** `rowsMs` is filled only if `rowMs` is given. */
async function readLines(
  selections: readonly SignalSelection[],
  unitMs: number,
  read: (selection: SignalSelection) => AsyncIterable<Points>,
  rowMs?: number,
): Promise<Lines> {
  const [{ range, signals }] = selections;
  const stepMs = stepFor(range, unitMs);
  const whole = widenedTo(range, stepMs);
  const lines: Line[] = [];
  for (const selection of selections) {
    const means = new StepMeans(lengthOf(whole) / stepMs, signals[0].kind);
    const line = { count: 0, tolerance: 0, rowsMs: new Set<number>() };
    for await (const { timesMs, columns, tolerances } of read(selection)) {
      for (let i = 0; i < timesMs.length; i++) {
        if (Number.isNaN(columns[0][i])) continue;
        means.add(Math.floor((timesMs[i] - whole.fromMs) / stepMs), columns[0][i]);
        line.count++;
        if (tolerances) line.tolerance = Math.max(line.tolerance, tolerances[0][i]);
        if (rowMs) line.rowsMs.add(floorTo(timesMs[i], rowMs));
      }
    }
    lines.push({ ...line, means: means.means() });
  }
  return { startMs: whole.fromMs, stepMs, lines };
}

/** From samples if the range is short, unless some turbine has only means for a part of it, which would then look like a gap. */
async function finestLines(
  selections: readonly SignalSelection[],
  rowMs: number,
): Promise<Lines & { isSampled: boolean }> {
  const [{ range }] = selections;
  const isShort = lengthOf(range) <= MAX_SAMPLED_MS && sampleCount(selections) <= MAX_SAMPLES;
  const ofMeans = await readLines(selections, rowMs, (one) => readMeans(one, rowMs), isShort ? rowMs : undefined);
  const withData = selections.filter((_, i) => ofMeans.lines[i].count > 0);
  if (!isShort || withData.length === 0) return { ...ofMeans, isSampled: false };

  const periodMs = Math.max(...withData.map(({ signals }) => signals[0].periodMs));
  const ofSamples = await readLines(selections, periodMs, readSamples, rowMs);
  // A row at an end of the range may have all its samples outside it.
  const isWithin = (startMs: number): boolean => startMs >= range.fromMs && startMs + rowMs <= range.toMs;
  const isSampled = ofMeans.lines.every(({ rowsMs }, i) => {
    const sampled = ofSamples.lines[i].rowsMs;
    const { imported } = selections[i].signals[0];
    if (sampled.size === 0 && imported && intersection(imported, range)) return rowsMs.size === 0;
    return [...rowsMs].every((startMs) => sampled.has(startMs) || !isWithin(startMs));
  });
  const hasSamples = ofSamples.lines.some(({ count }) => count > 0);
  return isSampled && hasSamples ? { ...ofSamples, isSampled } : { ...ofMeans, isSampled: false };
}

interface FarmMembers {
  /** Those whose signal is like the reference, by turbine. Empty if there is to be no median. */
  signals: Map<string, StoredSignal>;
  size: number;
  notes: string[];
}

async function farmOf(
  store: FleetStore,
  id: string,
  reference: ExploredSignal,
  range: TimeRange,
): Promise<FarmMembers> {
  const all = await store.turbines();
  const farm = all.find((turbine) => turbine.id === id)?.profile.farm ?? "";
  const members = all.filter(({ profile }) => (profile.farm ?? "") === farm);
  const none = (why: string): FarmMembers => ({ signals: new Map(), size: members.length, notes: [why] });
  if (reference.kind === "counter")
    return none("There is no median, because each counter started at its own time. Compare a rate, such as power.");

  const signals = new Map<string, StoredSignal>();
  const unlike: string[] = [];
  for (const [member, own] of await store.signalsOf(idsOf(members))) {
    const signal = named(own, reference.name);
    if (signal && mismatchOf(signal, reference)) unlike.push(member);
    else if (signal) signals.set(member, signal);
  }
  if (signals.size < 2)
    return none(`There is no median, because no other turbine of the farm has ${reference.name} in this unit.`);
  if (sumOf([...signals.values()].map((signal) => recordedMs(signal, range))) > MAX_TURBINE_DAYS * DAY_MS) {
    const days = counted(Math.floor(MAX_TURBINE_DAYS / signals.size), "day");
    return none(`There is no median, because the farm is too large for this range. Choose ${days} or less.`);
  }
  const types = new Set(members.flatMap(({ id: member, profile }) => (signals.has(member) && profile.type) || []));
  const notes = [];
  if (unlike.length > 0) notes.push(`The median leaves out ${listText(unlike)}, whose unit or kind of signal differs.`);
  if (types.size > 1) notes.push(`The median mixes turbines of different types: ${listText([...types])}.`);
  return { signals, size: members.length, notes };
}

export async function overlayOf(store: FleetStore, question: ExplorerQuestion): Promise<ApiOverlay | ApiUnexplored> {
  const { turbines, range } = question;
  const found: (StoredSignal | undefined)[] = [];
  for (const id of turbines) found.push(named(await findSignals(store, id), question.signal));
  const reference = found.find(Boolean);
  if (!reference) return unexplored(`None of these turbines has a signal ${question.signal}. Choose another.`);
  if (reference.kind === "state")
    return unexplored(
      `${reference.name} is a state. Its values are codes, which have no mean or median. See it in each turbine's Signals view.`,
    );

  const notes: string[] = [];
  const shown = new Map<string, StoredSignal>();
  for (const [i, signal] of found.entries()) {
    const mismatch = mismatchOf(signal, reference);
    if (mismatch) notes.push(`${turbines[i]} is left out, because it ${mismatch}.`);
    else if (signal) shown.set(turbines[i], signal);
  }
  const farm = await farmOf(store, turbines[0], reference, range);
  const selections = [...new Map([...shown, ...farm.signals, ...shown])].map(([turbine, signal]): SignalSelection => ({
    store,
    turbine,
    signals: [signal],
    range,
  }));
  const rowMs = await rowLengthMs(selections.slice(0, shown.size));
  const { startMs, stepMs, lines, isSampled } = await finestLines(selections, rowMs);
  if (lines.every(({ count }) => count === 0))
    return unexplored(`These turbines have no ${reference.name} in this range. Choose another range or signal.`);

  const listed = (values: Float64Array): (number | null)[] =>
    Array.from(values, (value) => (Number.isNaN(value) ? null : tidied(value, reference)));
  const ofFarm = lines.filter((_, i) => farm.signals.has(selections[i].turbine)).map(({ means }) => means);
  const median = ofFarm.length > 0 && stepMedians(ofFarm, reference.kind);
  return {
    view: "overlay",
    signal: described(reference),
    rowMs: isSampled ? null : rowMs,
    tolerances: [Math.max(...lines.map(({ tolerance }) => tolerance))],
    startMs,
    stepMs,
    turbines: [...shown].map(([id, { periodMs }], i) => {
      const possible = isSampled ? Math.floor(lengthOf(range) / periodMs) : lengthOf(widenedTo(range, rowMs)) / rowMs;
      return { id, values: listed(lines[i].means), share: Math.min(1, lines[i].count / Math.max(1, possible)) };
    }),
    median: median ? { values: listed(median.values), counts: median.counts, farmSize: farm.size } : null,
    notes: [...notes, ...farm.notes],
  };
}
