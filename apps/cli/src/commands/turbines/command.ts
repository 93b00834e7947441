import type { Command } from "commander";
import { declareCommand } from "../../declare-command.ts";
import { flag } from "../../flags/flag.ts";
import { dataFlag, jsonFlag } from "../../flags/shared-flags.ts";
import { amount } from "../../option-values.ts";
import type { TurbineFlags } from "./turbines.ts";

export function registerTurbines(program: Command): void {
  declareCommand(program, "turbines", {
    summary: "List the turbines, or set their farm, type and curtailment",
    arguments: { "[ids...]": "the turbines to show or change" },
    flags: [
      dataFlag(),
      flag("--farm <name>", "turbines of one farm and type are compared with each other"),
      flag("--type <name>", "the make and model"),
      flag("--rated-power <kW>", "for the capacity factor (default: from the data)", amount),
      flag("--set-point <signal>", "the power that the turbine is held to, in kW, or none"),
      flag("--curtailed <signal=values>", "the values of a state that mean curtailment, or none"),
      jsonFlag(),
    ],
    examples: [
      "turbines --data ./fleet-data",
      "turbines WT01 WT02 --data ./fleet-data --farm North --type V90 --curtailed state=7,8",
    ],
  }).action(async (ids: string[], flags: TurbineFlags) => (await import("./turbines.ts")).changeTurbines(ids, flags));
}
