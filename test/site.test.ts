// The main job: a park server on asyncua, probed, and read through one template into the aggregator.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { startAsyncua, truthAt } from "./support/asyncua.ts";
import { openPage, shows } from "./support/browser.ts";
import { eventually, run, scratchDir } from "./support/product.ts";
import { startAgent, startFleet } from "./support/system.ts";

const WINDOW_MS = 10_000;
const idOf = (number) => `WT${String(number).padStart(2, "0")}`;

/** Each signal's true value, and how far the stored one may be from it. */
const SIGNALS = {
  wind_speed: [(truth) => truth.windSpeed, 0.44],
  // 1% of the range that the server states.
  active_power: [(truth) => truth.powerKw, 20],
  pitch_angle: [(truth) => truth.pitchAngles[0], 0.16],
  pitch_angle_3: [(truth) => truth.pitchAngles[2], 0.16],
  Oil_Running: [(truth) => truth.oil.running, 0],
  Oil_Pressure: [(truth) => truth.oil.pressure, 0],
  Oil_Levels_1: [(truth) => truth.oil.levels[1], 0],
  Oil_Filter_Hours: [(truth) => truth.oil.filterHours, 0],
  AlarmWord: [(truth) => truth.alarmWord, 0],
  StatusCode: [(truth) => truth.statusCode, 0],
  Mode: [(truth) => truth.mode, 0],
  Starts: [(truth) => truth.starts, 0],
};

async function probedSite(server) {
  const config = join(scratchDir(), "site.yaml");
  const probed = await run(["probe", server.url, "--out", config, "--data", scratchDir()]);
  expect(probed.code, probed.stderr).toBe(0);
  expect(probed.stderr).toMatch(/Not listed \(type: DateTime\): Park\/WT01\/Serviced/);
  return config;
}

/** Waits until the turbine has every second of the range, and gives the values that are not true. */
async function untrueValues(fleet, number, { fromMs, toMs }) {
  const range = `from=${new Date(fromMs).toISOString()}&to=${new Date(toMs).toISOString()}`;
  const isWhole = ({ columns }) =>
    [...Object.keys(SIGNALS), "StatusText"].every(
      (name) => columns[name]?.filter(Number.isFinite).length === (toMs - fromMs) / 1000,
    );
  const { timesMs, columns } = await eventually(async () => {
    const table = await fleet.table(`/turbines/${idOf(number)}/samples?${range}`);
    return isWhole(table) && table;
  });
  const { events } = await fleet.json(`/turbines/${idOf(number)}/events`);
  const textOf = (code) => events.find((event) => event.code === String(code))?.text;
  return timesMs.flatMap((timeMs, row) => {
    const truth = truthAt(number, timeMs / 1000);
    const wrong = Object.entries(SIGNALS).filter(
      ([name, [truthOf, tolerance]]) => !(Math.abs(columns[name][row] - truthOf(truth)) <= tolerance),
    );
    // A text that only history has brought is in no event.
    const isTextWrong = ![undefined, truth.statusText].includes(textOf(columns.StatusText[row]));
    return [...wrong.map(([name]) => name), ...(isTextWrong ? ["StatusText"] : [])].map(
      (name) => `${idOf(number)} ${name} ${timeMs}`,
    );
  });
}

it(
  "takes 30 turbines from a probe to the fleet page, over one session, with every value true",
  { tags: "long" },
  async (context) => {
    const [server, fleet] = await Promise.all([
      startAsyncua(context, { turbines: 30, history: true, historyCap: 4 }),
      startFleet(),
    ]);
    const config = await probedSite(server);
    const text = readFileSync(config, "utf8").replace("mqtt://127.0.0.1:1883", fleet.brokerUrl);
    writeFileSync(config, `window: ${WINDOW_MS}ms\n${text}`);
    expect(readFileSync(config, "utf8").split("\n").length).toBeLessThan(60);
    const checked = await run(["check", "--config", config, "--timeout", "2m"]);
    expect([checked.code, checked.stdout]).toEqual([0, expect.not.stringMatching(/Warning/)]);

    const first = startAgent(config);
    await eventually(() => first.stderr.match(/OPC UA .*connected/g)?.length === 30);
    await server.ask("event", { turbine: "WT07", name: "OilHot", message: "Gear oil hot", active: true });
    const alarmOf = async (id) => (await fleet.json(`/turbines/${id}/events?search=gear`)).events?.at(0);
    await eventually(() => alarmOf("WT07"));
    const fromMs = Math.ceil(Date.now() / 1000) * 1000 + 1000;
    await eventually(() => Date.now() > fromMs + 3000);

    // An outage that is longer than the server's cap on history, and in which the alarm ends.
    expect(await first.stop()).toBe(0);
    const stoppedMs = Date.now();
    await server.ask("event", { turbine: "WT07", name: "OilHot", message: "Gear oil hot", active: false });
    await eventually(() => Date.now() > stoppedMs + 8000);
    const second = startAgent(config);
    await second.waitFor(/OPC UA .*connected/);
    const toMs = Math.ceil(Date.now() / WINDOW_MS) * WINDOW_MS;
    for (let number = 1; number <= 30; number++)
      expect(await untrueValues(fleet, number, { fromMs, toMs })).toEqual([]);
    await eventually(async () => (await alarmOf("WT07")).end);
    expect([await alarmOf("WT07"), await alarmOf("WT08")]).toMatchObject([{ code: "OilHot" }, undefined]);
    const { events } = await fleet.json("/turbines/WT01/events");
    const stays = events.filter(({ details }) => details.signal === "StatusText");
    // Each stay begins where the last ended, with the text of that moment.
    expect(stays.slice(1).map(({ start }) => start)).toEqual(stays.slice(0, -1).map(({ end }) => end));
    const textsAt = (timeMs) => [-1, 0, 1].map((off) => truthAt(1, Math.floor(timeMs / 1000) + off).statusText);
    expect(stays.length).toBeGreaterThan(0);
    for (const { start, text } of stays) expect(textsAt(Date.parse(start))).toContain(text);
    expect(await server.ask("counts")).toMatchObject({ mostSessions: 1, subscriptions: 1 });

    const page = await openPage(context, fleet.url);
    await shows(page.locator("main"), "WT30");
    expect(await second.stop()).toBe(0);
    await server.stop();
  },
);

it("writes a template of paths for a server whose node ids are numbers", async (context) => {
  const server = await startAsyncua(context, { turbines: 3, numericIds: true });
  const config = await probedSite(server);
  expect(readFileSync(config.replace(".yaml", ".csv"), "utf8")).toMatch(/^wind_speed,\/Park\/\{turbine\}\/WindSpeed,/m);
  const { code, stdout } = await run(["check", "--config", config, "--no-uplink", "--json", "--timeout", "2m"]);
  const levels = JSON.parse(stdout).turbines.map(
    ({ sources }) => sources[0].signals.find(({ name }) => name === "Oil_Levels_0").value,
  );
  expect([code, levels]).toEqual([0, [1, 2, 3]]);
  expect(await server.ask("counts")).toMatchObject({ mostSessions: 1 });
  await server.stop();
});
