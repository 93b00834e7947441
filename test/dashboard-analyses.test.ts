// The analyses by question, range and farm. The data is made up: two farms, of which North's WT02 has a stuck anemometer.
import { openStore } from "@gustline/store";
import { beforeAll, expect, test } from "vitest";
import { expectUsable, queryOf, shows, visit } from "./support/browser.ts";
import { day, json } from "./support/history.ts";
import { eventually } from "./support/product.ts";
import { importedSyntheticFarm } from "./support/synthetic-farm.ts";
import { startFleet } from "./support/system.ts";

const SIGNALS = ["wind_speed", "wind_speed_min", "wind_speed_max", "active_power", "rotor_speed"];
const RANGE = `from=${day(2)}&to=${day(5)}`;

let fleet;
beforeAll(async () => {
  const faultAt = (id, days) => (id === "WT02" && days >= 8.5 ? { stuckWindMps: 7 } : undefined);
  const data = await importedSyntheticFarm(3, 9, SIGNALS, faultAt);
  await json("turbines", "WT01", "WT02", "--farm", "North", "--data", data);
  await json("turbines", "WT03", "--farm", "South", "--data", data);
  fleet = await startFleet({ data });
  await eventually(async () => {
    const { counts } = await fleet.json("/jobs");
    return counts.done > 0 && counts.running + counts.waiting === 0;
  });
}, 300_000);

const finding = (page) => page.getByRole("region", { name: "Finding" });
const link = (page, name) => page.getByRole("navigation").getByRole("link", { name, exact: true });

test("a range of a farm has the figures of gustline analyze, and changes nothing that is stored", async () => {
  const stored = () => Promise.all(["/analyses/calibration", "/analyses/production", "/alerts"].map(fleet.json));
  const before = await stored();
  const served = await fleet.json(`/analyses/production?farm=North&${RANGE}`);
  await fleet.json(`/analyses/calibration?${RANGE}`);
  expect(await stored()).toEqual(before);

  const flags = ["--turbine", "WT01", "--turbine", "WT02", "--from", day(2), "--to", day(5)];
  expect(served.result).toEqual(await json("analyze", "production", "--data", fleet.settings.data, ...flags));
  expect([served.from, served.to].map(Date.parse)).toEqual([day(2), day(5)].map(Date.parse));
  for (const wrong of ["from=March", `from=${day(2)}&to=${day(2)}`, `from=${day(5)}&to=${day(2)}`])
    expect((await fleet.api(`/analyses/production?${wrong}`)).status).toBe(400);
});

test("the page follows the range and the farm, and shows no figure under another's label", async (context) => {
  const page = await visit(context, `${fleet.url}/analyses/energy`);
  const asked = [];
  let release;
  const held = new Promise((resolve) => (release = resolve));
  await page.route(/api\/v1\/analyses\/.*from=/, async (route) => {
    asked.push(route.request().url());
    await held;
    await route.continue();
  });
  await shows(finding(page), /All farms, 2025-01-01 [\d:]+ to 2025-01-10 [\d:]+ UTC\. Worked out/);
  await shows(page.locator("tbody tr"), "WT01");
  expect(await page.getByRole("button", { name: "All", exact: true }).getAttribute("aria-pressed")).toBe("true");
  await expectUsable(page);
  await page.getByLabel("Farm").selectOption("South");
  await shows(finding(page), /South, 2025-01-01/);
  expect(asked).toEqual([]);

  await page.getByRole("button", { name: "7 days" }).click();
  await shows(finding(page), /Working it out for this range.*South, 2025-01-03/);
  expect(await page.locator("figure").count()).toBe(0);
  expect(await finding(page).innerText()).not.toMatch(/MWh/);
  release();
  await shows(finding(page), /South, 2025-01-03 [\d:]+ to 2025-01-10 [\d:]+ UTC\. Worked out/);
  await shows(page.locator("tbody tr"), "WT03");
  expect(await page.locator(".figures").innerText()).not.toContain("WT01");

  await link(page, "How does it compare?").click();
  await shows(finding(page), /This range is too short for the analysis “Ageing”, which needs at least eight weeks/);
  expect(queryOf(page)).toEqual({ farm: "South", last: "7d" });
  expect(asked.filter((url) => url.includes("ageing"))).toEqual([]);
  await page.unrouteAll({ behavior: "wait" });
});

test("a method's address opens it under its question", async (context) => {
  const page = await visit(context, `${fleet.url}/analyses/hypercubes`);
  await shows(finding(page), /All farms, .* Worked out/);
  expect(await link(page, "How does it compare?").getAttribute("aria-current")).toBe("page");
  await expectUsable(page);
});

test("alerts answer a question before its analysis is there, whose absence is not good news", async (context) => {
  const page = await visit(context, `${fleet.url}/jobs`);
  await page.route(/api\/v1\/analyses\//, (route) => route.fulfill({ json: { computedAt: null, result: null } }));
  await visit(context, `${fleet.url}/analyses/sensors?farm=North`);
  await shows(finding(page), /^1 alert about a sensor or the yaw is open: sensor fault at WT02\..*not analysed yet/);
  await page.getByLabel("Farm").selectOption("South");
  await shows(finding(page), /^[\w ]+: not analysed yet, so a problem would not show here.*No alert about a sensor/);
  await page.unrouteAll({ behavior: "wait" });
});

// Last, since it replaces the stored result.
test("a finding covers all the turbines of a result that is cut into pages", async (context) => {
  const { computedAt, result } = await fleet.json("/analyses/production?turbines=WT03");
  const turbine = { ...result.turbines.WT03, energyKwh: 2000, bulk: "x".repeat(100_000) };
  const turbines = Object.fromEntries([1, 2, 3, 4, 5].map((number) => [`T${number}`, turbine]));
  const store = await openStore(fleet.settings.data);
  const stored = { stamp: "made up", computedAt, result: { ...result, turbines } };
  await store.results.save("analysis", "production", new Map([[0, stored]]));
  await store.close();

  const page = await visit(context, `${fleet.url}/analyses/production?page=3`);
  await shows(finding(page), /^5 turbines produced 10(\.0)?\sMWh/);
  await shows(page.locator("p"), /covers all 5 turbines. The lists, sums and charts below cover 1 of them/);

  // That result is as if the real turbines had come after it.
  await shows(finding(page), /WT01, WT02 and WT03 are not analysed yet/);
  await page.getByLabel("Farm").selectOption("South");
  await shows(finding(page), /^WT03 is not analysed yet, so a problem there would not show here/);
});
