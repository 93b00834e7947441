// When a turbine's agent is overdue. Alerts, metrics and the API all go by this.
import { DEFAULT_WINDOW_MS, SECOND_MS } from "@gustline/signals";
import type { FleetStore, TurbineLink } from "@gustline/store";

/** A link shows as silent once two reports and this much more are overdue, which is mostly long before its alert. */
const LINK_GRACE_MS = 15 * SECOND_MS;

/** An agent that reloads, or loses its connection once, is back within this time. */
const RECONNECT_GRACE_MS = 3 * SECOND_MS;

/** An agent that sends statuses at all sends one within this time of its hello. */
const STATUS_AFTER_HELLO_MS = 5 * SECOND_MS;

type Report = TurbineLink["report"];

export interface TimedLink extends TurbineLink {
  /** Undefined where it is unknown, or makes no difference. */
  windowMs: number | undefined;
}

export async function readLinks(store: FleetStore, silentAfterMs: number): Promise<TimedLink[]> {
  const links = await store.links();
  const rare = links.filter(
    ({ heardAtMs, report }) => heardAtMs !== null && 2 * (report?.intervalMs ?? Infinity) > silentAfterMs,
  );
  const windowsMs = await store.windowLengths(rare.map(({ id }) => id));
  return links.map((link) => ({ ...link, windowMs: windowsMs.get(link.id) }));
}

/** `silentAfter`, or twice the time between the agent's messages if that is longer. It sends statuses and windows. */
export function silenceLimitMs(report: Report, windowMs: number | undefined, silentAfterMs: number): number {
  return Math.max(silentAfterMs, 2 * Math.min(report?.intervalMs ?? Infinity, windowMs ?? DEFAULT_WINDOW_MS));
}

/**
 * Whether the agent has said hello, and not been heard for long enough since to tell that it sends no statuses. Its interval
 * is then unknown, and its windows may be far rarer. Only one that has sent data and never a status is known to send none.
 */
export function awaitsStatus({ heardAtMs, dataAtMs, texts }: TurbineLink, helloAtMs: number | undefined): boolean {
  if (helloAtMs === undefined || (texts === undefined && dataAtMs !== null)) return false;
  return (heardAtMs ?? 0) - helloAtMs < STATUS_AFTER_HELLO_MS;
}

export interface LinkRules {
  silentAfterMs: number;
  /** When each turbine that has no agent on the embedded broker lost its last one. An external broker does not tell. */
  departures?: ReadonlyMap<string, number>;
}

export function linkState(
  { id, heardAtMs, report, windowMs }: Pick<TimedLink, "id" | "heardAtMs" | "report" | "windowMs">,
  nowMs: number,
  { silentAfterMs, departures }: LinkRules,
): "online" | "silent" | "none" {
  if (heardAtMs === null) return "none";
  const leftAtMs = departures?.get(id) ?? -Infinity;
  // One that is heard well after it left has come back another way, such as through a bridged broker.
  const isGone = heardAtMs < leftAtMs + LINK_GRACE_MS && nowMs - Math.max(heardAtMs, leftAtMs) > RECONNECT_GRACE_MS;
  if (report?.health?.texts?.isStopped || isGone) return "silent";
  const overdueMs = 2 * (report?.intervalMs ?? windowMs ?? 0) + LINK_GRACE_MS;
  return nowMs - heardAtMs <= Math.min(overdueMs, silenceLimitMs(report, windowMs, silentAfterMs))
    ? "online"
    : "silent";
}

/** An agent that has played its recordings to their end has nothing more to say. */
export function hasFinished({ report }: TurbineLink): boolean {
  return report !== undefined && report.sources.length > 0 && report.sources.every((state) => state === "finished");
}
