// Compares each turbine with a few others, so that time grows with a farm's size and not with its square, and memory not at all.
import {
  correlationOf,
  floorTo,
  HOUR_MS,
  intersection,
  lengthOf,
  spanOf,
  type TimeRange,
  WEEK_MS,
  YEAR_MS,
} from "@gustline/signals";
import type { FarmTurbine } from "../study.ts";
import { type AnemometerFindings, anemometerFindings } from "./anemometer.ts";
import type { Neighbour, NorthStep } from "./findings.ts";
import { type Direction, type HourlyReadings, readHourly } from "./hourly-readings.ts";
import { type NorthFindings, northFindings } from "./north.ts";

/** How many others are tried, to find so many neighbours. */
export const MAX_CANDIDATES = 12;
const MAX_NEIGHBOURS = 6;
/** Of their winds. One that follows the turbine less closely stands elsewhere. */
const SAME_WIND = { minCorrelation: 0.6, minHours: 48 };

export interface Calibration {
  neighbours: string[];
  north: NorthFindings;
  anemometer: AnemometerFindings;
}

/** By how much a direction reads more at this time than before all the steps. */
export function northOffsetDeg(steps: readonly NorthStep[], signal: Direction): (timeMs: number) => number {
  const own = steps.filter(({ signals }) => signals.includes(signal));
  const timesMs = own.map(({ at }) => Date.parse(at));
  return (timeMs) => own.reduce((sum, { degrees }, i) => sum + (timesMs[i] <= timeMs ? degrees : 0), 0);
}

function sharesWind(own: HourlyReadings, other: HourlyReadings): boolean {
  const winds: [number[], number[]] = [[], []];
  let shared = 0;
  for (let i = 0, k = 0; i < own.hours.length; i++) {
    while (other.hours[k] < own.hours[i]) k++;
    if (other.hours[k] !== own.hours[i]) continue;
    shared++;
    winds[0].push(own.wind[i]);
    winds[1].push(other.wind[k]);
  }
  const correlation = correlationOf(new Float64Array(winds[0]), new Float64Array(winds[1]));
  // Without an anemometer to tell, it is taken to be near.
  return shared >= SAME_WIND.minHours && !(correlation < SAME_WIND.minCorrelation);
}

/**
 * The part of the range from which corrections are taken. A step takes weeks to show, so a long history leaves out its unfinished
 * week, and a further day then needs no new calibration.
 */
export function settledRange(members: readonly Pick<FarmTurbine, "extent">[], range: TimeRange): TimeRange {
  const extent = spanOf(members.map((member) => member.extent));
  const covered = extent && intersection(extent, range);
  if (!covered || lengthOf(covered) < YEAR_MS) return range;
  return { ...range, toMs: Math.min(range.toMs, floorTo(extent.toMs, WEEK_MS)) };
}

export class Calibrator {
  /** The most recently used come last. */
  private readonly cache = new Map<string, HourlyReadings>();

  constructor(
    private readonly members: readonly FarmTurbine[],
    private readonly range: TimeRange,
  ) {}

  calibrate(turbine: FarmTurbine): Promise<Calibration> {
    const candidates = this.candidatesFor(turbine);
    const compare = (): Promise<Calibration> => this.compare(turbine, candidates);
    if (!turbine.cachedCalibration || candidates.length === 0) return compare();
    const ids = [turbine, ...candidates].map(({ id }) => id);
    return turbine.cachedCalibration(ids, this.range, compare);
  }

  private async compare(turbine: FarmTurbine, candidates: readonly FarmTurbine[]): Promise<Calibration> {
    const own = await this.readingsOf(turbine, candidates.length > 0 ? this.range : { fromMs: 0, toMs: 0 });
    const neighbours: Neighbour[] = [];
    for (const candidate of own.hours.length >= SAME_WIND.minHours ? candidates : []) {
      const readings = await this.readingsOf(candidate, this.range);
      if (sharesWind(own, readings)) neighbours.push({ id: candidate.id, readings });
      if (neighbours.length === MAX_NEIGHBOURS) break;
    }
    const endHour = (own.hours.at(-1) ?? 0) + 1;
    const north = northFindings(own, neighbours, endHour);
    const signal = turbine.signals.includes("wind_direction") ? "wind_direction" : "nacelle_direction";
    const offsetDeg = northOffsetDeg(north.steps, signal);
    const directions = own[signal].map((degrees, i) => degrees - offsetDeg(own.hours[i] * HOUR_MS));
    const anemometer = anemometerFindings(own, directions, neighbours, endHour);
    return { neighbours: neighbours.map(({ id }) => id).sort(), north, anemometer };
  }

  /** Positions are not known, but turbines are mostly numbered along their rows. */
  private candidatesFor({ id, extent }: FarmTurbine): FarmTurbine[] {
    const span = extent && intersection(extent, this.range);
    const members = this.members.filter((member) => member.extent);
    const place = members.findIndex((member) => member.id === id);
    return members
      .map((member, i) => ({ member, distance: Math.abs(i - place) }))
      .filter(({ member }) => member.id !== id && span && member.extent && intersection(member.extent, span))
      .sort((a, b) => a.distance - b.distance)
      .slice(0, MAX_CANDIDATES)
      .map(({ member }) => member);
  }

  private async readingsOf(turbine: FarmTurbine, range: TimeRange): Promise<HourlyReadings> {
    const readings = this.cache.get(turbine.id) ?? (await readHourly(turbine, range));
    this.cache.delete(turbine.id);
    this.cache.set(turbine.id, readings);
    const [oldest] = this.cache.keys();
    if (this.cache.size > 2 * MAX_CANDIDATES) this.cache.delete(oldest);
    return readings;
  }
}
