import { type Category, categoryNamed, STOP_CATEGORIES } from "@gustline/analyses/methods";
import type { Clock } from "@gustline/clock";
import { type Command, InvalidArgumentError } from "commander";
import { declareCommand, flag, required } from "../../declaration.ts";
import { dataFlag, fromFlag, jsonFlag, outFlag, toFlag, turbineFlag } from "../../flags/shared-flags.ts";
import { wholeNumber } from "../../flags/values.ts";
import type { CodesFlags } from "./codes.ts";
import type { RecategoriseFlags } from "./recategorise.ts";

function stopCategory(text: string): Category {
  const category = categoryNamed(text);
  if (category && STOP_CATEGORIES.includes(category)) return category;
  throw new InvalidArgumentError(`Give one of ${STOP_CATEGORIES.join(", ")}.`);
}

export function registerCodes(program: Command): void {
  declareCommand(program, "codes", {
    summary: "List the logs' codes, or give them categories",
    arguments: { "[file]": "a table with the columns code, text and category; it replaces the previous table" },
    flags: [
      dataFlag(),
      flag("--farm <name>", "the farm's name; the table applies only to this farm"),
      flag("--type <name>", "the make and model; the table applies only to this type"),
      outFlag({ remark: "the codes as a table to fill in, as .csv or .xlsx" }),
      flag("--remove", "remove the stored table"),
      jsonFlag(),
    ],
    details:
      "The categories are those of IEC 61400-26-1. If a log states a category itself, that category overrides the table.",
    examples: ["codes --data ./fleet-data --out codes.csv", "codes codes.csv --data ./fleet-data"],
  }).action(async (file: string | undefined, flags: CodesFlags) => (await import("./codes.ts")).codes(file, flags));
}

export function registerRecategorise(program: Command, clock: Clock): void {
  declareCommand(program, "recategorise", {
    summary: "Give a stop another category, with a reason",
    flags: [
      dataFlag(),
      required(turbineFlag()),
      fromFlag(),
      toFlag(),
      flag("--category <name>", "a category of IEC 61400-26-1, such as scheduledMaintenance", stopCategory),
      flag("--reason <text>", "the reason, shown in the action log and the reports"),
      flag("--undo <number>", "undo the recategorisation with this number", wholeNumber(1, 1e9)).conflicts([
        "from",
        "to",
        "category",
        "reason",
      ]),
      jsonFlag(),
    ],
    details:
      "The category applies to all the time in the range when the turbine was not running. With only --turbine, the command lists the turbine's recategorisations.",
    examples: [
      'recategorise --data ./fleet-data --turbine WT01 --from 2026-03-07T23:29:41Z --to 2026-03-08T17:12:46Z --category forceMajeure --reason "Lightning"',
      "recategorise --data ./fleet-data --turbine WT01 --undo 1",
    ],
  }).action(async (flags: RecategoriseFlags) => (await import("./recategorise.ts")).recategorise(flags, clock));
}
