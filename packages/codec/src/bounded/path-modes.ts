import type { PathMode } from "./path-model.ts";

export const MODE_FIELDS = [
  "firstJump",
  "jumpStep",
  "toLevel",
  "toTrend",
  "toSwing",
  "trendKept",
  "swingKept",
  "leastOdds",
  "slowStart",
  "slowRate",
  "slowWeight",
  "fastRate",
  "fastWeight",
  "largerLevels",
  "sameWayNext",
  "sameWayLater",
] as const satisfies readonly (keyof PathMode)[];

export function modeOf(row: readonly number[]): PathMode {
  return Object.fromEntries(MODE_FIELDS.map((field, i) => [field, row[i]])) as Record<keyof PathMode, number>;
}

// The codec's learned constants, in the order of MODE_FIELDS. They are part of the format.
// tools/codec/learn-path-modes.ts learned them from the data that docs/design/benchmarks.md lists.
const LEARNED_ROWS = [
  [1.19, 1.7, 0.12, 0.024, 0.47, 0.25, 0.17, 0.00051, 0.086, 0.009, 0.65, 0.96, 0.47, -13, 92, 36],
  [1.59, 1.32, 0.12, 0.0022, 0.81, 0.34, 0.69, 0.0012, 0.14, 0.01, 0.9, 0.28, 0.22, -7, 9, 45],
  [1.53, 1.97, 0.18, 0.0028, 0.72, 0.16, 0.83, 0.018, 0.2, 0.027, 0.99, 0.42, 0.23, -10, 76, 42],
  [1.13, 1.78, 0.28, 0.0062, 0.41, 0.41, 0.77, 0.012, 0.058, 0.013, 0.66, 0.89, 0.47, -13, 95, 37],
  [2, 2, 0.29, 0.033, 0.64, 0.38, 0.97, 0.016, 0.82, 0.051, 1, 0.088, 0.33, -3, 52, 40],
  [0.88, 1.77, 0.25, 0.0073, 0.24, 0.88, 0.41, 0.0086, 0.0027, 0.0049, 0.38, 1, 1.1, -13, 86, 27],
  [1.49, 1.95, 1.3, 0.0046, -0.48, 0.78, 0.48, 0.0053, 0.053, 0.03, 1.1, 0.96, 0.0059, -12, 97, 58],
  [0.8, 1.6, 0.76, 0.53, 0.15, 1, 0.58, 0.014, 0.17, 0.33, 1, 0.27, 0.13, 4, 86, 29],
];

// Not learned: a value that holds between steps, and white noise about a mean.
export const PLAIN_ROWS = [
  [1, 2, 1, 0, 0, 0, 0, 0.003, 0.02, 0.02, 0.3, 0.7, 0.8, 0, 85, 50],
  [1.9, 2, 0.04, 0, 0, 0, 0, 0.01, 0.5, 0.03, 1.6, 0.5, 0, -6, 50, 50],
];

export const PATH_MODES: readonly PathMode[] = [...LEARNED_ROWS, ...PLAIN_ROWS].map(modeOf);
