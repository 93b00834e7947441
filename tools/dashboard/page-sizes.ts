// What each page loads into an empty cache at 1,000 turbines. Arguments: the days of history behind the analyses, and a folder
// for screenshots.
import { join } from "node:path";
import { EXPLORER_VIEWS, MAX_EXPLORED_TURBINES, methodsOf, QUESTIONS } from "@gustline/figures";
import { openStore } from "@gustline/store";
import type { Browser, Request } from "playwright-core";
import { markdownTable } from "../benchmark-support.ts";
import { holdTo, inScratch } from "../real-history.ts";
import { turbineNames } from "../scale/ingest.ts";
import { startAggregator } from "../scale/programs.ts";
import { launchChromium } from "./chromium.ts";
import { arrangeFarms, fillStore, holdJobs, originalResults } from "./large-fleet.ts";

const MAX_BYTES = 1e6;
const FARM_SIZES = [25, 1000];
const days = Number(process.argv.at(2) ?? 150);
const pictures = process.argv.at(3);

/** `data` is the API's answers, which are not compressed. `files` are the scripts, styles and fonts, as they are sent. */
async function load(browser: Browser, url: string, picture: string): Promise<{ data: number; files: number }> {
  const page = await browser.newPage({ viewport: { width: 1360, height: 1100 } });
  const sizes = new Map<string, Promise<number>>();
  const waiting = new Set<Request>();
  const problems: string[] = [];
  page.on("pageerror", ({ message }) => problems.push(message));
  page.on(
    "response",
    (response) => response.status() >= 400 && problems.push(`${response.url()}: ${response.status()}`),
  );
  page.on("request", (request) => sizes.has(request.url()) || waiting.add(request));
  page.on("requestfailed", (request) => waiting.delete(request));
  page.on("requestfinished", (request) => {
    // A poll repeats an address, and is no part of loading.
    if (waiting.delete(request))
      sizes.set(
        request.url(),
        request.sizes().then((size) => size.responseBodySize),
      );
  });
  await page.goto(url);
  await page.locator("main").waitFor();
  for (let quiet = 0; quiet < 5; quiet = waiting.size > 0 ? 0 : quiet + 1)
    await page.evaluate("new Promise((done) => setTimeout(done, 100))");
  const bytes = { data: 0, files: 0 };
  for (const [address, size] of [...sizes]) bytes[address.includes("/api/") ? "data" : "files"] += await size;
  if (pictures) await page.screenshot({ path: join(pictures, `${picture.replaceAll(/\W+/g, "-")}.png`) });
  await page.close();
  if (problems.length > 0) throw new Error(`${url} failed: ${problems.join("; ")}`);
  return bytes;
}

await inScratch(async (folder) => {
  const originals = await originalResults(folder, days);
  const ids = turbineNames(1000);
  const dataDir = join(folder, "fleet");
  await (await startAggregator(dataDir)).stop();
  const store = await openStore(dataDir);
  await fillStore(store, ids);
  // Held jobs are not planned either, so the queue would be empty.
  const offer = { priority: 2, build: "a later build", signature: "", detail: "", readyMs: 0 };
  await store.jobs.add(
    ids.map((id, position) => ({ ...offer, name: `train or score ${id}`, position })),
    Date.now(),
  );
  const [shared] = await store.alerts.list({ kind: "connection" });
  const views = ["", "/alerts", "/indicators", "/models", "/stops", "/events", "/loss", "/agent"];
  const paths = [
    ...["/", "/alerts", "/alerts?page=70", `/alerts/${shared.id}`, "/jobs", "/agents", "/report", "/report?page=2"],
    ...EXPLORER_VIEWS.map((view) => `/explore?view=${view}&turbines=${ids.slice(0, MAX_EXPLORED_TURBINES).join()}`),
    ...QUESTIONS.flatMap((question) => [question.path, ...methodsOf(question)]).map((name) => `/analyses/${name}`),
    ...views.map((view) => `/turbines/${ids[0]}${view}`),
  ];
  const releaseJobs = await holdJobs(store);
  const fleet = await startAggregator(dataDir);
  const browser = await launchChromium();
  try {
    const rows = paths.map((path) => [path]);
    const most = { files: 0, all: 0 };
    for (const farmSize of FARM_SIZES) {
      await arrangeFarms(store, ids, farmSize, originals);
      for (const [i, path] of paths.entries()) {
        const { data, files } = await load(browser, fleet.url + path, `${farmSize} ${path}`);
        console.error(`${path} in farms of ${farmSize}: ${data} bytes`);
        rows[i].push((data / 1000).toFixed(0));
        most.files = Math.max(most.files, files);
        most.all = Math.max(most.all, data + files);
      }
    }
    console.log(markdownTable(["Page", ...FARM_SIZES.map((size) => `kB of data, in farms of ${size}`)], rows));
    console.log(
      `Scripts, styles and fonts add ${(most.files / 1000).toFixed(0)} kB. The largest page has ${(most.all / 1000).toFixed(0)} kB in all.`,
    );
    holdTo({ "no page over 1 MB": most.all <= MAX_BYTES });
  } finally {
    await browser.close();
    await fleet.stop();
    releaseJobs();
    await store.close();
  }
});
