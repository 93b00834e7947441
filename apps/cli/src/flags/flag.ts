import { Option } from "commander";

/** A parser of a flag's value, or the words that it can be. */
export type Reading<T> = readonly string[] | ((text: string, earlier: T) => T);

export function flag<T>(usage: string, meaning: string, reading?: Reading<T>): Option {
  const option = new Option(usage, meaning);
  if (reading === undefined) return option;
  return typeof reading === "function" ? option.argParser(reading) : option.choices(reading);
}

export function required(option: Option): Option {
  option.description += " (required)";
  return option.makeOptionMandatory();
}

/** Shows the flags under a heading of their own. */
export function grouped(heading: string, options: readonly Option[]): Option[] {
  return options.map((option) => option.helpGroup(heading));
}
