import { setMaxListeners } from "node:events";
import { join } from "node:path";
import type { AgentSettings } from "@gustline/agent";
import type { RunningFleet } from "@gustline/fleet";
import { assigned } from "@gustline/jobs";
import { DEFAULT_WINDOW_MS, floorTo, HOUR_MS, type Log } from "@gustline/signals";
import { type ServedFarm, serveFarm } from "@gustline/simulator/live";
import { catchUp, configureAgent, idleUntil, runLive } from "./agents.ts";
import type { DemoFolder } from "./demo-folder.ts";
import { importHistory } from "./history.ts";
import { dropLink } from "./link-drops.ts";
import { LoggedFarm } from "./logged-farm.ts";
import { tell, tellFindings } from "./narration.ts";
import { progressOf } from "./progress-mark.ts";
import { Relay } from "./relay.ts";
import { CAST, HISTORY_MS, PROFILE, RECENT_MS, type Story, storyAt, TURBINE_IDS } from "./story.ts";
import { until } from "./until.ts";

/** The link's turn takes longest, and the agents' alerts come next. */
const TURNS = [CAST.link, CAST.derate, CAST.stuck, CAST.bearing, CAST.ageing, CAST.quiet];

export interface FarmOrder extends DemoFolder {
  fleet: RunningFleet;
  log: Log;
  /** All history is imported. */
  onFilled(): void;
}

/** Brings each turbine from where its data ends to the present, and keeps it there. */
export class DemoFarm {
  private readonly failure = new AbortController();
  private readonly stop: AbortSignal;
  private readonly story: Story;
  /** Where history ends and samples begin. */
  private readonly recentMs = floorTo(Date.now(), DEFAULT_WINDOW_MS) - RECENT_MS;
  private readonly simulation: LoggedFarm;
  private readonly relay: Relay;
  private readonly imported = new Set<string>();
  private readonly tasks: Promise<void>[] = [];
  private servers: ServedFarm | undefined;

  constructor(
    private readonly order: FarmOrder,
    stop: AbortSignal,
  ) {
    this.stop = AbortSignal.any([stop, this.failure.signal]);
    setMaxListeners(0, this.stop);
    this.story = storyAt(order.openingMs);
    this.simulation = new LoggedFarm(this.story.farm, this.recentMs);
    this.relay = new Relay(order.fleet.brokerUrl);
  }

  /** Until it is stopped, or a part of it fails. */
  async run(): Promise<void> {
    this.begin(tellFindings(this.order.fleet.store, this.stop));
    this.begin(this.setUp());
    // The list grows on the way.
    for (const task of this.tasks) await task;
    await Promise.all([this.servers?.stop(), this.relay.stop()]);
    this.failure.signal.throwIfAborted();
  }

  private async setUp(): Promise<void> {
    const { fleet, folder, log } = this.order;
    // The first two keep the jobs busy while the servers start.
    for (const id of TURNS.slice(0, 2)) await this.bringHistory(id);
    const opcua = { port: 0, certificateDir: join(folder, "opcua-server") };
    this.servers = await serveFarm({ simulation: this.simulation, opcua, modbus: { port: 0 }, log });
    const relayUrl = await this.relay.start();
    for (const id of TURNS) {
      const brokerUrl = id === CAST.link ? relayUrl : fleet.brokerUrl;
      this.begin(this.runAgent(await configureAgent(folder, id, this.servers, brokerUrl)));
    }
    for (const id of TURNS.slice(2)) await this.bringHistory(id);
    this.order.onFilled();
  }

  /** The first failure stops all. Waits end by rejecting when they are stopped, which is no failure. */
  private begin(task: Promise<unknown>): void {
    this.tasks.push(
      task.then(
        () => undefined,
        (error: unknown) => (this.stop.aborted ? undefined : this.failure.abort(error)),
      ),
    );
  }

  private async bringHistory(id: string): Promise<void> {
    this.stop.throwIfAborted();
    const {
      fleet: { store },
      folder,
    } = this.order;
    const { untilMs = 0, energyKwh = 0 } = (await progressOf(store, id)) ?? {};
    const nextWindowMs = Math.ceil(untilMs / DEFAULT_WINDOW_MS) * DEFAULT_WINDOW_MS;
    const range = { fromMs: Math.max(nextWindowMs, this.recentMs - HISTORY_MS), toMs: this.recentMs };
    if (range.fromMs < range.toMs) {
      // The agent may still hold samples of the minutes before that window, and the counter must not fall below theirs.
      const startKwh = energyKwh + Math.ceil((PROFILE.ratedKw * (nextWindowMs - untilMs)) / HOUR_MS);
      tell(`${id}: simulating and importing its history.`);
      await importHistory({ store, story: this.story, folder, stop: this.stop }, id, range, startKwh);
    }
    const [{ profile }] = await store.turbines(id);
    await store.models.setProfile(id, { ...PROFILE, ...profile });
    this.imported.add(id);
  }

  private async runAgent(settings: AgentSettings): Promise<void> {
    const { story, simulation, stop } = this;
    const {
      fleet: { store },
      log,
    } = this.order;
    const [{ id }] = settings.turbines;
    // The faults are meant, and so are the agents' warnings about them.
    const order = { story, simulation, stop, log: { ...log, warn: (message: string) => log.info(message) } };
    // An agent scores each row once, so the samples wait for its models.
    const hasModels = async (): Promise<boolean> => (await assigned(store, id))?.command.state === "done";
    // Importing keeps this thread too busy to poll Modbus each second. The link's turbine has OPC UA, and no time to lose.
    const isImported = (): boolean => (id === CAST.link ? [id] : TURBINE_IDS).every((one) => this.imported.has(one));
    await idleUntil(order, settings, async () => isImported() && (await hasModels()));
    const progress = await until(() => progressOf(store, id), stop);
    simulation.continueCounter(TURBINE_IDS.indexOf(id), progress);
    const liveMs = await catchUp(order, settings, Math.max(this.recentMs, progress.untilMs));
    tell(`${id}: its agent has its models, has sent the last hours, and now reads it live.`);
    if (id === CAST.link) this.begin(dropLink({ store, relay: this.relay, tell, stop }));
    await runLive(order, settings, liveMs);
  }
}
