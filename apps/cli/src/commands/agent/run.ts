import { Agent, readAgentConfig } from "@gustline/agent";
import { terminalLog } from "../../terminal-log.ts";
import { announceReady } from "../../watchdog.ts";
import { takeReloadRequest } from "./reload-request.ts";

export async function runAgent(config: string, stop: AbortSignal, wasSignalled: () => boolean): Promise<void> {
  const settings = await readAgentConfig(config);
  let isReady = false;
  await Agent.run(settings, terminalLog(), stop, {
    isWanted() {
      // The agent first asks once it holds its folder and its port, and has started its sources.
      if (!isReady) announceReady();
      isReady = true;
      return [wasSignalled(), takeReloadRequest(settings.dataDir)].includes(true);
    },
    read: () => readAgentConfig(config),
  });
}
