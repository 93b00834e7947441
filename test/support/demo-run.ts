import { expect } from "vitest";
import { ANALYSES, askApi, watchFindings } from "../../tools/demo/findings.ts";
import { eventually } from "./processes.ts";

const MINUTE_MS = 60_000;
const HOUR_MS = 3_600_000;
const DAY_MS = 86_400_000;
const TURBINES = ["WT01", "WT02", "WT03", "WT04", "WT05", "WT06"];
const iso = (timeMs) => new Date(timeMs).toISOString();
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const known = (values) => values.filter((value) => value !== null);
const between = (least, most) => expect.toSatisfy((value) => value >= least && value <= most, `${least} to ${most}`);

async function visit(demo) {
  const [url] = await demo.waitFor(/http:\/\/127\.0\.0\.1:\d+/);
  return { demo, url, json: (path) => askApi(url, path) };
}

/** What any install's demo must show: the page, and a first turbine that is imported, trained and read over OPC UA. */
export async function expectWorkingDemo(demo) {
  const { url, json } = await visit(demo);
  expect(demo.stdout).toMatch(/All data is simulated/);
  const page = await (await fetch(url)).text();
  expect((await fetch(new URL(/src="(.+?\.js)"/.exec(page)[1], url))).status).toBe(200);
  await eventually(async () => (await json("/turbines/WT01")).sources?.[0] === "up", "WT01 to be live", 600_000);
  expect(known((await json("/turbines/WT01/scores")).scores.gearbox_oil_temperature_residual)).not.toEqual([]);
}

/**
 * Call it as soon as the demo is started. Resolves to `{ url, json, openingMs, … }` once every alert and analysis is there, all
 * turbines are live, and WT01's link has dropped and caught up. The story's times count back from `openingMs`.
 */
export async function untilStoryIsTold(demo, clock = Date.now) {
  const visitor = await visit(demo);
  const findings = await watchFindings(visitor.url, clock);
  const { signals } = await visitor.json("/turbines/WT06");
  return { ...visitor, ...findings, openingMs: Date.parse(signals[0].imported.to) + 4 * HOUR_MS };
}

async function expectAlerts({ json, openingMs }) {
  const { alerts } = await json("/alerts");
  expect(
    alerts.map(({ turbine, kind, evidence, clearedAt }) => [turbine, kind, evidence.signal, !clearedAt]).sort(),
  ).toEqual([
    ["WT01", "standstill", "active_power", false],
    ["WT02", "health", "gearbox_bearing_temperature", true],
    ["WT02", "imbalance", "rotor_speed", true],
    ["WT03", "underperformance", "active_power", true],
    ["WT04", "ageing", undefined, true],
    ["WT04", "yaw", "yaw_error", true],
    ["WT05", "sensor", "wind_direction", true],
  ]);
  const of = (id) => alerts.find(({ turbine }) => turbine === id);

  // 6 °C in four weeks, of which the last whole seven days have 5 to 5.25 on average.
  const { result: health } = await json("/analyses/health");
  expect(health.alerts.map(({ turbine, component }) => [turbine, component])).toEqual([["WT02", "gearbox"]]);
  expect(Date.parse(health.alerts[0].raisedAt)).toEqual(between(openingMs - 28 * DAY_MS, openingMs - 7 * DAY_MS));
  expect(known(health.turbines.WT02.components.gearbox.excessC).at(-1)).toEqual(between(4.2, 6));

  // 35% for three hours. An alert takes twelve rows.
  const { raisedAt, evidence } = of("WT03");
  expect([evidence.since, raisedAt]).toEqual([iso(openingMs - 3 * HOUR_MS), iso(openingMs - HOUR_MS)]);
  expect(1 - evidence.meanPowerKw / evidence.expectedPowerKw).toEqual(between(0.32, 0.38));
  const { scores, signals } = await json(
    `/turbines/WT03/scores?signals=active_power&from=${evidence.since}&to=${iso(openingMs)}`,
  );
  expect(mean(scores.lost_energy) / (mean(signals.active_power) / 6)).toEqual(between(0.47, 0.61));

  const { turbines: calibrated } = (await json("/analyses/calibration")).result;
  expect(calibrated.WT04.staticYawInterval).toEqual([between(3, 9), between(9, 15)]);

  // For two hours. An alert takes three rows.
  expect(of("WT05").raisedAt).toBe(iso(openingMs - 90 * MINUTE_MS));
  const vane = await json(`/turbines/WT05/samples?signals=wind_direction&from=${iso(openingMs - 2 * HOUR_MS)}`);
  const { latest } = (await json("/turbines/WT05")).signals.find(({ name }) => name === "wind_direction");
  expect(vane.samples.length).toBeGreaterThanOrEqual(7200);
  // The default tolerance of a direction.
  expect(vane.samples.filter(({ wind_direction }) => Math.abs(wind_direction - latest.value) > 15)).toEqual([]);
}

/** 4% of lift a year, which power follows below rated wind. */
async function expectAgeing({ json }) {
  const { turbines } = (await json("/analyses/ageing")).result;
  expect(turbines.WT04.interval).toEqual([between(-10, -4), between(-4, -0.01)]);
  expect(TURBINES.filter((id) => / lost .* against its farm/.test(turbines[id].verdict))).toEqual(["WT04"]);
  expect(TURBINES.filter((id) => turbines[id].interval[1] < 0 || turbines[id].interval[0] > 0)).toEqual(["WT04"]);
}

/** A thermometer that has been stuck for 16 days no longer follows anything. */
async function expectCorrelations({ json }) {
  const { turbines } = (await json("/analyses/correlations")).result;
  const changed = (id) => turbines[id].farm.changed.map(({ signals }) => signals);
  expect(changed("WT05")).toContainEqual(expect.arrayContaining(["nacelle_temperature", "ambient_temperature"]));
  expect(changed("WT06")).toEqual([]);
}

async function expectCaughtUp({ json, silence: { from, to } }) {
  const { samples } = await json(`/turbines/WT01/samples?signals=wind_speed&from=${from}&to=${to}`);
  const seconds = Math.ceil(Date.parse(to) / 1000) - Math.ceil(Date.parse(from) / 1000);
  expect(seconds).toBeGreaterThan(10);
  expect(samples).toHaveLength(seconds);
}

/** History, replayed samples and live ones are one series. */
export async function expectJoined({ json, openingMs, liveBy }, id, fromMs = 0) {
  await eventually(async () => (await json(`/turbines/${id}`)).signals[0].to > liveBy, `a live window of ${id}`);
  // A busy machine makes a Modbus poll miss its second now and then.
  const isMissedPoll = ({ from, to, reason }) =>
    /[246]$/.test(id) && reason === "no_data" && Date.parse(to) - Date.parse(from) < 10_000;
  const gaps = async () =>
    (await json(`/turbines/${id}/gaps?signals=active_power&from=${iso(fromMs)}&to=${liveBy}`)).gaps.filter(
      (gap) => !isMissedPoll(gap),
    );
  const outage = { from: iso(openingMs - 24 * MINUTE_MS), to: iso(openingMs - 20 * MINUTE_MS), reason: "source_down" };
  await expect
    .poll(gaps, { timeout: 120_000, interval: 500 })
    .toMatchObject(id === "WT02" && fromMs < openingMs ? [outage] : []);

  const query = `signals=energy,main_bearing_temperature&from=${iso(openingMs - 5 * HOUR_MS)}&to=${liveBy}`;
  const { statistics } = await json(`/turbines/${id}/statistics?${query}`);
  const steps = statistics.slice(1).map(({ time, energy, main_bearing_temperature: bearing }, i) => ({
    time,
    kwh: energy.min - statistics[i].energy.max,
    degrees: Math.abs(bearing.mean - statistics[i].main_bearing_temperature.mean),
  }));
  expect(steps.length).toBeGreaterThanOrEqual(29);
  // Rated power gives 133 kWh in the four minutes of WT02's outage.
  const isJump = ({ kwh, degrees }) => kwh > (id === "WT02" ? 140 : 10) || degrees > 1;
  expect(steps.filter((step) => step.kwh < 0 || (step.time > iso(fromMs) && isJump(step)))).toEqual([]);
}

async function expectNoEmptyView({ json, openingMs }, id, results) {
  const { signals } = await json(`/turbines/${id}`);
  expect(signals.filter(({ from }) => openingMs - Date.parse(from) < 84 * DAY_MS)).toEqual([]);
  expect((await json(`/turbines/${id}/events/latest`)).counts).toEqual({
    alarm: between(20, 1000),
    routine: between(0, 1000),
    failure: ["WT01", "WT03", "WT05"].includes(id) ? 1 : 0,
  });
  const week = await json(
    `/turbines/${id}/scores?scores=expected_power&from=${iso(openingMs - 7 * DAY_MS)}&to=${iso(openingMs)}`,
  );
  expect(known(week.scores.expected_power)).toHaveLength(7 * 144);
  const { scores } = await json(`/turbines/${id}/scores?from=${iso(openingMs - 4 * HOUR_MS)}`);
  for (const name of [
    "expected_power",
    "regime",
    "gearbox_bearing_temperature_residual",
    "generator_anomaly",
    "turbulence_intensity",
  ])
    expect(known(scores[name] ?? []), `${id} ${name}`).not.toEqual([]);
  expect((await json(`/turbines/${id}/models`)).bundles).toMatchObject([{ state: "in_force" }]);
  expect((await json(`/turbines/${id}/loss`)).signals.filter(({ measured }) => !measured)).toEqual([]);
  // After a reconnection there is no report until the agent's next status.
  const report = await eventually(async () => (await json(`/turbines/${id}/agent`)).report, `a status of ${id}`);
  expect(report.sources[0].label).toMatch(/[135]$/.test(id) ? /opc\.tcp:/ : /(?<!\.)tcp:/);

  const own = Object.fromEntries(ANALYSES.map((name, i) => [name, results[i].turbines[id]]));
  expect(Object.keys(own.health.components)).toEqual(["main_bearing", "gearbox", "generator"]);
  for (const [component, methods] of Object.entries(own.health.components))
    for (const [method, weeks] of Object.entries(methods))
      expect(known(weeks), `${id} ${component} ${method}`).not.toEqual([]);
  const some = between(1, Infinity);
  expect(own).toMatchObject({
    health: { generator: { anomalousRows: between(0, Infinity) } },
    correlations: { past: { pairsTried: some }, farm: { pairsTried: some } },
    production: { group: expect.stringMatching(/Demo farm.*Simulated 2 MW/), ratedKw: 2000, energyKwh: some },
    hypercubes: { cubes: some },
    clusters: { cluster: expect.any(String) },
    modes: { shares: { A: between(0.001, 1) } },
    "power-maps": { percentOfFleet: between(90, 110) },
    ageing: { bins: expect.toSatisfy((bins) => bins.length > 0) },
  });
}

/** Holds what the API shows against what the simulator was given. Call it before any test changes an alert or a model. */
export async function expectStory(story) {
  await expectCorrelations(story);
  await expectAgeing(story);
  await expectCaughtUp(story);
  const results = await Promise.all(ANALYSES.map(async (name) => (await story.json(`/analyses/${name}`)).result));
  for (const id of TURBINES) {
    await expectNoEmptyView(story, id, results);
    await expectJoined(story, id);
  }
  // Last, so that the change to live data has had its chance to end an alert.
  await expectAlerts(story);
  expect(story.demo.stderr).not.toMatch(/Z error/);
}
