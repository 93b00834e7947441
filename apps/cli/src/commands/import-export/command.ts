import type { Clock } from "@gustline/clock";
import { STAMPS } from "@gustline/files/reading-choices";
import type { Command } from "commander";
import { declareCommand, flag, grouped, required } from "../../declaration.ts";
import {
  dataFlag,
  fromFlag,
  jsonFlag,
  outFlag,
  periodFlag,
  signalsFlag,
  statisticsFlag,
  toFlag,
  turbineFlag,
  turbinesFlag,
} from "../../flags/shared-flags.ts";
import { tableFlags } from "../../flags/table-flags.ts";
import { amount } from "../../flags/values.ts";
import type { ExportFlags } from "./export.ts";
import type { ImportFlags, UnimportFlags } from "./import.ts";

const CONTENTS = ["history", "samples", "alarms", "failures", "power-curve"];

export function registerImport(program: Command, clock: Clock): void {
  declareCommand(program, "import", {
    summary: "Store history, alarm logs, failure logs and warranted power curves",
    arguments: { "<files...>": "CSV, xlsx, Excel XML or Parquet; also gzipped text, and zip archives" },
    flags: [
      dataFlag(),
      turbineFlag({
        remark: "if a file has several turbines, only this turbine's rows are read",
        byDefault: "as the file or its name says",
      }),
      flag("--dry-run", "show how the files would be read, and store nothing"),
      flag("--as <content>", "what the files hold (default: detected for each file)", CONTENTS),
      flag(
        "--stamp <edge>",
        "whether a row's timestamp is the start or the end of its period (default: as the file says, else start)",
        STAMPS,
      ),
      periodFlag({ byDefault: "detected from the file" }),
      signalsFlag(),
      jsonFlag(),
      ...grouped("A warranted power curve:", [
        flag(
          "--type <name>",
          "the make and model; the curve applies to this type (default: the type of --turbine, or the fleet's only type)",
        ),
        flag(
          "--density <kg/m³>",
          "the air density at which the curve applies (default: as the file says, else 1.225)",
          amount,
        ),
        flag("--cut-out <m/s>", "the cut-out wind speed (default: as the file shows)", amount),
      ]),
      ...tableFlags(),
    ],
    examples: [
      "import 2024.csv alarms.csv failures.xlsx --data ./fleet-data --dry-run",
      "import export.csv --data ./fleet-data --turbine WT01 --timezone Europe/Berlin --map active_power=Leistung",
      "import power-curve.csv --data ./fleet-data --type V90",
    ],
  }).action(async (files: string[], flags: ImportFlags) =>
    (await import("./import.ts")).importFiles(files, flags, clock),
  );

  declareCommand(program, "unimport", {
    summary: "Remove what was imported for a turbine, or a warranted power curve",
    flags: [
      dataFlag(),
      turbineFlag(),
      fromFlag(),
      toFlag(),
      flag("--power-curve", "remove a warranted power curve instead").conflicts(["turbine", "from", "to"]),
      flag("--type <name>", "the make and model; its curve is removed (default: the only curve)"),
      jsonFlag(),
    ],
    details: "Data that agents measured is kept.",
    examples: [
      "unimport --data ./fleet-data --turbine WT01 --from 2024-01-01",
      "unimport --data ./fleet-data --power-curve --type V90",
    ],
  }).action(async (flags: UnimportFlags) => (await import("./import.ts")).unimport(flags));
}

export function registerExport(program: Command, clock: Clock): void {
  declareCommand(program, "export", {
    summary: "Write turbines' samples, statistics or events to a file",
    flags: [
      dataFlag(),
      turbinesFlag({ byDefault: "all" }),
      flag("--farm <name>", "the farm's name; selects all its turbines").conflicts("turbine"),
      required(
        outFlag({ remark: ".csv, .csv.gz, .xlsx or .parquet; put {turbine} in the name to get one file per turbine" }),
      ),
      statisticsFlag({ remark: "this includes imported history" }),
      flag("--events", "write the alarms and failures instead").conflicts(["statistics", "signals", "plausible"]),
      flag("--increases", "write each counter's increase per ten minutes instead").conflicts(["statistics", "events"]),
      flag("--openoa", "write tables for OpenOA's PlantData instead; --out is then a folder").conflicts([
        "events",
        "increases",
        "signals",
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
      "export --data ./fleet-data --farm North --statistics --out north.xlsx",
      "export --data ./fleet-data --farm North --openoa --out ./north",
    ],
  }).action(async (flags: ExportFlags) => (await import("./export.ts")).exportTurbines(flags, clock));
}
