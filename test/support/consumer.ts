import { cpSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { networkToOnnx } from "@gustline/models/onnx-writer";
import { expect } from "vitest";
import manifest from "../../package.json" with { type: "json" };
import { eventually, finished, scratchDir, start } from "./processes.ts";
import { gustline, ROOT } from "./product.ts";
import { startFleet } from "./system.ts";

/** A user's project with what npm would pack, and links to only the packages that it would install. */
export function consumerProject() {
  const cwd = scratchDir();
  writeFileSync(join(cwd, "package.json"), '{ "type": "module" }');
  for (const path of ["package.json", ...manifest.files])
    cpSync(join(ROOT, path), join(cwd, "node_modules/gustline", path), { recursive: true });
  for (const name of Object.keys(manifest.dependencies)) {
    mkdirSync(dirname(join(cwd, "node_modules", name)), { recursive: true });
    symlinkSync(join(ROOT, "node_modules", name), join(cwd, "node_modules", name), "junction");
  }
  return cwd;
}

export const linearModel = (weights, bias) =>
  networkToOnnx("linear", [{ weights: Float32Array.from(weights), biases: Float32Array.of(bias) }]);

const START_MS = Date.UTC(2026, 0, 1);

/** Ten-minute rows of samples 10 s apart. `valuesAt` gives the columns for a row and a sample in it. */
export function writeRows(file, count, valuesAt) {
  const lines = Array.from({ length: 60 * count }, (_, i) => [
    new Date(START_MS + 10_000 * i).toISOString(),
    ...Object.values(valuesAt(Math.floor(i / 60), i % 60)),
  ]);
  writeFileSync(file, [["time", ...Object.keys(valuesAt(0, 0))], ...lines].join("\n"));
  return file;
}

/** A turbine's alerts in time order, each with the rows at whose end it was raised and cleared. */
export async function alertRows(fleet, turbine) {
  const rowOf = (time) => time && Math.floor((Date.parse(time) - START_MS) / 600_000) - 1;
  const { alerts } = await fleet.json(`/alerts?turbine=${turbine}`);
  return alerts.map((alert) => ({ ...alert, rows: [rowOf(alert.raisedAt), rowOf(alert.clearedAt)] })).reverse();
}

async function outputOf(child) {
  const { code, stdout, stderr } = await finished(child);
  expect(code, stderr).toBe(0);
  return stdout;
}

/** Each example by its name, with what it must do. `run` starts it. */
export const EXAMPLES = {
  async codec({ run }) {
    const stdout = await outputOf(run());
    const [bytes, worst] = /take (\d+) bytes.* at most (\S+) m\/s/.exec(stdout).slice(1).map(Number);
    expect(bytes).toBeLessThan(150);
    expect(worst).toBeLessThanOrEqual(0.2);
    // 8 + 2 (1 − cos 15) / 15
    expect(stdout).toContain("2026-01-01T00:00:00.000Z: a mean of 8.2 m/s.");
  },

  async loss({ run }) {
    // The ends of a ramp of n samples are (n − 1) / 2 steps from its mean, and 100 samples are within 50 steps.
    const stdout = await outputOf(run());
    expect(stdout).toContain("60 s: at worst 0.295 °C, and 100% within\n150 s: at worst 0.745 °C, and 67% within");
    expect(stdout).toContain("Means over 60 s will do.");
  },

  async indicators({ run }) {
    expect((await outputOf(run())).trim().split("\n")).toEqual([
      "Row 2, tower_sway: The tower has swayed hard for half an hour.",
      "Row 5, tower_sway: cleared.",
      expect.stringMatching(/^Row 11, underperformance: Power has been 30% below/),
    ]);
  },

  async "agent-source"({ run, fleet }) {
    const agent = run(fleet.brokerUrl);
    const samples = await eventually(
      async () =>
        (await fleet.json("/turbines/WT01/samples")).samples?.length > 0 && fleet.json("/turbines/WT01/samples"),
    );
    // A sample is of some moment in its slot of 100 ms, in which the wind moves by 0.02 m/s at most.
    const errors = samples.samples.map(({ time, wind_speed }) =>
      Math.abs(wind_speed - 8 - Math.sin(Date.parse(time) / 5000)),
    );
    expect(errors.toSorted((a, b) => a - b)[errors.length >> 1]).toBeLessThanOrEqual(0.12);
    expect(new Set(samples.samples.map(({ brake_closed }) => brake_closed))).toEqual(new Set([0]));
    expect(await agent.stop("SIGINT")).toBe(0);
    expect(agent.stdout).toContain("The controller is closed.");
  },

  async "agent-scoring"({ run, cwd, fleet }) {
    // The model expects 40 + 0.01 × 1000 + 1 × 15 = 65 °C.
    writeFileSync(join(cwd, "oil.onnx"), linearModel([0.01, 1], 40));
    const oilAt = (row) => (row < 3 ? 66 : 75);
    writeRows(join(cwd, "day.csv"), 18, (row) => ({
      active_power: 1000,
      ambient_temperature: 15,
      gearbox_oil_temperature: oilAt(row),
    }));
    await outputOf(run("day.csv", "oil.onnx", fleet.brokerUrl));
    const { scores } = await fleet.json("/turbines/WT02/scores");
    expect(scores.model_oil).toEqual(Array.from({ length: 18 }, (_, row) => oilAt(row) - 65));
    expect(scores["hot_oil.margin"]).toEqual(Array.from({ length: 18 }, (_, row) => 70 - oilAt(row)));
    expect(await alertRows(fleet, "WT02")).toMatchObject([
      { kind: "hot_oil", component: "gearbox", rows: [3, null], summary: expect.stringContaining("reached 75 °C") },
      { kind: "health", component: "gearbox", rows: [14, null], evidence: { model: "oil", score: 10 } },
    ]);
  },
};

/** Runs the examples that the installed package carries, from a copy in the user's project. */
export async function expectWorkingExamples(
  cwd,
  { env = process.env, node = process.execPath, launch = gustline } = {},
) {
  cpSync(join(cwd, "node_modules/gustline/examples"), cwd, { recursive: true });
  const fleet = await startFleet({}, launch);
  await Promise.all(
    Object.entries(EXAMPLES).map(([name, expectWorking]) =>
      expectWorking({ cwd, fleet, run: (...args) => start(node, [`${name}.mjs`, ...args], { cwd, env }) }),
    ),
  );
  await fleet.child.stop();
}
