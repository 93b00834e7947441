// Names and thresholds, apart from the rest so that a page can show them without loading any analysis.
export {
  CATEGORIES,
  type Category,
  CATEGORY_TITLES,
  categoryNamed,
  STOP_CATEGORIES,
  type Subcategory,
  SUBCATEGORY_TITLES,
} from "./availability/categories.ts";
export { clearOffsetDeg } from "./static-yaw/clear-offset.ts";

/** The score at which each raises an alarm. */
export const HEALTH_METHODS = {
  verdict: { title: "Gustline's own score", threshold: 1 },
  firstEnsemble: { title: "First ensemble", threshold: 0.95 },
  secondEnsemble: { title: "Second ensemble", threshold: 0.85 },
  generatorFusion: { title: "Autoencoder with alarms", threshold: 1 },
  ridgeFusion: { title: "Ridge with alarms", threshold: 1 },
};
export type HealthMethod = keyof typeof HEALTH_METHODS;

export const COMBINATIONS = {
  vote: { title: "Vote", threshold: 0.5 },
  weightedMean: { title: "Weighted mean", threshold: 1 },
  logistic: { title: "Logistic", threshold: 0.5 },
};
export type Combination = keyof typeof COMBINATIONS;

export const BACKTEST_METHODS = { ...HEALTH_METHODS, ...COMBINATIONS };
export type BacktestMethod = keyof typeof BACKTEST_METHODS;

/** Between the colours of a power map, as shares of the fleet's power. */
export const MAP_CLASS_EDGES = [0.8, 0.9, 0.97, 1.03, 1.1, 1.2];

/** With anchored edges all rings of a power map share their sectors. With equal density each has its own. */
export const BINNINGS = ["anchored", "equal-density"] as const;

/** What it takes to tell that a turbine has drifted from its partners. */
export const DRIFT_NEEDS = { partners: 2, windows: 8 };

/** In ageing's sentence on a turbine with under a year of history. Stored results have no other sign of that. */
export const SEASON_DOUBT = "ageing cannot be told from the season";

export const FORECAST_METHODS = ["model", "map", "profiles"] as const;
export type ForecastMethod = (typeof FORECAST_METHODS)[number];
