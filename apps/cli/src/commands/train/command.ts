import type { Command } from "commander";
import { declareCommand } from "../../declare-command.ts";
import { flag } from "../../flags/flag.ts";
import { dataFlag, fromFlag, jsonFlag, seedFlag, turbinesFlag, untilFlag } from "../../flags/shared-flags.ts";
import { wholeNumber } from "../../option-values.ts";
import type { TrainFlags } from "./train.ts";

export function registerTrain(program: Command): void {
  declareCommand(program, "train", {
    summary: "Fit the turbines' models now, and send them to the agents",
    flags: [
      dataFlag(),
      turbinesFlag({ byDefault: "all" }),
      fromFlag({ byDefault: "a year before the end" }),
      untilFlag({ byDefault: "the end of the data" }),
      flag("--scope <scope>", "one set of models for each", ["turbine", "group", "fleet"]).default("turbine"),
      flag(
        "--regimes <count>",
        "of operating regimes, from 2 to 12; the output names the elbow (default: 5)",
        wholeNumber(2, 12),
      ),
      seedFlag(2 ** 24),
      jsonFlag(),
    ],
    details: "It fits every model that the stored signals allow, and says which it skipped and why.",
    examples: ["train --data ./fleet-data --until 2026-01-01", "train --data ./fleet-data --scope group"],
  }).action(async (flags: TrainFlags) => (await import("./train.ts")).trainModels(flags));
}
