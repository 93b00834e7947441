// The analyses of performance and the forecast, through the built product. The data is made up, but for La Haute Borne's.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ANALYSIS_VIEWS } from "@gustline/figures";
import { analysisNamed, selectTurbines, inlineContext, trainFleet } from "@gustline/jobs";
import { analysisReport } from "@gustline/reports";
import { ALL_TIME } from "@gustline/signals";
import { openStore } from "@gustline/store";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { browser, openPage, shows } from "./support/browser.ts";
import { fakeClock } from "./support/fake-clock.ts";
import { copyOf, day, importedFarm, json } from "./support/history.ts";
import { counting } from "./support/live.ts";
import { askPython, realData } from "./support/peers.ts";
import { eventually, run, scratchDir } from "./support/product.ts";
import { readTable } from "./support/samples.ts";
import { importedSyntheticFarm } from "./support/synthetic-farm.ts";
import { agentConfig, startAgent, startFleet } from "./support/system.ts";

const ANALYSES = ["production", "power-curve", "hypercubes", "clusters", "modes", "power-maps", "ageing"];

const SIGNALS = ["wind_speed", "wind_direction", "active_power", "rotor_speed", "ambient_temperature"];
/** The usual ones need months of rows. */
const CHOICES = {
  hypercubes: { threshold: 0.3, leastRows: 3 },
  "power-maps": { rings: 4, sectors: 6 },
  ageing: { windows: 4 },
};

const declareType = (folder) =>
  json("turbines", "WT01", "WT02", "WT03", "WT04", "--type", "G90", "--rated-power", 2000, "--data", folder);

let data, store;
beforeAll(async () => {
  const faultAt = (turbine, days) => ({ powerShare: turbine === "WT03" && days >= 13 ? 0.5 : 1 });
  data = await importedSyntheticFarm(4, 18, SIGNALS, faultAt);
  await declareType(data);
  store = await openStore(data);
  await trainFleet(inlineContext(store, fakeClock()), await selectTurbines(store, ["WT03"]), "turbine", {
    untilMs: Date.parse(day(6)),
  });
  return () => store.close();
});

/** In this process, which spares starting the command and its threads. */
async function analysed(name, ...ids) {
  return analysisNamed(name, CHOICES[name])(
    inlineContext(store, fakeClock()),
    await selectTurbines(store, ids),
    ALL_TIME,
  );
}

let simulating;
/** With the simulator's physics, and WT03 derated from day 44. */
function simulatedFarm() {
  simulating ??= importedFarm(4, 64, ["derate,turbine=WT03,from=44d,for=20d,size=50"]).then(async (folder) => {
    await declareType(folder);
    await json("train", "--data", folder, "--scope", "fleet", "--until", day(6));
    return folder;
  });
  return simulating;
}

test("hypercube counts on La Haute Borne are those that pandas finds", { tags: "long" }, async (context) => {
  const paths = ["R80711", "R80790"].map((id) => realData(`la-haute-borne/${id}.csv.gz`, context));
  const own = join(scratchDir(), "fleet");
  await json("import", ...paths, "--data", own);
  const peer = await askPython("pandas", context, "hypercubes", { paths });
  expect(peer.R80711.underperforming).toBeGreaterThan(50);
  expect((await json("analyze", "hypercubes", "--data", own)).turbines).toMatchObject(peer);
});

test("modes rise in power, label every row, and point out the derated turbine alone", async () => {
  const { groups, turbines } = await analysed("modes");
  const middles = groups.G90.modes.map(({ ranges }) => ranges.active_power[0] + ranges.active_power[1]);
  expect([groups.G90.modes.map(({ name }) => name), middles]).toEqual([
    ["A", "B", "C", "D"],
    middles.toSorted((a, b) => a - b),
  ]);
  expect(turbines.WT01.labels).toEqual({ from: day(0), days: Array(18).fill(expect.stringMatching(/^[A-D-]{144}$/)) });
  expect(Object.values(turbines).map(({ drifts }) => drifts.map(({ to }) => to > day(13)).join())).toEqual([
    "",
    "",
    expect.stringMatching(/^true(,true)*$/),
    "",
  ]);
});

test.for(ANALYSES)("%s has a table and a report with pictures", async (name) => {
  const { title, blocks } = ANALYSIS_VIEWS[name];
  const shown = blocks(await analysed(name, "WT03"));
  const page = analysisReport(title, shown, "");
  expect(JSON.stringify(shown.filter((block) => "table" in block))).toContain("WT03");
  expect([page.includes("<svg"), /NaN|undefined|Infinity/.test(page)]).toEqual([true, false]);
});

test("the command prints an analysis of one turbine as a table", async () => {
  const { code, stdout } = await run(["analyze", "production", "--data", data, "--turbine", "WT03"]);
  expect([code, /^WT03/m.test(stdout), /NaN|undefined|Infinity/.test(stdout)]).toEqual([0, true, false]);
});

async function report(analysis, ...flags) {
  const html = join(scratchDir(), "report.html");
  const { code, stdout } = await run(["analyze", analysis, "--data", data, "--html", html, ...flags]);
  const page = readFileSync(html, "utf8");
  expect([code, /NaN|undefined|Infinity/.test(stdout + page)]).toEqual([0, false]);
  return { stdout, page };
}

// Production has an answer for any range, since its reference comes from outside.
test.for(ANALYSES.filter((name) => name !== "production"))(
  "%s says so when it has too little",
  { tags: "long" },
  async (name) => {
    expect((await report(name, "--to", day(0.02))).stdout).toMatch(/Too (few rows|little history)/);
  },
);

test("a forecast has a row for each of the weather's, from history before a time, and in the file's own units", async () => {
  const [weather, out, truth] = ["weather.csv", "power.csv", "truth.csv"].map((name) => join(scratchDir(), name));
  const forecast = (file, ...flags) =>
    run(["forecast", file, "--turbine", "WT03", "--data", data, "--out", out, "--json", ...flags]);
  await json(
    "export",
    "--data",
    data,
    "--turbine",
    "WT03",
    "--statistics",
    "--from",
    day(10),
    "--to",
    day(13),
    "--out",
    truth,
  );
  expect(JSON.parse((await forecast(truth, "--until", day(10))).stdout)).toMatchObject({
    rows: 432,
    fitted: { to: expect.stringMatching(/^2025-01-10/) },
  });
  const expected = readTable(truth).columns.active_power_mean;
  const given = readTable(out).columns.active_power;
  expect(Math.sqrt(given.reduce((sum, kw, row) => sum + (kw - expected[row]) ** 2, 0) / 432)).toBeLessThan(40);

  writeFileSync(weather, `time;Wind speed (km/h)\n${day(70)};28,8\n${day(71)};\n${day(72)};9999\n`);
  const { stdout, stderr } = await forecast(weather);
  expect(JSON.parse(stdout).fitted.to).toMatch(/^2025-01-06/);
  expect(readFileSync(out, "utf8")).toMatch(
    new RegExp(`^time,active_power\n${day(70)},[6-9]\\d\\d(\\.\\d)?\n${day(71)},\n${day(72)},\n$`),
  );
  expect(stderr).toMatch(/1 values of wind_speed are implausible[^]*have no wind_direction/);
  expect(await forecast(weather, "--until", day(0.5))).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/Too few rows.*Import more/),
  });
  writeFileSync(weather, `time,u100\n${day(70)},8\n`);
  expect(await forecast(weather)).toMatchObject({ code: 2, stderr: expect.stringMatching(/--map wind_speed=COLUMN/) });
});

test("a new turbine takes the power model of the cluster that it is like", { tags: "long" }, async () => {
  const own = copyOf(await simulatedFarm());
  const file = join(scratchDir(), "new.csv");
  await json("unimport", "--data", own, "--turbine", "WT03", "--to", day(44));
  await json(
    "export",
    "--data",
    own,
    "--turbine",
    "WT03",
    "--statistics",
    "--from",
    day(50),
    "--to",
    day(50.5),
    "--out",
    file,
  );
  await json("import", file, "--turbine", "NEW", "--data", own);
  const lend = () => run(["models", "prototype", "--turbine", "NEW", "--data", own, "--json"]);
  expect(await lend()).toMatchObject({ code: 2, stderr: expect.stringMatching(/No other turbine.*farm and type/) });
  await json("turbines", "NEW", "--type", "G90", "--data", own);
  expect(JSON.parse((await lend()).stdout).turbines.NEW).toMatchObject({
    bundles: [{ trainedOn: ["WT03"], fits: [{ model: "power curve" }] }],
  });
});

test("the aggregator shows every analysis, and lends a new agent a model", { tags: "long" }, async (context) => {
  const simulated = await simulatedFarm();
  const fleet = await startFleet({ data: copyOf(simulated) });
  const agent = startAgent(agentConfig(fleet.brokerUrl, { NEW: (await counting()).source }, { window: "5s" }));
  onTestFinished(() => agent.stop());
  await eventually(async () => (await fleet.table("/turbines/NEW/statistics")).timesMs.length > 0);
  await json("turbines", "NEW", "--type", "G90", "--data", fleet.settings.data);
  await agent.waitFor(/Scoring with bundle/);
  const { result } = await fleet.json("/analyses/hypercubes");
  expect(result.turbines.WT03).toEqual((await json("analyze", "hypercubes", "--data", simulated)).turbines.WT03);

  await browser(context);
  const page = await openPage(context, `${fleet.url}/analyses/production`);
  const pictures = {
    production: ["WT01: power curve", "one standard deviation"],
    clusters: ["Tree of likeness", "WT03"],
    modes: ["WT01: pattern by day and hour", "no power"],
    "power-maps": ["By turbine and month", "WT04, 2025-02"],
    ageing: [/WT01: power levels/, "newest"],
  };
  for (const [analysis, [name, text]] of Object.entries(pictures)) {
    await page.goto(`${fleet.url}/analyses/${analysis}?group=G90&turbine=WT01&method=shown`);
    await page.getByRole("img", { name }).getByText(text).first().waitFor();
  }
  await page.getByRole("combobox", { name: /^Turbine/ }).selectOption("WT02");
  await shows(page.getByRole("heading"), "WT02: distance index");
});
