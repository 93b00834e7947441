// Which turbines the fleet page lists, and in what order.
import type { QueryFields } from "../api/client.ts";
import { byName, isSilent, type Standing } from "../turbine/attention.ts";
import { groupOf, signalNamed } from "../turbine/latest.ts";

type Order = (a: Standing, b: Standing) => number;

/** Turbines without the figure come last. */
function largestFirst(figureOf: (standing: Standing) => number | null | undefined): Order {
  return (a, b) => (figureOf(b) ?? -Number.MAX_VALUE) - (figureOf(a) ?? -Number.MAX_VALUE);
}

const byLatest = (name: string): Order => largestFirst(({ turbine }) => signalNamed(turbine, name)?.latest?.value);

/** Sorting is stable, so equals stay in order of need. */
const ORDERS = new Map<string, Order>([
  ["name", (a, b) => byName(a.turbine.id, b.turbine.id)],
  ["link", largestFirst(({ turbine }) => Number(isSilent(turbine)))],
  ["power", byLatest("active_power")],
  ["wind", byLatest("wind_speed")],
  ["lost", largestFirst(({ lostKwh }) => lostKwh)],
]);

/** A farm that is not there, as in an old link, leaves them all. */
export function ofFarm(standings: readonly Standing[], farm: string | undefined): readonly Standing[] {
  const own = standings.filter(({ turbine }) => turbine.farm === farm);
  return own.length > 0 ? own : standings;
}

export function chosenStandings(
  standings: readonly Standing[],
  { show, search = "", sort = "" }: Partial<QueryFields>,
): Standing[] {
  const wanted = search.trim().toLowerCase();
  const matches = ({ turbine, concerns }: Standing): boolean =>
    [turbine.id, groupOf(turbine), ...concerns.map(({ title }) => title)].some((text) =>
      text.toLowerCase().includes(wanted),
    );
  const chosen = standings.filter((one) => (show !== "attention" || one.concerns.length > 0) && matches(one));
  return ORDERS.has(sort) ? chosen.sort(ORDERS.get(sort)) : chosen;
}
