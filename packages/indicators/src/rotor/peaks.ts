// A structure's natural frequency: a peak of the spectrum, in the parts of a row when no rotor harmonic was near it.
import { meanOf, quantilesOf, SECOND_MS } from "@gustline/signals";
import { bridged, type Obstacle, type TrackedSamples } from "./rotor-track.ts";

export interface Band {
  lowHz: number;
  highHz: number;
  /** Longer segments part a peak from a harmonic better, unless the speed moves within them. */
  segmentMs: number;
}

const STRONG_HARMONICS = [1, 2, 3, 4, 5, 6, 9, 12];
const HIGHEST_HARMONIC = 24;
const SCALE_ERROR = 0.02;
/** A Hann window spreads a line over two bins on each side. */
const LINE_BINS = 2;
const MIN_SEGMENTS = 4;
const MAX_MISSING_SHARE = 0.1;
/** A peak's power against the spectrum on its higher side. */
const MIN_PROMINENCE = 7;
const MAX_CANDIDATES = 12;

interface Segment {
  power: Float64Array;
  /** The rotor's lowest and highest frequency in it. */
  rotorHz: [number, number];
}

/** The squared magnitudes of the Fourier transform, whose length is a power of two. `real` is overwritten. */
export function powerSpectrum(real: Float64Array): Float64Array {
  const n = real.length;
  const imaginary = new Float64Array(n);
  for (let half = n / 2; half >= 1; half /= 2) {
    for (let k = 0; k < half; k++) {
      const cosine = Math.cos((Math.PI * k) / half);
      const sine = Math.sin((Math.PI * k) / half);
      for (let i = k; i < n; i += 2 * half) {
        const x = real[i] - real[i + half];
        const y = imaginary[i] - imaginary[i + half];
        real[i] += real[i + half];
        imaginary[i] += imaginary[i + half];
        real[i + half] = x * cosine + y * sine;
        imaginary[i + half] = y * cosine - x * sine;
      }
    }
  }
  // The butterflies leave each bin at the place that has its bits reversed.
  const power = new Float64Array(n / 2);
  for (let bin = 0, place = 0; bin < power.length; bin++) {
    power[bin] = real[place] ** 2 + imaginary[place] ** 2;
    let bit = n / 2;
    for (; place & bit; bit /= 2) place ^= bit;
    place |= bit;
  }
  return power;
}

/** Welch's method: Hann windows that overlap by half. */
function segmentsOf({ values, turns, periodMs }: TrackedSamples, length: number): Segment[] {
  const filled = bridged(values);
  const window = new Float64Array(length).map((_, i) => 1 - Math.cos((2 * Math.PI * i) / length));
  const step = length / 16;
  const segments: Segment[] = [];
  for (let first = 0; first + length <= values.length; first += length / 2) {
    const part = filled.slice(first, first + length);
    let missing = 0;
    for (let i = first; i < first + length; i++) if (Number.isNaN(values[i])) missing++;
    if (missing > MAX_MISSING_SHARE * length) continue;
    const mean = meanOf(part);
    for (let i = 0; i < length; i++) part[i] = window[i] * (part[i] - mean || 0);
    // The window hides the first and last sixteenth.
    const speeds = Array.from({ length: 14 }, (_, i) => {
      const from = first + (i + 1) * step;
      return ((turns[from + step] - turns[from]) * SECOND_MS) / (step * periodMs);
    });
    segments.push({ power: powerSpectrum(part), rotorHz: [Math.min(...speeds), Math.max(...speeds)] });
  }
  return segments;
}

function meanPower(segments: readonly Segment[]): Float64Array {
  const mean = new Float64Array(segments[0].power.length);
  for (const { power } of segments)
    for (let bin = 0; bin < mean.length; bin++) mean[bin] += power[bin] / segments.length;
  return mean;
}

const heightAt = (power: Float64Array, bin: number): number => (power[bin - 1] + power[bin] + power[bin + 1]) / 3;

/** The level of the spectrum below and above a peak, from the nearest bins that are free of harmonics, if any are. */
function levelsBeside(power: Float64Array, bin: number, isFree: (bin: number) => boolean): number[] {
  const count = Math.max(8, Math.round(bin / 4));
  return [-1, 1].map((way) => {
    const side = Array.from({ length: 2 * count }, (_, i) => bin + way * (LINE_BINS + 1 + i)).filter(
      (one) => one > 0 && one < power.length,
    );
    const free = side.filter(isFree);
    return quantilesOf(
      (free.length >= 3 ? free : side).slice(0, count).map((one) => power[one]),
      0.25,
    )[0];
  });
}

function isSummit(power: Float64Array, bin: number, reach: number): boolean {
  for (let other = Math.max(1, bin - reach); other <= bin + reach; other++) if (power[other] > power[bin]) return false;
  return true;
}

/** The centre of the power around a bin, in bins. */
function centreOf(power: Float64Array, bin: number): number {
  let sum = 0;
  let moment = 0;
  for (let other = bin - LINE_BINS; other <= bin + LINE_BINS; other++) {
    sum += power[other];
    moment += other * power[other];
  }
  return moment / sum;
}

/** In Hz. `samples` must be fast enough for the band's lower end. */
export function naturalFrequency(samples: TrackedSamples, band: Band): number | Obstacle {
  const { periodMs, updateMs } = samples;
  const length = 2 ** Math.ceil(Math.log2(band.segmentMs / periodMs));
  const binHz = SECOND_MS / periodMs / length;
  const segments = segmentsOf(samples, length);
  if (segments.length < MIN_SEGMENTS) return "gaps";

  // A harmonic shows at its own frequency, and wherever the polling or the controller's updates fold it.
  const ratesHz = [...new Set([1, Math.round(updateMs / periodMs)])].map((slots) => SECOND_MS / (slots * periodMs));
  const reaches = (lowHz: number, highHz: number, hz: number): boolean =>
    ratesHz.some((rateHz) => [hz, -hz].some((image) => Math.ceil((lowHz - image) / rateHz) * rateHz + image <= highHz));
  const isCrossed = ({ rotorHz: [low, high] }: Segment, hz: number): boolean =>
    STRONG_HARMONICS.some((order) =>
      reaches(
        order * low * (1 - SCALE_ERROR) - LINE_BINS * binHz,
        order * high * (1 + SCALE_ERROR) + LINE_BINS * binHz,
        hz,
      ),
    );
  // A weak harmonic makes a peak only where it stays.
  const isDweltOn = (clean: readonly Segment[], hz: number): boolean =>
    Array.from({ length: HIGHEST_HARMONIC }, (_, i) => i + 1).some((order) => {
      const near = clean.filter(
        ({ rotorHz: [low, high] }) =>
          order * (high - low) < 8 * binHz && reaches(order * low - 1.5 * binHz, order * high + 1.5 * binHz, hz),
      );
      return near.length >= clean.length / 2;
    });

  const whole = meanPower(segments);
  const candidates: number[] = [];
  const highHz = Math.min(band.highHz, (0.4 * SECOND_MS) / updateMs);
  for (let bin = Math.ceil(band.lowHz / binHz); bin <= highHz / binHz; bin++)
    if (
      isSummit(whole, bin, LINE_BINS + 1) &&
      heightAt(whole, bin) > (MIN_PROMINENCE / 2) * Math.min(...levelsBeside(whole, bin, () => true))
    )
      candidates.push(bin);
  for (const bin of candidates.sort((a, b) => whole[b] - whole[a]).slice(0, MAX_CANDIDATES)) {
    const clean = segments.filter((segment) => !isCrossed(segment, bin * binHz));
    if (clean.length < MIN_SEGMENTS || isDweltOn(clean, bin * binHz)) continue;
    const power = meanPower(clean);
    const summit = [bin - 1, bin, bin + 1].find((one) => isSummit(power, one, LINE_BINS));
    if (!summit) continue;
    const levels = levelsBeside(power, summit, (other) => !clean.some((segment) => isCrossed(segment, other * binHz)));
    if (heightAt(power, summit) >= MIN_PROMINENCE * Math.max(...levels)) return centreOf(power, summit) * binHz;
  }
  return "no_peak";
}
