import { INDICATORS } from "@gustline/indicators";
import { expect, it } from "vitest";
import { SCORING_RULES } from "./scoring-rules.ts";

it("has a rule for every indicator", () => {
  expect(Object.keys(SCORING_RULES)).toEqual(INDICATORS.map(({ name }) => name));
});

it("passes on the reason that an indicator gave, and otherwise looks at the power", () => {
  const whyNot = (code, powerKw) => SCORING_RULES.tower_frequency.whyNot({ score: () => code, powerKw });
  expect(whyNot(4, 500)).toMatch(/no clear peak/);
  expect(whyNot(NaN, -3)).toMatch(/not producing/);
});

it("does not count a comparison with other sensors as the temperature model's score", () => {
  const names = ["oil_residual", "oil_sibling_residual", "oil_neighbour_residual"];
  expect(names.filter((name) => SCORING_RULES.temperatures.scores.test(name))).toEqual(["oil_residual"]);
});
