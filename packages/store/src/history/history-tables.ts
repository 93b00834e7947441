// Imported statistics and samples, by the key of their signal.
import { crc32 } from "node:zlib";
import { ALL_TIME, DAY_MS, floorTo, type Signal, type Statistics, type TimeRange } from "@gustline/signals";
import { markCoverageStale } from "../coverage/coverage-table.ts";
import type { Sql, Transaction } from "../database/database.ts";
import { firstStartMs, type ImportedEnds, saveImportedExtent } from "../turbines/signals-table.ts";
import type { SeriesLayer } from "../windows/overlaps.ts";
import { figuresOfDay } from "../windows/parts-table.ts";
import { decodeSamples, SAMPLE_WINDOW_MS } from "./imported-samples.ts";
import {
  decodeDay,
  decodeDays,
  encodeDay,
  notOverlapping,
  PACKED_WIDTH,
  packWindows,
  unpackWindows,
  withinRange,
  withoutRange,
} from "./packed-windows.ts";

/** A row of an imported file. A figure that the file lacked is NaN. */
export interface ImportedWindow {
  startMs: number;
  endMs: number;
  statistics: Statistics;
  /** True when it was worked out from imported samples. */
  hasSamples: boolean;
  /** True if some of those are missing. */
  hasGaps?: boolean;
}

export interface ImportedSignal extends Signal {
  windowMs: number;
}

/** A day's cells after its key: checksum, packed and figures. */
export function dayCells(sql: Sql, dayMs: number, windows: Float64Array, packed = encodeDay(windows)): unknown[] {
  return [crc32(packed), packed, sql.hasViews ? figuresOfDay(dayMs, windows) : null];
}

export function importedDays(
  sql: Sql,
  signal: number,
  { fromMs, toMs }: TimeRange,
): Promise<{ startMs: number; packed: Buffer }[]> {
  return sql.all(
    "SELECT start_ms AS startMs, checksum, packed FROM history_days WHERE signal = ? AND start_ms >= ? AND start_ms < ? ORDER BY start_ms",
    [signal, floorTo(fromMs, DAY_MS), toMs],
  );
}

/** The starts of the UTC days that touch the range, and on which the signal has statistics or samples. */
export async function importedDayStarts(sql: Sql, signal: number, { fromMs, toMs }: TimeRange): Promise<number[]> {
  const days = ["history_days", "history_samples"].map(
    (table) =>
      `SELECT start_ms - start_ms % ${DAY_MS} AS dayMs FROM ${table} WHERE signal = :signal AND start_ms >= :fromMs AND start_ms < :toMs`,
  );
  const values = { signal, fromMs: floorTo(fromMs, DAY_MS), toMs };
  return (await sql.all<{ dayMs: number }>(`${days.join(" UNION ")} ORDER BY 1`, values)).map(({ dayMs }) => dayMs);
}

async function fileStatistics(sql: Sql, signal: number, range: TimeRange): Promise<Float64Array> {
  return withinRange(decodeDays((await importedDays(sql, signal, range)).map(({ packed }) => packed)), range);
}

/** With those around the range, which a file's longer windows may overlap. */
async function sampledWindows(sql: Sql, signal: number, { fromMs, toMs }: TimeRange): Promise<ImportedWindow[]> {
  const rows = await sql.all<Statistics & { startMs: number; periodMs: number }>(
    "SELECT start_ms AS startMs, period_ms AS periodMs, count, mean, min, max, std FROM history_samples WHERE signal = ? AND start_ms > ? AND start_ms < ? ORDER BY start_ms",
    [signal, fromMs - SAMPLE_WINDOW_MS, toMs + 6 * SAMPLE_WINDOW_MS],
  );
  return rows.map(({ startMs, periodMs, ...statistics }) => ({
    startMs,
    endMs: startMs + SAMPLE_WINDOW_MS,
    statistics,
    hasSamples: true,
    ...((statistics.count + 1) * periodMs <= SAMPLE_WINDOW_MS && { hasGaps: true }),
  }));
}

/** Samples tell more than a file's statistics of the same time, and so come first. */
export async function listImportedWindows(
  sql: Sql,
  signal: number,
  { fromMs, toMs }: TimeRange,
): Promise<ImportedWindow[]> {
  const sampled = await sampledWindows(sql, signal, { fromMs, toMs });
  const summaries = unpackWindows(await fileStatistics(sql, signal, { fromMs, toMs }));
  const all =
    sampled.length === 0
      ? summaries
      : [...sampled, ...notOverlapping(summaries, sampled)].sort((a, b) => a.startMs - b.startMs);
  return all.filter(({ startMs }) => startMs >= fromMs && startMs < toMs);
}

export async function packedImportedWindows(sql: Sql, signal: number, range: TimeRange): Promise<Float64Array> {
  return (await sampledWindows(sql, signal, range)).length > 0
    ? packWindows(await listImportedWindows(sql, signal, range))
    : fileStatistics(sql, signal, range);
}

export async function importedSamples(sql: Sql, signal: number, { fromMs, toMs }: TimeRange): Promise<SeriesLayer[]> {
  const rows = await sql.all<{ periodMs: number; record: Buffer }>(
    "SELECT period_ms AS periodMs, checksum, record FROM history_samples WHERE signal = ? AND start_ms > ? AND start_ms < ? AND record IS NOT NULL ORDER BY start_ms",
    [signal, fromMs - SAMPLE_WINDOW_MS, toMs],
  );
  return rows.map(({ periodMs, record }) => decodeSamples(periodMs, record));
}

export async function nextImportedMs(
  sql: Sql,
  turbine: string,
  signals: readonly string[],
  fromMs: number,
  of: "samples" | "windows",
): Promise<number> {
  const first = (table: string, lengthMs: number): Promise<number> =>
    firstStartMs(sql, table, "true", { turbine, signals, earliestMs: fromMs - lengthMs + 1 });
  const sampledMs = await first("history_samples", SAMPLE_WINDOW_MS);
  return Math.max(fromMs, Math.min(sampledMs, of === "windows" ? await first("history_days", DAY_MS) : Infinity));
}

/** Of the windows that start in the range, which is whole days. */
export async function importedEnds(sql: Sql, signal: number, range: TimeRange): Promise<ImportedEnds | undefined> {
  const end = (table: string, which: string): string =>
    `SELECT ${which}(start_ms) AS at FROM ${table} WHERE signal = :signal AND start_ms >= :fromMs AND start_ms < :toMs`;
  const [{ firstMs, lastMs }] = await sql.all<{ firstMs: number | null; lastMs: number }>(
    `SELECT min(at) AS firstMs, max(at) AS lastMs FROM (${["history_days", "history_samples"].flatMap((table) => [end(table, "min"), end(table, "max")]).join(" UNION ALL ")}) AS ends`,
    { signal, ...range },
  );
  const around = (timeMs: number): Promise<ImportedWindow[]> =>
    listImportedWindows(sql, signal, { fromMs: floorTo(timeMs, DAY_MS), toMs: floorTo(timeMs, DAY_MS) + DAY_MS });
  const first = firstMs === null ? undefined : (await around(firstMs)).at(0);
  const last = first && (await around(lastMs)).at(-1);
  return first && last && [first, last];
}

/** Call it after any change of the signal's history, with its turbine locked. */
export async function updateImportedExtent(tx: Transaction, signal: number): Promise<void> {
  await saveImportedExtent(tx, signal, await importedEnds(tx, signal, ALL_TIME));
}

/** Returns the number of windows removed. */
export async function deleteImportedWindows(tx: Transaction, signal: number, range: TimeRange): Promise<number> {
  let removed = await tx.run("DELETE FROM history_samples WHERE signal = ? AND start_ms >= ? AND start_ms < ?", [
    signal,
    range.fromMs,
    range.toMs,
  ]);
  for (const { startMs, packed } of await importedDays(tx, signal, range)) {
    const all = decodeDay(packed);
    const kept = withoutRange(all, range);
    removed += (all.length - kept.length) / PACKED_WIDTH;
    if (kept.length === 0)
      await tx.run("DELETE FROM history_days WHERE signal = ? AND start_ms = ?", [signal, startMs]);
    else
      await tx.run("UPDATE history_days SET checksum = ?, packed = ?, figures = ? WHERE signal = ? AND start_ms = ?", [
        ...dayCells(tx, startMs, kept),
        signal,
        startMs,
      ]);
  }
  if (removed > 0) await markCoverageStale(tx, [signal], range);
  return removed;
}
