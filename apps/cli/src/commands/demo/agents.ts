// A turbine's agent plays the controller's last hours, and then reads it live. It has one folder for both.
import { join } from "node:path";
import { Agent, type AgentSettings, readAgentConfig } from "@gustline/agent";
import { writeFileAtomically } from "@gustline/files";
import { DEFAULT_WINDOW_MS, floorTo, type Log, Quality, SECOND_MS } from "@gustline/signals";
import type { ServedFarm } from "@gustline/simulator/live";
import type { Source } from "@gustline/sources";
import { simulatedAgentConfig } from "../../simulated-agent-config.ts";
import { STATE_ALARMS } from "./alarm-log.ts";
import type { LoggedFarm } from "./logged-farm.ts";
import { CAST, type Story, TURBINE_IDS } from "./story.ts";
import { until } from "./until.ts";

/** Ample for an agent to open its folder. */
const HANDOVER_MS = 2 * SECOND_MS;

export interface AgentOrder {
  story: Story;
  simulation: LoggedFarm;
  log: Log;
  stop: AbortSignal;
}

/** The file can be read afterwards, as an example. */
export async function configureAgent(
  folder: string,
  id: string,
  servers: ServedFarm,
  brokerUrl: string,
): Promise<AgentSettings> {
  const path = join(folder, `${id}.yaml`);
  // Short windows and frequent status, so that there is something to watch, and something to pile up in a short cut.
  const [window, status] = id === CAST.link ? ["10s", "1s"] : ["30s", "2s"];
  const settings = { data: id, window, archive: "100MB", backfill: "5m", uplink: { url: brokerUrl, status } };
  await writeFileAtomically(path, [simulatedAgentConfig(servers, [id], settings, { state: { codes: STATE_ALARMS } })]);
  return readAgentConfig(path);
}

function withSource(settings: AgentSettings, source: Source): AgentSettings {
  const [{ id, sources }] = settings.turbines;
  return { ...settings, turbines: [{ id, sources: [{ source, signals: sources[0].signals }] }] };
}

/** Plays the log from the time that `whenReady` gives up to the last whole window, and resolves to that window's end. */
async function replay(
  { story: { outage }, simulation, log, stop }: AgentOrder,
  settings: AgentSettings,
  whenReady: () => Promise<number>,
): Promise<number> {
  const {
    windowMs,
    turbines: [{ id }],
  } = settings;
  const qualityAt = (timeMs: number): Quality =>
    id === outage.turbine && timeMs >= outage.fromMs && timeMs < outage.toMs ? Quality.sourceDown : Quality.good;
  let ready: Promise<number> | undefined;
  let untilMs = 0;
  const recording: Source = {
    label: "the controller's log",
    recordingId: `log, read at ${Date.now()}`,
    async run(context) {
      untilMs = await (ready ??= whenReady());
      while (untilMs < floorTo(simulation.timeMs, windowMs) && !context.stop.aborted) {
        const range = { fromMs: untilMs, toMs: floorTo(untilMs, windowMs) + windowMs };
        simulation.play(TURBINE_IDS.indexOf(id), context.signals, range, (signal, timeMs, value) =>
          context.sample(signal, timeMs, value, qualityAt(timeMs)),
        );
        await context.completeUntil((untilMs = range.toMs));
      }
    },
  };
  await Agent.run({ ...withSource(settings, recording), statusIntervalMs: 0 }, log, stop);
  stop.throwIfAborted();
  return untilMs;
}

/** The agent is connected while it waits for `whenReady`. Resolves to the start of the live window that must follow. */
export async function replayRecent(
  order: AgentOrder,
  settings: AgentSettings,
  whenReady: () => Promise<number>,
): Promise<number> {
  const { windowMs } = settings;
  let untilMs = await replay(order, { ...settings, windowMs: DEFAULT_WINDOW_MS }, whenReady);
  // An agent accounts for no time before its first window, so the replay must reach into the one in which it goes live.
  while (Date.now() + HANDOVER_MS >= floorTo(untilMs, windowMs) + windowMs) {
    await until(() => Promise.resolve(order.simulation.timeMs >= floorTo(untilMs, windowMs) + windowMs), order.stop);
    untilMs = await replay(order, settings, () => Promise.resolve(untilMs));
  }
  return untilMs;
}

/** The agent fills the seconds from `fromMs` until it is connected as it would any gap: from the controller's log. */
export function runLive({ simulation, log, stop }: AgentOrder, settings: AgentSettings, fromMs: number): Promise<void> {
  const [{ id, sources }] = settings.turbines;
  const { source } = sources[0];
  const withLog: Source = {
    label: source.label,
    run(context) {
      context.offerHistory((range, sample) => {
        const unplayed = { ...range, fromMs: Math.max(fromMs, range.fromMs) };
        return Promise.resolve(simulation.play(TURBINE_IDS.indexOf(id), context.signals, unplayed, sample));
      });
      return source.run(context);
    },
  };
  return Agent.run(withSource(settings, withLog), log, stop);
}
