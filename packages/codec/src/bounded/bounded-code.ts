// The format of one signal's samples, statistics and loss under a tolerance. See docs/design/format.md.
import {
  aggregationPeriodsMs,
  allowedMisses,
  type Contract,
  holdMeans,
  type MeasuredLoss,
  measureLoss,
  periodCounts,
} from "@gustline/loss";
import type { Signal, Statistics } from "@gustline/signals";
import { codeIntegerSeries, estimateSeries } from "../bits/integer-series.ts";
import { codeCount, codeFlag, codeLevel } from "../bits/number-codes.ts";
import type { Coder } from "../bits/range-coder.ts";
import { POWERS_OF_TEN, shiftDecimal } from "../decimals.ts";
import { expectFormat } from "../format-error.ts";
import { sampleArray, unfilledArray } from "../sample-arrays.ts";
import { codeTransform, type Transform } from "../transform/transform-code.ts";
import { codePath, type Path } from "./path-model.ts";
import { PATH_MODES } from "./path-modes.ts";
import { nearest, type Scale } from "./scale.ts";
import { addSiblingOffsets, codeSiblingLink, type SiblingLink } from "./sibling.ts";
import {
  codeFlatStatistics,
  codeLoss,
  codeStatistics,
  describeValues,
  MAX_FLAT_SPAN,
  NO_QUANTA,
  type Quanta,
} from "./statistics-code.ts";

/** What both sides know before the samples are coded. */
export interface BoundedContext {
  signal: Signal;
  windowMs: number;
  contract: Contract;
  scale: Scale;
  /** The slots that have a value, and which of those values are good. Undefined when all are. */
  slots: Int32Array;
  good: Uint8Array | undefined;
  /** Earlier signals of the window, as decoded, with values in the same slots. */
  siblings: readonly Float64Array[];
}

/** How an angle's unwrapped course becomes readings: not at all, or into the turn from 0° or from −180°. */
export type Wrap = "none" | "positive" | "signed";

/** The encoder's choices. With no path, transform or means, the signal is flat. */
export interface BoundedPlan {
  original: Float64Array;
  /** For a wrapping angle the mean is still a reading: it is unwrapped when the course is known. */
  statistics: Statistics | undefined;
  wrap: Wrap;
  path?: Path;
  /** For `reachAt`. */
  fineness?: number;
  transform?: Transform;
  link?: SiblingLink;
  means?: { periodMs: number; quanta: Float64Array };
}

export interface BoundedSeries {
  values: Float64Array;
  statistics: Statistics | undefined;
  loss: MeasuredLoss;
  meansPeriodMs?: number;
  /** True if the values are known to be all the same. */
  isFlat?: boolean;
}

/** Thrown while writing, when rounding has pushed a sample past the contract. The signal is then coded exactly. */
export class ContractViolation extends Error {}

function meansPeriodsMs({ signal, windowMs }: BoundedContext): number[] {
  return [signal.periodMs, ...aggregationPeriodsMs(signal.periodMs, windowMs)];
}

function wrapDigits(digits: number, wrap: Wrap, turn: number): number {
  return wrap === "none" ? digits : digits - turn * Math.floor(digits / turn + (wrap === "signed" ? 0.5 : 0));
}

function wrapAll(digits: Float64Array, into: Float64Array, wrap: Wrap, turn: number): Float64Array {
  const shift = wrap === "signed" ? 0.5 : 0;
  for (let i = 0; i < digits.length; i++) into[i] = digits[i] - turn * Math.floor(digits[i] / turn + shift);
  return into;
}

/** Turns digits into values, in place. */
function clampAndShift(digits: Float64Array, min: number, max: number, exponent: number): void {
  // One of the two is 1, which changes no bit, and so the loop need not choose.
  const divisor = POWERS_OF_TEN[Math.max(0, -exponent)];
  const factor = POWERS_OF_TEN[Math.max(0, exponent)];
  for (let i = 0; i < digits.length; i++) {
    const value = digits[i];
    digits[i] = ((value > min && value < max ? value : Math.min(max, Math.max(min, value))) * factor) / divisor;
  }
}

function toQuanta({ mean, min, max, std }: Statistics, { exponent, quantum }: Scale): Quanta {
  const quanta = (value: number): number => nearest(shiftDecimal(value, -exponent) / quantum);
  return { mean: quanta(mean), min: quanta(min), max: quanta(max), std: quanta(std) };
}

function fromQuanta(
  count: number,
  { mean, min, max, std }: Quanta,
  { exponent, quantum }: Scale,
  wrap: Wrap,
): Statistics {
  expectFormat(min <= max && std >= 0, "a window's statistics are impossible");
  const value = (digits: number): number => shiftDecimal(digits, exponent);
  const meanDigits = wrapDigits(mean * quantum, wrap, shiftDecimal(360, -exponent));
  return {
    count,
    mean: value(meanDigits),
    min: value(min * quantum),
    max: value(max * quantum),
    std: value(std * quantum),
  };
}

function flatValue({ min, max }: Quanta, { exponent, quantum }: Scale): number {
  return shiftDecimal(nearest(((min + max) * quantum) / 2), exponent);
}

/** The value that stands for all samples, if they are so close that one does. NaN if they span too much to be coded so. */
export function flatPlanValue(statistics: Statistics, scale: Scale): number {
  const quanta = toQuanta(statistics, scale);
  return quanta.max - quanta.min <= MAX_FLAT_SPAN ? flatValue(quanta, scale) : NaN;
}

function codeFlat(coder: Coder, { slots, scale, contract }: BoundedContext, plan?: BoundedPlan): BoundedSeries {
  const quanta = codeFlatStatistics(coder, plan?.statistics ? toQuanta(plan.statistics, scale) : NO_QUANTA);
  const statistics = fromQuanta(slots.length, quanta, scale, "none");
  const value = flatValue(quanta, scale);
  const worst = Math.min(
    contract.tolerance,
    shiftDecimal(((quanta.max - quanta.min + 1) * scale.quantum + 2) / 2, scale.exponent),
  );
  const bias = statistics.mean - value;
  const rms = Math.min(worst, Math.sqrt(statistics.std * statistics.std + bias * bias));
  return { values: sampleArray(slots.length, value), statistics, loss: { worst, rms, misses: 0 }, isFlat: true };
}

interface Course {
  /** Whole digits, with angles unwrapped. */
  digits: Float64Array;
  jumpCount: number;
  meansPeriodMs?: number;
}

function codeMeansCourse(coder: Coder, context: BoundedContext, plan?: BoundedPlan): Course {
  const periods = meansPeriodsMs(context);
  const periodMs = periods[coder.uniform(periods.length, periods.indexOf(plan?.means?.periodMs ?? 0))];
  const counts = periodCounts(context.slots, periodMs / context.signal.periodMs);
  const quanta = plan?.means?.quanta ?? new Float64Array(counts.length);
  quanta[0] = codeLevel(coder, 10, quanta[0]);
  codeIntegerSeries(coder, quanta, plan && estimateSeries(quanta).predictor);
  const digits = holdMeans(
    quanta.map((mean) => mean * context.scale.quantum),
    counts,
  );
  return { digits, jumpCount: Infinity, meansPeriodMs: periodMs };
}

/** At the finest, no error reaches a twentieth of the tolerance, so every octave is kept. */
export const MAX_FINENESS = 9;

/** To keep the spectrum, a path may follow more closely than it must: by 1.5, 2, 3, 4, 6, … times. */
export const reachAt = ({ reach }: Scale, fineness: number): number =>
  reach / ((1 << (fineness >> 1)) * (fineness & 1 ? 1.5 : 1));

function codePoints(
  coder: Coder,
  { signal, windowMs, contract, slots }: BoundedContext,
  isTransform: boolean,
  plan?: BoundedPlan,
): { points: Float64Array; jumpCount: number; fineness: number } {
  const isSpectrum = contract.method === "spectrum";
  if (isTransform) {
    const all = codeTransform(coder, windowMs / signal.periodMs, isSpectrum, plan?.transform);
    const points = all.length === slots.length ? all : Float64Array.from(slots, (slot) => all[slot]);
    return { points, jumpCount: Infinity, fineness: 0 };
  }
  const fineness = isSpectrum ? codeCount(coder, plan?.fineness ?? 0) : 0;
  expectFormat(fineness <= MAX_FINENESS, "a path is too fine");
  const { points, jumpCount } = codePath(coder, PATH_MODES, slots.length, plan?.path);
  return { points, jumpCount, fineness };
}

function roundToDigits(points: Float64Array, reach: number): void {
  let total = 0;
  for (let i = 0; i < points.length; i++) {
    const digits = Math.floor(points[i] * reach + 0.5);
    points[i] = digits;
    total += digits;
  }
  expectFormat(Math.abs(total) < 1e100, "a sample is out of range");
}

function codeSampleCourse(coder: Coder, context: BoundedContext, isTransform: boolean, plan?: BoundedPlan): Course {
  const { siblings, scale } = context;
  const link = codeSiblingLink(coder, siblings.length, plan?.link);
  const { points, jumpCount, fineness } = codePoints(coder, context, isTransform, plan);
  if (link) addSiblingOffsets(points, siblings, link);
  roundToDigits(points, reachAt(scale, fineness));
  return { digits: points, jumpCount };
}

function codeCourseStatistics(
  coder: Coder,
  { good, scale, contract }: BoundedContext,
  course: Course,
  wrap: Wrap,
  plan?: BoundedPlan,
): Quanta | undefined {
  const digits = good ? course.digits.filter((_, i) => good[i] === 1) : course.digits;
  if (digits.length === 0) return undefined;
  const { quantum, exponent } = scale;
  let statistics = plan?.statistics;
  let extremes;
  if (wrap !== "none") {
    const turn = shiftDecimal(360, -exponent);
    const readings = describeValues(wrapAll(digits, unfilledArray(digits.length), wrap, turn));
    extremes = { min: nearest(readings.min / quantum), max: nearest(readings.max / quantum) };
    const turns = statistics
      ? nearest((shiftDecimal(describeValues(digits).mean, exponent) - statistics.mean) / 360)
      : 0;
    statistics &&= { ...statistics, mean: statistics.mean + 360 * turns };
  }
  const approximation = { digits, quantum, jumpCount: course.jumpCount, loose: contract.share < 1, extremes };
  return codeStatistics(coder, approximation, statistics ? toQuanta(statistics, scale) : NO_QUANTA);
}

function codeMeasuredLoss(
  coder: Coder,
  { signal, contract }: BoundedContext,
  values: Float64Array,
  isTransform: boolean,
  plan?: BoundedPlan,
): MeasuredLoss {
  const { tolerance, limit } = contract;
  const allowed = allowedMisses(values.length, contract.share);
  const measured = plan ? measureLoss(plan.original, values, signal.kind, tolerance) : { worst: 0, rms: 0, misses: 0 };
  if (!(measured.worst <= limit && measured.misses <= allowed)) throw new ContractViolation();
  const { worstEighths, rmsEighths, misses } = codeLoss(coder, allowed, isTransform ? 3 : 4, {
    // The quotient of a tiny error can underflow to zero.
    worstEighths: Math.max(Math.sign(measured.worst), Math.ceil((8 * measured.worst) / tolerance)),
    rmsEighths: nearest((8 * measured.rms) / tolerance),
    misses: measured.misses,
  });
  return { worst: Math.min(limit, (tolerance * worstEighths) / 8), rms: (tolerance * rmsEighths) / 8, misses };
}

/** A reader passes no plan. */
export function codeBounded(
  coder: Coder,
  context: BoundedContext,
  isTransform: boolean,
  plan?: BoundedPlan,
): BoundedSeries {
  const { signal, contract, scale, good } = context;
  const mayBeFlat = contract.method !== "means" && good === undefined && !isTransform;
  if (mayBeFlat && codeFlag(coder, 45, plan?.path === undefined)) return codeFlat(coder, context, plan);

  const wraps = signal.kind === "angle" && codeFlag(coder, 20, plan?.wrap !== "none");
  const wrap = !wraps ? "none" : codeFlag(coder, 20, plan?.wrap === "signed") ? "signed" : "positive";
  const course =
    contract.method === "means"
      ? codeMeansCourse(coder, context, plan)
      : codeSampleCourse(coder, context, isTransform, plan);
  const quanta = codeCourseStatistics(coder, context, course, wrap, plan);

  // No sample lies beyond the extremes, so holding the course within them only helps: no wind below zero.
  const clamps = quanta !== undefined && wrap === "none" && good === undefined;
  const min = clamps ? quanta.min * scale.quantum : -Infinity;
  const max = clamps ? quanta.max * scale.quantum : Infinity;
  const values = course.digits;
  if (wrap !== "none") wrapAll(values, values, wrap, shiftDecimal(360, -scale.exponent));
  clampAndShift(values, min, max, scale.exponent);

  const count = good ? good.reduce((sum, flag) => sum + flag, 0) : values.length;
  const statistics = quanta && fromQuanta(count, quanta, scale, wrap);
  return {
    values,
    statistics,
    loss: codeMeasuredLoss(coder, context, values, isTransform, plan),
    meansPeriodMs: course.meansPeriodMs,
  };
}
