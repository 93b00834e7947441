// Turbines that give the same power in the same weather (Murgia and others, 2018).
import { cutLinkage, type Merge, squaredDistance, wardLinkage } from "@gustline/learning";
import { groupBy, meanOf, rounded, significant } from "@gustline/signals";
import { withoutStops } from "../free-running.ts";
import { withoutRepeats } from "../history-table.ts";
import {
  type Farm,
  type FleetResult,
  type GroupResult,
  LONE_TURBINE,
  type FarmTurbine,
  missingSignalsNote,
} from "../study.ts";
import { CUBE_DEFAULTS, cubesOf, type Factor, factorsOf, middlesOf, signalsOf, usualPowers } from "./cubes.ts";

const [WIND, AIR, DIRECTION] = CUBE_DEFAULTS.factors;
/** Where turbines share too few cubes, the next is tried. */
const FACTOR_SETS = [[WIND, AIR, DIRECTION], [WIND, DIRECTION], [WIND, AIR], [WIND]];
const MIN = { sharedCubes: 30, windCubes: 5 };
const MAX_CLUSTERS = 6;

export interface Cluster {
  name: string;
  turbines: string[];
  /** The member nearest to the cluster's mean. */
  typical: string;
  /** The mean of its cubes at each wind speed, and how far that is from the fleet's. */
  byWind: { windMps: number; powerKw: number; differenceKw: number }[];
}

export interface GroupClusters {
  factors: Factor[];
  /** Those whose median is positive for every turbine. */
  cubes: number;
  /** What the merges' numbers stand for. */
  leaves: string[];
  /** Heights are in kW for each cube. */
  merges: Merge[];
  clusters: Cluster[];
}

export interface TurbineCluster {
  cluster: string | null;
  /** Its power over the fleet's, in the shared cubes. Null for a lone turbine. */
  percentOfFleet: number | null;
}

export type ClustersResult = FleetResult<GroupClusters, TurbineCluster>;

/** Each turbine's positive medians, in the cubes that all have so far. */
class SharedCubes {
  private cubes: string[] | undefined;
  private readonly medians: Map<string, number>[] = [];

  constructor(readonly factors: Factor[]) {}

  add(usualKw: ReadonlyMap<string, number>): void {
    this.cubes = (this.cubes ?? [...usualKw.keys()]).filter((cube) => (usualKw.get(cube) ?? 0) > 0);
    this.medians.push(new Map(this.cubes.map((cube) => [cube, usualKw.get(cube) ?? 0])));
  }

  windsMps(): number[] {
    return (this.cubes ?? []).map((cube) => middlesOf(cube)[0]);
  }

  features(): number[][] {
    return this.medians.map((own) => (this.cubes ?? []).map((cube) => own.get(cube) ?? 0));
  }
}

/** Where the dendrogram has its longest stretch without a merge. */
function naturalCount(merges: readonly Merge[]): number {
  const heights = merges.map(({ height }) => height).reverse();
  const gaps = heights.slice(1, MAX_CLUSTERS).map((height, i) => heights[i] - height);
  return gaps.length === 0 ? 1 : 2 + gaps.indexOf(Math.max(...gaps));
}

const meanRow = (rows: readonly number[][]): number[] => rows[0].map((_, k) => meanOf(rows.map((row) => row[k])));

function describeClusters(
  groups: number[][],
  ids: readonly string[],
  features: number[][],
  windsMps: number[],
): Cluster[] {
  const fleet = meanRow(features);
  const byWind = [...groupBy(windsMps.keys(), (k) => windsMps[k])].sort(([a], [b]) => a - b);
  return groups.map((inside, n) => {
    const mean = meanRow(inside.map((i) => features[i]));
    const [typical] = inside.toSorted(
      (a, b) => squaredDistance(features[a], mean) - squaredDistance(features[b], mean),
    );
    return {
      name: String(n + 1),
      turbines: inside.map((i) => ids[i]),
      typical: ids[typical],
      byWind: byWind.map(([windMps, cubes]) => ({
        windMps,
        powerKw: significant(meanOf(cubes.map((k) => mean[k])), 4),
        differenceKw: significant(meanOf(cubes.map((k) => mean[k] - fleet[k])), 3),
      })),
    };
  });
}

export async function studyClusters(
  farm: Farm,
  { clusters: wanted }: { clusters?: number },
): Promise<GroupResult<GroupClusters, TurbineCluster>> {
  const sets = FACTOR_SETS.map((factors) => new SharedCubes(factors));
  const ids = [] as string[];
  for (const turbine of farm.members) {
    const read = await turbine.read(["active_power", ...signalsOf(CUBE_DEFAULTS.factors)], "plausible");
    const table = withoutStops(withoutRepeats(read), turbine);
    const medians = FACTOR_SETS.map((factors) => usualPowers(cubesOf(table, factors), CUBE_DEFAULTS));
    // A newcomer would leave the others no cube in common.
    if ([...medians[medians.length - 1].values()].filter((kw) => kw > 0).length < MIN.windCubes) continue;
    ids.push(turbine.id);
    sets.forEach((set, i) => set.add(medians[i]));
  }
  const set = sets.find((one) => one.windsMps().length >= MIN.sharedCubes) ?? sets[sets.length - 1];
  const { factors } = set;
  const windsMps = set.windsMps();
  const features = windsMps.length > 0 ? set.features() : [];
  const merges = wardLinkage(features).map((merge) => ({
    ...merge,
    height: significant(merge.height / Math.sqrt(windsMps.length), 4),
  }));
  const clusters =
    features.length > 0
      ? describeClusters(cutLinkage(merges, wanted ?? naturalCount(merges)), ids, features, windsMps)
      : [];
  const fleetKw = meanOf(features.map(meanOf));

  const turbineOf = (turbine: FarmTurbine): TurbineCluster & { notes: string[] } => {
    const cluster = clusters.find(({ turbines }) => turbines.includes(turbine.id))?.name ?? null;
    const absent = missingSignalsNote(turbine, ["active_power", "wind_speed"], "it is in no cluster");
    if (cluster === null)
      return {
        cluster,
        percentOfFleet: null,
        notes:
          absent.length > 0
            ? absent
            : [
                `Too few rows: it needs ten under load at each of ${MIN.windCubes} wind speeds that its farm has had too.`,
              ],
      };
    const notes =
      factorsOf(turbine, [AIR, DIRECTION]).length < 2
        ? missingSignalsNote(turbine, signalsOf([AIR, DIRECTION]), "its farm's weather is matched less closely")
        : [];
    const percent = rounded((100 * meanOf(features[ids.indexOf(turbine.id)])) / fleetKw, 1);
    return { cluster, percentOfFleet: features.length > 1 ? percent : null, notes };
  };
  const notes = [
    ...(features.length === 1 ? [LONE_TURBINE] : []),
    ...(features.length > 1 && set !== sets[0]
      ? [
          `The turbines share too little weather of the same wind, direction and temperature, so they are compared only by ${signalsOf(factors).join(" and ")}.`,
        ]
      : []),
  ];
  return {
    group: { factors, cubes: windsMps.length, leaves: features.length > 0 ? ids : [], merges, clusters, notes },
    turbines: farm.selected.map((turbine) => [turbine.id, turbineOf(turbine)]),
  };
}
