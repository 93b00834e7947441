import { setMaxListeners } from "node:events";
import { AgentBuffer, type DatabaseDamage } from "@gustline/buffer";
import { type Clock, systemClock } from "@gustline/clock";
import { isIntact } from "@gustline/codec";
import { isCorruption } from "@gustline/disk/sqlite";
import { errorMessage, InputError, type Log, MINUTE_MS, SECOND_MS } from "@gustline/signals";
import { type AgentSettings, refuseFixedChanges, type ReloadSource } from "./config/settings.ts";
import { OutputFeed } from "./outputs/output-feed.ts";
import { RemoteConfiguration } from "./remote/remote-configuration.ts";
import { StatusReporter } from "./status/status-reporter.ts";
import { finish, inSlices, type Steps } from "./steps.ts";
import { DiskQuota } from "./storage/disk-quota.ts";
import { raiseDamageAlert } from "./storage/storage-alerts.ts";
import { StorageGuard } from "./storage/storage-guard.ts";
import { TurbineSet } from "./turbines/turbine-set.ts";
import { type CreateLink, HELLO_TIMEOUT_MS, Uplink } from "./uplink/uplink.ts";

export interface RunOptions {
  /** Called once the folder and the port are held and the sources started, and again after a damaged database is replaced. */
  onRecording?: () => void;
  clock?: Clock;
  createLink?: CreateLink;
}

/** What stays the same when a damaged database is replaced. */
interface AgentEnvironment extends RunOptions {
  log: Log;
  clock: Clock;
  reloading: ReloadSource | undefined;
}

/** How often the long work is looked for when all sources are replays. */
const REPLAY_POLL_MS = 50;
/** A timer can fire a little early, and that must not put a commit off. */
const COMMIT_LEAD_MS = 20;

/** Wires sources, buffer, uplink and outputs together. */
export class Agent {
  private readonly log: Log;
  private readonly clock: Clock;
  private readonly guard: StorageGuard;
  private readonly turbines: TurbineSet;
  private readonly quota: DiskQuota;
  private readonly uplink: Uplink;
  private readonly outputs: OutputFeed;
  private readonly reporter: StatusReporter;
  private readonly remote: RemoteConfiguration;
  /** False while a reload waits for a disk that can be written. */
  private isConfigured = true;
  /** When samples were last committed, by the monotonic clock. */
  private committedAtMs = -Infinity;

  /**
   * Records until `stop` aborts. If every source is a recording, it ends by itself once all is acknowledged, and
   * then throws if one of them could not be read to its end.
   */
  static async run(
    settings: AgentSettings,
    log: Log,
    stop: AbortSignal,
    reloading?: ReloadSource,
    options: RunOptions = {},
  ): Promise<void> {
    const { clock = systemClock } = options;
    let current = settings;
    for (let isDamaged = false; ; isDamaged = true) {
      const { dataDir, archiveBytes } = current;
      let agent: Agent | undefined;
      try {
        const { buffer, damage } = isDamaged
          ? AgentBuffer.replaceDamaged(dataDir, archiveBytes, isIntact, clock)
          : { buffer: AgentBuffer.open(dataDir, archiveBytes, clock), damage: undefined };
        agent = new Agent(current, buffer, { ...options, log, clock, reloading });
        await agent.run(stop, damage).finally(() => buffer.close());
        if (!agent.isDamaged) return;
      } catch (error) {
        if (!isCorruption(error)) throw error;
      }
      current = agent?.remote.provenSettings ?? current;
      // A disk that damages each new database must not be filled with them.
      if (isDamaged) await clock.sleep(MINUTE_MS, stop);
      if (stop.aborted) return;
    }
  }

  private get isDamaged(): boolean {
    return this.buffer.isDamaged || this.guard.sawDamage;
  }

  private constructor(
    private settings: AgentSettings,
    private readonly buffer: AgentBuffer,
    private readonly environment: AgentEnvironment,
  ) {
    const { log, clock, createLink } = environment;
    this.log = log;
    this.clock = clock;
    const shared = { settings: () => this.settings, buffer, log, clock };
    this.guard = new StorageGuard(settings.dataDir, log, clock);
    this.outputs = new OutputFeed({ ...shared, turbines: () => this.turbines.describe() });
    this.turbines = new TurbineSet({ ...shared, outputs: this.outputs, onQueued: () => this.queued() });
    const parts = { ...shared, turbines: this.turbines.byId, guard: this.guard };
    this.quota = new DiskQuota(parts);
    this.uplink = new Uplink(parts, createLink, (turbine, command) => this.remote.receive(turbine, command));
    this.remote = new RemoteConfiguration(parts, this.uplink);
    this.reporter = new StatusReporter(parts, this.uplink, this.outputs, () => this.remote.state());
  }

  /** A replay can fill the disk between two rounds of the long work. */
  private queued(): void {
    finish(this.quota.enforce());
    this.uplink.delivery.send();
  }

  private async run(outerStop: AbortSignal, damage: DatabaseDamage | undefined): Promise<void> {
    const done = new AbortController();
    const stop = AbortSignal.any([outerStop, done.signal]);
    setMaxListeners(0, stop);
    await this.reporter.listen(this.settings.httpPort);
    let ticking: Promise<void> | undefined;
    try {
      await this.outputs.configure();
      finish(this.configure());
      this.outputs.deliver();
      if (damage)
        this.buffer.transaction((tx) =>
          this.turbines.all.forEach(({ context }) => raiseDamageAlert(tx, context, damage)),
        );
      await this.uplink.connect();
      ticking = this.tickUntil(stop);
      this.environment.onRecording?.();
      await this.workUntil(stop);
      if (!outerStop.aborted) this.guard.attempt(() => this.uplink.sendStatus(this.reporter.report()));
      if (!this.isDamaged) await this.outputs.flush(stop);
    } finally {
      done.abort();
      this.reporter.announceStop();
      // A turn of the event loop lets the socket count that status, for the last report.
      await Promise.all([ticking, this.turbines.halt(), new Promise(setImmediate)]);
      this.guard.attempt(() => this.turbines.journal("all"));
      this.reporter.stop();
      await Promise.all([this.uplink.stop(), this.outputs.stop()]);
      for (const { scoring } of this.turbines.all) await scoring.bundles.release();
    }
    if (!outerStop.aborted && !this.isDamaged && this.turbines.hasUnreadableFile)
      throw new InputError(
        "A file could not be replayed to its end. Mend it as the log says, and start the agent again.",
      );
  }

  /** What must happen each second, however long a window takes to close. */
  private async tickUntil(stop: AbortSignal): Promise<void> {
    while (!stop.aborted) {
      this.guard.attempt(() => this.journal());
      this.guard.attempt(() => this.uplink.tick());
      this.outputs.deliver();
      this.guard.attempt(() => this.reporter.tick());
      const untilCommitMs = this.untilCommitMs();
      await this.clock.sleep(untilCommitMs > 0 ? Math.min(SECOND_MS, untilCommitMs) : SECOND_MS, stop);
    }
  }

  /** Alarms and alerts go at once, and samples as often as `commitEvery` says. After a failure they stay due. */
  private journal(): void {
    const startMs = this.clock.monotonicMs();
    const isDue = this.untilCommitMs() <= COMMIT_LEAD_MS;
    this.turbines.journal(isDue ? "all" : "events");
    if (isDue) this.committedAtMs = startMs;
  }

  private untilCommitMs(): number {
    return this.committedAtMs + this.settings.commitEveryMs - this.clock.monotonicMs();
  }

  /** The long work, one thing at a time, so that a reload never meets a window that is half closed. */
  private async workUntil(stop: AbortSignal): Promise<void> {
    const { turbines, uplink, guard } = this;
    const { reloading } = this.environment;
    let helloDeadlineMs = Infinity;
    while (!stop.aborted && !this.isDamaged) {
      if (reloading?.isWanted()) await this.reload(reloading, stop);
      await guard.attemptAsync(() => this.remote.work((next) => this.switchTo(next, stop)));
      if (!this.isConfigured) await inSlices(guard.attemptEach([this.configure()]), this.clock, stop);
      const hasEnded = turbines.hasEnded && this.isConfigured;
      const isScored = await this.score(stop);
      await inSlices(guard.attemptEach([this.quota.enforce(), ...turbines.dueWork()]), this.clock, stop);
      guard.attempt(() => uplink.delivery.send());

      helloDeadlineMs = hasEnded ? Math.min(helloDeadlineMs, this.clock.monotonicMs() + HELLO_TIMEOUT_MS) : Infinity;
      const hasCommands = (uplink.isSettled || this.clock.monotonicMs() > helloDeadlineMs) && this.remote.isIdle;
      if (hasEnded && isScored && hasCommands && guard.attempt(() => this.buffer.outbox.isEmpty())) {
        this.log.info("Everything is acknowledged.");
        return;
      }
      if (guard.attempt(() => turbines.removeDelivered())) await uplink.connect();
      await this.clock.sleep(turbines.hasLiveSources ? SECOND_MS : REPLAY_POLL_MS, stop);
    }
  }

  /** True when nothing is left to score. A recording can wait for its bundle, where a running turbine cannot. */
  private async score(stop: AbortSignal): Promise<boolean> {
    let isDone = true;
    for (const turbine of this.turbines.all) {
      const mayScore = (): boolean =>
        !stop.aborted && (turbine.plan.live !== undefined || !this.uplink.mayBringBundle(turbine));
      await this.guard.attemptAsync(() => turbine.score(mayScore));
      isDone &&= this.guard.attempt(() => mayScore() && turbine.scoring.isIdle) === true;
    }
    return isDone;
  }

  private *configure(): Steps {
    yield* this.turbines.configure(() => this.uplink.delivery.overheadBytes());
    this.isConfigured = true;
  }

  /** All that can be refused comes before the first change. */
  private async reload(reloading: ReloadSource, stop: AbortSignal): Promise<void> {
    let next: AgentSettings;
    try {
      next = await reloading.read();
      refuseFixedChanges(this.settings, next);
      await this.reporter.listen(next.httpPort);
    } catch (error) {
      const errors = errorMessage(error).split("\n");
      for (const line of errors) this.log.error(line);
      this.log.error("The configuration was refused, and the one before stays in force.");
      this.reporter.reloaded(errors);
      return;
    }
    await this.switchTo(next, stop);
    this.remote.onReloaded();
    this.reporter.reloaded();
    this.log.info("Reloaded the configuration.");
  }

  private async switchTo(next: AgentSettings, stop: AbortSignal): Promise<void> {
    await this.turbines.halt(next.turbines);
    this.settings = next;
    this.isConfigured = false;
    // First, so that a new aggregator and not the old one learns of new contracts. Then again, for new turbines.
    await this.uplink.connect();
    await this.outputs.configure();
    await inSlices(this.guard.attemptEach([this.configure()]), this.clock, stop);
    this.outputs.deliver();
    await this.uplink.connect();
  }
}
