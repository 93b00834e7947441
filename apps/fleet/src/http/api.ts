// What all routes share: their type, their usual parameters, and errors.
import type { Clock } from "@gustline/clock";
import { ALL_TIME, InputError, parseTime, type TimeRange } from "@gustline/signals";
import { closeRange, findSignals, type FleetStore, NotFoundError, type SignalSelection } from "@gustline/store";
import type {
  FastifyBaseLogger,
  FastifyInstance,
  FastifyRequest,
  RawReplyDefaultExpression,
  RawRequestDefaultExpression,
  RawServerDefault,
} from "fastify";
import type { ZodTypeProvider } from "fastify-type-provider-zod";
import { z } from "zod";
import type { LinkRules } from "../connections/links.ts";

export type Api = FastifyInstance<
  RawServerDefault,
  RawRequestDefaultExpression,
  RawReplyDefaultExpression,
  FastifyBaseLogger,
  ZodTypeProvider
>;

/** What the routes work with. */
export interface RouteOptions extends LinkRules {
  store: FleetStore;
  clock: Clock;
}

export const turbineParams = z.object({ id: z.string().describe("The turbine.") });

export const RANGE_FIELDS = {
  from: z.string().optional().describe("ISO 8601, included. When absent, from the first sample that is not misdated."),
  to: z.string().optional().describe("ISO 8601, excluded. When absent, to the last sample that is not misdated."),
};

/** For a list that by default has what starts in the range, so that the lists of adjoining ranges have nothing twice. */
export const overlappingField = z
  .enum(["true", "false"])
  .optional()
  .describe("True adds those that began before the range and last into it.");

export const SELECTION_FIELDS = {
  signals: z.string().optional().describe("Names with commas between. All when absent."),
  ...RANGE_FIELDS,
};

export const parseNames = (text: string): string[] =>
  text
    .split(",")
    .map((name) => name.trim())
    .filter(Boolean);

export function parseQueryTime(name: string, text: string | undefined, absentMs: number): number {
  if (!text) return absentMs;
  // A plus sign that was not percent-encoded arrives as a space.
  const parsed = parseTime(text.replace(/(T[\d:.,]+) (\d\d(?::?\d\d)?)$/, "$1+$2"));
  if (!parsed)
    throw new InputError(
      `${name} is "${text.slice(0, 60)}", but must be an ISO 8601 time such as 2026-03-01T12:00:00Z.`,
    );
  return Math.min(ALL_TIME.toMs, Math.max(ALL_TIME.fromMs, parsed.timeMs));
}

export function parseRange({ from, to }: { from?: string; to?: string }): TimeRange {
  const range = {
    fromMs: parseQueryTime("from", from, ALL_TIME.fromMs),
    toMs: parseQueryTime("to", to, ALL_TIME.toMs),
  };
  if (range.fromMs > range.toMs) throw new InputError("from is after to. Swap them.");
  return range;
}

/** For reading. An absent end stops short of misdated data. */
export function rangeWithin(believed: TimeRange, query: { from?: string; to?: string }): TimeRange {
  const { fromMs, toMs } = parseRange(query);
  return closeRange({ ...(query.from && { fromMs }), ...(query.to && { toMs }) }, believed);
}

export async function selectionOf(
  store: FleetStore,
  turbine: string,
  query: { signals?: string; from?: string; to?: string },
): Promise<SignalSelection> {
  // Unlike `parseNames`, this keeps an empty name, so that it is refused and does not select nothing.
  const names = query.signals ? query.signals.split(",").map((name) => name.trim()) : undefined;
  return selectionOfNames(store, turbine, names, query);
}

export async function selectionOfNames(
  store: FleetStore,
  turbine: string,
  names: readonly string[] | undefined,
  times: { from?: string; to?: string },
): Promise<SignalSelection> {
  const signals = await findSignals(store, turbine, names);
  return { store, turbine, signals, range: rangeWithin(await store.dating.believedRange(turbine), times) };
}

/** An empty name is for those that are in no farm. */
export async function turbinesOfFarm(store: FleetStore, farm: string): Promise<string[]> {
  const ids = (await store.turbines()).flatMap(({ id, profile }) => ((profile.farm ?? "") === farm ? id : []));
  if (ids.length === 0) throw new NotFoundError(`There is no farm "${farm}". See /api/v1/farms.`);
  return ids;
}

/** The error handler answers with this status and message. */
export function httpError(statusCode: number, message: string): Error {
  return Object.assign(new Error(message), { statusCode });
}

/** Its answer must depend on no allowance, and on no look-up of credentials in a store that may hang. */
export const isHealthCheck = ({ routeOptions }: FastifyRequest): boolean => routeOptions.url === "/healthz";
