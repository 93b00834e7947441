// The spectrum of one turbine's signal over a stretch of samples.
import { MIN_SEGMENT_LENGTH, type SampleRun, usedLength, usualSegmentLength, welchSpectrum } from "@gustline/analyses";
import { countText } from "@gustline/figures";
import { ROW_MS } from "@gustline/indicators";
import type { ApiSpectrum, ApiUnexplored } from "@gustline/protocol/api";
import {
  formatDuration,
  groupBy,
  InputError,
  lengthOf,
  Quality,
  quantilesOf,
  significant,
  sumOf,
  type TimeRange,
  WEEK_MS,
} from "@gustline/signals";
import { findSignals, type FleetStore, readSlots, type SignalSelection } from "@gustline/store";
import {
  described,
  expectFewEnough,
  type ExplorerQuestion,
  firstSensor,
  MAX_SAMPLES,
  named,
  readMeans,
  readSamples,
  recordedMs,
  sampleCount,
  unexplored,
} from "./points.ts";

const MIN_TURNING_RPM = 1;

/** An uncertain sample ends a run, as a gap or a change of the period does. */
async function readRuns(selection: SignalSelection): Promise<SampleRun[]> {
  const runs: SampleRun[] = [];
  let run: SampleRun | undefined;
  let count = 0;
  for await (const [slots] of readSlots(selection)) {
    count += slots.length;
    expectFewEnough(count);
    for (const { timeMs, periodMs, value, quality, tolerance } of slots) {
      if (quality !== Quality.good) continue;
      if (run?.periodMs !== periodMs || timeMs !== run.startMs + run.values.length * periodMs) {
        run = { startMs: timeMs, periodMs, values: [], tolerances: [] };
        runs.push(run);
      }
      run.values.push(value);
      run.tolerances.push(tolerance);
    }
  }
  return runs;
}

async function whyNoSamples(selection: SignalSelection): Promise<string> {
  for await (const { columns } of readMeans(selection, ROW_MS)) {
    if (!Array.from(columns[0]).every(Number.isNaN))
      return (
        "This range has only statistics, such as imported ten-minute means, and a spectrum needs samples. Ten-minute means " +
        "hold nothing faster than one cycle in 20 minutes, while a rotor turns in seconds. Choose a range with samples."
      );
  }
  return `${selection.turbine} has no ${selection.signals[0].name} in this range. Choose another range.`;
}

/** Over the stretches that the spectrum is made of, which are in order. */
async function rotorOver(selection: SignalSelection, used: readonly TimeRange[]): Promise<ApiSpectrum["rotor"]> {
  const turning: number[] = [];
  let count = 0;
  let next = 0;
  for await (const { timesMs, columns } of readSamples(selection)) {
    for (let i = 0; i < timesMs.length; i++) {
      while (next < used.length && used[next].toMs <= timesMs[i]) next++;
      if (next === used.length || timesMs[i] < used[next].fromMs) continue;
      count++;
      if (columns[0][i] >= MIN_TURNING_RPM) turning.push(columns[0][i]);
    }
  }
  const [lowRpm, rpm, highRpm] = quantilesOf(turning, 0.05, 0.5, 0.95);
  return turning.length > 0 ? { rpm, lowRpm, highRpm, turningShare: turning.length / count } : null;
}

export async function spectrumOf(store: FleetStore, question: ExplorerQuestion): Promise<ApiSpectrum | ApiUnexplored> {
  const { turbines, range } = question;
  if (turbines.length > 1) throw new InputError("A spectrum is of one turbine. Name only one.");
  const [turbine] = turbines;
  const all = await findSignals(store, turbine);
  const signal = named(all, question.signal);
  if (!signal) return unexplored(`${turbine} has no signal ${question.signal}. Choose another.`);
  if (signal.kind === "state" || signal.kind === "counter")
    return unexplored(
      `${signal.name} is a ${signal.kind}, which does not swing about a mean. Choose a measured quantity.`,
    );
  const selection = { store, turbine, signals: [signal], range };
  const maxRangeMs = Math.min(WEEK_MS, MAX_SAMPLES * signal.periodMs);
  const hasSamples = signal.isMeasured || signal.periodMs < signal.windowMs;
  if (hasSamples && recordedMs(signal, range) > maxRangeMs)
    return unexplored("This range is too long for a spectrum. Choose a shorter one.", maxRangeMs);

  const allRuns = await readRuns(selection);
  if (allRuns.length === 0) return unexplored(await whyNoSamples(selection));
  const timeIn = (some: readonly SampleRun[]): number =>
    sumOf(some.map(({ values, periodMs }) => values.length * periodMs));
  const [runs, ...others] = [...groupBy(allRuns, ({ periodMs }) => periodMs).values()].sort(
    (a, b) => timeIn(b) - timeIn(a),
  );
  const [{ periodMs }] = runs;
  const length = question.segmentLength ?? usualSegmentLength(runs);
  const longest = runs.reduce((most, { values }) => Math.max(most, values.length), 0);
  if (longest < length)
    return unexplored(
      `A segment needs ${countText(length)} samples without a gap, and the most in this range is ${countText(longest)}. ` +
        `Gaps are never bridged. Choose ${longest < MIN_SEGMENT_LENGTH ? "another range" : "a shorter segment"}.`,
    );

  const { stepHz, densities, tolerances, toleranceDensity } = welchSpectrum(runs, length, signal.kind);
  const used = runs.map((run) => ({ fromMs: run.startMs, toMs: run.startMs + usedLength(run, length) * periodMs }));
  const tolerance = tolerances.reduce((most, one) => Math.max(most, one));
  const exactShare = tolerances.filter((one) => one === 0).length / tolerances.length;
  const speed = firstSensor(all, "rotor_speed");
  const ofRotor = speed?.unit === "rpm" && { ...selection, signals: [speed] };
  const isRotorTooFast = ofRotor && sampleCount([ofRotor]) > MAX_SAMPLES;
  const rotor = ofRotor && !isRotorTooFast ? await rotorOver(ofRotor, used) : null;
  const notes = [];
  if (isRotorTooFast)
    notes.push("rotor_speed has too many samples in this range. Choose a shorter one to have 1P and 3P marked.");
  if (others.length > 0)
    notes.push(`The period changed in this range. Only the samples every ${formatDuration(periodMs)} are used.`);
  if (signal.contract.method === "spectrum" && tolerance > 0)
    notes.push(
      "Its contract now has method: spectrum. That keeps the level of each of the six highest octaves, but not single peaks.",
    );
  return {
    view: "spectrum",
    turbine,
    signal: described(signal),
    periodMs,
    segmentLength: length,
    segments: tolerances.length,
    usedShare: Math.min(1, sumOf(used.map(lengthOf)) / lengthOf(range)),
    stepHz,
    densities: Array.from(densities, (density) => significant(density, 6)),
    loss: tolerance > 0 ? { tolerance, density: significant(toleranceDensity, 6), exactShare } : null,
    rotor,
    notes,
  };
}
