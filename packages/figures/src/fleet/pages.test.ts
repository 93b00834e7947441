import { expect, it } from "vitest";
import { fleetOverview } from "./overview.ts";
import { analysisPage, reportOfPage, resultOfTurbines } from "./pages.ts";

const idsOf = (count) => Array.from({ length: count }, (_, i) => `T${i + 1}`);

/** Each turbine takes 70 kB, so four fit on a page. */
const RESULT = {
  groups: { north: { similarity: { pairs: [{ turbines: ["T1", "T2"] }, { turbines: ["T3", "T4"] }] } }, south: {} },
  turbines: Object.fromEntries(
    idsOf(8).map((id, i) => [id, { group: i < 6 ? "north" : "south", bulk: "x".repeat(70_000) }]),
  ),
  alerts: [{ turbine: "T6" }, { turbine: "T7", farmWide: { turbines: ["T7", "T8"] } }],
};

it("keeps the turbines that are asked for, with their groups, pairs and alerts", () => {
  const cut = resultOfTurbines(RESULT, ["T2", "T8", "new"]);
  expect(Object.keys(cut.turbines)).toEqual(["T2", "T8"]);
  expect(cut.groups).toEqual({ north: { similarity: { pairs: [{ turbines: ["T1", "T2"] }] } }, south: {} });
  expect(cut.alerts).toEqual([RESULT.alerts[1]]);
});

it("pages a large analysis by group, with the findings first, and leaves a small one whole", () => {
  const idsOn = (asked) => Object.keys(analysisPage(RESULT, {}, asked).result.turbines).join();
  expect([1, 2, 3, 9].map((page) => idsOn({ page }))).toEqual(["T6,T1,T2,T3", "T4,T5", "T7,T8", "T7,T8"]);
  expect([idsOn({ turbine: "T5", page: 1 }), idsOn({ group: "south" })]).toEqual(["T4,T5", "T7,T8"]);
  expect(analysisPage(RESULT, {}, {}).paging.pages.map(({ first, last, of }) => [first, last, of])).toEqual([
    [1, 4, 6],
    [5, 6, 6],
    [1, 2, 2],
  ]);
  const small = resultOfTurbines(RESULT, ["T1", "T8"]);
  expect(analysisPage(small, {}, { page: 2 })).toEqual({ result: small });
});

it("pages a large report, and keeps what is said of the whole farm", () => {
  const turbines = { ...RESULT.turbines, T8: { totalEnergyKwh: null } };
  const stops = Array.from({ length: 500 }, (_, i) => ({ turbine: "T1", cause: i === 499 ? "rare" : "usual" }));
  const page = reportOfPage({ turbines, stops, alerts: [], total: { totalEnergyKwh: 5 } }, 2, "rare");
  expect([Object.keys(page.turbines), page.stops.length, page.stops.at(-1).cause]).toEqual([["T3", "T4"], 101, "rare"]);
  expect(page).toMatchObject({ total: { totalEnergyKwh: 5 }, paging: { unknown: { totalEnergyKwh: ["T8"] } } });
});

it("sums the whole farm on each page of the fleet", () => {
  const all = idsOf(130).map((id, i) => ({
    turbine: { id, farm: i < 120 ? "North" : "South", link: "none", sources: [], signals: [], openAlerts: 0 },
    concerns: [],
    lostKwh: i < 100 ? 2 : null,
  }));
  const { rows, ...rest } = fleetOverview(all, { farm: "North", page: 7 });
  expect([rows.length, rows[0].turbine.id]).toEqual([20, "T101"]);
  expect(rest).toMatchObject({
    matching: 120,
    totals: { turbines: 120, scored: 100, lostKwh: 200 },
  });
});
