import type { Curtailment } from "@gustline/indicators";
import type { Scores } from "@gustline/protocol";
import type { ApiTrainingReport } from "@gustline/protocol/api";
import type { TimeRange } from "@gustline/signals";
import type { StoredCommand } from "./fleet-store.ts";

/** What an operator has said about a turbine. Those of one farm and type are a group. */
export interface Profile {
  farm?: string;
  type?: string;
  ratedKw?: number;
  curtailment?: Curtailment;
}

export interface StoredBundle {
  id: string;
  hash: string;
  size: number;
  untilMs: number;
  report: ApiTrainingReport;
}

export interface Assignment {
  bundle: StoredBundle;
  /** The aggregator replaces only the bundles that it chose itself. */
  isAutomatic: boolean;
  command: StoredCommand;
}

export interface LostEnergy {
  kwh: number;
  /** Of the ten-minute rows that were scored. */
  rowCount: number;
}

/** Bundles, who uses them, and their scores. */
export interface ModelStore {
  setProfile(turbine: string, profile: Profile): Promise<void>;

  /** Idempotent. `lesson` is a hash of all that went into its training, by which it can be found instead of trained again. */
  addBundle(bundle: Omit<StoredBundle, "size">, bytes: Uint8Array, lesson?: string): Promise<void>;
  bundle(query: { id: string } | { lesson: string }): Promise<StoredBundle | undefined>;
  /** All of them, unless a part is asked for. */
  bundleBytes(id: string, offset?: number, length?: number): Promise<Uint8Array | undefined>;
  /** Queues the command that tells the turbine's agent, now or when it has one. It supersedes any that is not yet done. */
  assign(turbine: string, bundle: StoredBundle, isAutomatic: boolean, nowMs: number): Promise<Assignment>;
  /** Newest first. */
  assignments(turbine: string): Promise<Assignment[]>;

  /** The blocks that overlap the range. Where two have a row, the later in the list holds. */
  scores(turbine: string, range: TimeRange): Promise<Scores[]>;
  /** From the day of the first scored row to the end of the last. */
  scoredRange(turbine: string): Promise<TimeRange | undefined>;
  /** Makes these records the scores that the aggregator has worked out for the turbine. An agent's own always come first. */
  replaceScores(turbine: string, records: readonly Uint8Array[]): Promise<void>;
  /** The score `lost_energy` over the rows that start in the range. A turbine with no such score there is left out. */
  lostEnergy(turbines: readonly string[], range: TimeRange): Promise<Map<string, LostEnergy>>;
}
