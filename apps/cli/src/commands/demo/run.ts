import { mkdtemp, rm } from "node:fs/promises";
import { availableParallelism, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { DEFAULT_HTTP_PORT, startFleet } from "@gustline/fleet";
import { terminalLog } from "../../terminal-log.ts";
import { openDemoFolder } from "./demo-folder.ts";
import { printOpening } from "./narration.ts";
import { DemoFarm } from "./demo-farm.ts";
import { SCORED_MS } from "./story.ts";

export interface DemoFlags {
  httpPort?: number;
  data?: string;
}

export async function runDemo(
  { httpPort = DEFAULT_HTTP_PORT, data }: DemoFlags,
  version: string,
  stop: AbortSignal,
): Promise<void> {
  const log = terminalLog("warn");
  const dataDir = data === undefined ? await mkdtemp(join(tmpdir(), "gustline-demo-")) : resolve(data);
  try {
    const folder = await openDemoFolder(dataDir);
    let isFilling = true;
    // A visitor is waiting, so the jobs get every core.
    const pace = {
      atOnce: availableParallelism(),
      isFilling: () => isFilling,
      scoredFromMs: folder.openingMs - SCORED_MS,
    };
    const fleet = await startFleet({ dataDir, httpPort, broker: 0 }, { log, version, simulated: true, pace });
    try {
      printOpening(fleet.httpUrl);
      await new DemoFarm({ ...folder, fleet, log, onFilled: () => (isFilling = false) }, stop).run();
    } finally {
      await fleet.stop();
    }
  } finally {
    if (data === undefined) await rm(dataDir, { recursive: true, force: true });
  }
}
