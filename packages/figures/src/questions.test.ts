import { expect, it } from "vitest";
import { ANALYSIS_VIEWS } from "./analysis-views.ts";
import { KINDS } from "./fleet/alert-kinds.ts";
import { alertsFinding, methodsOf, QUESTIONS, tooShortText } from "./questions.ts";

it("puts every analysis under one question, whose address and kinds of alert are valid", () => {
  expect(QUESTIONS.flatMap(methodsOf).sort()).toEqual(Object.keys(ANALYSIS_VIEWS).sort());
  expect(QUESTIONS.filter(({ path }) => path in ANALYSIS_VIEWS)).toEqual([]);
  expect(QUESTIONS.flatMap(({ alerts }) => alerts?.kinds ?? []).filter((kind) => !KINDS.has(kind))).toEqual([]);
});

it("counts all the alerts, though only some are loaded", () => {
  const alerts = [
    { place: "WT02", kind: "health", component: "gearbox" },
    { place: "North", kind: "imbalance", component: null },
  ];
  expect(alertsFinding("a part", { alerts, total: 200, isOfRange: false })).toBe(
    "200 alerts about a part are open: gearbox running warm at WT02; rotor imbalance at North; and 198 more.",
  );
  expect(alertsFinding("a part", { alerts: alerts.slice(0, 1), total: 1, isOfRange: true })).toBe(
    "1 alert about a part lasted into this range: gearbox running warm at WT02.",
  );
  expect(alertsFinding("a part", { alerts: [...alerts, alerts[0]], total: 4, isOfRange: true })).toContain(
    ": gearbox running warm at WT02 (2 times); rotor imbalance at North; and 1 more.",
  );
  expect(alertsFinding("a part", { alerts: [], total: 0, isOfRange: false })).toMatch(/^No alert .* not judged/);
});

it("says what a method needs only where the range is too short for it", () => {
  const dayMs = 86_400_000;
  expect(tooShortText("ageing", 30 * dayMs)).toMatch(/too short.*eight weeks/);
  expect([tooShortText("ageing", 56 * dayMs), tooShortText("health", dayMs), tooShortText("production", 1)]).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
});
