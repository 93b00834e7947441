import { ALL_TIME, DAY_MS, floorTo } from "@gustline/signals";
import type { Cutoffs } from "../fleet-store.ts";
import { HistoryTables } from "../tables/history-tables.ts";
import { LossesTable } from "../tables/losses-table.ts";
import { PartsTable } from "../tables/parts-table.ts";
import { firstStartMs, SignalsTable } from "../tables/signals-table.ts";
import { TurbinesTable } from "../tables/turbines-table.ts";
import { type Database, type Sql, TURBINE_KEY } from "./database.ts";

const OF_TURBINE = `turbine = ${TURBINE_KEY}`;
const OF_SIGNALS = `signal IN (SELECT key FROM signals WHERE ${OF_TURBINE})`;

/** One kind of row that expires. */
interface Sweep {
  table: string;
  /** Who owns its rows, and what else must hold of one. */
  owner: "turbine" | "signal";
  condition?: string;
  /** Deletes unless told. */
  action?: string;
  untilMs: number;
  /** Notes what has gone, in the same commit. */
  after?(sql: Sql, turbine: number): Promise<void>;
}

async function noteImportedEnds(sql: Sql, id: string, turbine: number): Promise<void> {
  const imported = await sql.all<{ key: number }>(
    "SELECT key FROM signals WHERE turbine = ? AND imported IS NOT NULL",
    [turbine],
  );
  for (const { key } of imported) await new HistoryTables(sql).noteEnds(key);
  await new TurbinesTable(sql).revise([id]);
}

async function noteMeasuredStarts(sql: Sql, id: string, turbine: number): Promise<void> {
  const parts = new PartsTable(sql);
  const startsMs = new Map<string, number | undefined>();
  for (const name of (await new SignalsTable(sql).keys(id)).keys()) {
    const fromMs = await parts.nextCoveredMs(id, [name], ALL_TIME.fromMs);
    const first = fromMs < Infinity ? await parts.list(id, name, { fromMs, toMs: fromMs + DAY_MS }) : [];
    startsMs.set(name, first.at(0)?.startMs);
  }
  await new TurbinesTable(sql).changeSummaries(turbine, (summaries) => {
    for (const [name, fromMs] of startsMs) {
      const summary = summaries.of(name);
      summary.extent = fromMs === undefined ? undefined : summary.extent && { ...summary.extent, fromMs };
    }
  });
}

function sweepsOf(id: string, { samplesMs, statisticsMs }: Cutoffs): Sweep[] {
  // Whole days, so that no window or day of history is cut in two.
  const [untilMs, samplesUntilMs] = [statisticsMs, Math.max(samplesMs, statisticsMs)].map((timeMs) =>
    floorTo(timeMs, DAY_MS),
  );
  const samples = {
    untilMs: samplesUntilMs,
    after: (sql: Sql, turbine: number) =>
      new LossesTable(sql).add(turbine, { reason: "expired", fromMs: 0, toMs: samplesUntilMs }),
  };
  const imported = {
    owner: "signal",
    untilMs,
    after: (sql: Sql, turbine: number) => noteImportedEnds(sql, id, turbine),
  } as const;
  return [
    // The statistics of a window that is not yet indexed exist only in its record.
    {
      table: "windows",
      owner: "turbine",
      condition: "key <= (SELECT indexed_key FROM turbines WHERE id = :turbine)",
      ...samples,
    },
    { table: "scores", owner: "turbine", condition: `end_ms <= :untilMs`, untilMs },
    { table: "lost_energy", owner: "turbine", untilMs },
    { table: "parts", owner: "signal", untilMs, after: (sql, turbine) => noteMeasuredStarts(sql, id, turbine) },
    { table: "history_samples", ...imported },
    { table: "history_days", ...imported },
    {
      table: "history_samples",
      owner: "signal",
      condition: "record IS NOT NULL",
      action: "UPDATE history_samples SET record = NULL",
      ...samples,
    },
  ];
}

/** Deletes what is older than the cutoffs, a day of one kind for each step. */
export async function* expirySteps(database: Database, turbine: string, cutoffs: Cutoffs): AsyncGenerator<void, void> {
  const signals = [...(await new SignalsTable(database).keys(turbine)).keys()];
  for (const sweep of sweepsOf(turbine, cutoffs)) {
    const { table, owner, condition = "true", action = `DELETE FROM ${table}`, untilMs } = sweep;
    const isOld = `start_ms < :untilMs AND ${condition}`;
    const values = { turbine, signals, untilMs, earliestMs: ALL_TIME.fromMs };
    const oldestMs = async (): Promise<number> => {
      if (owner === "signal") return firstStartMs(database, table, isOld, values);
      const rows = await database.all<{ startMs: number }>(
        `SELECT start_ms AS startMs FROM ${table} WHERE ${OF_TURBINE} AND ${isOld} ORDER BY start_ms LIMIT 1`,
        values,
      );
      return rows.at(0)?.startMs ?? Infinity;
    };
    for (let startMs; (startMs = await oldestMs()) < untilMs; yield) {
      const toMs = floorTo(startMs, DAY_MS) + DAY_MS;
      await database.transaction(async (sql) => {
        const locked = await new TurbinesTable(sql).lock(turbine);
        await sql.run(
          `${action} WHERE ${owner === "signal" ? OF_SIGNALS : OF_TURBINE} AND start_ms < :toMs AND ${isOld}`,
          { ...values, toMs },
        );
        if (locked) await sweep.after?.(sql, locked.key);
      });
    }
  }
}
