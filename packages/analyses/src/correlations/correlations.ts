// Which pairs of signals have changed their correlation. Rows are not independent, so the permutation test moves whole blocks of them.
import { catalogueEntry, DAY_MS, floorTo, meanBetween, meanOf, rounded, stdOf } from "@gustline/signals";
import { indices, type Random, seededRandom, shuffle } from "@gustline/learning";
import { countBelow } from "../ranks.ts";
import { column, completeRows, pick, rowsAt, stepEdges, type Table } from "../table.ts";
import { producingRows, usable } from "../training/lesson.ts";

const BLOCK_MS = 2 * DAY_MS;
const LEAST = { blocks: 4, rowsInBlock: 24, change: 0.1 };
const PERMUTATIONS = 499;
const SIGNIFICANT = 0.05;
const MOST_SIGNALS = 30;

export interface ChangedPair {
  signals: [string, string];
  correlation: number;
  /** In the period before, or in the farm. */
  reference: number;
  /** Allowing for the number of pairs that were tried. */
  p: number;
}

export interface Comparison {
  pairsTried: number;
  /** The largest change first. */
  changed: ChangedPair[];
  notScored?: string;
}

/** Electrical signals follow the power or the grid, and say nothing of the machine. */
export function signalsForCorrelations(signals: readonly string[]): string[] {
  return signals
    .filter((name) => catalogueEntry(name)?.kind === "linear" && !/^(voltage|current|grid|power_factor)/.test(name))
    .slice(0, MOST_SIGNALS);
}

/** Summed over a stretch of rows, for each two columns on and below the diagonal. */
function productsOf(columns: readonly Float64Array[], first: number, end: number): Float64Array {
  const sums = new Float64Array((columns.length * (columns.length + 1)) / 2);
  for (let i = 0, place = 0; i < columns.length; i++) {
    for (let k = 0; k <= i; k++) {
      let sum = 0;
      for (let row = first, a = columns[i], b = columns[k]; row < end; row++) sum += a[row] * b[row];
      sums[place++] = sum;
    }
  }
  return sums;
}

function standardise(values: Float64Array): Float64Array {
  const [mean, std] = [meanOf(values), stdOf(values) || 1];
  for (let row = 0; row < values.length; row++) values[row] = (values[row] - mean) / std;
  return values;
}

/** By each block's start: the products of 1 and the signals with each other. Levels are taken off, so only shapes differ. */
function blocksOf(table: Table, signals: readonly string[]): Map<number, Float64Array> {
  const rows = completeRows(table, signals);
  const columns = [
    new Float64Array(rows.length).fill(1),
    ...signals.map((name) => standardise(pick(column(table, name), rows))),
  ];
  const timesMs = pick(table.timesMs, rows);
  const edges = stepEdges(timesMs, BLOCK_MS);
  const blocks = new Map<number, Float64Array>();
  for (let i = 1; i < edges.length; i++)
    if (edges[i] - edges[i - 1] >= LEAST.rowsInBlock)
      blocks.set(floorTo(timesMs[edges[i - 1]], BLOCK_MS), productsOf(columns, edges[i - 1], edges[i]));
  return blocks;
}

function sumBlocks(blocks: readonly Float64Array[], sums: Float64Array): void {
  sums.fill(0);
  for (const block of blocks) for (let i = 0; i < sums.length; i++) sums[i] += block[i];
}

/** Splits blocks in two, and has the correlations on each side: of each two signals below the diagonal, row after row. */
class Sides {
  readonly own: Float64Array;
  readonly reference: Float64Array;
  // Each of the many permutations uses these again.
  private readonly total: Float64Array;
  private readonly sums: Float64Array;
  private readonly variances: Float64Array;

  constructor(blocks: readonly Float64Array[], signals: number) {
    [this.own, this.reference] = [0, 1].map(() => new Float64Array((signals * (signals - 1)) / 2));
    [this.total, this.sums] = [0, 1].map(() => new Float64Array(blocks[0].length));
    this.variances = new Float64Array(signals);
    sumBlocks(blocks, this.total);
  }

  split(own: readonly Float64Array[]): void {
    const { sums, total } = this;
    sumBlocks(own, sums);
    this.correlate(this.own);
    for (let i = 0; i < sums.length; i++) sums[i] = total[i] - sums[i];
    this.correlate(this.reference);
  }

  private correlate(correlations: Float64Array): void {
    const { sums, variances } = this;
    for (let i = 0, pair = 0; i < variances.length; i++) {
      variances[i] = covariance(sums, i, i);
      for (let k = 0; k < i; k++)
        correlations[pair++] = covariance(sums, i, k) / Math.sqrt(variances[i] * variances[k]) || 0;
    }
  }
}

/** Times the number of rows. `k` is at most `i`. */
function covariance(sums: Float64Array, i: number, k: number): number {
  const line = ((i + 1) * (i + 2)) >> 1;
  return sums[line + k + 1] - (sums[line] * sums[((k + 1) * (k + 2)) >> 1]) / sums[0];
}

/** The distance of their Fisher transforms, with one logarithm for the two. */
function changeBetween(own: number, reference: number): number {
  const a = 0.9999 * own;
  const b = 0.9999 * reference;
  return Math.abs(Math.log(((1 + a) * (1 - b)) / ((1 - a) * (1 + b)))) / 2;
}

interface Blocks {
  all: Float64Array[];
  /** The others are the reference. */
  observed: Float64Array[];
  drawn: (random: Random) => Float64Array[];
}

/** Westfall and Young's test: each pair's change is set against the largest that chance gives among all pairs. */
function test(signals: readonly string[], { all: blocks, observed, drawn }: Blocks): Comparison {
  if (Math.min(observed.length, blocks.length - observed.length) < LEAST.blocks)
    return {
      pairsTried: 0,
      changed: [],
      notScored: `Too little running: each side needs ${LEAST.blocks} blocks of two days.`,
    };
  const pairs = signals.flatMap((_, i) => signals.slice(0, i).map((_, k): [number, number] => [i, k]));
  const [sides, random, draws] = [new Sides(blocks, signals.length), seededRandom(1), 1 + PERMUTATIONS];
  const { own, reference } = sides;
  // Pair after pair, each with what was observed and then with the permutations.
  const changes = new Float64Array(pairs.length * draws);
  for (let draw = 0; draw < draws; draw++) {
    sides.split(draw === 0 ? observed : drawn(random));
    for (let pair = 0; pair < pairs.length; pair++)
      changes[pair * draws + draw] = changeBetween(own[pair], reference[pair]);
  }
  const largest = new Float64Array(draws);
  for (let first = 0; first < changes.length; first += draws) {
    const scale = meanBetween(changes, first, first + draws) || 1;
    for (let draw = 0; draw < draws; draw++) largest[draw] = Math.max(largest[draw], (changes[first + draw] /= scale));
  }
  largest.sort();
  sides.split(observed);
  const changed = pairs
    .map(([i, k], pair): ChangedPair => ({
      signals: [signals[k], signals[i]],
      correlation: rounded(own[pair], 2),
      reference: rounded(reference[pair], 2),
      p: (draws - countBelow(largest, changes[pair * draws])) / draws,
    }))
    .filter(({ p, correlation, reference }) => p <= SIGNIFICANT && Math.abs(correlation - reference) >= LEAST.change);
  return {
    pairsTried: pairs.length,
    changed: changed.sort((a, b) => Math.abs(b.correlation - b.reference) - Math.abs(a.correlation - a.reference)),
  };
}

/** The rows in which a turbine produced. A farm's turbines share their peers, so it keeps its last blocks. */
export class Running {
  readonly signals: string[];
  readonly table: Table;
  private last: { key: string; blocks: Map<number, Float64Array> } | undefined;

  constructor(table: Table) {
    const rows = producingRows(table);
    this.signals = usable(table, [...table.columns.keys()], rows);
    this.table = rowsAt(table, rows);
  }

  blocks(signals: readonly string[]): Map<number, Float64Array> {
    const key = signals.join();
    if (this.last?.key !== key) this.last = { key, blocks: blocksOf(this.table, signals) };
    return this.last.blocks;
  }
}

const sharedSignals = (all: readonly Running[]): string[] =>
  all[0].signals.filter((name) => all.every(({ signals }) => signals.includes(name)));

export function compareWithPast(period: Running, before: Running): Comparison {
  const signals = sharedSignals([period, before]);
  const [own, reference] = [period, before].map((running) => [...running.blocks(signals).values()]);
  const all = [...own, ...reference];
  return test(signals, {
    all,
    observed: own,
    drawn: (random) => {
      const order = shuffle(indices(all.length), random);
      return own.map((_, i) => all[order[i]]);
    },
  });
}

/** Turbines share their weather, so blocks change places only with those of the same days. */
export function compareWithFarm(period: Running, peers: readonly Running[]): Comparison {
  const present = peers.filter(({ table }) => table.timesMs.length > 0);
  if (present.length === 0)
    return { pairsTried: 0, changed: [], notScored: "No other turbine of its farm and type ran then." };
  const signals = sharedSignals([period, ...present]);
  const [own, ...others] = [period, ...present].map((running) => running.blocks(signals));
  const days = [...own]
    .map(([startMs, block]) => [block, ...others.flatMap((blocks) => blocks.get(startMs) ?? [])])
    .filter(({ length }) => length > 1);
  return test(signals, {
    all: days.flat(),
    observed: days.map((day) => day[0]),
    drawn: (random) => days.map((day) => day[Math.floor(random() * day.length)]),
  });
}

export interface CorrelationFindings {
  turbines: Record<string, { from: string; to: string; past: Comparison; farm: Comparison }>;
}
