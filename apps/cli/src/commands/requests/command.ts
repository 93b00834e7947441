import type { Clock } from "@gustline/clock";
import { PRIORITIES } from "@gustline/loss";
import type { Command } from "commander";
import { declareCommand, flag, required } from "../../declaration.ts";
import {
  dataFlag,
  fromFlag,
  jsonFlag,
  limitFlag,
  methodFlag,
  shareFlag,
  signalsFlag,
  toFlag,
  toleranceFlag,
  turbineFlag,
  waitFlag,
} from "../../flags/shared-flags.ts";
import { amount } from "../../flags/values.ts";
import type { ContractFlags, RecallFlags } from "./requests.ts";

export function registerRequests(program: Command, clock: Clock): void {
  const terms = [
    toleranceFlag({ remark: "0 is lossless" }),
    shareFlag(),
    limitFlag(),
    methodFlag(),
    flag("--ceiling <amount>", "the widest tolerance under a byte budget", amount),
    flag("--priority <priority>", "a byte budget widens the tolerances of low-priority signals first", PRIORITIES),
  ];
  declareCommand(program, "contract", {
    summary: "Show a turbine's loss contracts, or change one",
    arguments: { "[signal]": "the signal to show or change" },
    flags: [
      dataFlag(),
      required(turbineFlag()),
      ...terms,
      flag("--reset", "remove the change, and return to the agent's configuration").conflicts(
        terms.map((term) => term.attributeName()),
      ),
      waitFlag(),
      jsonFlag(),
    ],
    details: "The terms that you give override the agent's configuration, and replace any earlier change.",
    examples: [
      "contract --data ./fleet-data --turbine WT01",
      "contract wind_speed --data ./fleet-data --turbine WT01 --tolerance 0.1 --wait",
    ],
  }).action(async (signal: string | undefined, flags: ContractFlags) =>
    (await import("./requests.ts")).contract(signal, flags, clock),
  );

  declareCommand(program, "recall", {
    summary: "Ask a turbine's agent for the exact samples of a range",
    flags: [
      dataFlag(),
      required(turbineFlag()),
      required(fromFlag()),
      required(toFlag({ remark: "at most seven days later" })),
      signalsFlag(),
      waitFlag(),
      jsonFlag(),
    ],
    examples: ["recall --data ./fleet-data --turbine WT01 --from 2026-03-01T12:00Z --to 2026-03-01T12:30Z"],
  }).action(async (flags: RecallFlags) => (await import("./requests.ts")).recall(flags, clock));
}
