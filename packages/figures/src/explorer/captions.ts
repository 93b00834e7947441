// What the explorer's figures say of their signals and points.
import type { ExploredSignal } from "@gustline/protocol/api";
import type { TimeRange } from "@gustline/signals";
import { amountText, signalTitle } from "../text/labels.ts";
import { formatApproximateDuration, formatTimeRange, zoneName } from "../text/times.ts";

/** A line that a click had hidden would still be in the address, the download and the reading. */
export const FIXED_LEGEND = { top: 0, selectedMode: false };

export const inBrackets = (label: string, unit: string): string => (unit ? `${label} (${unit})` : label);

export const axisName = ({ name, unit }: ExploredSignal): string => inBrackets(signalTitle(name), unit);

export const rangeText = ({ fromMs, toMs }: TimeRange): string => `${formatTimeRange(fromMs, toMs)} ${zoneName()}`;

export const meansText = (lengthMs: number): string => `means of ${formatApproximateDuration(lengthMs)}`;

/** Of a power spectral density. */
export const densityUnit = (unit: string): string =>
  unit === "" ? "per Hz" : `${/^\p{L}+$|^°$/u.test(unit) ? unit : `(${unit})`}²/Hz`;

/** For a logarithmic axis. */
export const decadeText = (value: number): string =>
  value >= 0.001 && value <= 1000 ? amountText(value) : value.toExponential(0);
