// Which entry of a controller's log says why the turbine stands. Most entries are routine, and some logs give no category,
// code or end, so each of those is only a clue.
import { DAY_MS, formatTime, HOUR_MS, MINUTE_MS, type TimeRange } from "@gustline/signals";
import { type Alert, withEvidence } from "./alert.ts";
import { onsetOf } from "./lifecycle.ts";

/** A stop shows in the first whole row of good wind, and controllers' clocks differ. */
const NEAR = { beforeMs: HOUR_MS, afterMs: 20 * MINUTE_MS };
/** A turbine that stops in a calm is missed only when the wind returns. */
const MAX_AGE_MS = 2 * DAY_MS;

const ROUTINE_CATEGORY = /^(state|status|info|event|normal(?!.?stop)|ok\b|operation|message|meldung|hinweis)/i;
const ROUTINE_TEXT =
  /\b((?<!\b(not|nicht).)ok|no (active )?(errors?|faults?|alarms?)|fault.?free|kein fehler|(low|lack of|absence of|waiting for) wind|wind (<|too low))(?![a-z])|^(run(ning)?|ready|(automatic )?start-?up|(normal|mains|in) operation|production)$/i;
const STOP_WORDS =
  /stop|pause|shut.?down|fault|fail|error|\btrip|emergency|outage|grid loss|störung|fehler|abschalt|arrêt|défaut|parada|fallo|falha/i;
const STOP_CATEGORY = new RegExp(`${STOP_WORDS.source}|^alarm|critical`, "i");

/** An entry of an alarm log. A text that it lacks is empty. */
export interface LogEntry {
  startMs: number;
  endMs: number | null;
  code: string;
  text: string;
  category: string;
  /** A live entry without an end is still on. An imported one may never have had one. */
  isLive: boolean;
}

/** Where the entry may start. One from before `nearMs` must have lasted. Nothing after the alert was raised counts. */
export function stopAlarmRange(alert: Alert): TimeRange & { nearMs: number } {
  const onsetMs = onsetOf(alert);
  const toMs = Math.min(onsetMs + NEAR.afterMs, alert.raisedAtMs) + 1;
  return { fromMs: Math.max(0, onsetMs - MAX_AGE_MS), nearMs: onsetMs - NEAR.beforeMs, toMs };
}

/** How likely it is to be the cause. Zero for one that is not worth naming. */
function rankOf({ startMs, endMs, code, text, category, isLive }: LogEntry, onsetMs: number): number {
  if (ROUTINE_CATEGORY.test(category) || ROUTINE_TEXT.test(text) || code + text === "") return 0;
  const isNear = startMs >= onsetMs - NEAR.beforeMs;
  const hasDuration = endMs !== null && endMs - startMs >= MINUTE_MS;
  if (hasDuration && endMs <= onsetMs) return 0;
  const lasts = hasDuration || (endMs === null && isLive);
  if (!isNear && !lasts) return 0;
  if (STOP_CATEGORY.test(category)) return 5 + Number(lasts) + Number(lasts && isNear);
  const isWarning = /warn/i.test(category);
  if (lasts && isNear && !isWarning) return 4;
  if (STOP_WORDS.test(text) && !isWarning) return lasts ? 3 : 2;
  return isNear && code + category !== "" ? 1 : 0;
}

/** Of equals it takes the first, which set off the others. A rank of 2 or more is for an entry that lasts, or speaks of a stop. */
export function likeliestStopEntry<Entry extends LogEntry>(
  log: readonly Entry[],
  onsetMs: number,
  minRank = 1,
): Entry | undefined {
  return log
    .filter(({ startMs }) => startMs >= onsetMs - MAX_AGE_MS && startMs <= onsetMs + NEAR.afterMs)
    .map((entry) => ({ ...entry, rank: rankOf(entry, onsetMs) }))
    .filter(({ rank }) => rank >= minRank)
    .sort((a, b) => b.rank - a.rank || a.startMs - b.startMs || a.text.localeCompare(b.text, "en"))
    .at(0);
}

/** Names the likeliest entry in a standstill's summary and evidence. */
export function withStopAlarm(alert: Alert, log: readonly LogEntry[]): Alert {
  const known = log.filter(({ startMs }) => startMs <= alert.raisedAtMs);
  const likeliest = likeliestStopEntry(known, onsetOf(alert));
  if (!likeliest) return alert;
  const { code, text, startMs } = likeliest;
  const name = text === "" ? `code ${code}` : `"${text}"${code === "" || code === text ? "" : ` (code ${code})`}`;
  const named = withEvidence(alert, { alarm: { code, text, start: formatTime(startMs) } });
  return { ...named, summary: `${alert.summary} The controller logged ${name}.` };
}
