import { isIP, isIPv6 } from "node:net";
import { type FieldValues, optional, readCertificate, readKeyPair, text, trueOrFalse } from "@gustline/config";
import { errorCode, InputError, listenError, LOOPBACK } from "@gustline/signals";
import type { AccessStore } from "@gustline/store/access";

/** Where the aggregator listens, and how that is protected. */
export interface Exposure {
  httpHost: string;
  mqttHost: string;
  tls?: { cert: string; key: string };
  /** Agents must show a certificate from this CA. */
  clientCa?: string;
  /** The origin at which a proxy serves the dashboard over TLS. */
  proxyOrigin?: string;
  /** On loopback too. */
  requireLogin?: boolean;
}

export const ONLY_LOOPBACK: Exposure = { httpHost: LOOPBACK, mqttHost: LOOPBACK };

const address = text("an IP address of this machine, or 0.0.0.0 for all");
export const EXPOSURE_FIELDS = {
  host: optional(
    address,
    "The address on which HTTP and MQTT listen. Any address but loopback needs credentials",
    LOOPBACK,
  ),
  httpHost: optional(address, "Like `host`, but only for the dashboard and the API"),
  mqttHost: optional(address, "Like `host`, but only for the embedded broker"),
  tlsCert: optional(text("the path of the aggregator's certificate"), "Serves HTTP and MQTT over TLS, in PEM"),
  tlsKey: optional(text("the path of that certificate's key"), "The private key of `tlsCert`, in PEM"),
  clientCa: optional(
    text("the path of the certificate of the CA that signs the agents'"),
    "Agents must also present a certificate from this CA",
  ),
  proxyUrl: optional(
    text("the https URL at which a proxy serves the dashboard"),
    "Declares a reverse proxy in front of the dashboard, and makes a login required",
  ),
  requireLogin: optional(trueOrFalse, "Requires a login on loopback too", false),
};
export type ExposureFlags = FieldValues<typeof EXPOSURE_FIELDS>;

const isLoopback = (host: string): boolean => host === "::1" || host.startsWith("127.");
export const urlHost = (host: string): string => (isIPv6(host) ? `[${host}]` : host);

/** A proxy on this machine brings the network to loopback, so it counts as beyond. */
export const needsLogIn = ({ httpHost, proxyOrigin, requireLogin = false }: Exposure): boolean =>
  requireLogin || !isLoopback(httpHost) || proxyOrigin !== undefined;

function addressOf(host = LOOPBACK): string {
  if (host === "localhost") return LOOPBACK;
  if (isIP(host)) return host;
  throw new InputError(`Cannot listen on "${host}". Give an IP address of this machine, or 0.0.0.0 for all.`);
}

export function readExposure(flags: ExposureFlags, file: ExposureFlags): Exposure {
  const { tlsCert, tlsKey, clientCa, proxyUrl, requireLogin } = { ...file, ...flags };
  if ((tlsCert === undefined) !== (tlsKey === undefined))
    throw new InputError("--tls-cert and --tls-key go together. Give both.");
  if (clientCa !== undefined && tlsCert === undefined)
    throw new InputError("Client certificates need TLS. Add --tls-cert and --tls-key.");
  if (proxyUrl !== undefined && !(/^https:\/\/[^/?#@]+\/?$/.test(proxyUrl) && URL.canParse(proxyUrl)))
    throw new InputError("--proxy-url must be an https URL without a path, such as https://wind.example.com.");
  return {
    httpHost: addressOf(flags.httpHost ?? flags.host ?? file.httpHost ?? file.host),
    mqttHost: addressOf(flags.mqttHost ?? flags.host ?? file.mqttHost ?? file.host),
    tls: tlsCert !== undefined && tlsKey !== undefined ? readKeyPair(tlsCert, tlsKey) : undefined,
    clientCa: clientCa === undefined ? undefined : readCertificate(clientCa),
    proxyOrigin: proxyUrl && new URL(proxyUrl).origin,
    requireLogin,
  };
}

/** Throws, with all that is lacking, unless it is safe to listen. Returns a warning, if there is one. */
export async function checkExposure(
  exposure: Exposure,
  hasBroker: boolean,
  access: AccessStore,
): Promise<string | undefined> {
  const isBrokerExposed = hasBroker && !isLoopback(exposure.mqttHost);
  const problems = [];
  if (isBrokerExposed && !(await access.hasEverEnrolled()))
    problems.push("The broker does not listen beyond loopback without credentials. Run gustline enroll first.");
  if (needsLogIn(exposure) && (await access.accounts("user")).length + (await access.accounts("token")).length === 0)
    problems.push(
      "HTTP is not served beyond loopback, or with a log-in, without credentials. Run gustline user add or token add first.",
    );
  if (needsLogIn(exposure) && !exposure.tls && exposure.proxyOrigin === undefined)
    problems.push(
      "HTTP beyond loopback, or with a log-in, needs TLS. Give --tls-cert and --tls-key, or --proxy-url if a proxy has it.",
    );
  if (problems.length > 0) throw new InputError(problems.join("\n"));
  return isBrokerExposed && !exposure.tls
    ? "Agents' passwords cross the network unencrypted. Unless it is a VPN, give --tls-cert and --tls-key."
    : undefined;
}

export function bindError(error: unknown, protocol: "HTTP" | "MQTT", host: string, port: number): unknown {
  return errorCode(error) === "EADDRNOTAVAIL"
    ? new InputError(`Cannot serve ${protocol}: ${host} is not an address of this machine. Give one that is.`)
    : listenError(error, protocol, port, `--${protocol.toLowerCase()}-port`);
}
