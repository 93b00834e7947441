import { isoTime } from "@gustline/figures";
import { parseRange, TimeZone } from "@gustline/signals";
import { expect, test } from "vitest";
import { zonedTicks } from "./zoned-axes.ts";

const ticks = (zone, from, to) => zonedTicks(parseRange({ from, to }), TimeZone.declared(zone)).map(isoTime);

// Paris went from +01:00 to +02:00 on 28 March 2021 at 01:00 UTC, and back on 31 October at 01:00 UTC.
test("days start at local midnight on both sides of a change of the clocks", () => {
  expect(ticks("Europe/Paris", "2021-03-25T00:00Z", "2021-03-30T12:00Z")).toEqual([
    "2021-03-25T23:00:00Z",
    "2021-03-26T23:00:00Z",
    "2021-03-27T23:00:00Z",
    "2021-03-28T22:00:00Z",
    "2021-03-29T22:00:00Z",
  ]);
});

test("hours are those of the wall, and the repeated one has a tick each time", () => {
  expect(ticks("Europe/Paris", "2021-10-30T21:00Z", "2021-10-31T08:00Z").map((time) => time.slice(11, 16))).toEqual([
    "22:00",
    "00:00",
    "01:00",
    "03:00",
    "05:00",
    "07:00",
  ]);
  expect(ticks("Asia/Kolkata", "2021-01-01T00:00Z", "2021-01-01T06:00Z")[0]).toBe("2021-01-01T00:30:00Z");
});

test("months start at local midnight", () => {
  expect(ticks("Europe/Paris", "2021-01-10T00:00Z", "2021-12-20T00:00Z").slice(0, 2)).toEqual([
    "2021-02-28T23:00:00Z",
    "2021-04-30T22:00:00Z",
  ]);
});
