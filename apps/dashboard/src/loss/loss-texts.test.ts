import { expect, it } from "vitest";
import { hasEnded } from "./contract-terms.ts";
import { rmsErrorText, worstErrorText } from "./loss-totals.ts";

const plain = (text) => text.replace("\u00a0", " ");

it("never rounds a bound down, and calls only an exact signal's error 0", () => {
  const texts = [0, 0.44, 0.123412, 105].map((worstError) => plain(worstErrorText({ worstError })));
  expect(texts).toEqual(["0", "≤ 0.44", "≤ 0.1235", "≤ 105"]);
  const rms = (worstError, rmsError) => plain(rmsErrorText({ worstError, rmsError, widestTolerance: 8 }));
  expect([rms(0, 0), rms(2, 0), rms(8, 3.456)]).toEqual(["0", "< 1", "≈ 3.5"]);
});

it("takes a confirmed change for ended once the agent has reported other terms", () => {
  const updatedAt = "2025-01-01T00:00:10Z";
  const ended = (terms, contract, heardAt = updatedAt, state = "done") =>
    hasEnded({ state, terms, updatedAt }, { contract }, { heardAt });
  expect(ended({ tolerance: 1 }, { tolerance: 2 })).toBe(true);
  expect(ended({ share: 0.9 }, { tolerance: 2, share: 1 })).toBe(true);
  expect(ended({ tolerance: 1 }, { tolerance: 1, share: 0.5 })).toBe(false);
  expect(ended({ tolerance: 0, share: 0.9 }, { tolerance: 0, share: 1 })).toBe(false);
  expect(ended({ tolerance: 1 }, { tolerance: 2 }, "2025-01-01T00:00:09Z")).toBe(false);
  expect(ended({ tolerance: 1 }, { tolerance: 2 }, updatedAt, "waiting")).toBe(false);
});
