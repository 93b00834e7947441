import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { browser, expectUsable, openPage, queryOf, settledPlot, shows } from "./support/browser.ts";
import { scratchDir } from "./support/product.ts";
import { agentConfig, replay, startFleet } from "./support/system.ts";

const TURBINE = "Hill 7/b <b>50%2F</b> #1?";
const SIGNAL = "oil <img src=x> %41 & a/b+c";

/** An hour in 2019, and ten more minutes nine days later. */
function oldRecording() {
  const seconds = [...Array(3600).keys(), ...Array.from({ length: 600 }, (_, i) => 9 * 86_400 + i)];
  const rows = seconds.map(
    (second) =>
      `${new Date(Date.UTC(2019, 3, 1, 0, 0, second)).toISOString()},${(50 + 9 * Math.sin(second / 40)).toFixed(2)}`,
  );
  const file = join(scratchDir(), "old.csv");
  writeFileSync(file, ["time,oil", ...rows, ""].join("\n"));
  return { type: "replay", file, signals: { [SIGNAL]: { column: "oil", tolerance: 0.5 } } };
}

test("an empty fleet fills with an old replay whose awkward names stay text", async (context) => {
  await browser(context);
  const fleet = await startFleet();
  const page = await openPage(context, fleet.url);
  await shows(page.locator(".placeholder"), /No turbine has reported yet.*gustline agent --config/s);

  await expectUsable(page);

  const config = agentConfig(fleet.brokerUrl, { [TURBINE]: oldRecording() });
  await replay(config);
  await shows(page.getByRole("row"), "Replay finished");
  await shows(page.getByRole("status"), "no open alert or link fault");
  expect(await page.getByRole("note").count()).toBe(0);

  await page.getByRole("link", { name: TURBINE }).click();
  await page.getByRole("button", { name: "1 h" }).click();
  await shows(page.locator(".charts"), /in 600 samples.*2019-04-09 23:10:00 to 2019-04-10 00:10:00 UTC/);
  const recall = page.getByRole("button", { name: "Ask for full detail" });
  await page.getByRole("button", { name: "All", exact: true }).click();
  await shows(page.locator(".detail"), "Zoom in to 7 days or less");
  expect(await recall.isDisabled()).toBe(true);

  await page.getByLabel("Range from").fill("2019-04-01 00:10");
  await page.getByLabel("Range to").fill("2019-04-01 00:20");
  await page.keyboard.press("Enter");
  await page.reload();
  expect(queryOf(page)).toEqual({ from: "2019-04-01T00:10:00Z", to: "2019-04-01T00:20:00Z" });
  await (await settledPlot(page)).hover();
  await shows(page.getByRole("tooltip"), /2019-04-01 00:14:\d\d UTC.*Tolerance ±0.5/);
  expect(await page.locator("h1, figcaption option").allTextContents()).toEqual([TURBINE, SIGNAL]);
  expect(await page.locator("main b, main img").count()).toBe(0);

  // The agent has exited, so both requests must wait for it.
  await recall.click();
  await shows(page.getByRole("row"), /Waiting for the agent.*offline/);
  await page.getByRole("link", { name: "Loss and bytes" }).click();
  await page.getByRole("button", { name: `Change the contract of ${SIGNAL}` }).click();
  await page.getByRole("spinbutton", { name: "Tolerance" }).fill("0.25");
  await page.keyboard.press("Enter");
  await shows(page.getByRole("row"), /Waiting for the agent.*offline.*tolerance 0.25/);
  await page.getByRole("link", { name: SIGNAL }).click();
  await shows(page.locator(".reading"), "in 600 samples");
  expect(queryOf(page)).toEqual({ signals: SIGNAL, from: "2019-04-01T00:10:00Z", to: "2019-04-01T00:20:00Z" });
  const { requests } = await fleet.json(`/turbines/${encodeURIComponent(TURBINE)}/requests`);
  expect(requests).toMatchObject([
    { signal: SIGNAL },
    { signals: [SIGNAL], from: expect.stringContaining("00:10:00") },
  ]);
});

test("a wrong address and a stopped aggregator each say what to do", async (context) => {
  await browser(context);
  const fleet = await startFleet();
  const page = await openPage(context, `${fleet.url}/turbines/WT99`, { expectedErrors: /Failed to load resource/ });
  await shows(page.getByRole("alert"), 'There is no turbine "WT99"');
  await page.goto(`${fleet.url}/turbines/WT99/nothing`);
  await page.getByRole("link", { name: "the fleet" }).click();
  await shows(page.getByRole("heading"), "No turbine has reported yet");

  await fleet.child.stop();
  await shows(page.getByRole("alert"), "The aggregator does not answer");
  await shows(page.getByRole("banner"), "Not connected");
  expect(await page.getByRole("alert").innerText()).toMatch(/Shown as of \d{4}-\d\d-\d\d \d\d:\d\d:\d\d UTC/);
});
