import { crc32, type DefinedSignal } from "@gustline/codec";
import {
  type AgentHealth,
  type FieldHistory,
  type LinkCounts,
  MAX_STATUS_TEXT_LENGTH,
  type PackedStatus,
  packStatus,
  type StatusMessage,
  type StatusTexts,
} from "@gustline/protocol";
import type { SourceStatus } from "@gustline/protocol/agent-status";
import { SECOND_MS } from "@gustline/signals";
import type { AgentReport, AgentTurbineReport } from "./status-reporter.ts";

const MAX_PROBLEMS = 8;
const MAX_NAMES = 5;
/** Texts that keep changing go out this often in a row, and then with every tenth status. */
const MAX_TEXTS_IN_A_ROW = 5;
const STATUSES_PER_TEXTS = 10;

const clipped = (text: string): string =>
  text.length > MAX_STATUS_TEXT_LENGTH ? `${text.slice(0, MAX_STATUS_TEXT_LENGTH - 1)}…` : text;

const toTwoDigits = (value: number): number => Number(value.toPrecision(2));

/** What a latest value is rounded to. People read a direction to the degree. */
export const latestTolerance = ({ kind, contract: { tolerance } }: DefinedSignal): number =>
  kind === "angle" ? Math.min(1, tolerance) : tolerance;

function briefProblems(problems: SourceStatus["problems"]): SourceStatus["problems"] {
  const rest = problems.slice(MAX_PROBLEMS).flatMap(({ signals }) => signals);
  const others = {
    text: "Other problems, which gustline status lists on the agent's machine.",
    count: rest.length,
    signals: rest,
  };
  return [...problems.slice(0, MAX_PROBLEMS), ...(rest.length > 0 ? [others] : [])].map(({ text, count, signals }) => ({
    text: clipped(text),
    count,
    signals: signals.slice(0, MAX_NAMES),
  }));
}

function textsOf(
  { startedAt, config, storageError, isStopped }: AgentReport,
  { sources }: AgentTurbineReport,
  areEmpty: readonly boolean[],
): StatusTexts {
  return {
    startedAtMs: Date.parse(startedAt),
    refusedAtMs: config.refused ? Date.parse(config.refused.time) : undefined,
    storageError: storageError === null ? undefined : clipped(storageError),
    isStopped,
    configurationId: config.id,
    sources: sources.map(({ label, lastError, backfillObstacle, problems }, i) => ({
      label: clipped(label),
      isEmpty: areEmpty.at(i),
      lastError: lastError ? { text: clipped(lastError.text), timeMs: Date.parse(lastError.time) } : undefined,
      backfillObstacle: backfillObstacle === null ? undefined : clipped(backfillObstacle),
      problems: briefProblems(problems),
    })),
  };
}

/** Makes one turbine's status messages, with no more than the aggregator lacks. */
export class StatusMessages {
  private history: FieldHistory | undefined;
  /** Whether the last status relied on the one before. */
  wasChange = false;
  private sentTextsId: number | undefined;
  private credit = MAX_TEXTS_IN_A_ROW * STATUSES_PER_TEXTS;

  private get maySendTexts(): boolean {
    return this.credit >= STATUSES_PER_TEXTS;
  }

  /** Whether a status now would give an aggregator what it lacks. */
  get mayDescribe(): boolean {
    return this.maySendTexts || this.wasChange;
  }

  /** The aggregator lacks the texts, or the status from which the last one's changes counted. */
  resendTexts(): void {
    this.sentTextsId = undefined;
    this.sendWhole();
  }

  /** The next status relies on none before it. */
  sendWhole(): void {
    this.history = undefined;
  }

  /** For an aggregator of version 2. `tolerances` has a list for each of the status's `latest`. */
  pack(
    status: StatusMessage & { health: AgentHealth },
    link: LinkCounts,
    tolerances: readonly (readonly number[])[],
  ): PackedStatus {
    // The disk's last digits change with every status.
    const diskKilobytes = toTwoDigits(status.health.diskKilobytes);
    const health = { ...status.health, diskKilobytes, freeMegabytes: toTwoDigits(status.health.freeMegabytes), link };
    const { message, history } = packStatus({ ...status, health }, tolerances, this.history);
    this.history = history;
    this.wasChange = message.type === "statusChange";
    return message;
  }

  /** `areEmpty` says of each source whether it is connected but delivers nothing. */
  next(
    agent: AgentReport,
    turbine: AgentTurbineReport,
    rest: Pick<StatusMessage, "intervalMs" | "latest">,
    areEmpty: readonly boolean[] = [],
  ): StatusMessage & { health: AgentHealth } {
    this.wasChange = false;
    const texts = textsOf(agent, turbine, areEmpty);
    const textsId = crc32(Buffer.from(JSON.stringify(texts)));
    this.credit = Math.min(MAX_TEXTS_IN_A_ROW * STATUSES_PER_TEXTS, this.credit + 1);
    const sendsTexts = textsId !== this.sentTextsId && (this.maySendTexts || agent.isStopped);
    if (sendsTexts) {
      this.sentTextsId = textsId;
      this.credit -= STATUSES_PER_TEXTS;
    }
    const health: AgentHealth = {
      backlogAgeSeconds: turbine.backlog.ageSeconds,
      diskKilobytes: Math.round(agent.disk.usedBytes / 1e3),
      freeMegabytes: Math.floor(agent.disk.freeBytes / 1e6),
      linkKilobytes: Math.round(agent.uplink.bytes / 1e3),
      sources: turbine.sources.map(({ coverage, clockSkewSeconds, backfillSeconds }) => ({
        // Rounded down, so that 100% means all.
        coveragePermille: coverage === null ? undefined : Math.floor(coverage * 1000),
        skewMs: clockSkewSeconds === null ? undefined : Math.round(clockSkewSeconds * SECOND_MS),
        backfillSeconds: Math.ceil(backfillSeconds),
      })),
      textsId,
      texts: sendsTexts ? texts : undefined,
    };
    return {
      type: "status",
      ...rest,
      backlog: turbine.backlog.records,
      sources: turbine.sources.map(({ state }) => state),
      health,
    };
  }
}
