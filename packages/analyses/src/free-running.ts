// A stop or a set point says nothing of how a turbine performs in the weather that it happened to fall in.
import { isIdle } from "@gustline/indicators";
import { column, filtered, type HistoryTable } from "./history-table.ts";
import { runsWhere } from "./production/slots.ts";
import type { FarmTurbine } from "./study.ts";
import { curtailmentTest, ratedPowerKw, RUNNING_MPS } from "./training/power.ts";

/** Of the rated power. A reading so small does not end a stop. */
const METER_NOISE_SHARE = 0.02;

/**
 * Leaves out curtailed rows, and each spell without power in which there was wind, with the rows in which it began and
 * ended. A calm is weather, so it stays unless `calms` says otherwise.
 */
export function withoutStops(
  table: HistoryTable,
  turbine: FarmTurbine,
  calms: "kept" | "dropped" = "kept",
): HistoryTable {
  const power = column(table, "active_power");
  const wind = column(table, "wind_speed");
  const ratedKw = turbine.ratedKw ?? ratedPowerKw(table);
  const wasCurtailed = curtailmentTest(table, power, ratedKw);
  const isInStop = new Uint8Array(power.length);
  const isStill = (kw: number): boolean => kw <= 0 || isIdle(kw, ratedKw);
  for (const [first, end] of runsWhere(power.length, (row) => power[row] <= (METER_NOISE_SHARE * ratedKw || 0))) {
    const hasWind = wind.subarray(first, end).some((mps) => mps > RUNNING_MPS);
    if (power.subarray(first, end).some(isStill) && (hasWind || calms === "dropped"))
      isInStop.fill(1, Math.max(0, first - 1), end + 1);
  }
  return filtered(table, (row) => isInStop[row] === 0 && !wasCurtailed(row));
}
