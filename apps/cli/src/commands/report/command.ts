import type { Price } from "@gustline/analyses";
import type { Clock } from "@gustline/clock";
import { MONTH_PATTERN } from "@gustline/signals";
import { type Command, InvalidArgumentError } from "commander";
import { declareCommand, flag } from "../../declaration.ts";
import { dataFlag, fromFlag, htmlFlag, jsonFlag, outFlag, toFlag } from "../../flags/shared-flags.ts";
import { amount, signedNumber, timeZone } from "../../flags/values.ts";
import type { FarmFlags } from "./farm.ts";
import type { ReportFlags } from "./report.ts";

const ALTITUDE_M = { min: -500, max: 6000 };

/** Commander would turn a parser's null into an empty text. */
const orNone =
  <T>(parse: (text: string) => T) =>
  (text: string): T | "none" =>
    text === "none" ? text : parse(text);

function price(text: string): Price {
  const match = /^(\d+(?:\.\d+)?) ?([a-z]{3})?$/i.exec(text.trim());
  if (!match)
    throw new InvalidArgumentError(
      "Give the price of a MWh with a decimal point, and then its currency's three letters, such as 85.5EUR.",
    );
  return { perMwh: Number(match[1]), currency: match.at(2)?.toUpperCase() ?? "" };
}

function altitudeM(text: string): number {
  const metres = signedNumber(text);
  if (metres >= ALTITUDE_M.min && metres <= ALTITUDE_M.max) return metres;
  throw new InvalidArgumentError(`Give metres from ${ALTITUDE_M.min} to ${ALTITUDE_M.max}.`);
}

function budgets(text: string, earlier: FarmFlags["budget"] = {}): FarmFlags["budget"] {
  const [, month = "", mwh = ""] = /^(.*?) *= *(.*)$/.exec(text) ?? [];
  if (!MONTH_PATTERN.test(month) && !MONTH_PATTERN.test(`2000-${month}`))
    throw new InvalidArgumentError("Write it as MONTH=MWh: 2026-03=1450, or 03=1450 for every March.");
  if (month in earlier) throw new InvalidArgumentError(`Give ${month} only once.`);
  return { ...earlier, [month]: orNone(amount)(mwh) };
}

export function registerFarm(program: Command): void {
  declareCommand(program, "farm", {
    summary: "List the farms, or set a time zone, price and budget",
    arguments: { "[name]": "the farm to show or change" },
    flags: [
      dataFlag(),
      flag(
        "--timezone <zone>",
        "a zone such as Europe/Paris; it sets when the farm's months begin (default: UTC)",
        orNone((name) => timeZone(name).name),
      ),
      flag("--price <amount>", "the price of a MWh, with its currency, such as 85.5EUR", orNone(price)),
      flag(
        "--budget <month=MWh>",
        "the planned energy for one month (2026-03) or for that month in every year (03); can be repeated",
        budgets,
      ),
      flag(
        "--altitude <metres>",
        "the height of the hubs above sea level, used for the air density",
        orNone(altitudeM),
      ),
      flag("--contract <file>", "a YAML file with the definition of availability in the farm's service contract"),
      jsonFlag(),
    ],
    details:
      "To remove a setting, give the value none. If you name no farm, a setting becomes the default for all farms, and a budget applies to the turbines that have no farm.",
    examples: [
      "farm --data ./fleet-data",
      "farm North --data ./fleet-data --timezone Europe/Paris --price 85.5EUR",
      "farm North --data ./fleet-data --budget 01=2100 --budget 02=1900 --budget 2026-03=1450",
    ],
  }).action(async (name: string | undefined, flags: FarmFlags) => (await import("./farm.ts")).changeFarm(name, flags));
}

function month(text: string): string {
  if (MONTH_PATTERN.test(text)) return text;
  throw new InvalidArgumentError("Give a year and a month, such as 2026-03.");
}

function workbookPath(path: string): string {
  if (/\.xlsx$/i.test(path)) return path;
  throw new InvalidArgumentError("It is a workbook, so end its name in .xlsx. For the page, give --html FILE.");
}

export function registerReport(program: Command, clock: Clock): void {
  declareCommand(program, "report", {
    summary: "Report a farm's energy, availability and losses for a month",
    flags: [
      dataFlag(),
      flag("--farm <name>", "the farm's name; required if the fleet has several farms"),
      flag(
        "--month <month>",
        "the month, such as 2026-03, in the farm's time zone (default: the last complete month in the data)",
        month,
      ),
      fromFlag({ remark: "instead of --month" }).conflicts("month"),
      toFlag({ remark: "instead of --month" }).conflicts("month"),
      htmlFlag({ remark: "it prints on A4" }),
      outFlag({ remark: "the same tables as a workbook, in .xlsx" }).argParser(workbookPath),
      jsonFlag(),
    ],
    details: "The time zone, the price and the budget are those set with gustline farm.",
    examples: ["report --farm North --month 2026-03 --data ./fleet-data --html march.html --out march.xlsx"],
  }).action(async (flags: ReportFlags) => (await import("./report.ts")).report(flags, clock));
}
