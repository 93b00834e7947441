import { existsSync } from "node:fs";
import { mkdtemp, readFile, rm } from "node:fs/promises";
import { availableParallelism, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import type { Clock } from "@gustline/clock";
import { makeFolder, writeFileAtomically } from "@gustline/disk";
import { DEFAULT_HTTP_PORT, startFleet } from "@gustline/fleet";
import { DEFAULT_WINDOW_MS, floorTo, formatTime, InputError } from "@gustline/signals";
import { hasStore, openStore } from "@gustline/store";
import { noteIfMade } from "../../data-folder.ts";
import { terminalLog } from "../../terminal/output.ts";
import { printOpening, startAnnouncing } from "./announcements.ts";
import { DemoFarm, type DemoFolder } from "./demo-farm.ts";
import { SCORED_MS } from "./scenario.ts";

export interface DemoFlags {
  httpPort?: number;
  data?: string;
}

async function hasTurbines(dataDir: string): Promise<boolean> {
  if (!hasStore(dataDir)) return false;
  const store = await openStore(dataDir);
  return (await store.turbines().finally(() => store.close())).length > 0;
}

/** Refuses a store that the demo has not made, since simulated samples must never be mixed into a real turbine's. */
async function openDemoFolder(dataDir: string, clock: Clock): Promise<DemoFolder> {
  const folder = join(dataDir, "demo");
  const path = join(folder, "opening.txt");
  if (!(await hasTurbines(dataDir))) {
    makeFolder(folder);
    await writeFileAtomically(path, [formatTime(floorTo(clock.nowMs(), DEFAULT_WINDOW_MS))]);
  }
  const openingMs = existsSync(path) ? Date.parse((await readFile(path, "utf8")).trim()) : NaN;
  if (!Number.isNaN(openingMs)) return { folder, openingMs };
  throw new InputError(
    `${dataDir} holds turbines that are not the demo's. Give --data another folder, or leave it out.`,
  );
}

export async function runDemo(
  { httpPort = DEFAULT_HTTP_PORT, data }: DemoFlags,
  version: string,
  stop: AbortSignal,
  clock: Clock,
): Promise<void> {
  const announce = startAnnouncing(clock);
  const log = terminalLog(clock, "warn");
  const dataDir = data === undefined ? await mkdtemp(join(tmpdir(), "gustline-demo-")) : resolve(data);
  const note = noteIfMade(dataDir);
  try {
    const folder = await openDemoFolder(dataDir, clock).finally(note);
    let isFilling = true;
    const onFilled = (): void => {
      isFilling = false;
    };
    // A visitor is waiting, so the jobs get every core.
    const pace = {
      concurrency: availableParallelism(),
      isFilling: () => isFilling,
      scoredFromMs: folder.openingMs - SCORED_MS,
    };
    const fleet = await startFleet({ dataDir, httpPort, broker: 0 }, { log, version, simulated: true, pace, clock });
    try {
      printOpening(fleet.httpUrl);
      await new DemoFarm({ ...folder, fleet, log, clock, announce, onFilled }, stop).run();
    } finally {
      await fleet.stop();
    }
  } finally {
    if (data === undefined) await rm(dataDir, { recursive: true, force: true });
  }
}
