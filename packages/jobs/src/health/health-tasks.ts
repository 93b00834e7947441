import {
  type AddedFaults,
  assessGroup,
  driversIn,
  type FarmWeek,
  type ForestShares,
  type Group,
  judgeComponent,
  type Patient,
  tryAddedFaults,
  type WeekFigures,
} from "@gustline/analyses";
import { COMPONENTS, lacking, temperaturesOf } from "@gustline/indicators";
import { type TimeRange } from "@gustline/signals";
import type { FleetStore } from "@gustline/store";
import { failuresOf, knownSignals, openTurbine, subjectOf, type Turbine } from "../history.ts";
import { withChangedPairs } from "./changed-pairs.ts";
import { figuresFor, type Fingerprints, forestsFor, spellsUpTo, weeklyFingerprints } from "./weekly.ts";

/** What a turbine's own task found, for its group's. */
export interface Prepared {
  prints: Fingerprints;
  figures: Map<number, WeekFigures>;
}

/** Leaves the spells in the store, since they are too many to be worth copying between threads. */
export async function prepareHealth(turbine: Turbine, weeksMs: readonly number[], toMs: number): Promise<Prepared> {
  const prints = await weeklyFingerprints(turbine, toMs);
  await spellsUpTo(turbine, prints, toMs);
  return { prints, figures: await figuresFor(turbine, prints, weeksMs) };
}

export function growForests(
  group: string,
  turbines: readonly Turbine[],
  prints: Fingerprints[],
  weeksMs: readonly number[],
): Promise<Map<number, ForestShares>> {
  return turbines.length < 2
    ? Promise.resolve(new Map<number, ForestShares>())
    : forestsFor(group, turbines, prints, weeksMs);
}

async function patientsOf(turbines: readonly Turbine[], prints: Fingerprints[], toMs: number): Promise<Patient[]> {
  const patients: Patient[] = [];
  for (const [i, turbine] of turbines.entries())
    patients.push({
      spells: await spellsUpTo(turbine, prints[i], toMs),
      failures: await failuresOf(turbine, { fromMs: 0, toMs }),
    });
  return patients;
}

export async function judgeHealth(
  turbines: readonly Turbine[],
  prints: Fingerprints[],
  toMs: number,
): Promise<Pick<Group, "members" | "verdicts">> {
  const patients = await patientsOf(turbines, prints, toMs);
  return {
    members: turbines.map((turbine, i) => ({
      id: turbine.id,
      obstacles: obstaclesOf(turbine),
      failures: patients[i].failures,
    })),
    verdicts: new Map(COMPONENTS.map((component) => [component, judgeComponent(patients, component, toMs)])),
  };
}

function obstaclesOf(turbine: Turbine): Group["members"][number]["obstacles"] {
  const signals = knownSignals(turbine);
  const drivers = lacking(subjectOf(turbine), driversIn(signals));
  return Object.fromEntries(
    COMPONENTS.map((component) => [
      component,
      temperaturesOf(component, signals).length === 0 ? "It has no temperature." : drivers,
    ]),
  );
}

export interface GroupOrder extends Omit<Group, "farmWeeks"> {
  prepared: Prepared[];
  forests: Map<number, ForestShares>;
  weeksMs: number[];
  range: TimeRange;
}

export async function assessHealth(
  store: FleetStore,
  { prepared, forests, weeksMs, range, ...group }: GroupOrder,
): Promise<ReturnType<typeof assessGroup>> {
  const figuredMs = [...new Set(prepared.flatMap(({ figures }) => [...figures.keys()]))];
  const farmWeeks = new Map(
    figuredMs.map((weekMs): [number, FarmWeek] => [
      weekMs,
      { figures: prepared.map(({ figures }) => figures.get(weekMs)), forests: forests.get(weekMs) },
    ]),
  );
  const found = assessGroup({ ...group, farmWeeks }, weeksMs, range);
  for (const [i, { id }] of group.members.entries()) {
    const episodes = found.episodes.get(id) ?? [];
    if (episodes.length > 0)
      found.episodes.set(id, await withChangedPairs(await openTurbine(store, id), prepared[i].prints, episodes));
  }
  return found;
}

export async function addFaults(
  group: string,
  turbines: readonly Turbine[],
  range: TimeRange,
  sizesC: readonly number[],
): Promise<AddedFaults[]> {
  const prints = await Promise.all(turbines.map((turbine) => weeklyFingerprints(turbine, range.toMs)));
  return tryAddedFaults(group, await patientsOf(turbines, prints, range.toMs), range, sizesC);
}
