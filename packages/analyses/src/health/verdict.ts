// Gustline's own health method, the verdict. It compares each temperature, and its gap to its siblings, with the turbine's own
// past and with its neighbours. Some turbine always ranks highest, so an alert needs an excess in °C that lasts.
import { type Component, componentOf, temperaturesOf } from "@gustline/indicators";
import { DAY_MS, floorTo, groupBy } from "@gustline/signals";
import type { Failure } from "../history-table.ts";
import { type BrokenSensor, withoutBrokenSensors } from "./broken-sensors.ts";
import type { Excess } from "./comparison.ts";
import type { Derating } from "./derating.ts";
import { EpisodeTracker } from "./episodes.ts";
import { gaugesOf } from "./gauges.ts";
import { NeighbourComparison } from "./neighbours.ts";
import { observationsOf } from "./observations.ts";
import { OwnPastComparison } from "./own-past.ts";
import { type SteadyPeriod, temperaturesMeasured, weekOf } from "./periods.ts";
import { isRepair } from "./repairs.ts";

/** What the verdict needs of one turbine's history. */
export interface ComponentHistory {
  /** In time order. */
  periods: readonly SteadyPeriod[];
  failures: readonly Failure[];
  deratings?: readonly Derating[];
  /** From alerts that an operator has closed as repaired. They may be later than the last period. */
  repairs?: readonly { timeMs: number; component: string }[];
}

/** One component of one turbine. */
export type ComponentVerdict = Pick<EpisodeTracker, "weeks" | "episodes" | "open" | "latest" | "latestDerating"> & {
  brokenSensors: BrokenSensor[];
};

/** The time of each repair of the component, oldest first. */
function repairTimesOf({ failures, repairs = [] }: ComponentHistory, component: Component): number[] {
  return [...failures.filter(({ text }) => isRepair(text)), ...repairs]
    .flatMap((repair) => (repair.component === component ? repair.timeMs : []))
    .sort((a, b) => a - b);
}

/** An excess is carried over calms, stops and gaps, but a week in which its sensor gave no reading has no score. */
function measuredWeeks(weeks: ReadonlyMap<number, Excess>, periods: readonly SteadyPeriod[]): Map<number, Excess> {
  const byWeek = groupBy(periods, ({ startMs }) => weekOf(startMs));
  return new Map(
    [...weeks].filter(([weekMs, { gauge }]) =>
      byWeek.get(weekMs)?.some(({ temperaturesC }) => Number.isFinite(temperaturesC[gauge.signal])),
    ),
  );
}

/** Goes through a farm's history a day at a time, without look-ahead. Gives a verdict for each turbine. */
export function assessComponent(
  histories: readonly ComponentHistory[],
  component: Component,
  untilMs: number,
): ComponentVerdict[] {
  const signals = temperaturesOf(component, temperaturesMeasured(histories.map(({ periods }) => periods)));
  const checked = histories.map(({ periods }) => withoutBrokenSensors(periods, signals));
  const periods = checked.map((turbine) => (signals.length > 0 ? turbine.periods : []));
  const observations = observationsOf(periods, component);
  const comparisons = gaugesOf(signals, periods.flat()).flatMap((gauge) => [
    new OwnPastComparison(gauge, histories.length),
    new NeighbourComparison(gauge, histories.length),
  ]);
  const turbines = histories.map((history) => ({
    tracker: new EpisodeTracker(),
    repairsMs: repairTimesOf(history, component),
    deratings: history.deratings?.filter(({ signal }) => componentOf(signal) === component) ?? [],
  }));
  const firstMs = Math.min(...periods.map((own) => own.at(0)?.startMs ?? Infinity));

  for (let dayMs = floorTo(firstMs, DAY_MS); dayMs + DAY_MS <= untilMs; dayMs += DAY_MS) {
    const endMs = dayMs + DAY_MS;
    const farm = observations.map((days) => days.get(dayMs) ?? []);
    const excesses = comparisons.map((comparison) => comparison.advance(dayMs, farm));
    for (const [i, { tracker, repairsMs, deratings }] of turbines.entries()) {
      const repairMs = repairsMs.find((timeMs) => timeMs >= dayMs && timeMs < endMs);
      if (repairMs === undefined) {
        const own = excesses.map((ofFarm) => ofFarm[i]);
        const derating = deratings.find(({ timeMs }) => timeMs === endMs);
        tracker.endDay(dayMs, own, farm[i].length > 0, derating);
      } else {
        tracker.repair(repairMs);
        for (const comparison of comparisons) comparison.reset(i);
      }
    }
    if (weekOf(endMs) !== endMs) continue;
    const wasNormal = turbines.map(({ tracker }) => tracker.isNormal);
    for (const comparison of comparisons) comparison.endWeek(weekOf(dayMs), wasNormal);
  }

  return turbines.map(({ tracker, repairsMs }, i) => {
    const laterMs = repairsMs.find((timeMs) => timeMs >= floorTo(untilMs, DAY_MS));
    if (laterMs !== undefined) tracker.repair(laterMs);
    const { episodes, open, latest, latestDerating } = tracker;
    const weeks = measuredWeeks(tracker.weeks, periods[i]);
    const brokenSensors = checked[i].broken.filter(({ timeMs }) => timeMs <= untilMs);
    return { weeks, episodes, open, latest, latestDerating, brokenSensors };
  });
}
