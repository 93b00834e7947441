// Takes the terms from an agent's signal list, for the commands that code a file.
import type { ListDialect } from "@gustline/config";
import type { WindowedFile } from "@gustline/files";
import { type ContractTerms, termsProblems } from "@gustline/loss";
import { canonicalName, headerKey, InputError } from "@gustline/signals";
import type { Option } from "commander";
import { flag } from "../declaration.ts";
import { printNotes } from "../terminal/output.ts";
import { signalNameIn } from "./table-flags.ts";

export const signalListFlag = (): Option =>
  flag(
    "--signal-list <file>",
    "read each signal's tolerance and other terms from an agent's signal list; other flags override the list",
  );

export type ListedTerms = Pick<ContractTerms, "tolerance" | "share" | "limit" | "method"> & { woehler?: number };

/** The other columns say where an agent finds a signal. A note names them, in case one is a mistyped term. */
const ONLY_TERMS: ListDialect = {
  headerKeys: [],
  adapt(table, { file, keys }) {
    const isUsed = table.header.map((text) => [...keys, "name", "signal", "signalname"].includes(headerKey(text)));
    const unused = table.header.filter((text, i) => !isUsed[i] && !/^(description|comment|$)/.test(headerKey(text)));
    const header = table.header.filter((_, i) => isUsed[i]);
    const rows = table.rows.map((row) => ({ ...row, cells: row.cells.filter((_, i) => isUsed[i]) }));
    const notes = unused.length > 0 ? [`${file}: only the terms are read, and not ${unused.join(", ")}.`] : [];
    return { table: { ...table, header, rows }, notes };
  },
};

/** By the files' own signal names, with only the terms that a row states. Empty without a path. */
export async function readListedTerms(
  path: string | undefined,
  files: readonly WindowedFile[],
): Promise<Map<string, ListedTerms>> {
  const listed = new Map<string, ListedTerms>();
  if (path === undefined) return listed;
  const { ConfigNode, namedSections } = await import("@gustline/config");
  const { CONTRACT_FIELDS } = await import("@gustline/protocol");
  const { tolerance, share, limit, method } = CONTRACT_FIELDS;
  const woehler = tolerance.min(1).max(20).describe("a slope from 1 to 20");
  const fields = { tolerance, share, limit, method, woehler };
  const problems: string[] = [];
  const root = new ConfigNode(path, [], { folder: ".", report: (_, message) => problems.push(message) });
  const notes: string[] = [];
  const rows = await namedSections(root, "signals", fields, "", {
    dialect: ONLY_TERMS,
    onNote: (note) => notes.push(note),
  });
  const signals = files.flatMap(({ layout }) => layout.signals);
  const absent: string[] = [];
  for (const [written, node] of rows) {
    const name = signalNameIn(files, canonicalName(written));
    const signal = signals.find((one) => one.name === name);
    const stated = Object.entries(fields).filter(([key]) => node.has(key));
    const terms: ListedTerms = node.read(`signal "${written}"`, Object.fromEntries(stated));
    if (listed.has(name)) node.report(`${name} is listed twice. Remove one row.`);
    if (!signal) {
      absent.push(written);
      continue;
    }
    for (const [, problem] of termsProblems(signal, terms)) node.report(`signal "${written}": ${problem}`);
    listed.set(name, terms);
  }
  if (problems.length > 0) throw new InputError(problems.join("\n"));
  if (listed.size === 0) {
    const names = [...new Set(signals.map(({ name }) => name))];
    throw new InputError(`${path} lists none of the signals, which are: ${names.join(", ")}. Check its names.`);
  }
  if (absent.length > 0) notes.push(`${path} lists signals that the samples lack: ${absent.join(", ")}.`);
  printNotes(notes);
  return listed;
}
