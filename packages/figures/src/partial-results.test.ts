// What the views say and draw when there is nothing to compare or to score.
import { type Farm, STUDIES } from "@gustline/analyses";
import { ALL_TIME } from "@gustline/signals";
import { expect, test } from "vitest";
import { clustersView } from "./performance/clusters.ts";
import { hypercubesView } from "./performance/hypercubes.ts";
import { modesView } from "./performance/modes.ts";
import { powerMapsView } from "./performance/power-maps.ts";

/** At a tenth of its power in every eleventh row, and without a direction or a temperature. */
async function blocksOfLoneTurbine(name, view) {
  const wind = Float64Array.from({ length: 4000 }, (_, row) => 7.5 + ((row * 0.618) % 5));
  const columns = new Map([
    ["wind_speed", wind],
    ["rotor_speed", wind.map((mps) => 1.5 * mps)],
    ["active_power", wind.map((mps, row) => (row % 11 === 0 ? 0.1 : 1) * mps ** 3)],
  ]);
  const table = { timesMs: wind.map((_, row) => row * 600_000), limitKw: wind.map(() => Infinity), columns };
  const members = [{ id: "A", signals: [...columns.keys()], read: async () => table }];
  const { group, turbines } = await STUDIES[name]({ range: ALL_TIME, members, selected: members } satisfies Farm, {});
  return view.blocks({ groups: { all: group }, turbines: { A: { group: "all", ...turbines[0][1] } } });
}

const chartsIn = (blocks) => blocks.flatMap(({ chart }) => chart ?? []);

test("a lone turbine is not set against itself as a farm, and has no made-up profile", async () => {
  const maps = await blocksOfLoneTurbine("power-maps", powerMapsView);
  expect(chartsIn(maps).map(({ title }) => title)).toEqual(["By turbine and month"]);
  expect(maps[0].table.rows[1]).toEqual(["A", "–", "–", "–", "–", "–"]);
  expect(maps).toContainEqual({ text: expect.stringMatching(/no profiles.*wind_direction/) });
  expect((await blocksOfLoneTurbine("clusters", clustersView))[0].table.rows[1]).toEqual(["1", "A", "1", "–", "A"]);
  expect((await blocksOfLoneTurbine("modes", modesView))[0].table.rows[1].at(-1)).toBe("Not judged.");
});

test("cubes of one factor are drawn as the share that underperforms", async () => {
  const [{ option }] = chartsIn(await blocksOfLoneTurbine("hypercubes", hypercubesView));
  expect([option.xAxis.name, option.yAxis.name]).toEqual(["Wind speed (m/s)", "Low readings (%)"]);
  for (const [, percent] of option.series[0].data) expect(Math.abs(percent - 100 / 11)).toBeLessThan(2);
});
