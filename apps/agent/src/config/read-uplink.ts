import {
  type ConfigNode,
  duration,
  documented,
  type BrokerLogin,
  LOGIN_FIELDS,
  matchingText,
  optional,
  orOff,
  parsedText,
  readLogin,
  url,
} from "@gustline/config";
import { DEFAULT_TOPIC_PREFIX, MQTT_SCHEMES, TOPIC_PREFIX_PATTERN, TOPIC_PREFIX_RULE } from "@gustline/protocol";
import { DAY_MS, HOUR_MS, MINUTE_MS, parseBytes, SECOND_MS } from "@gustline/signals";

export interface UplinkSettings {
  brokerUrl: string;
  brokerLogin?: BrokerLogin;
  topicPrefix: string;
  keepAliveMs: number;
  /** 0 sends no status. */
  statusIntervalMs: number;
  budgetBytesPerDay?: number;
}

export const UPLINK_DEFAULTS = {
  topicPrefix: DEFAULT_TOPIC_PREFIX,
  keepAliveMs: MINUTE_MS,
  statusIntervalMs: MINUTE_MS,
};

function parseBudget(value: string): number | undefined {
  const [size, per, ...rest] = value.split("/").map((part) => part.trim());
  // Counting a month as 31 days keeps every month within its allowance.
  const days = new Map([
    ["day", 1],
    ["month", 31],
  ]).get(per);
  const bytes = parseBytes(size);
  return bytes && days && rest.length === 0 ? bytes / days : undefined;
}

export const UPLINK_FIELDS = {
  url: documented(
    url(MQTT_SCHEMES, "mqtt://127.0.0.1:1883"),
    "The broker, as `mqtt://` or `ws://` or, with TLS, `mqtts://` or `wss://`",
  ),
  ...LOGIN_FIELDS,
  topicPrefix: optional(
    matchingText(TOPIC_PREFIX_PATTERN, TOPIC_PREFIX_RULE),
    "The start of each topic. The aggregator must use the same prefix",
    DEFAULT_TOPIC_PREFIX,
  ),
  keepAlive: optional(
    duration,
    "MQTT's keep-alive, from `1s` to `1h`. A shorter one finds a dead link sooner, and costs more pings",
    "1m",
  ),
  status: optional(orOff(duration), "How often the latest values and the status are sent, from `1s` to `1d`", "1m"),
  budget: optional(
    parsedText(parseBudget, "a rate such as 5MB/day or 100MB/month", /^\d.*B *\/ *(day|month)$/),
    "A byte budget for the whole agent. A month counts as 31 days",
  ),
};

/** Reports every problem on its node. */
export function readUplink(node: ConfigNode): UplinkSettings | undefined {
  const values = node.read("uplink", UPLINK_FIELDS);
  const brokerLogin = readLogin("uplink", node, values.url);
  const { status: statusIntervalMs = UPLINK_DEFAULTS.statusIntervalMs } = values;
  if (statusIntervalMs !== 0 && (statusIntervalMs < SECOND_MS || statusIntervalMs > DAY_MS))
    node.child("status").report("uplink: status must be from 1s to 1d, or off.");
  const { keepAlive: keepAliveMs = UPLINK_DEFAULTS.keepAliveMs } = values;
  if (keepAliveMs < SECOND_MS || keepAliveMs > HOUR_MS)
    node.child("keepAlive").report("uplink: keepAlive must be from 1s to 1h.");
  if (values.url === undefined) return undefined;
  const { topicPrefix = UPLINK_DEFAULTS.topicPrefix } = values;
  return {
    brokerUrl: values.url,
    brokerLogin,
    topicPrefix,
    keepAliveMs,
    statusIntervalMs,
    budgetBytesPerDay: values.budget,
  };
}
