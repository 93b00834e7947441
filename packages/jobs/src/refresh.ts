// The analyses that the aggregator keeps up to date by itself.
import { ALL_TIME, DAY_MS, formatTime, type TimeRange } from "@gustline/signals";
import type { FleetStore, StoredTurbine } from "@gustline/store";
import { analyseCorrelations } from "./correlations/correlations-work.ts";
import { chosenTurbines } from "./groups.ts";
import { findHealth } from "./health/health-work.ts";
import { study } from "./studies.ts";
import type { Workshop } from "./workshop.ts";

const JOB = "analysis";

type Analysis = (workshop: Workshop, turbines: readonly StoredTurbine[], range: TimeRange) => Promise<object>;

async function healthWithAlerts(...[workshop, turbines, range]: Parameters<Analysis>): Promise<object> {
  const { result, episodes } = await findHealth(workshop, turbines, range);
  for (const [id, own] of episodes) await workshop.store.alerts.replace(id, "health", own);
  return result;
}

/** A new analysis is a line here. Each is run again when this many days of new data have come. */
export const REFRESHED = {
  // Its published methods work on whole weeks. Its verdict costs little, and should not keep an alert waiting for Monday.
  health: { everyMs: DAY_MS, analyse: healthWithAlerts },
  correlations: { everyMs: 7 * DAY_MS, analyse: analyseCorrelations },
  production: { everyMs: DAY_MS, analyse: study("production") },
  hypercubes: { everyMs: 7 * DAY_MS, analyse: study("hypercubes") },
  clusters: { everyMs: 7 * DAY_MS, analyse: study("clusters") },
  modes: { everyMs: 7 * DAY_MS, analyse: study("modes") },
  "power-maps": { everyMs: 7 * DAY_MS, analyse: study("power-maps") },
  ageing: { everyMs: 7 * DAY_MS, analyse: study("ageing") },
} satisfies Record<string, { everyMs: number; analyse: Analysis }>;
export type AnalysisName = keyof typeof REFRESHED;

export interface StoredAnalysis {
  computedAt: string;
  result: object;
}

export async function refresh(workshop: Workshop, name: AnalysisName): Promise<void> {
  const { store } = workshop;
  const result = await REFRESHED[name].analyse(workshop, await chosenTurbines(store), ALL_TIME);
  await store.results.save(
    JOB,
    name,
    new Map([[0, { computedAt: formatTime(Date.now()), result } satisfies StoredAnalysis]]),
  );
}

export async function storedAnalysis(store: FleetStore, name: AnalysisName): Promise<StoredAnalysis | undefined> {
  return (await store.results.parts(JOB, name)).get(0) as StoredAnalysis | undefined;
}
