import { dirname, resolve } from "node:path";
import {
  byteSize,
  ConfigNode,
  isSection,
  duration,
  optional,
  orOff,
  type PlainSection,
  readConfigFile,
  type RunningConfiguration,
  valueAt,
  text,
  wholeNumber,
} from "@gustline/config";
import { formatDuration, HOUR_MS, InputError, MINUTE_MS, SECOND_MS, windowProblem } from "@gustline/signals";
import { SOURCE_TYPES } from "@gustline/sources";
import { z } from "zod";
import type { SourceTypes } from "./read-source.ts";
import { type ReadTurbine, readTurbines } from "./read-turbines.ts";
import { readUplink } from "./read-uplink.ts";
import { REMOTE_SETTINGS, type SentConfiguration, withSentKeys } from "./remote-keys.ts";
import {
  AGENT_DEFAULTS,
  type AgentSettings,
  DEFAULT_DATA_DIR,
  DISK_BEYOND_ARCHIVE_BYTES,
  MIN_DISK_BYTES,
} from "./settings.ts";
import { withoutSecrets } from "./without-secrets.ts";

/** The kinds of source that a program which embeds the agent offers to a turbine, beside the built-in ones. */
export type AddedSourceTypes = (turbine: string) => SourceTypes;

const REMOTE_TRIAL_MS = { least: 10 * SECOND_MS, byDefault: 2 * MINUTE_MS, most: HOUR_MS };

const onOrOff = z.literal(["on", "off", true, false]).describe("on or off");

export const TOP_FIELDS = {
  data: optional(
    text("the path of the agent's folder"),
    "The agent's folder. One agent at a time can use it",
    "./agent-data",
  ),
  window: optional(
    duration,
    "The length of a window, from `5s` to `1h`. It must divide evenly into a day. Windows are aligned to UTC",
    "10m",
  ),
  commitEvery: optional(
    duration,
    "How often live samples are written to disk, from `1s` to `1m`. A power cut loses up to this much. A longer time reduces flash wear",
    "1s",
  ),
  disk: optional(
    byteSize,
    "The maximum size of the database and its log, at least `1MB`. By default `archive` plus `1GB`",
  ),
  keep: optional(
    orOff(duration),
    "How long the agent keeps acknowledged records, so that it can resend them to a restored aggregator",
    "7d",
  ),
  archive: optional(orOff(byteSize), "The disk space for exact samples", "1GB"),
  detail: optional(
    orOff(duration),
    "The time before and after a stop or an alert for which exact samples are sent, up to `1h`",
    "2m",
  ),
  backfill: optional(
    orOff(duration),
    "The maximum age of a gap that the agent fills from a controller's history",
    "7d",
  ),
  indicators: optional(
    onOrOff,
    "With `off`, the agent runs no indicators, sensor checks included, and fetches no models",
    "on",
  ),
  httpPort: optional(
    wholeNumber(0, 65_535),
    "Serves `/healthz` and `/metrics` on loopback; 0 picks a free port. Without it no port is opened",
  ),
  remoteConfig: optional(
    onOrOff,
    "With `on`, operators may change signals and some settings from the aggregator. `off` drops their changes",
    "off",
  ),
  remoteTrial: optional(duration, "How long a remote change must work before it is kept, from `10s` to `1h`", "2m"),
};

/** Each turbine stands by itself, with what its template gave it. */
function runningConfiguration(root: ConfigNode, turbines: readonly ReadTurbine[]): RunningConfiguration {
  const { templates, ...file } = withoutSecrets(root.value) as PlainSection;
  const entries = turbines.map(({ id, running }) => {
    const template = valueAt(file, ["turbines", id, "template"]);
    const names = [valueAt(templates, [String(template), "with"]), valueAt(file, ["turbines", id, "with"])];
    const filled = Object.fromEntries(names.filter(isSection).flatMap((section) => Object.entries(section)));
    const own = { ...(typeof template === "string" && { template }), ...(names.some(isSection) && { with: filled }) };
    return [id, { ...own, ...running }] as const;
  });
  return { ...file, turbines: Object.fromEntries(entries) };
}

/** Reports every problem on its node. The result counts only if there was none. */
export async function readAgentSettings(
  siteRoot: ConfigNode,
  added?: AddedSourceTypes,
  sent?: SentConfiguration,
): Promise<AgentSettings | undefined> {
  const root = withSentKeys(siteRoot, sent?.keys, REMOTE_SETTINGS);
  const top = root.read("the configuration", TOP_FIELDS, ["uplink", "outputs", "templates", "turbines"]);
  const uplink = readUplink(root.child("uplink"));
  const { window: windowMs = AGENT_DEFAULTS.windowMs, detail: detailMs = AGENT_DEFAULTS.detailMs } = top;
  const badWindow = windowProblem(windowMs);
  if (badWindow) root.child("window").report(badWindow);
  const { commitEvery: commitEveryMs = AGENT_DEFAULTS.commitEveryMs } = top;
  if (commitEveryMs < SECOND_MS || commitEveryMs > MINUTE_MS)
    root
      .child("commitEvery")
      .report(`commitEvery is ${formatDuration(commitEveryMs)}. Give from 1s to 1m: as long as a power cut may cost.`);
  if (detailMs > HOUR_MS)
    root.child("detail").report("detail is over an hour. Give less, and recall longer ranges when needed.");
  const { remoteTrial: remoteTrialMs = REMOTE_TRIAL_MS.byDefault } = top;
  if (remoteTrialMs < REMOTE_TRIAL_MS.least || remoteTrialMs > REMOTE_TRIAL_MS.most)
    root.child("remoteTrial").report(`remoteTrial is ${formatDuration(remoteTrialMs)}. Give from 10s to 1h.`);

  const {
    archive: archiveBytes = AGENT_DEFAULTS.archiveBytes,
    disk: diskBytes = archiveBytes + DISK_BEYOND_ARCHIVE_BYTES,
  } = top;
  if (diskBytes < MIN_DISK_BYTES) root.child("disk").report("disk must be at least 1MB.");

  const outputs = root.has("outputs")
    ? (await import("@gustline/outputs/config")).readOutputs(root.child("outputs"))
    : AGENT_DEFAULTS.outputs;

  const typesFor = (id: string): SourceTypes => ({ ...SOURCE_TYPES, ...added?.(id) });
  const turbines = await readTurbines(root, badWindow ? undefined : windowMs, typesFor, sent);
  if (!uplink) return undefined;
  return {
    dataDir: root.resolvePath(top.data ?? DEFAULT_DATA_DIR),
    windowMs,
    commitEveryMs,
    archiveBytes,
    diskBytes,
    keepMs: top.keep ?? AGENT_DEFAULTS.keepMs,
    detailMs,
    backfillMs: top.backfill ?? AGENT_DEFAULTS.backfillMs,
    indicators: top.indicators === "off" || top.indicators === false ? [] : AGENT_DEFAULTS.indicators,
    httpPort: top.httpPort,
    ...uplink,
    outputs,
    turbines,
    remoteTrialMs: top.remoteConfig === "on" || top.remoteConfig === true ? remoteTrialMs : undefined,
    configuration: runningConfiguration(root, turbines),
  };
}

/** From the file as it was when it was loaded, so that a remote change never brings in an edit that is half done. */
async function readAgain(tree: unknown, folder: string, sent?: SentConfiguration): Promise<AgentSettings> {
  const problems = new Set<string>();
  const root = new ConfigNode(tree, [], { folder, report: (_, message) => void problems.add(message) });
  const settings = await readAgentSettings(root, undefined, sent);
  if (!settings || problems.size > 0) throw new InputError([...problems].join(" "));
  return settings;
}

/** The file, with the remote changes that its agent has kept. Throws one InputError that lists every problem with its line. */
export async function readAgentConfig(path: string): Promise<AgentSettings> {
  let tree: unknown;
  const settings = await readConfigFile(path, (root) => {
    tree = root.value;
    return readAgentSettings(root);
  });
  if (settings.remoteTrialMs === undefined) return settings;
  const folder = dirname(resolve(path));
  const { withKeptChanges } = await import("../remote/site-file.ts");
  return withKeptChanges(settings, (sent) => readAgain(tree, folder, sent));
}
