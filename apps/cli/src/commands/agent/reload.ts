import { setTimeout as sleep } from "node:timers/promises";
import { type AgentReport, readStatus } from "@gustline/agent/status";
import { errorMessage, InputError, MINUTE_MS } from "@gustline/signals";
import { print, printJson } from "../../output.ts";
import { withActivity } from "../../progress.ts";
import { agentDataDir, type WhichAgentFlags } from "../../which-agent.ts";
import { hasReloadRequest, placeReloadRequest } from "./reload-request.ts";

type ConfigState = AgentReport["config"];

const PATIENCE_MS = MINUTE_MS;

function configStateOf(dataDir: string): ConfigState | undefined {
  const { state, report } = readStatus(dataDir);
  if (state === "stopped" || state === "died")
    throw new Error("The agent is not running. It reads its configuration when it is started.");
  return report?.config;
}

async function answerTo(dataDir: string, before: ConfigState | undefined): Promise<ConfigState> {
  for (const untilMs = performance.now() + PATIENCE_MS; performance.now() < untilMs;) {
    await sleep(100);
    if (hasReloadRequest(dataDir)) continue;
    const now = configStateOf(dataDir);
    if (now && JSON.stringify(now) !== JSON.stringify(before)) return now;
  }
  throw new Error("The agent has not answered in a minute, and may still reload. See gustline status and its log.");
}

export async function reloadAgent(flags: WhichAgentFlags): Promise<void> {
  const dataDir = await agentDataDir(flags);
  const before = configStateOf(dataDir);
  try {
    placeReloadRequest(dataDir);
  } catch (error) {
    throw new InputError(`Cannot write to ${dataDir}: ${errorMessage(error)}. Run this as the agent's user.`);
  }
  const { refused } = await withActivity("Waiting for the agent", () => answerTo(dataDir, before));
  if (flags.json) printJson({ reloaded: !refused, errors: refused?.errors ?? [] });
  if (refused)
    throw new InputError(
      [...refused.errors, "The configuration was refused, and the one before stays in force."].join("\n"),
    );
  if (!flags.json) print("The agent has reloaded its configuration.");
}
