// A copy of the score `lost_energy` by the day, so that a large fleet's can be summed without decoding its scores.
import { ByteReader, ByteWriter, readColumn, writeColumn } from "@gustline/codec";
import { ROW_MS } from "@gustline/indicators";
import { decodeScores, type Scores } from "@gustline/protocol";
import { DAY_MS, floorTo, knownValues, sumOf, type TimeRange } from "@gustline/signals";
import type { Sql, Transaction } from "../database/database.ts";
import { markScoreDaysStale } from "./score-days.ts";

const ROWS_PER_DAY = DAY_MS / ROW_MS;

export interface LostEnergy {
  kwh: number;
  /** Of the ten-minute rows that were scored. One that is partly in the range counts in part. */
  rowCount: number;
}

function rowsOf(packed: Uint8Array | undefined): Float64Array {
  const rowsKwh = new Float64Array(ROWS_PER_DAY).fill(NaN);
  if (packed) readColumn(new ByteReader(packed), rowsKwh);
  return rowsKwh;
}

/** Where two blocks have a row, the later holds. The sums of their days become stale. Lock the turbine first. */
export async function addLostEnergy(
  tx: Transaction,
  turbine: number,
  blocks: readonly Scores[],
  fromMs = 0,
): Promise<void> {
  await markScoreDaysStale(tx, turbine, blocks);
  const days = new Map<number, Float64Array>();
  for (const { startMs, columns } of blocks) {
    for (const [i, kwh] of columns.get("lost_energy")?.entries() ?? []) {
      const rowMs = startMs + i * ROW_MS;
      if (!Number.isFinite(kwh) || rowMs < fromMs) continue;
      const dayMs = floorTo(startMs + i * ROW_MS, DAY_MS);
      const rowsKwh = days.get(dayMs) ?? (await lostEnergyOfDay(tx, turbine, dayMs));
      rowsKwh[(rowMs - dayMs) / ROW_MS] = kwh;
      days.set(dayMs, rowsKwh);
    }
  }
  const rows = [...days].map(([dayMs, rowsKwh]) => {
    const writer = new ByteWriter();
    writeColumn(writer, rowsKwh);
    return [turbine, dayMs, sumOf(rowsKwh), knownValues(rowsKwh).length, writer.finish()];
  });
  await tx.insert(
    "lost_energy",
    rows,
    "ON CONFLICT (turbine, start_ms) DO UPDATE SET kwh = excluded.kwh, row_count = excluded.row_count, packed = excluded.packed",
  );
}

/** From the turbine's scores, for the days from `fromMs` on. An agent's hold over the aggregator's. */
export async function rebuildLostEnergy(tx: Transaction, turbine: number, fromMs = 0): Promise<void> {
  for (const table of ["lost_energy", "score_days"])
    await tx.run(`DELETE FROM ${table} WHERE turbine = ? AND start_ms >= ?`, [turbine, fromMs]);
  const rows = await tx.all<{ record: Buffer }>(
    "SELECT record FROM scores WHERE turbine = ? AND start_ms > ? ORDER BY is_agents, key",
    [turbine, fromMs - DAY_MS],
  );
  const blocks = rows.map(({ record }) => decodeScores(record));
  await addLostEnergy(tx, turbine, blocks, fromMs);
}

/** For those of these turbines that have a scored row in the range. A row that the range cuts gives its share of the time. */
export async function sumLostEnergy(
  sql: Sql,
  ids: readonly string[],
  { fromMs, toMs }: TimeRange,
): Promise<Map<string, LostEnergy>> {
  const own = "FROM turbines JOIN lost_energy ON turbine = turbines.key WHERE id IN :ids";
  const whole = await sql.all<{ id: string } & LostEnergy>(
    `SELECT id, sum(kwh) AS kwh, CAST(sum(row_count) AS INTEGER) AS rowCount ${own} AND start_ms >= :fromMs AND start_ms <= :lastMs GROUP BY id`,
    { ids, fromMs, lastMs: toMs - DAY_MS },
  );
  const sums = new Map(whole.map(({ id, ...sum }) => [id, sum]));
  const cutDaysMs = [fromMs, toMs].flatMap((timeMs) => (timeMs % DAY_MS === 0 ? [] : floorTo(timeMs, DAY_MS)));
  for (const { id, startMs, packed } of await sql.all<{ id: string; startMs: number; packed: Uint8Array }>(
    `SELECT id, start_ms AS startMs, packed ${own} AND start_ms IN :cutDaysMs`,
    { ids, cutDaysMs },
  )) {
    const sum = sums.get(id) ?? { kwh: 0, rowCount: 0 };
    for (const [row, kwh] of rowsOf(packed).entries()) {
      const rowMs = startMs + row * ROW_MS;
      const share = (Math.min(toMs, rowMs + ROW_MS) - Math.max(fromMs, rowMs)) / ROW_MS;
      if (share <= 0 || Number.isNaN(kwh)) continue;
      sum.kwh += share * kwh;
      sum.rowCount += share;
    }
    if (sum.rowCount > 0) sums.set(id, sum);
  }
  return sums;
}

async function lostEnergyOfDay(sql: Sql, turbine: number, startMs: number): Promise<Float64Array> {
  const stored = await sql.all<{ packed: Uint8Array }>(
    "SELECT packed FROM lost_energy WHERE turbine = ? AND start_ms = ?",
    [turbine, startMs],
  );
  return rowsOf(stored.at(0)?.packed);
}
