import { cubeOf, expectedPowerKw, isCurtailed, isIdle, normalisedWind, type PowerModel } from "@gustline/indicators";
import { groupBy, meanOf, medianOf, quantilesOf, rounded, significant } from "@gustline/signals";
import { column, pick, rowsWhere, type HistoryTable, withoutRepeats } from "../history-table.ts";
import {
  heldOut,
  missingColumnsReason,
  producingRows,
  splitByTime,
  tooLittleHistoryReason,
  type Trained,
  type TrainingSet,
  usableSignals,
} from "./training-set.ts";

const BIN_MPS = 0.5;
/** Every turbine that runs gives real power in this wind. */
export const RUNNING_MPS = 5;
const LOW_QUANTILE = 0.05;
const MIN_ROWS = { all: 300, bin: 10, cube: 10 };

export function ratedPowerKw(table: HistoryTable): number {
  return significant(quantilesOf(pick(column(table, "active_power"), producingRows(table)), 0.995)[0], 4);
}

/** Tells whether a power limit may have curtailed a row. */
export function curtailmentTest(
  { limitKw }: HistoryTable,
  power: Float64Array,
  ratedKw: number,
): (row: number) => boolean {
  return (row) => isCurtailed(limitKw[row], ratedKw) && power[row] >= 0.8 * limitKw[row];
}

/** The median power, or another quantile, of each half metre a second, at that bin's mean wind. */
export function binnedCurve(
  winds: Float64Array,
  power: Float64Array,
  rows: readonly number[],
  share = 0.5,
): [number, number][] {
  return [...groupBy(rows, (row) => Math.round(winds[row] / BIN_MPS)).values()]
    .filter((bin) => bin.length >= MIN_ROWS.bin)
    .map((bin): [number, number] => [
      rounded(meanOf(pick(winds, bin)), 2),
      significant(quantilesOf(pick(power, bin), share)[0], 4),
    ])
    .sort(([a], [b]) => a - b);
}

function cubeMedians(table: HistoryTable, rows: readonly number[]): Record<string, number> {
  const wind = column(table, "wind_speed");
  const temperature = column(table, "ambient_temperature");
  const direction = column(table, "wind_direction");
  const power = column(table, "active_power");
  const cubes = [...groupBy(rows, (row) => cubeOf(wind[row], temperature[row], direction[row]))];
  const medians = cubes.map(
    ([cube, inside]) =>
      [cube, inside.length < MIN_ROWS.cube ? 0 : significant(medianOf(pick(power, inside)), 3)] as const,
  );
  return Object.fromEntries(medians.filter(([, median]) => median > 0));
}

export function trainPower(trainingSet: TrainingSet): Trained<PowerModel> | string {
  const table = withoutRepeats(trainingSet.table);
  const wind = column(table, "wind_speed");
  const power = column(table, "active_power");
  const temperature = column(table, "ambient_temperature");
  const ratedKw = ratedPowerKw(table);
  const wasCurtailed = curtailmentTest(table, power, ratedKw);
  const free = rowsWhere(table, (row) => !Number.isNaN(wind[row] + power[row]) && !wasCurtailed(row));
  // A stopped turbine's meter may read a little above 0, and a long stop would then become the curve.
  const running = free.filter((row) => power[row] > 0 && !(wind[row] > RUNNING_MPS && isIdle(power[row], ratedKw)));
  const skipReason =
    missingColumnsReason(trainingSet, ["wind_speed", "active_power"]) ??
    tooLittleHistoryReason(running.length, MIN_ROWS.all, "with wind and power");
  if (skipReason) return skipReason;

  const usesTemperature = usableSignals(table, ["ambient_temperature"], running).length > 0;
  const winds = usesTemperature ? wind.map((mps, row) => normalisedWind(mps, temperature[row])) : wind;
  const curveOf = (rows: readonly number[]): PowerModel["curve"] => {
    const points = binnedCurve(winds, power, rows);
    // Below the lightest wind in which it is known to run, nothing is expected.
    return points.length > 0 ? [[rounded(points[0][0] - BIN_MPS, 2), 0], ...points] : [];
  };
  const { earlier, later } = splitByTime(table, running);
  const trial = curveOf(earlier);
  const curve = curveOf(running);
  if (trial.length < 4) return "The wind has hardly varied, so there is no curve to learn. Check wind_speed.";
  const errors = later.map((row) =>
    Math.abs(power[row] - expectedPowerKw({ curve: trial, usesTemperature }, wind[row], temperature[row])),
  );
  const cubes = cubeMedians(table, free);
  const missing = missingColumnsReason(trainingSet, ["ambient_temperature", "wind_direction"]);
  const note = missing ? `No hypercubes. ${missing}` : `${Object.keys(cubes).length} hypercubes.`;
  return {
    part: { ratedKw, curve, lowCurve: binnedCurve(winds, power, running, LOW_QUANTILE), usesTemperature, cubes },
    fits: [
      {
        model: "power curve",
        rows: running.length,
        heldOut: heldOut("mean absolute error", meanOf(errors), "kW"),
        note,
      },
    ],
  };
}
