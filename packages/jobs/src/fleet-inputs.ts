// All that jobs read of the store, in a form that is small enough to compare every second.
import { DAY_MS, floorTo, groupBy, spanOf, type TimeRange } from "@gustline/signals";
import { type ChangeMarks, type FleetStore, type StoredTurbine, timeSlicer } from "@gustline/store";
import { groupName } from "./groups.ts";
import type { FleetSnapshot, ScheduledTurbine } from "./job.ts";
import { signatureOf } from "./result-cache.ts";
import { currentAssignment, operatorChoiceOf } from "./training/bundles.ts";
import { TRAINING_DAYS } from "./training/schedule.ts";

/** A live agent has a window or two that wait for the indexer. More are a backlog. */
const MAX_LIVE_WINDOWS = 10;
/** A few more days hardly move a weekly result over a history this long. They wait for the week's end, as live data does. */
const LONG_HISTORY_PERIODS = 20;
/** An anemometer's step takes weeks to show. */
const NEIGHBOUR_RESOLUTION_MS = 28 * DAY_MS;
const SLICE_MS = 5;

interface Decisions {
  hasBundle: boolean;
  /** The operator's choice of bundle, and the repairs that operators have reported. */
  ofOperators: unknown[];
}

/** A value that takes queries of its own, and is read again only when its mark changes. */
interface Marked<T> {
  mark: string;
  value: T;
}

interface TurbineReading {
  turbine: StoredTurbine;
  marks: ChangeMarks;
  extent: Marked<TimeRange | undefined>;
  decisions: Marked<Decisions>;
}

async function renewed<T>(known: Marked<T> | undefined, mark: string, read: () => Promise<T>): Promise<Marked<T>> {
  return known?.mark === mark ? known : { mark, value: await read() };
}

function hasHistory({ turbine, extent: { value: extent } }: TurbineReading): boolean {
  if (!extent) return false;
  return turbine.heardAtMs === null || extent.toMs - extent.fromMs >= TRAINING_DAYS[0] * DAY_MS;
}

const isBehind = ({ marks }: TurbineReading): boolean => marks.unindexedCount > MAX_LIVE_WINDOWS;

function inputsOf({ turbine, marks, extent, decisions }: TurbineReading, resolutionMs: number): unknown[] {
  const { fromMs = 0, toMs = 0 } = extent.value ?? {};
  const range = [floorTo(fromMs, resolutionMs), floorTo(toMs, resolutionMs)];
  const isLong = resolutionMs > DAY_MS && toMs - fromMs >= LONG_HISTORY_PERIODS * resolutionMs;
  const revision = isLong ? marks.baseRevision : marks.revision;
  return [turbine.id, turbine.profile, revision, marks.lateKey, range, decisions.value.ofOperators];
}

function scheduledTurbines(readings: readonly TurbineReading[]): ScheduledTurbine[] {
  const groups = groupBy(readings, ({ turbine }) => groupName(turbine));
  const importsOf = ({ marks, extent }: TurbineReading): unknown[] =>
    marks.revision === 0
      ? []
      : [marks.id, marks.baseRevision, floorTo(extent.value?.toMs ?? 0, NEIGHBOUR_RESOLUTION_MS)];
  const importsByGroup = new Map([...groups].map(([name, members]) => [name, signatureOf(members.flatMap(importsOf))]));
  return readings.filter(hasHistory).map((reading) => {
    // Imported history is scored with the anemometer's steps, which are found against the neighbours.
    const neighbours = reading.marks.revision === 0 ? null : importsByGroup.get(groupName(reading.turbine));
    return {
      id: reading.turbine.id,
      isBehind: isBehind(reading),
      inputs: (resolutionMs) => [inputsOf(reading, resolutionMs), neighbours],
    };
  });
}

/** Keep one for as long as the store is watched. A reading then costs a few queries, and more only for turbines that changed. */
export class FleetInputs {
  private known = new Map<string, TurbineReading>();

  constructor(private readonly store: FleetStore) {}

  /** A turbine that cannot be read is passed to `onError`, and counts as it last did. */
  async read(onError: (error: unknown) => void): Promise<FleetSnapshot> {
    const { store } = this;
    const marksById = await store.results.changeMarks();
    const readings: TurbineReading[] = [];
    const yieldIfDue = timeSlicer(SLICE_MS, store.clock);
    for (const turbine of await store.turbines()) {
      const marks = marksById.get(turbine.id);
      if (!marks) continue;
      const reading = await this.readTurbine(turbine, marks).catch((error: unknown) => {
        onError(error);
        return this.known.get(turbine.id);
      });
      if (reading) readings.push(reading);
      await yieldIfDue();
    }
    this.known = new Map(readings.map((reading) => [reading.turbine.id, reading]));

    const declarations = await store.declarations.list();
    const recategorisations = await store.recategorisations.changeCount();
    const signatures = new Map<number, string>();
    const signatureAt = (resolutionMs: number): string =>
      signatureOf([declarations, readings.map((reading) => inputsOf(reading, resolutionMs))]);
    return {
      withHistory: scheduledTurbines(readings),
      newTurbines: readings
        .filter((reading) => !hasHistory(reading) && !reading.decisions.value.hasBundle)
        .flatMap(({ turbine }) => (turbine.heardAtMs !== null && turbine.profile.type ? turbine : [])),
      isBehind: readings.some(isBehind),
      recategorisations,
      inputs(resolutionMs) {
        if (!signatures.has(resolutionMs)) signatures.set(resolutionMs, signatureAt(resolutionMs));
        return signatures.get(resolutionMs);
      },
      exactInputs: signatureOf([signatureAt(1), recategorisations, readings.map(({ marks }) => marks.lastKey)]),
    };
  }

  private async readTurbine(turbine: StoredTurbine, marks: ChangeMarks): Promise<TurbineReading> {
    const { store } = this;
    const { id, revision, lastKey, indexedKey, unindexedCount } = marks;
    const known = this.known.get(id);
    // Windows that are dated after tomorrow begin to count as the days pass.
    const mark = [revision, lastKey - unindexedCount, indexedKey, floorTo(store.clock.nowMs(), DAY_MS)].join();
    // Only what is indexed, since a look must not compete with a backlog that is coming in.
    const extent = await renewed(known?.extent, mark, async () =>
      spanOf(((await store.signalsOf([id])).get(id) ?? []).map((signal) => signal.extent)),
    );
    const decisions = await renewed(known?.decisions, [revision, marks.decisions].join(), async () => ({
      hasBundle: (await currentAssignment(store, id)) !== undefined,
      ofOperators: [await operatorChoiceOf(store, id), ...(await store.alerts.repairs(id))],
    }));
    return { turbine, marks, extent, decisions };
  }
}

export function fleetSnapshotOf(store: FleetStore): Promise<FleetSnapshot> {
  return new FleetInputs(store).read((error) => {
    throw error;
  });
}

/** Changes with anything at all that an analysis can read. */
export async function exactInputsOf(store: FleetStore): Promise<string> {
  return (await fleetSnapshotOf(store)).exactInputs;
}
