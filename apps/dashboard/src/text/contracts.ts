import { isAlwaysExact } from "@gustline/loss";
import type { ApiSignal } from "@gustline/protocol/api";
import { formatNumber, formatShare, withUnit } from "./numbers.ts";

export function formatTolerance(tolerance: number, unit: string): string {
  return withUnit(`±${formatNumber(tolerance, 4)}`, unit);
}

/** The promise that a signal's contract makes, as a clause. */
export function describeContract(signal: ApiSignal): string {
  const { contract, kind, unit } = signal;
  if (isAlwaysExact(signal)) return `a ${kind} is always exact`;
  if (contract.tolerance === 0) return "every sample exact";
  const within = `within ${formatTolerance(contract.tolerance, unit)}`;
  if (contract.share === 1) return `every sample ${within}`;
  return `${formatShare(contract.share)} of samples ${within}, and all within ${formatTolerance(contract.limit, unit)}`;
}
