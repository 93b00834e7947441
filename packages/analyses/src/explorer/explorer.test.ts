import { expect, test } from "vitest";
import { StepMeans, stepMedians } from "./step-means.ts";
import { thinned } from "./thinning.ts";
import { usualSegmentLength, welchSpectrum } from "./welch.ts";

const runOf = (length, valueAt, tolerance = 0) => ({
  startMs: 0,
  periodMs: 500,
  values: Array.from({ length }, (_, i) => valueAt(i)),
  tolerances: Array(length).fill(tolerance),
});

test("the spectrum is SciPy's", () => {
  // scipy.signal.welch(x, fs=2, nperseg=32)[1][1:16], in SciPy 1.17.1.
  const expected = [
    0.0706500528, 0.0104606439, 0.335639672, 12.9195944, 16.1571109, 0.943144548, 0.0145216924, 0.202928764, 1.25332281,
    0.475207443, 0.00126226889, 0.00149925695, 0.129040556, 0.22938967, 0.0224169881,
  ];
  const run = runOf(200, (i) => 5 + 2 * Math.sin(0.9 * i) + ((i * i) % 7) / 3 + 0.01 * i);
  const { stepHz, densities } = welchSpectrum([run], 32, "linear");
  expect(stepHz).toBe(0.0625);
  expect([...densities]).toEqual(expected.map((density) => expect.closeTo(density, 6)));
});

test("a sine as large as the tolerance just reaches the tolerance's level", () => {
  const run = runOf(128, (i) => 3 * Math.sin((2 * Math.PI * i) / 8), 3);
  const { densities, toleranceDensity } = welchSpectrum([run], 64, "linear");
  // Its variance of 4.5, over 1.5 bins of 1/32 Hz.
  expect(toleranceDensity).toBeCloseTo(96, 9);
  expect(densities[7]).toBeCloseTo(96, 9);
});

test("an angle that swings about north has the spectrum of its swing", () => {
  const swing = (i) => 20 * Math.sin(0.7 * i);
  const { densities } = welchSpectrum([runOf(64, (i) => (swing(i) + 360) % 360)], 32, "angle");
  const plain = welchSpectrum([runOf(64, swing)], 32, "linear").densities;
  expect([...densities]).toEqual([...plain].map((density) => expect.closeTo(density, 6)));
});

test("segments are as long as leaves several of them, and most of the samples", () => {
  const lengthFor = (...lengths) => usualSegmentLength(lengths.map((length) => runOf(length, () => 0)));
  expect([lengthFor(40), lengthFor(600), lengthFor(9000)]).toEqual([32, 128, 1024]);
  expect(lengthFor(5000, ...Array(100).fill(100))).toBe(64);
});

test("means and medians of angles are taken round the circle, in the readings' convention", () => {
  const means = new StepMeans(2, "angle");
  means.add(0, 340);
  means.add(0, 10);
  expect([...means.means()]).toEqual([expect.closeTo(355, 9), NaN]);
  const medianOf = (...degrees) =>
    stepMedians(
      degrees.map((one) => Float64Array.of(one)),
      "angle",
    ).values[0];
  expect(medianOf(340, 355, 20, NaN)).toBeCloseTo(355, 9);
  expect(medianOf(350, 20)).toBeCloseTo(5, 9);
  expect(medianOf(-170, 170, -175)).toBeCloseTo(-175, 9);
});

test("thinning keeps a point that only another cloud is near", () => {
  const crowd = { x: Array(50).fill(0), y: Array(50).fill(0) };
  expect(thinned([crowd, { x: [0, 0, 9], y: [0, 0, 9] }], 10)).toEqual([[0], [0, 2]]);
  expect(thinned([crowd], 50)[0]).toHaveLength(50);
});
