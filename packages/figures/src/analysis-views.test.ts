// Walks every view on a made-up farm whose truth is known: its finding, its words and its charts' tooltips.
import { STUDIES } from "@gustline/analyses";
import { ALL_TIME } from "@gustline/signals";
import { beforeAll, expect, test } from "vitest";
import { ANALYSIS_VIEWS } from "./analysis-views.ts";
import { documentBlocks } from "./finding.ts";
import { tooltipLines, withTooltip } from "./tooltip.ts";

const ROW_MS = 600_000;
const DAYS = 16;
const CHOICES = { hypercubes: { leastRows: 3 }, "power-maps": { rings: 5, sectors: 24 }, ageing: { windows: 4 } };
const wave = (row, period) => Math.sin((2 * Math.PI * row) / period);

/** All share the weather. `shareAt` gets the day and the direction. */
function turbineOf(id, shareAt, rows = 144 * DAYS) {
  const of = (valueAt) => Float64Array.from({ length: rows }, (_, row) => valueAt(row));
  const wind = of((row) => 8 + 2 * wave(row, 134) + 1.5 * wave(row, 53));
  const direction = of((row) => (row * 7.3) % 360);
  const share = of((row) => shareAt(row / 144, direction[row]));
  const all = new Map([
    ["wind_speed", wind],
    ["wind_direction", direction],
    ["ambient_temperature", of((row) => 15 + 0.4 * wave(row, 144))],
    ["active_power", of((row) => 1.3 * wind[row] ** 3 * share[row])],
    ["rotor_speed", of((row) => 1.3 * wind[row] * Math.cbrt(share[row]))],
  ]);
  const read = async (names, _, { fromMs, toMs } = ALL_TIME) => {
    const cut = (values) => values.subarray(Math.ceil(fromMs / ROW_MS), Math.min(rows, Math.ceil(toMs / ROW_MS)));
    const columns = new Map([...all].flatMap(([name, values]) => (names.includes(name) ? [[name, cut(values)]] : [])));
    return { timesMs: cut(of((row) => row * ROW_MS)), limitKw: cut(of(() => Infinity)), columns };
  };
  const none = async () => [];
  const extent = rows > 0 ? { fromMs: 0, toMs: rows * ROW_MS } : undefined;
  return {
    id,
    signals: [...all.keys()],
    ratedKw: 2000,
    profile: {},
    declared: {},
    extent,
    read,
    statusLog: none,
    recategorisations: none,
  };
}

async function resultOf(name, members) {
  const { group, turbines } = await STUDIES[name]({ range: ALL_TIME, members, selected: members }, CHOICES[name] ?? {});
  return {
    groups: { all: group },
    turbines: Object.fromEntries(turbines.map(([id, own]) => [id, { group: "all", ...own }])),
  };
}

const gearbox = { verdict: [0.2, 1.4], excessC: [0.5, 4.2], firstEnsemble: [null, 0.97] };
const pair = { signals: ["gearbox_oil_temperature", "active_power"], reference: 0.9, correlation: 0.25, p: 0.001 };
const period = { from: "2026-03-02T00:00:00.000Z", to: "2026-03-16T00:00:00.000Z" };
const results = {
  health: {
    weeks: ["2026-03-02T00:00:00.000Z", "2026-03-09T00:00:00.000Z"],
    alerts: [],
    inspect: [{ turbine: "A", component: "gearbox", isAlert: true, score: 1.4, reason: "It is warm." }],
    turbines: {
      A: {
        group: "all",
        components: { gearbox },
        scoredSignals: { gearbox: { names: ["gearbox_bearing_temperature_2"], byWeek: [0, 0] } },
        generator: { anomalies: 1.23456789, alarms: 0, state: "warning" },
        failures: [{ time: period.from, component: "gearbox", text: "Pump damaged" }],
        notScored: {},
      },
    },
  },
  correlations: {
    turbines: {
      A: {
        ...period,
        past: { pairsTried: 6, changed: [pair] },
        farm: { pairsTried: 0, changed: [], notScored: "Alone." },
      },
    },
  },
};
const empty = {};

/** B loses a fifth in wind from 90° to 120°. C stands for day 5, and has a bad hour on day 8. D has no data. */
beforeAll(async () => {
  const members = [
    turbineOf("A", () => 1),
    turbineOf("B", (_, degrees) => (degrees >= 90 && degrees < 120 ? 0.8 : 1)),
    turbineOf("C", (days) => (Math.floor(days) === 5 ? 0 : days >= 8.25 && days < 8.29 ? 0.1 : 1)),
    turbineOf("D", () => 1, 0),
  ];
  for (const name of Object.keys(STUDIES)) {
    results[name] = await resultOf(name, members);
    empty[name] = await resultOf(name, members.slice(-1));
  }
});

test.for([
  [
    "health",
    /^As of the week from 2026-03-09, inspect A's gearbox \(4.2 °C warmer than expected\). Not scored: the main bearing/,
  ],
  [
    "correlations",
    /A has pairs.*1 of 6 against the period before.*0.25 in place of 0.90. A could not be compared with the farm/,
  ],
  [
    "production",
    /^3 turbines produced \d+\sMWh and lost .*; C lost the most, 1\d(\.\d)?\sMWh, above all to stops. D could not/,
  ],
  // One day of sixteen.
  ["availability", /^C was available least, for 93.75% of the time \(24.0 h down\).* D could not/],
  ["power-curve", /B's power curve is the weakest.* \d\.\d% less .* no warranted curve.* D could not/],
  [
    "hypercubes",
    /^While running, C gave under 20% .* in [1-6] readings?.*Stops, calms and curtailment account for 1\d\d other/,
  ],
  ["power-maps", /^The deepest dip is B's in wind from 90–120°: there it gives 1\d\.\d% less power.* D could not/],
  ["clusters", /^In the same weather, B gives \d\.\d% less power.* D could not/],
  ["modes", /^No lasting change was found in how A, B and C ran.* D could not/],
  [
    "calibration",
    /^The checks of north mark and anemometer found no fault at A, B and C. Not judged: the yaw alignment/,
  ],
  ["ageing", /^A, B, C and D could not be judged: that takes a year/],
])("the finding of %s is what was built in", ([name, finding]) => {
  expect(ANALYSIS_VIEWS[name].finding(results[name])).toMatch(finding);
});

test.for(Object.keys(STUDIES))("without data, the finding of %s says only that", (name) => {
  expect(ANALYSIS_VIEWS[name].finding(empty[name])).toMatch(/^D could not be judged: that takes [^.]+\.$/);
});

test("the health of a farm whose data ended long before another's is dated by its own weeks", () => {
  const weeks = Array.from({ length: 60 }, (_, week) => new Date(Date.UTC(2024, 0, 1 + 7 * week)).toISOString());
  const early = (value) => weeks.map((_, week) => (week === 20 ? value : null));
  const A = { ...results.health.turbines.A, components: { gearbox: { verdict: early(1.4), excessC: early(4.2) } } };
  const result = { ...results.health, weeks, turbines: { A } };
  const { finding, blocks } = ANALYSIS_VIEWS.health;
  expect(finding(result)).toContain("warmer than expected, last scored in the week from 2024-05-20)");
  expect(finding({ ...result, inspect: [] })).toMatch(/^No component is scored after the week from 2024-05-20/);
  expect(blocks(result).find(({ chart }) => chart).chart.option.xAxis).toMatchObject({ min: 7, max: 33 });
});

test.for(["health", "production"])("in %s, those in no farm are not called all turbines beside a farm", (name) => {
  const { A } = results[name].turbines;
  const turbines = { A: { ...A, group: "all turbines" }, B: { ...A, group: "North" } };
  const result = { ...results[name], groups: { "all turbines": { notes: [] }, North: { notes: [] } }, turbines };
  const view = ANALYSIS_VIEWS[name];
  const titles = ["Turbines in no farm", "North"];
  expect(view.choices(result, {}).group.map(([, label]) => label)).toEqual(titles);
  expect(view.blocks(result).flatMap(({ heading, isMethod }) => (!isMethod && heading) || [])).toEqual(titles);
});

test("a stop does not lower a turbine's power against its farm, even where it holds most of the readings", async () => {
  const members = [turbineOf("A", () => 1), turbineOf("B", (days) => (days % 4 < 1.9 ? 0.002 : 1))];
  for (const name of ["clusters", "power-maps"])
    expect((await resultOf(name, members)).turbines.B.percentOfFleet, name).toBeCloseTo(100, -0.6);
});

test("a long stop is not a new way of running", async () => {
  const members = [turbineOf("A", () => 1), turbineOf("B", () => 1), turbineOf("C", (days) => (days > 12 ? 0 : 1))];
  const { C } = (await resultOf("modes", members)).turbines;
  expect([C.shares["-"], C.partners.length, C.drifts]).toEqual([0.25, 2, []]);
});

test("a loss of output names its rate, and one that may be the season's is not judged", () => {
  const own = (percentPerYear, verdict) => ({
    group: "all",
    percentPerYear,
    interval: [percentPerYear - 1, percentPerYear + 1],
    verdict,
  });
  const turbines = {
    A: own(-2, "It loses."),
    B: own(-5, "With 90 days of history, ageing cannot be told from the season; …"),
  };
  expect(ANALYSIS_VIEWS.ageing.finding({ groups: { all: {} }, turbines })).toMatch(
    /^A is losing output at equal weather, with a trend of -2.00% a year \(95% interval -3.00 to -1.00\).* B could not be judged/,
  );
});

test("a month without data is a gap in the months' chart, and one with little is marked", () => {
  const { A } = results.production.turbines;
  const months = [
    { ...A.months[0], month: "2025-12", hours: 744 },
    { ...A.months[0], month: "2026-02", hours: 300 },
  ];
  const blocks = ANALYSIS_VIEWS.production.blocks({ ...results.production, turbines: { A: { ...A, months } } });
  const { option } = blocks.find(({ chart }) => chart?.title.endsWith("by month")).chart;
  expect([option.xAxis.data, option.series[0].data[1].value]).toEqual([["2025-12", "2026-01*", "2026-02*"], null]);
});

const blocksOf = (name) => documentBlocks(ANALYSIS_VIEWS[name], results[name]);

/** Each may stand only in a figure that says what it is. */
const JARGON =
  /verdict|bundle|\bcubes?\b|hypercube|prototype|concept|\bmodes?\b|ensemble|fusion|excess|profile|weights/gi;
const EXPLAINED = /An ensemble averages|A hypercube is|which it calls|profile is|profiles? \(|mix of profiles/;

test.for(Object.keys(ANALYSIS_VIEWS))("%s uses no word of ours or the papers' without saying what it is", (name) => {
  const { title, purpose } = ANALYSIS_VIEWS[name];
  for (const { chart, table, text, heading } of [{ text: `${title} ${purpose}` }, ...blocksOf(name)]) {
    const names = chart && JSON.stringify(chart.option).match(/"(name|text)":"[^"]*"/g);
    const words = [chart?.title, chart?.reading, names, table?.title, table?.reading, table?.rows, text, heading].join(
      " ",
    );
    if (!EXPLAINED.test(words)) expect(words.match(JARGON), words).toBeNull();
  }
});

/** What the library would pass for the first and the last point of each series that can be hovered. */
function tooltipsOf(chart) {
  return chart.option.series.flatMap(({ silent, tooltip, data }, seriesIndex) =>
    (silent || tooltip?.show === false || data.length === 0 ? [] : [0, data.length - 1]).map((dataIndex) => {
      const item = data[dataIndex];
      const point = { seriesIndex, dataIndex, name: item?.name ?? "", value: item?.value ?? item };
      return tooltipLines(chart, chart.option.tooltip?.trigger === "axis" ? [point] : point).join(" | ");
    }),
  );
}

test.for(Object.keys(ANALYSIS_VIEWS))("each tooltip of %s has plain labels and few digits", (name) => {
  const tooltips = blocksOf(name).flatMap(({ chart }) => (chart ? tooltipsOf(chart) : []));
  expect(tooltips.length).toBeGreaterThan(0);
  for (const text of tooltips) {
    expect(text).not.toMatch(/_|[a-z]{2}[A-Z]|series|undefined|NaN|null|\d{6}|\.\d{5}/);
    expect(text).toMatch(/^$|[a-z]{3}.* \| |\| .*[a-z]{3}/i);
  }
});

test("tooltips give each value its label and its unit", () => {
  const firstOf = (name, title) => tooltipsOf(blocksOf(name).find(({ chart }) => chart?.title.includes(title)).chart);
  expect(firstOf("health", "week by week").slice(1, 3)).toEqual([
    "A, week from 2026-03-09 | Gearbox bearing temperature 2: 4.2 °C warmer than expected | Score: 1.40 (alarm from 1)",
    "A, week from 2026-03-02 | Logged failure: Pump damaged",
  ]);
  expect(firstOf("correlations", "period before")[0]).toBe(
    "before | gearbox oil and active power | Correlation under load: 0.9",
  );
  expect(firstOf("production", "by month")[0]).toMatch(/^1970-01\* \| produced: [\d.]+\sMWh$/);
  expect(firstOf("power-curve", "power curve")[0]).toMatch(
    /^measured \| Nacelle wind.*: [\d.]+\sm\/s \| Power: [\d.]+\skW$/,
  );
});

test("a name from a user's file stays text in a tooltip", () => {
  const option = { xAxis: { type: "time" }, yAxis: { type: "value", name: "°C" }, series: [{ name: "<b>&" }] };
  expect(withTooltip({ option }).tooltip.formatter([{ seriesIndex: 0, value: [0, 1 / 3] }])).toBe(
    "1970-01-01 00:00 UTC\n&#60;b&#62;&#38;: 0.3333\u00a0°C",
  );
});
