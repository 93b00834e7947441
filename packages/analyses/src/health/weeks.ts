import { DAY_MS, floorTo, type TimeRange, WEEK_MS } from "@gustline/signals";

/** 5 January 1970. */
const FIRST_MONDAY_MS = 4 * DAY_MS;

/** Weeks start on Monday, in UTC. */
export const weekOf = (timeMs: number): number => floorTo(timeMs - FIRST_MONDAY_MS, WEEK_MS) + FIRST_MONDAY_MS;

/** This many weeks, up to and with the one that starts then. */
export const weeksUpTo = (weekMs: number, count = 1): TimeRange => ({
  fromMs: weekMs - (count - 1) * WEEK_MS,
  toMs: weekMs + WEEK_MS,
});
