// Today's product reads what each released version stored and sent. tools/fixtures/write.ts made the sets, from simulated data.
import { createHash } from "node:crypto";
import { createReadStream, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { readAgentConfig } from "@gustline/agent";
import { decodeAnyWindow, decodeDefinitions, readGustFile, recordType, REDUCTIONS } from "@gustline/codec";
import { decodeBundle, loadBundle } from "@gustline/models";
import {
  commandSchema,
  decodeEvent,
  decodeMessage,
  decodeScores,
  encodeMessage,
  agentEventSchema,
  unpackStatus,
} from "@gustline/protocol";
import { InputError } from "@gustline/signals";
import { openStore } from "@gustline/store";
import { hashSecret, isPassword, openAccess } from "@gustline/store/access";
import { describe, expect, onTestFinished, test } from "vitest";
import { printed } from "./support/access.ts";
import { usePostgres } from "./support/postgres.ts";
import { freePort, run, scratchDir } from "./support/product.ts";
import { expectTrueStatistics, expectWithinTolerance, readTable } from "./support/samples.ts";
import { agentConfig, replay, startFleet } from "./support/system.ts";

const FIXTURES = join(import.meta.dirname, "fixtures");
const SETS = readdirSync(FIXTURES).filter((name) => /^\d+$/.test(name));
const HOUR_MS = 3_600_000;
const postgres = usePostgres();

const bytesOf = (hex) => Uint8Array.from(Buffer.from(hex, "hex"));

function fixturesOf(set) {
  const path = (name) => join(FIXTURES, set, name);
  const bytes = (name) => (name.endsWith(".gz") ? gunzipSync(readFileSync(path(name))) : readFileSync(path(name)));
  return {
    path,
    bytes,
    json: (name, reviver = undefined) => JSON.parse(bytes(name).toString(), reviver),
    /** Copies a file into a folder, unzipped, and gives the folder. */
    unpack(name, folder = scratchDir(), change = (content) => content) {
      writeFileSync(join(folder, name.replace(/\.gz$/, "")), change(bytes(name)));
      return folder;
    },
  };
}

/** The rows before a time. */
function before({ timesMs, columns }, toMs) {
  const cut = (values) => values.filter((_, row) => timesMs[row] < toMs);
  return {
    timesMs: cut(timesMs),
    columns: Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, cut(values)])),
  };
}

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, change(value)]));

/** A table from decoded windows. `cellsOf` gives a series' part of each column, as pairs of a name and values. */
function tableOf(windows, timesOf, cellsOf) {
  const columns = {};
  for (const [name, values] of windows.flatMap(({ series }) => series.flatMap(cellsOf)))
    columns[name] = [...(columns[name] ?? []), ...values];
  return { timesMs: windows.flatMap(timesOf), columns };
}

const samplesOf = (windows) =>
  tableOf(
    windows,
    ({ startMs, series: [{ values, signal }] }) => Array.from(values, (_, slot) => startMs + slot * signal.periodMs),
    ({ signal, values }) => [[signal.name, values]],
  );

const statisticsOf = (windows) =>
  tableOf(
    windows,
    ({ startMs }) => startMs,
    ({ signal, statistics }) =>
      Object.entries(statistics).map(([figure, value]) => [`${signal.name}_${figure}`, [value]]),
  );

describe.each(SETS)("fixture set %s", (set) => {
  const { path, bytes, json, unpack } = fixturesOf(set);
  const fast = readTable(path("fast.csv.gz"));
  const measured = readTable(path("measured.csv.gz"));
  const startMs = measured.timesMs[0];
  const agent = json("agent.json");
  const answers = json("fleet-answers.json");
  const tolerances = mapValues(agent.source.signals, ({ tolerance }) => tolerance);
  const [{ id: bundle }] = answers["/turbines/WT01/models"].bundles;
  const from = `from=${new Date(startMs).toISOString()}`;

  async function expectMeasured(fleet, hours) {
    const truth = before(measured, startMs + hours * HOUR_MS);
    const samples = await fleet.table(`/turbines/WT01/samples?${from}`);
    expectWithinTolerance(truth, samples, tolerances);
    expectTrueStatistics(truth, await fleet.table(`/turbines/WT01/statistics?${from}`), tolerances);
    return samples;
  }

  /** Runs the old agent's folder to the end of its file, which has grown by an hour. */
  function resumeAgent(fleet) {
    const source = { ...agent.source, file: path("measured.csv.gz") };
    const data = unpack("agent.db.gz");
    for (const name of readdirSync(path("")).filter((one) => one.startsWith("journal-"))) unpack(name, data);
    // Else the acknowledged records would age out of the fixture.
    return replay(agentConfig(fleet.brokerUrl, { WT01: source }, { data, keep: "36500d" }));
  }

  async function expectFleetDatabase(fleet) {
    await expectMeasured(fleet, 1);
    for (const [route, answer] of Object.entries(answers))
      expect(await fleet.json(route), route).toMatchObject(
        route.endsWith("/models") ? { bundles: answer.bundles } : answer,
      );
    const history = await fleet.table("/turbines/WT01/statistics");
    expect(before(history, startMs)).toMatchObject(readTable(path("history.csv.gz")));
    expect(await fleet.table("/turbines/WT03/samples")).toEqual(fast);
    if (set === "1") return;
    const { farms } = JSON.parse((await run(["farm", "North", "--data", fleet.settings.data, "--json"])).stdout);
    expect(farms).toMatchObject([
      {
        timeZone: "Europe/Paris",
        price: { perMwh: 85.5, currency: "EUR" },
        budgetKwh: { "01": 2_100_000 },
        contract: expect.anything(),
      },
    ]);
  }

  // PostgreSQL's tables have the same migrations as SQLite's.
  test("the fleet's database gives all that it held after a move to PostgreSQL", async (context) => {
    const data = unpack("fleet.db.gz");
    await printed("move", "--data", data, "--store", await (await postgres(context)).newDatabase());
    await expectFleetDatabase(await startFleet({ data }));
  });

  test("the fleet's database gives all that it held, and an agent delivers what waited in its own and goes on", async () => {
    const fleet = await startFleet({ data: unpack("fleet.db.gz") });
    await expectFleetDatabase(fleet);

    const { stderr } = await resumeAgent(fleet);
    // So the second hour can only have come from the outbox.
    expect(stderr).toMatch(/resuming at \S+T01:59:40/);
    expect(stderr).not.toMatch(/have changed|damaged|Scoring with bundle/);
    const samples = await expectMeasured(fleet, 3);

    // The archive answers the recall that waited on the aggregator.
    const [recall, contract] = (await fleet.json("/turbines/WT01/requests")).requests;
    expect(recall).toMatchObject({ type: "recall", state: "done" });
    expect(before(samples, Date.parse(recall.to))).toEqual(before(measured, Date.parse(recall.to)));

    const { signals } = await fleet.json("/turbines/WT01");
    expect(signals.find(({ name }) => name === contract.signal).contract).toMatchObject(contract.terms);
    expect((await fleet.json(`/turbines/WT01/scores?${from}`)).bundles).toEqual(Array(18).fill(bundle));
    const { id, raisedAt } = answers["/alerts"].alerts.find(({ kind }) => kind === "sensor");
    expect((await fleet.json("/alerts?turbine=WT01&kind=sensor")).alerts).toMatchObject([
      { id, raisedAt, clearedAt: expect.stringMatching(/T02:/) },
    ]);

    const live = await fleet.table("/turbines/WT02/samples");
    expect(live.columns.active_power).toEqual(agent.journalled.map(({ value }) => value));
    for (const [row, { timeMs }] of agent.journalled.entries())
      expect(Math.abs(live.timesMs[row] - timeMs)).toBeLessThan(2000);
  });

  test("an agent's acknowledged records go to an aggregator that has lost them", { tags: "long" }, async () => {
    const fleet = await startFleet();
    onTestFinished(() => fleet.child.stop("SIGKILL"));
    await resumeAgent(fleet);
    await expectMeasured(fleet, 3);
  });

  test("the agent's password, the user's and the token still hold, and the action log is there", async () => {
    const { agent, user, token } = json("access.json");
    const access = await openAccess(unpack("access.db.gz"));
    onTestFinished(() => access.close());
    expect((await access.actions(9)).map(({ action }) => action)).toEqual(["add user", "add token", "add agent"]);
    expect(await access.hasEverEnrolled()).toBe(true);
    expect(await access.account("agent", agent.username)).toMatchObject({
      hash: hashSecret(agent.password),
      turbines: agent.turbines,
    });
    expect(await access.tokenWithHash(hashSecret(token.token))).toMatchObject({ name: token.name, role: "viewer" });
    const { role, hash } = await access.account("user", user.username);
    expect([role, await isPassword(user.password, hash)]).toEqual(["operator", true]);
  });

  test("status shows the agent's last report", async () => {
    const data = unpack("status.json");
    writeFileSync(join(data, "agent.lock"), "");
    const asJson = JSON.parse((await run(["status", "--data", data, "--json"])).stdout);
    expect(asJson).toMatchObject({ state: "stopped", report: json("status.json").report });
    expect((await run(["status", "--data", data])).stdout).toMatch(/WT01: .*\n +replay of replay.csv: finished/);
  });

  test.runIf(existsSync(path("remote-config.json")))("a remote change still lies over the site's file", async () => {
    const data = unpack("remote-config.json");
    const source = { type: "modbus", url: "tcp://127.0.0.1", signals: { a: { table: "coil", address: 0 } } };
    const config = agentConfig("mqtt://127.0.0.1", { WT01: source }, { data, remoteConfig: "on" });
    expect((await readAgentConfig(config)).keepMs).toBe(8 * 86_400_000);
  });

  test.runIf(existsSync(path("damage.json")))("the alert about a damaged store is still on", async () => {
    const store = await openStore(unpack("damage.json"));
    onTestFinished(() => store.close());
    expect(store.damage.current()).toMatchObject({ kind: "storage", evidence: { path: "fleet-data/fleet.db" } });
  });

  test.each(json("gust-files.json"))(
    "$file keeps its tolerances and statistics",
    async ({ file, windowMs, tolerances, limitTimes }) => {
      const { windows } = await readGustFile(createReadStream(path(file)));
      const decoded = [];
      for await (const window of windows) decoded.push(window);
      const bounds = mapValues(tolerances, (tolerance) => limitTimes * tolerance);
      expectWithinTolerance(fast, samplesOf(decoded), bounds);
      expectTrueStatistics(fast, statisticsOf(decoded), tolerances, windowMs);
    },
  );

  test("decode reads a file", async () => {
    const out = join(scratchDir(), "out.csv");
    await printed("decode", path("exact.gust"), "--out", out);
    expect(readTable(out)).toEqual(fast);
  });

  test("a window keeps the bound that it states and its statistics, however far it was reduced", () => {
    const { definitions: given, windows } = json("records.json");
    const definitions = decodeDefinitions(bytesOf(given.hex));
    expect(definitions).toMatchObject({
      windowMs: given.windowMs,
      signals: given.signals.map((signal) => ({ ...signal, contract: { tolerance: given.tolerances[signal.name] } })),
    });
    for (const { hex, reduction } of windows) {
      const window = decodeAnyWindow(definitions, bytesOf(hex));
      expect(window.reduction).toBe(reduction);
      const series = Object.fromEntries(window.series.map((one) => [one.signal.name, one]));
      const bounds = reduction ? mapValues(series, ({ contract }) => contract.tolerance) : given.tolerances;
      expect(Object.values(bounds).every(Number.isFinite)).toBe(reduction !== "statistics");
      expectWithinTolerance(fast, { ...fast, columns: mapValues(series, ({ values }) => values) }, bounds);
      expectTrueStatistics(fast, statisticsOf([window]), given.tolerances);
    }
  });

  test("events and scores say what went into them", () => {
    const { events, scores } = json("records.json");
    for (const { hex, event } of events) expect(decodeEvent(bytesOf(hex))).toMatchObject(event);
    for (const { hex, columns, ...rest } of scores)
      expect(decodeScores(bytesOf(hex))).toMatchObject({
        ...rest,
        columns: new Map(
          Object.entries(columns).map(([name, values]) => [name, Float64Array.from(values, (value) => value ?? NaN)]),
        ),
      });
  });

  // Both ways, because an upgraded aggregator goes on speaking to agents that are not.
  test("each message is read, and written, as it was", () => {
    const revive = (key, value) => (value === "NaN" ? NaN : value?.hex && !value.message ? bytesOf(value.hex) : value);
    let history;
    for (const { hex, message, status } of json("messages.json", revive)) {
      expect(decodeMessage(bytesOf(hex))).toEqual(message);
      expect(encodeMessage(message)).toEqual(bytesOf(hex));
      if (!status) continue;
      const unpacked = unpackStatus(message, history);
      expect(unpacked.status).toEqual(status);
      history = unpacked.history;
    }
  });

  test("the bundle loads, and its models give what they gave when they were trained", async () => {
    const content = bytes("bundle.bin.gz");
    expect(createHash("sha256").update(content).digest("hex").slice(0, 12)).toBe(bundle);
    const { manifest, models } = decodeBundle(content);
    const { powerCurve, ratedPowerKw, regimeFloorsKw } = answers["/turbines/WT01/models"];
    expect(manifest).toMatchObject({
      untilMs: startMs,
      power: { curve: powerCurve, ratedKw: ratedPowerKw },
      regimes: { floorsKw: regimeFloorsKw },
    });
    const loaded = await loadBundle(content);
    onTestFinished(() => loaded.release());
    expect(models.map(({ name }) => name)).toContain("temperatures");
    for (const { name, trial } of models)
      expect([...(await loaded.run(name, Float32Array.from(trial.input)))]).toEqual(
        trial.output.map((value) => expect.closeTo(value, 1)),
      );
  });
});

describe("there is a fixture of every", () => {
  const ADD_ONE = "Add it to tools/fixtures, and write a new set as docs/design/architecture.md says";
  const all = (file, pick) => SETS.flatMap((set) => pick(fixturesOf(set).json(file)));
  const messages = all("messages.json", (list) => list);
  const events = all("records.json", ({ events }) => events);
  const typesOf = (union) => union.options.map(({ shape }) => shape.type.value);

  function expectCovered(known, covered) {
    expect(known.length).toBeGreaterThan(1);
    expect(
      known.filter((one) => !covered.includes(one)),
      ADD_ONE,
    ).toEqual([]);
  }

  /** Asks the reader itself, so that no list of types can fall behind it. */
  const firstBytesKnownTo = (read) =>
    Array.from({ length: 256 }, (_, first) => first).filter((first) => {
      try {
        return read(Uint8Array.of(first, 0, 0, 0, 0)) !== undefined;
      } catch (error) {
        return !/unknown type|format version/.test(error.message);
      }
    });
  const firstByte = ({ hex }) => bytesOf(hex)[0];

  test("type of message and command", () => {
    expectCovered(firstBytesKnownTo(decodeMessage), messages.map(firstByte));
    expectCovered(
      typesOf(commandSchema),
      messages.map(({ message }) => message.command?.type),
    );
  });

  test("type of record, event and reduction", () => {
    const records = all("records.json", (byType) => Object.values(byType).flat());
    expectCovered(firstBytesKnownTo(recordType), records.map(firstByte));
    expectCovered(
      typesOf(agentEventSchema),
      events.map(({ event }) => event.type),
    );
    expectCovered(
      REDUCTIONS,
      records.map(({ reduction }) => reduction),
    );
  });
});

// Messages, records and bundles of a newer version are in messages.test.ts, damage.test.ts and indicators-agent.test.ts.
describe("a newer version is refused with a message that says so, and is left as it is", () => {
  const { unpack } = fixturesOf("1");
  const NEWER = 99;
  /** `user_version` in SQLite's header. */
  const newerDatabase = (content) => content.with(63, NEWER);
  const newerStatus = (content) => JSON.stringify({ ...JSON.parse(content.toString()), version: NEWER });
  const out = (folder) => ["--out", join(folder, "out.csv")];
  const config = async (data) => {
    const source = { type: "replay", file: fixturesOf("1").path("fast.csv.gz") };
    return agentConfig(`mqtt://127.0.0.1:${await freePort()}`, { WT01: source }, { data });
  };

  const MESSAGE = /format version 99, and this Gustline reads up to \d+\. Upgrade Gustline/;

  async function expectUntouched(name, change, refuse) {
    const data = unpack(name, scratchDir(), change);
    writeFileSync(join(data, "agent.lock"), "");
    // SQLite notes its journal mode in the first 100 bytes.
    const content = () => readFileSync(join(data, name.replace(/\.gz$/, ""))).subarray(100);
    const was = content();
    await refuse(data);
    expect(content().equals(was)).toBe(true);
  }

  test.for([
    ["fleet.db.gz", openStore],
    ["access.db.gz", openAccess],
  ])("%s", ([name, open]) =>
    expectUntouched(name, newerDatabase, async (data) => {
      const opening = open(data);
      await expect(opening).rejects.toThrow(InputError);
      await expect(opening).rejects.toThrow(MESSAGE);
    }),
  );

  test.for([
    ["agent.db.gz", newerDatabase, async (data) => ["agent", "--config", await config(data)]],
    ["exact.gust", (content) => content.with(4, NEWER), (data) => ["decode", join(data, "exact.gust"), ...out(data)]],
    ["status.json", newerStatus, (data) => ["status", "--data", data]],
  ])("%s", ([name, change, command]) =>
    expectUntouched(name, change, async (data) => {
      expect(await run(await command(data))).toMatchObject({ code: 2, stderr: expect.stringMatching(MESSAGE) });
    }),
  );
});
