import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { runInProcess } from "./in-process.ts";
import { ROOT, scratchDir } from "./product.ts";

const CASES = join(ROOT, "test/cases");

/** The text of a file in test/cases, from which a test can derive another spelling. */
export const caseText = (name) => readFileSync(join(CASES, name), "utf8");

/** Writes a case of the test's own, and gives its path. */
export function caseFile(name, content) {
  const path = join(scratchDir(), name);
  writeFileSync(path, content);
  return path;
}

/**
 * Imports a file into an empty folder: one in test/cases by its name, or any by its path. `report` is its summary, and
 * undefined if it was refused.
 */
export async function importCase(file, ...flags) {
  const data = scratchDir();
  const run = (...args) => runInProcess([...args, "--data", data], { cwd: CASES });
  const { code, stdout, stderr } = await run("import", file, ...flags, "--json");
  const reports = stdout === "" ? [] : JSON.parse(stdout).files;

  /** The rows that `export` writes, as objects. Numbers are numbers, and empty cells are absent. */
  async function exported(turbine, ...exportFlags) {
    const out = join(scratchDir(), "out.csv");
    expect(await run("export", "--turbine", turbine, "--out", out, ...exportFlags)).toMatchObject({ code: 0 });
    const lines = readFileSync(out, "utf8").trimEnd().split("\n");
    const [header, ...rows] = lines.map((line) =>
      [...line.matchAll(/(?:^|,)(?:"((?:[^"]|"")*)"|([^,]*))/g)].map(([, quoted, bare]) =>
        quoted === undefined ? bare : quoted.replaceAll('""', '"'),
      ),
    );
    const valueOf = (cell) => (Number.isNaN(Number(cell)) ? cell : Number(cell));
    return rows.map((cells) =>
      Object.fromEntries(cells.flatMap((cell, i) => (cell === "" ? [] : [[header[i], valueOf(cell)]]))),
    );
  }

  /** A signal's means by the UTC time of day at which their windows start, such as `{ "00:10": 6.1 }`. */
  async function means(turbine, signal, ...exportFlags) {
    const rows = await exported(turbine, "--statistics", ...exportFlags);
    const known = rows.filter((row) => `${signal}_mean` in row);
    return Object.fromEntries(known.map((row) => [row.time.slice(11, 16), row[`${signal}_mean`]]));
  }

  /** Runs another command on the same folder, and gives its JSON. */
  async function json(...args) {
    const result = await run(...args, "--json");
    expect(result).toMatchObject({ code: 0 });
    return JSON.parse(result.stdout);
  }

  const notes = reports.flatMap((report) => report.notes).join("\n");
  return { code, stderr, data, report: reports[0], reports, notes, run, json, exported, means };
}

/** The time of a case's row, from its ten minutes since 2024-03-14T00:00Z. */
export const rowTime = (row, offsetSeconds = 0) =>
  new Date(Date.UTC(2024, 2, 14) + row * 600_000 + offsetSeconds * 1000).toISOString();

/** A file of that header, and the line or lines that `linesOf` gives for each of so many rows. */
export function tableCase(header, rows, linesOf, name = "WT01.csv") {
  const lines = Array.from({ length: rows }, (_, row) => linesOf(row)).flat();
  return caseFile(name, `${[header, ...lines].join("\n")}\n`);
}

/** Imports a file that must be refused, and gives the message. */
export async function refusalOf(file, ...flags) {
  const { code, stderr, run } = await importCase(file, ...flags);
  expect(code).toBe(2);
  expect((await run("export", "--turbine", "?", "--out", join(scratchDir(), "out.csv"))).stderr).toContain("none yet");
  return stderr;
}
