import { decodeScores, MAX_BUNDLE_BYTES, type Scores } from "@gustline/protocol";
import type { ApiTrainingReport } from "@gustline/protocol/api";
import { ALL_TIME, DAY_MS, floorTo, intersection, type TimeRange } from "@gustline/signals";
import { type Database, TURBINE_KEY } from "../database/database.ts";
import { addCommand, findCommand, type StoredCommand } from "../requests/commands-table.ts";
import { newCommandId } from "../requests/requests.ts";
import type { Dating } from "../turbines/dating.ts";
import { lockTurbine, type TurbineProfile } from "../turbines/turbines-table.ts";
import { type LostEnergy, rebuildLostEnergy, sumLostEnergy } from "./lost-energy.ts";
import { loadScoreDays, loadScores, type ScoreDay, summariseSomeScores } from "./score-days.ts";
import { yieldToEventLoop } from "../yield-to-event-loop.ts";

/** A bundle that no turbine was ever given is only kept to save training it again. */
const MAX_UNUSED_AGE_MS = 90 * DAY_MS;

export const SCORES_COLUMNS = "scores (turbine, start_ms, is_agents, key, end_ms, record)";

export interface StoredBundle {
  id: string;
  hash: string;
  size: number;
  untilMs: number;
  report: ApiTrainingReport;
}

type BundleQuery = { id: string } | { trainingHash: string };

export interface Assignment {
  bundle: StoredBundle;
  /** The aggregator replaces only the bundles that it chose itself. */
  isAutomatic: boolean;
  command: StoredCommand;
}

/** Bundles, who uses them, and their scores. */
export class ModelStore {
  constructor(
    private readonly database: Database,
    private readonly dating: Dating,
  ) {}

  async setProfile(turbine: string, profile: TurbineProfile): Promise<void> {
    await this.database.run("UPDATE turbines SET profile = ? WHERE id = ?", [JSON.stringify(profile), turbine]);
  }

  /** Idempotent. `trainingHash` covers all that went into its training, so that it can be found instead of trained again. */
  addBundle(
    { id, hash, untilMs, report }: Omit<StoredBundle, "size">,
    bytes: Uint8Array,
    trainingHash?: string,
  ): Promise<void> {
    return this.database.transaction(async (tx) => {
      await tx.run("DELETE FROM bundles WHERE created_ms < ? AND id NOT IN (SELECT bundle FROM assignments)", [
        tx.nowMs - MAX_UNUSED_AGE_MS,
      ]);
      await tx.insert(
        "bundles",
        [[id, hash, trainingHash ?? null, untilMs, tx.nowMs, JSON.stringify(report), bytes]],
        "ON CONFLICT (id) DO UPDATE SET lesson = coalesce(excluded.lesson, bundles.lesson), created_ms = excluded.created_ms, report = excluded.report",
      );
    });
  }

  async bundle(query: BundleQuery): Promise<StoredBundle | undefined> {
    const column = "id" in query ? "id" : "lesson";
    const rows = await this.database.all<Omit<StoredBundle, "report"> & { report: string }>(
      `SELECT id, hash, length(bytes) AS size, until_ms AS untilMs, report FROM bundles WHERE ${column} = ?`,
      Object.values(query),
    );
    return rows.map((row) => ({ ...row, report: JSON.parse(row.report) as StoredBundle["report"] })).at(0);
  }

  /** All of them, unless a part is asked for. */
  async bundleBytes(id: string, offset = 0, length = MAX_BUNDLE_BYTES): Promise<Uint8Array | undefined> {
    const rows = await this.database.all<{ bytes: Buffer }>(
      // With its hash, the whole is checked as it is read. An agent checks the parts once it has them all.
      `SELECT substr(bytes, ?, ?) AS bytes ${offset === 0 && length === MAX_BUNDLE_BYTES ? ", hash" : ""} FROM bundles WHERE id = ?`,
      [Math.min(offset, MAX_BUNDLE_BYTES) + 1, length, id],
    );
    return rows.at(0)?.bytes;
  }

  /** Queues the command that tells the turbine's agent, now or when it has one. It supersedes any that is not yet done. */
  assign(turbine: string, bundle: StoredBundle, isAutomatic: boolean, nowMs: number): Promise<Assignment> {
    return this.database.transaction(async (tx) => {
      const command = await addCommand(
        tx,
        turbine,
        { type: "bundle", id: newCommandId(), hash: bundle.hash, bytes: bundle.size },
        nowMs,
      );
      await tx.run(
        `INSERT INTO assignments (turbine, bundle, command, is_automatic) VALUES (${TURBINE_KEY}, :bundle, :command, :isAutomatic)`,
        { turbine, bundle: bundle.id, command: command.command.id, isAutomatic: Number(isAutomatic) },
      );
      return { bundle, isAutomatic, command };
    });
  }

  /** Newest first. */
  async assignments(turbine: string): Promise<Assignment[]> {
    const assignments: Assignment[] = [];
    for (const row of await this.database.all<{ bundle: string; command: string; isAutomatic: number }>(
      `SELECT bundle, command, is_automatic AS isAutomatic FROM assignments WHERE turbine = ${TURBINE_KEY} ORDER BY key DESC`,
      { turbine },
    )) {
      const bundle = await this.bundle({ id: row.bundle });
      const command = await findCommand(this.database, row.command);
      if (bundle && command) assignments.push({ bundle, command, isAutomatic: row.isAutomatic === 1 });
    }
    return assignments;
  }

  /** The blocks that overlap the range. Where two have a row, the later in the list holds. */
  scores(turbine: string, range: TimeRange): Promise<Scores[]> {
    return loadScores(this.database, turbine, range);
  }

  /** The sums of the days that lie wholly in the range, by their starts. One that has just changed is left out. */
  scoreDays(turbine: string, range: TimeRange): Promise<Map<number, ScoreDay>> {
    return loadScoreDays(this.database, turbine, range);
  }

  /** From the day of the first scored row to the end of the last. Misdated rows count only if `asked` is wholly of such dates. */
  async scoredRange(turbine: string, asked = ALL_TIME): Promise<TimeRange | undefined> {
    const believed = await this.dating.believedRange(turbine);
    const within = intersection(asked, believed) ? believed : { ...asked, fromMs: asked.fromMs - DAY_MS };
    const own = `FROM scores WHERE turbine = ${TURBINE_KEY} AND start_ms >= :fromMs AND start_ms < :toMs`;
    const [{ fromMs, toMs }] = await this.database.all<{ fromMs: number | null; toMs: number }>(
      `SELECT (SELECT min(start_ms) ${own}) AS fromMs, max(end_ms) AS toMs ${own} AND start_ms > (SELECT max(start_ms) ${own}) - ${DAY_MS}`,
      { turbine, ...within },
    );
    return fromMs === null ? undefined : { fromMs: floorTo(fromMs, DAY_MS), toMs };
  }

  /**
   * Makes these records the scores that the aggregator has worked out for the turbine from `fromMs` on, which is a UTC midnight.
   * An agent's own always come first.
   */
  async replaceScores(turbine: string, records: readonly Uint8Array[], fromMs = 0): Promise<void> {
    const blocks = records.map((record) => decodeScores(record));
    await this.database.ensurePartitions(
      "scores",
      blocks.map(({ startMs }) => startMs),
    );
    const scored = await this.database.transaction(async (tx) => {
      const key = (await lockTurbine(tx, turbine))?.key;
      if (key === undefined) return undefined;
      await tx.run("DELETE FROM scores WHERE turbine = ? AND is_agents = 0 AND start_ms >= ?", [key, fromMs]);
      // Scores are read in the order of their keys, and the first ones may have expired.
      const [{ next }] = await tx.all<{ next: number }>(
        "SELECT coalesce(max(key) + 1, 0) AS next FROM scores WHERE turbine = ? AND is_agents = 0",
        [key],
      );
      await tx.insert(
        SCORES_COLUMNS,
        blocks.map(({ startMs, endMs }, i) => [key, startMs, 0, next + i, endMs, records[i]]),
      );
      await rebuildLostEnergy(tx, key, fromMs);
      return key;
    });
    if (scored !== undefined) while (await summariseSomeScores(this.database, scored)) await yieldToEventLoop();
  }

  /** The score `lost_energy` over the range. A turbine with no such score there is left out. */
  lostEnergy(turbines: readonly string[], range: TimeRange): Promise<Map<string, LostEnergy>> {
    return sumLostEnergy(this.database, turbines, range);
  }
}
