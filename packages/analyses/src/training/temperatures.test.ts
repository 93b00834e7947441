// Trains on a made-up turbine and scores what follows, with faults of known size.
import { emptyScorerState, INDICATORS, manifestSchema, ROW_MS, scoreRows } from "@gustline/indicators";
import { predict, seededRandom } from "@gustline/learning";
import { catalogueEntry, meanOf } from "@gustline/signals";
import { expect, it } from "vitest";
import { trainTemperatures } from "./temperatures.ts";

const DAY = 144;
const BEARING = "gearbox_bearing_temperature";
const PHASES = [1, 2, 3].map((phase) => `generator_stator_temperature_${phase}`);
const PARTS = [BEARING, "main_bearing_temperature", ...PHASES];
const wave = (days, periodDays) => Math.sin((2 * Math.PI * days) / periodDays);
const from = (firstDay, value) => (day) => (day >= firstDay ? value : 0);

/** Each part follows the air and the load. `added` gives, by signal, the °C that are added to its reading on a day. */
function history(days, { seasonC = () => 0, added = {}, without = [] } = {}) {
  const random = seededRandom(1);
  let load = 0.5;
  return Array.from({ length: days * DAY }, (_, row) => {
    const day = row / DAY;
    const share = 0.5 + 0.25 * wave(day, 0.93) + 0.2 * wave(day, 0.37);
    const airC = 20 + 3 * wave(day, 1) + 2 * wave(day, 4.3) + seasonC(day);
    load += 0.3 * (share - load);
    const exact = {
      active_power: 2000 * share,
      ambient_temperature: airC,
      nacelle_temperature: 8 + airC + 3 * load,
      main_bearing_temperature: 15 + 0.8 * airC + 5 * load,
      [BEARING]: 45 + 0.5 * airC + 15 * load,
      ...Object.fromEntries(PHASES.map((name, k) => [name, 30 + k + airC + (90 + k) * load ** 2])),
    };
    const kept = Object.entries(exact).filter(([name]) => !without.includes(name));
    return Object.fromEntries(kept.map(([name, value]) => [name, value + random() - 0.5 + (added[name]?.(day) ?? 0)]));
  });
}

function train(rows, failures = []) {
  const timesMs = Float64Array.from(rows.keys(), (row) => row * ROW_MS);
  const columns = new Map(Object.keys(rows[0]).map((name) => [name, Float64Array.from(rows, (row) => row[name])]));
  return trainTemperatures({ table: { timesMs, columns }, turbines: [{ end: rows.length, failures }], seed: 1 });
}

async function score({ part, networks }, all, firstDay) {
  const rows = all
    .map((values, row) => ({
      startMs: row * ROW_MS,
      signals: new Map(Object.entries(values).map(([name, mean]) => [name, { mean, min: NaN, max: NaN, std: NaN }])),
      scores: new Map(),
    }))
    .slice(firstDay * DAY);
  // As an agent gets it.
  const manifest = manifestSchema.parse(
    JSON.parse(JSON.stringify({ untilMs: 0, curtailment: {}, custom: [], skipped: {}, temperatures: part })),
  );
  const turbine = {
    signals: new Map(Object.keys(all[0]).map((name) => [name, { unit: catalogueEntry(name).unit }])),
    models: { id: "b", manifest, run: async (name, inputs) => Float32Array.from(predict(networks.get(name), inputs)) },
  };
  const indicators = INDICATORS.filter(({ name }) => ["sensors", "temperatures"].includes(name));
  const changes = await scoreRows(rows, turbine, emptyScorerState(), indicators);
  const alerts = [...new Map(changes.map((alert) => [`${alert.component} ${alert.raisedAtMs}`, alert])).values()];
  return {
    alerts,
    found: alerts.map(({ kind, evidence }) => `${kind} ${evidence.signal}`),
    lastDay: (name) => meanOf(rows.slice(-DAY).map(({ scores }) => scores.get(name) ?? NaN)),
  };
}

const summer = train(history(16));
const winter = (day) => -Math.min(20, 4 * Math.max(0, day - 16));

it("gives a young model wider limits than an older one", () => {
  const limitOf = ({ part }) => part.outputs.find(({ signal }) => signal === BEARING).warmC;
  // 3 °C, and 14 °C over the root of the days.
  expect([limitOf(summer), limitOf(train(history(25, { without: PHASES })))]).toEqual([6.5, 5.8]);
});

it.each([
  ["winter", winter],
  ["heat wave", (day) => -0.6 * winter(day)],
])("scores a %s after a mild summer's training, and raises nothing", async (_, seasonC) => {
  const { found, lastDay } = await score(summer, history(30, { seasonC }), 16);
  expect(found).toEqual([]);
  for (const signal of PARTS) expect(Math.abs(lastDay(`${signal}_residual`))).toBeLessThan(2.5);
});

it("finds in that winter a winding that leaves the other two by 6 °C, and a lone bearing that is 18 °C too warm", async () => {
  const added = { [PHASES[1]]: from(22, 6), [BEARING]: from(23, 18) };
  const { found, alerts } = await score(summer, history(30, { seasonC: winter, added }), 16);
  expect(found).toEqual([`health ${PHASES[1]}`, `health ${BEARING}`]);
  expect(alerts[0]).toMatchObject({
    summary: expect.stringMatching(
      /^Generator stator \(2\) [56](\.\d)? °C above its usual level beside the other sensors of its kind for 5 days/,
    ),
    evidence: { siblings: [PHASES[0], PHASES[2]] },
  });
});

it.each([
  ["a winding that reads low", { [PHASES[0]]: from(18, -15) }, []],
  ["a thermometer outside that reads low", { ambient_temperature: from(18, -15) }, []],
  ["a reading that leaps", { [PHASES[0]]: from(18, 60) }, [`sensor ${PHASES[0]}`]],
])("takes %s for no hot part", async (_, added, expected) => {
  expect((await score(summer, history(26, { added }), 16)).found).toEqual(expected);
});

it.each([
  [["ambient_temperature"], "nacelle_temperature", BEARING],
  [["ambient_temperature", "nacelle_temperature"], "main_bearing_temperature", BEARING],
  [["ambient_temperature", "nacelle_temperature"], "main_bearing_temperature", "main_bearing_temperature"],
])("without %j, takes %s for the weather and finds a warm %s", async (without, weather, signal) => {
  const rows = history(26, { without, seasonC: (day) => 0.2 * winter(day), added: { [signal]: from(19, 12) } });
  const trained = train(rows.slice(0, 16 * DAY));
  expect([trained.part.drivers[1], (await score(trained, rows, 16)).found]).toEqual([weather, [`health ${signal}`]]);
});

it("says what a turbine with a single thermometer lacks", () => {
  const without = ["ambient_temperature", "nacelle_temperature", ...PARTS.slice(1)];
  expect(train(history(12, { without }))).toMatch(/^It needs ambient_temperature, nacelle_temperature or/);
});

it("does not learn a fault as normal at the next training, unless the part was replaced", async () => {
  const rows = history(30, {
    without: ["ambient_temperature"],
    added: { [BEARING]: from(15, 10), [PHASES[2]]: from(15, 7) },
  });
  const { lastDay } = await score(train(rows.slice(0, 28 * DAY)), rows, 28);
  expect(lastDay(`${BEARING}_residual`)).toBeCloseTo(10, -0.2);
  expect(lastDay(`${PHASES[2]}_sibling_residual`)).toBeCloseTo(7, 0);

  const later = history(32, { without: ["ambient_temperature"], added: { [PHASES[2]]: from(15, 7) } });
  const replaced = { timeMs: 15 * DAY * ROW_MS, component: "generator", text: "Generator replaced" };
  const after = await score(train(later.slice(0, 30 * DAY), [replaced]), later, 30);
  expect(after.lastDay(`${PHASES[2]}_sibling_residual`)).toBeCloseTo(0, 0);
});
