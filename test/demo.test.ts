// The whole story is costly, so the usual suite runs it once, in dashboard-demo.test.ts.
import { readdirSync } from "node:fs";
import { expect, it } from "vitest";
import { withShiftedClock } from "../tools/demo/shifted-clock.ts";
import { expectJoined, expectStory, untilStoryIsTold } from "./support/demo-run.ts";
import { gustline, scratchDir } from "./support/product.ts";
import { IS_THOROUGH } from "./support/thorough.ts";

const ADDRESS = /http:\/\/127\.0\.0\.1:\d+/;

async function expectCleanStop(demo) {
  expect(await demo.stop("SIGINT")).toBe(0);
  // Only its own account of what it does, with no warning or error.
  expect(demo.stderr.replace(/^ *\d+ s {2}.*\n/gm, "")).toBe("");
}

it("answers before it has any data, and leaves nothing behind after Ctrl-C", async () => {
  const temporary = scratchDir();
  const demo = gustline(["demo", "--http-port", 0], {
    cwd: temporary,
    env: { ...process.env, TMPDIR: temporary, HOME: temporary },
  });
  const [url] = await demo.waitFor(ADDRESS);
  expect(await (await fetch(`${url}/api/v1/about`)).json()).toMatchObject({ simulated: true });
  expect(readdirSync(temporary)).toContainEqual(expect.stringMatching(/^gustline-demo-/));

  await expectCleanStop(demo);
  expect(readdirSync(temporary).filter((name) => !name.startsWith("tsx-"))).toEqual([]);
  await expect(fetch(url)).rejects.toThrow();
});

it(
  "stops while its agents wait for their models, and has its history at once when it starts there again",
  { tags: "long" },
  async () => {
    const flags = ["demo", "--http-port", 0, "--data", scratchDir()];
    const first = gustline(flags);
    await first.waitFor(/WT05: simulating/);
    await expectCleanStop(first);

    const second = gustline(flags);
    const [url] = await second.waitFor(ADDRESS);
    const { statistics } = await (await fetch(`${url}/api/v1/turbines/WT01/statistics?signals=wind_speed`)).json();
    expect(statistics.length).toBeGreaterThanOrEqual(84 * 144);
    await expectCleanStop(second);
  },
);

it.runIf(IS_THOROUGH)(
  "tells its story across a summer Sunday's midnight, and goes on a minute and two days later",
  { timeout: 1_800_000 },
  async () => {
    const flags = ["demo", "--http-port", 0, "--data", scratchDir()];
    const shiftMs = Date.parse("2027-07-04T23:59:40Z") - Date.now();
    const story = await untilStoryIsTold(
      gustline(flags, { env: withShiftedClock(shiftMs) }),
      () => Date.now() + shiftMs,
    );
    await expectStory(story);
    const faults = async (json) =>
      (await json("/alerts?open=true")).alerts.map(({ turbine, raisedAt }) => [turbine, raisedAt]);
    const found = await faults(story.json);
    await expectCleanStop(story.demo);

    // After days, the new history starts with a whole window, so the minutes before that one stay a gap.
    for (const [pauseMs, joinedFromMs] of [
      [60_000, undefined],
      [2 * 86_400_000, story.openingMs + 3_600_000],
    ]) {
      const laterMs = shiftMs + pauseMs;
      const demo = gustline(flags, { env: withShiftedClock(laterMs) });
      const again = await untilStoryIsTold(demo, () => Date.now() + laterMs);
      for (const id of ["WT01", "WT02", "WT03"])
        await expectJoined({ ...again, openingMs: story.openingMs }, id, joinedFromMs);
      expect(await faults(again.json)).toEqual(found);
      await expectCleanStop(demo);
    }
  },
);
