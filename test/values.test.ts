import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { hastyAgent, controller as scripted } from "./support/live.ts";
import { holding } from "./support/modbus-peers.ts";
import { eventually, run, scratchDir } from "./support/product.ts";
import { agentConfig, replay, startAgent, startFleet } from "./support/system.ts";

let fleet;
beforeAll(async () => (fleet = await startFleet()));

async function controller(registersAt, signals) {
  const { source, close } = await scripted(registersAt, signals);
  onTestFinished(close);
  return source;
}

function agentFor(turbines) {
  const config = agentConfig(fleet.brokerUrl, turbines, { window: "5s" });
  const agent = startAgent(config);
  onTestFinished(() => agent.stop());
  return { agent, config };
}

const listOf = async (turbine, list) => (await fleet.json(`/turbines/${turbine}/${list}`))[list] ?? [];

test(
  "a counter that dips, wraps or resets comes back exact, and adds only what was counted",
  { tags: "long" },
  async () => {
    const scripts = { dips: [25_000, 0, 25_001, 25_001], wraps: [65_532, 65_534, 1, 3], resets: [900, 901, 0, 1] };
    const signals = Object.fromEntries(
      Object.keys(scripts).map((name, i) => [name, holding(i, "uint16", { kind: "counter" })]),
    );
    // Each reading stands for five reads, since a busy machine may lose a slot.
    agentFor({
      counters: await controller(
        (read) => Object.values(scripts).map((script) => script[Math.min(3, Math.floor(read / 5))]),
        signals,
      ),
    });
    const samples = await eventually(async () => {
      const rows = await listOf("counters", "samples");
      return rows.at(-1)?.resets === 1 && rows;
    });
    expect([...new Set(samples.map(({ dips }) => dips))]).toEqual([25_000, 0, 25_001]);
    const increases = await listOf("counters", "increases");
    expect(Object.keys(scripts).map((name) => increases.reduce((sum, row) => sum + row[name], 0))).toEqual([1, 7, 2]);
  },
);

test(
  "flat wind while the power varies is one sensor alert, and rated power or a parked rotor is none",
  { tags: "long" },
  async () => {
    const signals = {
      wind_speed: holding(0, "uint16", { scale: 0.1 }),
      active_power: holding(1, "int16"),
      rotor_speed: holding(2),
    };
    let isFrozen = true;
    const scripts = {
      frozen: (read) => [isFrozen ? 73 : 70 + (read % 9), 1000 + Math.round(500 * Math.sin(read / 20)), 14],
      rated: (read) => [150 + (read % 9), 2000, 16],
      parked: (read) => [0, -3 + (read % 3), 0],
    };
    const sources = {};
    for (const [id, script] of Object.entries(scripts))
      sources[id] = { ...(await controller(script, signals)), period: "30s" };
    const agent = hastyAgent(agentConfig(fleet.brokerUrl, sources), 500);
    onTestFinished(() => agent.stop());
    const alerts = async () => (await fleet.json("/alerts?kind=sensor")).alerts;
    await eventually(async () => (await alerts()).length > 0);
    for (const turbine of ["rated", "parked"])
      await eventually(async () => (await listOf(turbine, "statistics")).length > 4);
    isFrozen = false;
    await eventually(async () => (await alerts()).every(({ clearedAt }) => clearedAt));
    expect(await alerts()).toMatchObject([
      {
        turbine: "frozen",
        summary: expect.stringMatching(
          /wind_speed has stood at 7.3 m\/s for \d+ minutes, while the power moved between/,
        ),
      },
    ]);
  },
);

test("a listed code is an alarm from when it comes until it goes, through a restart", { tags: "long" }, async () => {
  const codes = join(scratchDir(), "codes.csv");
  writeFileSync(codes, "Code;Message;Severity\n13;Gear oil hot;Stop\n0x20;=Yaw;Warning\n");
  let state = 13;
  const { agent, config } = agentFor({
    alarmed: await controller(() => [state, 0], { state: holding(0, "uint16", { codes }), other: holding(1) }),
  });
  await eventually(async () => (await listOf("alarmed", "events")).length > 0);
  expect(await listOf("alarmed", "events")).toMatchObject([
    { code: "13", text: "Gear oil hot", category: "Stop", end: null, origin: "live" },
  ]);

  await agent.stop();
  const again = startAgent(config);
  onTestFinished(() => again.stop());
  const restartedAt = new Date().toISOString();
  await eventually(async () => (await listOf("alarmed", "samples")).at(-1)?.time > restartedAt);
  state = 32;
  await eventually(async () => (await listOf("alarmed", "events")).length > 1);
  state = 1;
  await eventually(async () => (await listOf("alarmed", "events")).every(({ end }) => end));
  const events = await listOf("alarmed", "events");
  expect(events).toMatchObject([
    { code: "13", end: events[1].start },
    { code: "32", text: "=Yaw" },
  ]);
});

test("a replay gives its alarms their own times, and wrong codes are refused", async () => {
  const file = join(scratchDir(), "states.csv");
  writeFileSync(
    file,
    `time,status\n${[1, 7, 7, 1, 7].map((code, minute) => `2024-05-01T00:0${minute}:00Z,${code}\n`).join("")}`,
  );
  const configFor = (signals) => agentConfig(fleet.brokerUrl, { replayed: { type: "replay", file, signals } });
  await replay(configFor({ status: { codes: { 7: "Icing" } } }));
  expect((await listOf("replayed", "events")).map(({ start, end }) => [start, end])).toEqual([
    ["2024-05-01T00:01:00.000Z", "2024-05-01T00:03:00.000Z"],
    ["2024-05-01T00:04:00.000Z", null],
  ]);

  const { code, stderr } = await run([
    "agent",
    "--config",
    configFor({ torque: { column: "status", codes: { seven: "Icing", 8: null } } }),
  ]);
  expect(code).toBe(2);
  for (const problem of [/is no state/, /"seven" must be a whole number/, /8 has no text/])
    expect(stderr).toMatch(problem);
});
