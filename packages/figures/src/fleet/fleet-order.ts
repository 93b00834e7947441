// Which turbines the fleet page lists, and in what order.
import { byName, isSilent, isPressing, type TurbineSummary } from "./attention.ts";
import { groupOf, signalNamed } from "./turbine-facts.ts";

const latestOf = ({ turbine }: TurbineSummary, name: string): number | null | undefined =>
  signalNamed(turbine, name)?.latest?.value;

/** What a column sorts by, the largest first. */
const FIGURES = new Map<string, (summary: TurbineSummary) => number | null | undefined>([
  ["link", ({ turbine }) => Number(isSilent(turbine))],
  ["power", (summary) => latestOf(summary, "active_power")],
  ["wind", (summary) => latestOf(summary, "wind_speed")],
  ["lost", ({ lostKwh }) => lostKwh],
]);

/** Sorting is stable, so equals stay in order of need. Turbines without the figure come last either way. */
function sorted(summaries: TurbineSummary[], column: string, isReversed: boolean): TurbineSummary[] {
  const figureOf = FIGURES.get(column);
  const sign = isReversed ? -1 : 1;
  if (column === "name") return summaries.sort((a, b) => sign * byName(a.turbine.id, b.turbine.id));
  if (!figureOf) return isReversed ? summaries.reverse() : summaries;
  const rankOf = (summary: TurbineSummary): number => sign * (figureOf(summary) ?? -sign * Number.MAX_VALUE);
  return summaries.sort((a, b) => rankOf(b) - rankOf(a));
}

export function filterAndSort(
  summaries: readonly TurbineSummary[],
  { show, search = "", sort = "", order }: Partial<Record<"show" | "search" | "sort" | "order", string>>,
): TurbineSummary[] {
  // A reason may name a signal as it is stored.
  const plain = (text: string): string => text.toLowerCase().replaceAll(/[_\s]/g, " ");
  const wanted = plain(search.trim());
  const matches = ({ turbine, concerns }: TurbineSummary): boolean =>
    [turbine.id, groupOf(turbine), ...concerns.flatMap(({ title, detail }) => [title, detail])].some((text) =>
      plain(text).includes(wanted),
    );
  const chosen = summaries.filter((one) => (show !== "attention" || one.concerns.some(isPressing)) && matches(one));
  return sorted(chosen, sort, order === "reversed");
}
