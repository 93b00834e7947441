// One signal against another, with the warranted curve where they are wind and power.
import { airOf, nearestCurve, STANDARD_DENSITY_KG_M3, thinned, warrantedCurveOf } from "@gustline/analyses";
import { countText, listText } from "@gustline/figures";
import type { ApiScatter, ApiUnexplored, DrawnCurve, ExploredSignal, ScatterPoints } from "@gustline/protocol/api";
import { groupBy, InputError, lengthOf, passesFilter, type TimeRange } from "@gustline/signals";
import { coveredRange, findSignals, type FleetStore, type SignalSelection, type StoredSignal } from "@gustline/store";
import { openFarm } from "../studies/open-farm.ts";
import {
  described,
  type ExplorerQuestion,
  firstSensor,
  MAX_SAMPLES,
  mismatchOf,
  named,
  readMeans,
  readSamples,
  rowLengthMs,
  sampleCount,
  tidied,
  unexplored,
} from "./points.ts";

/** About 250 kB. */
const MAX_DRAWN_POINTS = 8000;

/** `rowMs` is null for samples. `tolerances` grows to the widest of each axis. */
async function readCloud(
  selection: SignalSelection,
  question: ExplorerQuestion,
  rowMs: number | null,
  tolerances: number[],
): Promise<ScatterPoints> {
  const { signals } = selection;
  const placeOf = (name: string | undefined): number => signals.findIndex((signal) => signal.name === name);
  const axes = [placeOf(question.against), placeOf(question.signal)];
  const [across, up] = axes;
  const filters = question.filters.map((filter) => ({ filter, place: placeOf(filter.signal) }));
  const power = placeOf(firstSensor(signals, "active_power")?.name);
  const slower = signals[across].periodMs > signals[up].periodMs ? across : up;
  const cloud: ScatterPoints = { id: selection.turbine, paired: 0, passed: 0, timesMs: [], x: [], y: [] };
  for await (const points of rowMs === null ? readSamples(selection, slower) : readMeans(selection, rowMs)) {
    const { timesMs, columns } = points;
    for (let i = 0; i < timesMs.length; i++) {
      if (Number.isNaN(columns[across][i] + columns[up][i])) continue;
      cloud.paired++;
      // A decoded power within its tolerance of zero may be that of a turbine at rest.
      if (question.isRunningOnly && !(columns[power][i] > (points.tolerances?.[power][i] ?? 0))) continue;
      if (!filters.every(({ filter, place }) => passesFilter(columns[place][i], filter, signals[place].kind))) continue;
      cloud.passed++;
      cloud.timesMs.push(timesMs[i]);
      cloud.x.push(columns[across][i]);
      cloud.y.push(columns[up][i]);
      if (!points.tolerances) continue;
      for (const [axis, place] of axes.entries())
        tolerances[axis] = Math.max(tolerances[axis], points.tolerances[place][i]);
    }
  }
  return cloud;
}

const isWind = ({ name, unit }: ExploredSignal): boolean => /^wind_speed(_\d+)?$/.test(name) && unit === "m/s";
const isPower = ({ name, unit }: ExploredSignal): boolean => /^active_power(_\d+)?$/.test(name) && unit === "kW";

/** Turbines with the same curve share its line. Of a maker's curves for several densities, it is the nearest to the range's. */
async function curvesOf(
  store: FleetStore,
  clouds: readonly ScatterPoints[],
  powerAxis: "x" | "y",
  range: TimeRange,
): Promise<{ curves: DrawnCurve[]; notes: string[] }> {
  const ids = clouds.map(({ id }) => id);
  const { members } = await openFarm(store, ids, ids, range);
  const found = members.map((turbine, i) => {
    // A faulty reading must not make the turbine look too large for its curve.
    const powers = Float64Array.from(clouds[i][powerAxis]).sort();
    return { turbine, warranted: warrantedCurveOf(turbine, powers.at(Math.floor(0.99 * powers.length)) ?? 0) };
  });
  const curves: DrawnCurve[] = [];
  const notes: string[] = [];
  for (const sharing of groupBy(found, ({ warranted }) => JSON.stringify(warranted)).values()) {
    const [{ turbine, warranted }] = sharing;
    const turbines = sharing.map((one) => one.turbine.id);
    if (typeof warranted === "string") {
      const remedy =
        "Import the maker's table of wind and power with gustline import FILE --as power-curve --data FOLDER.";
      notes.push(
        turbine.declared.warrantedCurve
          ? `${listText(turbines)}: ${warranted}`
          : `No warranted curve is declared for ${listText(turbines)}. ${remedy}`,
      );
      continue;
    }
    const { meanKgM3, text } = (await airOf(turbine, await turbine.read(["wind_speed", "ambient_temperature"])))
      .summary;
    const curve = nearestCurve(warranted, meanKgM3 ?? STANDARD_DENSITY_KG_M3);
    curves.push({
      turbines,
      file: warranted.file,
      densityKgM3: curve.densityKgM3,
      points: curve.points.filter(([windMps]) => windMps <= warranted.cutOutMps),
      air: meanKgM3 === null ? null : { densityKgM3: meanKgM3, text },
    });
  }
  return { curves, notes };
}

export async function scatterOf(store: FleetStore, question: ExplorerQuestion): Promise<ApiScatter | ApiUnexplored> {
  const { against, filters, range, isRunningOnly, isOfSamples } = question;
  if (against === undefined) throw new InputError("A scatter needs against, the signal along its horizontal axis.");
  const owned: StoredSignal[][] = [];
  for (const id of question.turbines) owned.push(await findSignals(store, id));
  const references: StoredSignal[] = [];
  for (const name of [against, question.signal, ...filters.map(({ signal }) => signal)]) {
    const reference = named(owned.flat(), name);
    if (!reference) return unexplored(`None of these turbines has a signal ${name}. Choose another.`);
    references.push(reference);
  }
  const isBackwards = ({ min = -Infinity, max = Infinity }): boolean => min > max;
  const backwards = filters.find((filter, i) => isBackwards(filter) && references[2 + i].kind !== "angle");
  if (backwards) return unexplored(`The filter on ${backwards.signal} starts above its end. Swap the two.`);

  const notes: string[] = [];
  const selections: SignalSelection[] = [];
  for (const [i, turbine] of question.turbines.entries()) {
    const power = isRunningOnly ? firstSensor(owned[i], "active_power") : undefined;
    const mismatch =
      references.map((reference) => mismatchOf(named(owned[i], reference.name), reference)).find(Boolean) ??
      (isRunningOnly && !power ? "has no active_power to tell when it ran" : undefined);
    const signals = owned[i].filter((signal) => signal === power || named(references, signal.name));
    if (mismatch) notes.push(`${turbine} is left out, because it ${mismatch}.`);
    else selections.push({ store, turbine, signals, range });
  }
  if (selections.length === 0) return unexplored(`${notes.join(" ")} Choose other signals or filters.`);
  if (isOfSamples && sampleCount(selections) > MAX_SAMPLES) {
    const perMs = selections.flatMap(({ signals }) => signals).reduce((sum, { periodMs }) => sum + 1 / periodMs, 0);
    const reason = `This range has over ${countText(MAX_SAMPLES)} samples. Choose a shorter one, or means.`;
    return unexplored(reason, MAX_SAMPLES / perMs);
  }

  const rowMs = isOfSamples ? null : await rowLengthMs(selections);
  const tolerances = [0, 0];
  const clouds: ScatterPoints[] = [];
  for (const selection of selections) clouds.push(await readCloud(selection, question, rowMs, tolerances));
  const [x, y] = references;
  if (clouds.every(({ paired }) => paired === 0)) {
    const mayHaveMeans = isOfSamples && selections.some((selection) => lengthOf(coveredRange(selection)) > 0);
    return unexplored(
      mayHaveMeans
        ? "This range has no samples of both signals. Ten-minute history has none, so choose means."
        : `These turbines have no time with both ${x.name} and ${y.name} in this range. Choose another range.`,
    );
  }
  if (rowMs !== null && references.some(({ kind }) => kind === "state"))
    notes.push("A state has no mean, so the rows in which it changed are left out.");

  const powerAxis = isWind(x) && isPower(y) ? "y" : isPower(x) && isWind(y) ? "x" : undefined;
  const warranted = powerAxis && !question.isWhole ? await curvesOf(store, clouds, powerAxis, range) : undefined;
  const drawn = thinned(clouds, question.isWhole ? Infinity : MAX_DRAWN_POINTS);
  return {
    view: "scatter",
    signal: described(y),
    against: described(x),
    rowMs,
    tolerances,
    turbines: clouds.map((cloud, n) => ({
      ...cloud,
      timesMs: drawn[n].map((i) => cloud.timesMs[i]),
      x: drawn[n].map((i) => tidied(cloud.x[i], x)),
      y: drawn[n].map((i) => tidied(cloud.y[i], y)),
    })),
    curves: warranted?.curves ?? [],
    notes: [...notes, ...(warranted?.notes ?? [])],
  };
}
