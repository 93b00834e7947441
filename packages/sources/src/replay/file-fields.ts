import { DATE_ORDERS, DECIMAL_MARKS, REPEATED_HOUR_CHOICES } from "@gustline/files";
import { oneOf, optional, parsedText, text } from "@gustline/config";
import { InputError, TimeZone } from "@gustline/signals";

/** The keys for what the command line says about a file with flags. */
export const FILE_FIELDS = {
  timeColumn: optional(
    text("the name of the column that holds the time"),
    "By default detected from the column headings",
  ),
  turbineColumn: optional(
    text("the name of the column that holds the turbine"),
    "By default detected from the column headings",
  ),
  tagColumn: optional(
    text("the name of the column that holds the tags"),
    "For a table with a row for each value. By default detected automatically",
  ),
  valueColumn: optional(
    text("the name of the column that holds their values"),
    "By default detected from the column headings",
  ),
  goodQuality: optional(
    text('the qualities whose values are played, in quotes and with commas between, such as "0,3"'),
    "By default recognised from words such as Good, or from OPC quality codes",
  ),
  turbine: optional(
    text("the turbine whose rows are played, in quotes if it is a number"),
    "For a file of several turbines",
  ),
  timezone: optional(
    parsedText((name) => TimeZone.named(name), 'a zone such as Europe/Paris, or an offset such as "+01:00"'),
    "The time zone of times without a UTC offset. By default the zone that the file states, or else UTC",
  ),
  dateOrder: optional(oneOf(DATE_ORDERS), "The order of day, month and year. By default detected from the file"),
  repeatedHour: optional(
    oneOf(REPEATED_HOUR_CHOICES),
    "Where to put ambiguous rows in the hour that occurs twice when summer time ends",
  ),
  decimal: optional(oneOf(DECIMAL_MARKS), "The decimal mark. By default detected from the file"),
  encoding: optional(text("a code page such as windows-1250"), "By default detected from the file"),
  sheet: optional(text("the name of a sheet"), "For a workbook with several tables"),
};

/** The reader's messages name flags, and here the same things are keys. */
export function flagsToKeys(message: string): string {
  const listed = message
    .replace(/give --kind "(.+)=angle"/, "list it under signals, with kind: angle")
    .replace(/with --map (\S+)=COLUMN/, "by listing $1 under signals, with its column");
  return listed.replace(
    /(?<= )--([a-z-]+)( (?:dmy|mdy|ymd|point|comma|first|\+01:00))?/g,
    (flag, name: string, value?: string) => {
      const key = name.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());
      return key in FILE_FIELDS ? (value ? `${key}:${value}` : `the key ${key}`) : flag;
    },
  );
}

export function rethrowWithKeys(error: unknown): never {
  throw error instanceof InputError ? new InputError(flagsToKeys(error.message), { cause: error.cause }) : error;
}
