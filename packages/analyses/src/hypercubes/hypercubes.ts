import { groupBy, significant, sumOf } from "@gustline/signals";
import { withoutStops } from "../free-running.ts";
import { completeRows, type HistoryTable, withoutRepeats } from "../history-table.ts";
import {
  type Farm,
  type FleetResult,
  type GroupResult,
  LONE_TURBINE,
  mapTurbines,
  type FarmTurbine,
  missingSignalsNote,
  pooledRows,
} from "../study.ts";
import {
  CUBE_DEFAULTS,
  type CubeChoices,
  cubesOf,
  type Factor,
  factorsOf,
  middlesOf,
  signalsOf,
  usualPowers,
} from "./cubes.ts";

const MAX_POOLED_ROWS = 3_000_000;

export interface HypercubeChoices extends CubeChoices {
  /** A row underperforms when it is more than this share below its cube's usual power. */
  threshold: number;
}

interface Counts {
  /** Those that are kept, and that the turbine has been in. */
  cubes: number;
  /** Its rows in those. */
  rowsJudged: number;
  underperforming: number;
  /** Where it underperformed, by the middles of its first and last factor. */
  map: { first: number; last: number; rows: number; underperforming: number }[];
}

/** The paper's counts, in which most of what underperforms is a stop. */
export interface Benchmark extends Counts {
  /** The same without the rows in which it stood still or was curtailed. Results of earlier versions lack it. */
  running?: Counts;
}

export interface TurbineCubes extends Benchmark {
  rows: number;
  factors: Factor[];
  /** The same against the cubes of its whole group. */
  fleet: Benchmark | null;
}

type GroupCubes = Omit<HypercubeChoices, "factors">;
export type HypercubesResult = FleetResult<GroupCubes, TurbineCubes>;

function countsOf(
  cubes: ReadonlyMap<string, Float64Array>,
  usualKw: ReadonlyMap<string, number>,
  threshold: number,
): Counts {
  // 1 − 0.8 is not quite 0.2, and a row can lie exactly on the line.
  const keptShare = significant(1 - threshold, 12);
  const compared = [...cubes].flatMap(([cube, powers]) => {
    const usual = usualKw.get(cube);
    const middles = middlesOf(cube);
    if (usual === undefined) return [];
    const underperforming = usual > 0 ? powers.filter((kw) => kw < keptShare * usual).length : 0;
    return { first: middles[0], last: middles[middles.length - 1], rows: powers.length, underperforming };
  });
  const total = (some: typeof compared, key: "rows" | "underperforming"): number =>
    sumOf(some.map((cube) => cube[key]));
  const map = [...groupBy(compared, ({ first, last }) => `${first} ${last}`).values()]
    .map((same) => ({ ...same[0], rows: total(same, "rows"), underperforming: total(same, "underperforming") }))
    .filter(({ underperforming }) => underperforming > 0);
  return {
    cubes: compared.length,
    rowsJudged: total(compared, "rows"),
    underperforming: total(compared, "underperforming"),
    map,
  };
}

/** Turbines that lack a factor are pooled only with those that lack it too. */
async function fleetPowers(
  farm: Farm,
  choices: CubeChoices,
  read: (turbine: FarmTurbine) => Promise<HistoryTable>,
): Promise<Map<FarmTurbine, Map<string, number>>> {
  const found = new Map<FarmTurbine, Map<string, number>>();
  const able = farm.members.filter(({ signals }) => signals.includes("active_power"));
  for (const alike of groupBy(
    able,
    (turbine) => signalsOf(factorsOf(turbine, choices.factors)).join() || undefined,
  ).values()) {
    const factors = factorsOf(alike[0], choices.factors);
    const pool = new Map<string, number[]>();
    const present = [] as FarmTurbine[];
    for (const turbine of alike.length > 1 ? alike : []) {
      const table = await read(turbine);
      const rows = completeRows(table, ["active_power", ...signalsOf(factors)]);
      if (rows.length > 0) present.push(turbine);
      for (const [cube, powers] of cubesOf(pooledRows(table, rows, farm, MAX_POOLED_ROWS), factors)) {
        const all = pool.get(cube) ?? [];
        for (const kw of powers) all.push(kw);
        pool.set(cube, all);
      }
    }
    const usualKw = usualPowers(pool, choices);
    for (const turbine of present.length > 1 ? present : []) found.set(turbine, usualKw);
  }
  return found;
}

export async function studyHypercubes(
  farm: Farm,
  given: Partial<HypercubeChoices>,
): Promise<GroupResult<GroupCubes, TurbineCubes>> {
  const choices = { ...CUBE_DEFAULTS, threshold: 0.8, ...given };
  const { factors: wanted, statistic, leastRows, threshold } = choices;
  const read = async (turbine: FarmTurbine): Promise<HistoryTable> =>
    withoutRepeats(await turbine.read(["active_power", ...signalsOf(wanted)], "plausible"));
  const fleetKw = await fleetPowers(farm, choices, read);
  const turbines = await mapTurbines(farm.selected, async (turbine) => {
    const factors = factorsOf(turbine, wanted);
    const usualKw = fleetKw.get(turbine);
    const table = await read(turbine);
    const [cubes, runningCubes] = [table, withoutStops(table, turbine, "dropped")].map((some) =>
      factors.length > 0 ? cubesOf(some, factors) : new Map<string, Float64Array>(),
    );
    const benchmark = (baselineKw: ReadonlyMap<string, number>): Benchmark => ({
      ...countsOf(cubes, baselineKw, threshold),
      running: countsOf(runningCubes, baselineKw, threshold),
    });
    const own = benchmark(usualPowers(cubes, choices));
    const rows = sumOf([...cubes.values()].map(({ length }) => length));
    const notes = [
      ...missingSignalsNote(turbine, ["active_power"], "it is not judged"),
      ...missingSignalsNote(
        turbine,
        signalsOf(wanted),
        factors.length > 0 ? `its weather is told only by ${signalsOf(factors).join(" and ")}` : "it is not judged",
      ),
      ...(own.cubes === 0
        ? [
            `Too few rows: no band of weather has ${choices.leastRows} of its ${rows}. Give more history, or wider bands with --factor.`,
          ]
        : []),
    ];
    return { ...own, rows, factors, fleet: usualKw ? benchmark(usualKw) : null, notes };
  });
  return {
    group: {
      statistic,
      leastRows,
      threshold,
      notes: fleetKw.size === 0 && turbines.some(([, { cubes }]) => cubes > 0) ? [LONE_TURBINE] : [],
    },
    turbines,
  };
}
