// Component health and its backtest, through the built product. All data is simulated.
/** @module-tag long */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { browser, openPage, shows } from "./support/browser.ts";
import { copyOf, day, importedFarm, json } from "./support/history.ts";
import { eventually, run, scratchDir } from "./support/product.ts";
import { startFleet } from "./support/system.ts";

function file(content) {
  const path = join(scratchDir(), "table.csv");
  writeFileSync(path, content);
  return path;
}

let data, found;
beforeAll(async () => {
  data = await importedFarm(3, 105, ["bearing,turbine=WT02,from=45d,size=8"]);
  await json("train", "--data", data, "--scope", "fleet", "--until", day(20));
  const log = `turbine,time,component,remarks\nWT02,${day(101)},GEARBOX,Bearing replaced\nWT03,${day(95)},GENERATOR,Burnt\nWT03,${day(96)},BLADE,Lightning\n`;
  await json("import", file(log), "--as", "failures", "--data", data);
  found = await json("analyze", "health", "--data", data);
});

test("a warming bearing is the farm's one alert, with its evidence, until its repair", () => {
  expect(found.alerts).toMatchObject([
    {
      turbine: "WT02",
      kind: "health",
      component: "gearbox",
      raisedAt: expect.toSatisfy((time) => time > day(52) && time <= day(80)),
      clearedAt: day(101),
      evidence: {
        signal: "gearbox_bearing_temperature",
        indicators: expect.arrayContaining(["lasting excess"]),
        changedPairs: expect.any(Array),
      },
    },
  ]);
});

test("both published ensembles put that turbine first", () => {
  const week = found.weeks.indexOf(day(89));
  for (const method of ["firstEnsemble", "secondEnsemble"]) {
    const [first, second, third] = Object.values(found.turbines).map(
      ({ components }) => components.gearbox[method][week],
    );
    expect(second, method).toBeGreaterThan(Math.max(0.85, first, third));
  }
});

test("changing later data never changes an earlier alert or score", async () => {
  const changed = copyOf(data);
  const [{ raisedAt }] = found.alerts;
  const later = Array.from({ length: 20 * 144 }, (_, row) =>
    new Date(Date.parse(raisedAt) + row * 600_000).toISOString(),
  );
  // Over hours, since a leap would be taken for a broken sensor.
  const hotC = (row) => Math.min(90, 60 + row) + (row % 7);
  const rows = later.flatMap((time, row) => [`WT01,${time},${hotC(row)}\n`, `WT02,${time},${30 + (row % 7)}\n`]);
  await json("import", file(`turbine,time,gearbox_bearing_temperature\n${rows.join("")}`), "--data", changed);
  await json("unimport", "--data", changed, "--turbine", "WT03", "--from", raisedAt);
  const after = await json("analyze", "health", "--data", changed);
  const weeks = found.weeks.filter((week) => Date.parse(week) + 7 * 86_400_000 <= Date.parse(raisedAt)).length;
  const earlier = ({ alerts, turbines }) => [
    alerts.filter((alert) => alert.raisedAt <= raisedAt).map((alert) => ({ ...alert, clearedAt: null })),
    Object.values(turbines).map(({ components }) =>
      Object.values(components.gearbox).map((scores) => scores.slice(0, weeks)),
    ),
  ];
  expect(earlier(after)).toEqual(earlier(found));
  expect(after.alerts).toContainEqual(expect.objectContaining({ turbine: "WT01", severity: "critical" }));
});

test("a turbine is compared within its own farm", async () => {
  const own = copyOf(data);
  await json("turbines", "WT02", "--farm", "South", "--data", own);
  const { alerts, turbines } = await json("analyze", "health", "--data", own, "--turbine", "WT02");
  expect([alerts, turbines.WT02.group]).toMatchObject([[{ evidence: { farmMedianC: null } }], "South"]);
});

test("a turbine's correlations are the same alone as after those of its peers", async () => {
  const correlations = async (...flags) => (await json("analyze", "correlations", "--data", data, ...flags)).turbines;
  const { WT03 } = await correlations();
  expect(WT03.farm.pairsTried).toBeGreaterThan(50);
  expect(await correlations("--turbine", "WT03")).toEqual({ WT03 });
});

test("the backtest finds one failure and misses the other, prices both, and tries added faults", async () => {
  const costs = file(
    "Component;Replacement;Repair;Inspection\nGearbox;100.000;40.000;5.000\nGenerator;60.000;15.000;5.000\n",
  );
  const html = join(scratchDir(), "report.html");
  const result = await json("backtest", "--data", data, "--costs", costs, "--add-faults", "0.2,20", "--html", html);
  const warningDays = 101 - (Date.parse(found.alerts[0].raisedAt) - Date.parse(day(0))) / 86_400_000;
  expect(result).toMatchObject({
    failures: [
      { turbine: "WT03", warningDays: { verdict: null } },
      { turbine: "WT02", warningDays: { verdict: warningDays } },
    ],
    methods: { verdict: { tp: 1, fn: 1, fp: 0, costWithout: 160_000, cost: 160_000 - 1000 * warningDays } },
    notScored: { logistic: expect.stringMatching(/needs 8 earlier incidents/) },
    falseAlerts: [],
    notes: [
      expect.stringMatching(/Left out.*WT03 BLADE/),
      expect.stringMatching(/No costs were given for main_bearing/),
    ],
  });
  expect(Object.keys(result.methods)).toHaveLength(7);
  const [small, large] = result.addedFaults.filter(({ component }) => component === "main_bearing");
  expect([small.caught, large.trials > 0, large.caught]).toEqual([0, true, large.trials]);
  expect(readFileSync(html, "utf8")).toMatch(/ROC[^]*<svg/);
  expect(
    await run([
      "backtest",
      "--data",
      data,
      "--costs",
      file("component,replacement,repair,inspection\ngearbox,much,1,1\n"),
    ]),
  ).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/table.csv:2: the replacement cost is "much"/),
  });
});

test("the aggregator analyses by itself, catches up on what came while it was down, and shows it", async (context) => {
  const own = copyOf(data);
  const rest = join(scratchDir(), "rest.csv");
  await json(
    "export",
    "--data",
    own,
    "--turbine",
    "WT02",
    "--statistics",
    "--from",
    day(50),
    "--to",
    day(100),
    "--out",
    rest,
  );
  await json("unimport", "--data", own, "--turbine", "WT02", "--from", day(50));
  const analysed = (fleet, isReady) =>
    eventually(async () => {
      const { result } = await fleet.json("/analyses/health");
      return result && isReady(result);
    });
  const before = await startFleet({ data: own });
  await analysed(before, ({ alerts }) => alerts.length === 0);
  expect(Object.keys((await before.json("/analyses/health?farm=&turbines=WT02")).result.turbines)).toEqual(["WT02"]);
  expect((await before.api("/analyses/health?farm=Nowhere")).status).toBe(404);
  await before.child.stop();

  await json("import", rest, "--turbine", "WT02", "--data", own);
  const fleet = await startFleet({ data: own });
  await analysed(fleet, ({ alerts }) => alerts.length === 1);
  // The alert is raised first, and names the published indicators that agree once those have run.
  const { id, raisedAt } = await eventually(async () =>
    (await fleet.json("/alerts?kind=health")).alerts.find(
      ({ evidence }) => evidence.analysis === "health" && evidence.indicators.length > 1,
    ),
  );
  expect(raisedAt).toBe(found.alerts[0].raisedAt);

  await browser(context);
  const page = await openPage(context, fleet.url);
  await page.getByRole("link", { name: "Analyses" }).click();
  await shows(page.locator(".sentence"), /inspect WT02's gearbox/);
  await page.getByRole("link", { name: "Health", exact: true }).click();
  await shows(page.getByRole("row"), /WT02.*Gearbox bearing [\d.]+ °C above expected/);
  await shows(page.locator(".reading"), "a triangle is a logged failure");
  await page.getByText("The published method in detail").click();
  await page
    .getByRole("img", { name: "Generator alarms against unusual readings" })
    .getByText("danger")
    .first()
    .waitFor();
  await page.getByRole("img", { name: "Gearbox: First ensemble" }).getByText("alarm, from 0.95").waitFor();
  await page.goto(`${fleet.url}/alerts/${id}`);
  await page.getByRole("img", { name: "Warmer than expected, week by week" }).getByText("limit").waitFor();
});

test("closing an alert as repaired takes the part off the list to inspect, and reopening puts it back", async () => {
  const own = copyOf(data);
  await json("unimport", "--data", own, "--turbine", "WT02", "--from", day(100));
  const fleet = await startFleet({ data: own });
  const isListed = (expected) =>
    eventually(async () => {
      const { result } = await fleet.json("/analyses/health");
      return result?.inspect.some(({ turbine, isAlert }) => turbine === "WT02" && isAlert) === expected;
    });
  await isListed(true);
  const [{ id }] = (await fleet.json("/alerts?kind=health&turbine=WT02")).alerts;
  const note = (body) =>
    fetch(`${fleet.url}/api/v1/alerts/${id}/notes`, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(body),
    });
  expect((await note({ action: "close", outcome: "repaired" })).status).toBe(200);
  await isListed(false);
  expect((await json("analyze", "health", "--data", own)).inspect).toEqual([]);
  expect((await note({ action: "reopen" })).status).toBe(200);
  await isListed(true);
});
