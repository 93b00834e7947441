// What the other turbines of a farm say that one of them should have made.
import { ROW_MS } from "@gustline/indicators";
import { subsample } from "@gustline/learning";
import { correlationOf, DAY_MS, floorTo, groupBy, medianOf, spanOf, type TimeRange } from "@gustline/signals";
import { countWhere, tabulated } from "../history-table.ts";
import type { Farm, FarmTurbine } from "../study.ts";
import { type NormalSlots, type OwnEstimate, ownEstimate, potentialsKw } from "./own-estimate.ts";
import { isAtCap } from "./reduced-power.ts";
import {
  BIN_MPS,
  binOf,
  type Curve,
  type CurvePoint,
  powersAt,
  referenceOf,
  SPOILED_BELOW,
  topKw,
} from "./reference.ts";
import { dailyShifts, MEMORY_DAYS } from "./seasons.ts";
import { readSlots, type SlotRun, SLOTS_PER_HOUR } from "./slots.ts";

/** Every season lies within it, on one side or the other. */
const MARGIN_MS = 365 * DAY_MS;
/** So that time grows with a farm's size and not with its square, and memory not at all. */
const MAX_LENDERS = 12;
/** Of the lenders, those that follow a turbine most closely. One that does not follow it stands elsewhere. */
const NEAREST = { count: 5, minCorrelation: 0.7, minSlots: 72 * SLOTS_PER_HOUR };
/** Of the time under load. With less, the neighbours must also show which of it was normal. */
const MIN_SHARE_WITH_WIND = 0.25;
/** The neighbours' power is put on a scale from 0 to this, so that it falls into bins as a wind does. */
const FULL_LOAD = 10;

interface Lender {
  id: string;
  /** Its own, or empty. */
  curve: Curve;
  ratedKw: number;
  /** What it could have made: by its power while that was normal, and else by its wind. */
  potentialKw: Float32Array;
  /** By the day, from its own curve. Absent without one. */
  shifts?: Float64Array;
  normal: NormalSlots;
}

export interface Neighbourhood {
  /** The range and what lies around it, as far as any turbine has history. */
  span: TimeRange;
  /** The range's slots in that span. */
  inRange: SlotRun;
  lenders: Lender[];
}

function lenderOf(id: string, { operation, expectedKw, states, ownCurve, isNormal }: OwnEstimate): Lender {
  const { powerKw, normalisedMps, capKw, ratedKw } = operation;
  const potentialKw = new Float32Array(potentialsKw(operation, expectedKw, states));
  const flags = new Uint8Array(states.length);
  for (let slot = 0; slot < states.length; slot++) {
    flags[slot] = Number(isNormal(slot));
    const isCappedUnseen = Number.isNaN(expectedKw[slot]) && isAtCap(powerKw[slot], capKw[slot]);
    if (isCappedUnseen || states[slot] === "storm") potentialKw[slot] = NaN;
  }
  const shifts =
    ownCurve.length > 0
      ? dailyShifts(powersAt(ownCurve, normalisedMps), powerKw, ratedKw, isNormal, MEMORY_DAYS.neighbours)
      : undefined;
  return { id, curve: ownCurve, ratedKw, potentialKw, shifts, normal: { ratedKw, flags } };
}

/** The others' median for each day. With a single other, its own troubles would pass for the weather. */
export function neighboursShifts(lenders: readonly Lender[], id: string): Float64Array | undefined {
  const all = lenders.flatMap((lender) => (lender.id !== id && lender.shifts ? [lender.shifts] : []));
  return all.length > 1 ? all[0].map((_, day) => medianOf(all.map((shifts) => shifts[day]))) : undefined;
}

/** The median curve of the others, without those that are held below the best of them. */
export function neighboursCurve(lenders: readonly Lender[], id: string): Curve {
  const curves = lenders.filter((lender) => lender.id !== id).map(({ curve }) => curve);
  const bestKw = Math.max(0, ...curves.map(topKw));
  const points = curves.filter((curve) => topKw(curve) >= SPOILED_BELOW.fullLoad * bestKw).flat();
  return [...groupBy(points, ([mps]) => binOf(mps)).values()]
    .map((bin): CurvePoint => [medianOf(bin.map(([mps]) => mps)), medianOf(bin.map(([, kw]) => kw)), "neighbours"])
    .sort(([a], [b]) => a - b);
}

async function readNeighbourhood({ members, range }: Farm): Promise<Neighbourhood> {
  const extent = spanOf(members.map((turbine) => turbine.extent)) ?? { fromMs: 0, toMs: 0 };
  const fromMs = floorTo(Math.max(extent.fromMs, Math.min(range.fromMs, extent.toMs) - MARGIN_MS), ROW_MS);
  const toMs = Math.ceil(Math.min(extent.toMs, Math.max(range.toMs, extent.fromMs) + MARGIN_MS) / ROW_MS) * ROW_MS;
  const span = { fromMs, toMs };
  const inRange: SlotRun = [Math.floor((range.fromMs - fromMs) / ROW_MS), Math.ceil((range.toMs - fromMs) / ROW_MS)];

  const hasRange = ({ extent: own, signals }: FarmTurbine): boolean =>
    signals.includes("active_power") && own !== undefined && own.fromMs < range.toMs && own.toMs > range.fromMs;
  const isAlone = members.filter((turbine) => turbine.extent).length < 2;
  const chosen = isAlone ? [] : subsample(members.filter(hasRange), MAX_LENDERS);
  const lend = async (turbine: FarmTurbine, curve: Curve): Promise<Lender> =>
    lenderOf(turbine.id, ownEstimate(turbine, await readSlots(turbine, span), inRange, curve));
  const lenders: Lender[] = [];
  for (const turbine of chosen) lenders.push(await lend(turbine, []));
  // Only now can it be seen that one was stopped or held back throughout. Its wind still serves, with the others' curve.
  for (const [i, turbine] of chosen.entries()) {
    const others = neighboursCurve(lenders, turbine.id);
    if (topKw(lenders[i].curve) < SPOILED_BELOW.fullLoad * topKw(others)) lenders[i] = await lend(turbine, others);
  }
  return { span, inRange, lenders };
}

const neighbourhoods = new WeakMap<Farm, Promise<Neighbourhood>>();

/** It is read once for each farm. */
export function neighbourhoodOf(farm: Farm): Promise<Neighbourhood> {
  const neighbourhood = neighbourhoods.get(farm) ?? readNeighbourhood(farm);
  neighbourhoods.set(farm, neighbourhood);
  return neighbourhood;
}

function nearestLenders(lenders: readonly Lender[], { operation, states }: OwnEstimate): Lender[] {
  const runningKw = tabulated(states.length, (slot) =>
    states[slot] === "running" || states[slot] === "reduced" ? operation.powerKw[slot] : NaN,
  );
  const likenessOf = ({ potentialKw }: Lender): number => {
    let shared = 0;
    for (let slot = 0; slot < runningKw.length; slot++)
      if (!Number.isNaN(runningKw[slot] + potentialKw[slot])) shared++;
    // With too little in common to tell, it is taken to be near.
    return shared < NEAREST.minSlots ? NEAREST.minCorrelation : correlationOf(runningKw, potentialKw);
  };
  return lenders
    .map((lender) => ({ lender, likeness: likenessOf(lender) }))
    .filter(({ likeness }) => likeness >= NEAREST.minCorrelation)
    .sort((a, b) => b.likeness - a.likeness)
    .slice(0, NEAREST.count)
    .map(({ lender }) => lender);
}

/** The median of the lenders' loads in each slot, from 0 to FULL_LOAD. */
function medianLoads(lenders: readonly Lender[], count: number): Float64Array {
  const loads = new Float64Array(lenders.length);
  return tabulated(count, (slot) => {
    let known = 0;
    for (const { potentialKw, ratedKw } of lenders) {
      const load = (FULL_LOAD * potentialKw[slot]) / ratedKw;
      if (Number.isNaN(load)) continue;
      let place = known++;
      for (; place > 0 && loads[place - 1] > load; place--) loads[place] = loads[place - 1];
      loads[place] = load;
    }
    return known > 0 ? (loads[(known - 1) >> 1] + loads[known >> 1]) / 2 : NaN;
  });
}

export interface ByNeighbours {
  /** NaN where none of them tells. */
  expectedKw: Float64Array;
  /** False if it has run too little beside them. It is then taken to make as much as they do. */
  isCalibrated: boolean;
}

/** What the turbine usually makes while its neighbours could make what they could then. */
export function expectedByNeighbours({ lenders, inRange }: Neighbourhood, id: string, own: OwnEstimate): ByNeighbours {
  const { operation, states, expectedKw } = own;
  const others = lenders.filter((lender) => lender.id !== id && lender.ratedKw > 0);
  const nearest = nearestLenders(others, own);
  const loads = medianLoads(nearest, states.length);
  if (nearest.length === 0) return { expectedKw: loads, isCalibrated: false };
  const likeThem = Array.from({ length: FULL_LOAD / BIN_MPS + 1 }, (_, bin): CurvePoint => [
    bin * BIN_MPS,
    (operation.ratedKw * bin * BIN_MPS) / FULL_LOAD,
    "neighbours",
  ]);
  const slotsWhere = (holds: (slot: number) => boolean): number =>
    countWhere(states.length, (slot) => operation.powerKw[slot] > operation.idleKw && holds(slot));
  const isJudged = (slot: number): boolean => !Number.isNaN(expectedKw[slot]);
  const hasWind = slotsWhere(isJudged) >= MIN_SHARE_WITH_WIND * slotsWhere(() => true);
  const isNormal = (slot: number): boolean => own.ownCurve.length > 0 && isJudged(slot) && own.isNormal(slot);
  const driver = { values: loads, isByNeighbours: true, isNormal: hasWind ? isNormal : undefined };
  const reference = referenceOf(operation, driver, inRange, { curves: [likeThem], isBinding: own.isLikeNeighbours });
  return { expectedKw: reference.expectedKw, isCalibrated: reference.ownCurve.length > 0 };
}
