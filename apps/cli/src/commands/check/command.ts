import type { Clock } from "@gustline/clock";
import type { Command } from "commander";
import { declareCommand, flag, required } from "../../declaration.ts";
import { agentConfigFlag, jsonFlag, timeoutFlag, turbinesFlag } from "../../flags/shared-flags.ts";
import type { CheckFlags } from "./check.ts";

export function registerCheck(program: Command, clock: Clock): void {
  declareCommand(program, "check", {
    summary: "Test a configuration: each signal and the uplink",
    flags: [
      required(agentConfigFlag()),
      turbinesFlag({ byDefault: "all" }),
      flag("--no-uplink", "do not try the broker and the aggregator"),
      flag("--no-outputs", "do not try the brokers of the outputs"),
      flag("--strict", "also exit with 1 if a value is implausible or uncertain"),
      timeoutFlag({ remark: "it covers the whole check, and the aggregator has a third of it to respond" }).default(
        30_000,
        "30s",
      ),
      jsonFlag(),
    ],
    details:
      "It records nothing, and may run beside the agent. It exits with 2 if the configuration is wrong, and with 1 " +
      "if a signal cannot be read, or the uplink or an output does not answer.",
    examples: ["check --config agent.yaml", "check --config agent.yaml --turbine WT07 --no-uplink"],
  }).action(async (flags: CheckFlags) => (await import("./check.ts")).checkConfig(flags, clock));
}
