// Prints the figures of "Rotor and tower" in docs/design/benchmarks.md.
import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import type { Alert } from "@gustline/alerts";
import { emptyScorerState, INDICATORS, measureRow, ROW_MS, type Row, scoreRows } from "@gustline/indicators";
import { encodeScores } from "@gustline/protocol";
import { catalogueEntry, DAY_MS, HOUR_MS, medianOf, sumOf } from "@gustline/signals";
import { type Fault, sampleHeader, sampleRows } from "@gustline/simulator";
import { markdownTable, realDataFile } from "../benchmark-support.ts";

type Columns = Map<string, Float64Array>;

const ROTOR = INDICATORS.filter(({ name }) => /^rotor_|_frequency$/.test(name));
const STEMS = { rotor_speed: "speed", active_power: "power", torque: "torque" } as const;
const USUAL = [...Object.keys(STEMS), "generator_speed", "wind_speed"];
const WITH_TOWER = [...USUAL, "tower_acceleration_side", "tower_acceleration_fore_aft"];
const START_MS = Date.UTC(2025, 2, 1);
const SEEDS = [1, 2, 3];
const TRIALS = 20;

async function score(records: Iterable<Columns>, periodMs: number): Promise<{ rows: Row[]; alerts: Alert[] }> {
  const state = emptyScorerState();
  const rows: Row[] = [];
  const alerts: Alert[] = [];
  for (const columns of records) {
    const signals = new Map(
      [...columns.keys()].map((name) => [name, { unit: catalogueEntry(name)?.unit ?? "", periodMs }]),
    );
    const samples = new Map([...columns].map(([name, values]) => [name, { periodMs, values }]));
    rows.push(measureRow(rows.length * ROW_MS, samples, { signals }, ROTOR));
    alerts.push(...(await scoreRows(rows.slice(-1), { signals }, state, ROTOR)));
  }
  return { rows, alerts };
}

function* recordsOf(
  header: string[],
  lines: Iterable<readonly unknown[]>,
  names: string[],
  periodMs: number,
): Generator<Columns> {
  let held: (readonly unknown[])[] = [];
  for (const line of lines) {
    if (held.push(line) < ROW_MS / periodMs) continue;
    yield new Map(names.map((name) => [name, Float64Array.from(held, (cells) => Number(cells[header.indexOf(name)]))]));
    held = [];
  }
}

/** What an hour's scores add to the record that carries them. */
function bytesADay(rows: Row[]): number {
  const hours = Array.from({ length: rows.length / 6 }, (_, hour) => rows.slice(6 * hour, 6 * hour + 6));
  const empty = encodeScores([{ startMs: 0, scores: new Map() }], null).length;
  return Math.round((24 * sumOf(hours.map((hour) => encodeScores(hour, null).length - empty))) / hours.length);
}

async function realFigures(): Promise<string[][]> {
  const text = gunzipSync(readFileSync(realDataFile("swift-10hz/swift.csv.gz"))).toString();
  const [header, ...lines] = text
    .trim()
    .split("\n")
    .map((line) => line.split(","));
  const records = [...recordsOf(header, lines, header.slice(1), 100)];
  const { rows, alerts } = await score(records, 100);
  const figures = [
    [
      "Real: alerts, in order and reversed",
      `${alerts.length}, ${(await score(records.toReversed(), 100)).alerts.length}`,
    ],
    ["Real: tower frequency, Hz", rows.map(({ scores }) => scores.get("tower_frequency") ?? "none").join(", ")],
    [
      "Real: bytes a day at 10 Hz",
      String(bytesADay((await score(Array<Columns[]>(6).fill(records).flat(), 100)).rows)),
    ],
  ];
  for (const [names, from] of [
    [Object.keys(STEMS), 3],
    [Object.keys(STEMS), 2],
    [["rotor_speed"], 3],
    [["active_power", "torque"], 3],
  ] as const) {
    let found = 0;
    for (let trial = 0; trial < TRIALS; trial++) {
      const changed = records.map((columns, record) => {
        if (record < from) return columns;
        const added = new Map(columns);
        const rpm = columns.get("rotor_speed") ?? [];
        for (const name of names) {
          const size =
            3 * medianOf(rows.map(({ scores }) => scores.get(`${STEMS[name as keyof typeof STEMS]}_1p`) ?? NaN));
          // Records have no common angle, so each has a phase of its own.
          let angle = 2.4 * trial * (record + 1);
          added.set(
            name,
            (columns.get(name) ?? new Float64Array()).map(
              (value, i) => value + size * Math.sin((angle += (Math.PI * rpm[i]) / 300)),
            ),
          );
        }
        return added;
      });
      if ((await score(changed, 100)).alerts.length > 0) found++;
    }
    figures.push([`Real, added to ${names.join(", ")} in the last ${6 - from}`, `${found} of ${TRIALS}`]);
  }
  return figures;
}

async function simulatedFigures(
  kind: Fault["kind"] | undefined,
  size: number,
  fromMs: number,
  names: string[],
  days: number,
): Promise<string[]> {
  const outcomes = [];
  for (const seed of SEEDS) {
    const farm = {
      seed,
      turbines: 1,
      faults: kind && [{ kind, size, turbine: 0, fromMs: START_MS + fromMs, durationMs: Infinity }],
    };
    const lines = sampleRows(farm, 0, { fromMs: START_MS, toMs: START_MS + days * DAY_MS }, 1000);
    const { rows, alerts } = await score(recordsOf(sampleHeader(farm), lines, names, 1000), 1000);
    const cause = /looks like (\w+)/.exec(JSON.stringify(alerts))?.[1] ?? "no cause";
    const first = alerts.at(0);
    outcomes.push(
      first ? `${Math.round((first.raisedAtMs - fromMs) / 60_000)} min, ${cause}` : `none (${bytesADay(rows)} B a day)`,
    );
  }
  return [
    `Simulated: ${kind ?? "healthy"} from hour ${fromMs / HOUR_MS}, ${names.length} signals`,
    outcomes.join("; "),
  ];
}

const figures = [
  ...(await realFigures()),
  await simulatedFigures(undefined, 0, 0, USUAL, 3),
  await simulatedFigures("mass", 50, 18 * HOUR_MS, USUAL, 1),
  await simulatedFigures("blade", 3, 18 * HOUR_MS, USUAL, 1),
  await simulatedFigures("blade", 3, 18 * HOUR_MS, WITH_TOWER, 1),
];
console.log(markdownTable(["Trial", "Outcome"], figures));
