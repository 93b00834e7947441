// Operating modes by layered integration (Dhont and others, 2021).
import { ROW_MS } from "@gustline/indicators";
import { kMeans, subsample } from "@gustline/learning";
import { DAY_MS, floorTo, formatTime, meanOf, quantilesOf, rounded, significant } from "@gustline/signals";
import { withoutStops } from "../free-running.ts";
import { column, filtered, joined, rowsAt, type HistoryTable } from "../history-table.ts";
import {
  type Farm,
  type FleetResult,
  type GroupResult,
  LONE_TURBINE,
  type FarmTurbine,
  missingSignalsNote,
  tooFewRows,
  type WithNotes,
} from "../study.ts";
import { binnedCurve } from "../training/power.ts";
import { compareSequences, type Drift, type Sequence, type Similarity } from "./similarity.ts";
import { clusterTurbine, internalSignals, MIN_ROWS } from "./turbine-clusters.ts";

/** The letter of each code in a sequence: no data, stopped, and the modes by rising power. */
const LETTERS = ".-ABCD";
const STOPPED = 1;
const FIRST_MODE = 2;
const MODES = 4;
const ROWS_A_DAY = DAY_MS / ROW_MS;
const MAX = { pooledRows: 40_000, mappedDays: 366, days: 15 * 366 };

interface Mode {
  name: string;
  /** Points of wind speed and median power. */
  curve: [number, number][];
  /** Each signal's 5th and 95th percentile. */
  ranges: Record<string, [number, number]>;
}

interface GroupModes {
  modes: Mode[];
  similarity: Similarity;
}

export interface TurbineModes {
  /** Those that it was clustered on. */
  signals: string[];
  /** Of its labelled rows, by letter. */
  shares: Record<string, number>;
  /** A letter for each ten minutes of each day: a mode, "-" while stopped, and "." without data. */
  labels: { from: string; days: string[] } | null;
  partners: string[];
  drifts: Drift[];
}

export type ModesResult = FleetResult<GroupModes, TurbineModes>;

/** A turbine's own clusters, without the bulk of its table. */
interface ClusteredTurbine extends WithNotes {
  member: FarmTurbine;
  signals: string[];
  descriptions: number[][];
  firstDayMs: number;
  /** With its own clusters in place of the modes. */
  sequence: Sequence;
  /** The same without stops and curtailment, which would pass for a new way of running. */
  compared: Sequence;
  /** Some of its rows, with a column of their clusters. */
  sample: HistoryTable;
}

async function clusteredTurbineOf(turbine: FarmTurbine, sampleRows: number): Promise<ClusteredTurbine> {
  const table = await turbine.read([
    "active_power",
    "wind_speed",
    "ambient_temperature",
    ...internalSignals(turbine.signals),
  ]);
  const { signals, rows, clusters, descriptions } = clusterTurbine(table);
  const { timesMs } = table;
  const power = column(table, "active_power");
  const endMs = floorTo(timesMs.at(-1) ?? 0, DAY_MS) + DAY_MS;
  const firstDayMs = Math.max(floorTo(timesMs.at(0) ?? 0, DAY_MS), endMs - MAX.days * DAY_MS);
  const sequence = new Uint8Array((endMs - firstDayMs) / ROW_MS);
  const slotOf = (row: number): number => (timesMs[row] - firstDayMs) / ROW_MS;
  for (let row = 0; row < timesMs.length; row++) sequence[slotOf(row)] = power[row] <= 0 ? STOPPED : 0;
  for (let i = 0; i < clusters.length; i++) sequence[slotOf(rows[i])] = FIRST_MODE + clusters[i];
  const compared = new Uint8Array(sequence.length);
  for (const slot of withoutStops(table, turbine).timesMs.map((timeMs) => (timeMs - firstDayMs) / ROW_MS))
    compared[slot] = sequence[slot];
  const some = subsample([...clusters.keys()], sampleRows);
  const sample = rowsAt(
    table,
    some.map((i) => rows[i]),
  );
  sample.columns.set(
    "cluster",
    Float64Array.from(some, (i) => clusters[i]),
  );
  const [skipReason] = [
    ...missingSignalsNote(turbine, ["active_power", "wind_speed"], "it has no operating patterns"),
    ...(internalSignals(turbine.signals).length === 0
      ? [
          "It has no signal of its own working, such as a speed, the pitch or a temperature, so it has no operating patterns.",
        ]
      : []),
    ...tooFewRows(rows.length, MIN_ROWS, "under load"),
    "None of its own signals varies, so it has no operating patterns.",
  ];
  return {
    member: turbine,
    signals,
    descriptions,
    firstDayMs,
    sequence,
    compared,
    sample,
    notes: descriptions.length > 0 ? [] : [skipReason],
  };
}

/** The third layer: for each turbine, the fleet's mode of each of its clusters. */
function integrate(clustered: readonly ClusteredTurbine[]): number[][] {
  const descriptions = clustered.flatMap((entry) => entry.descriptions);
  if (descriptions.length === 0) return [];
  const { centres, labels } = kMeans(
    descriptions,
    Math.min(MODES, new Set(descriptions.map((one) => one.join())).size),
    1,
    10,
  );
  const byPower = [...new Set(labels)].sort((a, b) => meanOf(centres[a]) - meanOf(centres[b]));
  let end = 0;
  return clustered.map(({ descriptions: { length } }) => {
    end += length;
    return labels.slice(end - length, end).map((label) => byPower.indexOf(label));
  });
}

function describeMode(mode: number, clustered: readonly ClusteredTurbine[], modesOf: readonly number[][]): Mode {
  const table = joined(
    clustered.map(({ sample }, i) => filtered(sample, (row) => modesOf[i][column(sample, "cluster")[row]] === mode)),
  );
  const ranges = [...table.columns].flatMap(([name, values]) => {
    const [low, high] = quantilesOf(values, 0.05, 0.95);
    return name === "cluster" || Number.isNaN(low)
      ? []
      : [[name, [significant(low, 3), significant(high, 3)]] as [string, [number, number]]];
  });
  const curve = binnedCurve(column(table, "wind_speed"), column(table, "active_power"), [...table.timesMs.keys()]);
  return { name: LETTERS[FIRST_MODE + mode], curve, ranges: Object.fromEntries(ranges) };
}

function labelsOf(sequence: Sequence, startMs: number): Pick<TurbineModes, "shares" | "labels"> {
  const counts = Array.from(LETTERS, () => 0);
  for (const code of sequence) counts[code]++;
  const endDay = Math.ceil((sequence.findLastIndex((code) => code > 0) + 1) / ROWS_A_DAY);
  const firstDay = Math.max(endDay - MAX.mappedDays, Math.floor(sequence.findIndex((code) => code > 0) / ROWS_A_DAY));
  const days = Array.from({ length: endDay - firstDay }, (_, day) =>
    Array.from(
      sequence.subarray((firstDay + day) * ROWS_A_DAY, (firstDay + day + 1) * ROWS_A_DAY),
      (code) => LETTERS[code],
    ).join(""),
  );
  const shares = counts
    .map((count, code) => [LETTERS[code], rounded(count / (sequence.length - counts[0]), 3)] as const)
    .slice(1);
  return { shares: Object.fromEntries(shares), labels: { from: formatTime(startMs + firstDay * DAY_MS), days } };
}

function comparisonNotes(turbineCount: number, { pairs, windowDays }: Similarity): string[] {
  if (turbineCount === 0) return [];
  if (turbineCount === 1) return [LONE_TURBINE];
  if (pairs.length === 0) return [`No two turbines share a window of ${windowDays} days, so none is compared.`];
  return turbineCount === 2 ? ["With two turbines, a drift cannot be laid at either's door. That takes three."] : [];
}

export async function studyModes(
  farm: Farm,
  { windowDays }: { windowDays?: number },
): Promise<GroupResult<GroupModes, TurbineModes>> {
  const all: ClusteredTurbine[] = [];
  for (const turbine of farm.members)
    all.push(await clusteredTurbineOf(turbine, Math.ceil(MAX.pooledRows / farm.members.length)));
  const clustered = all.filter(({ descriptions }) => descriptions.length > 0);
  const modesOf = integrate(clustered);
  const endMs = Math.max(0, ...clustered.map(({ firstDayMs, sequence }) => firstDayMs + sequence.length * ROW_MS));
  const startMs = Math.max(
    endMs - MAX.days * DAY_MS,
    Math.min(endMs, ...clustered.map(({ firstDayMs }) => firstDayMs)),
  );
  const inFleetModes = (sequence: Sequence, i: number): Sequence => {
    const aligned = new Uint8Array((endMs - startMs) / ROW_MS);
    const offset = (clustered[i].firstDayMs - startMs) / ROW_MS;
    sequence.forEach((code, row) => {
      aligned[offset + row] = code < FIRST_MODE ? code : FIRST_MODE + modesOf[i][code - FIRST_MODE];
    });
    return aligned;
  };
  const sequences = clustered.map(({ sequence }, i) => inFleetModes(sequence, i));
  const { similarity, turbines } = compareSequences(
    clustered.map(({ member: turbine }) => turbine.id),
    clustered.map(({ compared }, i) => inFleetModes(compared, i)),
    startMs,
    windowDays,
  );

  return {
    group: {
      modes: [...new Set(modesOf.flat())].sort((a, b) => a - b).map((mode) => describeMode(mode, clustered, modesOf)),
      similarity,
      notes: comparisonNotes(clustered.length, similarity),
    },
    turbines: all
      .filter(({ member: turbine }) => farm.selected.includes(turbine))
      .map((entry) => {
        const i = clustered.indexOf(entry);
        const own =
          sequences.at(i)?.some((code) => code > 0) && i >= 0
            ? { ...labelsOf(sequences[i], startMs), ...turbines[i] }
            : { shares: {}, labels: null, partners: [], drifts: [] };
        return [entry.member.id, { signals: entry.signals, ...own, notes: entry.notes }];
      }),
  };
}
