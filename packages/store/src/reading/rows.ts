import { type Row, rowAt } from "@gustline/indicators";
import { DAY_MS, floorTo, groupBy } from "@gustline/signals";
import { readRowColumns } from "./row-columns.ts";
import type { Selection } from "./selection.ts";

/** The rows of `readRowColumns`, a day at a time. */
export async function* readRows(selection: Selection): AsyncGenerator<Row[]> {
  for await (const columns of readRowColumns(selection)) {
    const days = groupBy(columns.startsMs.keys(), (row) => floorTo(columns.startsMs[row], DAY_MS));
    for (const rows of days.values()) yield rows.map((row) => rowAt(columns, row));
  }
}
