// JSON topics, and what holds for every output. All data is simulated.
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Agent, AGENT_DEFAULTS, readAgentConfig } from "@gustline/agent";
import { defineSignal, InputError } from "@gustline/signals";
import { beforeAll, describe, it } from "vitest";
import { fileWith, printed } from "./support/access.ts";
import { startFakeAggregator } from "./support/fake-aggregator.ts";
import { agentWith } from "./support/live.ts";
import { metricsOf, mosquittoWith, packetProxy, receiver, reload, statisticsTable } from "./support/outputs.ts";
import { peer } from "./support/peers.ts";
import { eventually, freePort, gustline, ROOT, run, scratchDir } from "./support/product.ts";
import { recording } from "./support/recording.ts";
import { expectTrueStatistics, readTable } from "./support/samples.ts";
import { agentConfig, replay, startAgent } from "./support/system.ts";

let aggregator;
beforeAll(async () => {
  aggregator = await startFakeAggregator();
  return aggregator.close;
});

const csv = (header, seconds, cells) =>
  [
    header,
    ...seconds.map((second) => `${new Date(Date.UTC(2025, 0, 1, 0, 0, second)).toISOString()},${cells(second)}`),
    "",
  ].join("\n");
const upTo = (count, from = 0) => Array.from({ length: count - from }, (_, i) => from + i);
const payloads = ({ received }, topic) => received.filter((one) => one.topic === topic).map(({ json }) => json);
const tableOf = (windows, names) =>
  statisticsTable(
    windows.map(({ from, signals }) => [Date.parse(from), (name, key) => signals[name][key]]),
    names,
  );

async function jsonBroker(context, lines = undefined) {
  const broker = await mosquittoWith(context, lines);
  return { ...broker, reader: await receiver(context, broker.url), outputs: [{ type: "json", url: broker.url }] };
}

/** Outputs whose brokers are down, never answer, and stop reading after the CONNACK. */
async function brokenOutputs({ onTestFinished }) {
  async function brokerThatSays(greeting) {
    const server = createServer((socket) =>
      socket.on("error", () => undefined).once("data", () => socket.pause().write(greeting)),
    );
    await once(server.listen(await freePort(), "127.0.0.1"), "listening");
    onTestFinished(() => void server.close());
    return `mqtt://127.0.0.1:${server.address().port}`;
  }
  const CONNACK = Buffer.from([0x20, 2, 0, 0]);
  return [
    { type: "sparkplug", url: `mqtt://127.0.0.1:${await freePort()}`, group: "a", node: "b" },
    { type: "sparkplug", url: await brokerThatSays(""), group: "a", node: "b" },
    { type: "json", url: await brokerThatSays(CONNACK) },
  ];
}

describe.concurrent("outputs", () => {
  it("publish exact statistics in the manual's JSON, beside others that are down, mute or stalled", async (context) => {
    const { expect } = context;
    const { reader, url } = await jsonBroker(context);
    const outputs = [...(await brokenOutputs(context)), { type: "json", url }];
    // The air is at 400 °C in the first row. Six hours in range clear that alert.
    const seconds = upTo(2700).map((i) => i * 10);
    const cells = (second) => [
      second % 20 ? 6 : 10,
      second < 600 ? 400 : 20 + (second % 70) / 100,
      second < 600 ? "" : 1,
    ];
    const file = fileWith("a.csv", csv("time,wind_speed,ambient_temperature,__proto__", seconds, cells));
    // It ends only when the uplink has delivered everything.
    const { stderr } = await replay(
      agentConfig(aggregator.brokerUrl, { "a/+#": { type: "replay", file } }, { outputs }),
    );
    // 45 windows, as many rows of scores, and the alert twice.
    expect(stderr.match(/Stopped with 92 of its messages unsent/g)).toHaveLength(3);
    await eventually(() => reader.received.length === 92);
    expect(reader.received.every(({ qos }) => qos === 1)).toBe(true);

    const [statistics, scores, alerts] = ["statistics", "scores", "alerts"].map((kind) =>
      payloads(reader, `gustline/a%2F%2B%23/${kind}`),
    );
    const first = { version: 1, turbine: "a/+#", from: "2025-01-01T00:00:00.000Z", to: "2025-01-01T00:10:00.000Z" };
    expect(statistics[0]).toEqual({
      ...first,
      signals: {
        wind_speed: { unit: "m/s", count: 60, mean: 8, min: 6, max: 10, std: 2 },
        ambient_temperature: { unit: "°C", count: 60, mean: 400, min: 400, max: 400, std: 0 },
        ["__proto__"]: { unit: "", count: 0, mean: null, min: null, max: null, std: null },
      },
    });
    const exact = { wind_speed: 0, ambient_temperature: 0 };
    expect(expectTrueStatistics(readTable(file), tableOf(statistics, Object.keys(exact)), exact)).toBe(45);
    expect(scores[0]).toEqual({ ...first, scores: { turbulence_intensity: 0.25, gust_factor: 1.25 } });
    const raised = {
      version: 1,
      turbine: "a/+#",
      kind: "sensor",
      component: null,
      severity: "info",
      raisedAt: first.to,
      clearedAt: null,
      summary: expect.stringContaining("400"),
      evidence: expect.objectContaining({ signal: "ambient_temperature" }),
    };
    expect(alerts).toEqual([raised, { ...raised, clearedAt: "2025-01-01T06:10:00.000Z" }]);
  });

  it.for([
    ["1GB", [5, 10, 2]],
    ["off", [5, 2]],
  ])(
    "never give a part of a window for the whole when a file has grown, with archive %s",
    { tags: "long" },
    async ([archive, counts], context) => {
      const { reader, outputs } = await jsonBroker(context);
      const file = fileWith(
        "a.csv",
        csv("time,torque", upTo(5), (second) => second),
      );
      const config = agentConfig(
        aggregator.brokerUrl,
        { [archive]: { type: "replay", file } },
        { window: "10s", archive, indicators: "off", outputs },
      );
      await replay(config);
      appendFileSync(file, csv("", upTo(12, 5), (second) => second).trimStart());
      await replay(config);
      await eventually(() => reader.received.at(-1)?.json.from.endsWith("10.000Z"));
      context.expect(reader.received.map(({ json }) => json.signals.torque.count)).toEqual(counts);
      if (archive !== "off")
        expectTrueStatistics(
          readTable(file),
          tableOf(
            reader.received.slice(1).map(({ json }) => json),
            ["torque"],
          ),
          { torque: 0 },
          10_000,
        );
    },
  );

  it("send a backfilled window again, whole and historical", async (context) => {
    const { reader, url } = await jsonBroker(context);
    // In this process, so that a controller can be a formula: each sample is the number of its second in the window.
    const outage = { fromMs: undefined, isOver: false };
    const give = (sample, fromMs, toMs) => {
      for (let timeMs = Math.ceil(fromMs / 1000) * 1000; timeMs < toMs; timeMs += 1000)
        sample(0, timeMs, (timeMs % 5000) / 1000);
    };
    const play = async ({ sample, connected, offerHistory, stop }) => {
      if (outage.fromMs && !outage.isOver) throw new Error("connection refused");
      let untilMs = Date.now();
      outage.fromMs ??= Math.ceil(untilMs / 5000) * 5000 + 2000;
      connected();
      offerHistory(async (range, late) => give(late, range.fromMs, range.toMs));
      for (; !stop.aborted; await sleep(200)) {
        const fromMs = untilMs;
        untilMs = outage.isOver ? Date.now() : Math.min(Date.now(), outage.fromMs);
        give(sample, fromMs, untilMs);
        if (untilMs === outage.fromMs) throw new Error("connection lost");
      }
    };
    const source = {
      source: { label: "formula", run: play },
      signals: [{ ...defineSignal("torque", 1000), terms: {} }],
    };
    const common = { brokerUrl: url, keepAliveMs: 60_000 };
    const settings = {
      ...AGENT_DEFAULTS,
      dataDir: scratchDir(),
      windowMs: 5000,
      indicators: [],
      brokerUrl: aggregator.brokerUrl,
      turbines: [{ id: "filled", sources: [source] }],
      outputs: [
        { ...common, type: "json", prefix: "p" },
        { ...common, type: "sparkplug", group: "a", node: "b" },
      ],
    };
    const stopping = new AbortController();
    const quiet = () => undefined;
    const running = Agent.run(settings, { debug: quiet, info: quiet, warn: quiet, error: quiet }, stopping.signal);
    context.onTestFinished(() => {
      stopping.abort();
      return running;
    });

    const startMs = (await eventually(() => outage.fromMs)) - 2000;
    const ofWindow = (fromMs) =>
      payloads(reader, "p/filled/statistics")
        .filter(({ from }) => Date.parse(from) === fromMs)
        .map(({ signals }) => signals.torque);
    await eventually(() => ofWindow(startMs).length > 0);
    outage.isOver = true;
    await eventually(() => ofWindow(startMs).length > 1);
    const whole = { count: 5, mean: 2, min: 0, max: 4, std: context.expect.closeTo(Math.SQRT2, 12) };
    context.expect(ofWindow(startMs)).toMatchObject([{ count: 2, mean: 0.5 }, whole]);
    const { metrics } = await reader.next(
      "DDATA",
      ({ list: [count] }) => count.timestamp === startMs + 5000 && count.value === 5,
    );
    context.expect(metrics["Statistics/torque/mean"]).toMatchObject({ value: 2, isHistorical: true });
  });

  it("drop a message that the broker hangs up on, and send those behind it", { tags: "long" }, async (context) => {
    const { reader, outputs } = await jsonBroker(context, ["allow_anonymous true", "max_packet_size 600"]);
    const names = upTo(20).map((i) => `s${i}`);
    const wide = fileWith(
      "wide.csv",
      csv(`time,${names}`, upTo(3), () => names.map(() => 1)),
    );
    const narrow = {
      type: "replay",
      file: fileWith(
        "a.csv",
        csv("time,torque", upTo(600), () => 1),
      ),
      speed: 1,
    };
    const turbines = { wide: { type: "replay", file: wide }, narrow };
    const agent = startAgent(
      agentConfig(aggregator.brokerUrl, turbines, { window: "5s", indicators: "off", httpPort: 0, outputs }),
    );
    context.onTestFinished(() => agent.stop());
    await agent.waitFor(/Dropped a message of wide, at which the connection broke 3 times/);
    await eventually(() => reader.received.length >= 2);
    context.expect(reader.received[0].json).toMatchObject({ turbine: "narrow", from: "2025-01-01T00:00:00.000Z" });
    context.expect(await (await metricsOf(agent)).value("gustline_output_dropped_messages_total.*")).toBe(1);
  });

  it("find a dead link by its keep-alive, and lose nothing in it", { tags: "long" }, async (context) => {
    const { reader, port } = await jsonBroker(context);
    const link = await packetProxy(context, port);
    const source = {
      type: "replay",
      file: fileWith(
        "a.csv",
        csv("time,torque", upTo(600), () => 1),
      ),
      speed: 10,
    };
    const outputs = [{ type: "json", url: link.url, keepAlive: "1s" }];
    const agent = startAgent(
      agentConfig(aggregator.brokerUrl, { dead: source }, { window: "5s", indicators: "off", outputs }),
    );
    context.onTestFinished(() => agent.stop());
    await eventually(() => reader.received.length > 0);
    link.swallows = true;
    await agent.waitFor(/Cannot use the broker: it does not answer in time/);
    link.cut();
    link.swallows = false;
    const starts = () => [
      ...new Set(reader.received.map(({ json }) => (Date.parse(json.from) - Date.UTC(2025, 0, 1)) / 5000)),
    ];
    await eventually(() => starts().length >= 10);
    context.expect(starts().slice(0, 10)).toEqual(upTo(10));
  });

  it(
    "log in over TLS with secrets that show nowhere, and keep what waits through a reload that corrects the password",
    { tags: "long" },
    async (context) => {
      const { expect } = context;
      const pki = scratchDir();
      const server = await printed("certificate", "server", "127.0.0.1", "--ca", pki);
      const client = await printed("certificate", "agent", "WT01", "--ca", pki);
      const users = fileWith("users", "scada:right-s3cret\n");
      execFileSync(peer("mosquitto_passwd", context), ["-U", users]);
      const tls = [
        `cafile ${server.ca}`,
        `certfile ${server.cert}`,
        `keyfile ${server.key}`,
        "require_certificate true",
      ];
      const { port } = await mosquittoWith(context, [...tls, "allow_anonymous false", `password_file ${users}`]);
      const url = `mqtts://127.0.0.1:${port}`;
      const { ca, cert, key } = client;
      const pems = { ca: readFileSync(ca), cert: readFileSync(cert), key: readFileSync(key) };
      const reader = await receiver(context, url, { ...pems, username: "scada", password: "right-s3cret" });

      const password = fileWith("password", "wrong-s3cret");
      const outputs = [
        { type: "json", url, ca, cert, key, username: "scada", password: { file: password } },
        { type: "sparkplug", url: url.replace("//", "//scada:right-s3cret@"), ca, cert, key, group: "a", node: "b" },
      ];
      const hours = await recording(2);
      const turbines = { fixed: hours.source(), slow: hours.source({ speed: 1 }) };
      const config = agentConfig(aggregator.brokerUrl, turbines, { httpPort: 0, indicators: "off", outputs });
      const checked = await run(["check", "--config", config, "--no-uplink"]);
      expect([checked.code, ...checked.stdout.match(/^Output.*/gm)]).toEqual([
        1,
        expect.stringMatching(/json gustline at mqtts:.*FAILED: .*refuses the log-in/),
        `Output sparkplug a/b at ${url}: the broker is reached.`,
      ]);

      const agent = gustline(["agent", "--config", config], { env: { ...process.env, GUSTLINE_LOG: "debug" } });
      context.onTestFinished(() => agent.stop());
      const { text, value } = await metricsOf(agent);
      await agent.waitFor(/Output json.*refuses the log-in/);
      await eventually(async () => (await value('gustline_output_backlog_messages{output="json.*')) === 12);
      expect(await value('gustline_output_state{output="json.*"down"')).toBe(1);
      await eventually(async () =>
        /^Output +json gustline at mqtts:\S+: down \(it refuses the log-in.*\), 0 sent, \d+ waiting, 0 dropped$/m.test(
          (await run(["status", "--config", config])).stdout,
        ),
      );
      const shown = [await text(), readFileSync(join(dirname(config), "agent-data/status.json"), "utf8")];

      writeFileSync(password, "right-s3cret");
      await reload(agent);
      await eventually(() => payloads(reader, "gustline/fixed/statistics").length === 12);
      await eventually(async () => (await value('gustline_output_sent_messages_total{output="json.*')) === 12);
      await reader.next("NBIRTH");
      expect(reader.received.filter(({ verb }) => verb === "NDEATH")).toEqual([]);

      // Prometheus's conventions for names, and a row in the manual for each.
      const manual = readFileSync(join(ROOT, "docs/reference/operations.md"), "utf8");
      const families = [...(await text()).matchAll(/^# TYPE (\S+) (\S+)$/gm)];
      expect(families.length).toBeGreaterThan(20);
      for (const [, name, type] of families) {
        expect(name).toMatch(/^(gustline|process)(_[a-z]+)+$/);
        expect(name).not.toMatch(/_(ms|milliseconds|minutes|hours|percent|[km]b)(_|$)|_(count|sum|bucket)$/);
        expect(manual).toMatch(new RegExp(`^\\| \`${name}\` +\\| ${type} `, "m"));
      }
      await agent.stop();
      const stored = readFileSync(join(dirname(config), "agent-data/agent.db"), "latin1");
      expect([...shown, stored, agent.stderr, checked.stdout, checked.stderr].join()).not.toMatch(/s3cret|PRIVATE KEY/);
    },
  );

  it("are refused with file and line when they are wrong", async ({ expect }) => {
    const lines = [
      "uplink: { url: mqtt://127.0.0.1:1 }",
      `turbines: { WT01: { sources: [{ type: replay, file: ${JSON.stringify(
        fileWith(
          "a.csv",
          csv("time,torque", upTo(5), () => 1),
        ),
      )} }] } }`,
      "outputs:",
      "  - type: sparkplugb",
      "  - type: sparkplug",
      "    url: mqtt://127.0.0.1:1",
      "    group: north/1",
      "    primaryhost: scada",
      "  - { type: sparkplug, url: mqtt://127.0.0.1:1, group: STATE, node: 7 }",
      "  - { type: json, url: 'http://me:s3cret@127.0.0.1', prefix: $SYS, keepAlive: 2h }",
      "  - { type: json, url: mqtt://127.0.0.1:1, username: me, password: s3cret }",
      "  - { type: json, url: mqtt://127.0.0.1:1/, ca: ca.crt }",
    ];
    const refusal = await readAgentConfig(fileWith("agent.yaml", lines.join("\n"))).catch((error) => error);
    expect(refusal).toBeInstanceOf(InputError);
    for (const error of [
      /4: output 1: type is "sparkplugb", but must be sparkplug or json/,
      /5: output 2 has no node/,
      /7: output 2: group is "north\/1", but must be .* without \/, \+ or #/,
      /8: .*Did you mean "primaryHost"/,
      /9: output 3: Sparkplug keeps STATE/,
      /9: output 3: node is 7, .*in quotes/,
      /10: output 4: url is/,
      /10: output 4: prefix is "\$SYS"/,
      /10: output 4: keepAlive must be from 1s to 1h/,
      /11: output 5: password must not stand in the configuration/,
      /12: output 6 has ca, but its URL is not TLS/,
      /12: output 6 has the broker and the topics of an earlier one/,
    ])
      expect(refusal.message).toMatch(new RegExp(`agent\\.yaml:${error.source}`));
    expect(refusal.message).not.toContain("s3cret");
  });

  it(
    "load no code until they are configured, and Sparkplug's only for Sparkplug",
    { tags: "long" },
    async (context) => {
      const { url } = await jsonBroker(context);
      const source = {
        type: "replay",
        file: fileWith(
          "a.csv",
          csv("time,torque", upTo(5), () => 1),
        ),
      };
      const loadedWith = async (id, rest) => {
        const list = fileWith("loaded.txt", "");
        // The bundle reads its own chunks, past Node's loader.
        const spy = `import fs from "node:fs";
          const read = fs.readFileSync;
          fs.readFileSync = (path, ...rest) => {
            if (String(path).endsWith(".cjs")) fs.appendFileSync(${JSON.stringify(list)}, path + "\\n");
            return read(path, ...rest);
          };`;
        context.expect(await agentWith(agentConfig(aggregator.brokerUrl, { [id]: source }, rest), spy).exited).toBe(0);
        const files = readFileSync(list, "utf8").trim().split("\n");
        const code = files.map((file) => readFileSync(file, "utf8")).join();
        return ["edge node ID", "Too much is waiting", '"NBIRTH"'].map((mark) => code.includes(mark));
      };
      context.expect(await loadedWith("none", {})).toEqual([false, false, false]);
      context.expect(await loadedWith("json", { outputs: [{ type: "json", url }] })).toEqual([true, true, false]);
      context
        .expect(await loadedWith("spb", { outputs: [{ type: "sparkplug", url, group: "a", node: "b" }] }))
        .toEqual([true, true, true]);
    },
  );
});
