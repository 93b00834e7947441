import {
  type Alert,
  type AlertNote,
  applyAnalysis,
  byAlert,
  type Channel,
  dueNotification,
  type Episode,
  type FarmSize,
  isRedundant,
  mergeNotes,
  type Notification,
  noteForPart,
  ownRepairTimeOf,
  showAlert,
  showAs,
  type ShownAlert,
  showParts,
  WARM_FARM,
  withNote,
  withTold,
} from "@gustline/alerts";
import { groupBy, spanOf, type TimeRange } from "@gustline/signals";
import { type Database, type Sql, type Transaction, TURBINE_KEY } from "../database/database.ts";
import type { Dating } from "../turbines/dating.ts";
import { listSignals } from "../turbines/signals-table.ts";
import { listTurbines, lockTurbine } from "../turbines/turbines-table.ts";
import { arrangeAlerts, farmSizes } from "./arrange-alerts.ts";
import { withStopAlarms } from "./stop-alarms.ts";
import {
  type AlertRow,
  deleteAlert,
  insertAlert,
  loadAlerts,
  lockedAlerts,
  reportAlert,
  updateAlert,
  withRelated,
} from "./tracked-alerts.ts";

const IS_OPEN = "cleared_ms IS NULL AND is_closed = 0";

export type StoredAlert = ShownAlert;

interface AlertQuery {
  /** Gives its own part of a farm-wide alert. */
  turbine?: string;
  /** Those that any of these turbines has a part in. */
  among?: readonly string[];
  /** Gives each turbine's part of a farm-wide alert, in place of the whole. */
  perTurbine?: boolean;
  /** Those that lasted into it. By default, all but the misdated. */
  range?: TimeRange;
  /** Neither cleared nor closed. */
  isOpen?: boolean;
  /** One, or several with commas between. */
  kind?: string;
  limit?: number;
}

export interface DueNotification extends Notification {
  alert: StoredAlert;
}

export const isOpenAlert = ({ state }: StoredAlert): boolean => state === "new" || state === "acknowledged";

const compareTexts = (a: string, b: string): number => Number(a > b) - Number(a < b);

function newestFirst(a: StoredAlert, b: StoredAlert): number {
  const nameOf = ({ turbine, kind, component }: StoredAlert): string => `${turbine}\0${kind}\0${component ?? ""}`;
  return b.raisedAtMs - a.raisedAtMs || compareTexts(nameOf(a), nameOf(b));
}

/** All episodes of the alert that has this one. */
async function episodesOf(sql: Sql, id: number): Promise<AlertRow[]> {
  return withRelated(sql, await loadAlerts(sql, "key = ?", [id]));
}

/**
 * A row is an episode, identified by its turbine, kind, component and start. An alert is the episodes that belong together, and
 * the id of any of them finds it. The rules are in @gustline/alerts.
 */
export class AlertStore {
  /** By channel, the version of each episode at which it had nothing due. So a poll loads only what has changed. */
  private readonly settled = new Map<string, Map<number, number>>();

  constructor(
    private readonly database: Database,
    private readonly dating: Dating,
  ) {}

  /** For a live alert. Its reports may come twice and in any order. */
  save(turbine: string, alert: Alert): Promise<void> {
    return this.database.transaction(async (tx) => {
      await tx.all(`SELECT key FROM turbines WHERE key = ${TURBINE_KEY} FOR NO KEY UPDATE`, { turbine });
      await reportAlert(tx, turbine, alert);
    });
  }

  /** Makes these the turbine's episodes from an analysis of its history, and withdraws those that it no longer finds. */
  replace(turbine: string, analysis: string, found: readonly Alert[]): Promise<void> {
    return this.database.transaction(async (tx) => {
      const locked = await lockTurbine(tx, turbine);
      if (!locked) return;
      const signals = (await listSignals(tx, [turbine])).get(turbine) ?? [];
      const dataEndMs = spanOf(signals.map(({ extent }) => extent))?.toMs ?? 0;
      const rows = await loadAlerts(tx, "turbine = ? ORDER BY raised_ms", [locked.key]);
      for (const change of applyAnalysis(rows, { analysis, found, dataEndMs, nowMs: tx.nowMs })) {
        if (!change.before) await insertAlert(tx, turbine, change.after);
        else if (change.after) await updateAlert(tx, change.before, change.after);
        else await deleteAlert(tx, change.before);
      }
      // A change of farm makes the analyses run again, and so ends up here.
      const [{ profile }] = await listTurbines(tx, turbine);
      const moved = [locked.key, profile.farm ?? ""];
      await tx.run("UPDATE alerts SET arranged_in = NULL WHERE turbine = ? AND arranged_in <> ?", moved);
    });
  }

  /** Newest first. */
  async list(query: AlertQuery = {}): Promise<StoredAlert[]> {
    const { turbine, among, perTurbine, isOpen, kind, limit = 2 ** 31 } = query;
    const range = query.range ?? (await this.dating.alertRange(turbine));
    const conditions = [
      "raised_ms < :toMs AND coalesce(cleared_ms, :fromMs) >= :fromMs",
      ...(kind === undefined ? [] : ["kind IN :kinds"]),
      ...(among ? ["turbine IN (SELECT key FROM turbines WHERE id IN :among)"] : []),
      ...(turbine === undefined ? [] : [`turbine = ${TURBINE_KEY}`]),
      ...(isOpen === true ? [IS_OPEN] : []),
    ];
    const clauses = `${conditions.join(" AND ")} ORDER BY raised_ms DESC LIMIT :rowLimit`;
    await arrangeAlerts(this.database);
    const nowMs = this.database.clock.nowMs();
    // An alert may have many episodes, so it takes an unknown number of rows to fill the list.
    for (let rowLimit = limit + 1; ; rowLimit *= 4) {
      const rows = await loadAlerts(this.database, clauses, {
        ...range,
        turbine,
        among,
        kinds: kind?.split(","),
        rowLimit,
      });
      const problems = new Set(rows.map(({ problem }) => problem));
      const alerts = byAlert(await withStopAlarms(this.database, await withRelated(this.database, rows)))
        .flatMap((episodes) =>
          turbine !== undefined || perTurbine
            ? showParts(episodes, nowMs).filter(({ id }) => problems.has(id))
            : showAlert(episodes, nowMs),
        )
        .filter((alert) => isOpen === undefined || isOpenAlert(alert) === isOpen)
        .sort(newestFirst);
      const unreadUpToMs = rows.at(rowLimit - 1)?.alert.raisedAtMs;
      if (unreadUpToMs === undefined || (alerts.at(limit - 1)?.raisedAtMs ?? -Infinity) > unreadUpToMs)
        return alerts.slice(0, limit);
    }
  }

  /** Of the alerts that are neither cleared nor closed, by turbine. A farm-wide one counts for each that still has it. */
  async openCounts(turbines: readonly string[]): Promise<Map<string, number>> {
    await arrangeAlerts(this.database);
    const rows = await this.database.all<{ id: string; count: number }>(
      `SELECT turbines.id, count(DISTINCT coalesce(problem, alerts.key)) AS count
       FROM alerts JOIN turbines ON alerts.turbine = turbines.key WHERE turbines.id IN ? AND ${IS_OPEN} AND raised_ms < ?
       GROUP BY turbines.id`,
      [turbines, (await this.dating.alertRange()).toMs],
    );
    return new Map(rows.map(({ id, count }) => [id, count]));
  }

  async byId(id: number): Promise<StoredAlert | undefined> {
    await arrangeAlerts(this.database);
    const episodes = await withStopAlarms(this.database, await episodesOf(this.database, id));
    return episodes.length > 0 ? showAlert(episodes, this.database.clock.nowMs()) : undefined;
  }

  /** To the whole alert. A note that only repeats one is left out. */
  async addNote(id: number, note: AlertNote): Promise<void> {
    await arrangeAlerts(this.database);
    await this.changeAlert(id, async (tx, episodes) => {
      const alert = showAlert(episodes, tx.nowMs);
      if (isRedundant(note, alert, alert.notes)) return;
      const made: AlertNote = { ...note, severity: alert.severity, ...(alert.farmWide && { isFarmWide: true }) };
      const parts = showParts(episodes, tx.nowMs);
      for (const part of parts) {
        const copy = parts.some(({ turbine }) => turbine !== part.turbine) ? noteForPart(made, part) : made;
        for (const row of episodes) if (row.problem === part.id) await updateAlert(tx, row, withNote(row, copy));
      }
    });
  }

  /** The closings with the outcome "repaired" that still stand, oldest first. */
  async repairs(turbine: string): Promise<{ timeMs: number; component: string }[]> {
    const clauses = `turbine = ${TURBINE_KEY} AND component <> '' AND notes LIKE '%"outcome":"repaired"%'`;
    const problems = groupBy(await loadAlerts(this.database, clauses, { turbine }), ({ problem }) => problem);
    return [...problems.values()]
      .flatMap((rows) => {
        const { kind, component } = rows[0].alert;
        const timeMs = ownRepairTimeOf(mergeNotes(rows.map(({ notes }) => notes)));
        // A mended sensor is no new gearbox.
        return timeMs === undefined || component === null || kind === "sensor" ? [] : { timeMs, component };
      })
      .sort((a, b) => a.timeMs - b.timeMs);
  }

  /** The ids of the episodes that want a farm's median and have none yet, newest first. */
  async awaitingFarmMedian(): Promise<number[]> {
    const rows = await this.database.all<{ key: number }>(
      "SELECT key FROM alerts WHERE farm_median IS NULL AND wants_median = 1 ORDER BY key DESC",
    );
    return rows.map(({ key }) => key);
  }

  /** As its finder reported it. */
  async episode(id: number): Promise<Episode | undefined> {
    return (await loadAlerts(this.database, "key = ?", [id])).at(0);
  }

  setFarmMedian(id: number, medianC: number): Promise<void> {
    return this.changeAlert(id, async (tx) => {
      await tx.run("UPDATE alerts SET farm_median = ?, arranged_in = NULL WHERE key = ?", [medianC, id]);
    });
  }

  /** The episodes that are put down to a warm day, newest first. */
  async ofWarmFarms(): Promise<Episode[]> {
    await arrangeAlerts(this.database);
    return loadAlerts(this.database, "shared IS NOT NULL AND shared LIKE ? ORDER BY key DESC", [`${WARM_FARM}%`]);
  }

  setOutlastedFarm(id: number, timeMs: number): Promise<void> {
    return this.changeAlert(id, async (tx) => {
      await tx.run("UPDATE alerts SET outlasted_ms = ?, arranged_in = NULL WHERE key = ?", [timeMs, id]);
    });
  }

  /** The channel's next notification of each alert that has changed since this time and has one due, oldest first. */
  async dueNotifications(channel: Channel, sinceMs: number, limit: number): Promise<DueNotification[]> {
    const { database } = this;
    await arrangeAlerts(database);
    const changed = await database.all<{ id: number; version: number; timeMs: number }>(
      `SELECT key AS id, version, changed_ms AS timeMs FROM alerts
       WHERE changed_ms >= :sinceMs AND raised_ms < :toMs AND coalesce(cleared_ms, :fromMs) >= :fromMs
       UNION ALL SELECT key, version, wake_ms FROM alerts WHERE wake_ms >= :sinceMs`,
      { sinceMs: Math.max(0, sinceMs), ...(await this.dating.alertRange()) },
    );
    const known = this.settled.get(JSON.stringify(channel));
    const settled = new Map(changed.flatMap(({ id, version }) => (known?.get(id) === version ? [[id, version]] : [])));
    this.settled.set(JSON.stringify(channel), settled);

    const due: DueNotification[] = [];
    const results = new Map<number, "settled" | "waiting">();
    let sizeOf: FarmSize | undefined;
    for (const { id, version } of changed.sort((a, b) => a.timeMs - b.timeMs || a.id - b.id)) {
      if (due.length >= limit) break;
      if (settled.has(id)) continue;
      if (!results.has(id)) {
        const episodes = await episodesOf(database, id);
        // One that has changed just now waits for the next poll, which arranges it.
        if (episodes.length === 0 || episodes.some(({ arrangedIn }) => arrangedIn === null)) continue;
        sizeOf ??= await farmSizes(database);
        const next = dueNotification(channel, episodes, database.clock.nowMs(), sizeOf);
        for (const episode of episodes) results.set(episode.id, next ? "waiting" : "settled");
        if (next && next !== "later" && (await this.pin(id, episodes)))
          due.push({
            ...next,
            alert: showAs(next.id, await withStopAlarms(database, episodes), database.clock.nowMs()),
          });
      }
      if (results.get(id) === "settled") settled.set(id, version);
    }
    return due;
  }

  /** Call it once the channel has taken the notification. */
  markNotified({ name }: Channel, { alert, told }: DueNotification): Promise<void> {
    return this.changeAlert(alert.id, async (tx, episodes) => {
      for (const row of episodes) {
        const all = JSON.stringify(withTold(row.told, { ...told, channel: name }));
        await tx.run(
          "UPDATE alerts SET told = ?, pinned_ms = coalesce(pinned_ms, ?), version = version + 1 WHERE key = ?",
          [all, tx.nowMs, row.id],
        );
      }
    });
  }

  /** Before a notification leaves, so that no analysis deletes the alert while that is on its way. False if one just has. */
  private async pin(id: number, episodes: readonly AlertRow[]): Promise<boolean> {
    const unpinned = episodes.flatMap((row) => (row.pinnedAtMs === null ? row.id : []));
    if (unpinned.length === 0) return true;
    let count = 0;
    await this.changeAlert(id, async (tx) => {
      count = await tx.run("UPDATE alerts SET pinned_ms = coalesce(pinned_ms, ?) WHERE key IN ?", [tx.nowMs, unpinned]);
    });
    return count === unpinned.length;
  }

  /** Does nothing if there is no such alert. */
  private changeAlert(id: number, change: (tx: Transaction, episodes: AlertRow[]) => Promise<void>): Promise<void> {
    return this.database.transaction(async (tx) => {
      const episodes = await lockedAlerts(tx, () => episodesOf(tx, id));
      if (episodes.length > 0) await change(tx, episodes);
    });
  }
}
