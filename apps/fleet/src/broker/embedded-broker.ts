import { turbineOfTopic } from "@gustline/protocol";
import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { createServer as createTlsServer } from "node:tls";
import type { Clock } from "@gustline/clock";
import { type BrokerLogin, Secret } from "@gustline/config";
import { errorCode, errorMessage, type Log, LOOPBACK, MINUTE_MS } from "@gustline/signals";
import { type AccessStore, FLEET_USERNAME } from "@gustline/store/access";
import { Aedes, type Client } from "aedes";
import { bindError, type Exposure, urlHost } from "../exposure.ts";
import { BrokerAuthorizer } from "./authorizer.ts";
import { guardedSocket } from "./guarded-socket.ts";

const CREDENTIALS_POLL_MS = 500;
const HANDSHAKE_TIMEOUT_MS = 30_000;
const MAX_WARNINGS_PER_MINUTE = 20;
/** What MQTT grants in place of a QoS. */
const REFUSED = 128;

export interface EmbeddedBroker {
  /** For agents. */
  publicUrl: string;
  /** The aggregator's own way in, on loopback, so that it needs no certificate. */
  url: string;
  login: BrokerLogin;
  stop(): Promise<void>;
}

/** Whoever can reach the port must not be able to fill the log. */
function rateLimitedWarn(log: Log, clock: Clock): (message: string) => void {
  const logged = new Set<string>();
  let sinceMs = 0;
  return (message) => {
    if (clock.monotonicMs() - sinceMs > MINUTE_MS) {
      logged.clear();
      sinceMs = clock.monotonicMs();
    }
    if (logged.has(message) || logged.size >= MAX_WARNINGS_PER_MINUTE) return;
    logged.add(message);
    log.warn(message);
  };
}

interface BrokerOptions {
  access: AccessStore;
  topicPrefix: string;
  /** Kept up to date with when each turbine that has no agent connected lost its last one. */
  departures: Map<string, number>;
  clock: Clock;
  log: Log;
}

/** Every version of the agent subscribes to its turbines' own topics, and a client that closes is unsubscribed. */
function trackDepartures(aedes: Aedes, { topicPrefix, departures, clock }: BrokerOptions): void {
  const agentsOf = new Map<string, Set<Client>>();
  const turbineOf = (topic: string): string | undefined =>
    topic.endsWith("/down") ? turbineOfTopic(topic, topicPrefix) : undefined;
  aedes.on("subscribe", (subscriptions, client) => {
    for (const { topic, qos } of subscriptions) {
      const turbine = turbineOf(topic);
      if (turbine === undefined || (qos as number) === REFUSED || client.closed) continue;
      agentsOf.set(turbine, (agentsOf.get(turbine) ?? new Set<Client>()).add(client));
      departures.delete(turbine);
    }
  });
  aedes.on("unsubscribe", (topics, client) => {
    for (const turbine of topics.flatMap((topic) => turbineOf(topic) ?? [])) {
      const agents = agentsOf.get(turbine);
      if (!agents?.delete(client) || agents.size > 0) continue;
      agentsOf.delete(turbine);
      departures.set(turbine, clock.nowMs());
    }
  });
}

export async function startEmbeddedBroker(
  port: number,
  { mqttHost, tls, clientCa }: Exposure,
  options: BrokerOptions,
): Promise<EmbeddedBroker> {
  const { access, topicPrefix, clock, log } = options;
  const warn = rateLimitedWarn(log, clock);
  const authorizer = new BrokerAuthorizer({ access, topicPrefix, needsCertificate: clientCa !== undefined, warn });
  const aedes = await Aedes.createBroker({ ...authorizer.hooks(), maxClientsIdLength: 200, maxInflightInbound: 64 });
  aedes.on("clientError", (client, error) => log.debug(`Broker client ${client.id}: ${error.message}`));
  trackDepartures(aedes, options);

  const clients = new Set<Client>();
  const accept = (socket: Socket): void => {
    const onRefusal = (reason: string): void => warn(`Dropped ${socket.remoteAddress ?? "a client"}: ${reason}.`);
    const client = aedes.handle(guardedSocket(socket, onRefusal));
    authorizer.sockets.set(client, socket);
    clients.add(client);
    client.conn.on("close", () => clients.delete(client));
  };
  // The authorizer checks the certificate, so that the agent gets a refusal and not just a closed connection.
  const clientCheck = { ca: clientCa, requestCert: clientCa !== undefined, rejectUnauthorized: false };
  const server = tls
    ? createTlsServer({ ...tls, ...clientCheck, noDelay: true, handshakeTimeout: HANDSHAKE_TIMEOUT_MS }, accept)
    : createServer({ noDelay: true }, accept);
  server.on("tlsClientError", (error: Error, socket: Socket) => {
    warn(`A TLS handshake failed (${errorCode(error) ?? error.message}). Agents need mqtts:// and uplink.ca.`);
    socket.destroy();
  });
  // Here the broker does wait for its reader, which slows the agents to the pace of the store.
  const internalServer = createServer({ noDelay: true }, (socket) => void aedes.handle(socket));

  const sockets = new Set<Socket>();
  for (const each of [server, internalServer])
    each.on("connection", (socket: Socket) => {
      sockets.add(socket);
      socket.on("close", () => sockets.delete(socket));
    });
  // It polls, because the command line changes credentials from another process.
  let polling: Promise<void> | undefined;
  const pollTimer = clock.every(CREDENTIALS_POLL_MS, () => {
    polling ??= authorizer
      .dropRevoked(clients)
      .catch((error: unknown) => warn(`Cannot read the credentials: ${errorMessage(error)}`))
      .finally(() => {
        polling = undefined;
      });
  });
  const stop = async (): Promise<void> => {
    pollTimer.cancel();
    server.close();
    internalServer.close();
    for (const socket of sockets) socket.destroy();
    await new Promise<void>((resolve) => aedes.close(resolve));
  };
  try {
    await once(server.listen(port, mqttHost), "listening");
    await once(internalServer.listen(0, LOOPBACK), "listening");
  } catch (error) {
    await stop();
    throw bindError(error, "MQTT", mqttHost, port);
  }
  return {
    publicUrl: `${tls ? "mqtts" : "mqtt"}://${urlHost(mqttHost)}:${(server.address() as AddressInfo).port}`,
    url: `mqtt://${LOOPBACK}:${(internalServer.address() as AddressInfo).port}`,
    login: { username: FLEET_USERNAME, password: new Secret(authorizer.fleetPassword) },
    stop,
  };
}
