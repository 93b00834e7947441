// Circular power maps, and the fleet's profiles (Dhont and others, 2021).
import { subsample } from "@gustline/learning";
import { meanOf, quantilesOf, rounded, significant } from "@gustline/signals";
import { withoutStops } from "../free-running.ts";
import {
  column,
  completeRows,
  joined,
  pick,
  rowsAt,
  rowsByMonth,
  type HistoryTable,
  withoutRepeats,
} from "../history-table.ts";
import { MAP_CLASS_EDGES } from "../methods.ts";
import { countBelow } from "../ranks.ts";
import {
  type Farm,
  type FleetResult,
  type GroupResult,
  LONE_TURBINE,
  type FarmTurbine,
  missingSignalsNote,
  pooledRows,
  type ResultNumber,
  resultNumber,
  type WithNotes,
} from "../study.ts";
import { BIN_DEFAULTS, type BinChoices, type CircularBins, circularBins, medianPowers } from "./circular-bins.ts";
import { filledMap, fitProfiles, type Profiles } from "./profiles.ts";

const MAX = { pooledRows: 1_000_000, rowsForBins: 100_000, months: 12 };
const MIN_ROWS = 150;
const OUTLYING_SHARE = 0.03;

interface Outlier {
  /** Counted from 1. */
  profile: number;
  side: "low" | "high";
  /** The middle of its sector. */
  directionDeg: number;
  weight: number;
}

export interface GroupMaps {
  bins: CircularBins | null;
  fleetKw: ResultNumber[];
  /** The share of the variance that each rank explains, up to the chosen one. */
  explained: number[];
  /** For each, its value in each ring, with 1 at its peak. */
  profiles: number[][];
}

export interface TurbineMaps {
  /** Each bin's median power over the fleet's. */
  map: ResultNumber[];
  /** Its bins' power over the fleet's, in all. Null for a lone turbine. */
  percentOfFleet: ResultNumber;
  /** By month, a digit for each bin: how many of `MAP_CLASS_EDGES` it reaches. "." is an empty bin. */
  months: Record<string, string>;
  outliers: Outlier[];
}

export type PowerMapsResult = FleetResult<GroupMaps, TurbineMaps>;

/** A farm's bins and median powers. */
export interface FarmMaps {
  bins: CircularBins;
  fleetKw: Float64Array;
  mapped: FarmTurbine[];
  /** A turbine's rows under load, without stops and curtailment. */
  read(turbine: FarmTurbine): Promise<HistoryTable>;
}

/** Undefined when no turbine has enough rows. Where none has a direction, there is one sector. */
export async function binFarm(farm: Farm, choices: BinChoices): Promise<FarmMaps | undefined> {
  const hasDirection = farm.members.some(({ signals }) => signals.includes("wind_direction"));
  const names = ["active_power", "wind_speed", ...(hasDirection ? ["wind_direction"] : [])];
  const read = async (turbine: FarmTurbine): Promise<HistoryTable> => {
    const table = withoutStops(withoutRepeats(await turbine.read(names)), turbine);
    return rowsAt(
      table,
      completeRows(table, names).filter((row) => column(table, "active_power")[row] > 0),
    );
  };
  const pool = new Map<FarmTurbine, HistoryTable>();
  for (const turbine of farm.members) {
    const table = await read(turbine);
    if (table.timesMs.length >= MIN_ROWS)
      pool.set(turbine, pooledRows(table, [...table.timesMs.keys()], farm, MAX.pooledRows));
  }
  if (pool.size === 0) return undefined;
  const samples = [...pool.values()].map((table) =>
    rowsAt(table, subsample([...table.timesMs.keys()], Math.ceil(MAX.rowsForBins / pool.size))),
  );
  const bins = circularBins(samples, hasDirection ? choices : { ...choices, sectors: 1 });
  return { bins, fleetKw: medianPowers(bins, joined([...pool.values()])), mapped: [...pool.keys()], read };
}

function monthlyMaps(table: HistoryTable, { bins, fleetKw }: FarmMaps): Record<string, string> {
  const months = rowsByMonth(table.timesMs.keys(), (row) => table.timesMs[row]).slice(-MAX.months);
  return Object.fromEntries(
    months.map(([month, rows]) => {
      const ratios = medianPowers(bins, rowsAt(table, rows)).map((kw, bin) => kw / fleetKw[bin]);
      return [
        month,
        Array.from(ratios, (ratio) => (Number.isNaN(ratio) ? "." : countBelow(MAP_CLASS_EDGES, ratio))).join(""),
      ];
    }),
  );
}

/** By turbine. A weight that many share, as 0 often is, is no outlier. */
function outliersOf({ weights, parts, rebuilt }: Profiles, { startDeg, sectorEdgesDeg }: CircularBins): Outlier[][] {
  const sectors = sectorEdgesDeg[0].length - 1;
  const found = rebuilt.map((): Outlier[] => []);
  for (const [k, own] of sectors > 1 ? weights.entries() : []) {
    const [low, high] = quantilesOf(own, OUTLYING_SHARE, 1 - OUTLYING_SHARE);
    const peak = Math.max(...parts[k]);
    const edges = sectorEdgesDeg[parts[k].indexOf(peak)];
    for (const [row, weight] of own.entries()) {
      if (weight >= low && weight <= high) continue;
      const directionDeg = rounded((startDeg + meanOf(edges.slice(row % sectors, (row % sectors) + 2))) % 360, 1);
      found[Math.floor(row / sectors)].push({
        profile: k + 1,
        side: weight < low ? "low" : "high",
        directionDeg,
        weight: significant(weight * peak, 3),
      });
    }
  }
  return found;
}

function unmapped(turbine: FarmTurbine, needsDirection: boolean): TurbineMaps & WithNotes {
  const absent = missingSignalsNote(
    turbine,
    ["active_power", "wind_speed", ...(needsDirection ? ["wind_direction"] : [])],
    "it has no map",
  );
  const notes = absent.length > 0 ? absent : [`Too few rows: a map needs ${MIN_ROWS} under load.`];
  return { map: [], percentOfFleet: null, months: {}, outliers: [], notes };
}

export async function studyPowerMaps(
  farm: Farm,
  given: Partial<BinChoices>,
): Promise<GroupResult<GroupMaps, TurbineMaps>> {
  const maps = await binFarm(farm, { ...BIN_DEFAULTS, ...given });
  if (!maps)
    return {
      group: { bins: null, fleetKw: [], explained: [], profiles: [], notes: [] },
      turbines: farm.selected.map((turbine) => [turbine.id, unmapped(turbine, false)]),
    };
  const { bins, fleetKw, mapped } = maps;
  const own: { powersKw: Float64Array; months: Record<string, string> }[] = [];
  for (const turbine of mapped) {
    const table = await maps.read(turbine);
    own.push({
      powersKw: medianPowers(bins, table),
      months: farm.selected.includes(turbine) ? monthlyMaps(table, maps) : {},
    });
  }
  const rings = bins.sectorEdgesDeg.length;
  const profiles = fitProfiles(
    own.map(({ powersKw }) => filledMap(powersKw, fleetKw, rings)),
    rings,
  );
  const outliers = outliersOf(profiles, bins);
  // Profiles say how turbines and sectors differ. Of one turbine with one sector they would be the random start.
  const { explained, parts } = mapped.length > 1 || fleetKw.length > rings ? profiles : { explained: [], parts: [] };

  const turbineOf = (turbine: FarmTurbine): TurbineMaps & WithNotes => {
    const i = mapped.indexOf(turbine);
    if (i < 0) return unmapped(turbine, fleetKw.length > rings);
    const { powersKw, months } = own[i];
    const filled = [...powersKw.keys()].filter((bin) => !Number.isNaN(powersKw[bin] + fleetKw[bin]));
    const percent = (100 * meanOf(pick(powersKw, filled))) / meanOf(pick(fleetKw, filled));
    return {
      map: Array.from(powersKw, (kw, bin) => resultNumber(kw / fleetKw[bin])),
      percentOfFleet: mapped.length > 1 ? resultNumber(percent, 4) : null,
      months,
      outliers: outliers[i],
      notes: missingSignalsNote(turbine, ["wind_direction"], "its map has rings but no sectors"),
    };
  };
  const group = {
    bins,
    fleetKw: Array.from(fleetKw, (kw) => resultNumber(kw, 4)),
    explained: explained.map((share) => rounded(share, 3)),
    profiles: parts.map((part) => Array.from(part, (value) => rounded(value / Math.max(...part) || 0, 3))),
    notes: [
      ...(mapped.length === 1 ? [`${LONE_TURBINE} Its months are set against its own whole history.`] : []),
      ...(parts.length === 0
        ? [
            "There are no profiles (typical shapes of the power curve): they need a second turbine, or sectors of wind_direction.",
          ]
        : []),
    ],
  };
  return { group, turbines: farm.selected.map((turbine) => [turbine.id, turbineOf(turbine)]) };
}
