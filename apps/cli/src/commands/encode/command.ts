import type { Command } from "commander";
import { declareCommand } from "../../declare-command.ts";
import { flag, required } from "../../flags/flag.ts";
import { sampleFileFlags } from "../../flags/sample-file-flags.ts";
import { jsonFlag, limitsFlag, methodFlag, outFlag, shareFlag, tolerancesFlag } from "../../flags/shared-flags.ts";
import { durationMs } from "../../option-values.ts";
import type { EncodeFlags } from "./encode.ts";

export function registerEncode(program: Command): void {
  declareCommand(program, "encode", {
    summary: "Turn samples into the records that an agent would send",
    arguments: { "<file>": "CSV, xlsx or Parquet, with a time column" },
    flags: [
      required(outFlag({ remark: ".gust" })),
      tolerancesFlag({ byDefault: "as on an agent" }),
      shareFlag({ byDefault: "1" }),
      limitsFlag({ byDefault: "3 × tolerance" }),
      methodFlag({ byDefault: "samples" }),
      flag("--lossless", "tolerance 0 for every signal that is given none"),
      flag("--window <duration>", "the length of a window, from 5s to 1h (default: 10m)", durationMs),
      ...sampleFileFlags(),
      jsonFlag(),
    ],
    examples: [
      "encode day.csv --out day.gust --tolerance wind_speed=0.2 --tolerance active_power=20",
      "encode day.csv --out exact.gust --lossless",
    ],
  }).action(async (file: string, flags: EncodeFlags) => (await import("./encode.ts")).encodeFile(file, flags));
}
