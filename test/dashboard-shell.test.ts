// What all pages share: addresses, the time zone, the range, and whether what they show is current.
// The tests share one aggregator: the first finds it empty, and the last stops it.
import { writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { browser, changeRange, expectUsable, queryOf, settledPlot, shows, visit } from "./support/browser.ts";
import { deadSource } from "./support/dead-source.ts";
import { eventually, run, scratchDir } from "./support/product.ts";
import { agentConfig, startAgent, startFleet } from "./support/system.ts";

let fleet;
beforeAll(async () => {
  fleet = await startFleet();
});

/** Three days around 31 October 2021, 01:00 UTC, when the clocks of Paris went back from 03:00 to 02:00. */
async function addFarms() {
  const rows = Array.from({ length: 3 * 144 }, (_, i) => {
    const time = new Date(Date.UTC(2021, 9, 30, 0, 10 * i)).toISOString();
    return `${time},${40 + (i % 7)}\n`;
  });
  const file = join(scratchDir(), "oil.csv");
  writeFileSync(file, `time,oil\n${rows.join("")}`);
  for (const [id, farm, zone] of [
    ["N1", "North", "Europe/Paris"],
    ["W1", "West", "America/Denver"],
  ])
    for (const args of [
      ["import", file, "--turbine", id],
      ["turbines", id, "--farm", farm],
      ["farm", farm, "--timezone", zone],
    ])
      expect(await run([...args, "--data", fleet.settings.data])).toMatchObject({ code: 0 });
}

let added;
const withFarms = () => (added ??= addFarms());

test("an empty fleet names its own broker, and a browser gets a page at any address", async (context) => {
  expect(fleet.child.stderr).toContain(`Made the new folder ${fleet.settings.data}.`);
  const page = await visit(context, `${fleet.url}/fleet?last=1d`);
  await shows(page.locator("pre"), `url: ${fleet.brokerUrl} `);
  expect(page.url()).toBe(`${fleet.url}/?last=1d`);
  for (const [path, heading] of [
    ["/login", "Fleet"],
    ["/turbines", "Fleet"],
    ["/jobs/", "Jobs"],
    ["/nothing", "There is no page at this address"],
  ]) {
    await visit(context, fleet.url + path);
    await page.getByRole("heading", { name: heading, exact: true }).waitFor();
  }

  const answer = async (path, accept) => {
    const { status, headers } = await fetch(fleet.url + path, { headers: { accept } });
    return `${status} ${headers.get("content-type").split(";")[0]}`;
  };
  for (const path of ["/login", "/turbines", "/nothing"]) {
    expect(await answer(path, "text/html,*/*")).toBe("200 text/html");
    expect(await answer(path, "*/*")).toBe("404 application/json");
  }
  expect(await answer("/api/v1/nothing", "text/html,*/*")).toBe("404 application/json");
});

test("one switch moves fields, axes and tooltips to a farm's zone, and links keep it", async (context) => {
  await browser(context);
  await withFarms();
  const range = { from: "2021-10-30T21:00:00Z", to: "2021-10-31T05:00:00Z" };
  const page = await visit(context, `${fleet.url}/turbines/N1?${new URLSearchParams(range)}`);
  await page.reload();
  await page.getByLabel("Time zone").selectOption({ label: "Europe/Paris (North)" });
  const from = page.getByLabel("Range from, Europe/Paris");
  expect(await from.inputValue()).toBe("2021-10-30 23:00:00");
  expect(await page.getByLabel("Range to").inputValue()).toBe("2021-10-31 06:00:00");
  expect(queryOf(page)).toEqual({ ...range, zone: "Europe/Paris" });
  const plot = await settledPlot(page);
  await shows(plot.locator("svg"), /31 Oct01:0002:00\+02:0002:00\+01:0003:00/);
  await plot.hover();
  await shows(page.getByRole("tooltip"), /2021-10-31 02:\d0:00\+0[12]:00 to .* Europe\/Paris/);
  await shows(page.getByRole("contentinfo"), "Times are in Europe/Paris");
  expect(await page.getByRole("main").innerText()).not.toContain("UTC");
  const download = await page.getByLabel("Download CSV").first().getAttribute("href");
  expect(new URL(download, fleet.url).searchParams.get("from")).toBe(range.from);
  await expectUsable(page);

  await from.fill("2021-10-31 02:30");
  await page.keyboard.press("Enter");
  await shows(page.getByRole("alert"), "comes twice in Europe/Paris");
  await from.fill("2021-10-31 02:30+01:00");
  await changeRange(page, () => page.keyboard.press("Enter"));
  expect(queryOf(page).from).toBe("2021-10-31T01:30:00Z");

  await page.getByRole("link", { name: "Fleet", exact: true }).click();
  await page.getByRole("combobox", { name: "Farm" }).selectOption("West");
  for (const name of ["Alerts", "Jobs", "Fleet"]) {
    await page.getByRole("navigation", { name: "Pages" }).getByRole("link", { name }).click();
    expect(queryOf(page)).toMatchObject({ to: range.to, farm: "West", zone: "Europe/Paris" });
  }
  await page.getByLabel("Time zone").selectOption("UTC");
  expect(await page.getByLabel("Range from, UTC").inputValue()).toBe("2021-10-31 01:30:00");
  expect(queryOf(page)).not.toHaveProperty("zone");

  await visit(context, `${fleet.url}/?zone=Mars/Olympus`);
  await shows(page.getByRole("alert"), "no time zone “Mars/Olympus”, so times are in UTC");
});

test("a new range takes away the old figures and what was typed", async (context) => {
  await browser(context);
  await withFarms();
  const page = await visit(context, `${fleet.url}/?last=all`);
  const row = page.getByRole("link", { name: "N1" });
  await row.waitFor();
  await page.getByLabel("Range from").fill("yesterday");
  await page.keyboard.press("Enter");
  await shows(page.getByRole("alert"), "Give two times");

  let release;
  const released = new Promise((resolve) => (release = resolve));
  onTestFinished(() => page.unrouteAll({ behavior: "ignoreErrors" }));
  await page.route("**/api/v1/overview?*", (route) => released.then(() => route.continue()));
  await page.getByRole("button", { name: "1 h" }).click();
  await shows(page.getByRole("status"), "Loading the fleet");
  expect(await page.getByRole("main").innerText()).not.toMatch(/N1|Lost energy|2 turbines|Give two times/);
  expect(await page.getByLabel("Range from").inputValue()).toBe("2021-11-01 23:00:00");
  expect(await page.getByLabel("Search").isVisible()).toBe(true);
  release();
  await row.click();

  await shows(page.locator(".reading"), "Ranged from 40 to 46");
  await page.route("**/chart?*", () => undefined);
  await page.getByRole("button", { name: "All", exact: true }).click();
  await shows(page.locator(".reading"), "Loading the chart");
});

test("a hung aggregator is not called connected", async (context) => {
  const page = await visit(context, `${fleet.url}/jobs`, { expectedErrors: /Failed to load resource/ });
  const masthead = page.getByRole("banner");
  await masthead.getByText("Connected", { exact: true }).waitFor();
  process.kill(fleet.child.pid, "SIGSTOP");
  try {
    await shows(masthead, /Not connected.*Last connected at \d{4}-.* UTC.*does not answer in time/);
  } finally {
    process.kill(fleet.child.pid, "SIGCONT");
  }
  await masthead.getByText("Connected", { exact: true }).waitFor();
});

test("an aggregator that answers but has lost its store or broker is not shown as well", async (context) => {
  const page = await visit(context, fleet.url, { expectedErrors: /Failed to load resource/ });
  const json = { ...(await fleet.json("/about")), problem: "The store does not answer." };
  await page.route("**/api/v1/about", (route) => route.fulfill({ json }));
  await shows(page.getByRole("banner"), /Aggregator fault.*may be out of date.*The store does not answer/);
  await page.unrouteAll();
  await page.getByText("Connected", { exact: true }).waitFor();
});

test("a source is down since its first failure, although its error changes", async (context) => {
  const source = await deadSource();
  const agent = startAgent(
    agentConfig(fleet.brokerUrl, { D1: source }, { uplink: { status: "1s" }, indicators: "off" }),
  );
  await eventually(async () => (await fleet.api("/turbines/D1")).ok);
  const page = await visit(context, `${fleet.url}/turbines/D1/agent`, { expectedErrors: /Failed to load resource/ });
  const note = page.getByRole("listitem").filter({ hasText: /^Since/ });
  const [since, error] = (await note.innerText()).split(" UTC: ");
  // The page shows whole seconds.
  await eventually(() => Date.now() > Date.parse(`${since.slice(6)}Z`) + 1000);

  const server = createServer((socket) => socket.destroy()).listen(new URL(source.url).port, "127.0.0.1");
  onTestFinished(() => void server.close());
  expect(await note.filter({ hasNotText: error }).innerText()).toContain(since);
  await agent.stop();
  await shows(page.locator(".agent-sources"), "At its last status: 1 of 1 source down");
});

test("an agent that is killed or stopped is silent long before its statuses are overdue", async (context) => {
  const page = await visit(context, `${fleet.url}/?last=all`, { expectedErrors: /Failed to load resource/ });
  const rowOf = (id) => page.getByRole("row").filter({ hasText: id });
  const source = await deadSource();
  const [killed, stopped] = ["K1", "S1"].map((id) =>
    startAgent(agentConfig(fleet.brokerUrl, { [id]: source }, { uplink: { status: "1h" }, indicators: "off" })),
  );
  for (const id of ["K1", "S1"]) await shows(rowOf(id), /Source down.*Online/);
  await Promise.all([killed.stop("SIGKILL"), stopped.stop()]);
  for (const id of ["K1", "S1"]) await shows(rowOf(id).locator(".link-state"), "Silent");

  // Its last status says so too, for an aggregator that has not seen it leave the broker.
  await fleet.child.stop();
  fleet = await startFleet(fleet.settings);
  expect(await fleet.json("/turbines/S1")).toMatchObject({ link: "silent" });
});
