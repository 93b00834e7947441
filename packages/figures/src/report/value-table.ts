// A table that keeps its values, so that a workbook gets numbers where a page gets text.
import { formatFixed } from "../text/amounts.ts";
import { minuteText, NO_VALUE } from "../text/labels.ts";
import type { Subject, TextTable } from "../view.ts";

const DECIMALS = { whole: 0, tenths: 1, hundredths: 2 };
export type NumberFormat = keyof typeof DECIMALS | "percent";

/** A time is ISO 8601 text, and null is not known. */
type Value = string | number | null;

export type Column<Row> =
  | [name: string, format: "text" | "time", valueOf: (row: Row) => string | null]
  | [name: string, format: NumberFormat, valueOf: (row: Row) => number | null];

export interface ValueTable extends Pick<TextTable, "title" | "reading" | "endsInTotal" | "endsInProse"> {
  /** Of its sheet. */
  name: string;
  columns: { name: string; format: Column<never>[1] }[];
  rows: Value[][];
  /** A page shows only so many. */
  shownRows?: number;
  subjects?: Subject[];
}

export function tabulated<Row>(
  rows: readonly Row[],
  columns: readonly Column<Row>[],
): Pick<ValueTable, "columns" | "rows"> {
  return {
    columns: columns.map(([name, format]) => ({ name, format })),
    rows: rows.map((row) => columns.map(([, , valueOf]) => valueOf(row))),
  };
}

/** Only nothing is 0. A guarantee may turn on a hundredth of a per cent, so a share is never rounded up. */
export function numberText(value: number | null, format: NumberFormat): string {
  if (value === null) return NO_VALUE;
  if (format === "percent")
    return value > 1e-9 && value < 1e-4
      ? "<0.01%"
      : `${formatFixed(Math.trunc(value * 1e4 + Math.sign(value) * 1e-6) / 100, 2)}%`;
  const decimals = DECIMALS[format];
  const least = 10 ** -decimals;
  return value > 1e-9 && value < least / 2 ? `<${least.toFixed(decimals)}` : formatFixed(value, decimals);
}

function cellText(value: Value, format: Column<never>[1]): string {
  if (value === null) return NO_VALUE;
  if (format === "text" || value === "") return String(value);
  return format === "time" ? minuteText(String(value)) : numberText(Number(value), format);
}

export function textTableOf(table: ValueTable): TextTable {
  const { title, reading, columns, rows, shownRows, subjects, endsInTotal, endsInProse } = table;
  const shown = rows.slice(0, shownRows);
  const firstNumber = columns.findIndex(({ format }) => format !== "text" && format !== "time");
  const cut = shown.length < rows.length ? ` The first ${shown.length} of ${rows.length}; the workbook has more.` : "";
  return {
    title,
    reading: reading + cut,
    endsInTotal,
    endsInProse,
    rows: [
      columns.map(({ name }) => name),
      ...shown.map((row) => row.map((value, i) => cellText(value, columns[i].format))),
    ],
    textColumns: firstNumber < 0 ? columns.length : firstNumber,
    ...(subjects && { subjects: subjects.slice(0, shownRows) }),
  };
}
