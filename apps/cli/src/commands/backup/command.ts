import type { Command } from "commander";
import { declareCommand } from "../../declare-command.ts";
import { required } from "../../flags/flag.ts";
import { dataFlag, jsonFlag, storeFlag } from "../../flags/shared-flags.ts";
import type { CopyFlags } from "./copy.ts";
import type { MoveFlags } from "./move.ts";

export function registerBackup(program: Command): void {
  declareCommand(program, "backup", {
    summary: "Copy the aggregator's data, also while it runs",
    arguments: { "<backup>": "a new folder for the copy" },
    flags: [dataFlag(), jsonFlag()],
    examples: ["backup ./backups/2026-03-01 --data ./fleet-data"],
  }).action(async (backup: string, flags: CopyFlags) => (await import("./copy.ts")).backUp(backup, flags));

  declareCommand(program, "restore", {
    summary: "Make an aggregator's folder from a backup",
    arguments: { "<backup>": "a folder that gustline backup made" },
    flags: [dataFlag(), jsonFlag()],
    details: "Nothing is overwritten, so the aggregator's folder must hold no store.",
    examples: ["restore ./backups/2026-03-01 --data ./fleet-data"],
  }).action(async (backup: string, flags: CopyFlags) => (await import("./copy.ts")).restore(backup, flags));

  declareCommand(program, "move", {
    summary: "Move the data and credentials from SQLite to PostgreSQL",
    flags: [dataFlag(), required(storeFlag({ remark: "it must be empty, unless the folder is new" })), jsonFlag()],
    details: "Stop the aggregator first.",
    examples: ["move --data ./fleet-data --store postgres://gustline@127.0.0.1/gustline"],
  }).action(async (flags: MoveFlags) => (await import("./move.ts")).move(flags));
}
