export { DEFAULT_SEED, type Farm, turbineIds } from "./farm-layout.ts";
export { FarmSimulation } from "./farm-simulation.ts";
export { type HistoryWindow, tenMinuteHistory } from "./history.ts";
export { sampleRows, statisticsRows } from "./csv-rows.ts";
export { DESIGN } from "./turbine/design.ts";
export { type Fault, FAULT_KINDS } from "./turbine/faults.ts";
export { SIMULATED_SIGNALS, SLOT } from "./turbine/sensors.ts";
export { TurbineState } from "./turbine/supervisor.ts";
