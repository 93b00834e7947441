import { expect, it } from "vitest";
import { limitsOf } from "./limits.ts";

const models = { old: { limits: { oil: 4 } }, new: { limits: { oil: 2.54 } } };
const drawn = (bundles, ofAlert = undefined) => limitsOf({ bundles, models }, "oil", "limit", ofAlert);

it("gives each score the limit of its own models", () => {
  expect(drawn(["old", null, "new"])).toMatchObject({
    series: [{ values: [4, null, 2.54] }],
    note: expect.stringMatching(/steps/),
  });
  expect(drawn(["old", "old"]).note).toBe("");
});

it("draws no limit for models that are gone, and says so", () => {
  const { series, note } = drawn(["deleted", "new"]);
  expect(series[0].values).toEqual([null, 2.54]);
  expect(note).toMatch(/unknown/);
  expect(drawn(["deleted"]).series).toEqual([]);
});

it("draws an alert's limit only over the scores of its models, and not twice", () => {
  expect(drawn(["old", "new"], { bundle: "new", value: 9 }).series[1].values).toEqual([null, 9]);
  expect(drawn(["old", "new"], { bundle: "new", value: 2.5 }).series).toHaveLength(1);
  expect(drawn(["new"], { bundle: "old", value: 9 }).note).toMatch(/limit of 9 is not drawn/);
});
