// Charts, logs, alerts and the fleet page say only what is so. One small store serves all the tests.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { encodeScores } from "@gustline/protocol";
import { openStore } from "@gustline/store";
import { beforeAll, expect, test } from "vitest";
import { arrival, definitionsFor, event, window } from "./support/arrivals.ts";
import { drawn, expectUsable, queryOf, settledPlot, shows, visit } from "./support/browser.ts";
import { scratchDir } from "./support/product.ts";
import { importMeans, importWith, logLine } from "./support/staged-imports.ts";
import { startFleet } from "./support/system.ts";

/** In minutes from the start of the data. */
const at = (minutes) => Date.UTC(2024, 2, 1) + minutes * 60_000;
const iso = (minutes) => new Date(at(minutes)).toISOString();
const range = (from, to) => `from=${iso(from)}&to=${iso(to)}`;

/** 14 hours near 50, with a ripple of 45 to 55 that a tolerance of 8 flattens, and nothing from 05:01 to 05:19. */
async function addSamples(store) {
  const definitions = definitionsFor(600_000, 8);
  const valueAt = (second) => (second >= 301 * 60 && second < 319 * 60 ? NaN : 45 + 5 * (second % 3));
  const windows = Array.from({ length: 84 }, (_, i) => {
    const values = Array.from({ length: 600 }, (_, second) => valueAt(600 * i + second));
    return window(at(10 * i), values, false, definitions);
  });
  const rows = [100, 300].map((kwh, i) => ({ startMs: at(10 * i), scores: new Map([["lost_energy", kwh]]) }));
  const inForce = event({ type: "inForce", sinceMs: at(0) }, definitions);
  await store.append(
    [arrival(definitions.record, definitions), inForce, ...windows, arrival(encodeScores(rows, "b"))],
    Date.now(),
  );
}

/** Sixty days of means that lack 20 minutes, with a standstill from 10:00 to 20:00 on the first, and its log. */
async function addHistory(store) {
  const rows = Array.from({ length: 60 * 144 }, (_, row) => [at(10 * row), row >= 60 && row < 120 ? 0 : 900]);
  await importMeans(store, "WT02", "active_power", 600_000, rows.toSpliced(4001, 2), "kW");
  const details = { "IEC category": "Forced outage" };
  const lines = [
    { startMs: at(0), endMs: at(599), category: "Warning", text: "Long over" },
    { startMs: at(599), endMs: at(1200), category: "Stop", text: "Grid loss", details },
    { startMs: at(1200), text: "System OK" },
    { startMs: at(1201), category: "Informational", text: "Brake program 50" },
    { startMs: at(1400), text: "Wind: 4.9 m/s" },
  ];
  await importWith(store, async (into) => {
    for (const line of lines) await into.addEvent("WT02", logLine(line));
  });
}

/** Each is of a kind of its own, so that none are joined. North's are older than a page of South's. */
async function addAlerts(store) {
  const save = (turbine, kind, minutes, rest) =>
    store.alerts.save(turbine, {
      kind,
      component: null,
      severity: "warning",
      summary: "Odd.",
      evidence: {},
      raisedAtMs: at(minutes),
      clearedAtMs: at(minutes + 1),
      ...rest,
    });
  await save("WT01", "yaw_hunting", 30, { summary: "The nacelle_direction swings.", clearedAtMs: null });
  for (let i = 0; i < 51; i++) await save("WT01", `north${i}`, 700 + i);
  for (let i = 0; i < 60; i++) await save("WT02", `south${i}`, 2000 + i);
}

let fleet;
beforeAll(async () => {
  const data = join(scratchDir(), "fleet");
  const store = await openStore(data);
  await addSamples(store);
  await addHistory(store);
  await store.models.setProfile("WT01", { farm: "North" });
  await store.models.setProfile("WT02", { farm: "South" });
  await addAlerts(store);
  await store.close();
  fleet = await startFleet({ data });
});

async function downloadedRows(page) {
  const link = page.getByRole("link", { name: "Download CSV" });
  const [file] = await Promise.all([page.waitForEvent("download"), link.click()]);
  return readFileSync(await file.path(), "utf8")
    .trim()
    .split("\n")
    .slice(1);
}

test("a chart of some hours gives bounds that hold the true extremes, and names an alert from before it", async (context) => {
  const page = await visit(context, `${fleet.url}/turbines/WT01?${range(65, 245)}`);
  await shows(page.locator(".reading"), /Stayed within 45\.0 to 55\.0, .*tolerance of ±8; no gaps/);
  await shows(page.getByRole("list", { name: "Legend" }), "Bounds of the true values");
  await (await settledPlot(page)).hover();
  await shows(page.getByRole("tooltip"), "The true values lay within 45.0 to 55.0");
  await shows(page.locator(".charts"), /already on as this range began:Yaw hunting/);
  await expectUsable(page);
});

test("a download of statistics begins with the window in which the range starts", async (context) => {
  const page = await visit(context, `${fleet.url}/turbines/WT01?${range(65, 75)}`);
  await shows(page.locator(".reading"), "in 600 samples");
  await page.getByLabel("What to download").selectOption("Statistics, these signals");
  expect((await downloadedRows(page)).map((row) => row.split(",")[0])).toEqual([iso(60), iso(70)]);
  // Scripts that fetch one range after another still get no window twice.
  expect((await fleet.json(`/turbines/WT01/statistics?${range(65, 75)}`)).statistics).toMatchObject([
    { time: iso(70) },
  ]);
});

test.for([
  ["WT01", /Ranged from 45\.0 to 55\.0, .*; 18 min missing in 1 gap\./],
  ["WT02", /The mean ranged from 0\skW to 900\skW, .*lack extremes; 20 min missing in 1 gap\./],
])("a short outage of %s shows in all of its data", async ([turbine, reading], context) => {
  const page = await visit(context, `${fleet.url}/turbines/${turbine}?last=all`);
  await shows(page.locator(".reading"), reading);
  await settledPlot(page);
  await expect.poll(() => drawn(page, "fill", "gap"), { timeout: 60_000 }).toHaveLength(1);
  expect((await drawn(page, "stroke", "accent")).flatMap(({ pieces }) => pieces)).toHaveLength(2);
});

test("the log has what lasts into the range, counts no routine message as an alarm, and finds any category", async (context) => {
  const page = await visit(context, `${fleet.url}/turbines/WT02/events?${range(900, 1300)}`);
  await shows(page.getByRole("status"), /1 alarm and 0 failures .* 2 routine messages/);
  await shows(page.getByRole("row"), /began before this range.*Alarm · Stop.*Grid loss/);
  await shows(page.getByRole("row"), /Routine.*System OK/);
  expect(await downloadedRows(page)).toHaveLength(3);
  await expectUsable(page);

  await page.getByRole("button", { name: "Alarms", exact: true }).click();
  await expect
    .poll(() => page.locator("tbody tr").allInnerTexts(), { timeout: 60_000 })
    .toEqual([expect.stringContaining("Grid loss")]);
  await page.getByLabel("Search").fill("forced outage");
  await shows(page.getByRole("status"), /1 alarm and 0 failures match the search[^N]*$/);

  await visit(context, `${fleet.url}/turbines/WT02/events?${range(1300, 1500)}`);
  await shows(page.getByRole("row"), /Log entry.*Wind: 4.9/);
  await shows(page.getByRole("status"), "may only be status lines");
});

test("the stops have the one that lasts into the range, and no earlier one", async (context) => {
  const page = await visit(context, `${fleet.url}/turbines/WT02/stops?${range(900, 1300)}`);
  await shows(page.getByRole("row"), /2024-03-01 10:00began before this range.*Grid loss/);
  expect((await fleet.json(`/turbines/WT02/stops?${range(1200, 1300)}`)).stops).toEqual([]);
});

test("the fleet page shares out lost energy over a short range, says what it counts, and finds a reason", async (context) => {
  // Two minutes of a row that lost 100 kWh, and three of one that lost 300.
  const page = await visit(context, `${fleet.url}/?${range(8, 13)}`);
  await shows(page.locator(".tiles"), /Energy lost against own curves110\skWh.*1 turbine not scored/);
  await shows(page.locator("main"), /usual power curve.*Report.*its lost energy differs/);
  await page.getByLabel("Search").fill("direction swings");
  await expect
    .poll(() => page.getByRole("rowheader").getByRole("link").allInnerTexts(), { timeout: 60_000 })
    .toEqual(["WT01"]);
  await shows(page.getByRole("row"), "The nacelle direction swings.");

  await visit(context, `${fleet.url}/?${range(0, 30)}`);
  await shows(page.locator(".tiles"), /400\skWh.*66\.6% of that time scored/);
  await shows(page.getByRole("row"), /WT01.*400\skWh20 min scored/);
});

test("alerts are filtered by farm before they are paged, and an unknown farm does not pass for all", async (context) => {
  const page = await visit(context, `${fleet.url}/alerts?${range(100, 3000)}`);
  await shows(page.getByRole("status"), "112 alerts");
  await page.getByLabel("Farm").selectOption("North");
  await shows(page.getByRole("status"), "52 alerts");
  await page.getByRole("button", { name: "Next" }).click();
  await shows(page.getByRole("row"), "Yaw hunting");
  expect([queryOf(page).farm, await page.getByRole("rowheader").allInnerTexts()]).toEqual(["North", ["WT01", "WT01"]]);
  expect(await page.locator("main").innerText()).not.toMatch(
    /yaw_hunting|nacelle_direction|episode|verdict|bundle|finder|bucket/,
  );

  await visit(context, `${fleet.url}/alerts?farm=Nowhere`);
  await shows(page.getByRole("alert"), "There is no farm “Nowhere”");
  expect((await fleet.api("/alerts?farm=Nowhere")).status).toBe(404);
  expect((await fleet.json("/alerts?kind=north1,south1")).alerts).toHaveLength(2);
});

test("an alert is closed only once that is confirmed", async (context) => {
  const [{ id }] = (await fleet.json("/alerts?kind=south0")).alerts;
  const page = await visit(context, `${fleet.url}/alerts/${id}`);
  const press = (name) => page.getByRole("button", { name, exact: true }).click();
  await page.getByLabel("Outcome").selectOption("false");
  await press("Close");
  await shows(page.getByRole("dialog"), /Close this alert\?.*“false alert”/);
  await expectUsable(page);
  await page.keyboard.press("Enter");
  await page.getByRole("dialog").waitFor({ state: "hidden" });
  expect((await fleet.json(`/alerts/${id}`)).notes).toEqual([]);

  await press("Close");
  await press("Close the alert");
  await shows(page.locator(".page-head"), "Closed, false alert");
});
