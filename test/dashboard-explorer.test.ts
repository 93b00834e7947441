// The explorer on a small store: ten-minute history of a farm, and one turbine with decoded samples.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { define, encodeWindow } from "@gustline/codec";
import { resolveContract } from "@gustline/loss";
import { defineSignal, seriesOf } from "@gustline/signals";
import { openStore } from "@gustline/store";
import { beforeAll, expect, test } from "vitest";
import { arrival } from "./support/arrivals.ts";
import { expectUsable, queryOf, shows, visit } from "./support/browser.ts";
import { scratchDir } from "./support/product.ts";
import { importMeans } from "./support/staged-imports.ts";
import { startFleet } from "./support/system.ts";

const START_MS = Date.UTC(2025, 2, 1);
const ROW_MS = 600_000;
const AWKWARD = "Hill 7/b <b>50%2F</b> #1?";
const rows = (valueAt) => Array.from({ length: 6 }, (_, row) => [START_MS + row * ROW_MS, valueAt(row)]);

let fleet;
beforeAll(async () => {
  const data = join(scratchDir(), "fleet");
  const store = await openStore(data);
  for (const [id, extraKw] of Object.entries({ A: 0, B: 10, [AWKWARD]: 50 })) {
    const power = rows((row) => 100 * row + extraKw).filter((_, row) => id !== "A" || row !== 3);
    await importMeans(store, id, "active_power", ROW_MS, power, "kW");
    await importMeans(
      store,
      id,
      "wind_speed",
      ROW_MS,
      rows((row) => 3 + row),
      "m/s",
    );
    await store.models.setProfile(id, { farm: "North", type: id === "B" ? "other" : "V1" });
  }
  const curves = [
    {
      densityKgM3: 1.1,
      points: [
        [3, 0],
        [9, 600],
      ],
    },
  ];
  await store.declarations.set({ type: "V1" }, { warrantedCurve: { curves, cutOutMps: 25, file: "v1.csv" } });

  // A swing of 5 kW at 0.125 Hz, which a tolerance of 50 kW hides.
  const signals = [defineSignal("active_power", 1000), defineSignal("rotor_speed", 1000)];
  const contracts = signals.map((signal, i) => resolveContract(signal, { tolerance: [50, 0][i] }));
  const definitions = define({ windowMs: ROW_MS, signals }, contracts);
  const power = Array.from({ length: 600 }, (_, s) => 900 + 400 * Math.sin(s / 40) + 5 * Math.sin((Math.PI * s) / 4));
  const record = encodeWindow(definitions, { startMs: START_MS, series: [power, power.map(() => 7.5)].map(seriesOf) });
  await store.append([arrival(definitions.record, definitions), arrival(record, definitions)], START_MS + ROW_MS);
  await store.close();
  fleet = await startFleet({ data });
});

async function downloaded(page, what) {
  const link = page.getByRole("group", { name: `Download the ${what}` }).getByRole("link", { name: "Download CSV" });
  const [file] = await Promise.all([page.waitForEvent("download"), link.click()]);
  return readFileSync(await file.path(), "utf8")
    .trimEnd()
    .split("\n");
}

test("a turbine's signal leads to an overlay whose median is of the whole farm", async (context) => {
  const page = await visit(context, `${fleet.url}/turbines/A`);
  await page.getByRole("link", { name: "Beside the farm" }).click();
  await shows(page.locator(".reading"), /^A is on average 10\skW below the farm's median/);
  await shows(page.locator(".remark"), "here 2 to 3 of 3 turbines");

  await page.getByLabel("Another turbine").selectOption(AWKWARD);
  await page.getByRole("button", { name: "Add turbine" }).press("Enter");
  await shows(page.locator(".reading"), `${AWKWARD} is furthest`);
  expect(queryOf(page)).toEqual({ turbines: `A,${AWKWARD}`, signal: "active_power" });
  expect(await page.locator("main b").count()).toBe(0);
  // Only the address says what is shown, so the legend hides nothing.
  const drawing = page.locator(".figure-drawing");
  const pathCount = await drawing.locator("path").count();
  await drawing.locator("text", { hasText: /^A$/ }).click({ force: true });
  const lines = await downloaded(page, "overlay");
  expect(await drawing.locator("path").count()).toBeGreaterThanOrEqual(pathCount);
  expect([lines[0], ...lines.slice(3, 5)]).toEqual([
    `time,A active_power (kW),${AWKWARD} active_power (kW),farm median active_power (kW),turbines in the median`,
    "2025-03-01T00:20:00.000Z,200,250,210,3",
    "2025-03-01T00:30:00.000Z,,350,330,2",
  ]);
  await expectUsable(page);
});

test("a scatter keeps its filters in the address, and says what its warranted curve is for", async (context) => {
  const page = await visit(context, `${fleet.url}/explore?view=scatter&turbines=A,B`);
  await shows(page.locator(".reading"), "There are 11 means of 10 min, and all are drawn.");
  await shows(page.locator(".remark"), /No warranted curve is declared for B.*gustline import/);
  // Air at sea level and 15 °C has 1.225 kg/m³.
  await shows(page.locator(".remark"), /for air of 1.1 kg\/m³.*not corrected.*11% more power.*assumed altitude/);

  await page.getByLabel("Only while running").click();
  await page.getByLabel("Filter by").selectOption("wind_speed");
  await page.getByLabel("at most", { exact: true }).fill("4,5");
  await page.keyboard.press("Enter");
  await shows(page.getByRole("alert"), "Give a number");
  await page.getByLabel("at most", { exact: true }).fill("4.5");
  await page.keyboard.press("Enter");
  await shows(page.locator(".reading"), "3 of 11 means of 10 min pass the filters");
  expect(queryOf(page)).toMatchObject({ running: "true", where: "wind_speed::4.5" });
  expect(await downloaded(page, "scatter")).toEqual([
    "time,turbine,wind_speed (m/s),active_power (kW)",
    "2025-03-01T00:10:00.000Z,A,4,100",
    "2025-03-01T00:00:00.000Z,B,3,10",
    "2025-03-01T00:10:00.000Z,B,4,110",
  ]);
  await expectUsable(page);
});

test("a spectrum of decoded samples says what cannot be trusted, and ten-minute means have none", async (context) => {
  const page = await visit(context, `${fleet.url}/explore?view=spectrum&turbines=A`);
  await shows(page.locator(".placeholder"), "only statistics, such as imported ten-minute means");

  await page.getByLabel("Farm").selectOption(".");
  await shows(page.locator(".reading"), /tolerance of ±50\skW, so trust only what rises above the shaded area/);
  await shows(page.locator(".figure-drawing text"), "not to be trusted");
  await shows(page.locator(".figure-drawing text"), "3P");
  expect(await page.getByRole("button", { name: "Ask for full detail" }).isEnabled()).toBe(true);
  const lines = await downloaded(page, "spectrum");
  expect(lines[0]).toBe("frequency (Hz),active_power density (kW²/Hz),tolerance level (kW²/Hz),trusted");
  // Half of 50², over 1.5 bins of 1/128 Hz.
  expect(lines[16]).toMatch(/^0\.125,.*,106667,no$/);
  await expectUsable(page);
});

test.each([
  ["turbines=Z", 404, "There is no turbine"],
  ["turbines=1,2,3,4,5,6,7", 400, "from 1 to 6 turbines"],
  ["turbines=A&view=scatter", 400, "needs against"],
  ["turbines=A&view=scatter&against=wind_speed&where=wind_speed:4", 400, "where cannot be read"],
  ["turbines=A&view=spectrum&format=csv", 400, "a spectrum needs samples"],
])("the route refuses %s", async (query, status, text) => {
  const response = await fleet.api(`/explore?signal=active_power&from=2025-03-01&to=2025-03-02&${query}`);
  expect([response.status, (await response.json()).error]).toEqual([status, expect.stringContaining(text)]);
});
