// One signal's means over equal steps of time, and the median of several turbines' means.
import {
  angleDifference,
  knownValues,
  medianOf,
  type SignalKind,
  unitVector,
  vectorDirection,
} from "@gustline/signals";
import { tabulated } from "../history-table.ts";

/** An angle's mean is that of its unit vectors, in the convention of its readings. */
export class StepMeans {
  private readonly counts: Float64Array;
  /** For an angle, of the eastward parts. */
  private readonly sums: Float64Array;
  private readonly northSums: Float64Array;
  private min = Infinity;
  private max = -Infinity;

  constructor(
    steps: number,
    private readonly kind: SignalKind,
  ) {
    this.counts = new Float64Array(steps);
    this.sums = new Float64Array(steps);
    this.northSums = new Float64Array(steps);
  }

  add(step: number, value: number): void {
    this.counts[step]++;
    if (this.kind !== "angle") {
      this.sums[step] += value;
      return;
    }
    const { east, north } = unitVector(value);
    this.sums[step] += east;
    this.northSums[step] += north;
    this.min = Math.min(this.min, value);
    this.max = Math.max(this.max, value);
  }

  /** NaN for a step without a value. */
  means(): Float64Array {
    const { counts, sums, northSums } = this;
    return tabulated(counts.length, (step) => {
      if (counts[step] === 0) return NaN;
      if (this.kind !== "angle") return sums[step] / counts[step];
      return vectorDirection(sums[step], northSums[step], this.min, this.max);
    });
  }
}

/** The circle is cut opposite the mean direction, so 350°, 0° and 20° have the median 0°. */
function circularMedian(degrees: Float64Array): number {
  const mean = new StepMeans(1, "angle");
  for (const one of degrees) mean.add(0, one);
  const [centre] = mean.means();
  const { east, north } = unitVector(centre + medianOf(degrees.map((one) => angleDifference(one, centre))));
  return vectorDirection(east, north, Math.min(...degrees), Math.max(...degrees));
}

/** For each step, of the turbines that have a value in it. One turbine alone has no median. */
export function stepMedians(
  turbines: readonly Float64Array[],
  kind: SignalKind,
): { values: Float64Array; counts: number[] } {
  const counts: number[] = [];
  const values = tabulated(turbines[0].length, (step) => {
    const known = knownValues(turbines.map((means) => means[step]));
    counts.push(known.length);
    if (known.length < 2) return NaN;
    return kind === "angle" ? circularMedian(known) : medianOf(known);
  });
  return { values, counts };
}
