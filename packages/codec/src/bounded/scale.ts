import { MAX_DECIMALS, shiftDecimal } from "../decimals.ts";

/** Values are coded as whole numbers of a decimal digit, so they print short and round the same everywhere. */
export interface Scale {
  /** A digit is 10 to this power: the largest that fits 500 times into the tolerance. */
  exponent: number;
  /** The tolerance in digits, less a margin for rounding to whole digits. */
  reach: number;
  /** The digits in a step of the statistics. Rounding to it errs by less than 1% of the tolerance. */
  quantum: number;
}

/** Beyond this many digits, float64 is too coarse for the margin in `reach`. */
export const MAX_DIGITS = 2 ** 44;

/**
 * Quanta in a tolerance. A window that is not all good may be joined with another record, and the errors of both means and
 * both deviations then add in squares. So its steps are finer by the root of two.
 */
const QUANTA = { whole: 50, partial: 71 };

/** Undefined for a tolerance too extreme for exact powers of ten. Such signals are coded losslessly. */
export function scaleFor(tolerance: number, isAllGood: boolean): Scale | undefined {
  const quanta = isAllGood ? QUANTA.whole : QUANTA.partial;
  for (let exponent = MAX_DECIMALS; exponent >= -MAX_DECIMALS; exponent--) {
    const digits = shiftDecimal(tolerance, -exponent);
    if (digits < 500) continue;
    return digits <= 5001 ? { exponent, reach: digits - 0.6, quantum: Math.floor((digits - 2) / quanta) } : undefined;
  }
  return undefined;
}

export function toDigits(values: Float64Array, { exponent }: Scale): Float64Array {
  const digits = new Float64Array(values.length);
  for (let i = 0; i < values.length; i++) digits[i] = shiftDecimal(values[i], -exponent);
  return digits;
}

/** Halves go up, and there is no −0. */
export function nearest(value: number): number {
  return Math.floor(value + 0.5);
}
