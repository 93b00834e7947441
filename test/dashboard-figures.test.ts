// The analyses' figures say what they show. The tests share one aggregator and one page.
import { beforeAll, expect, test } from "vitest";
import { expectUsable, queryOf, shows, visit } from "./support/browser.ts";
import { eventually, run } from "./support/product.ts";
import { importedSyntheticFarm } from "./support/synthetic-farm.ts";
import { startFleet } from "./support/system.ts";

let fleet;
let data;

/** WT01 gives a tenth less throughout. WT02's gearbox oil is hot, and not its bearing. WT03 stands for all of day 9. */
beforeAll(async () => {
  const signals = ["wind_speed", "wind_direction", "active_power", "rotor_speed", "ambient_temperature"];
  const temperatures = ["gearbox_oil_temperature", "gearbox_bearing_temperature"];
  const faultAt = (turbine, days) =>
    ({
      WT01: { powerShare: 0.9 },
      WT02: { oilExcessC: 15 },
      WT03: Math.floor(days) === 9 ? { powerShare: 0 } : {},
    })[turbine];
  data = await importedSyntheticFarm(3, 20, [...signals, ...temperatures], faultAt);
  fleet = await startFleet({ data });
});

async function visitAnalysis(context, name, search = "") {
  await eventually(async () => (await fleet.json(`/analyses/${name}`)).computedAt);
  return visit(context, `${fleet.url}/analyses/${name}${search}`);
}

/** The chart may be drawn anew under the pointer, which takes its tooltip away. */
async function expectTooltip(chart, mark, text) {
  const hovered = async () => {
    await chart.locator(mark).first().hover({ force: true });
    return chart.locator('div[style*="pre-line"]').allTextContents();
  };
  await expect.poll(hovered, { timeout: 60_000, interval: 300 }).toEqual([expect.stringMatching(text)]);
}

test("a cell of the heat map names and opens the sensor that it scored", async (context) => {
  const page = await visitAnalysis(context, "health");
  const map = page.getByRole("img", { name: "Gearbox, week by week" });
  // The legend has this colour too, and is drawn last.
  await expectTooltip(
    map,
    'path[fill="#d43d00"]',
    /^WT02, week from 2025-01-\d\d\sGearbox oil temperature: 1\d\.\d °C warmer than expected/,
  );
  await page.mouse.down();
  await page.mouse.up();
  await shows(page.locator("figure"), "Gearbox oil: measured and expected");
  expect([new URL(page.url()).pathname, queryOf(page).signal]).toEqual([
    "/turbines/WT02/indicators",
    "gearbox_oil_temperature",
  ]);
});

test("a sensor without a model does not open as another", async (context) => {
  const page = await visit(context, `${fleet.url}/turbines/WT02/indicators?signal=transformer_temperature`);
  await shows(page.locator(".remark"), "no model of transformer temperature");
  expect(await page.getByText("measured and expected").count()).toBe(0);
});

test("an outage counts as a stop, and is not drawn as weather", async (context) => {
  const page = await visitAnalysis(context, "hypercubes", "?turbine=WT03");
  const row = page.getByRole("row").filter({ hasText: "WT03" }).first();
  await row.waitFor();
  const [low, stopped, running] = (await row.getByRole("cell").allInnerTexts()).slice(-3).map(Number);
  expect([low, stopped, running]).toEqual([144, 144, 0]);
  await shows(page.locator(".remark"), /WT03 against its farm: none of/);
  expect(await page.getByRole("img", { name: "WT03" }).count()).toBe(0);
});

test("directions are compared by power, and the method's weights are folded away and explained", async (context) => {
  const page = await visitAnalysis(context, "power-maps");
  await shows(page.getByRole("row"), /WT01-\d+\.\d%\d+–\d+°-\d+\.\d%/);
  expect(await page.locator("main").innerText()).not.toMatch(/weight|profile/i);

  const chart = page.getByRole("img", { name: "Power against the farm, by direction" });
  await expectTooltip(
    chart,
    'path[fill="#2484cc"][transform^="matrix"]',
    /^WT01\sWind direction: \d+°\sPower against the farm: -\d+(\.\d)?%$/,
  );

  await page.getByText("The published method in detail").click();
  await shows(page.locator("figure"), /unusual power curve.*says nothing of more or less power/);
  expect(queryOf(page).method).toBe("shown");
  await expectUsable(page);
});

test("the terminal opens with the finding, and ends with the method", async () => {
  const { stdout } = await run(["analyze", "hypercubes", "--data", data]);
  expect(stdout).toMatch(
    /^While running, no turbine gave under 20%[^]*LOW READINGS[^]*== The published method[^]*HYPERCUBE/,
  );
});
