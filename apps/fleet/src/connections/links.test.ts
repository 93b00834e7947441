import { expect, it } from "vitest";
import { linkState } from "./links.ts";

// In seconds. The agent reports every minute, and left the broker at 100.
it.each([
  { heard: 90, now: 102, state: "online" },
  { heard: 90, now: 104, state: "silent" },
  { heard: 101, now: 105, state: "silent" },
  { heard: 200, now: 250, state: "online" },
  { heard: 200, now: 400, state: "silent" },
])("an agent that has left and was heard at $heard is $state at $now", ({ heard, now, state }) => {
  const link = { id: "A", heardAtMs: 1000 * heard, report: { intervalMs: 60_000 } };
  const rules = { silentAfterMs: 600_000, departures: new Map([["A", 100_000]]) };
  expect(linkState(link, 1000 * now, rules)).toBe(state);
});
