// Training, and the indicators over imported history. All data is made up.
import { createHmac } from "node:crypto";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { browser, openPage, shows } from "./support/browser.ts";
import { copyOf, day, importedFarm, json } from "./support/history.ts";
import { askPython } from "./support/peers.ts";
import { eventually, freePort, run, scratchDir } from "./support/product.ts";
import { importedSyntheticFarm } from "./support/synthetic-farm.ts";
import { startFleet } from "./support/system.ts";

/** Both farms have the same four faults. */
function expectOneAlertForEachFault(found, trained) {
  const startDays = { health: 27, underperformance: 29, sensor: 32, yaw: 35 };
  const delayOf = ({ kind, raisedAt }) => (Date.parse(raisedAt) - Date.parse(day(startDays[kind]))) / 86_400_000;
  expect(
    found.alerts
      .map((alert) => [
        alert.turbine,
        alert.kind,
        delayOf(alert) > 0 && delayOf(alert) < (alert.kind === "health" ? 11 : 1.5),
      ])
      .sort(),
  ).toEqual([
    ["WT01", "health", true],
    ["WT02", "sensor", true],
    ["WT02", "underperformance", true],
    ["WT02", "yaw", true],
  ]);
  expect(found.alerts.find(({ kind }) => kind === "health")).toMatchObject({
    component: "gearbox",
    summary: expect.stringMatching(
      /^Gearbox bearing [6-9](\.\d)? °C above expected for \d+ days; the farm's median is -?[01](\.\d)?\.$/,
    ),
    evidence: { bundle: trained.turbines.WT01.bundle },
  });
}

describe("a synthetic farm", () => {
  const SIGNALS = [
    "wind_speed",
    "wind_speed_min",
    "wind_speed_max",
    "yaw_error",
    "active_power",
    "rotor_speed",
    "ambient_temperature",
    "gearbox_oil_temperature",
    "gearbox_bearing_temperature",
  ];

  function faultAt(turbine, days) {
    if (turbine === "WT01") return { bearingExcessC: days >= 27 ? 8 : 0 };
    if (days >= 29 && days < 30) return { powerShare: 0.7 };
    if (days >= 32 && days < 32.25) return { stuckWindMps: 8 };
    return { yawErrorDeg: days >= 35 ? 15 : 0 };
  }

  let data, trained, found, html;
  beforeAll(async () => {
    data = await importedSyntheticFarm(2, 38, SIGNALS, faultAt);
    trained = await json("train", "--data", data, "--scope", "fleet", "--until", day(6));
    html = join(scratchDir(), "report.html");
    found = await json("analyze", "indicators", "--data", data, "--from", day(26), "--html", html);
  });

  test("each fault is one alert, soon after it begins, and nothing else is", () => {
    expectOneAlertForEachFault(found, trained);
  });

  test("the report needs nothing but itself", () => {
    const page = readFileSync(html, "utf8");
    expect(page).toMatch(/Power has been \d+% below/);
    expect([page.includes("<svg"), /<script|(src|href)="http/.test(page)]).toEqual([true, false]);
  });

  test("the fleet's verdict finds the bearing too, with its correlations, and the backtest credits its warning", async () => {
    const own = copyOf(data);
    const log = join(scratchDir(), "failures.csv");
    writeFileSync(log, `turbine,time,component,remarks\nWT01,${day(37.5)},GEARBOX,Bearing replaced\n`);
    await json("import", log, "--as", "failures", "--data", own);
    const { alerts } = await json("analyze", "health", "--data", own);
    expect(alerts).toMatchObject([{ turbine: "WT01", component: "gearbox", clearedAt: day(37.5) }]);
    const warningDays = (Date.parse(day(37.5)) - Date.parse(alerts[0].raisedAt)) / 86_400_000;
    expect(warningDays).toSatisfy((days) => days > 0 && days < 37.5 - 27);
    expect(await json("backtest", "--data", own)).toMatchObject({
      failures: [{ turbine: "WT01", warningDays: { verdict: warningDays } }],
      methods: { verdict: { tp: 1, fn: 0, fp: 0 } },
    });
    const { turbines } = await json("analyze", "correlations", "--data", own, "--turbine", "WT01");
    const pairs = turbines.WT01.farm.changed.map(({ signals }) => signals);
    expect(pairs).toContainEqual(["gearbox_oil_temperature", "gearbox_bearing_temperature"]);
    expect(pairs.filter((pair) => !pair.includes("gearbox_bearing_temperature"))).toEqual([]);
  });
});

describe("a simulated farm", { tags: "long" }, () => {
  const FAULTS = [
    "bearing,from=27d,for=1d,size=9",
    "derate,turbine=WT02,from=29d,for=1d",
    "stuck,turbine=WT02,from=32d",
    "yaw,turbine=WT02,from=35d",
  ];
  let untrained, data, trained, found;
  beforeAll(async () => {
    untrained = await importedFarm(2, 38, FAULTS);
    data = copyOf(untrained);
    trained = await json("train", "--data", data, "--until", day(26));
    found = await json("analyze", "indicators", "--data", data, "--from", day(26));
  });

  test("training fits every model, with its held-out error, and the same again for the same seed", async () => {
    const { bundle, bytes, fits, skipped } = trained.turbines.WT01;
    expect([bytes < 200_000, skipped, fits.length]).toEqual([true, {}, 15]);
    // The simulator adds 0.6 °C that no signal explains.
    for (const { heldOut } of fits.filter(({ model }) => /_temperature$/.test(model)))
      expect(heldOut.value).toSatisfy((rmse) => rmse > 0.3 && rmse < 2.5);
    const again = (seed) =>
      json("train", "--data", copyOf(untrained), "--until", day(26), "--turbine", "WT01", "--seed", seed);
    expect((await Promise.all([again(1), again(2)])).map(({ turbines }) => turbines.WT01.bundle === bundle)).toEqual([
      true,
      false,
    ]);
  });

  test("an operator can hand training back to the aggregator", async () => {
    const { turbines } = await json("models", "auto", "--data", copyOf(data), "--turbine", "WT01");
    expect(turbines.WT01.bundles.at(0)).toMatchObject({ automatic: true, until: day(28) });
    expect(turbines.WT01.bundles.at(-1)).toMatchObject({ automatic: false, until: day(26) });
  });

  test("a group shares one bundle, and too little history is skipped with the reason", async () => {
    const own = copyOf(untrained);
    await json("turbines", "WT01", "WT02", "--farm", "North", "--data", own);
    const { WT01, WT02 } = (await json("train", "--data", own, "--scope", "group", "--until", day(3))).turbines;
    expect(WT01).toMatchObject({
      bundle: WT02.bundle,
      trainedOn: ["WT01", "WT02"],
      skipped: { temperatures: expect.stringMatching(/Too little history.*1500/) },
    });
    expect((await json("train", "--data", own, "--until", day(0.5))).turbines.WT01).toMatchObject({
      bundle: null,
      fits: [],
    });
    const { turbines } = await json("analyze", "indicators", "--data", own, "--from", day(3), "--to", day(4));
    expect(turbines.WT02.notScored).toEqual({
      temperatures: WT01.skipped.temperatures,
      generator: WT01.skipped.generator,
    });
  });

  test("each fault is one alert with the simulator's physics too", () => {
    expectOneAlertForEachFault(found, trained);
  });

  test("an alert uses no later data, even where the turbine's models were trained on it", async () => {
    const whole = copyOf(untrained);
    const cut = copyOf(untrained);
    await json("train", "--data", whole, "--turbine", "WT02");
    await json("unimport", "--data", cut, "--turbine", "WT02", "--from", day(32.1));
    const alertsIn = async (folder) =>
      (await json("analyze", "indicators", "--data", folder, "--turbine", "WT02", "--from", day(28))).alerts
        .filter(({ raisedAt }) => raisedAt < day(32.1))
        .map((alert) => ({ ...alert, clearedAt: null, lostEnergyKwh: 0 }));
    const [before, after] = await Promise.all([alertsIn(whole), alertsIn(cut)]);
    expect([before.length, after]).toEqual([2, before]);
  });

  test("a set point declares curtailment, which is no underperformance", async () => {
    const own = copyOf(untrained);
    const file = join(scratchDir(), "limit.csv");
    const rows = Array.from(
      { length: 38 * 144 },
      (_, row) => `${1_735_689_600 + 600 * row},${row >= 29 * 144 && row < 30 * 144 ? 100 : 2000}\n`,
    );
    writeFileSync(file, `time,allowed\n${rows.join("")}`);
    await json("import", file, "--turbine", "WT02", "--data", own);
    await json("turbines", "WT02", "--set-point", "allowed", "--data", own);
    const { alerts, turbines } = await json(
      "analyze",
      "indicators",
      "--data",
      own,
      "--turbine",
      "WT02",
      "--from",
      day(28),
      "--to",
      day(31),
    );
    expect([alerts, turbines.WT02.lostEnergyKwh.curtailment > 1000]).toEqual([[], true]);
  });

  test("a maker's own ONNX model scores and raises alerts, and a file that is none is refused", async (context) => {
    const own = copyOf(data);
    const path = join(scratchDir(), "oil.onnx");
    await askPython("onnx", context, "write_onnx", { path, weights: [1, 0], bias: 0, rows: 1 });
    const add = (...flags) => run(["models", "add", path, "--data", own, "--turbine", "WT01", ...flags]);
    const inputs = ["--inputs", "gearbox_oil_temperature,active_power_max"];
    expect(
      (await add(...inputs, "--predicts", "gearbox_bearing_temperature", "--alert-limit", 18, "--component", "gearbox"))
        .code,
    ).toBe(0);
    const { alerts } = await json("analyze", "indicators", "--data", own, "--turbine", "WT01", "--from", day(26));
    const raised = alerts.filter(({ evidence }) => evidence.model === "oil").map(({ raisedAt }) => raisedAt);
    expect([raised.length > 0, raised.filter((time) => time < day(27))]).toEqual([true, []]);
    expect(
      (await json("train", "--data", own, "--turbine", "WT01", "--until", day(4))).turbines.WT01.ownModels,
    ).toEqual(["oil"]);

    expect(await add("--inputs", "wind_speed")).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/fails on 1 float32 inputs/),
    });
    expect(await add("--inputs", "wind_speed,vibration")).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/It needs vibration/),
    });
    writeFileSync(path, readFileSync(path).subarray(0, 40));
    expect(await add(...inputs)).toMatchObject({ code: 2, stderr: expect.stringMatching(/oil.onnx cannot be used/) });
  });

  test("the aggregator scores history, notifies until the webhook takes it, and operators act", async (context) => {
    const port = await freePort();
    const config = join(scratchDir(), "fleet.yaml");
    const received = [];
    const receiver = createServer(async (request, response) => {
      received.push({ headers: request.headers, body: await text(request) });
      response.writeHead(received.length === 1 ? 503 : 204).end();
    });
    await once(receiver.listen(port, "127.0.0.1"), "listening");
    onTestFinished(() => void receiver.close());
    writeFileSync(join(config, "../secret"), "sesame");
    writeFileSync(config, `webhook: { url: "http://127.0.0.1:${port}/hook", secret: { file: secret } }`);
    const fleet = await startFleet({ data: copyOf(data), flags: ["--config", config] });

    // The fleet's verdict finds the bearing too, in a job of its own that may end before or after the indicators.
    const kindsOf = (alerts) => alerts.map(({ kind }) => kind).sort();
    await eventually(async () => (await fleet.json("/analyses/health")).computedAt);
    const stored = await eventually(async () => {
      const { alerts } = await fleet.json(`/alerts?from=${day(26)}`);
      const episodes = alerts.flatMap((alert) => alert.episodes ?? []);
      return (
        alerts.length >= 4 && episodes.some(({ evidence }) => evidence.indicator && "farmMedianC" in evidence) && alerts
      );
    });
    expect(kindsOf(stored)).toEqual(kindsOf(found.alerts));
    const finders = stored
      .find(({ kind }) => kind === "health")
      .episodes.map(({ evidence }) => evidence.analysis ?? evidence.indicator);
    expect(finders.sort()).toEqual(["health", "temperatures"]);
    const raised = () =>
      received
        .slice(1)
        .map(({ body }) => JSON.parse(body))
        .filter(({ event }) => event === "raised");
    await eventually(() => raised().length >= 2);
    expect(received[1].headers["x-gustline-delivery"]).toEqual(received[0].headers["x-gustline-delivery"]);
    expect(kindsOf(raised().map(({ alert }) => alert))).toEqual(["health", "yaw"]);
    expect(received[2].headers["x-gustline-signature"]).toBe(
      `sha256=${createHmac("sha256", "sesame").update(received[2].body).digest("hex")}`,
    );

    await browser(context);
    const page = await openPage(context, fleet.url);
    await page.getByRole("link", { name: "Alerts", exact: true }).click();
    await page.getByRole("link", { name: "Gearbox running warm" }).click();
    await page
      .getByRole("img", { name: "Gearbox bearing: measured less expected" })
      .getByText("limit")
      .first()
      .waitFor();
    await shows(page.getByRole("heading"), "by the health analysis");
    await page.getByRole("button", { name: "Acknowledge" }).click();
    await shows(page.getByRole("listitem"), "local acknowledged it.");
    await page.getByLabel("Comment").fill("<b>Greased</b>");
    await page.getByRole("button", { name: "Close" }).click();
    await page.getByRole("button", { name: "Close the alert" }).click();
    await shows(page.getByRole("listitem"), "closed it: <b>Greased</b>");
    expect(kindsOf((await fleet.json("/alerts?open=true")).alerts)).toEqual(["yaw"]);

    await page.goto(`${fleet.url}/turbines/WT02/indicators?from=${day(28)}&to=${day(30)}`);
    await page.getByRole("img", { name: "Power curve" }).getByText("under 82% of the curve").waitFor();
    await page.getByRole("img", { name: "Operating regimes, 48 hours" }).getByText("unclear").waitFor();
    await page.getByRole("link", { name: "Models" }).click();
    await shows(page.getByRole("row"), new RegExp(`${trained.turbines.WT02.bundle}.*In force`));
  });
});
