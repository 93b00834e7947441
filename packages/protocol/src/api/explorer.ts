// What the explorer asks and is answered. The answers follow the dashboard, so they have no published schema.
import type { SignalKind } from "@gustline/signals";

export type ExplorerView = "overlay" | "scatter" | "spectrum";

export interface ExploredSignal {
  name: string;
  unit: string;
  kind: SignalKind;
}

interface Explored {
  signal: ExploredSignal;
  /** Whole sentences, on what was left out and why. */
  notes: string[];
}

/** What each point was made of. */
interface PointSource {
  /** The length of the means. Null for samples. */
  rowMs: number | null;
  /** For each signal, the widest that a sample had. */
  tolerances: number[];
}

export interface ApiOverlay extends Explored, PointSource {
  view: "overlay";
  /** Of the first step. Each list of values has one for each step, and null for a gap. */
  startMs: number;
  stepMs: number;
  /** `share` is that of the range's rows or samples which the turbine has. */
  turbines: { id: string; values: (number | null)[]; share: number }[];
  /** `counts` are the turbines that have a value in each step. */
  median: { values: (number | null)[]; counts: number[]; farmSize: number } | null;
}

export interface ScatterPoints {
  id: string;
  /** Those that have both signals, and those of them that pass the filters. */
  paired: number;
  passed: number;
  timesMs: number[];
  x: number[];
  y: number[];
}

export interface DrawnCurve {
  turbines: string[];
  file: string;
  densityKgM3: number;
  points: [windMps: number, powerKw: number][];
  /** The mean in the range at the first of the turbines, and a sentence on how that is known. */
  air: { densityKgM3: number; text: string } | null;
}

export interface ApiScatter extends Explored, PointSource {
  view: "scatter";
  against: ExploredSignal;
  turbines: ScatterPoints[];
  curves: DrawnCurve[];
}

export interface ApiSpectrum extends Explored {
  view: "spectrum";
  turbine: string;
  periodMs: number;
  segmentLength: number;
  segments: number;
  /** Of the range, the share that lies in a segment. */
  usedShare: number;
  stepHz: number;
  /** At each multiple of `stepHz`, from the first. In the signal's unit squared, per Hz. */
  densities: number[];
  /** Null when every sample is exact. `density` is what a sine as large as the tolerance would reach. */
  loss: { tolerance: number; density: number; exactShare: number } | null;
  /** While it turned: the median, and the 5th and 95th percentiles. */
  rotor: { rpm: number; lowRpm: number; highRpm: number; turningShare: number } | null;
}

/** A sound question that the data cannot answer. */
export interface ApiUnexplored {
  view: "none";
  reason: string;
  /** The longest range that would be answered, where that is the reason. */
  maxRangeMs?: number;
}

export type ApiExploration = ApiOverlay | ApiScatter | ApiSpectrum | ApiUnexplored;
