// The power spectral density by Welch's method: Hann windows that overlap by half, each less its mean. It equals
// scipy.signal.welch with its defaults, but for the bins at 0 Hz and at half the sampling rate, which are left out.
import { powerSpectrum } from "@gustline/indicators";
import { angleDifference, meanOf, SECOND_MS, type SignalKind } from "@gustline/signals";

export const MIN_SEGMENT_LENGTH = 32;
const MAX_USUAL_LENGTH = 1024;
/** Seven segments that overlap by half, so that chance does not look like a peak. */
const USUAL_PARTS = 4;
/** A Hann window's equivalent noise bandwidth. */
const HANN_BINS = 1.5;

/** Samples that follow each other without a gap. */
export interface SampleRun {
  startMs: number;
  periodMs: number;
  values: number[];
  tolerances: number[];
}

export interface WelchSpectrum {
  stepHz: number;
  /** One-sided, at each multiple of `stepHz` from the first. */
  densities: Float64Array;
  /** The widest in each segment. */
  tolerances: number[];
  /** The peak of a sine whose amplitude is the tolerance. Coding may remove such a sine, or make one. */
  toleranceDensity: number;
}

/** The longest segment of which the runs hold several, and which leaves out no more than half of the samples. */
export function usualSegmentLength(runs: readonly SampleRun[]): number {
  const within = (length: number): number =>
    runs.reduce((sum, { values }) => sum + (values.length >= length ? values.length : 0), 0);
  let length = MAX_USUAL_LENGTH;
  while (length > MIN_SEGMENT_LENGTH && within(length) < Math.max(USUAL_PARTS * length, within(MIN_SEGMENT_LENGTH) / 2))
    length /= 2;
  return length;
}

/** How many of a run's samples lie in a segment. */
export const usedLength = ({ values }: SampleRun, length: number): number =>
  values.length < length ? 0 : values.length - (values.length % (length / 2));

/** Less the first sample, so that a constant gives exact zeros. An angle is followed across north. */
function courseOf(values: readonly number[], kind: SignalKind): Float64Array {
  const course = new Float64Array(values.length);
  for (let i = 1; i < values.length; i++)
    course[i] = kind === "angle" ? course[i - 1] + angleDifference(values[i], values[i - 1]) : values[i] - values[0];
  return course;
}

/** The runs share one period, and at least one holds a segment. `length` is a power of two. No segment spans two runs. */
export function welchSpectrum(runs: readonly SampleRun[], length: number, kind: SignalKind): WelchSpectrum {
  const rateHz = SECOND_MS / runs[0].periodMs;
  const window = new Float64Array(length).map((_, i) => 1 - Math.cos((2 * Math.PI * i) / length));
  const sums = new Float64Array(length / 2);
  const tolerances: number[] = [];
  for (const run of runs) {
    for (let first = 0; first + length <= run.values.length; first += length / 2) {
      const segment = courseOf(run.values.slice(first, first + length), kind);
      const mean = meanOf(segment);
      for (let i = 0; i < length; i++) segment[i] = window[i] * (segment[i] - mean);
      const power = powerSpectrum(segment);
      for (let bin = 0; bin < sums.length; bin++) sums[bin] += power[bin];
      tolerances.push(Math.max(...run.tolerances.slice(first, first + length)));
    }
  }
  const stepHz = rateHz / length;
  const windowSquares = HANN_BINS * length;
  return {
    stepHz,
    densities: sums.subarray(1).map((sum) => (2 * sum) / (rateHz * windowSquares * tolerances.length)),
    tolerances,
    toleranceDensity: meanOf(tolerances.map((tolerance) => tolerance ** 2 / 2)) / (HANN_BINS * stepHz),
  };
}
