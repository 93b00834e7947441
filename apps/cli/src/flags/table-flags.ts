// The flags of the commands that read a user's table.
import type { LayoutOptions, Mapping, ReadingOptions, WindowedFile, WindowedFileOptions } from "@gustline/files";
import { DATE_ORDERS, DECIMAL_MARKS, REPEATED_HOUR_CHOICES } from "@gustline/files/reading-choices";
import { InputError, type Signal, SIGNAL_KINDS, type SignalKind } from "@gustline/signals";
import { InvalidArgumentError, type Option } from "commander";
import { flag, grouped } from "../declaration.ts";
import { periodFlag, signalsFlag, turbineFlag } from "./shared-flags.ts";
import { perSignal, timeZone } from "./values.ts";

export interface TableFlags extends ReadingOptions, LayoutOptions {
  map?: Map<string, string>;
  unit?: Map<string, string>;
  kind?: Map<string, SignalKind>;
  mapping?: string;
}

function kind(text: string): SignalKind {
  const found = SIGNAL_KINDS.find((name) => name === text);
  if (!found) throw new InvalidArgumentError(`The kinds are ${SIGNAL_KINDS.join(", ")}.`);
  return found;
}

function missing(text: string): number[] {
  const values = text === "none" ? [] : text.split(",").map((one) => (one.trim() === "" ? NaN : Number(one)));
  if (!values.every(Number.isFinite)) throw new InvalidArgumentError("Give numbers such as 9999,-99.9, or none.");
  return values;
}

export function tableFlags(): Option[] {
  return grouped("Reading a table:", [
    flag("--map <signal=column>", "the column that holds a signal; can be repeated", perSignal(String)),
    flag("--unit <signal=unit>", "the unit of a signal in the file, such as W or K", perSignal(String)),
    flag(
      "--kind <signal=kind>",
      "the kind of a signal outside the catalogue: linear, angle, counter or state",
      perSignal(kind),
    ),
    flag("--mapping <file>", "read --map, --unit and --kind from a table with the columns signal,column,unit,kind"),
    flag("--time-column <name>", "the column that holds the time"),
    flag("--turbine-column <name>", "the column that holds the turbine"),
    flag("--tag-column <name>", "in a table with a row for each value, the column that names the signal"),
    flag("--value-column <name>", "in a table with a row for each value, the column that holds the value"),
    flag("--good-quality <list>", "the qualities whose values are kept, such as 0,3", (text) => text.split(",")),
    flag("--missing <numbers>", "the numbers that mark a missing value, such as 9999,-99, or none", missing),
    flag(
      "--timezone <zone>",
      "a zone such as Europe/Paris; it applies to times without a UTC offset (default: UTC)",
      timeZone,
    ),
    flag("--date-order <order>", "the order of day, month and year", DATE_ORDERS),
    flag(
      "--repeated-hour <which>",
      "where to put ambiguous rows in the hour that occurs twice when summer time ends",
      REPEATED_HOUR_CHOICES,
    ),
    flag("--decimal <mark>", "the decimal mark", DECIMAL_MARKS),
    flag("--encoding <name>", "the code page, such as windows-1250"),
    flag("--sheet <name>", "the sheet of a workbook"),
  ]);
}

/** The flags laid over the mapping file. */
export async function tableOptions(flags: TableFlags): Promise<ReadingOptions & LayoutOptions & { mapping: Mapping }> {
  const { map = [], unit = [], kind = [], timezone, dateOrder, repeatedHour, stamp, decimal, encoding, sheet } = flags;
  const fromFile =
    flags.mapping === undefined ? {} : await (await import("@gustline/files")).readMapping(flags.mapping);
  const columns = new Map([...(fromFile.columns ?? []), ...map]);
  const timeColumn = flags.timeColumn ?? columns.get("time");
  const turbineColumn = flags.turbineColumn ?? columns.get("turbine");
  columns.delete("time");
  columns.delete("turbine");
  const mapping = {
    columns,
    units: new Map([...(fromFile.units ?? []), ...unit]),
    kinds: new Map([...(fromFile.kinds ?? []), ...kind]),
  };
  const { tagColumn, valueColumn, goodQuality, missing } = flags;
  const times = { timezone, dateOrder, repeatedHour, stamp, timeColumn };
  return { ...times, decimal, encoding, sheet, turbineColumn, tagColumn, valueColumn, goodQuality, missing, mapping };
}

/** For the commands that read a file of samples. */
export interface SampleFileFlags extends TableFlags {
  signals?: string[];
  period?: number;
  turbine?: string;
}

export function sampleFileFlags(): Option[] {
  return [
    turbineFlag({ remark: "if a file has several turbines, only this turbine's rows are read" }),
    signalsFlag(),
    periodFlag({ byDefault: "detected from the file" }),
    ...tableFlags(),
  ];
}

export async function sampleFileOptions(flags: SampleFileFlags): Promise<WindowedFileOptions> {
  return { ...(await tableOptions(flags)), signals: flags.signals, periodMs: flags.period, turbine: flags.turbine };
}

/** Users name a signal as their file does, where a column such as `Power (kW)` is the signal `active_power`. */
export function signalNameIn(files: readonly WindowedFile[], name: string): string {
  const isSignal = files.some(({ layout }) => layout.signals.some((signal) => signal.name === name));
  return isSignal ? name : (files.map((file) => file.signalNamed(name)).find(Boolean) ?? name);
}

/** The values of a repeated `SIGNAL=VALUE` flag, under the signals' own names. */
export function bySignalName<T>(
  files: readonly WindowedFile[],
  flag: string,
  given: ReadonlyMap<string, T> | undefined,
): Map<string, T> {
  const values = new Map<string, T>();
  for (const [name, value] of given ?? []) {
    const signal = signalNameIn(files, name);
    if (values.has(signal)) throw new InputError(`--${flag} names ${signal} twice, once by its column. Give it once.`);
    values.set(signal, value);
  }
  return values;
}

/** A mistyped name would otherwise leave its signal on the default without a word. */
export function checkSignalFlags(
  signals: readonly Pick<Signal, "name">[],
  flags: Record<string, ReadonlyMap<string, unknown> | undefined>,
): void {
  const names = signals.map(({ name }) => name);
  for (const [flag, values] of Object.entries(flags)) {
    const unknown = [...(values?.keys() ?? [])].find((name) => !names.includes(name));
    if (unknown !== undefined)
      throw new InputError(`--${flag} names "${unknown}", but the signals are: ${names.join(", ")}.`);
  }
}
