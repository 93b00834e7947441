// Fewer points for a scatter, without the loss of an outlier.

interface Cloud {
  x: readonly number[];
  y: readonly number[];
}

/** About a cell for each pixel of a chart's height. */
const FINEST_GRID = 400;
const COARSER = 0.85;

/** Gives the share of the way from the lowest value to the highest. */
function scaleOf(lists: readonly (readonly number[])[]): (value: number) => number {
  let min = Infinity;
  let max = -Infinity;
  for (const values of lists) {
    for (const value of values) {
      if (value < min) min = value;
      if (value > max) max = value;
    }
  }
  return (value) => (max > min ? (value - min) / (max - min) : 0);
}

/**
 * The indices to draw of each cloud. Where there are too many, a cloud keeps one point in each cell of a grid over the chart.
 * So a point is dropped only where another of its own cloud is drawn beside it.
 */
export function thinned(clouds: readonly Cloud[], maxPoints: number): number[][] {
  const across = scaleOf(clouds.map(({ x }) => x));
  const up = scaleOf(clouds.map(({ y }) => y));
  let kept = clouds.map(({ x }) => [...x.keys()]);
  const count = (): number => kept.reduce((sum, { length }) => sum + length, 0);
  for (let cells = FINEST_GRID; cells > 0 && count() > maxPoints; cells = Math.floor(cells * COARSER)) {
    kept = clouds.map(({ x, y }) => {
      const isTaken = new Uint8Array((cells + 1) ** 2);
      const own: number[] = [];
      for (let i = 0; i < x.length; i++) {
        const cell = Math.floor(cells * across(x[i])) * (cells + 1) + Math.floor(cells * up(y[i]));
        if (isTaken[cell] === 0) own.push(i);
        isTaken[cell] = 1;
      }
      return own;
    });
  }
  return kept;
}
