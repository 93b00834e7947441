import type { Clock } from "@gustline/clock";
import type { Command } from "commander";
import { declareCommand, flag, required } from "../../declaration.ts";
import {
  jsonFlag,
  limitsFlag,
  methodFlag,
  outFlag,
  shareFlag,
  statisticsFlag,
  tolerancesFlag,
} from "../../flags/shared-flags.ts";
import { signalListFlag } from "../../flags/signal-list.ts";
import { sampleFileFlags } from "../../flags/table-flags.ts";
import { durationMs } from "../../flags/values.ts";
import type { DecodeFlags } from "./decode.ts";
import type { EncodeFlags } from "./encode.ts";

export function registerEncode(program: Command, clock: Clock): void {
  declareCommand(program, "encode", {
    summary: "Turn samples into the records that an agent would send",
    arguments: { "<file>": "CSV, xlsx or Parquet, with a time column" },
    flags: [
      required(outFlag({ remark: ".gust" })),
      tolerancesFlag({ byDefault: "as on an agent" }),
      shareFlag({ byDefault: "1" }),
      limitsFlag({ byDefault: "3 × tolerance" }),
      methodFlag({ byDefault: "samples" }),
      signalListFlag(),
      flag("--lossless", "use tolerance 0 for every signal whose tolerance you do not set"),
      flag("--window <duration>", "the length of a window, from 5s to 1h (default: 10m)", durationMs),
      ...sampleFileFlags(),
      jsonFlag(),
    ],
    examples: [
      "encode day.csv --out day.gust --tolerance wind_speed=0.2 --tolerance active_power=20",
      "encode day.csv --out exact.gust --lossless",
    ],
  }).action(async (file: string, flags: EncodeFlags) => (await import("./encode.ts")).encodeFile(file, flags, clock));
}

export function registerDecode(program: Command, clock: Clock): void {
  declareCommand(program, "decode", {
    summary: "Turn a .gust file of records back into CSV",
    arguments: { "<file>": "a .gust file" },
    flags: [required(outFlag({ remark: ".csv or .csv.gz" })), statisticsFlag(), jsonFlag()],
    examples: ["decode day.gust --out samples.csv"],
  }).action(async (file: string, flags: DecodeFlags) => (await import("./decode.ts")).decodeFile(file, flags, clock));
}
