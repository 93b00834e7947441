// Alarms, failures and work orders, live or imported.
import { createHash } from "node:crypto";
import { ROUTINE_PATTERNS } from "@gustline/alerts";
import { componentNamed } from "@gustline/indicators";
import type { LiveAlarm } from "@gustline/protocol";
import type { ApiEvent } from "@gustline/protocol/api";
import { CLOCK_TIMES, formatTime, type TimeRange } from "@gustline/signals";
import { type Sql, type Transaction, TURBINE_KEY } from "../database/database.ts";
import type { FleetStore } from "../fleet-store.ts";
import { queueAlarm } from "../notifications/waiting-alarms.ts";
import { yieldToEventLoop } from "../yield-to-event-loop.ts";

export const EVENT_TEXTS = "kind, code, text, category, part";
export const EVENT_KEY = "turbine, start_ms, name, ordinal";

/** An imported entry without an end may never have had one, and an end that no clock can show is false. */
const LASTS_INTO_RANGE = `(end_ms > :fromMs AND end_ms < ${CLOCK_TIMES.toMs}) OR (end_ms IS NULL AND ordinal = 0)`;

/** The first test of the details is only there to spare most rows the parsing. */
const HAS_TEXT = `lower(concat_ws(' ', code, text, category, part)) LIKE :pattern ESCAPE '!'
  OR (lower(details) LIKE :jsonPattern ESCAPE '!'
    AND EXISTS (SELECT 1 FROM json_each_text(CAST(details AS json)) WHERE lower(value) LIKE :pattern ESCAPE '!'))`;

const MATCHES = `turbine = ${TURBINE_KEY} AND start_ms >= :earliestMs AND start_ms < :toMs
  AND (start_ms >= :fromMs OR ${LASTS_INTO_RANGE}) AND (:pattern = '%%' OR ${HAS_TEXT})`;

function isLikeAny(column: string, patterns: readonly string[]): string {
  const whole = patterns.filter((pattern) => !pattern.includes("%"));
  const tests = patterns.flatMap((pattern) => (whole.includes(pattern) ? [] : `lower(${column}) LIKE '${pattern}'`));
  return [`lower(${column}) IN ('${whole.join("', '")}')`, ...tests].join(" OR ");
}

const IS_ROUTINE = `(kind = 'alarm' AND (${isLikeAny("category", ROUTINE_PATTERNS.category)} OR ${isLikeAny("text", ROUTINE_PATTERNS.text)}))`;

const PAGE_ROWS = 2000;

export const EVENT_KINDS = ["alarm", "failure"] as const;
type EventKind = (typeof EVENT_KINDS)[number];

/** A line of an alarm log, or of a log of failures or work orders. A text that it lacks is empty. */
export interface LoggedEvent {
  kind: EventKind;
  startMs: number;
  endMs: number | null;
  code: string;
  text: string;
  category: string;
  /** The component, in the log's own words. */
  part: string;
  /** The log's other columns. */
  details: Record<string, string>;
}

export interface EventFilter {
  /** Gives those that start in it. */
  range: TimeRange;
  /** Adds those that began since this time, and last into the range. */
  earliestMs?: number;
  kind?: EventKind;
  /** Keeps only the alarm log's routine entries, such as "System OK", or only all others. */
  isRoutine?: boolean;
  /** Found in the code, the text, the category, the part or a detail. Case is ignored for ASCII letters. */
  search?: string;
}

export interface EventQuery extends EventFilter {
  newestFirst?: boolean;
  limit: number;
  offset?: number;
}

/** The routine entries are among those of the kind `alarm`, as they are in a list. */
export type EventCounts = Record<EventKind | "routine", number>;

/** Both databases lower only ASCII letters. */
const patternFor = (search: string): string =>
  `%${search.replaceAll(/[%_!]/g, "!$&").replaceAll(/[A-Z]/g, (letter) => letter.toLowerCase())}%`;

function valuesOfMatches(turbine: string, { range, earliestMs = range.fromMs, search = "" }: EventFilter): object {
  const pattern = patternFor(search.trim());
  return { turbine, ...range, earliestMs, pattern, jsonPattern: JSON.stringify(pattern).slice(1, -1) };
}

export const hashOfTexts = (texts: readonly unknown[]): string =>
  createHash("sha256").update(JSON.stringify(texts)).digest("base64").slice(0, 16);

/** The report that an alarm began may come after the report that it ended, and must not reopen it. */
export async function saveLiveAlarm(tx: Transaction, turbine: number, alarm: LiveAlarm): Promise<void> {
  const { signal, startMs, endMs, code, text, category } = alarm;
  const texts = ["alarm", code, text, category, ""];
  const name = hashOfTexts(texts);
  await queueAlarm(tx, turbine, name, alarm);
  await tx.insert(
    `events (${EVENT_KEY}, ${EVENT_TEXTS}, end_ms, details)`,
    [[turbine, startMs, name, 0, ...texts, endMs, JSON.stringify({ signal })]],
    `ON CONFLICT (${EVENT_KEY}) DO UPDATE SET end_ms = coalesce(excluded.end_ms, events.end_ms)`,
  );
}

/**
 * An end before the start, or later than a clock can show, comes of a clock being set, and gives no duration. It is shown among the details. A live alarm without an
 * end would seem to be still on, so it ends as it starts.
 */
function withoutFalseEnd<Event extends LoggedEvent & { isLive: boolean }>(event: Event): Event {
  const { startMs, endMs, isLive, details } = event;
  const isMisdated = endMs !== null && endMs >= CLOCK_TIMES.toMs && startMs < CLOCK_TIMES.toMs;
  if (endMs === null || (endMs >= startMs && !isMisdated)) return event;
  return { ...event, endMs: isLive ? startMs : null, details: { ...details, "end as logged": formatTime(endMs) } };
}

export async function listEvents(
  sql: Sql,
  turbine: string,
  query: EventQuery,
): Promise<(LoggedEvent & { isLive: boolean })[]> {
  const { kind, isRoutine, newestFirst, limit, offset = 0 } = query;
  const routine = isRoutine === undefined ? "" : `AND ${isRoutine ? "" : "NOT"} ${IS_ROUTINE}`;
  const order = `start_ms, ${EVENT_TEXTS}, ordinal`
    .split(",")
    .map((column) => (newestFirst ? `${column} DESC` : column));
  const rows = await sql.all<Omit<LoggedEvent, "details"> & { details: string; ordinal: number }>(
    `SELECT ${EVENT_TEXTS}, start_ms AS startMs, end_ms AS endMs, details, ordinal FROM events
     WHERE ${MATCHES} AND kind = coalesce(:kind, kind) ${routine} ORDER BY ${order.join()} LIMIT :limit OFFSET :offset`,
    { ...valuesOfMatches(turbine, query), kind: kind ?? null, limit, offset },
  );
  return rows.map(({ details, ordinal, ...event }) =>
    withoutFalseEnd({ ...event, details: JSON.parse(details) as Record<string, string>, isLive: ordinal === 0 }),
  );
}

/** Whatever the filter's `kind` and `isRoutine`. */
export async function countEvents(sql: Sql, turbine: string, filter: EventFilter): Promise<EventCounts> {
  const [{ total, failure, routine }] = await sql.all<Record<"total" | "failure" | "routine", number>>(
    `SELECT count(*) AS total, count(*) FILTER (WHERE kind = 'failure') AS failure,
       count(*) FILTER (WHERE ${IS_ROUTINE}) AS routine FROM events WHERE ${MATCHES}`,
    valuesOfMatches(turbine, filter),
  );
  return { alarm: total - failure, failure, routine };
}

/** From the first start in the range to the last. */
export async function eventStarts(
  sql: Sql,
  turbine: string,
  range: TimeRange,
): Promise<{ firstMs: number; lastMs: number } | undefined> {
  const own = `FROM events WHERE turbine = ${TURBINE_KEY} AND start_ms >= :fromMs AND start_ms < :toMs`;
  const [{ firstMs, lastMs }] = await sql.all<{ firstMs: number | null; lastMs: number }>(
    `SELECT (SELECT min(start_ms) ${own}) AS firstMs, (SELECT max(start_ms) ${own}) AS lastMs`,
    { turbine, ...range },
  );
  return firstMs === null ? undefined : { firstMs, lastMs };
}

export function describeEvent({ startMs, endMs, isLive, ...event }: LoggedEvent & { isLive: boolean }): ApiEvent {
  return {
    start: formatTime(startMs),
    end: endMs === null ? null : formatTime(endMs),
    ...event,
    component: componentNamed(event.part),
    origin: isLive ? "live" : "imported",
  };
}

/** Batches, oldest first. */
export async function* readEvents(store: FleetStore, turbine: string, filter: EventFilter): AsyncGenerator<ApiEvent[]> {
  let { earliestMs = filter.range.fromMs } = filter;
  let offset = 0;
  while (true) {
    const page = await store.history.events(turbine, { ...filter, earliestMs, offset, limit: PAGE_ROWS });
    yield page.map(describeEvent);
    if (page.length < PAGE_ROWS) return;
    const lastMs = page[PAGE_ROWS - 1].startMs;
    offset = (lastMs === earliestMs ? offset : 0) + page.filter(({ startMs }) => startMs === lastMs).length;
    earliestMs = lastMs;
    await yieldToEventLoop();
  }
}
