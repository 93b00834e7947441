export const SECOND_MS = 1000;
export const MINUTE_MS = 60 * SECOND_MS;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;
export const WEEK_MS = 7 * DAY_MS;
export const YEAR_MS = 365.25 * DAY_MS;

const DURATION_UNITS = new Map([
  ["d", DAY_MS],
  ["h", HOUR_MS],
  ["m", MINUTE_MS],
  ["s", SECOND_MS],
  ["ms", 1],
]);
const BYTE_UNITS = new Map([
  ["B", 1],
  ["kB", 1e3],
  ["KB", 1e3],
  ["MB", 1e6],
  ["GB", 1e9],
  ["TB", 1e12],
  ["KiB", 2 ** 10],
  ["MiB", 2 ** 20],
  ["GiB", 2 ** 30],
]);

function parseQuantity(text: string, units: ReadonlyMap<string, number>): number | undefined {
  const match = /^(\d+(?:\.\d+)?) ?([A-Za-z]+)$/.exec(text.trim());
  const factor = match && units.get(match[2]);
  return factor ? Number(match[1]) * factor : undefined;
}

/** Reads `100ms`, `2s`, `10m`, `6h` or `7d` as whole milliseconds. */
export function parseDuration(text: string): number | undefined {
  const ms = parseQuantity(text, DURATION_UNITS);
  return ms !== undefined && Math.abs(ms - Math.round(ms)) < 1e-6 ? Math.round(ms) : undefined;
}

export function formatDuration(ms: number): string {
  const [unit, factor] = [...DURATION_UNITS].find(([, size]) => ms >= size && ms % size === 0) ?? ["ms", 1];
  return `${ms / factor}${unit}`;
}

/** Reads `500kB`, `5MB` or `2GiB` as bytes. */
export function parseBytes(text: string): number | undefined {
  const bytes = parseQuantity(text, BYTE_UNITS);
  return bytes === undefined ? undefined : Math.round(bytes);
}

export function formatBytes(bytes: number): string {
  const units = ["B", "kB", "MB", "GB", "TB"];
  let power = 0;
  while (power < units.length - 1 && bytes >= 999.5 * 1000 ** power) power++;
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${units[power]}`;
}
