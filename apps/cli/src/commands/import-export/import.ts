import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import type { Clock } from "@gustline/clock";
import { errorCode, errorMessage, InputError } from "@gustline/signals";
import { findSignals, hasStore, shellQuoted } from "@gustline/store";
import { type FileContent, Importer, type ImportReport, storedCurves } from "@gustline/import";
import { type TableFlags, tableOptions } from "../../flags/table-flags.ts";
import { rangeOf } from "../../flags/values.ts";
import { print, printable, printJson, printNotes } from "../../terminal/output.ts";
import { withProgress } from "../../terminal/progress.ts";
import { withStore } from "../../open-store.ts";
import { curveOwner, reportText } from "./import-report.ts";
import { nameNotes } from "./name-notes.ts";

export interface ImportFlags extends TableFlags {
  data: string;
  turbine?: string;
  dryRun?: boolean;
  as?: FileContent;
  period?: number;
  signals?: string[];
  type?: string;
  density?: number;
  cutOut?: number;
  json?: boolean;
}

export interface UnimportFlags {
  data: string;
  turbine?: string;
  powerCurve?: boolean;
  type?: string;
  from?: number;
  to?: number;
  json?: boolean;
}

function storeError(path: string, dataDir: string, error: unknown): unknown {
  if (!errorCode(error)?.startsWith("SQLITE_")) return error;
  return new Error(
    `Cannot store ${path}: ${errorMessage(error)}. Nothing of it was imported. Check the free space in ${dataDir} and ${tmpdir()}.`,
    { cause: error },
  );
}

/** A file that is refused does not hold up the others. */
async function importEach(given: readonly string[], dataDir: string, flags: ImportFlags, clock: Clock): Promise<void> {
  const { turbine, dryRun = false, as: content, period: periodMs, signals, json } = flags;
  const ofCurve = { type: flags.type, densityKgM3: flags.density, cutOutMps: flags.cutOut };
  const options = { ...(await tableOptions(flags)), ...ofCurve, turbine, dryRun, content, periodMs, signals };
  const files: ImportReport[] = [];
  const refused: { file: string; error: string }[] = [];
  await withStore(dataDir, async (store) => {
    const importer = new Importer(store, options);
    const refuse = (path: string, error: unknown): [] => {
      if (!(error instanceof InputError)) throw storeError(path, dataDir, error);
      refused.push({ file: path, error: error.message });
      return [];
    };
    const importOne = async (path: string, label: string): Promise<void> => {
      try {
        const report = await withProgress(clock, label, (show) =>
          importer.importFile(path, show, () => process.stderr.write("Waiting for another import to end.\n")),
        );
        report.notes.push(...(await nameNotes(store, report)));
        files.push(report);
        if (!json) print(`${files.length > 1 ? "\n" : ""}${reportText(report, dryRun)}`);
      } catch (error) {
        refuse(path, error);
      }
    };
    for (const [index, outer] of given.entries()) {
      const place = given.length > 1 ? ` (${index + 1} of ${given.length})` : "";
      for (const path of await importer.filesIn(outer).catch((error: unknown) => refuse(outer, error)))
        await importOne(path, `Importing ${basename(path)}${place}`);
    }
  });
  if (json) printJson({ dryRun, files, refused });
  if (refused.length === 0) return;
  const count = files.length + refused.length;
  const outcome =
    count > 1
      ? `${refused.length} of ${count} files were refused, and nothing of them is stored.`
      : "Nothing was imported.";
  throw new InputError(
    [...refused.map(({ file, error }) => (error.includes(file) ? error : `${file}: ${error}`)), outcome].join(
      count > 1 ? "\n" : " ",
    ),
  );
}

export async function importFiles(paths: readonly string[], flags: ImportFlags, clock: Clock): Promise<void> {
  // A dry run leaves no trace, not even an empty folder.
  const scratch = flags.dryRun && !hasStore(flags.data) ? await mkdtemp(join(tmpdir(), "gustline-")) : undefined;
  try {
    await importEach(paths, scratch ?? flags.data, flags, clock);
  } finally {
    if (scratch) await rm(scratch, { recursive: true });
  }
}

function removeCurve({ data, type, json }: UnimportFlags): Promise<void> {
  return withStore(data, async (store) => {
    const curves = await storedCurves(store);
    const chosen = curves.filter((curve) => type === undefined || (curve.type ?? "") === type);
    if (chosen.length !== 1) {
      const choices = curves.map((curve) => `--type ${shellQuoted(curve.type ?? "")} for ${curve.file}`);
      throw new InputError(
        curves.length === 0
          ? `${data} has no warranted power curve. Check --data.`
          : `Say which power curve to remove: ${choices.join(", or ")}.`,
      );
    }
    const [removed] = chosen;
    await store.declarations.set({ type: removed.type ?? undefined }, { warrantedCurve: undefined });
    if (json) printJson({ curve: removed });
    else
      print(printable(`Removed the warranted power curve of ${curveOwner(removed)}, which came from ${removed.file}.`));
  });
}

export function unimport(flags: UnimportFlags): Promise<void> {
  const { data, turbine, powerCurve, type, json, ...times } = flags;
  if (powerCurve) return removeCurve(flags);
  if (type !== undefined) throw new InputError("--type chooses a power curve. Give --power-curve with it.");
  if (turbine === undefined) throw new InputError("Say what to remove: --turbine ID, or --power-curve.");
  return withStore(data, async (store) => {
    await findSignals(store, turbine);
    const removed = await store.history.remove(turbine, rangeOf(times));
    if (json) printJson(removed);
    else print(`Removed ${removed.windows} imported windows and ${removed.events} imported events of ${turbine}.`);
    if ((await store.turbines(turbine)).length === 0)
      printNotes([
        `${turbine} has nothing left, and is no longer listed. What was declared for it holds again at the next import.`,
      ]);
  });
}
