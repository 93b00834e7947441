import { columnNamed, columnsFor, plainText, readSmallTable } from "@gustline/files";
import type { ConfigNode } from "@gustline/files/config";
import { InputError } from "@gustline/signals";
import { z } from "zod";

const LONGEST = { text: 500, category: 100 };

/** The values of a state signal that are alarms. */
export type AlarmCodes = ReadonlyMap<number, { text: string; category: string }>;

/** Lets any value pass. `readAlarmCodes` judges it. */
export const codesField = z
  .unknown()
  .optional()
  .describe("the alarms among its values, as { 13: Gear oil hot }, or the path of a table with code and text");

interface Entry {
  code: string;
  text: string;
  category: string;
  report(message: string): void;
}

async function entriesInTable(node: ConfigNode, file: string): Promise<Entry[]> {
  const { header, rows } = await readSmallTable(
    node.resolvePath(file),
    ["code", "alarmcode", "errorcode", "statuscode"],
    "code,text,category",
  );
  const [code, text, category] = [
    columnsFor("code", header),
    [...columnsFor("text", header), columnNamed(header, "name")],
    columnsFor("category", header),
  ].map((columns) => columns.at(0) ?? -1);
  if (text < 0) throw new InputError(`${file} has no column "text". Its columns are: ${header.join(", ")}.`);
  return rows.map(({ line, cells }) => ({
    code: plainText(cells[code]),
    text: plainText(cells[text]),
    category: plainText(cells[category]),
    report: (message) => node.report(`${file}:${line}: ${message}`),
  }));
}

async function entriesOf(node: ConfigNode): Promise<Entry[]> {
  if (typeof node.value !== "string") {
    return node.entries("codes", "13: Gear oil hot").map(([code, child]) => ({
      code,
      text: typeof child.value === "string" ? child.value : "",
      category: "",
      report: (message) => child.report(message),
    }));
  }
  return node.listFrom(entriesInTable(node, node.value));
}

/** Undefined when the key is absent. */
export async function readAlarmCodes(node: ConfigNode): Promise<AlarmCodes | undefined> {
  if (node.value === undefined) return undefined;
  const codes = new Map<number, { text: string; category: string }>();
  for (const entry of await entriesOf(node)) {
    const { code, text, category } = entry;
    if (!/^(-?\d{1,15}|0x[\da-f]{1,13})$/i.test(code))
      entry.report(`the code "${code}" must be a whole number, such as 13 or 0x0D.`);
    else if (codes.has(Number(code))) entry.report(`the code ${code} is listed twice. Remove one.`);
    else if (text === "") entry.report(`the code ${code} has no text. Say in words what it means.`);
    codes.set(Number(code), { text: text.slice(0, LONGEST.text), category: category.slice(0, LONGEST.category) });
  }
  return codes;
}
