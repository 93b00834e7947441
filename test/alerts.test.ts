// The life of alerts, from an import to the dashboard. All data is made up. The tests share one aggregator.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { expectUsable, shows, visit } from "./support/browser.ts";
import { day, json } from "./support/history.ts";
import { runInProcess } from "./support/in-process.ts";
import { eventually, run, scratchDir } from "./support/product.ts";
import { startFleet } from "./support/system.ts";

const TURBINES = ["WT01", "WT02", "WT03"];
const OUTAGE = [12, 12.25];
let folder, data, fleet;

async function importFile(file, turbine) {
  const { code, stderr } = await runInProcess(["import", file, "--turbine", turbine, "--data", data]);
  if (code !== 0) throw new Error(stderr);
}

/** Sixteen days, with stops between these days. The wind is strong from the eleventh on. */
function importHistory(turbine, stops) {
  const rows = Array.from({ length: 16 * 144 }, (_, row) => {
    const days = row / 144;
    const windMps = (days < 11 ? 9 + 5 * Math.sin(row / 17) : 10) + Math.sin(row * 2.4);
    const isStopped = stops.some(([from, to]) => days >= from && days < to);
    const powerKw = isStopped ? 0 : Math.min(2000, 1.3 * windMps ** 3) * (1 + 0.01 * Math.sin(row));
    return `${new Date(Date.parse(day(0)) + row * 600_000).toISOString()},${windMps.toFixed(2)},${powerKw.toFixed(1)}`;
  });
  const file = join(folder, `${turbine}.csv`);
  writeFileSync(file, ["time,wind_speed,active_power", ...rows].join("\n"));
  return importFile(file, turbine);
}

const standstills = async (query = "") => (await fleet.json(`/alerts?kind=standstill${query}`)).alerts;
const post = (id, body) => fleet.send("POST", `/alerts/${id}/notes`, body);

beforeAll(async () => {
  folder = scratchDir();
  data = join(folder, "fleet");
  for (const turbine of TURBINES) await importHistory(turbine, turbine === "WT02" ? [OUTAGE, [14, 14.5]] : [OUTAGE]);
  fleet = await startFleet({ data });
  await eventually(async () => (await standstills()).at(1)?.episodes?.length === 3);
});

test("a grid outage is one alert, which names its alarm once the log is imported", async () => {
  const log = join(folder, "alarms.csv");
  const lines = [
    "start,end,status,code,message",
    "2025-01-12T23:55:00Z,2025-01-13T06:00:00Z,Informational,0,System OK",
    "2025-01-12T23:58:00Z,2025-01-13T06:00:00Z,Stop,3500,Grid loss",
  ];
  writeFileSync(log, lines.join("\n"));
  for (const turbine of TURBINES) await importFile(log, turbine);

  const named = { summary: expect.stringContaining('"Grid loss" (code 3500)'), farmWide: { turbines: TURBINES } };
  expect(await standstills()).toMatchObject([{ turbine: "WT02", summary: expect.not.stringContaining("Grid") }, named]);
  expect(await standstills("&turbine=WT03")).toMatchObject([{ ...named, turbine: "WT03" }]);

  const { alerts } = await json("analyze", "indicators", "--data", data);
  const parts = TURBINES.map((turbine) => ({ ...named, turbine, lostEnergyKwh: expect.any(Number) }));
  expect(alerts).toMatchObject([...parts, { turbine: "WT02" }]);
  expect((await run(["analyze", "indicators", "--data", data])).stdout).toMatch(/2 ALERTS.*3 turbines at once/s);
});

test("a closed alert outlasts an import that moves its start, and every note is kept", async () => {
  const [{ id }] = await standstills();
  await post(id, { action: "acknowledge" });
  await post(id, { action: "acknowledge", text: "Crane ordered" });
  const closed = await (await post(id, { action: "close", outcome: "false" })).json();
  expect(closed).toMatchObject({ state: "closed", outcome: "false", notes: [{}, { text: "Crane ordered" }, {}] });

  await importHistory("WT02", [OUTAGE, [13.75, 14.5], [15.5, 16]]);
  const alerts = await eventually(async () => {
    const all = await standstills();
    return all[0].clearedAt === null && all;
  });
  expect(alerts).toEqual([expect.objectContaining({ state: "new" }), closed, expect.anything()]);
});

test.each([
  [{ action: "snooze" }, /needs until/],
  [{ action: "snooze", until: "2020-01-01T00:00:00Z" }, /in the next 366 days/],
  [{ action: "comment", text: "x", until: "2020-01-01T00:00:00Z" }, /Only the action \\"snooze/],
  [{ action: "acknowledge", outcome: "repaired" }, /Only the action \\"close/],
  [{ action: "close", outcome: "fixed" }, /repaired/],
])("the note %j is refused", async (body, message) => {
  const response = await post((await standstills())[0].id, body);
  expect([response.status, await response.text()]).toEqual([400, expect.stringMatching(message)]);
});

test("an operator snoozes, closes and reopens an alert, and sees each turbine's part of the farm's", async (context) => {
  const [open, , outage] = await standstills();
  const page = await visit(context, `${fleet.url}/alerts/${open.id}`);
  const press = (name) => page.getByRole("button", { name, exact: true }).click();
  await press("Snooze");
  await shows(page.locator(".page-head"), "snoozed until");
  await page.getByLabel("Outcome").selectOption("repaired");
  await press("Close");
  await press("Close the alert");
  await shows(page.locator(".page-head"), "Closed, repaired");
  await press("Reopen");
  await shows(page.locator(".page-head"), ", new");
  const { actions } = await fleet.json("/actions");
  expect(JSON.stringify(actions)).toMatch(/repaired/);

  await page.goto(`${fleet.url}/alerts/${outage.id}`);
  await shows(page.getByRole("heading"), "3 turbines · Standstill");
  await page.getByRole("button", { name: "Show", exact: true }).last().click();
  await page.getByRole("img", { name: "Power, measured and usual" }).waitFor();
  expect(await page.getByRole("table", { name: "Each time that it was raised" }).getByRole("link").count()).toBe(3);
  await expectUsable(page);

  await page.getByRole("link", { name: "Trip record" }).click();
  await shows(page.getByRole("region", { name: "Trip record" }), /Stop before 2025-01-13 00:00.*Only means are stored/);
  await shows(page.getByRole("region", { name: "Order of the alarms" }), /System OK.*Grid loss/);
});
