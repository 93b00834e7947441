import { dirname } from "node:path";
import { headerKey, InputError } from "@gustline/signals";
import type { z } from "zod";
import { plainText } from "../columns/heading.ts";
import { DecimalEvidence, type NumberForm, parseNumber } from "../tables/numbers.ts";
import { readSmallTable } from "../tables/small-table.ts";
import { type Cell, isBlank } from "../tables/table.ts";
import { ConfigNode, type Fields } from "./config-node.ts";

const NAME_KEYS = ["name", "signal", "signalname"];
/** Columns for people to read. */
const REMARK_KEYS = /^(descriptions?|comments?|notes?|remarks?|)$/;

/** A cell has no type of its own, so it takes the first form that its key accepts. */
function valueOf(cell: Cell, schema: z.ZodType, form: NumberForm): unknown {
  const text = plainText(cell);
  const numberIn = (part: string): number | string => {
    const number = parseNumber(part, form);
    return number !== undefined && /\p{Nd}/u.test(part) ? number : part;
  };
  const truth = /^(true|false)$/i.test(text) ? [text.toLowerCase() === "true"] : [];
  const list = text
    .replace(/^\[|\]$/g, "")
    .trim()
    .split(/,? +|; */)
    .map(numberIn);
  const forms = [
    typeof cell === "number" ? cell : numberIn(text),
    text,
    ...truth,
    list,
    text.toLowerCase(),
    text.toUpperCase(),
  ];
  return forms.find((value) => schema.safeParse(value).success) ?? forms[0];
}

async function readList(node: ConfigNode, file: string, fields: Fields): Promise<[string, ConfigNode][]> {
  const path = node.resolvePath(file);
  const { delimiter, headerLine, header, rows } = await readSmallTable(
    path,
    NAME_KEYS,
    `name,${Object.keys(fields).slice(0, 3).join(",")}`,
  );
  const origin = (line: number): ConstructorParameters<typeof ConfigNode>[2] => ({
    folder: dirname(path),
    report: (_, message) => node.report(`${file}:${line}: ${message}`),
  });
  const nameColumn = header.findIndex((text) => NAME_KEYS.includes(headerKey(text)));
  const columns = header.flatMap((text, column) => {
    const key = Object.keys(fields).find((name) => headerKey(name) === headerKey(text));
    return column === nameColumn || (!key && REMARK_KEYS.test(headerKey(text))) ? [] : [{ column, key: key ?? text }];
  });
  const twice = columns.find(({ key }, i) => columns.findIndex((other) => other.key === key) < i);
  if (twice) throw new InputError(`${file}:${headerLine}: there are two columns for ${twice.key}. Remove one.`);
  // A mistyped column is named once, and not in every row.
  const unknown = columns.filter(({ key }) => !Object.hasOwn(fields, key));
  new ConfigNode(new Map(unknown.map(({ key }) => [key, ""])), [], origin(headerLine)).read("the list", {}, [
    ...Object.keys(fields),
    "description",
  ]);

  const known = columns.filter((column) => !unknown.includes(column));
  const evidence = new DecimalEvidence(delimiter);
  for (const { cells } of rows) for (const { column } of known) evidence.add(cells[column]);
  const form = {
    mark: evidence.mark(file, "Write one of them with more or fewer decimals, such as 1.0200."),
    isGiven: false,
  };
  if (rows.length === 0) node.report(`${file} lists nothing. Add a row under its header, or take the # off one.`);
  return rows.map(({ line, cells }) => {
    const filled = known.filter(({ column }) => !isBlank(cells[column]));
    const values = new Map(filled.map(({ column, key }) => [key, valueOf(cells[column], fields[key], form)]));
    return [plainText(cells[nameColumn]), new ConfigNode(values, [], origin(line))];
  });
}

/** Named sections, written in place, or as the path of a table with a column `name` and a column for each key. */
export async function namedSections(
  node: ConfigNode,
  what: string,
  fields: Fields,
  example: string,
): Promise<[string, ConfigNode][]> {
  if (typeof node.value !== "string") return node.entries(what, example);
  return node.listFrom(readList(node, node.value, fields));
}
