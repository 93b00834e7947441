// The live alarms that channels have yet to tell of. An alarm that comes again only raises a count, so a flood stays small.
import { isRoutineText } from "@gustline/alerts";
import { type LiveAlarm, STATE_CATEGORY } from "@gustline/protocol";
import type { Database, Transaction } from "../database/database.ts";

export interface WaitingAlarm {
  turbine: string;
  code: string;
  text: string;
  category: string;
  /** How often it has come since the channel last told of it. */
  count: number;
  /** Of the latest time. */
  startMs: number;
  endMs: number | null;
  /** With `name`, it identifies the row. */
  turbineKey: number;
  name: string;
}

/** Call it with the turbine locked, before the alarm is saved under this name: only its first report counts. */
export async function queueAlarm(tx: Transaction, turbine: number, name: string, alarm: LiveAlarm): Promise<void> {
  const { code, text, category, startMs } = alarm;
  if (category === STATE_CATEGORY || isRoutineText(text)) return;
  const channels = await tx.all<{ name: string }>(
    `SELECT name FROM channels WHERE wants_alarms = 1 AND NOT EXISTS
       (SELECT 1 FROM events WHERE turbine = ? AND start_ms = ? AND events.name = ? AND ordinal = 0) ORDER BY name`,
    [turbine, startMs, name],
  );
  if (channels.length === 0) return;
  await tx.insert(
    "waiting_alarms (channel, turbine, name, code, text, category, count, last_start_ms, arrived_ms)",
    channels.map((channel) => [channel.name, turbine, name, code, text, category, 1, startMs, tx.nowMs]),
    `ON CONFLICT (channel, turbine, name) DO UPDATE SET count = waiting_alarms.count + 1, arrived_ms = excluded.arrived_ms,
       last_start_ms = CASE WHEN waiting_alarms.count > 0 AND waiting_alarms.last_start_ms > excluded.last_start_ms
         THEN waiting_alarms.last_start_ms ELSE excluded.last_start_ms END`,
  );
}

export class WaitingAlarms {
  constructor(private readonly database: Database) {}

  /** From now on, alarms wait for these channels and no others. */
  keepFor(channels: readonly string[]): Promise<void> {
    return this.database.transaction(async (tx) => {
      await tx.run("UPDATE channels SET wants_alarms = 0");
      for (const name of channels)
        await tx.insert(
          "channels (name, wants_alarms)",
          [[name, 1]],
          "ON CONFLICT (name) DO UPDATE SET wants_alarms = 1",
        );
      await tx.run("DELETE FROM waiting_alarms WHERE channel IN (SELECT name FROM channels WHERE wants_alarms = 0)");
    });
  }

  /** Oldest first. It leaves out those that the channel has told of since `toldBeforeMs`. */
  list(channel: string, toldBeforeMs: number): Promise<WaitingAlarm[]> {
    return this.database.all<WaitingAlarm>(
      `SELECT turbines.id AS turbine, waiting.code, waiting.text, waiting.category, waiting.count,
         last_start_ms AS startMs, events.end_ms AS endMs, waiting.turbine AS turbineKey, waiting.name
       FROM waiting_alarms AS waiting JOIN turbines ON turbines.key = waiting.turbine
       LEFT JOIN events ON events.turbine = waiting.turbine AND events.start_ms = last_start_ms
         AND events.name = waiting.name AND events.ordinal = 0
       WHERE channel = ? AND waiting.count > 0 AND coalesce(told_ms, 0) <= ?
       ORDER BY last_start_ms, turbines.id, waiting.code`,
      [channel, toldBeforeMs],
    );
  }

  /** What has come since they were listed goes on waiting. */
  async markTold(channel: string, alarms: readonly WaitingAlarm[], nowMs: number): Promise<void> {
    // A turbine at a time and under its lock, as ingest writes them, so that the two cannot deadlock.
    for (const key of new Set(alarms.map(({ turbineKey }) => turbineKey))) {
      await this.database.transaction(async (tx) => {
        await tx.all("SELECT key FROM turbines WHERE key = ? FOR NO KEY UPDATE", [key]);
        for (const { name, count } of alarms.filter(({ turbineKey }) => turbineKey === key))
          await tx.run(
            "UPDATE waiting_alarms SET count = count - ?, told_ms = ? WHERE channel = ? AND turbine = ? AND name = ?",
            [count, nowMs, channel, key, name],
          );
      });
    }
  }

  /** Those that last came before this time, told or not. */
  async forget(channel: string, beforeMs: number): Promise<void> {
    await this.database.run("DELETE FROM waiting_alarms WHERE channel = ? AND arrived_ms < ?", [channel, beforeMs]);
  }
}
