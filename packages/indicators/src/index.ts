export * from "./components.ts";
export { customName, customSkipReason, inputIn, inputSignal, standaloneModel } from "./custom/custom.ts";
export { addFirstSensors, withFirstSensors } from "./first-sensors.ts";
export { ANOMALOUS_STDS, reconstructionError } from "./generator/generator.ts";
export * from "./indicator.ts";
export * from "./manifest.ts";
export { hasSignal, missingSignalsReason } from "./indicator.ts";
export { powerLimitKw, isCurtailed } from "./performance/power-curve.ts";
export { idleLimitKw, isIdle, POWER_CLASSES, type PowerClass } from "./performance/power-class.ts";
export * from "./performance/power-curve.ts";
export { PERSISTENCE } from "./persistence.ts";
export { nearestCentre, project, REGIME_CLASSES } from "./regimes/regimes.ts";
export { powerSpectrum } from "./rotor/peaks.ts";
export * from "./row-columns.ts";
export * from "./scorer.ts";
export { canFreeze } from "./sensors/frozen.ts";
export { sensorFilter } from "./sensors/sensors.ts";
export { DRIVERS, Features, FEATURES_PER_DRIVER, loadPlaces, placesOf, weatherPlace } from "./temperatures/features.ts";
export {
  isWithinTraining,
  lowerMedian,
  residualScore,
  siblingScore,
  weatherAllowanceC,
} from "./temperatures/residuals.ts";
export { MIN_ROWS_A_DAY } from "./temperatures/daily-residuals.ts";
export * from "./alert-text.ts";
export { responseIn, staticYaw, VANE_SCORES, VANE_SIGNALS } from "./static-yaw/static-yaw.ts";
export { MIN_VANE_WIND_MPS, type VaneResponse, vaneResponse } from "./static-yaw/vane-response.ts";
