import { createPrivateKey, type KeyObject, X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import {
  type ConfigNode,
  duration,
  documented,
  type FieldValues,
  oneOf,
  optional,
  readSecret,
  type Secret,
  secretField,
  text,
  trueOrFalse,
  url,
} from "@gustline/config";
import { errorCode, InputError } from "@gustline/signals";
import { ALL_POLICIES, SECURITY_MODES } from "./security/policies.ts";

export type SecurityMode = (typeof SECURITY_MODES)[number];
type SecurityPolicy = (typeof ALL_POLICIES)[number];
export type UserCredentials = { username: string; password: Secret } | { certificate: X509Certificate; key: KeyObject };

export interface ConnectionSettings {
  /** `opc.tcp://host:port`. No other address is dialled. */
  url: string;
  /** SignAndEncrypt if there is a log-in or a policy, else None. */
  security?: SecurityMode;
  /** Else the strongest that the server offers. */
  policy?: SecurityPolicy;
  /** Else anonymous. */
  logIn?: UserCredentials;
  allowPlainPassword?: boolean;
  allowExpiredCertificate?: boolean;
  allowUriMismatch?: boolean;
  /** For each answer. */
  timeoutMs?: number;
}

export function securityOf({ security, policy, logIn }: ConnectionSettings): SecurityMode {
  return security ?? (policy || logIn ? "SignAndEncrypt" : "None");
}

export const CONNECTION_FIELDS = {
  url: documented(
    url(["opc.tcp"], "opc.tcp://127.0.0.1:4840"),
    "The server. The port defaults to 4840. The agent connects only to this address, whatever the server advertises",
  ),
  security: optional(
    oneOf(SECURITY_MODES),
    "The channel's security mode. By default `SignAndEncrypt` with a log-in or a `policy`, else `None`",
  ),
  policy: optional(
    oneOf(ALL_POLICIES),
    "The security policy. By default the strongest that the server offers. The last two are deprecated, and used only when named here",
  ),
  username: optional(
    text("the user's name on the server"),
    "Without this or `userCertificate` the log-in is anonymous",
  ),
  password: documented(secretField, "That user's password, or the one that opens an encrypted `userKey`"),
  userCertificate: optional(text("the path of the user's certificate, in PEM or DER"), "Logs in with a certificate"),
  userKey: optional(text("the path of the user's private key, in PEM"), "The RSA key of `userCertificate`"),
  allowPlainPassword: optional(trueOrFalse, "Sends the password even if it cannot be encrypted", false),
  allowExpiredCertificate: optional(trueOrFalse, "Accepts a trusted server whose certificate has expired", false),
  allowUriMismatch: optional(
    trueOrFalse,
    "Accepts a trusted server whose certificate names another application",
    false,
  ),
  timeout: optional(duration, "The timeout for each response, and for a silent subscription", "10s"),
};

function parseFile<T>(path: string, parse: (bytes: Buffer) => T, remedy: string): T {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    throw new InputError(`cannot read ${path} (${errorCode(error) ?? "unknown"}). Check its path and permissions.`);
  }
  try {
    return parse(bytes);
  } catch {
    throw new InputError(`cannot make sense of ${path}. ${remedy}`);
  }
}

export function readCertificate(path: string): X509Certificate {
  return parseFile(path, (bytes) => new X509Certificate(bytes), "Give an X.509 certificate in PEM or DER.");
}

/** Throws an InputError that names the file at fault. */
export function certificateLogIn(certificatePath: string, keyPath: string, passphrase?: Secret): UserCredentials {
  const certificate = readCertificate(certificatePath);
  const key = parseFile(
    keyPath,
    (bytes) => createPrivateKey({ key: bytes, passphrase: passphrase?.reveal() ?? "" }),
    "Give a private key in PEM, and its password if it is encrypted.",
  );
  if (key.asymmetricKeyType !== "rsa" || !certificate.checkPrivateKey(key))
    throw new InputError(`${keyPath} is not the RSA key of ${certificatePath}. Give a pair that belongs together.`);
  return { certificate, key };
}

type ConnectionValues = FieldValues<typeof CONNECTION_FIELDS>;

function readLogIn(
  node: ConfigNode,
  { username, userCertificate, userKey }: ConnectionValues,
): UserCredentials | undefined {
  const password = readSecret("password", node.child("password"));
  const hasCertificate = node.has("userCertificate") || node.has("userKey");
  if (node.has("username")) {
    if (hasCertificate) node.report("give either username or userCertificate, not both.");
    if (!node.has("password")) node.report("username needs a password. Add password: { file: PATH } or { env: NAME }.");
    return username !== undefined && password ? { username, password } : undefined;
  }
  if (userCertificate !== undefined && userKey !== undefined) {
    try {
      return certificateLogIn(node.resolvePath(userCertificate), node.resolvePath(userKey), password);
    } catch (error) {
      node.child("userCertificate").report((error as Error).message);
    }
  } else if (hasCertificate) node.report("a certificate log-in needs both userCertificate and userKey. Add the other.");
  else if (node.has("password")) node.child("password").report("password needs a username. Add one.");
  return undefined;
}

/** Reports every problem on the node. */
export function readConnection(node: ConfigNode, values: ConnectionValues): ConnectionSettings | undefined {
  const {
    security,
    policy,
    allowPlainPassword,
    allowExpiredCertificate,
    allowUriMismatch,
    timeout: timeoutMs,
  } = values;
  const logIn = readLogIn(node, values);
  if (security === "None" && policy)
    node
      .child("policy")
      .report("a policy does nothing with security None. Remove it, or set security: SignAndEncrypt.");
  if (values.url === undefined) return undefined;
  const endpoint = new URL(values.url);
  if (endpoint.username !== "" || endpoint.password !== "")
    node.child("url").report("the url must not hold a log-in. Use the keys username and password.");
  endpoint.port ||= "4840";
  return {
    url: endpoint.href,
    security,
    policy,
    logIn,
    allowPlainPassword,
    allowExpiredCertificate,
    allowUriMismatch,
    timeoutMs,
  };
}
