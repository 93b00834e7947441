import { errorMessage } from "@gustline/signals";
import { z } from "zod";
import type { ConfigNode } from "./config-node.ts";
import { documented, hasScheme, matchingText, optional, text } from "./fields.ts";
import { readCertificate, readKeyPair, readSecret, Secret, secretField } from "./secret.ts";

/** How to reach a broker and be let in. */
export interface BrokerLogin {
  username?: string;
  password?: Secret;
  clientId?: string;
  /** Certificates and the key are in PEM form. */
  tls?: { ca?: string; cert?: string; key?: Secret; alpn?: string };
  /** Its URL, which may hold a password. The environment decides when this is absent. */
  proxy?: Secret | "off";
}

/** Cloud brokers take 128 bytes, and `check` adds a few. */
const CLIENT_ID = /^[!-~]([ -~]{0,118}[!-~])?$/;
const ALPN = /^[!-~]{1,255}$/;

/** Lets any value pass, like a secret. `readProxy` checks it. */
const proxyField = z
  .unknown()
  .optional()
  .meta({
    anyOf: [{ type: "string", pattern: "^(https?://.|off$)" }, { const: false }, secretField.meta()],
    description: "a URL such as http://proxy.example:3128, { file: PATH } or { env: NAME } that holds one, or off",
  });

export const LOGIN_FIELDS = {
  username: optional(
    text("the user name that the broker knows, in quotes if it is a number"),
    "The user name for the broker",
  ),
  password: documented(secretField, "That user's password"),
  ca: optional(
    text("the path of the certificate of the CA that signed the broker's"),
    "For TLS: the CA to trust, in PEM. By default the authorities that Node.js knows",
  ),
  cert: optional(
    text("the path of this client's certificate"),
    "For a broker that asks for a client certificate, in PEM",
  ),
  key: optional(text("the path of that certificate's key"), "The private key of `cert`, in PEM"),
  alpn: optional(
    matchingText(ALPN, "one protocol name, such as x-amzn-mqtt-ca"),
    "For TLS: the ALPN protocol to offer, which some brokers need on port 443",
  ),
  clientId: optional(
    matchingText(CLIENT_ID, "up to 120 ASCII characters, in quotes if it is a number"),
    "The MQTT client id, which no other client of the broker may have. By default Gustline makes one",
  ),
  proxy: documented(
    proxyField,
    "An HTTP proxy to go through, with any log-in in its URL. By default `HTTPS_PROXY`, for a broker with TLS",
  ),
};

function readProxy(what: string, node: ConfigNode): BrokerLogin["proxy"] {
  const { value } = node;
  if (value === undefined) return undefined;
  if (value === "off" || value === false) return "off";
  const proxy = value instanceof Map ? readSecret(what, node) : new Secret(typeof value === "string" ? value : "");
  if (!proxy || hasScheme(proxy.reveal(), ["http", "https"])) return proxy;
  node.report(
    `${what} must be a URL such as http://USER:PASSWORD@proxy.example:3128, or off. In a password, write / ? # as %2F %3F %23.`,
  );
  return undefined;
}

function readTls(what: string, node: ConfigNode, url: string | undefined): BrokerLogin["tls"] {
  const keys = ["ca", "cert", "key", "alpn"];
  const given = keys.find((key) => node.has(key));
  if (given === undefined) return undefined;
  const report = (problem: string): void => node.child(given).report(`${what}${problem}`);
  if (url !== undefined && !hasScheme(url, ["mqtts", "wss"]))
    report(` has ${given}, but its URL is not TLS. Begin it with mqtts:// or wss://.`);
  if (node.has("cert") !== node.has("key")) report(" has only one of cert and key. Give both.");
  const alpn = LOGIN_FIELDS.alpn.safeParse(node.child("alpn").value).data;
  const [ca, cert, key] = keys
    .map((key) => node.child(key).value)
    .map((path) => typeof path === "string" && node.resolvePath(path));
  try {
    const pair = cert && key ? readKeyPair(cert, key) : undefined;
    return { ca: ca ? readCertificate(ca) : undefined, cert: pair?.cert, key: pair && new Secret(pair.key), alpn };
  } catch (error) {
    report(`: ${errorMessage(error)}`);
    return undefined;
  }
}

/** The log-in of a section that has LOGIN_FIELDS, for the broker at this URL. */
export function readLogin(what: string, node: ConfigNode, url: string | undefined): BrokerLogin | undefined {
  const password = readSecret(`${what}: password`, node.child("password"));
  const { value: username } = node.child("username");
  if (node.has("password") && username === undefined)
    node.child("password").report(`${what} has a password but no username. Add username.`);
  const tls = readTls(what, node, url);
  const proxy = readProxy(`${what}: proxy`, node.child("proxy"));
  const clientId = LOGIN_FIELDS.clientId.safeParse(node.child("clientId").value).data;
  if (typeof username !== "string")
    return (tls ?? proxy ?? clientId) === undefined ? undefined : { clientId, tls, proxy };
  if (url !== undefined && new URL(url).username + new URL(url).password !== "")
    node.child("username").report(`${what} has a username, and another log-in in its URL. Remove that from the URL.`);
  return { username, password, clientId, tls, proxy };
}
