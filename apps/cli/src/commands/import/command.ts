import { STAMPS } from "@gustline/files/reading-choices";
import type { Command } from "commander";
import { declareCommand } from "../../declare-command.ts";
import { flag, required } from "../../flags/flag.ts";
import {
  dataFlag,
  fromFlag,
  jsonFlag,
  periodFlag,
  signalsFlag,
  toFlag,
  turbineFlag,
} from "../../flags/shared-flags.ts";
import { tableFlags } from "../../flags/table-flags.ts";
import type { ImportFlags, UnimportFlags } from "./import.ts";

const CONTENTS = ["history", "samples", "alarms", "failures"];

export function registerImport(program: Command): void {
  declareCommand(program, "import", {
    summary: "Store history, alarm logs and failure logs",
    arguments: { "<files...>": "CSV, xlsx or Parquet; text may be gzipped" },
    flags: [
      dataFlag(),
      turbineFlag({
        remark: "in a file of several, only its rows are read",
        byDefault: "as the file or its name says",
      }),
      flag("--dry-run", "show what is understood, and store nothing"),
      flag("--as <content>", "what the files hold (default: judged from each)", CONTENTS),
      flag("--stamp <edge>", "which end of a row its time is (default: start)", STAMPS),
      periodFlag({ byDefault: "judged from the file" }),
      signalsFlag(),
      jsonFlag(),
      ...tableFlags(),
    ],
    examples: [
      "import 2024.csv alarms.csv failures.xlsx --data ./fleet-data --dry-run",
      "import export.csv --data ./fleet-data --turbine WT01 --timezone Europe/Berlin --map active_power=Leistung",
    ],
  }).action(async (files: string[], flags: ImportFlags) => (await import("./import.ts")).importFiles(files, flags));

  declareCommand(program, "unimport", {
    summary: "Remove what was imported for a turbine",
    flags: [dataFlag(), required(turbineFlag()), fromFlag(), toFlag(), jsonFlag()],
    details: "What agents measured stays.",
    examples: ["unimport --data ./fleet-data --turbine WT01 --from 2024-01-01"],
  }).action(async (flags: UnimportFlags) => (await import("./import.ts")).unimport(flags));
}
