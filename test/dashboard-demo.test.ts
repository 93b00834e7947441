// One run of the demo serves all these tests. Those that change something each take a turbine of their own.
import { readFileSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { withShiftedClock } from "../tools/demo/shifted-clock.ts";
import { changeRange, drawn, expectUsable, openPage, queryOf, settledPlot, shows, visit } from "./support/browser.ts";
import { expectStory, untilStoryIsTold } from "./support/demo-run.ts";
import { gustline } from "./support/product.ts";

const MINUTE_MS = 60_000;
const WEEK_MS = 7 * 86_400_000;
const TABLET = { viewport: { width: 768, height: 1024 }, hasTouch: true };
const iso = (timeMs) => new Date(timeMs).toISOString().replace(".000", "");

let story;
beforeAll(async () => {
  // The health analysis counts whole days and weeks, so every run starts at the same moment of a week.
  const shiftMs = -((Date.now() - Date.parse("2025-01-07T15:22:00Z")) % WEEK_MS);
  const demo = gustline(["demo", "--http-port", 0], { env: withShiftedClock(shiftMs) });
  story = await untilStoryIsTold(demo, () => Date.now() + shiftMs);
}, 600_000);

/** Minutes from the start of WT02's outage. */
const range = (from, to) =>
  `from=${iso(story.openingMs + (from - 24) * MINUTE_MS)}&to=${iso(story.openingMs + (to - 24) * MINUTE_MS)}`;
const reading = (page) => page.locator(".reading");
// By element, since a search by role computes the role of every shape in every chart.
const figures = (page) => page.locator("figure");
const rowOf = (page, id) => page.getByRole("row").filter({ hasText: id });
const tab = (page, name) => page.getByRole("navigation").getByRole("link", { name, exact: true });

test("the pipeline finds every fault that was put into the simulator", () => expectStory(story));

// These two come first, so that the page which the others share does not poll beside them.
const TURBINE_VIEWS = {
  Signals: ".plot svg path",
  Alerts: "tbody tr",
  Indicators: "figure svg path",
  Models: "figure tbody tr",
  Stops: '[aria-label="List of stops"]',
  "Alarms and failures": "tbody tr",
  "Loss and bytes": "tfoot tr",
  Agent: "tbody tr",
};

test("one range holds through every view of a turbine, on a tablet in the dark", async (context) => {
  const page = await openPage(context, story.url, { ...TABLET, colorScheme: "dark" });
  await page.getByRole("button", { name: "30 days" }).tap();
  await expectUsable(page);
  await page.getByRole("link", { name: "WT02" }).tap();
  for (const [name, content] of Object.entries(TURBINE_VIEWS)) {
    await page.getByRole("navigation", { name: "Views of this turbine" }).getByRole("link", { name }).tap();
    await page.locator(content).first().waitFor({ state: "attached" });
    expect(await page.title()).toBe(`WT02 · ${name} · Gustline`);
    expect([queryOf(page), await page.locator(".placeholder, .notice").count()]).toEqual([{ last: "30d" }, 0]);
    await expectUsable(page);
  }
  await page.getByRole("navigation", { name: "Pages" }).getByRole("link", { name: "Alerts" }).tap();
  await shows(page.getByRole("status"), "alerts in the last 30 days");
  await expectUsable(page);
});

test("the keyboard alone reaches a turbine, zooms, reads values and changes the colours", async (context) => {
  const page = await openPage(context, `${story.url}/?${range(-100, -90)}`);
  async function tabTo(locator, key = "Tab") {
    await locator.waitFor();
    for (let presses = 0; !(await locator.evaluate((one) => one.matches(":focus-visible"))); presses++) {
      expect(presses).toBeLessThan(40);
      await page.keyboard.press(key);
    }
  }
  const ground = () => page.locator("body").evaluate((body) => globalThis.getComputedStyle(body).backgroundColor);
  await tabTo(page.getByRole("button", { name: "Use dark colours" }));
  const light = await ground();
  await page.keyboard.press("Enter");
  await page.reload();
  await rowOf(page, "WT06").waitFor();
  expect(await ground()).not.toBe(light);

  await page.keyboard.press("/");
  await page.keyboard.type("wt06\n");
  await shows(reading(page), "in 600 samples");
  await tabTo(await settledPlot(page));
  await changeRange(page, () => page.keyboard.press("+"));
  await shows(reading(page), "in 300 samples");
  await page.keyboard.press("Shift+ArrowRight");
  const middle = iso(story.openingMs - 119 * MINUTE_MS).slice(11, 19);
  await shows(page.getByRole("tooltip"), new RegExp(`${middle} UTC.*kW`));
  await shows(page.getByRole("tooltip"), new RegExp(`${middle} UTC.*m/s`));

  await tabTo(page.getByRole("button", { name: "Add a signal" }));
  await page.keyboard.press("Enter");
  await reading(page).nth(2).filter({ hasText: "in 300 samples" }).waitFor();
});

test("the fleet page ranks the turbines, with reason, link, power and lost energy, and keeps up", async (context) => {
  const page = await visit(context, story.url);
  await shows(page.getByRole("note"), "All data is simulated");
  await shows(rowOf(page, "WT02"), /Gearbox running warm.*Online.*\d\skW/);
  await shows(rowOf(page, "WT05"), /Sensor fault.*Wind direction has stood/);
  await shows(rowOf(page, "WT06"), /No open alert.*Online/);
  // WT01's link comes and goes, and its place with it.
  const ranked = (await page.getByRole("rowheader").allInnerTexts()).filter((id) => id !== "WT01");
  // The derate has not yet cost enough for a warning.
  expect(ranked).toEqual(["WT02", "WT05", "WT03", "WT04", "WT06"]);

  const from = iso(story.openingMs - 180 * MINUTE_MS);
  const to = iso(story.openingMs - 60 * MINUTE_MS);
  await page.getByLabel("Range from").fill(from);
  await page.getByLabel("Range to").fill(to);
  await page.keyboard.press("Enter");
  // The alert's own account of those twelve rows.
  const [{ evidence }] = (await story.json("/alerts?turbine=WT03&open=true")).alerts;
  const lostKwh = async () =>
    Number((await rowOf(page, "WT03").getByRole("link", { name: /kWh$/ }).innerText()).replace(/\D/g, ""));
  await expect.poll(async () => (await lostKwh()) / evidence.lostEnergyKwh, { timeout: 60_000 }).toBeCloseTo(1, 1);

  const values = () => page.locator(".fleet .number strong").allInnerTexts();
  const before = await values();
  await expect.poll(values, { timeout: 60_000 }).not.toEqual(before);
  await expectUsable(page);
});

test("one click leads from an alert to its evidence, and another to the exact samples around it", async (context) => {
  const page = await visit(context, story.url);
  await page.getByRole("link", { name: "Underperformance" }).click();
  await shows(figures(page), /Power, measured and usual.*raised/);
  await expectUsable(page);
  await page.getByRole("button", { name: "Show the samples" }).click();
  await shows(reading(page), /kW, in 600 exact samples/);
  await shows(reading(page), /m\/s, in 600 exact samples/);
  const raisedMs = story.openingMs - 60 * MINUTE_MS;
  expect(queryOf(page)).toEqual({
    signals: "active_power,wind_speed",
    from: iso(raisedMs - 5 * MINUTE_MS),
    to: iso(raisedMs + 5 * MINUTE_MS),
  });
  await shows(page.locator(".plot"), "Underperformance");

  await page.goBack();
  await page.getByLabel("Comment").fill("The limit is being lifted");
  await page.getByRole("button", { name: "Acknowledge" }).click();
  await shows(page.getByRole("listitem"), "acknowledged it: The limit is being lifted");
  await tab(page, "Fleet").click();
  await shows(rowOf(page, "WT03"), "acknowledged");
});

test("an alert from imported history leads to the latest exact samples, while its cause lasts", async (context) => {
  const { alerts } = await story.json("/alerts?turbine=WT02&open=true");
  const page = await visit(context, `${story.url}/alerts/${alerts.find(({ evidence }) => evidence.analysis).id}`);
  await shows(figures(page), /Warmer than expected, week by week.*limit/);
  await shows(figures(page), /Gearbox bearing: measured and expected.*raised/);
  await page.getByRole("button", { name: "Show the samples" }).click();
  await shows(reading(page), /°C, in \d{3} exact samples/);
  expect(Date.parse(queryOf(page).to)).toBeGreaterThan(story.openingMs);
});

test("every question has its finding, every analysis its figures, and the heat map leads to the temperatures", async (context) => {
  const page = await visit(context, `${story.url}/analyses`);
  const questions = {
    "What did it produce and lose?": [
      /MWh/,
      { Production: "WT01: energy by month", Availability: "downtime by cause" },
    ],
    "How does it compare?": [
      /WT04/,
      {
        Ageing: "It shows a loss for WT04.",
        Underperformance: "Low readings",
        "Similar turbines": /\d clusters?/,
        "Operating patterns": "Time in each pattern",
        "Power by direction": "Power against the farm",
      },
    ],
    "Are its sensors right?": [/^2 alerts .* are open: .*sensor fault at WT05/, { "Wind sensors": "WT04" }],
    "Is it healthy?": [
      /^2 alerts .* are open: .*gearbox running warm at WT02/,
      { "Related signals": "Pairs of signals that differ", Health: /What to inspect.*1WT02Gearbox/ },
    ],
  };
  for (const [question, [finding, methods]] of Object.entries(questions)) {
    await tab(page, question).click();
    await shows(page.getByRole("heading", { level: 1 }), question);
    await shows(page.locator(".sentence"), finding);
    for (const [name, text] of Object.entries(methods)) {
      await tab(page, name).click();
      await shows(page.getByRole("heading", { level: 1 }), name);
      await shows(figures(page), text);
      await expectUsable(page);
    }
  }
  // The latest week that has the alarm's colour.
  const cells = await page.getByRole("img", { name: "Gearbox, week by week" }).locator('path[fill="#d43d00"]').all();
  const boxes = await Promise.all(cells.map((cell) => cell.boundingBox()));
  const { x, y, width, height } = boxes.reduce((a, b) => (b.x > a.x ? b : a));
  await page.mouse.click(x + width / 2, y + height / 2);
  await shows(figures(page), /Gearbox bearing: measured less expected.*°C above expected/);
  expect(new URL(page.url()).pathname).toBe("/turbines/WT02/indicators");
});

test("the report has the last month's logged stops, money and budget, and the availability's chart leads to it", async (context) => {
  const page = await visit(context, `${story.url}/report`);
  await shows(page.locator(".tiles"), /MWh[\d,]+ EUR; [\d.]+% of the budget/);
  await shows(page.getByRole("row"), /510 Converter tripForced outage/);
  await page.getByRole("link", { name: "Analyses" }).click();
  await tab(page, "What did it produce and lose?").click();
  await tab(page, "Availability").click();
  const pareto = page.getByRole("img", { name: "downtime by cause" });
  const [, costliest] = /"(.+?)" accounts for/.exec(await figures(page).filter({ has: pareto }).innerText());
  await pareto.locator('path[fill="#2484cc"]').first().click();
  await shows(page.getByRole("heading"), `Stops for ${costliest}`);
});

test("the chart draws the samples in their band, and nothing across the gap, in light and in dark", async (context) => {
  const { url } = story;
  const page = await visit(context, `${url}/turbines/WT02?signals=wind_speed&${range(-8, 12)}`);
  await shows(reading(page), /in 960 samples sent with a tolerance of ±0.44.m\/s; 4 min missing in 1 gap/);

  for (const colorScheme of ["light", "dark"]) {
    await page.emulateMedia({ colorScheme });
    await expect.poll(() => drawn(page, "fill", "gap"), { timeout: 60_000 }).toHaveLength(1);
    const [gap] = await drawn(page, "fill", "gap");
    const [{ pieces }] = await drawn(page, "stroke", "accent");
    const [before, after] = await drawn(page, "fill", "band");
    expect(pieces.map((piece) => piece.length > 300)).toEqual([true, true]);
    expect(Math.max(...pieces[0], before.right)).toBeLessThan(gap.left + 0.5);
    expect(Math.min(...pieces[1], after.left)).toBeGreaterThan(gap.right - 0.5);
  }
  const plot = await settledPlot(page);
  await page.emulateMedia({ colorScheme: "light" });
  await shows(plot.locator("svg text"), "Source down");
  await plot.hover();
  await shows(page.getByRole("tooltip"), "The agent could not reach the controller");
});

test("asking for full detail turns the shown range into exact samples, which can be downloaded", async (context) => {
  const { url } = story;
  const page = await visit(context, `${url}/turbines/WT04?signals=wind_speed&${range(-60, -55)}`);
  await shows(reading(page), "in 300 samples sent with a tolerance");
  await page.getByRole("button", { name: "Ask for full detail" }).click();
  await shows(page.getByRole("table", { name: "Requests for full detail" }), "Done. Sent 300 exact samples");
  await shows(reading(page), "in 300 exact samples");
  await shows(page.locator(".plot svg text"), "Exact");
  expect(await drawn(page, "fill", "band")).toEqual([]);

  const [download] = await Promise.all([
    page.waitForEvent("download"),
    page.getByRole("link", { name: "Download CSV" }).click(),
  ]);
  const [header, ...rows] = readFileSync(await download.path(), "utf8")
    .trimEnd()
    .split("\n");
  expect([header, rows.length]).toEqual(["time,wind_speed", 300]);
});

test("the loss page compares each signal with ten-minute means, and changes a contract", async (context) => {
  const { url, json } = story;
  const page = await visit(context, `${url}/turbines/WT05/loss`, { expectedErrors: /status of 400/ });
  const row = (name) => page.getByRole("row").filter({ has: page.getByRole("rowheader", { name, exact: true }) });
  await shows(reading(page), /100% of [\d,]+ samples arrived within tolerance.*ten-minute statistics/);
  await shows(page.locator(".notes"), /exclude framing and status.*windows of 30 s/);
  await shows(page.getByRole("table", { name: "Bytes on the agent’s link" }), /All of MQTT.*since it started.*about/);
  await shows(row("energy"), "Always exact");
  const [, , worst, , within, , , worstOfMeans] = await row("wind_speed").getByRole("cell").allInnerTexts();
  expect(within).toBe("100%");
  expect(Number(worst.replace("≤", ""))).toBeLessThanOrEqual(0.44);
  expect(Number(worstOfMeans)).toBeGreaterThan(0.44);

  const change = page.getByRole("button", { name: "Change the contract of wind_speed" });
  await change.click();
  await expectUsable(page);
  await page.getByLabel("Tolerance (m/s)").fill("0.2");
  await page.getByLabel("Share (%)").fill("90");
  await page.getByLabel("Limit (m/s)").fill("0.1");
  await page.keyboard.press("Enter");
  await shows(page.getByRole("dialog").getByRole("alert"), "limit 0.1 is below the tolerance 0.2");
  await page.getByLabel("Limit (m/s)").fill("");
  await page.keyboard.press("Enter");
  await shows(page.getByRole("row"), /Confirmed.*tolerance 0.2, share 90%/);
  await shows(row("wind_speed"), /±0.2.m\/s.*for 90%/);
  expect((await json("/turbines/WT05/requests")).requests.map(({ terms }) => terms)).toEqual([
    { tolerance: 0.2, share: 0.9 },
  ]);

  await change.click();
  expect(await page.getByLabel("Tolerance (m/s)").inputValue()).toBe("0.2");
  await page.getByRole("button", { name: "Return to the configuration" }).click();
  await shows(page.getByRole("row"), /Confirmed.*return to the configuration/);
  await shows(row("wind_speed"), "±0.44");
});
