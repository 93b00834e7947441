// The analyses that the aggregator keeps up to date by itself.
import { STUDIES, type StudyName } from "@gustline/analyses";
import { ALL_TIME, DAY_MS, formatTime, WEEK_MS } from "@gustline/signals";
import type { FleetStore } from "@gustline/store";
import { type Analysis, analysisNamed } from "./analyses.ts";
import { chosenTurbines } from "./groups.ts";
import { findHealth } from "./health/health-work.ts";
import type { Workshop } from "./workshop.ts";

const JOB = "analysis";

async function healthWithAlerts(...[workshop, turbines, range]: Parameters<Analysis>): Promise<object> {
  const { result, episodes } = await findHealth(workshop, turbines, range);
  for (const [id, own] of episodes) await workshop.store.alerts.replace(id, "health", own);
  return result;
}

export type AnalysisName = "health" | "correlations" | StudyName;

const NAMES = ["health", "correlations", ...Object.keys(STUDIES)] as AnalysisName[];
/** Health's published methods work on whole weeks, but its verdict costs little, and should not keep an alert waiting for Monday. */
const DAILY: readonly AnalysisName[] = ["health", "production"];

/** Each is run again when so much new data has come. */
export const REFRESHED = Object.fromEntries(
  NAMES.map((name) => [name, { everyMs: DAILY.includes(name) ? DAY_MS : WEEK_MS }]),
) as Record<AnalysisName, { everyMs: number }>;

export interface StoredAnalysis {
  computedAt: string;
  result: object;
}

export async function refresh(workshop: Workshop, name: AnalysisName): Promise<void> {
  const { store } = workshop;
  const analyse = name === "health" ? healthWithAlerts : analysisNamed(name);
  const result = await analyse(workshop, await chosenTurbines(store), ALL_TIME);
  await store.results.save(
    JOB,
    name,
    new Map([[0, { computedAt: formatTime(Date.now()), result } satisfies StoredAnalysis]]),
  );
}

export async function storedAnalysis(store: FleetStore, name: AnalysisName): Promise<StoredAnalysis | undefined> {
  return (await store.results.parts(JOB, name)).get(0) as StoredAnalysis | undefined;
}
