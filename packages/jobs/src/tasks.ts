// All that runs in worker threads. What a task takes and gives is copied between threads, so it is plain data.
import type { ClusterFindings } from "@gustline/analyses";
import type { TimeRange } from "@gustline/signals";
import type { FleetStore } from "@gustline/store";
import { findCorrelations } from "./correlations/correlations-task.ts";
import { addFaults, assessHealth, growForests, judgeHealth, prepareHealth } from "./health/health-tasks.ts";
import type { Fingerprints } from "./health/weekly.ts";
import { openTurbine, openTurbines } from "./history.ts";
import { findIndicators, keepUp } from "./indicators-task.ts";
import { givePrototype } from "./prototypes.ts";
import { studyGroup, type StudyOrder } from "./studies.ts";
import { trainBundle, type TrainingRequest } from "./training.ts";

export const TASKS = {
  train: async (store: FleetStore, ids: string[], request: TrainingRequest) =>
    trainBundle(await openTurbines(store, ids), request),
  indicators: async (store: FleetStore, id: string, range: TimeRange) =>
    findIndicators(await openTurbine(store, id), range),
  keepUp: async (store: FleetStore, id: string, scoredFromMs: number) =>
    keepUp(await openTurbine(store, id), scoredFromMs),
  prepareHealth: async (store: FleetStore, id: string, weeksMs: number[], toMs: number) =>
    prepareHealth(await openTurbine(store, id), weeksMs, toMs),
  growForests: async (store: FleetStore, group: string, ids: string[], prints: Fingerprints[], weeksMs: number[]) =>
    growForests(group, await openTurbines(store, ids), prints, weeksMs),
  judgeHealth: async (store: FleetStore, ids: string[], prints: Fingerprints[], toMs: number) =>
    judgeHealth(await openTurbines(store, ids), prints, toMs),
  assessHealth,
  addFaults: async (store: FleetStore, group: string, ids: string[], range: TimeRange, sizesC: number[]) =>
    addFaults(group, await openTurbines(store, ids), range, sizesC),
  study: async (store: FleetStore, ids: string[], order: StudyOrder) =>
    studyGroup(await openTurbines(store, ids), order),
  givePrototype: async (store: FleetStore, id: string, clusters: ClusterFindings) =>
    (await givePrototype(await openTurbine(store, id), clusters)).bundle.id,
  correlations: findCorrelations,
};

export type TaskName = keyof typeof TASKS;
export type TaskInputs<Name extends TaskName> =
  Parameters<(typeof TASKS)[Name]> extends [FleetStore, ...infer Rest] ? Rest : never;
export type TaskResult<Name extends TaskName> = Awaited<ReturnType<(typeof TASKS)[Name]>>;
