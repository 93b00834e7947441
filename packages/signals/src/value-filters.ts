// Ranges of signals' values, as an address gives them: "pitch_angle::5,wind_direction:330:30".
import type { SignalKind } from "./series.ts";

/** Both ends are included, and an absent one is open. */
export interface ValueFilter {
  signal: string;
  min?: number;
  max?: number;
}

/** Undefined if it cannot be read. A name may hold colons, but no commas. */
export function parseFilters(text: string): ValueFilter[] | undefined {
  const filters: ValueFilter[] = [];
  for (const part of text === "" ? [] : text.split(",")) {
    const match = /^(.+):([^:]*):([^:]*)$/.exec(part);
    if (!match) return undefined;
    const [min, max] = match.slice(2).map((end) => (end.trim() === "" ? undefined : Number(end)));
    if (!Number.isFinite(min ?? 0) || !Number.isFinite(max ?? 0) || (min ?? max) === undefined) return undefined;
    filters.push({ signal: match[1], min, max });
  }
  return filters;
}

export const formatFilters = (filters: readonly ValueFilter[]): string =>
  filters.map(({ signal, min, max }) => `${signal}:${min ?? ""}:${max ?? ""}`).join();

/** An angle's range runs clockwise, so 330 to 30 is a sector across north. A missing value never passes. */
export function passesFilter(
  value: number,
  { min = -Infinity, max = Infinity }: ValueFilter,
  kind: SignalKind,
): boolean {
  if (kind !== "angle" || max - min === Infinity) return value >= min && value <= max;
  const clockwise = (degrees: number): number => (((degrees - min) % 360) + 360) % 360;
  return clockwise(value) <= (max - min >= 360 ? 360 : clockwise(max));
}
