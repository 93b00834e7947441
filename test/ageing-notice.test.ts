// The notice for a turbine that loses output. The data is made up.
import { analysisNamed, inlineContext, SCHEDULED_ANALYSES, selectTurbines } from "@gustline/jobs";
import { ALL_TIME } from "@gustline/signals";
import { openStore } from "@gustline/store";
import { expect, onTestFinished, test } from "vitest";
import { fakeClock } from "./support/fake-clock.ts";
import { day } from "./support/history.ts";
import { run } from "./support/product.ts";
import { importedSyntheticFarm } from "./support/synthetic-farm.ts";

test("a fade of 2% a year is one notice, which keeps its start as the history grows", async () => {
  const faultAt = (turbine, days) => ({ powerShare: turbine === "WT02" ? 1 - (0.02 * days) / 365 : 1 });
  const data = await importedSyntheticFarm(2, 380, ["wind_speed", "active_power"], faultAt);
  expect((await run(["analyze", "ageing", "--data", data])).stdout).toMatch(
    /^WT02 is losing output at equal weather, with a trend of -\d/,
  );

  const clock = fakeClock(Date.parse(day(366)) - 60_000);
  const store = await openStore(data, { clock });
  onTestFinished(() => store.close());
  const context = inlineContext(store, clock);
  const turbines = await selectTurbines(store);
  const { alerts } = await analysisNamed("ageing")(context, turbines, ALL_TIME);
  expect(alerts).toMatchObject([{ turbine: "WT02", kind: "ageing", severity: "info", raisedAt: day(380) }]);
  expect(alerts[0].evidence.percentPerYear).toBeCloseTo(-2, 0);
  expect(await store.alerts.list()).toEqual([]);

  const storedAfter = async (days) => {
    await SCHEDULED_ANALYSES.ageing.analyseOnSchedule(context, turbines, { ...ALL_TIME, toMs: Date.parse(day(days)) });
    return (await store.alerts.list()).map(({ id, turbine, raisedAtMs, clearedAtMs }) => [
      id,
      turbine,
      raisedAtMs,
      clearedAtMs,
    ]);
  };
  const first = await storedAfter(366);
  // Its last row has a minute to go, and a notice is not dated ahead.
  expect(first).toEqual([[expect.any(Number), "WT02", Date.parse(day(366)) - 60_000, null]]);
  expect(await storedAfter(380)).toEqual(first);
});
