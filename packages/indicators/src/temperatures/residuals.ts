// What each temperature is compared with: the network, which sees its load and the weather, and its siblings.
import { rounded } from "@gustline/signals";
import { componentOf } from "../components.ts";
import { meanIn, type Models, type Row, runModel } from "../indicator.ts";
import type { SiblingModel, TemperatureModel } from "../manifest.ts";
import type { Residual } from "./daily-residuals.ts";
import { DRIVERS, Features, type LaggedSignals, loadPlaces, placesOf, weatherPlace } from "./features.ts";

/** Measured less expected, in °C. */
export const residualScore = (signal: string): string => `${signal}_residual`;
/** The same by the published network, which also sees the neighbouring temperatures. */
const neighbourScore = (signal: string): string => `${signal}_neighbour_residual`;
/** The same by its siblings. */
export const siblingScore = (signal: string): string => `${signal}_sibling_residual`;

/** By the name of the score. */
export type RowResiduals = Map<string, Residual>;

/** Of one or two values it is the least, so that one sensor gone wrong cannot raise it. */
export function lowerMedian(values: readonly number[]): number {
  const known = values.filter((value) => !Number.isNaN(value)).sort((a, b) => a - b);
  return known.at(Math.floor((known.length - 1) / 2)) ?? NaN;
}

/**
 * A part follows the air by between 0 and 1 °C for each degree. Beyond the trained weather, a thermostat may stop it from
 * cooling, or its cooling may run out, so the learned slope is trusted only half of the way.
 */
export function weatherAllowanceC(beyondC: number, slope: number): number {
  return Math.abs(beyondC) * (0.2 + 0.5 * (beyondC < 0 ? slope : Math.max(0, 1 - slope)));
}

/** The inputs with the nearest weather that the network knows, and how far the real weather is beyond that. */
function inKnownWeather(inputs: readonly number[], model: TemperatureModel): { known: number[]; beyondC: number } {
  const { drivers, ranges, weatherRange } = model;
  const known = [...inputs];
  if (!weatherRange) return { known, beyondC: 0 };
  const within = (value: number, [min, max]: readonly number[]): number => Math.min(max, Math.max(min, value));
  const weatherC = inputs[weatherPlace(drivers.length)];
  const beyondC = weatherC - within(weatherC, weatherRange);
  for (const place of placesOf(DRIVERS.weather, drivers.length))
    known[place] = within(inputs[place] - beyondC, ranges[place]);
  return { known, beyondC };
}

/** Whether the network was trained on such load and weather. Beyond that it is not run. */
export function isWithinTraining(inputs: readonly number[], model: TemperatureModel): boolean {
  return isWithinRanges(inKnownWeather(inputs, model).known, model);
}

function isWithinRanges(known: readonly number[], { ranges }: TemperatureModel): boolean {
  return ranges.every(([min, max], k) => known[k] >= min && known[k] <= max);
}

function pairResidualC(
  { intercept, weights }: SiblingModel["pairs"][number],
  ownC: number,
  inputs: readonly number[],
): number {
  return ownC - weights.reduce((sum, weight, i) => sum + weight * inputs[i], intercept);
}

/** Warmth that the other components share comes from the air, the sun or a wrong thermometer outside. */
function allowForSharedWarmth(residuals: RowResiduals, outputs: TemperatureModel["outputs"]): void {
  const firsts = new Map<string | null, number>();
  for (const { signal } of outputs) {
    const residual = residuals.get(residualScore(signal));
    const component = componentOf(signal);
    if (residual && !firsts.has(component)) firsts.set(component, residual.excessC - residual.allowanceC);
  }
  if (firsts.size < 3) return;
  for (const { signal } of outputs) {
    const residual = residuals.get(residualScore(signal));
    const own = componentOf(signal);
    const others = [...firsts].flatMap(([component, excessC]) => (component === own ? [] : excessC));
    if (residual) residual.allowanceC += Math.max(0, lowerMedian(others));
  }
}

function siblingResidual(
  row: Row,
  { signal, pairs }: SiblingModel,
  load: number[],
  own: Residual | undefined,
): Residual {
  const byPair = pairs.map((pair) => pairResidualC(pair, meanIn(row, signal), [meanIn(row, pair.signal), ...load]));
  const excessC = lowerMedian(byPair);
  // Two sensors cannot tell whether one has warmed or the other has cooled, so the network must agree.
  const isOneOfTwo = byPair.filter((value) => !Number.isNaN(value)).length === 1;
  return { excessC, allowanceC: isOneOfTwo && own ? Math.max(0, excessC - own.excessC - own.allowanceC) : 0 };
}

/** Adds the scores to the rows, and returns each row's residuals. */
export async function scoreResiduals(
  rows: readonly Row[],
  models: Models,
  model: TemperatureModel,
  pasts: LaggedSignals,
): Promise<RowResiduals[]> {
  const { drivers, outputs, neighbours, siblings = [] } = model;
  const features = new Features(
    pasts,
    drivers,
    neighbours.map(({ inputs }) => inputs),
  );
  const inputs = rows.map((row) => features.next(row.startMs, (signal) => meanIn(row, signal)));
  const isLoaded = rows.map((row) => meanIn(row, "active_power") > 0);
  const conditions = inputs.map((own) => inKnownWeather(own.drivers, model));
  const expected = await runModel(
    models,
    "temperatures",
    conditions.map(({ known }, i) =>
      inputs[i].isSettled && isLoaded[i] && isWithinRanges(known, model) ? known : undefined,
    ),
  );
  const loadAt = loadPlaces(drivers.length);
  const all = rows.map((row, i) => {
    const residuals: RowResiduals = new Map();
    const add = (score: string, residual: Residual): void => {
      if (Number.isNaN(residual.excessC)) return;
      residuals.set(score, residual);
      row.scores.set(score, rounded(residual.excessC, 1));
    };
    const { beyondC } = conditions[i];
    for (const [k, { signal, weatherSlope = 0 }] of outputs.entries()) {
      const excessC = meanIn(row, signal) - (expected[i]?.[k] ?? NaN) - weatherSlope * beyondC;
      add(residualScore(signal), { excessC, allowanceC: weatherAllowanceC(beyondC, weatherSlope) });
    }
    const load = loadAt.map((place) => inputs[i].drivers[place]);
    for (const sibling of isLoaded[i] && inputs[i].isSettled ? siblings : [])
      add(
        siblingScore(sibling.signal),
        siblingResidual(row, sibling, load, residuals.get(residualScore(sibling.signal))),
      );
    allowForSharedWarmth(residuals, outputs);
    return residuals;
  });
  for (const [k, { signal }] of neighbours.entries()) {
    const published = await runModel(
      models,
      signal,
      inputs.map((own, i) => (isLoaded[i] ? own.neighbours[k] : undefined)),
    );
    const score = neighbourScore(signal);
    for (const [i, row] of rows.entries()) {
      const residualC = meanIn(row, signal) - (published[i]?.[0] ?? NaN);
      if (!Number.isNaN(residualC)) row.scores.set(score, rounded(residualC, 1));
    }
  }
  return all;
}
