import type { Command } from "commander";
import { declareCommand } from "../../declare-command.ts";
import { required } from "../../flags/flag.ts";
import { jsonFlag, outFlag, statisticsFlag } from "../../flags/shared-flags.ts";
import type { DecodeFlags } from "./decode.ts";

export function registerDecode(program: Command): void {
  declareCommand(program, "decode", {
    summary: "Turn a .gust file of records back into CSV",
    arguments: { "<file>": "a .gust file" },
    flags: [required(outFlag({ remark: ".csv or .csv.gz" })), statisticsFlag(), jsonFlag()],
    examples: ["decode day.gust --out samples.csv"],
  }).action(async (file: string, flags: DecodeFlags) => (await import("./decode.ts")).decodeFile(file, flags));
}
