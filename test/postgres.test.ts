import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { differences, readContents } from "../tools/faults/contents.ts";
import { connect, fileWith, printed } from "./support/access.ts";
import { copyOf, importedFarm } from "./support/history.ts";
import { query, usePostgres } from "./support/postgres.ts";
import { eventually, freePort, run, scratchDir } from "./support/product.ts";
import { recording } from "./support/recording.ts";
import { expectTrueStatistics } from "./support/samples.ts";
import { agentConfig, replay, SIMULATED_TOLERANCES, startAgent, startFleet } from "./support/system.ts";

const postgres = usePostgres();
let hours;
beforeAll(async () => {
  hours = await recording(1);
});

async function running(settings) {
  const fleet = await startFleet(settings);
  onTestFinished(() => fleet.child.stop("SIGKILL"));
  return fleet;
}
const refused = (pattern, code = 2) => ({ code, stderr: expect.stringMatching(pattern) });

test("a crash of the database loses nothing, and SQL users get true statistics from the views", async (context) => {
  const server = await postgres(context);
  const url = await server.newDatabase();
  const fleet = await running({ flags: ["--store", url] });
  const agent = startAgent(agentConfig(fleet.brokerUrl, { WT01: hours.source({ speed: 1500 }) }));
  await eventually(async () => (await fleet.metric("gustline_records_stored_total")) > 3);
  await server.stop();
  await eventually(async () => (await fetch(`${fleet.url}/healthz`)).status === 503);
  expect((await fleet.json("/about")).problem).toMatch(/^The store /);
  await server.start();
  expect(await agent.exited).toBe(0);
  await hours.expectWhole(fleet);
  await eventually(async () => (await fetch(`${fleet.url}/healthz`)).ok && fleet.metric("gustline_runs_jobs"));
  expect(fleet.child.stdout + fleet.child.stderr).not.toContain("secret");
  expect(statSync(join(fleet.settings.data, "store.url")).mode & 0o777).toBe(0o600);
  expect(existsSync(join(fleet.settings.data, "fleet.db"))).toBe(false);

  // The manual's own SQL, as the role that it makes.
  const manual = readFileSync(join(import.meta.dirname, "../docs/reference/postgres.md"), "utf8");
  const [grants, ...examples] = [...manual.matchAll(/```sql\n([^`]+)```/g)].map(([, sql]) => sql);
  await query(url, grants);
  const reader = url.replace("gustline:secret", "grafana:change-me");
  const quoted = (timeMs) => `'${new Date(timeMs).toISOString()}'`;
  const first = quoted(hours.original.timesMs[0]);
  const last = quoted(hours.original.timesMs.at(-1));
  for (const sql of examples)
    expect(await query(reader, sql.replace("$__timeFrom()", first).replace("$__timeTo()", last)), sql).not.toEqual([]);
  await expect(query(reader, "SELECT * FROM gustline_store.accounts")).rejects.toThrow(/permission denied/);

  const rows = await query(
    reader,
    "SELECT * FROM gustline.statistics WHERE turbine = 'WT01' AND NOT imported ORDER BY time",
  );
  const columns = {};
  for (const row of rows) {
    for (const figure of ["count", "mean", "min", "max", "std"]) {
      const name = `${row.signal}_${figure}`;
      columns[name] = [...(columns[name] ?? []), Number(row[figure])];
    }
  }
  const timesMs = [...new Set(rows.map(({ time }) => time.getTime()))];
  expect(expectTrueStatistics(hours.original, { timesMs, columns }, SIMULATED_TOLERANCES)).toBe(6);
  expect(
    await query(reader, "SELECT * FROM gustline.statistics_between('WT01', 'energy', $1, $2)", [
      new Date(timesMs[1]),
      new Date(timesMs[4]),
    ]),
  ).toEqual(rows.filter(({ signal }) => signal === "energy").slice(1, 4));
  expect(await query(reader, "SELECT unit, tolerance FROM gustline.signals WHERE signal = 'wind_speed'")).toEqual([
    { unit: "m/s", tolerance: 0.3 },
  ]);
});

test(
  "a fleet moves from SQLite whole, is analysed alike, and comes back in a backup",
  { tags: "long" },
  async (context) => {
    const url = await (await postgres(context)).newDatabase();
    const data = await importedFarm(2, 2);
    await printed(
      "import",
      fileWith("alarms.csv", "Start,Code,Message\n2025-01-02T03:00Z,7,Icing\n"),
      "--turbine",
      "WT02",
      "--data",
      data,
    );
    const { username, password } = await printed("enroll", "WT03", "--data", data);
    const uplink = { username, password: { file: fileWith("password", password) } };
    const before = await running({ data });
    await replay(agentConfig(before.brokerUrl, { WT03: hours.source() }, { uplink }));
    const contents = await readContents(before.url);
    expect(await run(["move", "--data", data, "--store", url])).toMatchObject(
      refused(/aggregator is running.*Stop it/),
    );
    await before.child.stop();
    expect(await run(["fleet", "--data", data, "--store", url])).toMatchObject(refused(/gustline move/));

    const twin = copyOf(data);
    const { turbines, keptIn } = await printed("move", "--data", data, "--store", url);
    expect([turbines, existsSync(join(keptIn, "fleet.db")), existsSync(join(data, "fleet.db"))]).toEqual([
      3,
      true,
      false,
    ]);
    expect(await run(["move", "--data", twin, "--store", url])).toMatchObject(refused(/already holds a fleet/));
    const [moved, kept] = await Promise.all(
      [data, twin].map((folder) => printed("analyze", "production", "--data", folder)),
    );
    expect(moved).toEqual(kept);
    expect(
      await query(
        url,
        "SELECT count(*)::int FROM gustline.statistics WHERE turbine = 'WT02' AND signal = 'wind_speed' AND imported",
      ),
    ).toEqual([{ count: 2 * 144 }]);
    expect(await query(url, "SELECT turbine, text, started_at FROM gustline.events WHERE code = '7'")).toEqual([
      { turbine: "WT02", text: "Icing", started_at: new Date("2025-01-02T03:00Z") },
    ]);

    // Scores and alerts of imported turbines come when the aggregator gets round to them.
    const stored = (all) => new Map([...all].filter(([name]) => !/WT0[12] (scores|alerts)/.test(name)));
    const backup = join(scratchDir(), "backup");
    const restored = join(scratchDir(), "restored");
    await printed("backup", backup, "--data", data);
    await printed("restore", backup, "--data", restored);
    for (const folder of [data, restored]) {
      const after = await running({ data: folder });
      expect(differences(stored(contents), stored(await readContents(after.url)))).toEqual([]);
      await expect(connect(after.brokerUrl)).rejects.toThrow(/Not authorized/);
      expect((await connect(after.brokerUrl, { username, password })).connected).toBe(true);
      await after.child.stop("SIGKILL");
    }
    // New rows follow the moved ones' keys.
    await printed(
      "import",
      fileWith("WT04.csv", "time,wind_speed\n2025-03-01T00:00Z,5\n2025-03-01T00:10Z,6\n"),
      "--data",
      data,
    );
    expect(
      await query(
        url,
        "SELECT tableoid::regclass::text AS name FROM gustline_store.history_days GROUP BY 1 ORDER BY 1",
      ),
    ).toEqual(["01", "03"].map((month) => ({ name: `gustline_store.history_days_2025_${month}` })));
  },
);

test(
  "a store that cannot be used is named with the remedy, and the folder stays as it was",
  { tags: "long" },
  async (context) => {
    const server = await postgres(context);
    const data = scratchDir();
    const url = await server.newDatabase();
    const newer = await server.newDatabase();
    await printed("move", "--data", scratchDir(), "--store", newer);
    await query(newer, "UPDATE gustline_store.versions SET version = 99");
    writeFileSync(join(data, "url"), url.replace("secret", "hunter2"));
    const cases = [
      [["--store", "mysql://root:hunter2@127.0.0.1/x"], refused(/must be a URL such as postgres:/)],
      [["--config", fileWith("fleet.yaml", `store: { file: ${join(data, "url")} }`)], refused(/Correct the password/)],
      [["--store", server.urlOf("absent")], refused(/createdb/)],
      [["--store", newer], refused(/version 99.*Upgrade Gustline/)],
      [
        ["--store", `postgres://gustline:hunter2@127.0.0.1:${await freePort()}/x`],
        refused(/Check that PostgreSQL runs/, 1),
      ],
    ];
    for (const [flags, refusal] of cases) {
      const result = await run(["fleet", "--data", data, "--http-port", 0, "--mqtt-port", 0, ...flags]);
      expect(result).toMatchObject(refusal);
      expect(result.stderr).not.toMatch(/hunter2|secret|\n +at /);
    }
    expect(existsSync(join(data, "store.url"))).toBe(false);
  },
);
