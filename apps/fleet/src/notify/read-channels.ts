// The keys `notify` and `webhook` of the aggregator's configuration.
import { ALERT_KINDS, type Channel as AlertFilter, SEVERITIES } from "@gustline/alerts";
import {
  type ConfigNode,
  documented,
  duration,
  type Fields,
  type JsonSchema,
  matchingText,
  oneOf,
  optional,
  parsedText,
  sectionSchema,
} from "@gustline/config";
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS, TimeZone } from "@gustline/signals";
import { z } from "zod";
import type { Transport } from "./channels/channel-type.ts";
import { CHANNEL_TYPES } from "./channels/index.ts";
import { webhook } from "./channels/webhook.ts";
import { oneOrMore } from "./one-or-more.ts";

export interface DigestSettings {
  /** On the zone's clocks. */
  timeOfDayMs: number;
  zone: TimeZone;
}

export interface AlarmSettings {
  only?: string[];
  except?: string[];
  everyMs: number;
}

/** The store keeps what a channel has been told under its `name`. */
export interface Channel extends AlertFilter {
  type: string;
  transport: Transport;
  /** False for one that only has a digest or alarms. */
  wantsAlerts: boolean;
  digest?: DigestSettings;
  alarms?: AlarmSettings;
}

const OWN_KIND = /^own:(.+)$/;

/** YAML reads a farm or a code such as 12 as a number. */
const label = z.union([z.string().min(1), z.number().transform(String)]);

const kind = parsedText((value) => (ALERT_KINDS.includes(value) ? value : OWN_KIND.exec(value)?.[1]), "a kind");

const COMMON_FIELDS = {
  type: documented(oneOf(Object.keys(CHANNEL_TYPES)), "The type of channel"),
  name: optional(
    matchingText(/^[\p{L}\p{N}_.-]{1,60}$/u, "up to 60 letters, digits and _ . -"),
    "Identifies the channel in the log, and in the record of what was sent. By default its type, with `-2` for the second channel of a type",
  ),
  farms: optional(oneOrMore(label, "a list of farms, such as [North]"), "Only these farms. By default all turbines"),
  kinds: optional(
    oneOrMore(kind, `a list from ${ALERT_KINDS.join(", ")}, or own:NAME for an embedded indicator's`),
    "Only these kinds of alert. By default all",
  ),
  severity: optional(
    oneOf([...SEVERITIES, "off"]),
    "The lowest severity that is sent immediately. With `off`, only the digest and the alarms are sent",
    "warning",
  ),
};

const DIGEST_FIELDS = {
  at: documented(
    parsedText((value) => {
      const match = /^([01]?\d|2[0-3]):([0-5]\d)$/.exec(value);
      return match ? Number(match[1]) * HOUR_MS + Number(match[2]) * MINUTE_MS : undefined;
    }, 'a time of day, such as "07:00"'),
    "When the digest is sent",
  ),
  timezone: optional(
    parsedText((value) => TimeZone.named(value), "a zone such as Europe/Paris, or an offset such as +01:00"),
    "The time zone of `digest.at`",
    "UTC",
  ),
};

const alarmPatterns = oneOrMore(label, "a list of codes, categories or texts, in which * stands for any characters");
const ALARM_FIELDS = {
  only: optional(alarmPatterns, "Only these alarms. By default all"),
  except: optional(alarmPatterns, "Alarms to exclude"),
  every: optional(duration, "The minimum time between two alarm messages, from `10s` to `1d`", "5m"),
};

function readDigest(what: string, node: ConfigNode): DigestSettings | undefined {
  if (node.value === undefined || node.value === false) return undefined;
  const { at, timezone: zone = TimeZone.named("UTC") } = node.read(`${what}: digest`, DIGEST_FIELDS);
  return at !== undefined && zone ? { timeOfDayMs: at, zone } : undefined;
}

function readAlarms(what: string, node: ConfigNode): AlarmSettings | undefined {
  if (node.value === undefined || node.value === false) return undefined;
  const values = node.value === true ? {} : node.read(`${what}: alarms`, ALARM_FIELDS);
  const { only, except, every: everyMs = 5 * MINUTE_MS } = values;
  if (everyMs < 10 * SECOND_MS || everyMs > DAY_MS)
    node.child("every").report(`${what}: alarms: every must be from 10s to 1d.`);
  return { only, except, everyMs };
}

function readChannel(what: string, node: ConfigNode, taken: readonly string[]): Channel | undefined {
  const type = COMMON_FIELDS.type.safeParse(node.child("type").value).data;
  if (type === undefined) {
    // A bare URL must not be quoted.
    if (node.value instanceof Map) node.read(what, { type: COMMON_FIELDS.type }, node.keys());
    else node.report(`${what} must be a section with keys, such as { type: slack, url: { env: SLACK_URL } }.`);
    return undefined;
  }
  const { fields } = CHANNEL_TYPES[type];
  const values = node.read<Fields & typeof COMMON_FIELDS>(what, { ...COMMON_FIELDS, ...fields }, ["digest", "alarms"]);
  const { farms, kinds, severity = "warning" } = values;
  const transport = CHANNEL_TYPES[type].configure({ what, node, values });
  const digest = readDigest(what, node.child("digest"));
  const alarms = readAlarms(what, node.child("alarms"));
  if (severity === "off" && !node.child("digest").value && !alarms)
    node.child("severity").report(`${what} would never send anything. Add digest or alarms, or change severity.`);

  let name = values.name ?? type;
  for (let number = 2; values.name === undefined && taken.includes(name); number++) name = `${type}-${number}`;
  if (taken.includes(name)) node.child("name").report(`${what} has the name of another channel. Give it its own.`);
  const leastSeverity = severity === "off" ? undefined : severity;
  return (
    transport && { name, type, transport, farms, kinds, leastSeverity, wantsAlerts: severity !== "off", digest, alarms }
  );
}

function readPlainWebhook(node: ConfigNode): Channel | undefined {
  if (node.value === undefined) return undefined;
  const transport = webhook.configure({ what: "webhook", node, values: node.read("webhook", webhook.fields) });
  return transport && { name: "webhook", type: "webhook", transport, wantsAlerts: true, isPlainWebhook: true };
}

/** Reports each problem at its line. */
export function readChannels(root: ConfigNode): Channel[] {
  const plain = readPlainWebhook(root.child("webhook"));
  const channels = plain ? [plain] : [];
  const list = root.child("notify");
  if (list.value === undefined || (Array.isArray(list.value) && list.value.length === 0)) return channels;
  for (const [index, node] of list.items("notify", "- type: email").entries()) {
    const taken = channels.map(({ name }) => name);
    const channel = readChannel(`channel ${index + 1}`, node, taken);
    if (channel) channels.push(channel);
  }
  return channels;
}

/** For editors, by top-level key. */
export function channelSchemas(): Record<string, JsonSchema> {
  const sections = {
    digest: { title: "A daily summary. By default none", ...sectionSchema(DIGEST_FIELDS), type: ["object", "boolean"] },
    alarms: {
      title: "Also sends the controllers' alarms. Off by default",
      description: "true, or a section",
      ...sectionSchema(ALARM_FIELDS),
      type: ["object", "boolean"],
    },
  };
  const channel = {
    ...sectionSchema({ type: COMMON_FIELDS.type }),
    additionalProperties: true,
    allOf: Object.entries(CHANNEL_TYPES).map(([type, { fields }]) => ({
      if: { properties: { type: { const: type } }, required: ["type"] },
      then: sectionSchema({ ...COMMON_FIELDS, ...fields }, sections),
    })),
  };
  return {
    notify: { title: "The channels that receive notifications of alerts", type: "array", items: channel },
    webhook: { title: "Gets every alert when it is raised, and when it has cleared", ...sectionSchema(webhook.fields) },
  };
}
