import { MINUTE_MS } from "@gustline/signals";
import { expect, it } from "vitest";
import { withStopAlarm } from "./stop-alarm.ts";

const ONSET_MS = Date.UTC(2021, 2, 7, 12);
const STANDSTILL = {
  kind: "standstill",
  summary: "It stands.",
  evidence: { since: new Date(ONSET_MS).toISOString() },
  raisedAtMs: ONSET_MS + 60 * MINUTE_MS,
};
/** Times are in minutes from the standstill's first row. */
const entry = (text, from, to = null, rest = {}) => ({
  startMs: ONSET_MS + from * MINUTE_MS,
  endMs: to && ONSET_MS + to * MINUTE_MS,
  code: "",
  text,
  category: "",
  isLive: false,
  ...rest,
});
const STOP = { category: "Stop" };

it("names the alarm in the summary and the evidence", () => {
  expect(withStopAlarm(STANDSTILL, [entry("Safety chain open", -3, 600, { ...STOP, code: "100" })])).toMatchObject({
    summary: 'It stands. The controller logged "Safety chain open" (code 100).',
    evidence: { alarm: { code: "100", text: "Safety chain open", start: "2021-03-07T11:57:00.000Z" } },
  });
});

it.each([
  ["Grid loss", [entry("Brake pads worn", -9, 600, { category: "Warning" }), entry("Grid loss", -5, 90, STOP)]],
  ["Grid loss", [entry("Converter off", -4, 90, STOP), entry("Grid loss", -5, 90, STOP)]],
  ["Grid loss", [entry("Battery test", -50, -40, STOP), entry("Grid loss", 8, 90, STOP)]],
  ["Icing", [entry("Icing", -900, 300, STOP), entry("Brake program 52", -2, null, { category: "Informational" })]],
  ["No link to converter", [entry("Stop 1276 kW", -11), entry("No link to converter", -10, 680)]],
  ["Pause 798 kW", [entry("Fan 1, temp 40", -12), entry("Pause 798 kW", -11)]],
  ["Gear oil low", [entry("Gear oil low", -200, null, { isLive: true, category: "fault" })]],
  ["Pitch battery low", [entry("Pitch battery low", -5, null, { code: "716" })]],
  ["Pitch not OK", [entry("Pitch not OK", -5, 90, STOP)]],
  ["Gear oil low", [entry("Gear oil low", -5, 90, { category: "Normal stop" })]],
])("picks %s from log %#", (text, log) => {
  expect(withStopAlarm(STANDSTILL, log).evidence.alarm.text).toBe(text);
});

it.each([
  entry("System OK", -5, 90, { code: "0" }),
  entry("No errors", -5, 90),
  entry("Wind < start wind", -5, 90, { code: "10" }),
  entry("Stopped", -5, null, { category: "state", isLive: true }),
  entry("Fan 1, temp 40", -5),
  entry("Yesterday's trip", -1400, null, STOP),
  entry("Stop for the repair", 45, 90, STOP),
])("does not name $text", (one) => {
  expect(withStopAlarm(STANDSTILL, [one])).toBe(STANDSTILL);
});
