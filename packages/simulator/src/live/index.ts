export { type ServedFarm, serveFarm } from "./serve-farm.ts";
export type { SourceConfig } from "./source-config.ts";
