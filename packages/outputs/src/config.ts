import {
  type ConfigNode,
  duration,
  documented,
  type JsonSchema,
  LOGIN_FIELDS,
  oneOf,
  optional,
  parsedText,
  readLogin,
  sectionSchema,
  url,
} from "@gustline/config";
import { MQTT_SCHEMES } from "@gustline/protocol";
import { HOUR_MS, LIMITS, MINUTE_MS, SECOND_MS } from "@gustline/signals";
import type { z } from "zod";
import { FORBIDDEN_IN_LEVEL } from "./topic-level.ts";
import { labelOf, type OutputSettings } from "./settings.ts";

export type { OutputSettings } from "./settings.ts";

const DEFAULT_PREFIX = "gustline";

const isLevel = (text: string): boolean =>
  text !== "" && text.length <= LIMITS.maxNameLength && text === text.trim() && !FORBIDDEN_IN_LEVEL.test(text);

/** These must match what is set in a host, so a wrong one is refused rather than escaped. */
function sparkplugId(what: string): z.ZodType<string> {
  return parsedText(
    (text) => (isLevel(text) ? text : undefined),
    `${what}, of up to ${LIMITS.maxNameLength} characters without /, + or #, and in quotes if it is a number`,
    /^[^/+#]+$/,
  );
}

const COMMON_FIELDS = {
  type: documented(oneOf(["sparkplug", "json"]), "The kind of output"),
  url: documented(
    url(MQTT_SCHEMES, "mqtt://127.0.0.1:1883"),
    "The broker, as `mqtt://`, `mqtts://`, `ws://` or `wss://`. The agent uses MQTT 3.1.1",
  ),
  ...LOGIN_FIELDS,
  keepAlive: optional(
    duration,
    "MQTT's keep-alive, from `1s` to `1h`. A broker finds a dead link after one and a half times this",
    "1m",
  ),
};

const FIELDS = {
  sparkplug: {
    ...COMMON_FIELDS,
    group: documented(sparkplugId("the Sparkplug group's ID"), "The group that the agent is in"),
    node: documented(
      sparkplugId("this agent's edge node ID"),
      "The agent's name in the group. No two agents may share group and node",
    ),
    primaryHost: optional(
      sparkplugId("the ID of the host to wait for"),
      "Nothing is published until this host is online",
    ),
  },
  json: {
    ...COMMON_FIELDS,
    prefix: optional(
      parsedText(
        (text) =>
          text.length <= 1000 && text.split("/").every(isLevel) && !/^(\$|spBv1\.0(\/|$))/.test(text)
            ? text
            : undefined,
        "the first levels of a topic, such as plant/wind, with no + or #, no empty level, and no $ or spBv1.0 in front",
        /^[^/+#$][^/+#]*(\/[^/+#]+)*$/,
      ),
      "The start of each topic",
      DEFAULT_PREFIX,
    ),
  },
};

function readBroker(
  what: string,
  node: ConfigNode,
  { url: brokerUrl, keepAlive: keepAliveMs = MINUTE_MS }: { url?: string; keepAlive?: number },
): Pick<OutputSettings, "brokerUrl" | "login" | "keepAliveMs"> | undefined {
  const login = readLogin(what, node, brokerUrl);
  if (keepAliveMs < SECOND_MS || keepAliveMs > HOUR_MS)
    node.child("keepAlive").report(`${what}: keepAlive must be from 1s to 1h.`);
  return brokerUrl === undefined ? undefined : { brokerUrl, login, keepAliveMs };
}

function readOutput(what: string, node: ConfigNode): OutputSettings | undefined {
  const { value: type } = node.child("type");
  if (type === "json") {
    const { prefix = DEFAULT_PREFIX, ...common } = node.read(what, FIELDS.json);
    const broker = readBroker(what, node, common);
    return broker && { type, ...broker, prefix };
  }
  if (type === "sparkplug") {
    const { group, node: id, primaryHost, ...common } = node.read(what, FIELDS.sparkplug);
    const broker = readBroker(what, node, common);
    if (group === "STATE")
      node.child("group").report(`${what}: Sparkplug keeps STATE for hosts. Name the group otherwise.`);
    return broker && group && id ? { type, ...broker, group, node: id, primaryHost } : undefined;
  }
  node.read(what, { type: COMMON_FIELDS.type }, node.keys());
  return undefined;
}

function sharesClientId(a: OutputSettings, b: OutputSettings): boolean {
  const isSameBroker = new URL(a.brokerUrl).host === new URL(b.brokerUrl).host;
  return isSameBroker && a.login?.clientId !== undefined && a.login.clientId === b.login?.clientId;
}

/** Reads the list under `outputs`, and reports each problem at its line. */
export function readOutputs(list: ConfigNode): OutputSettings[] {
  if (Array.isArray(list.value) && list.value.length === 0) return [];
  const outputs = new Map<string, OutputSettings>();
  for (const [index, node] of list.items("outputs", "- type: sparkplug").entries()) {
    const what = `output ${index + 1}`;
    const output = readOutput(what, node);
    if (!output) continue;
    if (outputs.has(labelOf(output)))
      node.report(
        `${what} has the broker and the topics of an earlier one. Remove it, or change its ${output.type === "json" ? "prefix" : "node"}.`,
      );
    else if ([...outputs.values()].some((earlier) => sharesClientId(earlier, output)))
      node.child("clientId").report(`${what} has the broker and the clientId of an earlier one. Give each its own.`);
    outputs.set(labelOf(output), output);
  }
  return [...outputs.values()];
}

export function outputsSchema(): JsonSchema {
  return {
    title: "Other brokers that get statistics, scores and alerts, as Sparkplug B or JSON",
    type: "array",
    items: {
      ...sectionSchema({ type: COMMON_FIELDS.type }),
      additionalProperties: true,
      allOf: Object.entries(FIELDS).map(([type, fields]) => ({
        if: { properties: { type: { const: type } }, required: ["type"] },
        then: sectionSchema(fields),
      })),
    },
  };
}
