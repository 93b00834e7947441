import { readFileSync } from "node:fs";
import { join } from "node:path";
import { AgentBuffer } from "@gustline/buffer";
import { holdsWindow, recordType, recordVersion } from "@gustline/codec";
import { expect, it } from "vitest";
import {
  agentRig,
  formulaController,
  secondOf,
  signalsOf,
  START_MS,
  truthAt,
} from "../../../../test/support/agent-rig.ts";

const TERMS = { a: { tolerance: 2, method: "spectrum" }, b: { tolerance: 2 } };
const SETTINGS = { windowMs: 60_000, indicators: [] };

async function started({ isOld = false, ...settings } = {}) {
  const rig = agentRig();
  rig.aggregator.isOld = isOld;
  const start = () => rig.start({ WT01: [formulaController().source(TERMS)] }, { ...SETTINGS, ...settings });
  await start();
  const sentRecords = () => rig.link.sent.flatMap(({ records = [] }) => records.map(({ record }) => record));
  return {
    ...rig,
    start,
    sentRecords,
    newestSent: () => Math.max(...sentRecords().map(recordVersion)),
    methods: () => rig.aggregator.windows("a").map(({ contract }) => (contract.tolerance > 0 ? contract.method : 0)),
    report: () => JSON.parse(readFileSync(join(rig.dataDir, "status.json"), "utf8")).report,
    /** For an empty aggregator of version 1. */
    swap() {
      rig.aggregator.isOld = true;
      rig.aggregator.records.clear();
      rig.link.sent.length = 0;
      rig.link.connect();
    },
  };
}

it("sends an old aggregator version 1 and plain statuses, says why, and changes over when it is upgraded", async () => {
  const rig = await started({ isOld: true });
  await rig.runUntil(70);
  expect([rig.newestSent(), rig.methods()]).toEqual([1, [0]]);
  expect(rig.link.sent.filter(({ packedAs }) => packedAs)).toEqual([]);
  const warning = "a is sent lossless. An aggregator is too old to read method spectrum. Upgrade it, to save bytes.";
  expect([rig.log.matching(/lossless/), rig.report().turbines[0].warning]).toEqual([[`WT01: ${warning}`], warning]);

  rig.aggregator.isOld = false;
  rig.link.deliver(undefined, { type: "hello" });
  await rig.runUntil(135);
  await rig.stop();
  expect([rig.methods(), rig.report().turbines[0].warning]).toEqual([[0, "spectrum"], undefined]);
  // The last one says that it stops.
  expect(rig.link.sent.flatMap(({ packedAs }) => packedAs ?? [])).toEqual([
    "wholeStatus",
    "statusChange",
    "wholeStatus",
  ]);
});

it("uses version 1 until it has had an answer, and remembers that through a restart", async () => {
  const rig = await started();
  rig.link.isUp = false;
  await rig.runUntil(70);
  expect(rig.report().turbines[0].warning).toMatch(/No aggregator has said yet/);
  rig.link.connect();
  await rig.runUntil(120);
  await rig.stop();
  await rig.start();
  rig.link.isUp = false;
  await rig.runUntil(190);
  rig.link.connect();
  await rig.run(5);
  expect(rig.methods()).toEqual([0, "spectrum", "spectrum"]);
});

it.for([
  ["from the archive", 1e6, "window"],
  ["without an archive", 0, "reduced"],
])("codes waiting and acknowledged windows again for an old aggregator, %s", async ([, archiveBytes, type]) => {
  const rig = await started({ archiveBytes });
  await rig.runUntil(70);
  expect(rig.sentRecords().filter(holdsWindow).map(recordVersion)).toEqual([2]);
  rig.link.isUp = false;
  await rig.runUntil(190);
  rig.swap();
  await rig.run(10);

  expect([rig.newestSent(), rig.log.matching(/declines/)]).toEqual([1, []]);
  expect(new Set(rig.sentRecords().filter(holdsWindow).map(recordType))).toEqual(new Set([type]));
  rig.expectWhole("a", 0, 180, archiveBytes > 0 ? 0 : 2);
  rig.expectWhole("b", 0, 180, 2);
  for (const { startMs, statistics } of rig.aggregator.windows("b")) {
    const truth = Array.from({ length: 60 }, (_, i) => truthAt("b", startMs + 1000 * i));
    expect(Math.abs(statistics.max - Math.max(...truth))).toBeLessThan(0.02);
    expect(Math.abs(statistics.mean - truth.reduce((sum, value) => sum + value) / 60)).toBeLessThan(0.02);
  }
});

it("passes over an archive that is damaged", async () => {
  const rig = await started();
  await rig.runUntil(70);
  await rig.stop();
  const buffer = AgentBuffer.open(rig.dataDir, 1e6, rig.clock);
  buffer.transaction((tx) => tx.sql("UPDATE archive SET record = substr(record, 1, 20)").run());
  buffer.close();
  await rig.start();
  rig.swap();
  await rig.run(10);
  rig.expectWhole("a", 0, 60, 2);
});

it("gives a latest direction to the degree, and never as 360", async () => {
  const rig = agentRig();
  const values = { wind_direction: 359.7, nacelle_direction: 356.2, wind_speed: 8.83, energy: 12_345.678 };
  async function run({ sample, connected, clock, stop }) {
    connected();
    Object.values(values).forEach((value, i) => sample(i, clock.nowMs(), value));
    await clock.sleep(60_000, stop);
  }
  const signals = signalsOf(Object.fromEntries(Object.keys(values).map((name) => [name, {}])));
  await rig.start({ WT01: [{ source: { label: "still", run }, signals }] });
  await rig.run(4);
  expect(rig.link.sent.findLast(({ packedAs }) => packedAs).latest[0].values).toEqual([0, 356, 8.8, 12_345.678]);
});

it("answers an old aggregator's recall from an archive of version 2", async () => {
  const rig = await started({ keepMs: 0 });
  await rig.runUntil(70);
  rig.swap();
  const command = { type: "recall", id: "r", fromMs: START_MS + 10_000, toMs: START_MS + 50_000 };
  rig.link.deliver("WT01", { type: "command", command });
  await rig.run(10);
  expect(rig.newestSent()).toBe(1);
  expect(rig.aggregator.samples("b").map(({ timeMs }) => secondOf(timeMs))).toHaveLength(40);
  rig.expectWhole("b", 10, 50);
});

it("keeps to version 1 when one of two aggregators is old, whichever answers first", async () => {
  const rig = await started();
  const oldAnswer = { type: "acknowledgement", stream: 1, stored: [], declined: [] };
  rig.link.deliver("WT01", oldAnswer);
  await rig.runUntil(70);
  rig.link.connect();
  await rig.run(1);
  rig.link.deliver("WT01", oldAnswer);
  await rig.runUntil(130);
  expect(rig.methods()).toEqual([0, 0]);
});

it("finds out by itself that an old aggregator has taken over the records", async () => {
  const rig = await started();
  await rig.runUntil(30);
  rig.aggregator.isOld = true;
  await rig.runUntil(80);
  rig.expectWhole("a", 0, 60);
});

it("takes method spectrum from a contract command, and says so if it cannot be sent", async () => {
  const rig = await started();
  const request = async (id) => {
    const command = { type: "contract", id, signal: "b", terms: { tolerance: 1, method: "spectrum" } };
    rig.link.deliver("WT01", { type: "command", command });
    await rig.run(1);
    return rig.aggregator.events("reply").at(-1).reply.message;
  };
  await rig.run(1);
  expect(await request("1")).toMatch(/b has tolerance 1, .* method spectrum\.$/);
  rig.swap();
  await rig.run(1);
  expect(await request("2")).toMatch(/b is lossless\. An aggregator is too old/);
});

it("sends a whole status soon after the aggregator has asked for one, however often it does", async () => {
  const rig = await started({ statusIntervalMs: 10_000 });
  for (let round = 0; round < 8; round++) {
    await rig.run(15);
    rig.link.sent.length = 0;
    rig.link.deliver("WT01", { type: "describe" });
    await rig.run(3);
    expect(rig.link.sent.flatMap(({ packedAs }) => packedAs ?? [])).toEqual(["wholeStatus"]);
  }
});
