// psql is the judge of what each sslmode means.
import { execFileSync, spawnSync } from "node:child_process";
import { chmodSync, chownSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { connect, openPool } from "../packages/store/src/database/postgres/connection.ts";
import { tlsPlan } from "../packages/store/src/database/postgres/tls.ts";
import { findPostgres, PostgresServer } from "../tools/postgres-server.ts";
import { absent } from "./support/absent.ts";
import { freePort } from "./support/product.ts";

const MODES = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"];
const IS_ENCRYPTED = "SELECT ssl::text FROM pg_stat_ssl WHERE pid = pg_backend_pid()";

afterEach(() => vi.unstubAllEnvs());

/** server.crt names localhost, and is its own authority. other.crt has signed nothing. */
function certificates() {
  const folder = mkdtempSync(join(tmpdir(), "gustline-tls-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  chmodSync(folder, 0o755);
  // node-opcua sets it, in any worker that has run a test of OPC UA before.
  vi.stubEnv("OPENSSL_CONF", undefined);
  for (const [name, subject] of Object.entries({ server: "localhost", other: "other" })) {
    const flags = `req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=${subject} -keyout ${name}.key -out ${name}.crt`;
    execFileSync("openssl", flags.split(" "), { cwd: folder, stdio: "ignore" });
  }
  if (process.getuid() === 0) chownSync(join(folder, "server.key"), 65_534, 65_534);
  return folder;
}

async function outcomeOf(open, close) {
  const client = await open().catch(() => undefined);
  if (!client) return "refused";
  const { rows } = await client.query(IS_ENCRYPTED);
  await close(client);
  return rows[0].ssl;
}

test.for([
  ["offers TLS", "on", "host"],
  ["demands TLS", "on", "hostssl"],
  ["admits only plain connections", "on", "hostnossl"],
  ["has no TLS", "off", "host"],
])(
  "each sslmode does what it does in psql, with a server that %s",
  { tags: "long" },
  async ([, ssl, rule], context) => {
    const programs = findPostgres() ?? absent("PostgreSQL", context);
    if (spawnSync("psql", ["--version"]).error) absent("psql", context);
    const folder = certificates();
    const file = (name) => join(folder, name);
    writeFileSync(file("hba.conf"), `${rule} all all 127.0.0.1/32 password\n`);
    const settings = {
      ssl,
      ssl_cert_file: file("server.crt"),
      ssl_key_file: file("server.key"),
      hba_file: file("hba.conf"),
    };
    const server = new PostgresServer(programs, await freePort(), settings);
    onTestFinished(() => server.remove());
    vi.stubEnv("HOME", folder);
    // For the server's own check that it is up.
    vi.stubEnv("PGSSLMODE", rule === "hostssl" ? "no-verify" : "disable");
    await server.start();

    const cases = MODES.flatMap((mode) => [
      { host: "localhost", query: `sslmode=${mode}` },
      { host: "localhost", query: `sslmode=${mode}&sslrootcert=${file("server.crt")}` },
      { host: "localhost", query: `sslmode=${mode}&sslrootcert=${file("other.crt")}` },
      { host: "127.0.0.1", query: `sslrootcert=${file("server.crt")}`, PGSSLMODE: mode },
    ]);
    const seen = new Set();
    for (const { host, query, PGSSLMODE } of [...cases, { host: "127.0.0.1", query: "" }]) {
      vi.stubEnv("PGSSLMODE", PGSSLMODE);
      const url = `${server.urlOf("postgres").replace("127.0.0.1", host)}?${query}`;
      const psql = spawnSync("psql", ["-XAtc", IS_ENCRYPTED, url], { encoding: "utf8", env: process.env });
      const expected = psql.stdout.trim() || "refused";
      const pool = openPool(url);
      const pooled = await outcomeOf(
        () => pool.connect(),
        (client) => client.release(),
      );
      await pool.end();
      const single = await outcomeOf(
        () => connect(url),
        (client) => client.end(),
      );
      expect([pooled, single], `${url} ${PGSSLMODE}`).toEqual([expected, expected]);
      seen.add(expected);
    }
    expect(seen.size).toBeGreaterThan(1);
  },
);

test("what the release checked is still checked, or there is a warning", () => {
  const planOf = (query) => tlsPlan(`postgres://db.invalid/fleet?${query}`, { HOME: "/nonexistent" });
  const root = join(certificates(), "server.crt");
  for (const query of ["sslmode=verify-full", "sslmode=verify-ca", "ssl=true", `sslrootcert=${root}`])
    expect(planOf(query)).toMatchObject({ attempts: [{ rejectUnauthorized: true }], warning: undefined });
  expect(planOf(`sslrootcert=${root}&application_name=a%20b`)).toMatchObject({
    url: "postgres://db.invalid/fleet?application_name=a%20b",
    attempts: [{ ca: readFileSync(root, "utf8") }],
  });
  expect(planOf("sslmode=require").warning).toContain("certificate is not checked");
  expect(() => planOf("sslmode=requier")).toThrow(/must be one of/);
  expect(() => planOf("sslmode=require&sslrootcert=/nonexistent/ca.crt")).toThrow(
    /Cannot read the store's sslrootcert/,
  );
});
