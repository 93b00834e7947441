import { ALL_TIME, DEFAULT_PERIOD_MS, HOUR_MS } from "@gustline/signals";
import { type FleetStore, readStatistics } from "@gustline/store";

/** How far a turbine's data goes, and what its counter read there. */
export interface ProgressMark {
  untilMs: number;
  energyKwh: number;
}

/** Undefined for a turbine without data. */
export async function progressOf(store: FleetStore, turbine: string): Promise<ProgressMark | undefined> {
  const energy = (await store.signals(turbine))?.find(({ name }) => name === "energy");
  if (!energy?.latest) return undefined;
  // A status tells of samples that the agent has journalled, and will send.
  const untilMs = Math.max(energy.imported?.toMs ?? 0, energy.latest.timeMs + DEFAULT_PERIOD_MS);
  let energyKwh = energy.latest.value || 0;
  const range = { ...ALL_TIME, fromMs: untilMs - HOUR_MS };
  for await (const windows of readStatistics({ store, turbine, signals: [energy], range }))
    for (const { statistics } of windows) energyKwh = Math.max(energyKwh, statistics[0]?.max ?? 0);
  return { untilMs, energyKwh: Math.ceil(energyKwh) };
}
