import {
  type ConfigNode,
  documented,
  duration,
  type FieldValues,
  oneOf,
  optional,
  readCertificate,
  readSecret,
  secretField,
  text,
  trueOrFalse,
  url,
  wholeNumber,
} from "@gustline/config";
import { errorMessage } from "@gustline/signals";
import { z } from "zod";
import { SCALING_FIELDS, scaling } from "../scaling.ts";
import type { SignalSection, SourceType } from "../source.ts";
import type { SignalItem } from "./signal-reader.ts";
import type { Endpoint } from "./soap/http.ts";

const DEFAULT_MAX_ITEMS = 500;

/** A list or YAML gives a name such as 1001 as a number. */
const itemName = z.union([z.string().min(1), z.int().transform(String)]);

const FIELDS = {
  url: documented(
    url(["http", "https"], "http://127.0.0.1:6010/"),
    "The service. The agent connects only to this address, and follows no redirects",
  ),
  mode: optional(
    oneOf(["subscribe", "poll"]),
    "Whether the server collects changes, or is read once a period",
    "subscribe",
  ),
  username: optional(text("the user's name on the server"), "The user name for HTTP basic authentication"),
  password: documented(secretField, "That user's password"),
  allowPlainPassword: optional(trueOrFalse, "Sends the password over `http://`, where it is readable", false),
  ca: optional(
    text("the path of the server's certificate, or of its CA's"),
    "For `https://`: the certificate to trust, in PEM. By default the authorities that Node.js knows",
  ),
  timeout: optional(duration, "The timeout for each response", "10s"),
  maxItems: optional(
    wholeNumber(1, 10_000),
    "The maximum number of items in one read or subscription",
    DEFAULT_MAX_ITEMS,
  ),
};

const SIGNAL_FIELDS = {
  item: documented(itemName.describe("an item's name, such as Loc/Wec/Plant1/Vwind"), "The item's `ItemName`"),
  itemPath: optional(itemName.describe("an item's path"), "The item's `ItemPath`, for a server that needs one"),
  index: optional(wholeNumber(0, 1_000_000), "One element of an array, from 0"),
  bit: optional(wholeNumber(0, 63), "One bit of a whole number, from 0 for the least significant"),
  ...SCALING_FIELDS,
};

function itemOf({ name, node, values, codes }: SignalSection<typeof SIGNAL_FIELDS>): SignalItem {
  const { item = "", itemPath = "", index, bit } = values;
  if (bit !== undefined && (node.has("scale") || node.has("offset")))
    node.report(`signal "${name}" is a single bit. Remove its scale and offset.`);
  const byText = codes && new Map([...codes].map(([code, { text }]) => [text, code]));
  return { name: item, path: itemPath, index, bit, scale: scaling(values), codes: byText };
}

function readEndpoint(node: ConfigNode, values: FieldValues<typeof FIELDS>): Endpoint | undefined {
  const { username, allowPlainPassword, timeout: timeoutMs } = values;
  const password = readSecret("password", node.child("password"));
  if (node.has("username") && !node.has("password"))
    node.report("username needs a password. Add password: { file: PATH } or { env: NAME }.");
  if (node.has("password") && !node.has("username"))
    node.child("password").report("password needs a username. Add one.");
  if (username?.includes(":"))
    node.child("username").report("basic authentication allows no colon in a username. Use another user.");
  if (values.url === undefined) return undefined;

  const address = new URL(values.url);
  if (address.username + address.password !== "")
    node.child("url").report("the url must not hold a log-in. Use the keys username and password.");
  if (address.protocol === "http:" && node.has("password") && !allowPlainPassword)
    node
      .child("password")
      .report(
        "over http:// the password would be readable. Use https://, or add allowPlainPassword: true if others on this network may read it.",
      );
  if (address.protocol === "http:" && node.has("ca"))
    node.child("ca").report("ca does nothing over http://. Begin the url with https://, or remove it.");
  let ca: string | undefined;
  try {
    ca = values.ca === undefined ? undefined : readCertificate(node.resolvePath(values.ca));
  } catch (error) {
    node.child("ca").report(errorMessage(error));
  }
  const logIn = username !== undefined && password ? { username, password } : undefined;
  return { url: address.href, logIn, ca, timeoutMs };
}

export const opcXmlDa: SourceType<typeof FIELDS, typeof SIGNAL_FIELDS> = {
  fields: FIELDS,
  signalFields: SIGNAL_FIELDS,
  exampleSignal: "wind_speed: { item: Loc/Wec/Plant1/Vwind }",
  remoteKeys: {
    source: ["mode", "timeout", "maxItems"],
    signal: ["item", "itemPath", "index", "bit", "scale", "offset", "missing"],
  },
  configure({ node, values, signals }) {
    const { mode = "subscribe", maxItems = DEFAULT_MAX_ITEMS } = values;
    const items = signals.map(itemOf);
    const endpoint = readEndpoint(node, values);
    if (!endpoint) return undefined;
    // A query may hold a key.
    const { origin, pathname } = new URL(endpoint.url);
    return {
      label: `OPC XML-DA ${origin}${pathname}`,
      run: async (context) =>
        (await import("./shared-server.ts")).runSource({ endpoint, mode, maxItems }, items, context),
    };
  },
};
