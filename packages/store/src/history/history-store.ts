import { type Backoff, backoffMs } from "@gustline/clock";
import { catalogueEntry, type Signal, type TimeRange } from "@gustline/signals";
import { markCorrected } from "../corrections/derived-data.ts";
import type { Database, Lock, Transaction } from "../database/database.ts";
import {
  countEvents,
  type EventCounts,
  type EventFilter,
  type EventQuery,
  eventStarts,
  listEvents,
  type LoggedEvent,
} from "../events/events.ts";
import type { Dating } from "../turbines/dating.ts";
import { SIGNAL_KEY, signalKeys } from "../turbines/signals-table.ts";
import { changeRevision, lockTurbine, type TurbineRow } from "../turbines/turbines-table.ts";
import type { SeriesLayer } from "../windows/overlaps.ts";
import {
  deleteImportedWindows,
  importedSamples,
  type ImportedWindow,
  listImportedWindows,
  nextImportedMs,
  packedImportedWindows,
  updateImportedExtent,
} from "./history-tables.ts";
import { StagedImport } from "./staged-import.ts";

const LOCK_RETRY: Backoff = { firstMs: 300, maxMs: 300, jitter: 1 / 3 };

/** An import merges with what it read at its start, so nothing else may change the history until it ends. */
export async function lockHistory(database: Database, onWait?: () => void): Promise<Lock> {
  for (let attempt = 0; ; attempt++) {
    const lock = await database.tryToLock("import");
    if (lock) return lock;
    if (attempt === 0) onWait?.();
    await database.clock.sleep(backoffMs(attempt, LOCK_RETRY));
  }
}

/**
 * Of a turbine that no agent has ever spoken for. Without signals, whatever was worked out from them goes. Without events too, so
 * does the turbine. What an operator has declared waits in a retired row, since a corrected import usually follows.
 */
async function dropIfEmpty(tx: Transaction, turbine: TurbineRow): Promise<void> {
  const { key } = turbine;
  const [{ isInUse, hasEvents, isDeclared }] = await tx.all<Record<"isInUse" | "hasEvents" | "isDeclared", number>>(
    `SELECT CASE WHEN heard_ms IS NOT NULL OR EXISTS (SELECT 1 FROM names WHERE turbine = :key)
         OR EXISTS (SELECT 1 FROM definitions WHERE turbine = :key) OR EXISTS (SELECT 1 FROM turbines WHERE renamed_to = :key)
         OR EXISTS (SELECT 1 FROM signals WHERE turbine = :key AND imported IS NOT NULL) THEN 1 ELSE 0 END AS isInUse,
       CASE WHEN EXISTS (SELECT 1 FROM events WHERE turbine = :key) THEN 1 ELSE 0 END AS hasEvents,
       CASE WHEN profile = '{}' AND NOT EXISTS (SELECT 1 FROM recategorisations WHERE turbine = :key)
         THEN 0 ELSE 1 END AS isDeclared
     FROM turbines WHERE key = :key`,
    { key },
  );
  if (isInUse) return;
  await markCorrected(tx, turbine);
  for (const table of ["signals", "alerts", "scores", "score_days", "lost_energy", "losses", "assignments"])
    await tx.run(`DELETE FROM ${table} WHERE turbine = ?`, [key]);
  if (hasEvents) return;
  await tx.run("DELETE FROM commands WHERE turbine = ?", [turbine.id]);
  if (isDeclared) await tx.run("UPDATE turbines SET retired_ms = ? WHERE key = ?", [tx.nowMs, key]);
  else await tx.run("DELETE FROM turbines WHERE key = ?", [key]);
}

async function removeImported(
  tx: Transaction,
  id: string,
  range: TimeRange,
): Promise<{ windows: number; events: number }> {
  const turbine = await lockTurbine(tx, id);
  if (!turbine) return { windows: 0, events: 0 };
  let windows = 0;
  for (const { key } of (await signalKeys(tx, id)).values()) {
    windows += await deleteImportedWindows(tx, key, range);
    await updateImportedExtent(tx, key);
  }
  const events = await tx.run(
    "DELETE FROM events WHERE turbine = :key AND ordinal > 0 AND start_ms >= :fromMs AND start_ms < :toMs",
    { key: turbine.key, ...range },
  );
  await changeRevision(tx, [id]);
  await dropIfEmpty(tx, turbine);
  return { windows, events };
}

/** What came from files, and the logs. It is kept apart from what agents measured, so an import can never alter that. */
export class HistoryStore {
  constructor(
    private readonly database: Database,
    private readonly dating: Dating,
  ) {}

  /** One import runs at a time. `onWait` is called if this one must wait for another. */
  async begin(onWait?: () => void): Promise<StagedImport> {
    const lock = await lockHistory(this.database, onWait);
    try {
      return await StagedImport.begin(await this.database.openDedicated(), lock);
    } catch (error) {
      await lock.release();
      throw error;
    }
  }

  /** Removes what was imported and starts in the range, and any signal or turbine that is left with nothing. */
  async remove(id: string, range: TimeRange): Promise<{ windows: number; events: number }> {
    const lock = await lockHistory(this.database);
    return this.database.transaction((tx) => removeImported(tx, id, range)).finally(() => lock.release());
  }

  /** The names that some turbine has in another unit than the catalogue's, among those whose unit is not assumed. */
  async namesInOwnUnits(): Promise<Set<string>> {
    const rows = await this.database.all<{ name: string }>("SELECT DISTINCT name FROM signals");
    const names = rows.map(({ name }) => name).filter((name) => catalogueEntry(name)?.needsUnit);
    const signals = await this.database.all<{ definition: string }>(
      "SELECT DISTINCT definition FROM signals WHERE name IN :names",
      { names },
    );
    const stored = signals.map(({ definition }) => JSON.parse(definition) as Signal);
    return new Set(stored.filter(({ name, unit }) => unit !== catalogueEntry(name)?.unit).map(({ name }) => name));
  }

  /** Those that start in the range, whether or not an agent measured the same time. */
  async windows(turbine: string, signal: string, range: TimeRange): Promise<ImportedWindow[]> {
    return listImportedWindows(this.database, await this.keyOf(turbine, signal), range);
  }

  /** The same, packed, which is several times as fast. */
  async packedWindows(turbine: string, signal: string, range: TimeRange): Promise<Float64Array> {
    return packedImportedWindows(this.database, await this.keyOf(turbine, signal), range);
  }

  /** Those that overlap the range. */
  async samples(turbine: string, signal: string, range: TimeRange): Promise<SeriesLayer[]> {
    return importedSamples(this.database, await this.keyOf(turbine, signal), range);
  }

  /** From `fromMs` on, no sample, or no window, of the signals is before this. */
  async nextCoveredMs(
    turbine: string,
    signals: readonly string[],
    fromMs: number,
    of: "samples" | "windows",
  ): Promise<number | undefined> {
    const nextMs = await nextImportedMs(this.database, turbine, signals, fromMs, of);
    return nextMs < Infinity ? nextMs : undefined;
  }

  /** Imported and live ones. */
  events(turbine: string, query: EventQuery): Promise<(LoggedEvent & { isLive: boolean })[]> {
    return listEvents(this.database, turbine, query);
  }

  /** The alarms that start in the range or last into it, oldest first. None is misdated. */
  async statusLog(turbine: string, range: TimeRange): Promise<(LoggedEvent & { isLive: boolean })[]> {
    const { fromMs, toMs } = await this.dating.believedRange(turbine);
    const believed = { fromMs: range.fromMs, toMs: Math.min(toMs, range.toMs) };
    return this.events(turbine, { range: believed, earliestMs: fromMs, kind: "alarm", limit: 2 ** 31 });
  }

  /** Of the first and the last event that is not misdated. */
  async eventStarts(turbine: string): Promise<{ firstMs: number; lastMs: number } | undefined> {
    return eventStarts(this.database, turbine, await this.dating.believedRange(turbine));
  }

  eventCounts(turbine: string, filter: EventFilter): Promise<EventCounts> {
    return countEvents(this.database, turbine, filter);
  }

  /** 0, which no signal has, for an unknown one. */
  private async keyOf(turbine: string, signal: string): Promise<number> {
    return (
      (await this.database.all<{ key: number | null }>(`SELECT ${SIGNAL_KEY} AS key`, { turbine, signal }))[0].key ?? 0
    );
  }
}
