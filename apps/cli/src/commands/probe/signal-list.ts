import { existsSync } from "node:fs";
import { csvLine, writeFileAtomically } from "@gustline/files";
import { InputError, LIMITS } from "@gustline/signals";
import { stringify } from "yaml";
import { print, printable, printJson, printNotes } from "../../output.ts";

export interface OutputFlags {
  out?: string;
  force?: boolean;
  timeout?: number;
  json?: boolean;
}

/** A signal's keys, and remarks on it. */
export type ListRow = Record<string, string | number | undefined>;

export interface Findings {
  /** The source's keys, without `signals`. */
  source: Record<string, unknown>;
  /** Keys at the top of the configuration. */
  top?: Record<string, unknown>;
  /** By turbine. */
  lists: Map<string, ListRow[]>;
  text: string;
  json: Record<string, unknown>;
  notes: string[];
}

export const FIRST_TURBINE = "WT01";
const PLACEHOLDER = "{turbine}";

function refuseExisting(path: string, { force }: OutputFlags): void {
  if (!force && existsSync(path))
    throw new InputError(`${path} exists, and may have been edited. Give another name, or add --force to replace it.`);
}

/** Before the probe, which can take minutes. */
export function checkOutput(flags: OutputFlags): void {
  if (flags.out === undefined) return;
  if (/\.(xlsx?|ods|ya?ml|json|parquet)$/i.test(flags.out))
    throw new InputError(
      `The list is written as CSV, which spreadsheets open too. Give --out a name that ends in .csv.`,
    );
  refuseExisting(flags.out, flags);
}

function listText(rows: readonly ListRow[]): string {
  const header = Object.keys(rows[0]);
  const cell = (value: ListRow[string], key: string): string | number =>
    // A spreadsheet would run a description that starts like a formula.
    key === "description" ? printable(String(value ?? "")).replace(/^[\s=+@-]+/, "") : (value ?? "");
  const lines = rows.map(
    (row, i) => (i < LIMITS.maxSignals ? "" : "#") + csvLine(header.map((key) => cell(row[key], key))),
  );
  // Without the mark, Excel takes °C for two letters.
  const text = csvLine(header) + lines.join("");
  return /\P{ASCII}/u.test(text) ? `\ufeff${text}` : text;
}

async function writeLists({ lists, notes }: Findings, out: string, flags: OutputFlags): Promise<Map<string, string>> {
  const turbines = [...lists.keys()].slice(0, out.includes(PLACEHOLDER) ? undefined : 1);
  const paths = new Map(turbines.map((id) => [id, out.replaceAll(PLACEHOLDER, id)]));
  for (const path of paths.values()) refuseExisting(path, flags);
  for (const [id, path] of paths) {
    const rows = lists.get(id) ?? [];
    await writeFileAtomically(path, [listText(rows)]);
    if (rows.length > LIMITS.maxSignals)
      notes.push(`A turbine takes ${LIMITS.maxSignals} signals, so the later rows of ${path} start with #.`);
  }
  if (paths.size < lists.size)
    notes.push(
      `The server has ${lists.size} turbines, and ${out} lists ${turbines[0]}. For all, use --out "${PLACEHOLDER}.csv".`,
    );
  return paths;
}

function configurationText({ source, top }: Findings, paths: ReadonlyMap<string, string>): string {
  const turbines = [...paths].map(([id, signals]) => [id, { sources: [{ ...source, signals }] }] as const);
  const settings = { ...top, uplink: { url: "mqtt://127.0.0.1:1883" }, turbines: Object.fromEntries(turbines) };
  return stringify(settings, { aliasDuplicateObjects: false, lineWidth: 0 });
}

/** Writes the lists, prints what was found, and ends with the configuration that uses them. */
export async function present(findings: Findings, flags: OutputFlags): Promise<void> {
  const paths = flags.out === undefined ? undefined : await writeLists(findings, flags.out, flags);
  const configuration = paths ? configurationText(findings, paths) : null;
  const files = [...(paths?.values() ?? [])];
  if (flags.json) printJson({ ...findings.json, notes: findings.notes, files, configuration });
  else printFindings(findings, files, configuration);
}

function printFindings(findings: Findings, files: readonly string[], configuration: string | null): void {
  print(`${findings.text}\n`);
  printNotes(findings.notes);
  if (configuration === null) return print("Add --out signals.csv to write these as a signal list.");
  print(
    `Wrote ${files.join(", ")}. Save this as agent.yaml here, with your broker, and run \`gustline check --config agent.yaml\`:\n`,
  );
  print(configuration.trimEnd());
}
