import type { StudyName } from "@gustline/analyses";
import type { TimeRange } from "@gustline/signals";
import type { StoredTurbine } from "@gustline/store";
import { analyseCorrelations } from "./correlations/correlations-work.ts";
import { analyseIndicators } from "./fleet-work.ts";
import { analyseHealth } from "./health/health-work.ts";
import { study } from "./studies.ts";
import type { Workshop } from "./workshop.ts";

export type Analysis = (workshop: Workshop, turbines: readonly StoredTurbine[], range: TimeRange) => Promise<object>;

/** These share out their work in their own ways. All others are in `STUDIES`. */
const OWN_WORK = { indicators: analyseIndicators, health: analyseHealth, correlations: analyseCorrelations };

export type Method = keyof typeof OWN_WORK | StudyName;

export function analysisNamed(name: Method, choices: object = {}): Analysis {
  return name in OWN_WORK ? OWN_WORK[name as keyof typeof OWN_WORK] : study(name as StudyName, choices);
}
