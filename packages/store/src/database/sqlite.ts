/* oxlint-disable typescript/require-await -- SQLite answers at once, but its errors must still be rejections. */
import { closeSync, existsSync, openSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { type Backoff, backoffMs, type Clock } from "@gustline/clock";
import { makeFolder } from "@gustline/disk";
import {
  isCorruption,
  openReadOnly,
  openSqlite,
  type Sqlite,
  type SqliteFormat,
  statementCache,
  tryToLock,
} from "@gustline/disk/sqlite";
import { errorCode, errorMessage, SECOND_MS } from "@gustline/signals";
import { DamageError } from "../damage/damage-error.ts";
import type { Database, Lock, Sql, SqlParameters, Transaction } from "./database.ts";
import { ACCESS_MIGRATIONS, STORE_MIGRATIONS } from "./schema.ts";

export const STORE_FILE = "fleet.db";
/** Apart from the store, so that only its owner need be able to read it. */
export const ACCESS_FILE = "access.db";
/** Where a repair builds its files. It is there only until the repair has ended. */
export const REPAIR_FOLDER = "repair.part";

export const STORE_FORMAT: SqliteFormat = { applicationId: 0x47555346, migrations: STORE_MIGRATIONS };
export const ACCESS_FORMAT: SqliteFormat = { applicationId: 0x474c4143, migrations: ACCESS_MIGRATIONS };

/** How long a statement waits for another process's write, before it fails with SQLITE_BUSY. */
const MAX_LOCK_WAIT_MS = 10 * SECOND_MS;
const MAX_MAKING_MS = 2 * SECOND_MS;
const LOCK_RETRY: Backoff = { firstMs: 1, maxMs: 50, jitter: 0 };

const isBusy = (error: unknown): boolean => errorCode(error)?.startsWith("SQLITE_BUSY") ?? false;

const cell = (value: unknown): unknown => (Array.isArray(value) ? JSON.stringify(value) : value);

function bound(values: SqlParameters): unknown {
  return Array.isArray(values)
    ? values.map(cell)
    : Object.fromEntries(Object.entries(values).map(([name, value]) => [name, cell(value)]));
}

function directSql(connection: Sqlite): Sql {
  const prepare = statementCache(connection);
  const translations = new Map<string, string>();
  const translated = (text: string): string => {
    // A writer has the whole database to itself, so no row needs locking.
    const own =
      translations.get(text) ??
      text
        .replaceAll(/\bIN (\?|:\w+)/g, "IN (SELECT value FROM json_each($1))")
        .replace(/json_each_text\(CAST\((\w+) AS json\)\)/, "json_each($1)")
        .replace(/ FOR (NO KEY UPDATE|KEY SHARE|UPDATE SKIP LOCKED)/, "");
    translations.set(text, own);
    return own;
  };
  return {
    hasViews: false,
    all: async <T>(text: string, values: SqlParameters = []) => prepare<T>(translated(text)).all(bound(values)),
    run: async (text, values = []) => prepare(translated(text)).run(bound(values)).changes,
    async insert<T>(into: string, rows: readonly (readonly unknown[])[], rest = "") {
      if (rows.length === 0) return [];
      const statement = prepare<T>(`INSERT INTO ${into} VALUES (${rows[0].map(() => "?").join()}) ${rest}`);
      if (statement.reader) return rows.flatMap((row) => statement.all(row));
      for (const row of rows) statement.run(row);
      return [];
    },
  };
}

/** Several processes may use one file at once: the aggregator, and commands beside it. Only one can write at a time. */
class SqliteDatabase implements Database {
  readonly hasViews = false;
  private readonly direct: Sql;
  /** Whatever ran on the connection meanwhile would become part of this transaction, and so waits. */
  private openTransaction: Promise<unknown> | undefined;
  /** Writes queue behind this one, so that they keep their order while another process has the lock. Reads do not. */
  private lastWrite: Promise<unknown> = Promise.resolve();
  /** Time spent behind this connection's own transactions does not count as waiting for another process. */
  private lastTransactionEndMs = -Infinity;

  constructor(
    private readonly connection: Sqlite,
    private readonly format: SqliteFormat,
    readonly clock: Clock,
  ) {
    this.direct = directSql(connection);
  }

  all<T>(text: string, values?: SqlParameters): Promise<T[]> {
    return this.whenUnlocked(() => this.direct.all<T>(text, values));
  }

  run(text: string, values?: SqlParameters): Promise<number> {
    return this.queueWrite((waitSinceMs) => this.whenUnlocked(() => this.direct.run(text, values), waitSinceMs));
  }

  insert<T>(into: string, rows: readonly (readonly unknown[])[], rest?: string): Promise<T[]> {
    // An import fills its temporary tables within a BEGIN of its own, and must not lock the store for that.
    if (this.connection.inTransaction && !this.openTransaction) return this.direct.insert<T>(into, rows, rest);
    // Each row is a statement, so only a transaction keeps a retry from inserting some twice.
    return this.transaction((tx) => tx.insert<T>(into, rows, rest));
  }

  transaction<T>(work: (tx: Transaction) => Promise<T>): Promise<T> {
    return this.queueWrite(async (waitSinceMs) => {
      let end = (): void => undefined;
      // Only this is retried, never the work: once it has the write lock, no statement can find the database busy.
      await this.whenUnlocked(async () => {
        this.connection.exec("BEGIN IMMEDIATE");
        this.openTransaction = new Promise<void>((resolve) => (end = resolve));
      }, waitSinceMs);
      try {
        const result = await work({ ...this.direct, isTransaction: true, nowMs: this.clock.nowMs() });
        this.connection.exec("COMMIT");
        return result;
      } finally {
        this.lastTransactionEndMs = this.clock.monotonicMs();
        this.openTransaction = undefined;
        end();
        if (this.connection.inTransaction) this.connection.exec("ROLLBACK");
      }
    });
  }

  ensurePartitions(): Promise<void> {
    return Promise.resolve();
  }

  async openDedicated(): Promise<Database> {
    return openFile(this.connection.name, this.format, this.clock);
  }

  countAggregators(): Promise<number> {
    return Promise.resolve(1);
  }

  async tryToLock(name: string): Promise<Lock | undefined> {
    const lock = tryToLock(join(dirname(this.connection.name), `${name}.lock`), 0);
    return lock && { lost: new AbortController().signal, release: async () => lock.release() };
  }

  close(): Promise<void> {
    return this.queueWrite(async () => void this.connection.close());
  }

  /** `write` gets the time from which its wait for another process counts. */
  private queueWrite<T>(write: (waitSinceMs: number) => Promise<T>): Promise<T> {
    const askedMs = this.clock.monotonicMs();
    const result = this.lastWrite.then(() => write(Math.max(askedMs, this.lastTransactionEndMs)));
    this.lastWrite = result.catch(() => undefined);
    return result;
  }

  /** SQLite's own wait for a lock would block the event loop, so this one sleeps between attempts. */
  private async whenUnlocked<T>(attempt: () => Promise<T>, waitSinceMs = this.clock.monotonicMs()): Promise<T> {
    for (let failures = 0; ; failures++) {
      while (this.openTransaction) await this.openTransaction;
      try {
        return await attempt();
      } catch (error) {
        const leftMs = waitSinceMs + MAX_LOCK_WAIT_MS - this.clock.monotonicMs();
        if (!isBusy(error) || leftMs <= 0) throw error;
        await this.clock.sleep(Math.min(leftMs, backoffMs(failures, LOCK_RETRY)));
      }
    }
  }
}

function openFile(path: string, format: SqliteFormat, clock: Clock): Database {
  const connection = openSqlite(path, format);
  connection.pragma("busy_timeout = 0");
  return new SqliteDatabase(connection, format, clock);
}

/** As it is, of whatever version, and only to be read. */
export function openFileToCheck(path: string, clock: Clock): Database {
  return new SqliteDatabase(openReadOnly(path), STORE_FORMAT, clock);
}

/** Up to date, and without the check of its foreign keys, which hold only once it is mended. */
export function openFileToMend(path: string, format: SqliteFormat, clock: Clock): Database {
  const connection = openSqlite(path, format);
  connection.pragma("foreign_keys = OFF");
  return new SqliteDatabase(connection, format, clock);
}

const sizeOf = (path: string): number | undefined => statSync(path, { throwIfNoEntry: false })?.size;

/** "it is missing" or "it is empty", if the folder shows that it once held this database. */
export function absenceOf(dataDir: string, name: string): string | undefined {
  const path = join(dataDir, name);
  const size = sizeOf(path);
  // SQLite takes a file of one byte for an empty one.
  if (size !== undefined && size > 1) return undefined;
  const has = (file: string): boolean => existsSync(join(dataDir, file));
  // Every version's aggregator makes both databases before its lock, and an import makes the store before its own.
  const wasUsed = has("jobs.lock") || (sizeOf(`${path}-wal`) ?? 0) > 0 || (name === STORE_FILE && has("import.lock"));
  // A restored folder has no locks. But nor has one in which another process is making the file just now.
  const staysEmpty = (): boolean => {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, MAX_MAKING_MS);
    return sizeOf(path) === size;
  };
  const isEmptied = !wasUsed && name === STORE_FILE && size !== undefined && has(ACCESS_FILE) && staysEmpty();
  return wasUsed || isEmptied
    ? `it is ${size === undefined ? "missing" : "empty"}, though this folder has been used`
    : undefined;
}

/** A file that has been lost is not made anew: that would hide the loss, and without credentials admit anyone. */
function openOwnFile(dataDir: string, name: string, format: SqliteFormat, clock: Clock): Database {
  const path = join(dataDir, name);
  makeFolder(dataDir);
  if (existsSync(join(dataDir, REPAIR_FOLDER)))
    throw new Error(`A repair of ${dataDir} is under way. Wait for it, or run gustline repair again if it was ended.`);
  const absence = absenceOf(dataDir, name);
  if (absence) throw new DamageError(path, absence, dataDir);
  // SQLite gives its side files the mode of this one.
  if (name === ACCESS_FILE && !existsSync(path)) closeSync(openSync(path, "a", 0o600));
  try {
    return openFile(path, format, clock);
  } catch (error) {
    throw isCorruption(error) ? new DamageError(path, errorMessage((error as Error).cause), dataDir) : error;
  }
}

export const openStoreFile = (dataDir: string, clock: Clock): Database =>
  openOwnFile(dataDir, STORE_FILE, STORE_FORMAT, clock);

export const openAccessFile = (dataDir: string, clock: Clock): Database =>
  openOwnFile(dataDir, ACCESS_FILE, ACCESS_FORMAT, clock);
