import type { Command } from "commander";
import { declareCommand } from "../../declare-command.ts";
import { flag, required } from "../../flags/flag.ts";
import {
  dataFlag,
  fromFlag,
  jsonFlag,
  outFlag,
  signalsFlag,
  statisticsFlag,
  toFlag,
  turbineFlag,
} from "../../flags/shared-flags.ts";
import type { ExportFlags } from "./export.ts";

export function registerExport(program: Command): void {
  declareCommand(program, "export", {
    summary: "Write a turbine's samples, statistics or events to a file",
    flags: [
      dataFlag(),
      required(turbineFlag()),
      required(outFlag({ remark: ".csv, .csv.gz or .parquet" })),
      statisticsFlag({ remark: "imported history is among them" }),
      flag("--events", "write the alarms and failures instead").conflicts(["statistics", "signals", "plausible"]),
      flag("--increases", "write what the counters counted in each ten minutes instead").conflicts([
        "statistics",
        "events",
      ]),
      signalsFlag(),
      fromFlag(),
      toFlag(),
      flag("--plausible", "leave out uncertain and implausible values, as the analyses do"),
      jsonFlag(),
    ],
    examples: [
      "export --data ./fleet-data --turbine WT01 --statistics --out WT01.parquet",
      "export --data ./fleet-data --turbine WT01 --signals wind_speed --from 2026-03-01 --out wind.csv.gz",
    ],
  }).action(async (flags: ExportFlags) => (await import("./export.ts")).exportFile(flags));
}
