import { expect, it } from "vitest";
import { rangeToAnalyse, scopeText } from "./scope.ts";

const DAY_MS = 86_400_000;
const days = (from, to) => ({ fromMs: from * DAY_MS, toMs: to * DAY_MS });

it("asks for work only where the choice is less than all the history, or a fixed range", () => {
  const extent = days(10, 50);
  expect(rangeToAnalyse({ lastMs: 30 * DAY_MS }, extent)).toEqual(days(20, 50));
  expect(rangeToAnalyse(days(0, 99), extent)).toEqual(days(0, 99));
  for (const lastMs of [Infinity, 365 * DAY_MS, 40 * DAY_MS])
    expect(rangeToAnalyse({ lastMs }, extent)).toBeUndefined();
  expect(rangeToAnalyse({ lastMs: DAY_MS }, undefined)).toBeUndefined();
});

it("says so where the figures are of only a part of the range", () => {
  const scope = { farmTitle: "North", range: days(1, 9) };
  expect(scopeText(scope, days(1, 9))).toMatch(/^North, 1970-01-02 [\d:]+ to 1970-01-10 [\d:]+ UTC\.$/);
  expect(scopeText(scope, days(1, 4))).toMatch(/1970-01-10 .* It rests on the data of 1970-01-02 .* to 1970-01-05/);
});
