import { studyAgeing } from "./ageing/ageing.ts";
import { availabilityOf, studyAvailability } from "./availability/availability.ts";
import { turbineLedger } from "./availability/turbine-ledger.ts";
import { studyCalibration } from "./calibration/calibration.ts";
import { onCorrected, type Study, withAnemometerWarning } from "./calibration/corrections.ts";
import { studyClusters } from "./hypercubes/clusters.ts";
import { studyHypercubes } from "./hypercubes/hypercubes.ts";
import { keepingTables } from "./kept-tables.ts";
import { studyModes } from "./modes/modes.ts";
import { studyPowerCurve } from "./power-curve/power-curve.ts";
import { studyPowerMaps } from "./power-maps/power-maps.ts";
import { productionOf, studyProduction } from "./production/production.ts";
import { type Farm, type FleetResult, type GroupResult, mapTurbines, type WithNotes } from "./study.ts";

function onLedgerReadings<Choices extends unknown[], PerGroup, PerTurbine>(
  study: Study<Choices, PerGroup, PerTurbine>,
): Study<Choices, PerGroup, PerTurbine> {
  return onCorrected((farm, ...choices: Choices) => study(keepingTables(farm), ...choices), ["wind_speed"]);
}

/**
 * A new analysis is a line here. The aggregator then refreshes and serves it, and the compiler asks for its view and help.
 * They run in this order, so those that answer one of the dashboard's questions come first.
 */
export const STUDIES = {
  production: onLedgerReadings(studyProduction),
  availability: onLedgerReadings(studyAvailability),
  "power-curve": withAnemometerWarning(studyPowerCurve),
  ageing: onCorrected(studyAgeing),
  calibration: studyCalibration,
  hypercubes: onCorrected(studyHypercubes),
  clusters: onCorrected(studyClusters),
  modes: studyModes,
  "power-maps": onCorrected(studyPowerMaps),
} satisfies Record<string, (farm: Farm, choices: object) => Promise<GroupResult<object, object>>>;

export type LedgerStudyName = "production" | "availability";

/** What the two studies give without choices, for little more than the cost of one: both are sums of one ledger. */
export async function ledgerStudies(farm: Farm): Promise<Record<LedgerStudyName, GroupResult<object, object>>> {
  const studyBoth = async (corrected: Farm): Promise<GroupResult<object, Record<LedgerStudyName, WithNotes>>> => ({
    group: { notes: [] },
    turbines: await mapTurbines(corrected.selected, async (turbine) => {
      const ledger = await turbineLedger(corrected, turbine);
      return {
        production: await productionOf(turbine, ledger),
        availability: availabilityOf(turbine, ledger),
        notes: [],
      };
    }),
  });
  const { group, turbines } = await onLedgerReadings(studyBoth)(farm);
  const resultOf = (name: LedgerStudyName): GroupResult<object, object> => ({
    group,
    turbines: turbines.map(([id, both]) => [id, { ...both[name], notes: [...both[name].notes, ...both.notes] }]),
  });
  return { production: resultOf("production"), availability: resultOf("availability") };
}

export type StudyName = keyof typeof STUDIES;
export type StudyChoices<Name extends StudyName> =
  Parameters<(typeof STUDIES)[Name]> extends [Farm, infer Choices] ? Choices : object;
export type StudyResult<Name extends StudyName> =
  Awaited<ReturnType<(typeof STUDIES)[Name]>> extends GroupResult<infer PerGroup, infer PerTurbine>
    ? FleetResult<PerGroup, PerTurbine>
    : never;
