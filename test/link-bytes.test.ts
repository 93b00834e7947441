// The simulator's turbine on a simulated clock, with the real MQTT client. A parser that shares no code with it counts the bytes.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Agent, AGENT_DEFAULTS } from "@gustline/agent";
import { holdsWindow } from "@gustline/codec";
import { MqttLink } from "@gustline/link";
import { decodeMessage, encodeMessage, estimateDailyLink, unpackStatus, versionAnswer } from "@gustline/protocol";
import { defineSignal, floorTo } from "@gustline/signals";
import { DEFAULT_SEED, FarmSimulation, SIMULATED_SIGNALS } from "@gustline/simulator";
import { generate } from "mqtt-packet";
import { expect, test } from "vitest";
import { TOLERANCES } from "../apps/cli/src/commands/simulate/agent-config.ts";
import { recordedLog, START_MS } from "./support/agent-rig.ts";
import { replyTo } from "./support/fake-aggregator.ts";
import { fakeBroker } from "./support/fake-broker.ts";
import { fakeClock } from "./support/fake-clock.ts";
import { scratchDir } from "./support/processes.ts";

const MINUTES = 30;
const SETTLING_MS = 150_000;

function simulatedSource(truth) {
  const simulation = new FarmSimulation({
    turbines: 1,
    seed: DEFAULT_SEED,
    faults: [],
    startMs: START_MS,
    stepMs: 1000,
  });
  async function run({ sample, connected, clock, stop }) {
    connected();
    while (!stop.aborted) {
      const timeMs = floorTo(clock.nowMs(), 1000);
      const values = [...simulation.readings(0)];
      truth.set(timeMs, values);
      values.forEach((value, i) => sample(i, timeMs, value));
      simulation.step();
      await clock.sleep(timeMs + 1000 - clock.nowMs(), stop);
    }
  }
  const signals = SIMULATED_SIGNALS.map((name) => ({
    ...defineSignal(name, 1000),
    terms: { tolerance: TOLERANCES.get(name) },
  }));
  return { source: { label: "simulator", run }, signals };
}

test("29 signals at 1 Hz take under 200 kB a day, with fresh values, no pings and true counts", async () => {
  const clock = fakeClock(START_MS);
  const counted = { windows: 0, status: 0 };
  const statuses = [];
  let history;
  let socket;
  const broker = fakeBroker(clock, {
    onPublish(packet) {
      const message = decodeMessage(packet.payload);
      if (/status/i.test(message.type)) {
        const unpacked = message.type === "status" ? { status: message } : unpackStatus(message, history);
        history = unpacked.history;
        statuses.push(unpacked.status);
        counted.status += generate({ ...packet, qos: 0 }).length;
      }
      const reply = message.records?.length === 0 ? versionAnswer(message.stream) : replyTo(message);
      if (!reply) return;
      const answer = { cmd: "publish", topic: "gustline/WT01/down", payload: Buffer.from(encodeMessage(reply)) };
      if (message.records?.some(({ record }) => holdsWindow(record)))
        counted.windows += generate(packet).length + generate(answer).length;
      broker.publish(answer.topic, answer.payload);
    },
  });
  const dial = async (...args) => {
    const transport = await broker.dial(...args);
    socket = transport.socket;
    return transport;
  };
  const read = () => ({ ...counted, total: socket.bytesRead + socket.bytesWritten });
  const truth = new Map();
  const dataDir = scratchDir();
  const turbines = [{ id: "WT01", sources: [simulatedSource(truth)] }];
  const settings = { ...AGENT_DEFAULTS, dataDir, brokerUrl: "mqtt://a.invalid", turbines };
  const stopping = new AbortController();
  let running;
  await new Promise((onRecording) => {
    const createLink = (options) => new MqttLink({ ...options, dial });
    running = Agent.run(settings, recordedLog(), stopping.signal, undefined, { clock, createLink, onRecording });
  });
  await clock.advance(SETTLING_MS);
  const before = read();
  await clock.advance(MINUTES * 60_000);
  const after = read();
  stopping.abort();
  await Promise.all([running, clock.advance(3000)]);

  const perDay = (key) => ((after[key] - before[key]) * 1440) / MINUTES;
  const estimate = estimateDailyLink("WT01", 29, perDay("windows"), 144);
  expect(perDay("total")).toBeLessThan(200_000);
  expect(estimate.total / perDay("total")).toBeCloseTo(1, 1);
  expect(broker.packetsOf("pingreq").filter(({ atMs }) => atMs > SETTLING_MS)).toEqual([]);

  const { traffic } = JSON.parse(readFileSync(join(dataDir, "status.json"), "utf8")).report.uplink;
  expect(traffic.bytes).toMatchObject(counted);
  // DISCONNECT's 2 bytes follow the last report, and so may the broker's answer to the last status.
  expect([2, 4, 6]).toContain(read().total - traffic.bytes.total);

  const timesMs = statuses.map(({ latest }) => latest[0].timeMs);
  expect(statuses.length).toBeGreaterThan(MINUTES);
  expect(Math.max(...timesMs.slice(1).map((timeMs, i) => timeMs - timesMs[i]))).toBeLessThanOrEqual(60_000);
  for (const [name, bound] of [...TOLERANCES, ["energy", 0], ["state", 0]]) {
    const i = SIMULATED_SIGNALS.indexOf(name);
    for (const [{ timeMs, values }] of statuses.map(({ latest }) => latest)) {
      const errors = [0, 1000].map((ageMs) => Math.abs(values[i] - truth.get(floorTo(timeMs, 1000) - ageMs)[i]));
      expect(Math.min(...errors), name).toBeLessThanOrEqual(bound / 2 + 1e-9);
    }
  }
});
