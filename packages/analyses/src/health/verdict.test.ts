import { seededRandom } from "@gustline/learning";
import { describe, expect, test } from "vitest";
import { healthAlertOf, inspectionOf, sensorAlertOf } from "./findings.ts";
import { isRepair } from "./repairs.ts";
import { assessComponent } from "./verdict.ts";

const DAY = 86_400_000;
const START = Date.UTC(2024, 0, 1);
const DAYS = 300;
const END = START + DAYS * DAY;
const BEARING = "gearbox_bearing_temperature";
const OIL = "gearbox_oil_temperature";
const WINDINGS = ["generator_stator_temperature", "generator_stator_temperature_2", "generator_stator_temperature_3"];

const ramp = (from, sizeC) => (day) => Math.max(0, Math.min(sizeC, (sizeC * (day - from)) / 56));
const step =
  (from, sizeC, to = Infinity) =>
  (day) =>
    day >= from && day < to ? sizeC : 0;
const between = (first, last) => expect.toSatisfy((day) => day >= first && day <= last);
const dayOf = (timeMs) => timeMs && (timeMs - START) / DAY;

/**
 * Parts that follow the load and a season of 25 °C, with their own level and noise, and weather that no sensor sees.
 * `added` gives each signal's extra warmth, from the day and the load.
 */
function turbine(seed, added = {}, { signals = [BEARING], has = ["airC"], log = [], ...rest } = {}) {
  const random = seededRandom(seed);
  const periods = Array.from({ length: 4 * DAYS }, (_, i) => {
    const load = random();
    const airC = 12 - 12.5 * Math.cos((2 * Math.PI * i) / (4 * 365)) + 4 * Math.sin(i / 3);
    const normalC = 45 + (seed % 3) + 15 * load + 0.5 * airC + 0.7 * Math.sin(i / 50);
    const temperatures = signals.map((name) => [name, normalC + random() + (added[name]?.(i / 4, load) ?? 0)]);
    return {
      startMs: START + (i * DAY) / 4,
      rows: 30,
      loadTerms: [2000 * load],
      ...(has.includes("airC") && { airC: [airC, airC] }),
      ...(has.includes("nacelleC") && { nacelleC: [airC + 10 + load, airC + 10] }),
      temperaturesC: Object.fromEntries(temperatures),
    };
  });
  const failures = log.map(([day, component, text]) => ({ timeMs: START + day * DAY, component, part: "", text }));
  return { periods, failures, ...rest };
}

const sound = (count, options) => Array.from({ length: count }, (_, i) => turbine(i + 2, {}, options));
const alertsOf = (component, ...farm) =>
  assessComponent(farm, component, END).map(({ episodes }) => episodes.map((one) => healthAlertOf(component, one, [])));
const alertDays = (component, ...farm) =>
  alertsOf(component, ...farm).map((alerts) => alerts.map((one) => [dayOf(one.raisedAtMs), dayOf(one.clearedAtMs)]));

describe("against its own past", () => {
  test("a healthy farm is quiet, though one of its turbines is always the warmest", () => {
    expect(alertDays("gearbox", ...sound(8)).flat()).toEqual([]);
  });

  test("in a farm of four, only the warming bearing is alerted, three weeks before it is 5 °C warm", () => {
    const found = alertDays("gearbox", turbine(1, { [BEARING]: ramp(150, 5) }), ...sound(3));
    expect(found).toEqual([[[between(160, 185), null]], [], [], []]);
  });

  test("what warms the whole farm is no fault, and neither are two days of heat", () => {
    const warmed = [1, 2, 3, 4].map((seed) => turbine(seed, { [BEARING]: ramp(150, 6) }));
    expect(alertDays("gearbox", ...warmed).flat()).toEqual([]);
    expect(alertDays("gearbox", turbine(1, { [BEARING]: step(150, 20, 152) }), ...sound(3)).flat()).toEqual([]);
  });

  test("a week without readings has no score, though the others run on", () => {
    const { periods, failures } = turbine(1);
    // Day 140 is a Monday.
    const before = periods.slice(0, 4 * 140);
    const unread = periods.slice(4 * 140).map((period) => ({ ...period, temperaturesC: {} }));
    const farm = [{ periods: before, failures }, { periods: [...before, ...unread], failures }, ...sound(2)];
    const lastWeeks = assessComponent(farm, "gearbox", END).map(({ weeks }) => dayOf(Math.max(...weeks.keys())));
    expect(lastWeeks).toEqual([133, 133, 294, 294]);
  });

  test("a lone turbine falls back on its own past", () => {
    expect(alertDays("gearbox", turbine(1))).toEqual([[]]);
    expect(alertDays("gearbox", turbine(1, { [BEARING]: ramp(150, 8) }))).toEqual([[[between(165, 195), null]]]);
  });

  test("heat that returns within days is one alert, which ends two weeks after the last", () => {
    const warmth = (day) => step(150, 6, 160)(day) + step(168, 6, 178)(day);
    expect(alertDays("gearbox", turbine(1, { [BEARING]: warmth }), ...sound(3))[0]).toEqual([
      [between(153, 158), between(192, 196)],
    ]);
  });

  test("an alert becomes critical as it grows, and keeps what it said at first", () => {
    const [[alert]] = alertsOf("gearbox", turbine(1, { [BEARING]: ramp(150, 14) }), ...sound(3));
    expect(alert).toMatchObject({
      severity: "critical",
      evidence: { comparedWith: "own past", excessC: between(1.5, 3.5), trendCPerWeek: between(1.2, 2.3) },
      // It passes 10 °C on day 190, and the median lags by three days.
      escalations: [{ from: "warning", to: "critical", timeMs: between(START + 191 * DAY, START + 196 * DAY) }],
    });
  });
});

describe("against its siblings", () => {
  const options = { signals: WINDINGS };

  test.each([
    [5, /\(2\) [\d.]+ °C above the other sensors of its kind/],
    [-5, /\(2\) [\d.]+ °C below the other sensors of its kind/],
  ])("a lone turbine's winding that moves by %i °C is named", (sizeC, summary) => {
    const [alerts] = alertsOf("generator", turbine(1, { [WINDINGS[1]]: step(150, sizeC) }, options));
    expect(alerts).toMatchObject([
      {
        raisedAtMs: between(START + 153 * DAY, START + 160 * DAY),
        summary: expect.stringMatching(summary),
        evidence: { signal: WINDINGS[1], comparedWith: "siblings", siblings: [WINDINGS[0], WINDINGS[2]] },
      },
    ]);
  });

  test("a winding that was apart from the first day is found, alone or in a farm", () => {
    const faulty = turbine(1, { [WINDINGS[0]]: (_, load) => 18 * load }, options);
    expect(alertDays("generator", faulty)).toEqual([[[between(5, 10), null]]]);
    expect(alertDays("generator", faulty, ...sound(3, options))).toEqual([[[between(12, 18), null]], [], [], []]);
  });

  test("a further sensor on another turbine, or on a later day, changes nothing", () => {
    const faulty = turbine(1, { [WINDINGS[0]]: () => 12 }, options);
    const before = alertsOf("generator", faulty, ...sound(3, options));
    faulty.periods.at(-1).temperaturesC.generator_stator_temperature_4 = 70;
    const richer = turbine(9, {}, { signals: [...WINDINGS, "generator_stator_temperature_4"] });
    expect(before[0]).toHaveLength(1);
    expect(alertsOf("generator", faulty, ...sound(3, options), richer)).toEqual([...before, []]);
  });

  test("a gap that every turbine of the farm has is its type's", () => {
    const farm = [1, 2, 3, 4].map((seed) => turbine(seed, { [WINDINGS[0]]: () => 15 }, options));
    expect(alertDays("generator", ...farm).flat()).toEqual([]);
  });

  test("a winding that returns to the other two raises nothing", () => {
    expect(alertDays("generator", turbine(1, { [WINDINGS[0]]: step(0, 7, 150) }, options))).toEqual([[]]);
  });
});

describe("against its neighbours", () => {
  const options = { signals: [BEARING, OIL] };

  test("oil that was always hot is a notice, and is still watched for a change", () => {
    const added = { [OIL]: () => 6.5, [BEARING]: ramp(150, 5) };
    const [alerts, ...others] = alertsOf("gearbox", turbine(1, added, options), ...sound(3, options));
    expect(others.flat()).toEqual([]);
    expect(alerts).toMatchObject([
      {
        raisedAtMs: between(START + 12 * DAY, START + 18 * DAY),
        evidence: { signal: OIL, comparedWith: "neighbours", excessC: between(6, 7) },
        escalations: [{ from: "info", to: "warning", summary: expect.stringMatching(/^Gearbox bearing/) }],
      },
    ]);
  });

  test("a farm whose turbines differ widely has no odd one", () => {
    const farm = [0, 6, 12, 18, 24, 30].map((levelC, i) => turbine(i, { [OIL]: () => levelC }, options));
    expect(alertDays("gearbox", ...farm).flat()).toEqual([]);
  });
});

describe("without an ambient sensor", () => {
  const fault = { [BEARING]: ramp(150, 8) };

  test.each([
    ["the farm's air", { has: [] }, sound(3)],
    ["the nacelle", { has: ["nacelleC"] }, []],
    ["another part", { has: [], signals: [BEARING, WINDINGS[0]] }, []],
  ])("%s stands in", (_, options, others) => {
    expect(alertDays("gearbox", turbine(1, {}, options), ...others)[0]).toEqual([]);
    expect(alertDays("gearbox", turbine(1, fault, options), ...others)[0]).toEqual([[between(160, 195), null]]);
  });

  test("a lone temperature is not scored, since summer would look like a fault", () => {
    const [{ weeks, episodes }] = assessComponent([turbine(1, {}, { has: [] })], "gearbox", END);
    expect([weeks.size, episodes]).toEqual([0, []]);
  });
});

describe("repairs", () => {
  const warmth = { [BEARING]: (day) => (day < 210 ? ramp(150, 5)(day) : 6) };

  test.each([
    ["logged", { log: [[210, "gearbox", "Bearing replaced"]] }],
    ["by an operator", { repairs: [{ timeMs: START + 210 * DAY, component: "gearbox" }] }],
  ])("one that is %s ends the alert, and the new part's level is its own", (_, options) => {
    expect(alertDays("gearbox", turbine(1, warmth, options), ...sound(2))).toEqual([
      [[between(160, 185), 210]],
      [],
      [],
    ]);
  });

  test("a logged symptom neither ends the alert nor starts a baseline that learns the fault", () => {
    const log = [160, 210].map((day) => [day, "gearbox", "High temperature error"]);
    expect(alertDays("gearbox", turbine(1, warmth, { log }), ...sound(2))[0]).toEqual([[between(160, 185), null]]);
  });

  test("one after the last data takes the part off the list to inspect", () => {
    const toInspect = (repairs) =>
      inspectionOf("A", "gearbox", assessComponent([turbine(1, warmth, { repairs })], "gearbox", END)[0], END);
    expect(toInspect([{ timeMs: END + DAY, component: "generator" }])).toMatchObject([{ isAlert: true }]);
    expect(toInspect([{ timeMs: END + DAY, component: "gearbox" }])).toEqual([]);
  });

  test("are told from symptoms by their words", () => {
    const repairs = [
      "",
      "Gearbox bearings damaged",
      "Overheated. Cooling fan repaired",
      "No oil flow, pump replaced",
      "Lager getauscht",
      "Remplacement du roulement",
    ];
    const symptoms = [
      "High temperature generator error",
      "Gearbox noise",
      "Oil leakage",
      "Temperature sensor failure",
      "Inspection",
      "Bearing needs replacing",
      "Replacement planned",
      "Heat exchanger high temperature alarm",
      "Wärmetauscher Fehler",
      "High temperature, unchanged",
      "Hot, preparing inspection",
      "Replace bearing at next service",
    ];
    expect([...repairs, ...symptoms].filter(isRepair)).toEqual(repairs);
  });
});

describe("a broken sensor", () => {
  test.each([
    ["stuck high", () => 95, "frozen"],
    ["colder than the air", (i) => -40 + (i % 3), "implausible_level"],
  ])("that is %s is no hot part, and neither is its sibling", (_, reading, problem) => {
    const own = turbine(1, {}, { signals: [OIL, `${OIL}_2`] });
    for (let i = 4 * 150; i < 4 * 200; i++) own.periods[i].temperaturesC[OIL] = reading(i);
    const [{ episodes, brokenSensors }] = assessComponent([own], "gearbox", END);
    expect(episodes).toEqual([]);
    expect(brokenSensors.map((sensor) => sensorAlertOf("gearbox", sensor, []))).toMatchObject([
      {
        kind: "sensor",
        severity: "warning",
        raisedAtMs: START + 155 * DAY,
        clearedAtMs: START + 201 * DAY,
        evidence: { problem, signal: OIL },
      },
    ]);
  });
});

test("derating is an alert by itself, and makes that of a hot part critical", () => {
  const timeMs = START + 100 * DAY;
  const deratings = [{ timeMs, sinceMs: timeMs - DAY, signal: OIL, temperatureC: 78, hours: 8, lostEnergyKwh: 2400 }];
  const summary = expect.stringMatching(/derates for heat.*gearbox oil at 78 °C.*8 hours.*2400 kWh/);
  const options = { signals: [OIL], deratings };
  expect(alertsOf("gearbox", turbine(1, {}, options))).toMatchObject([
    [{ severity: "warning", summary, raisedAtMs: timeMs, clearedAtMs: timeMs + 42 * DAY }],
  ]);
  const [[hot]] = alertsOf("gearbox", turbine(1, { [OIL]: () => 9 }, options), ...sound(3, { signals: [OIL] }));
  expect(hot.escalations).toEqual([{ timeMs, from: "warning", to: "critical", summary }]);
});
