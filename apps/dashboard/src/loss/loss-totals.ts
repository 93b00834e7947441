import { counted, formatNumber, formatShare } from "@gustline/figures";
import type { ApiLoss, ApiSignal } from "@gustline/protocol/api";
import { formatBytes } from "@gustline/signals";

type SignalLossMeasures = NonNullable<ApiLoss["signals"][number]["measured"]>;

const PERIOD_NAMES: Partial<Record<number, string>> = { 600: "ten-minute", 3600: "hourly" };

export interface LossRow {
  signal: ApiSignal;
  /** Undefined when the range holds none of its samples. */
  measured: SignalLossMeasures | undefined;
}

export interface LossTotals {
  samples: number;
  shareWithin: number;
  bytes: number;
  bytesPerDay: number;
  classicBytesPerDay: number;
  /** Those that have a tolerance. Any mean fails an exact signal, which would flatter the comparison. */
  boundedSignals: number;
  /** Of those, the ones whose plain mean was ever out of tolerance. */
  signalsFailedByMeans: number;
  /** Whether some samples are counted against a wider tolerance than was set. */
  isWidened: boolean;
  /** Such as "ten-minute means". */
  meansName: string;
}

/** Names the means by what they really span. */
function meansName(all: readonly SignalLossMeasures[]): string {
  const seconds = new Set(all.flatMap(({ tenMinuteMeans }) => tenMinuteMeans.periodsSeconds));
  const names = [...seconds].sort((a, b) => a - b).map((one) => PERIOD_NAMES[one] ?? `${one / 60}-minute`);
  return `${names.join(" and ")} means`;
}

/** The agent sends a bound, so it is rounded up and never shown as a measurement. */
export function worstErrorText({ worstError }: SignalLossMeasures): string {
  if (worstError === 0) return "0";
  const step = 10 ** (Math.floor(Math.log10(worstError)) - 3);
  return `≤\u00a0${formatNumber(Math.ceil(worstError / step - 1e-6) * step, 4)}`;
}

/** The agent rounds it to an eighth of the tolerance, so a small one arrives as 0. */
export function rmsErrorText({ worstError, rmsError, widestTolerance }: SignalLossMeasures): string {
  if (worstError === 0) return "0";
  const roundingError = widestTolerance / 16;
  return rmsError < roundingError / 2
    ? `<\u00a0${formatNumber(Math.min(worstError, 2 * roundingError), 2)}`
    : `≈\u00a0${formatNumber(rmsError, 2)}`;
}

/** Over the signals that have samples in the range, on both sides of the comparison. */
export function totalsOf(rows: readonly LossRow[], classicBytesPerDay: number): LossTotals | undefined {
  const all = rows.flatMap(({ measured }) => measured ?? []);
  if (all.length === 0) return undefined;
  const sum = (amount: (measured: SignalLossMeasures) => number): number =>
    all.reduce((total, one) => total + amount(one), 0);
  const samples = sum((one) => one.samples);
  const bounded = rows.flatMap(({ signal, measured }) => (measured && signal.contract.tolerance > 0 ? measured : []));
  return {
    samples,
    shareWithin: sum((one) => one.samples * one.shareWithin) / samples,
    bytes: sum((one) => one.bytes),
    bytesPerDay: sum((one) => one.bytesPerDay),
    classicBytesPerDay: all.length * classicBytesPerDay,
    boundedSignals: bounded.length,
    signalsFailedByMeans: bounded.filter(({ tenMinuteMeans }) => tenMinuteMeans.shareOfWindowsWithin < 1).length,
    isWidened: all.some(({ widenedWindows }) => widenedWindows > 0),
    meansName: meansName(all),
  };
}

/** The table in one sentence. */
export function lossReading(totals: LossTotals): string {
  const { samples, shareWithin, bytesPerDay, classicBytesPerDay, boundedSignals, signalsFailedByMeans } = totals;
  const means =
    boundedSignals === 0
      ? ""
      : ` Sending only ${totals.meansName} would have broken ${formatNumber(signalsFailedByMeans)} of ${counted(boundedSignals, "tolerance")}.`;
  const tolerance = totals.isWidened ? "their tolerance, which was widened at times" : "tolerance";
  return (
    `${formatShare(shareWithin)} of ${counted(samples, "sample")} arrived within ${tolerance}, coded in ${formatBytes(bytesPerDay)} a day: ` +
    `${formatNumber(bytesPerDay / classicBytesPerDay, 2)} times the ${formatBytes(classicBytesPerDay)} of ten-minute statistics.${means}`
  );
}
