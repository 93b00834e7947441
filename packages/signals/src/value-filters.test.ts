import { expect, test } from "vitest";
import { formatFilters, parseFilters, passesFilter } from "./value-filters.ts";

test("filters survive an address, with open ends and colons in a name", () => {
  const text = "ns:oil 1:-2.5:,pitch_angle::5";
  expect(parseFilters(text)).toEqual([
    { signal: "ns:oil 1", min: -2.5 },
    { signal: "pitch_angle", max: 5 },
  ]);
  expect(formatFilters(parseFilters(text))).toBe(text);
  expect(parseFilters("")).toEqual([]);
});

test.each(["a", "a:1", "a::", "a:x:2", "a:1,5:2", ":1:2", "a:1:Infinity"])("%s is no filter", (text) => {
  expect(parseFilters(text)).toBeUndefined();
});

test("an angle's range runs clockwise, in either convention, and a missing value never passes", () => {
  const passing = (filter, kind) =>
    [-10, 0, 30, 31, 180, 330, NaN].filter((value) => passesFilter(value, filter, kind));
  expect(passing({ min: 330, max: 30 }, "angle")).toEqual([-10, 0, 30, 330]);
  expect(passing({ min: -30, max: 30 }, "angle")).toEqual([-10, 0, 30, 330]);
  expect(passing({ min: 0, max: 360 }, "angle")).toEqual([-10, 0, 30, 31, 180, 330]);
  expect(passing({ min: -30, max: 30 }, "linear")).toEqual([-10, 0, 30]);
  expect(passing({ min: 180 }, "linear")).toEqual([180, 330]);
});
