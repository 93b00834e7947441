import { HOUR_MS } from "@gustline/signals";
import type { FleetStore } from "@gustline/store";

/** How far a turbine's data goes, and what its counter read there. */
export interface ProgressMark {
  untilMs: number;
  energyKwh: number;
}

/** Undefined for a turbine without data. */
export async function progressOf(store: FleetStore, turbine: string): Promise<ProgressMark | undefined> {
  const extent = (await store.signals(turbine))?.find(({ name }) => name === "energy")?.extent;
  if (!extent) return undefined;
  // A window in which the agent was stopped may have no samples, or only its first.
  const range = { fromMs: extent.toMs - HOUR_MS, toMs: extent.toMs };
  const ends = [
    ...(await store.history.windows(turbine, "energy", range)),
    ...(await store.parts(turbine, "energy", range)).map(({ span, statistics }) => ({ endMs: span.toMs, statistics })),
  ].flatMap(({ endMs, statistics }) => (statistics ? { untilMs: endMs, energyKwh: statistics.max } : []));
  return ends.sort((a, b) => a.untilMs - b.untilMs).at(-1);
}
