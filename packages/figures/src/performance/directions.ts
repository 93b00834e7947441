// A turbine's power against its farm's in each twelfth of the compass, summed from its power map.
import type { CircularBins, ResultNumber } from "@gustline/analyses";

export const SECTOR_DEG = 30;
/** A sector needs this many bins' worth of data. A single bin's median is mostly noise. */
const MIN_BINS = 4;

export interface SectorPower {
  fromDeg: number;
  /** Above the farm's power at the same wind speed and direction. */
  percent: number | null;
}

/** How many degrees two arcs share. The first may lie anywhere in two turns. */
function overlapDeg(fromDeg: number, toDeg: number, sectorFromDeg: number): number {
  const within = (startDeg: number): number =>
    Math.max(0, Math.min(toDeg, startDeg + SECTOR_DEG) - Math.max(fromDeg, startDeg));
  return within(sectorFromDeg) + within(sectorFromDeg + 360);
}

/** Bins hold about equally many readings, so each counts by its power, and by how much of it lies in the sector. */
export function sectorPowers(
  map: readonly ResultNumber[],
  fleetKw: readonly ResultNumber[],
  { sectorEdgesDeg, startDeg }: CircularBins,
): SectorPower[] {
  const sectors = sectorEdgesDeg[0].length - 1;
  if (sectors < 2) return [];
  return Array.from({ length: 360 / SECTOR_DEG }, (_, sector) => {
    const fromDeg = sector * SECTOR_DEG;
    const sums = { bins: 0, ownKw: 0, farmKw: 0 };
    for (const [bin, ratio] of map.entries()) {
      const edges = sectorEdgesDeg[Math.floor(bin / sectors)];
      const first = startDeg + edges[bin % sectors];
      const last = startDeg + edges[(bin % sectors) + 1];
      const farmKw = fleetKw[bin];
      if (ratio === null || farmKw === null || last <= first) continue;
      const share = overlapDeg(first, last, fromDeg) / (last - first);
      sums.bins += share;
      sums.ownKw += share * ratio * farmKw;
      sums.farmKw += share * farmKw;
    }
    return { fromDeg, percent: sums.bins < MIN_BINS ? null : 100 * (sums.ownKw / sums.farmKw - 1) };
  });
}
