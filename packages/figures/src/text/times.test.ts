import { TimeZone } from "@gustline/signals";
import { afterEach, expect, test } from "vitest";
import { formatDay, formatMinute, formatTimeRange, showTimesIn, UTC, withShownTimes } from "./times.ts";

afterEach(() => showTimesIn(UTC));

// Denver went from -06:00 back to -07:00 on 7 November 2021 at 08:00 UTC.
test("only the hour that comes twice has an offset", () => {
  showTimesIn(TimeZone.declared("America/Denver"));
  const at = (time) => Date.parse(`2021-11-07T${time}Z`);
  expect(["06:59", "07:30", "08:30", "09:00"].map((time) => formatMinute(at(time)))).toEqual([
    "2021-11-07 00:59",
    "2021-11-07 01:30-06:00",
    "2021-11-07 01:30-07:00",
    "2021-11-07 02:00",
  ]);
  expect(formatDay(at("05:59"))).toBe("2021-11-06");
  expect(formatTimeRange(at("05:00"), at("06:00"))).toBe("2021-11-06 23:00:00 to 2021-11-07 00:00:00");
});

test("the times in a sentence follow the zone", () => {
  const summary = "The agent has been silent since 2021-07-01T22:30:00.000Z. Check it.";
  expect(withShownTimes(summary)).toBe(summary);
  showTimesIn(TimeZone.declared("Europe/Paris"));
  expect(withShownTimes(summary)).toBe("The agent has been silent since 2021-07-02 00:30:00 Europe/Paris. Check it.");
});
