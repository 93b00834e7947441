// Stored turbines, as a study is given them.
import {
  type AnemometerStep,
  CALIBRATION_SIGNALS,
  Calibrator,
  type Farm,
  type FarmTurbine,
  MAX_CANDIDATES,
  settledRange,
} from "@gustline/analyses";
import { ALL_TIME, intersection, spanOf, type TimeRange } from "@gustline/signals";
import type { FleetStore, StoredTurbine } from "@gustline/store";
import { groupName, idsOf } from "../groups.ts";
import { cachedPacked } from "../packed.ts";
import { signatureOf } from "../result-cache.ts";
import {
  knownSignals,
  openTurbine,
  openTurbines,
  readTable,
  scoredTurbineOf,
  signalsBehind,
  type TurbineHistory,
} from "../turbine-history.ts";
import { readVaneResponses } from "./vane-responses.ts";

const extentOf = ({ signals }: TurbineHistory): TimeRange | undefined => spanOf(signals.map(({ extent }) => extent));

/** Of all that a calibration reads in the range. Ranges that cover the same history have the same. */
async function historySignature(turbine: TurbineHistory, range: TimeRange): Promise<string> {
  const extent = extentOf(turbine);
  const shared = extent && intersection(extent, range);
  const names = signalsBehind(turbine, CALIBRATION_SIGNALS);
  return signatureOf([
    turbine.id,
    turbine.profile.ratedKw,
    turbine.curtailment,
    [...scoredTurbineOf(turbine).signals],
    shared && [shared.fromMs, shared.toMs, ...(await turbine.store.results.fingerprints(turbine.id, shared, names))],
  ]);
}

const CACHE_PARTS = { whole: 0, asked: 1, settled: 2 };

/** The aggregator needs the whole history and its settled part. A question about another range must displace neither. */
function cachePartFor(range: TimeRange, extent: TimeRange): number {
  if (range.fromMs > extent.fromMs) return CACHE_PARTS.asked;
  if (range.toMs >= extent.toMs) return CACHE_PARTS.whole;
  return range.toMs === settledRange([{ extent }], ALL_TIME).toMs ? CACHE_PARTS.settled : CACHE_PARTS.asked;
}

/** Each study of a group needs the same calibrations, and so does the scoring of each turbine. */
function calibrationCache(turbines: readonly TurbineHistory[]): FarmTurbine["cachedCalibration"] {
  const byId = new Map(turbines.map((turbine) => [turbine.id, turbine]));
  const signatures = new Map<string, string>();
  return async (ids, range, calibrate) => {
    const used = ids.flatMap((id) => byId.get(id) ?? []);
    const inputs: string[] = [];
    for (const turbine of used) {
      const key = JSON.stringify([turbine.id, range]);
      const signature = signatures.get(key) ?? (await historySignature(turbine, range));
      signatures.set(key, signature);
      inputs.push(signature);
    }
    const part = cachePartFor(range, spanOf(used.map(extentOf)) ?? range);
    return cachedPacked(used[0].store, ["calibration", ids[0], part], inputs, calibrate);
  };
}

function farmTurbinesOf(turbines: readonly TurbineHistory[], range: TimeRange): FarmTurbine[] {
  const weatherStations: FarmTurbine[] = [];
  const cachedCalibration = calibrationCache(turbines);
  for (const turbine of turbines) {
    const signals = knownSignals(turbine);
    weatherStations.push({
      id: turbine.id,
      signals,
      ratedKw: turbine.profile.ratedKw,
      weatherStations,
      profile: turbine.profile,
      declared: turbine.declared,
      extent: extentOf(turbine),
      cachedCalibration,
      statusLog: (span) => turbine.store.history.statusLog(turbine.id, span),
      recategorisations: () => turbine.store.recategorisations.list(turbine.id),
      vaneResponses: () => readVaneResponses(turbine, range),
      read: (names, trust, span = range) =>
        readTable(
          turbine,
          names.filter((name) => signals.includes(name)),
          span,
          trust,
        ),
    });
  }
  return weatherStations;
}

/** The farm's masts and turbines of other types. Only those with a barometer, since every turbine has a thermometer. */
async function barometersBeside(store: FleetStore, group: readonly TurbineHistory[]): Promise<TurbineHistory[]> {
  const ids = idsOf(group);
  const farm = group.at(0)?.profile.farm || "";
  const others = (await store.turbines()).filter(
    ({ id, profile }) => (profile.farm || "") === farm && !ids.includes(id),
  );
  const found = [...(await store.signalsOf(idsOf(others)))].filter(([, signals]) =>
    knownSignals({ signals }).includes("air_pressure"),
  );
  return openTurbines(store, found.map(([id]) => id).sort());
}

export async function openFarm(
  store: FleetStore,
  ids: readonly string[],
  askedIds: readonly string[],
  range: TimeRange,
): Promise<Farm> {
  const turbines = await openTurbines(store, ids);
  const opened = farmTurbinesOf([...turbines, ...(await barometersBeside(store, turbines))], range);
  const members = opened.slice(0, turbines.length);
  return { range, members, selected: members.filter(({ id }) => askedIds.includes(id)) };
}

/** The members on one side of a turbine, the nearest first, as far as its calibration may look. */
async function openSide(store: FleetStore, side: readonly StoredTurbine[], span: TimeRange): Promise<TurbineHistory[]> {
  const opened: TurbineHistory[] = [];
  let candidates = 0;
  for (const { id } of side) {
    if (!(await store.signals(id))?.length) continue;
    const member = await openTurbine(store, id);
    const extent = extentOf(member);
    opened.push(member);
    if (extent && intersection(extent, span)) candidates++;
    if (candidates === MAX_CANDIDATES) break;
  }
  return opened;
}

/** Against its group, by the history before `toMs`. */
export async function anemometerStepsOf(turbine: TurbineHistory, toMs: number): Promise<AnemometerStep[]> {
  const { store } = turbine;
  const range = { ...ALL_TIME, toMs };
  const extent = extentOf(turbine);
  const span = extent && intersection(extent, range);
  const group = (await store.turbines()).filter((member) => groupName(member) === groupName(turbine));
  const place = idsOf(group).indexOf(turbine.id);
  if (!span || place < 0) return [];
  const before = (await openSide(store, group.slice(0, place).reverse(), span)).reverse();
  const members = farmTurbinesOf([...before, turbine, ...(await openSide(store, group.slice(place + 1), span))], range);
  const calibrator = new Calibrator(members, settledRange(members, range));
  return (await calibrator.calibrate(members[before.length])).anemometer.steps;
}
