// For each indicator, which scores show that it judged ten minutes, and what keeps it from doing so although it has its signals.
import { INDICATORS, notScoredScore, VANE_SCORES } from "@gustline/indicators";

/** What is known of ten minutes that have data. */
export interface PeriodFacts {
  /** NaN where it has none. */
  score(name: string): number;
  powerKw: number;
  /** The inputs of the temperature model that was in force. */
  temperatureInputs: "missing" | "settling" | "untrained" | "usable";
}

export interface ScoringRule {
  /** Matches the names of its scores. Absent for one that leaves none. */
  scores?: RegExp;
  /** A value that says that it gave no judgement. */
  notJudged?: number;
  /** Set if one score, at the end of an hour, stands for that hour. */
  isHourly?: true;
  /** Set if it can only work with trained models. */
  needsModels?: true;
  whyNot(period: PeriodFacts): string;
}

export const NO_SAMPLES = "It had no samples to score, as where only ten-minute statistics were imported.";
const AT_REST = "The turbine was not producing.";
const NO_READING = "A reading that it needs was missing, or was left out as faulty.";

/** Any of these shows that samples were scored. */
export const SAMPLE_SCORES = /^(power_ramp|turbulence_intensity|(yaw|pitch)_travel|yaw_hunting|overspeed)$|_cycles$/;

const underLoad =
  (reason: string): ScoringRule["whyNot"] =>
  ({ powerKw }) =>
    powerKw <= 0 ? AT_REST : reason;

/** These indicators say in a score of their own why they could not use the samples. */
function statedReason(name: string, otherwise: ScoringRule["whyNot"]): ScoringRule["whyNot"] {
  const reasons = INDICATORS.find((indicator) => indicator.name === name)?.unusableRows?.reasons ?? [];
  return (period) => reasons[period.score(notScoredScore(name))] ?? otherwise(period);
}

const TEMPERATURE_REASONS = {
  missing: NO_READING,
  settling: "The model needs three hours of data after a gap.",
  untrained: "The load or the weather was outside the range that the model was trained on.",
  usable: NO_READING,
};

const UNUSABLE_SPECTRUM = underLoad("The samples gave no usable spectrum, or the rotor did not turn for long enough.");

export const SCORING_RULES: Record<string, ScoringRule> = {
  sensors: { whyNot: () => NO_READING },
  full_rate: {
    scores: /^(power_ramp|turbulence_intensity|(yaw|pitch)_travel)$|_cycles$/,
    whyNot: () => NO_SAMPLES,
  },
  yaw_hunting: {
    scores: /^yaw_hunting$/,
    whyNot: () => "Too many samples were missing, or the direction was too noisy.",
  },
  pitch_drive: {
    scores: /^pitch_error(_\d)?$/,
    whyNot: underLoad("The set point moved too little under load to test the drive."),
  },
  overspeed: { scores: /^overspeed$/, whyNot: statedReason("overspeed", () => NO_READING) },
  slow_starts: { scores: /^start_duration$/, whyNot: () => "There was no start in good wind to time." },
  static_yaw: {
    scores: new RegExp(`^${VANE_SCORES.vv}$`),
    isHourly: true,
    whyNot: underLoad("The hour had too little steady running below rated power."),
  },
  rotor_imbalance: { scores: /_1p$/, whyNot: statedReason("rotor_imbalance", UNUSABLE_SPECTRUM) },
  tower_frequency: { scores: /^tower_frequency$/, whyNot: statedReason("tower_frequency", UNUSABLE_SPECTRUM) },
  drive_train_frequency: {
    scores: /^drive_train_frequency$/,
    whyNot: statedReason("drive_train_frequency", UNUSABLE_SPECTRUM),
  },
  regimes: { scores: /^regime_class$/, notJudged: 0, needsModels: true, whyNot: () => NO_READING },
  performance: {
    scores: /^power_class$/,
    notJudged: 0,
    needsModels: true,
    whyNot: (period) =>
      period.score("power_class") === 0 ? "There was too little or too much wind to judge the power." : NO_READING,
  },
  temperatures: {
    // The comparisons with other sensors go on in any weather, but cover only some parts.
    scores: /(?<!_sibling|_neighbour)_residual$/,
    needsModels: true,
    whyNot: ({ powerKw, temperatureInputs }) => (powerKw <= 0 ? AT_REST : TEMPERATURE_REASONS[temperatureInputs]),
  },
  generator: { scores: /^generator_anomaly$/, needsModels: true, whyNot: underLoad(NO_READING) },
  own_models: { scores: /^model_/, needsModels: true, whyNot: () => NO_READING },
};
