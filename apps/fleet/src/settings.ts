import { resolve } from "node:path";
import {
  type ConfigNode,
  duration,
  documented,
  hasScheme,
  type BrokerLogin,
  LOGIN_FIELDS,
  matchingText,
  optional,
  parsedText,
  readConfigFile,
  readLogin,
  readSecret,
  secretField,
  text,
  url,
  wholeNumber,
} from "@gustline/config";
import { DEFAULT_TOPIC_PREFIX, MQTT_SCHEMES, TOPIC_PREFIX_PATTERN, TOPIC_PREFIX_RULE } from "@gustline/protocol";
import { DAY_MS, InputError, MINUTE_MS, parseDuration, SECOND_MS } from "@gustline/signals";
import { z } from "zod";
import { type Exposure, EXPOSURE_FIELDS, type ExposureFlags, readExposure } from "./exposure.ts";
import type { HttpLimits } from "./http/limits.ts";
import { type Channel, readChannels } from "./notify/read-channels.ts";

export const DEFAULT_HTTP_PORT = 8080;
export const DEFAULT_SILENT_AFTER_MS = 15 * MINUTE_MS;

/** How long each is kept. Infinity is for ever. */
export interface Retention {
  samplesMs: number;
  statisticsMs: number;
}

export interface FleetSettings {
  dataDir: string;
  /** A PostgreSQL, which the folder then remembers. */
  storeUrl?: string;
  /** 0 takes any free port. */
  httpPort: number;
  /** An external broker's URL, or the port of the embedded one. */
  broker: string | number;
  /** For an external broker. */
  brokerLogin?: BrokerLogin;
  /** `gustline` when absent. */
  topicPrefix?: string;
  /** How long an agent or a source may be silent before that is an alert. 15 minutes when absent. */
  silentAfterMs?: number;
  /** Who is notified. */
  channels?: Channel[];
  /** For the links in notifications. */
  dashboardUrl?: string;
  /** Only loopback when absent. */
  exposure?: Exposure;
  limits?: HttpLimits;
  /** Nothing is deleted when absent. */
  retention?: Retention;
}

export interface FleetFlags extends ExposureFlags {
  config?: string;
  data?: string;
  store?: string;
  httpPort?: number;
  mqttPort?: number;
  broker?: string;
}

/** Lets any value pass, like a secret. `readStoreUrl` checks it. */
const storeField = z
  .unknown()
  .optional()
  .meta({
    anyOf: [{ type: "string" }, secretField.meta()],
    description: `a PostgreSQL URL, or ${secretField.description ?? ""}`,
  });

const silentAfterField = parsedText(
  (value) => {
    const silentMs = parseDuration(value) ?? 0;
    return silentMs >= 10 * SECOND_MS ? silentMs : undefined;
  },
  "a duration of at least 10s, such as 15m",
  /^\d+(\.\d+)? ?(ms|s|m|h|d)$/,
);

const ORIGIN = /^https?:\/\/[^/?#@]+\/?$/;
const originField = parsedText(
  (value) => (ORIGIN.test(value) && URL.canParse(value) ? value : undefined),
  "a URL without a path, such as https://wind.example.com",
  ORIGIN,
);

export const FIELDS = {
  data: optional(
    text("the path of the aggregator's folder"),
    "Holds the store, `fleet.db`, and the credentials, `access.db`",
    "./fleet-data",
  ),
  store: documented(
    storeField,
    "Keeps the store in PostgreSQL instead of SQLite. The setting is saved in the aggregator's folder",
  ),
  httpPort: optional(
    wholeNumber(0, 65_535),
    "The port of the dashboard and the API; 0 picks a free port",
    DEFAULT_HTTP_PORT,
  ),
  mqttPort: optional(wholeNumber(0, 65_535), "The port of the embedded broker; 0 picks a free port", 1883),
  broker: optional(
    url(MQTT_SCHEMES, "mqtt://127.0.0.1:1883"),
    "An external broker, instead of the embedded broker. The keys from `username` to `proxy` apply to it",
  ),
  ...LOGIN_FIELDS,
  topicPrefix: optional(
    matchingText(TOPIC_PREFIX_PATTERN, TOPIC_PREFIX_RULE),
    "The start of each topic, on the embedded or an external broker. The agents must use the same prefix",
    DEFAULT_TOPIC_PREFIX,
  ),
  ...EXPOSURE_FIELDS,
  requestsPerMinute: optional(
    wholeNumber(1, 1_000_000),
    "The rate limit for each client address. By default 3,000, and 60,000 without a log-in",
  ),
  sampleDaysPerRequest: optional(
    wholeNumber(1, 100_000),
    "The longest range of one request for samples, in days. By default 366",
  ),
  silentAfter: optional(
    silentAfterField,
    "An agent or a source that is silent for this long raises an alert of kind `connection`",
    "15m",
  ),
  dashboardUrl: optional(
    originField,
    "The base URL of links in notifications. By default `proxyUrl`, or else the aggregator's listening address",
  ),
};

export const RETENTION_FIELDS = {
  samples: optional(duration, "How long samples are kept, from `1d`. By default as long as the statistics"),
  statistics: optional(duration, "How long statistics and scores are kept: no shorter than the samples"),
};

function readRetention(node: ConfigNode): Retention {
  const { statistics: statisticsMs = Infinity, samples: samplesMs = statisticsMs } = node.read(
    "retention",
    RETENTION_FIELDS,
  );
  // 6m is six minutes, and whoever meant months must not lose them.
  if (Math.min(samplesMs, statisticsMs) < DAY_MS)
    node.report("retention must be at least 1d. Give it in days, such as 90d.");
  else if (statisticsMs < samplesMs)
    node.child("statistics").report("retention: statistics is shorter than samples. Make it at least as long.");
  return { samplesMs, statisticsMs };
}

/** As it may hold a password, it can also come from a file or a variable. */
function readStoreUrl(node: ConfigNode): string | undefined {
  return typeof node.value === "string" ? node.value : readSecret("store", node)?.reveal();
}

function readFileSettings(
  root: ConfigNode,
  brokerFlag: string | undefined,
): FleetFlags &
  HttpLimits &
  Pick<FleetSettings, "retention" | "channels" | "dashboardUrl" | "storeUrl" | "topicPrefix"> & {
    login?: BrokerLogin;
    silentAfter?: number;
  } {
  const values = root.read("the configuration", FIELDS, ["retention", "notify", "webhook"]);
  if (root.has("broker") && root.has("mqttPort"))
    root.child("mqttPort").report("mqttPort is for the embedded broker, which broker replaces. Remove one.");
  const login = readLogin("the configuration", root, brokerFlag ?? values.broker);
  const loginKeys = Object.keys(LOGIN_FIELDS).filter((key) => root.has(key));
  if (login && brokerFlag === undefined && !root.has("broker"))
    root
      .child(loginKeys[0])
      .report(`These keys are for an external broker: ${loginKeys.join(", ")}. Add broker, or remove them.`);
  for (const key of ["data", "tlsCert", "tlsKey", "clientCa"] as const) values[key] &&= root.resolvePath(values[key]);
  return {
    ...values,
    store: undefined,
    storeUrl: readStoreUrl(root.child("store")),
    login,
    retention: readRetention(root.child("retention")),
    channels: readChannels(root),
  };
}

/** Flags win over the configuration file, and that over the defaults. */
export async function fleetSettings(flags: FleetFlags): Promise<FleetSettings> {
  if (flags.broker !== undefined && !hasScheme(flags.broker, MQTT_SCHEMES)) {
    throw new InputError("--broker must be a URL such as mqtt://127.0.0.1:1883.");
  }
  const file =
    flags.config === undefined
      ? {}
      : await readConfigFile(flags.config, (root) => readFileSettings(root, flags.broker));
  return {
    dataDir: resolve(flags.data ?? file.data ?? "fleet-data"),
    storeUrl: flags.store ?? file.storeUrl,
    httpPort: flags.httpPort ?? file.httpPort ?? DEFAULT_HTTP_PORT,
    broker: flags.broker ?? flags.mqttPort ?? file.broker ?? file.mqttPort ?? 1883,
    brokerLogin: file.login,
    topicPrefix: file.topicPrefix ?? DEFAULT_TOPIC_PREFIX,
    exposure: readExposure(flags, file),
    limits: { requestsPerMinute: file.requestsPerMinute, sampleDaysPerRequest: file.sampleDaysPerRequest },
    retention: file.retention,
    silentAfterMs: file.silentAfter ?? DEFAULT_SILENT_AFTER_MS,
    channels: file.channels,
    dashboardUrl: file.dashboardUrl,
  };
}
