import { expect, test } from "vitest";
import { SourceRunner } from "./source-runner.ts";

test("a source is down since its first failure, however the error changes", () => {
  let nowMs = 1000;
  const context = { clock: { nowMs: () => nowMs }, log: {} };
  const runner = new SourceRunner({ context, settings: { source: { label: "PLC" } } });
  runner.recordFailure(new Error("it closed the connection"));
  nowMs = 2000;
  runner.recordFailure(new Error("it refuses the connection"));
  expect(runner.lastError).toEqual({ text: "it refuses the connection.", timeMs: 1000 });

  runner.connected();
  nowMs = 3000;
  runner.recordFailure(new Error("it refuses the connection"));
  expect(runner.lastError.timeMs).toBe(3000);
});
