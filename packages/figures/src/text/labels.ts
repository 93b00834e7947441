// Numbers and names as plain text, for tables and captions that a terminal must be able to show too.
import { capitalised } from "@gustline/indicators";
import { catalogueEntry } from "@gustline/signals";
import { formatDay, formatMinute } from "./times.ts";

export const NO_VALUE = "–";

/** A few significant digits, without dropping any before the decimal point. */
export function amountText(value: number | null, digits = 3): string {
  if (value === null) return NO_VALUE;
  const size = Math.abs(value);
  if (size >= 1e10 || (size > 0 && size < 1e-4)) return value.toExponential(1);
  return String(size >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits)));
}

export function withUnit(value: number, unit: string): string {
  return `${amountText(value)}${unit === "°" ? "" : " "}${unit}`.trimEnd();
}

/** Only all is 100% and only none is 0%, since a rare loss may be the one that matters. */
export function percentText(share: number): string {
  if (share === 0 || share === 1) return `${100 * share}%`;
  if (share < 0.001) return "<0.1%";
  return share > 0.999 ? ">99.9%" : `${(100 * share).toFixed(1)}%`;
}

/** To the minute, in the zone that `zoneName` names. */
export const minuteText = (time: string): string => formatMinute(Date.parse(time));

export const dayText = (time: string): string => formatDay(Date.parse(time));

export const counted = (count: number, noun: string): string => `${countText(count)} ${noun}${count === 1 ? "" : "s"}`;

export function countText(count: number): string {
  return count.toLocaleString("en-GB");
}

/** The first few, and how many more there are. */
export function listText(names: readonly string[], max = 8): string {
  return names.slice(0, max).join(", ") + (names.length > max ? ` and ${names.length - max} more` : "");
}

export const signedText = (value: number | null, decimals = 1): string =>
  value === null ? NO_VALUE : `${value > 0 ? "+" : ""}${value.toFixed(decimals)}`;

/** A cell that may wrap. A time or a number never does. */
export const isLongText = (cell: string): boolean => cell.length > 18;

const RIPPLES = {
  speed: "Rotor speed",
  power: "Power",
  torque: "Torque",
  side: "Sideways tower acceleration",
  nod: "Fore-aft tower acceleration",
};

export function scoreTitle(name: string): string {
  const ripple = /^(speed|power|torque|side|nod)_([13])p$/.exec(name);
  return ripple
    ? `${RIPPLES[ripple[1] as keyof typeof RIPPLES]}, ${ripple[2]}P amplitude`
    : capitalised(name.replaceAll("_", " "));
}

/** A name of the user's own stays as they wrote it. */
export const signalTitle = (name: string): string => (catalogueEntry(name) ? scoreTitle(name) : name);
