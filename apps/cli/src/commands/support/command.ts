import type { Clock } from "@gustline/clock";
import type { Command } from "commander";
import { declareCommand } from "../../declaration.ts";
import { agentConfigFlag, agentDataFlag, jsonFlag, outFlag } from "../../flags/shared-flags.ts";
import type { SupportFlags } from "./run.ts";

export function registerSupport(program: Command, clock: Clock): void {
  declareCommand(program, "support", {
    summary: "Pack the status, recent log and configuration, without secrets",
    flags: [
      agentConfigFlag({ remark: "or the aggregator's" }),
      agentDataFlag({ remark: "or the aggregator's", byDefault: "the one that --config names" }),
      outFlag({ remark: "a zip archive", byDefault: "gustline-support-TIME.zip" }),
      jsonFlag(),
    ],
    details:
      "The command works even if the service is stopped or its configuration is invalid. It sends nothing anywhere.",
    examples: ["support --config agent.yaml", "support --data ./fleet-data --out support.zip"],
  }).action(async (flags: SupportFlags) =>
    (await import("./run.ts")).writeSupportArchive(flags, program.version() ?? "", clock),
  );
}
