import { ledgerStudies, STUDIES } from "@gustline/analyses";
import { seededRandom } from "@gustline/learning";
import { ALL_TIME, DAY_MS } from "@gustline/signals";
import { expect, it, vi } from "vitest";
import { importMeans, importWith, logLine } from "../../../../test/support/staged-imports.ts";
import { describeStores } from "../../../../test/support/stores.ts";
import { storedAnalysis } from "../analysis-job.ts";
import { inlineContext } from "../job.ts";
import { scheduledStepIndex, STEPS } from "../jobs.ts";
import { openTurbine } from "../turbine-history.ts";
import { anemometerStepsOf, openFarm } from "./open-farm.ts";

const START_MS = Date.UTC(2024, 0, 1);
const ROW_MS = 600_000;

describeStores("a stored farm", (here) => {
  const importValue = (id, name, unit, value) => importMeans(here.store, id, name, ROW_MS, [[START_MS, value]], unit);

  it("calibrates again only when something that a calibration reads has changed", async () => {
    const ids = ["A", "B"];
    for (const id of ids) await importValue(id, "wind_speed", "m/s", 5);
    await importValue("B", "nacelle_temperature", "°C", 20);
    let runs = 0;
    const calibrated = async (range = ALL_TIME) => {
      const { members } = await openFarm(here.store, ids, ids, range);
      return (await members[0].cachedCalibration(ids, range, async () => new Map([[NaN, ++runs]]))).get(NaN);
    };
    expect([await calibrated(), await calibrated({ fromMs: 0, toMs: START_MS + DAY_MS })]).toEqual([1, 1]);
    expect([await calibrated({ fromMs: 0, toMs: START_MS }), await calibrated()]).toEqual([2, 1]);
    await importValue("B", "nacelle_temperature", "°C", 21);
    expect(await calibrated()).toBe(1);
    await importValue("B", "wind_speed", "m/s", 6);
    expect(await calibrated()).toBe(3);
    await here.store.models.setProfile("B", { ratedKw: 2000 });
    expect(await calibrated()).toBe(4);
  });

  it("corrects a long history by one calibration until its week ends", async () => {
    const ids = ["A", "B"];
    const importDay = (id, day) => importMeans(here.store, id, "wind_speed", ROW_MS, [[day * DAY_MS, 5]], "m/s");
    const signatureAfter = async (day) => {
      for (const id of ids) await importDay(id, day);
      await anemometerStepsOf(await openTurbine(here.store, "A"), ALL_TIME.toMs);
      return [...(await here.store.results.parts("calibration", "A")).values()].at(-1).signature;
    };
    // Weeks count from day 0.
    expect(await signatureAfter(0)).not.toBe(await signatureAfter(1));
    const first = await signatureAfter(700);
    expect(await signatureAfter(706)).toBe(first);
    expect(await signatureAfter(707)).not.toBe(first);
  });

  it("shares the ledgers of production and availability beside a turbine that has only a log", async () => {
    await importValue("A", "active_power", "kW", 500);
    await importWith(here.store, (into) => into.addEvent("B", logLine({ startMs: START_MS })));
    const statusLog = vi.spyOn(here.store.history, "statusLog");
    async function listedBy(name) {
      await STEPS[scheduledStepIndex(name)](inlineContext(here.store, here.store.clock));
      return Object.keys((await storedAnalysis(here.store, name)).result.turbines);
    }
    expect(await listedBy("production")).toEqual(["A"]);
    statusLog.mockClear();
    expect(await listedBy("availability")).toEqual(["A", "B"]);
    expect(statusLog).not.toHaveBeenCalled();
  });

  it("opens only the nearest twelve on each side for one turbine's anemometer", async () => {
    for (let i = 10; i < 40; i++) await importValue(`T${i}`, "wind_speed", "m/s", 5);
    const turbine = await openTurbine(here.store, "T12");
    const signals = vi.spyOn(here.store, "signals");
    await anemometerStepsOf(turbine, ALL_TIME.toMs);
    const opened = [...new Set(signals.mock.calls.map(([id]) => id))].sort();
    expect([opened[0], opened.at(-1)]).toEqual(["T10", "T24"]);
  });

  it("gives production and availability together as it gives each alone, with a corrected anemometer", async () => {
    const ids = ["A", "B", "C"];
    const random = seededRandom(1);
    const winds = Array.from({ length: 30 * 144 }, (_, row) => 7.5 + 2.5 * Math.sin(row / 41) + random());
    const rowsOf = (valueOf) => winds.map((mps, row) => [START_MS + row * ROW_MS, valueOf(mps, row)]);
    for (const id of ids) {
      const read = (mps, row) => (mps + 0.1 * random()) * (id === "A" && row >= 15 * 144 ? 1.1 : 1);
      const made = (mps, row) => (id === "B" && row % 1000 < 20 ? 0 : Math.min(2000, 1.8 * mps ** 3));
      await importMeans(here.store, id, "wind_speed", ROW_MS, rowsOf(read), "m/s");
      await importMeans(here.store, id, "active_power", ROW_MS, rowsOf(made), "kW");
    }
    const farm = await openFarm(here.store, ids, ids, ALL_TIME);
    const both = await ledgerStudies(farm);
    expect(both.production.turbines[0][1].notes.join()).toContain("Its wind_speed is corrected");
    expect(both).toEqual({
      production: await STUDIES.production(farm),
      availability: await STUDIES.availability(farm, {}),
    });
  });
});
