// The pages of indicators, models and loss say only what is so. The tests share one aggregator and one page.
import { openStore } from "@gustline/store";
import { beforeAll, expect, test } from "vitest";
import { sendDirections, swinging } from "./support/angle-windows.ts";
import { event } from "./support/arrivals.ts";
import { expectUsable, shows, visit } from "./support/browser.ts";
import { day } from "./support/history.ts";
import { eventually } from "./support/product.ts";
import { importedSyntheticFarm } from "./support/synthetic-farm.ts";
import { startFleet } from "./support/system.ts";

let fleet;
let data;

async function withStore(change) {
  const store = await openStore(data);
  await change(store).finally(() => store.close());
}

/** Models are trained on day 14 and day 28. WT01 is hot on day 27, stands still on day 29, and on day 30 makes more than it ever has. */
beforeAll(async () => {
  const signals = ["wind_speed", "active_power", "ambient_temperature", "gearbox_bearing_temperature"];
  const faults = { 27: { bearingExcessC: 25 }, 29: { powerShare: -1 }, 30: { powerShare: 30 } };
  data = await importedSyntheticFarm(1, 31, signals, (_, days) => faults[Math.floor(days)]);
  await withStore(async (store) => {
    await sendDirections(store, "North", {}, swinging(1200, 0, 6.5));
    await sendDirections(store, "Changed", {}, swinging(600, 180, 40));
    const halves = swinging(3600, 180, 40).map((value, second) => (second >= 900 && second < 2700 ? NaN : value));
    await sendDirections(store, "Hourly", { windowMs: 3_600_000 }, halves);
  });
  fleet = await startFleet({ data });
  await eventually(async () => (await fleet.json("/turbines/WT01/models")).scoredUntil === day(31));
});

const rowOf = (page, name) => page.getByRole("row").filter({ has: page.getByRole("rowheader", { name, exact: true }) });
const indicatorsAt = (from, to) => `${fleet.url}/turbines/WT01/indicators?from=${day(from)}&to=${day(to)}`;

test("each indicator shows the share of the range that it scored, and why not the rest", async (context) => {
  const page = await visit(context, indicatorsAt(29, 33));
  await shows(
    rowOf(page, "Temperatures"),
    /0%50% There is no data.25% The turbine was not producing.25% .*outside the range/,
  );
  await shows(rowOf(page, "Sensors"), /50%50% There is no data/);
  await shows(rowOf(page, "Pitch drive"), /0%It needs pitch_angle/);
  await shows(page.locator("figure"), /measured less expected.*Nothing was scored/);
  await expectUsable(page);

  await visit(context, indicatorsAt(0, 4));
  await shows(rowOf(page, "Performance"), /0%.*too little history to train/);
  await shows(page.locator("figure"), /Operating regimes.*Nothing was scored|Power curveNothing was scored/);

  // Its agent has sent data and no scores, as with `indicators: off`.
  await visit(context, `${fleet.url}/turbines/North/indicators`);
  await shows(rowOf(page, "Sensors"), /readings0%.*unless its indicators are off/);

  const { indicators } = await fleet.json(`/turbines/WT01/scored-time`);
  const { scores } = await fleet.json("/turbines/WT01/scores?scores=gearbox_bearing_temperature_residual");
  const residuals = scores.gearbox_bearing_temperature_residual.filter((value) => value !== null);
  expect(indicators.temperatures.scoredSeconds).toBe(600 * residuals.length);
  expect(residuals.length).toBeGreaterThan(1500);
});

test("scores are drawn against the limit and the curve of the models that gave them", async (context) => {
  const page = await visit(context, indicatorsAt(26, 29));
  await shows(page.locator("figure"), /Power curve.*usual from 2025-01-27.*usual from 2025-01-29/);
  await shows(page.locator("figure"), /measured less expected.*limit for a day/);
  await page.getByRole("img", { name: "Lost energy" }).hover();
  await shows(page.getByRole("img", { name: "Lost energy" }), /Lost energy: [\d.]+.kWh in ten minutes/);
  const score = "gearbox_bearing_temperature_residual";
  const { bundles, models } = await fleet.json(`/turbines/WT01/scores?scores=${score}&from=${day(26)}&to=${day(29)}`);
  expect(Object.keys(models)).toEqual([bundles[0], bundles.at(-1)]);
  expect(models[bundles[0]].powerCurve).not.toEqual(models[bundles.at(-1)].powerCurve);

  // Hot hours have a higher limit than a warm day. The alert was raised a day before the models changed.
  const { id } = await eventually(async () =>
    (await fleet.json("/alerts?turbine=WT01")).alerts.find(({ evidence }) => evidence.indicator === "temperatures"),
  );
  await visit(context, `${fleet.url}/alerts/${id}`);
  await shows(page.locator("figure"), /measured less expected.*limit for a day.*limit of this alert/);
});

test("a change of models says first that it pauses automatic training, which can be resumed", async (context) => {
  const page = await visit(context, `${fleet.url}/turbines/WT01/models`);
  const state = page.getByRole("region", { name: "Training" });
  const dialog = page.getByRole("dialog");
  const inForce = page.getByRole("row").filter({ hasText: "In force" });
  await shows(state, "Automatic training is on");

  await page.getByRole("button", { name: "Retrain now" }).click();
  await shows(dialog, "Automatic training will be paused");
  await expectUsable(page);
  await dialog.getByRole("button", { name: /^Train/ }).click();
  await shows(state, "Automatic training is paused");
  await shows(inForce, /to 2025-02-01.*an operator/);

  await page.getByRole("button", { name: "Resume automatic training" }).click();
  await dialog.getByRole("button", { name: "Resume" }).click();
  await shows(state, "Automatic training is on");
  await shows(inForce, /to 2025-01-29.*the aggregator/);
  await dialog.waitFor({ state: "hidden" });

  const rollBack = page.getByRole("button", { name: "Roll back to this" }).first();
  await rollBack.click();
  await shows(dialog, /up to 2025-02-01.*Automatic training will be paused/);
  await dialog.getByRole("button", { name: "Cancel" }).click();
  await rollBack.click();
  await dialog.getByRole("button", { name: "Roll back and pause training" }).click();
  await shows(state, "Automatic training is paused");
  await fleet.send("POST", "/turbines/WT01/models/resume", {});

  const { actions } = await fleet.json("/actions");
  const changes = actions.flatMap(({ action }) => /models\/(\w+)$/.exec(action)?.[1] ?? []);
  expect(changes).toEqual(["resume", "rollback", "resume", "train"]);
  const refused = await fleet.send("POST", "/turbines/North/models/train", {});
  expect([refused.status, (await refused.json()).error]).toEqual([400, expect.stringMatching(/nothing has changed/)]);
});

test("the loss page marks bounds and estimates, and names the means by their length", async (context) => {
  const page = await visit(context, `${fleet.url}/turbines/North/loss`);
  // Every window swings by 6.5° about its mean, so none is within 5°.
  await shows(rowOf(page, "wind_direction"), /≤.[\d.]+≈.[\d.]+100%.*≈.0%$/);
  await shows(page.locator(".notes"), "crossed north");
  await expectUsable(page);

  await visit(context, `${fleet.url}/turbines/Hourly/loss`);
  await shows(page.getByRole("columnheader"), "With hourly means");
  await shows(page.locator(".reading"), "Sending only hourly means would have broken 1 of 1");
  // It has samples for half an hour.
  const [{ measured }] = (await fleet.json("/turbines/Hourly/loss")).signals;
  expect(measured.bytesPerDay).toBeCloseTo(48 * measured.bytes, 6);
});

test("a change of contract waits, is confirmed, and ends", async (context) => {
  await fleet.send("PUT", "/turbines/Changed/contracts/wind_direction", { tolerance: 2 });
  const page = await visit(context, `${fleet.url}/turbines/Changed/loss`);
  const status = page.getByRole("row").getByRole("status");
  await shows(status, "Waiting for the agent");
  expect((await status.innerText()).match(/Waiting for the agent/g)).toHaveLength(1);

  const [{ id }] = (await fleet.json("/turbines/Changed/requests")).requests;
  await withStore(async (store) => {
    await sendDirections(store, "Changed", { tolerance: 2 }, []);
    const reply = event({ type: "reply", reply: { commandId: id, outcome: "done", message: "It has tolerance 2." } });
    await store.append([{ ...reply, turbine: "Changed" }], Date.now());
  });
  await shows(status, "Confirmed");

  await withStore((store) => sendDirections(store, "Changed", { tolerance: 7 }, []));
  await shows(status, "Ended");
  await page.getByRole("button", { name: "Change the contract of wind_direction" }).click();
  expect(await page.getByLabel("Tolerance (°)").inputValue()).toBe("");
  await page.keyboard.press("Escape");
});
