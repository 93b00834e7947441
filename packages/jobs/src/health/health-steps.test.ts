import { DAY_MS, WEEK_MS } from "@gustline/signals";
import { expect, it } from "vitest";
import { importMeans } from "../../../../test/support/staged-imports.ts";
import { describeStores } from "../../../../test/support/stores.ts";
import { openTurbine } from "../turbine-history.ts";
import { prepareHealth, scoreComponents, withChangedPairs } from "./health-steps.ts";

const MONDAY_MS = Date.UTC(2024, 0, 1);
const END_MS = MONDAY_MS + WEEK_MS;
const ALERT = {
  raisedAtMs: END_MS,
  component: "gearbox",
  evidence: { since: "2024-01-01T00:00:00Z" },
  escalations: [],
};
const CACHES = [
  ["alert correlations", "A"],
  ["spells", "A"],
  ["week figures", "A"],
  ["verdicts", "all turbines"],
];

describeStores("the cached steps of the health analysis", (here) => {
  const load = (name, unit, mean) => importMeans(here.store, "A", name, 600_000, [[MONDAY_MS + DAY_MS, mean]], unit);
  async function signatures() {
    const { fingerprints } = await prepareHealth(here, "A", [MONDAY_MS], END_MS);
    await scoreComponents(here, ["A"], [fingerprints], END_MS, END_MS);
    await withChangedPairs(await openTurbine(here.store, "A"), fingerprints, [ALERT]);
    const parts = await Promise.all(CACHES.map((cache) => here.store.results.parts(...cache)));
    return parts.map((own) => [...own.values()][0].signature);
  }

  it.each([
    ["a temperature changes", () => load("gearbox_oil_temperature", "°C", 61)],
    ["curtailment is declared", () => here.store.models.setProfile("A", { curtailment: { setPoint: "allowed" } })],
  ])("are reused until %s", async (_, change) => {
    await load("active_power", "kW", 900);
    await load("allowed", "kW", 900);
    await load("gearbox_oil_temperature", "°C", 60);
    const before = await signatures();
    expect(await signatures()).toEqual(before);
    await change();
    expect((await signatures()).filter((signature) => before.includes(signature))).toEqual([]);
  });
});
