import { writeFileSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { beforeAll, expect, it } from "vitest";
import { scratchDir } from "./support/product.ts";
import { agentConfig, replay, startFleet } from "./support/system.ts";

const ROWS = `time,rpm,wind_direction,"oil ""bar"""
2025-01-01T00:00:00Z,10,359,1
2025-01-01T00:00:02Z,12,1,
2025-01-01T00:00:04Z,,,
2025-01-01T00:00:06Z,14,,2
2025-01-01T00:00:20Z,20,90,3
`;
const at = (seconds) => `2025-01-01T00:00:${String(seconds).padStart(2, "0")}.000Z`;
let fleet;

beforeAll(async () => {
  const file = join(scratchDir(), "tiny.csv");
  writeFileSync(file, ROWS);
  fleet = await startFleet();
  const signals = { rotor_speed: { column: "rpm" }, wind_direction: { tolerance: 0 }, 'oil "bar"': { period: "10s" } };
  await replay(agentConfig(fleet.brokerUrl, { WT01: { type: "replay", file, signals } }, { window: "10s" }));
});

const text = async (path) => (await fleet.api(`/turbines/WT01/${path}`)).text();

it("gives samples as CSV: a row for each grid time with a value, and empty cells for gaps", async () => {
  expect(await text("samples?format=csv")).toBe(
    `time,rotor_speed,wind_direction,"oil ""bar"""\n${at(0)},10,359,1\n${at(2)},12,1,\n${at(6)},14,,\n${at(20)},20,90,3\n`,
  );
});

it("gives JSON by default, for the signals asked for, from `from` and before `to`", async () => {
  expect(
    JSON.parse(await text(`samples?signals=WMET_HorWdDir,rotor_speed&from=2025-01-01T01:00:02+01:00&to=${at(20)}`)),
  ).toEqual({
    samples: [
      { time: at(2), wind_direction: 1, rotor_speed: 12 },
      { time: at(6), wind_direction: null, rotor_speed: 14 },
    ],
  });
  expect(JSON.parse(await text("samples?from=2030-01-01"))).toEqual({ samples: [] });
});

it("names no broker in its log but the one that agents can use", async () => {
  expect((await fleet.child.waitFor(/Connected to the broker at (\S+)\./))[1]).toBe(fleet.brokerUrl);
});

it("refuses an empty name among the signals", async () => {
  expect((await fleet.api("/turbines/WT01/samples?signals=,")).status).toBe(404);
});

it("narrows the list of turbines to some signals, and keeps each turbine's whole extent", async () => {
  expect((await fleet.json("/turbines?signals=WMET_HorWdDir,unknown")).turbines).toMatchObject([
    { id: "WT01", farm: null, from: at(0), to: at(30), signals: [{ name: "wind_direction" }] },
  ]);
});

it("gives no lost energy, rather than none lost, for a turbine that is not scored", async () => {
  expect(await fleet.json("/lost-energy")).toEqual({
    turbines: [{ id: "WT01", lostEnergyKwh: null, scoredSeconds: 0 }],
  });
  expect((await fleet.api("/lost-energy?from=yesterday")).status).toBe(400);
});

it("gives statistics stamped with the window's start", async () => {
  const { statistics } = JSON.parse(await text("statistics"));
  expect(statistics.map(({ time }) => time)).toEqual([at(0), at(20)]);
  expect(statistics[0].rotor_speed).toEqual({
    count: 3,
    mean: 12,
    min: 10,
    max: 14,
    std: expect.closeTo(Math.sqrt(8 / 3), 12),
  });
  expect(Math.min(statistics[0].wind_direction.mean, 360 - statistics[0].wind_direction.mean)).toBeCloseTo(0, 9);
  expect(await text(`statistics?signals=rotor_speed&from=${at(1)}&format=csv`)).toBe(
    `time,rotor_speed_mean,rotor_speed_min,rotor_speed_max,rotor_speed_std,rotor_speed_count\n${at(20)},20,20,20,0,1\n`,
  );
});

it("gives each gap with its reason, also in the chart", async () => {
  const gaps = [
    [4, 6, "no_data"],
    [8, 10, "no_data"],
    [10, 20, "not_received"],
    [22, 30, "no_data"],
  ].map(([from, to, reason]) => ({ from: at(from), to: at(to), reason }));
  expect(JSON.parse(await text("gaps?signals=rotor_speed")).gaps).toMatchObject(gaps);
  expect(JSON.parse(await text("chart?signal=rotor_speed"))).toMatchObject({ resolution: "samples", gaps });
});

it("sets the loss beside that of ten-minute means", async () => {
  // 10, 12, 14 and 20 have a mean of 14 and a variance of 14.
  const [{ measured }] = JSON.parse(await text("loss?signals=rotor_speed")).signals;
  expect(measured).toMatchObject({
    samples: 4,
    worstError: 0,
    shareWithin: 1,
    tenMinuteMeans: { worstError: 6, rmsError: expect.closeTo(Math.sqrt(14), 9) },
  });
});

it.each([
  ["/turbines/WT02/samples", 404, /no turbine "WT02". The turbines are: WT01/],
  ["/turbines/WT01/samples?signals=rpm", 404, /no signal "rpm". Its signals are: rotor_speed/],
  ["/turbines/WT01/samples?from=yesterday", 400, /from is "yesterday", but must be an ISO 8601 time/],
  ["/turbines/WT01/statistics?from=2026-01-01&to=2025-01-01", 400, /from is after to/],
  ["/turbines/WT01/samples?format=xml", 400, /format/],
  ["/turbines/WT01/samples?form=2025-01-01", 400, /form/],
  ["/nothing", 404, /openapi.json/],
])("refuses %s and says why", async (path, status, message) => {
  const response = await fleet.api(path);
  expect([response.status, (await response.json()).error]).toEqual([status, expect.stringMatching(message)]);
});

it("refuses requests that no agent could carry out", async () => {
  const refusal = async (...call) => (await (await fleet.send(...call)).json()).error;
  expect(await refusal("POST", "/turbines/WT01/recalls", { from: "2024-01-01", to: "2025-01-01" })).toMatch(
    /at most 7d/,
  );
  expect(await refusal("POST", "/turbines/WT01/recalls", { from: "2200-01-01", to: "2200-01-02" })).toMatch(
    /has not come yet/,
  );
  expect(await refusal("PUT", "/turbines/WT01/contracts/rotor_speed", { tolerance: 2, limit: 1 })).toMatch(
    /below the tolerance/,
  );
  expect(await refusal("PUT", "/turbines/WT01/contracts/rotor_speed", { url: "mqtt://127.0.0.1" })).toMatch(/url/);
  expect((await fleet.json("/turbines/WT01/requests")).requests).toEqual([]);
});

it.each([{ host: "example.test" }, { origin: "http://example.test" }])(
  "refuses another web site: %j",
  async (headers) => {
    const status = await new Promise((resolve) =>
      request(`${fleet.url}/api/v1/turbines`, { headers }, (response) => resolve(response.resume().statusCode)).end(),
    );
    expect(status).toBe(403);
  },
);

it("describes every route in OpenAPI", async () => {
  const { openapi, paths } = await fleet.json("/openapi.json");
  expect(openapi).toBe("3.1.0");
  const ofTurbine = [
    "",
    "/samples",
    "/statistics",
    "/gaps",
    "/increases",
    "/events",
    "/events/latest",
    "/stops",
    "/trip",
    "/chart",
    "/loss",
    "/recalls",
    "/recategorisations",
    "/recategorisations/{number}",
    "/contracts/{signal}",
    "/requests",
    "/agent",
    "/configuration",
    "/models",
    "/models/rollback",
    "/models/train",
    "/models/resume",
    "/scored-time",
    "/scores",
  ].map((path) => `/api/v1/turbines/{id}${path}`);
  expect(Object.keys(paths).sort()).toEqual(
    [
      "/healthz",
      "/metrics",
      "/api/v1/openapi.json",
      "/api/v1/about",
      "/api/v1/session",
      "/api/v1/actions",
      "/api/v1/agents",
      "/api/v1/configuration/previews",
      "/api/v1/configuration/changes",
      "/api/v1/configuration/changes/{change}",
      "/api/v1/turbines",
      "/api/v1/lost-energy",
      "/api/v1/report",
      "/api/v1/alerts",
      "/api/v1/alerts/{alert}",
      "/api/v1/alerts/{alert}/notes",
      "/api/v1/analyses/{method}",
      "/api/v1/explore",
      "/api/v1/farms",
      "/api/v1/overview",
      "/api/v1/jobs",
      ...ofTurbine,
    ].sort(),
  );
  expect(Object.keys(paths["/api/v1/turbines/{id}/samples"].get.responses[200].content)).toEqual([
    "application/json",
    "text/csv",
    "application/vnd.apache.parquet",
  ]);
});

it("names each route's role in OpenAPI", async () => {
  const { paths } = await fleet.json("/openapi.json");
  const roleOf = (method, path) => paths[path][method].security[0]?.token[0];
  expect([
    roleOf("get", "/healthz"),
    roleOf("post", "/api/v1/session"),
    roleOf("get", "/metrics"),
    roleOf("get", "/api/v1/actions"),
    roleOf("post", "/api/v1/turbines/{id}/recalls"),
  ]).toEqual([undefined, undefined, "viewer", "operator", "operator"]);
});
