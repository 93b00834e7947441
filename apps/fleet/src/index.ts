export { type RunningFleet, startFleet } from "./fleet.ts";
export { type FleetFlags, fleetSettings } from "./settings.ts";
export { mosquittoAccessList } from "./broker/topic-rights.ts";
