import { DAY_MS } from "@gustline/signals";
import { beforeEach, describe, expect, it } from "vitest";
import { arrival, COARSE, window } from "../../../test/support/arrivals.ts";
import { importMeans } from "../../../test/support/staged-imports.ts";
import { describeStores } from "../../../test/support/stores.ts";
import { scheduledAnalysis, storedAnalysis } from "./analysis-job.ts";
import { inlineContext } from "./job.ts";

describeStores("a stored analysis", (here) => {
  const load = (day) => importMeans(here.store, "WT01", "b", 600_000, [[day * DAY_MS, 1]]);
  const hasNewerData = async () => (await storedAnalysis(here.store, "x")).hasNewerData;
  function refresh(analyse = async () => ({})) {
    const step = scheduledAnalysis({ name: "x", everyMs: DAY_MS, steps: [], analyse }).steps.at(-1);
    return step(inlineContext(here.store, here.store.clock));
  }

  it.each([
    ["an import at the end", () => load(200)],
    ["a live window", () => here.store.append([arrival(COARSE.record), window(DAY_MS, [1, 2, 3, 4, 5])], DAY_MS)],
  ])("says that it lacks %s until it is renewed", async (_, change) => {
    await load(0);
    await refresh();
    expect(await hasNewerData()).toBe(false);
    await change();
    expect(await hasNewerData()).toBe(true);
    await refresh();
    expect(await hasNewerData()).toBe(false);
  });

  it("says so of data that came while it was worked out", async () => {
    await load(0);
    await refresh(() => load(1).then(() => ({})));
    expect(await hasNewerData()).toBe(true);
  });

  describe("for a range", () => {
    const days = (from, to) => ({ fromMs: from * DAY_MS, toMs: to * DAY_MS });
    let runs;
    function ask(range) {
      const job = scheduledAnalysis({ name: "x", everyMs: DAY_MS, steps: [], analyse: async () => ({ run: ++runs }) });
      return job.answerRange(inlineContext(here.store, here.store.clock), undefined, range);
    }
    beforeEach(async () => {
      runs = 0;
      await load(0);
      await load(5);
    });

    it("says what it covers, and leaves the aggregator's result alone", async () => {
      await refresh(async () => ({ isWhole: true }));
      const toMs = 5 * DAY_MS + 600_000;
      expect((await ask(days(2, 9))).covered).toEqual([["WT01", { fromMs: 2 * DAY_MS, toMs }]]);
      expect((await ask(days(7, 9))).covered).toEqual([]);
      const stored = await storedAnalysis(here.store, "x");
      expect(stored).toMatchObject({ result: { isWhole: true }, covered: [["WT01", { fromMs: 0, toMs }]] });
    });

    it("is worked out again only for another range or other data", async () => {
      const runOf = async (range) => (await ask(range)).result.run;
      expect([await runOf(days(0, 3)), await runOf(days(0, 3)), await runOf(days(0, 4))]).toEqual([1, 1, 2]);
      await load(1);
      expect(await runOf(days(0, 4))).toBe(3);
    });
  });
});
