// Holds docs/design/format.md to the codec, through a Python decoder that was written from that page.
import assert from "node:assert/strict";
import { createReadStream, readFileSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { define, encodeWindow, gustFileBytes, readGustFile } from "@gustline/codec";
import { resolveContract } from "@gustline/loss";
import { expect, it } from "vitest";
import { python } from "./support/peers.ts";
import { finished, start } from "./support/processes.ts";
import { ROOT, run, scratchDir } from "./support/product.ts";
import { SIMULATED_TOLERANCES, simulatedFile } from "./support/system.ts";

const DECODER = join(ROOT, "test/peers/gust_decoder.py");
const START_MS = Date.UTC(2025, 0, 1);

/** What the format carries of a series. Of an exact one, that is no statistics and no loss. */
function carried({ signal, quality, values, valueCount, contract, statistics, loss }) {
  const samples = { name: signal.name, qualities: [...quality], values: [...values].filter((_, i) => quality[i] < 2) };
  if (valueCount === 0) return samples;
  const terms = { tolerance: contract.tolerance, limit: contract.limit };
  return { ...samples, ...terms, ...(contract.tolerance > 0 && { statistics: statistics ?? null, loss }) };
}

/** `deepEqual` compares numbers by their bits, so 0 is not −0. Returns what the Python decoder printed. */
async function expectSameDecoding(file, context) {
  const peer = await finished(start(python("json", context), [DECODER, file]));
  expect(peer).toMatchObject({ code: 0, stderr: "" });
  const theirs = JSON.parse(peer.stdout);
  const ours = [];
  for await (const window of (await readGustFile(createReadStream(file))).windows) ours.push(window);
  expect(theirs.windows.map((window) => window.start)).toEqual(ours.map((window) => window.startMs));
  ours.forEach(({ series }, index) => {
    const { signals } = theirs.windows[index];
    expect(signals.length).toBe(series.length);
    signals.forEach((signal, i) => assert.deepEqual({ index, ...signal }, { index, ...carried(series[i]) }));
  });
  return theirs;
}

it("decodes a simulated file to the same bits", async (context) => {
  const gust = join(scratchDir(), "simulated.gust");
  const flags = Object.entries(SIMULATED_TOLERANCES).flatMap((entry) => ["--tolerance", entry.join("=")]);
  expect(await run(["encode", await simulatedFile("30m"), "--out", gust, ...flags])).toMatchObject({ code: 0 });
  expect((await expectSameDecoding(gust, context)).windows).toHaveLength(3);
});

// A shape gives a function from slot to value, to be called for each slot in turn. Shapes use no Math.sin or the like,
// whose last bits differ between platforms, so that the branches taken are the same everywhere.
let seed = 1;
function random() {
  seed = (seed * 48_271) % 2_147_483_647;
  return seed / 2_147_483_647;
}
const noise = () => 2 * (random() + random() + random()) - 3;
const whole = (n) => Math.floor(random() * n);

function drift(size, kept = 1, value = 0) {
  return () => {
    value = kept * value + size * noise();
    return value;
  };
}

function summed(step, value = 0) {
  return (i) => {
    value += step(i);
    return value;
  };
}

function noisy(shape, size) {
  return (i) => shape(i) + size * noise();
}

const steps = (chance, size) => summed(() => (random() < chance ? size * noise() : 0));
const decimals = (shape) => (i) => Math.round(100 * shape(i)) / 100;

/** Each case is a name, the terms of a contract, a shape, and what else differs from a good, linear signal at 1 s. */
function windowOf(windowMs, startMs, cases, options = {}) {
  const signals = cases.map(([name, , , { kind = "linear", periodMs = 1000 } = {}]) => ({
    name,
    kind,
    periodMs,
    unit: "°",
  }));
  const contracts = signals.map((signal, i) => resolveContract(signal, cases[i][1]));
  const series = cases.map(([, , shape, { qualityAt = () => 0 } = {}], index) => {
    if (!shape) return undefined;
    const quality = Uint8Array.from({ length: windowMs / signals[index].periodMs }, (_, i) => qualityAt(i));
    return { quality, values: Float64Array.from(quality, (code, i) => (code < 2 ? shape(i) : NaN)) };
  });
  const definitions = define({ windowMs, signals }, contracts, options.version);
  const widening = cases.map(([, , , { widening = 0 } = {}]) => widening);
  return [definitions.record, encodeWindow(definitions, { startMs, series }, { widening, ...options })];
}

const ONE = { tolerance: 1 };
const EXACT = { tolerance: 0 };

function courses() {
  return [0.4, 1, 4].flatMap((size) =>
    Object.entries({
      white: () => size * noise(),
      walk: drift(size),
      returning: drift(size, 0.7),
      noisy_walk: noisy(drift(size / 5), size),
      gusty: summed(drift(size / 3, 0.6)),
      smooth: summed(drift(size / 20, 0.97)),
      bends: summed(summed(drift(size / 100, 0.9))),
      steps: steps(0.03, 10 * size),
      ramps: summed(steps(0.02, size)),
      bursts: (i) => (i % 100 < 10 ? 3 * size * noise() : 0),
    }).map(([name, shape]) => [`${name}_${size}`, ONE, shape]),
  );
}

function extremes() {
  const restless = drift(0.65, 0.5);
  return [
    ["wild", ONE, drift(3000)],
    ["wilder", ONE, drift(3e6)],
    ["sudden", ONE, noisy((i) => (i < 150 ? 0 : 5000), 0.3)],
    ["one_step", ONE, noisy((i) => (i < 150 ? -40 : -37), 0.1)],
    ["quiet", ONE, noisy((i) => (i < 10 || i > 5900 ? 0 : 9), 0.1), { periodMs: 50 }],
    // Only mode 0, after a long quiet stretch, reaches the least chance. It suits noise that has a memory of one sample.
    ["long_quiet", ONE, (i) => (i > 600 && i < 2000 ? 0 : restless(i)), { periodMs: 100 }],
    ["small_errors", ONE, (i) => (i < 150 ? 0 : 30) + 0.01 * noise()],
    ["coarse", { tolerance: 70_000 }, drift(90_000)],
    ["fine", { tolerance: 1e-9 / 3 }, drift(1e-9)],
    ["too_large", { tolerance: 1e-6 }, drift(1e15)],
    ["flat", ONE, () => 7 + 0.2 * noise()],
    ["flat_negative", { tolerance: 0.03 }, () => -7 + 0.003 * noise()],
    ["flat_zero", ONE, () => 1e-6 * noise()],
    ["flat_constant", ONE, () => 5 + 1e-6 * noise()],
  ];
}

function siblings() {
  const lead = Array.from({ length: 300 }, drift(8));
  const unrelated = (count, name) => Array.from({ length: count }, (_, i) => [`${name}_${i}`, ONE, drift(1)]);
  return [
    ...unrelated(12, "before"),
    ["lead", EXACT, decimals((i) => lead[i])],
    ["follower", ONE, (i) => 2.5 * lead[i] + 40],
    ["slower", ONE, drift(1), { periodMs: 2000 }],
    ...unrelated(9, "between"),
    ["opposite", { tolerance: 0.01 }, (i) => -0.03 * lead[i]],
  ];
}

function angles() {
  const angle = { kind: "angle" };
  const around = (shape, least) => (i) => ((shape(i) + 36_000) % 360) + least;
  return [
    ["south", ONE, drift(2, 0.9, 0), angle],
    ["north", ONE, around(drift(3, 0.9), 0), angle],
    ["signed", ONE, around(drift(3, 0.9), -180), angle],
    [
      "turning",
      { tolerance: 5, share: 0.9 },
      around(
        noisy((i) => -4 * i, 5),
        0,
      ),
      angle,
    ],
    ["north_means", { tolerance: 5, method: "means" }, around(drift(1, 0.95), 0), angle],
    ["north_flat", { tolerance: 5 }, around(() => noise(), 0), angle],
    ["north_uncertain", ONE, around(drift(3, 0.9), 0), { ...angle, qualityAt: (i) => Number(i > 200) }],
  ];
}

function looseContracts() {
  return [0.5, 0.8, 0.951, 0.999, 1].flatMap((share) => [
    [`samples_${share}`, { tolerance: 1, share }, noisy(drift(0.3), 0.7)],
    [`tight_${share}`, { tolerance: 1, share, limit: 1.3 }, drift(1)],
    [`means_${share}`, { tolerance: 1, share, method: "means" }, noisy(drift(0.1), 0.3)],
    [`rough_means_${share}`, { tolerance: 1, share, method: "means" }, drift(5)],
    [`still_means_${share}`, { tolerance: 1, share, method: "means" }, () => 3 + 0.1 * noise(), { periodMs: 100 }],
  ]);
}

function widenedContracts() {
  return [1, 2, 2, 0, 3, 5, 40].flatMap((widening, i) => [
    [`widened_${i}`, { tolerance: 0.07, share: 0.9, limit: 0.1, ceiling: 0.5 }, drift(0.3), { widening }],
    [`fixed_${i}`, { tolerance: 0.3, limit: 0.4 }, drift(0.3), { widening }],
  ]);
}

function gaps() {
  const outage = { qualityAt: (i) => (i >= 40 && i < 130 ? 3 : 0) };
  return [
    ["omitted", ONE, undefined],
    ["outage", ONE, drift(1), outage],
    ["no_outage", ONE, drift(1)],
    ["same_outage", { tolerance: 1, method: "means" }, drift(0.1), outage],
    ["means_outage", { tolerance: 1, method: "means" }, noisy((i) => i / 10, 0.1), outage],
    ["slower_outage", ONE, drift(1), { ...outage, periodMs: 2000 }],
    ["every_third", EXACT, decimals(drift(1)), { qualityAt: (i) => (i % 3 === 0 ? 0 : 2) }],
    ["every_quality", ONE, drift(1), { qualityAt: () => (random() < 0.7 ? 0 : whole(7)) }],
    ["all_uncertain", ONE, drift(1), { qualityAt: () => 1 }],
    ["flat_uncertain", ONE, () => 0.1 * noise(), { qualityAt: (i) => Number(i > 100) }],
    ["flat_outage", ONE, () => 0.1 * noise(), outage],
    ["nothing", ONE, () => 0, { qualityAt: () => 6 }],
    ["one_value", EXACT, () => 4.25, { qualityAt: (i) => (i === 7 ? 0 : 2) }],
  ];
}

/** Rings like a shaft, at about a twelfth of the sampling rate. */
function ringing(size) {
  const last = [0, 0];
  return () => {
    last.unshift(1.7 * last[0] - 0.97 * last.pop() + size * noise());
    return last[0];
  };
}

function transforms() {
  const spectrum = { tolerance: 1, method: "spectrum" };
  const lead = Array.from({ length: 3000 }, ringing(0.3));
  const own = ringing(0.1);
  const spiked = ringing(0.3);
  const fast = { periodMs: 100 };
  return [
    ["ringing", ONE, (i) => 50 + lead[i], fast],
    ["follower", ONE, (i) => lead[i] + own(), fast],
    ["spiked", ONE, (i) => spiked() + ([700, 701, 2998].includes(i) ? 6 : 0), fast],
    ["with_gaps", ONE, ringing(0.3), { ...fast, qualityAt: (i) => (i % 500 < 3 ? 3 : Number(i % 700 === 9)) }],
    ["loose", { tolerance: 1, share: 0.8 }, ringing(0.3), fast],
    ["odd_count", spectrum, ringing(0.3), { periodMs: 800 }],
    ["tiny_count", spectrum, ringing(3), { periodMs: 20_000 }],
    [
      "angle",
      spectrum,
      (
        (shape) => () =>
          (shape() + 360) % 360
      )(ringing(0.3)),
      { ...fast, kind: "angle" },
    ],
    ["still", spectrum, () => 0.01 * noise()],
    ...[0.05, 0.2, 0.5, 1, 3].flatMap((size) => [
      [`ringing_${size}`, spectrum, ringing(size)],
      [`white_${size}`, spectrum, () => size * noise()],
      [`steps_${size}`, spectrum, noisy(steps(0.02, 10 * size), 0.01)],
    ]),
  ];
}

function exactForms() {
  const printed = (shape) => (i) => {
    const x = Math.fround(shape(i));
    return [6, 7, 8, 9].map((digits) => Number(x.toPrecision(digits))).find((one) => Math.fround(one) === x);
  };
  const held = decimals(drift(5));
  const single = drift(5);
  const tiny = printed(drift(5));
  const sparse = decimals(drift(1));
  const register = summed(() => whole(9) - 4, 500);
  return [
    ["decimal", EXACT, decimals(drift(1, 1, 100))],
    ["decimal_noise", EXACT, decimals(() => -50 + noise())],
    ["decimal_float32", EXACT, (i) => Math.fround(held(i))],
    ["register", EXACT, (i) => register(i) * 0.1],
    ["float32", EXACT, (i) => Math.fround(single(i))],
    ["printed", EXACT, printed(() => noise() * noise() * noise())],
    ["printed_tiny", EXACT, (i) => (i === 9 ? Math.fround(1e-30) : i === 10 ? -0 : tiny(i))],
    ["float64", EXACT, drift(1, 0.5)],
    ["exceptions", EXACT, (i) => [-0, Math.PI, Number.MIN_VALUE, -Number.MAX_VALUE][i / 50] ?? sparse(i)],
    ["palette", EXACT, () => [-0, 0, Math.PI, 1e300, -1 / 3][whole(5)]],
    ["zeros", EXACT, () => (random() < 0.5 ? 0 : -0)],
    ["constant", EXACT, () => 0],
    [
      "counter",
      EXACT,
      summed(
        summed(() => 5 * whole(3)),
        4e9,
      ),
      { kind: "counter" },
    ],
    ["leaps", EXACT, summed((i) => (i % 40 === 0 ? whole(1e9) : whole(3)))],
    ["state", EXACT, (i) => [3, 1000, 17][Math.floor(i / 70) % 3], { kind: "state" }],
  ];
}

it("decodes windows that take every branch of the format to the same bits", async (context) => {
  const groups = [courses, extremes, siblings, angles, looseContracts, widenedContracts, gaps, exactForms];
  const records = [
    ...groups.flatMap((cases, i) => windowOf(300_000, START_MS + i * 300_000, cases())),
    ...windowOf(600_000, START_MS + 3_600_000, courses()),
    ...windowOf(300_000, START_MS + 4_200_000, transforms()),
    ...windowOf(300_000, START_MS + 4_500_000, [...courses(), ...extremes()], { version: 1 }),
    ...windowOf(5000, 0, gaps().slice(0, 4), { exact: true }),
  ];
  const gust = join(scratchDir(), "branches.gust");
  await writeFile(gust, gustFileBytes(records));
  const { branches } = await expectSameDecoding(gust, context);

  const marked = [...readFileSync(DECODER, "utf8").matchAll(/took\("(.+?)"/g)].map(([, name]) => name);
  expect(Object.keys(branches).sort()).toEqual(marked.sort());
  // Every branch that is not listed here went both ways.
  const upTo = (n) => [...Array(n).keys()];
  expect(Object.fromEntries(Object.entries(branches).filter(([, ways]) => ways.join() !== "false,true"))).toEqual({
    kind: upTo(4),
    quality: upTo(7),
    predictor: upTo(3),
    form: upTo(6),
    mode: upTo(10),
    "chance: held": ["high", "low", "no"],
    "good values": ["all", "none", "some"],
    "transform: factor": [2, 3, 5],
    "window: version": [1, 2],
    "statistics: width": [2, 3, 4, 5],
  });
});
