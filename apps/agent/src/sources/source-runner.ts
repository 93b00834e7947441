import { setMaxListeners } from "node:events";
import { type Backoff, backoffMs, type Clock, RECONNECT } from "@gustline/clock";
import type { SourceState } from "@gustline/protocol";
import {
  errorCode,
  errorMessage,
  type Log,
  type Placement,
  prefixedLog,
  type Quality,
  SECOND_MS,
} from "@gustline/signals";
import type { SourceContext } from "@gustline/sources";
import type { SourceSettings } from "../config/settings.ts";
import type { TurbineContext } from "../context.ts";
import type { ControllerAlarms } from "../recording/alarms.ts";

export interface RunnerOptions {
  context: TurbineContext;
  settings: SourceSettings;
  controllerAlarms: ControllerAlarms;
}

/** A controller is near and its samples may be gone for good, so it is tried more eagerly than a broker. */
const SOURCE_RETRY: Backoff = { ...RECONNECT, maxMs: 4 * SECOND_MS };
/** A connection that has lasted this long resets the back-off. */
const STABLE_AFTER_MS = 30 * SECOND_MS;

/** Keeps one source running: calls it again when it fails, and remembers how it is doing. It outlasts a reload that leaves its source unchanged. */
export abstract class SourceRunner {
  state: SourceState = "connecting";
  /** It stays after the source has recovered. The time is when it went down, however the error has changed since. */
  lastError: { text: string; timeMs: number } | undefined;
  readonly problems = new Map<number, string>();
  skewMs: number | undefined;
  hasEnded = false;
  readonly settings: SourceSettings;
  protected readonly clock: Clock;
  protected readonly log: Log;
  private readonly halting = new AbortController();
  private running: Promise<void> | undefined;

  constructor(private readonly options: RunnerOptions) {
    this.settings = options.settings;
    this.clock = options.context.clock;
    this.log = prefixedLog(options.context.log, this.settings.source.label);
    setMaxListeners(0, this.halting.signal);
  }

  /** Does nothing the second time. */
  start(): void {
    this.running ??= this.run(this.halting.signal).finally(() => {
      this.hasEnded = true;
    });
  }

  /** Resolves once the source has freed what it held. */
  async halt(): Promise<void> {
    this.halting.abort();
    await this.running;
  }

  /** Whether it still runs, or ran to its end, as these settings say. */
  serves({ source, fingerprint }: SourceSettings): boolean {
    const isSame =
      fingerprint === undefined ? source === this.settings.source : fingerprint === this.settings.fingerprint;
    return isSame && !this.halting.signal.aborted;
  }

  /** Whether it is connected, but has delivered no value of late. */
  abstract isEmpty(): boolean;

  /**
   * Whether the signal has had a value within this time, or within two of its periods. Undefined while it is too early to
   * tell. A problem alone does not tell, since some are only warnings.
   */
  abstract isRead(signal: number, withinMs: number): boolean | undefined;

  /** One connection, or one pass. True when there is to be no other. */
  protected abstract runOnce(stop: AbortSignal): Promise<boolean>;

  protected abstract sample(signal: number, timeMs: number, value: number, quality?: Quality): Placement;

  protected connected(): void {
    this.state = "up";
  }

  /** Returns what went wrong, as a sentence, unless it is the same as last time. */
  protected recordFailure(error: unknown): string | undefined {
    const words = errorMessage(error)
      .replace(/\s+/g, " ")
      .replace(/\.? ?$/, "");
    const text = `${words || (errorCode(error) ?? "it failed")}.`;
    const earlier = this.state === "down" ? this.lastError : undefined;
    this.state = "down";
    if (earlier?.text === text) return undefined;
    this.lastError = { text, timeMs: earlier?.timeMs ?? this.clock.nowMs() };
    return text;
  }

  protected contextFor(
    stop: AbortSignal,
  ): Omit<SourceContext, "resumeFromMs" | "stateText" | "offerHistory" | "completeUntil"> {
    const { signals, source } = this.settings;
    const { context, controllerAlarms } = this.options;
    const { windowMs, dataDir } = context.settings();
    return {
      signals,
      windowMs,
      dataDir,
      log: this.log,
      clock: this.clock,
      stop,
      sample: (signal, timeMs, value, quality) => this.sample(signal, timeMs, value, quality),
      connected: () => {
        if (this.state !== "up") this.connected();
      },
      problem: (signal, text) => {
        if (text !== undefined && this.problems.get(signal) !== text) this.log.warn(`${signals[signal].name}: ${text}`);
        if (text === undefined) this.problems.delete(signal);
        else this.problems.set(signal, text);
      },
      alarm: (alarm) => controllerAlarms.add(source.label, alarm),
      activeAlarms: (keys, timeMs) => controllerAlarms.endAllBut(source.label, keys, timeMs),
      hasOpenAlarms: () => controllerAlarms.hasOpen(source.label),
      clockSkew: (skewMs) => {
        this.skewMs = skewMs;
      },
    };
  }

  private async run(stop: AbortSignal): Promise<void> {
    for (const note of this.settings.notes ?? []) this.log.info(note);
    for (let failures = 0; !stop.aborted; failures++) {
      const startedMs = this.clock.monotonicMs();
      try {
        if (await this.runOnce(stop)) return;
      } catch (error) {
        if (stop.aborted as boolean) return;
        const failure = this.recordFailure(error);
        if (failure !== undefined) this.log.warn(`${failure} Trying again.`);
      }
      if (this.clock.monotonicMs() - startedMs > STABLE_AFTER_MS) failures = 0;
      await this.clock.sleep(backoffMs(failures, SOURCE_RETRY), stop);
    }
  }
}
