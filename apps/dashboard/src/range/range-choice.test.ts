import { TimeZone } from "@gustline/signals";
import { expect, test } from "vitest";
import { choiceFields, choiceFor, parseChoice, readTypedRange, resolveChoice } from "./range-choice.ts";
import { shifted, zoomed } from "./time-range.ts";

const extent = { fromMs: 100_000, toMs: 200_000 };
const bounds = { extent, periodMs: 1000 };

test.each([{ lastMs: 1_800_000 }, { lastMs: 1500 }, { lastMs: Infinity }, { fromMs: 100, toMs: 86_400_000 }])(
  "%o survives in an address",
  (choice) => {
    expect(parseChoice(choiceFields(choice))).toEqual(choice);
  },
);

test.each([
  { last: "0m" },
  { last: "soon" },
  { from: "2026-03-01" },
  { from: "2026-03-02", to: "2026-03-01" },
  { from: "2026-02-30", to: "2026-04-01" },
  { from: "2026-13-01", to: "2027-01-01" },
])("%o is no range", (fields) => {
  expect(parseChoice(fields)).toBe("invalid");
});

test("a time without an offset is UTC", () => {
  expect(parseChoice({ from: "1970-01-01 01:00", to: "1970-01-01T03:00:00+01:00" })).toEqual({
    fromMs: 3_600_000,
    toMs: 7_200_000,
  });
});

test("the last stretch counts back from the end of the data", () => {
  expect(resolveChoice({ lastMs: 30_000 }, extent)).toEqual({ fromMs: 170_000, toMs: 200_000 });
  expect(resolveChoice({ lastMs: Infinity }, extent)).toEqual(extent);
});

test("zooming keeps the pivot in place, from all history down to a few samples", () => {
  expect(zoomed(extent, 0.5, 0.2, bounds)).toEqual({ fromMs: 110_000, toMs: 160_000 });
  expect(zoomed(extent, 1e-9, 0, bounds)).toEqual({ fromMs: 100_000, toMs: 108_000 });
  expect(choiceFor(zoomed({ fromMs: 110_000, toMs: 120_000 }, 1e9, 0.5, bounds), extent)).toEqual({ lastMs: Infinity });
});

test("moving up to the newest data follows it", () => {
  expect(choiceFor(shifted({ fromMs: 150_000, toMs: 180_000 }, 1, extent), extent)).toEqual({ lastMs: 30_000 });
});

// Paris went from +01:00 to +02:00 on 28 March 2021 at 01:00 UTC, and back on 31 October at 01:00 UTC.
const typedInParis = (from, to = "2022-01-01") => readTypedRange(from, to, TimeZone.declared("Europe/Paris"));

test.each([
  ["2021-07-01 12:00", "2021-07-01T10:00Z"],
  ["2021-01-01", "2020-12-31T23:00Z"],
  ["2021-07-01T12:00Z", "2021-07-01T12:00Z"],
  ["2021-10-31 02:30+02:00", "2021-10-31T00:30Z"],
  ["2021-10-31 02:30:00 +01:00", "2021-10-31T01:30Z"],
])("%s, typed in Paris, is %s", (typed, utc) => {
  expect(typedInParis(typed).fromMs).toBe(Date.parse(utc));
});

test("a typed time that the clocks skip or repeat is not guessed at", () => {
  expect(typedInParis("2021-03-28 02:30").problem).toMatch(/^There is no 2021-03-28 02:30 in Europe\/Paris/);
  expect(typedInParis("2021-10-01", "2021-10-31 02:30").problem).toMatch(/Add \+02:00 for the first, or \+01:00 for/);
});
