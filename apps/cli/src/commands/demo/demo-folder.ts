import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { makeFolder, writeFileAtomically } from "@gustline/files";
import { DEFAULT_WINDOW_MS, floorTo, formatTime, InputError } from "@gustline/signals";
import { hasStore, openStore } from "@gustline/store";

export interface DemoFolder {
  /** Holds the imported files, and the agents' configurations and data. */
  folder: string;
  /** When the demo first ran there. The story's times follow from it. */
  openingMs: number;
}

async function hasTurbines(dataDir: string): Promise<boolean> {
  if (!hasStore(dataDir)) return false;
  const store = await openStore(dataDir);
  return (await store.turbines().finally(() => store.close())).length > 0;
}

/** Refuses a store that the demo has not made, since simulated samples must never be mixed into a real turbine's. */
export async function openDemoFolder(dataDir: string): Promise<DemoFolder> {
  const folder = join(dataDir, "demo");
  const path = join(folder, "opening.txt");
  if (!(await hasTurbines(dataDir))) {
    makeFolder(folder);
    await writeFileAtomically(path, [formatTime(floorTo(Date.now(), DEFAULT_WINDOW_MS))]);
  }
  const openingMs = existsSync(path) ? Date.parse((await readFile(path, "utf8")).trim()) : NaN;
  if (!Number.isNaN(openingMs)) return { folder, openingMs };
  throw new InputError(
    `${dataDir} holds turbines that are not the demo's. Give --data another folder, or leave it out.`,
  );
}
