import { statfsSync } from "node:fs";
import type { AgentBuffer } from "@gustline/buffer";
import type { OutputReport } from "@gustline/outputs";
import type { LinkTraffic, SourceStatus } from "@gustline/protocol/agent-status";
import { formatTime, SECOND_MS } from "@gustline/signals";
import type { OutputFeed } from "../outputs/output-feed.ts";
import { LiveRunner } from "../sources/live-runner.ts";
import type { SourceRunner } from "../sources/source-runner.ts";
import type { TurbinePipeline } from "../turbines/turbine-pipeline.ts";
import type { Uplink, UplinkOptions } from "../uplink/uplink.ts";
import type { MonitorServer } from "./monitor-server.ts";
import { refreshIntervalMs, refreshStatusFile, writeStatusFile } from "./status-file.ts";

export interface AgentTurbineReport {
  id: string;
  backlog: { records: number; ageSeconds: number };
  sources: SourceStatus[];
  /** Set while signals that ask for `spectrum` are sent lossless. */
  warning?: string;
}

export interface UplinkReport {
  /** Without its log-in. */
  url: string;
  /** `unanswered`: the broker is there, but the aggregator does not acknowledge. */
  state: "up" | "unanswered" | "down";
  error: string | null;
  acknowledgedAt: string | null;
  /** Both ways, since the agent started. */
  bytes: number;
  /** The same, by what it was for. Absent from the status file of an earlier version. */
  traffic?: LinkTraffic;
}

export interface ConfigurationState {
  /** Of the report that the aggregator gets. */
  id?: string;
  /** Set if the site's file allows remote changes. `overrides` counts where they differ from it. */
  remote?: { overrides: number; isOnTrial: boolean };
}

/** All that an agent says about itself. The status file, the metrics and the status messages are made from it. */
export interface AgentReport {
  time: string;
  pid: number;
  startedAt: string;
  /** Only in the last report to the aggregator. */
  isStopped?: true;
  config: { loadedAt: string; refused: { time: string; errors: string[] } | null } & ConfigurationState;
  /** Set while the database cannot be written. */
  storageError: string | null;
  monitorUrl: string | null;
  uplink: UplinkReport;
  /** Absent from the status file of an agent that has none. */
  outputs?: OutputReport[];
  disk: { usedBytes: number; freeBytes: number; archiveBytes: number; archiveLimitBytes: number };
  turbines: AgentTurbineReport[];
}

function problemsOf({ problems, settings }: SourceRunner): SourceStatus["problems"] {
  const byText = new Map<string, string[]>();
  for (const [signal, text] of [...problems].sort(([a], [b]) => a - b))
    byText.set(text, [...(byText.get(text) ?? []), settings.signals[signal].name]);
  return [...byText].map(([text, signals]) => ({ text, count: signals.length, signals }));
}

function sourceStatus(runner: SourceRunner): SourceStatus {
  const { settings, state, lastError, skewMs } = runner;
  const live = runner instanceof LiveRunner ? runner : undefined;
  return {
    label: settings.source.label,
    state,
    lastError: lastError ? { text: lastError.text, time: formatTime(lastError.timeMs) } : null,
    coverage: live?.coverage?.share ?? null,
    clockSkewSeconds: skewMs !== undefined && Number.isFinite(skewMs) ? Math.round(skewMs) / SECOND_MS : null,
    backfillSeconds: live?.hasOfferedHistory ? live.backfiller.pendingMs() / SECOND_MS : 0,
    backfillObstacle: live?.backfiller.blockedBy ?? null,
    problems: problemsOf(runner),
  };
}

function turbineReport(turbine: TurbinePipeline, { outbox }: AgentBuffer, nowMs: number): AgentTurbineReport {
  const { id, plan, versionWarning } = turbine;
  const ageMs = Math.max(0, nowMs - (outbox.oldestMs(id) ?? Infinity));
  return {
    id,
    backlog: { records: outbox.count(id), ageSeconds: Math.floor(ageMs / SECOND_MS) },
    sources: plan.runners.map(sourceStatus),
    warning: versionWarning,
  };
}

function diskReport(buffer: AgentBuffer, dataDir: string): AgentReport["disk"] {
  const { bavail, bsize } = statfsSync(dataDir);
  return {
    usedBytes: buffer.space.diskBytes(),
    freeBytes: bavail * bsize,
    archiveBytes: Math.round(buffer.archive.usedBytes()),
    archiveLimitBytes: buffer.archive.capacityBytes,
  };
}

/** Tells how the agent is doing: in its folder, on its port if it has one, and to the aggregator. */
export class StatusReporter {
  private readonly startedAt: string;
  private config: AgentReport["config"];
  private monitor: (MonitorServer & { port: number }) | undefined;
  private written = { atMs: -Infinity, summary: "" };

  constructor(
    private readonly parts: UplinkOptions,
    private readonly uplink: Uplink,
    private readonly outputs: OutputFeed,
    private readonly configurationState: () => ConfigurationState,
  ) {
    this.startedAt = formatTime(parts.clock.nowMs());
    this.config = { loadedAt: this.startedAt, refused: null };
  }

  /** Throws for a port that cannot be had, and then keeps the one before. */
  async listen(port: number | undefined): Promise<void> {
    if (port === this.monitor?.port) return;
    const next =
      port === undefined
        ? undefined
        : { port, ...(await (await import("./monitor-server.ts")).startMonitor(port, () => this.report())) };
    this.monitor?.stop();
    this.monitor = next;
    if (next) this.parts.log.info(`Serving ${next.url}/healthz and /metrics.`);
  }

  /** A reload has succeeded, or been refused for these errors. */
  reloaded(errors?: string[]): void {
    const time = formatTime(this.parts.clock.nowMs());
    this.config = errors ? { ...this.config, refused: { time, errors } } : { loadedAt: time, refused: null };
    this.uplink.sendStatusSoon();
  }

  /** Each second. The file is written at once for a change, and otherwise seldom, to spare the disk. */
  tick(): void {
    if (this.uplink.isStatusDue) this.uplink.sendStatus(this.report());
    const runners = [...this.parts.turbines.values()].flatMap(({ plan }) => plan.runners);
    const { state, error } = this.uplink.report();
    const sources = runners.map((runner) => [runner.state, runner.problems.size]);
    const outputs = this.outputs.report().map((output) => [output.state, output.error]);
    const summary = JSON.stringify([
      this.config,
      this.configurationState(),
      this.parts.guard.error,
      state,
      error,
      sources,
      outputs,
    ]);
    const { dataDir, commitEveryMs } = this.parts.settings();
    const intervalMs = refreshIntervalMs(commitEveryMs);
    if (summary === this.written.summary && this.parts.clock.monotonicMs() - this.written.atMs < intervalMs) return;
    const status = { isFinal: false, intervalMs, report: this.report() };
    if (summary === this.written.summary) refreshStatusFile(dataDir, status);
    else writeStatusFile(dataDir, status);
    this.written = { atMs: this.parts.clock.monotonicMs(), summary };
  }

  /** Without this last status, the agent would pass for online until two are overdue. */
  announceStop(): void {
    this.parts.guard.attempt(() => {
      const report = this.report();
      // A replay that has ended has said so already.
      const turbines = report.turbines.filter(({ sources }) => sources.some(({ state }) => state !== "finished"));
      this.uplink.sendStatus({ ...report, turbines, isStopped: true });
    });
  }

  stop(): void {
    this.monitor?.stop();
    this.monitor = undefined;
    this.parts.guard.attempt(() =>
      writeStatusFile(this.parts.settings().dataDir, { isFinal: true, report: this.report() }),
    );
  }

  report(): AgentReport {
    const { settings, turbines, buffer, guard } = this.parts;
    return {
      time: formatTime(this.parts.clock.nowMs()),
      pid: process.pid,
      startedAt: this.startedAt,
      config: { ...this.config, ...this.configurationState() },
      storageError: guard.error ?? null,
      monitorUrl: this.monitor?.url ?? null,
      uplink: this.uplink.report(),
      ...(this.outputs.isOn && { outputs: this.outputs.report() }),
      disk: diskReport(buffer, settings().dataDir),
      turbines: [...turbines.values()].map((turbine) => turbineReport(turbine, buffer, this.parts.clock.nowMs())),
    };
  }
}
