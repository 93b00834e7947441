import { randomBytes } from "node:crypto";
import type { Socket } from "node:net";
import { FormatError } from "@gustline/codec";
import {
  brokerLabel,
  decodeMessage,
  encodeMessage,
  HELLO_TOPIC,
  type Message,
  turbineOfTopic,
} from "@gustline/protocol";
import { backoffMs, errorMessage, type Log, MINUTE_MS, SECOND_MS } from "@gustline/signals";
import mqtt, { type MqttClient } from "mqtt";
import { type Broker, connectProblem, loginOptions, REFUSED } from "./broker.ts";

const LOGGED_PER_MINUTE = 20;
const RESUBSCRIBE_MS = 5 * MINUTE_MS;

export interface LinkOptions extends Broker {
  role: "agent" | "fleet";
  topics: string[];
  /** The address for the log, where the one that is dialled would admit nobody else. */
  publicUrl?: string;
  /** A link that is silent for one and a half times this is given up. A minute when absent. */
  keepAliveMs?: number;
  log: Log;
  /** Connected and subscribed, for the first time or again. Whatever was on its way before may be lost. */
  onUp(): void;
  /** The turbine is undefined for the greeting to all agents. */
  onMessage(turbine: string | undefined, message: Message): void;
}

/**
 * Gustline's messages over any MQTT 3.1.1 broker. All go at QoS 0 and none is queued here: a broker's word proves
 * nothing about the store, so the two ends keep their own account of what arrived.
 */
export class MqttLink {
  isUp = false;
  malformedCount = 0;
  /** Why the broker cannot be reached, as far as is known. */
  lastProblem = "";
  /** Those that the broker will not let this client hear. They are asked for again now and then. */
  refusedTopics: ReadonlySet<string> = new Set();
  private resubscription: NodeJS.Timeout | undefined;
  private client: MqttClient | undefined;
  private socket: Socket | undefined;
  private closedSocketBytes = 0;
  private failures = 0;
  private logged = { sinceMs: 0, count: 0 };

  constructor(private options: LinkOptions) {}

  /** Both ways, with MQTT's own packets, and without those of TCP and TLS. */
  get bytesOnLink(): number {
    return this.closedSocketBytes + (this.socket ? this.socket.bytesRead + this.socket.bytesWritten : 0);
  }

  private get label(): string {
    return brokerLabel(this.options.publicUrl ?? this.options.brokerUrl);
  }

  start(): void {
    const { brokerUrl, role, log, keepAliveMs = MINUTE_MS } = this.options;
    const client = (this.client = mqtt.connect(brokerUrl, {
      clientId: `gustline-${role}-${randomBytes(4).toString("hex")}`,
      ...loginOptions(this.options),
      protocolVersion: 4,
      keepalive: Math.round(keepAliveMs / SECOND_MS),
      connectTimeout: 15_000,
      reconnectOnConnackError: true,
      resubscribe: false,
      queueQoSZero: false,
      // The cache is 65,536 small buffers, about 10 MB.
      writeCache: false,
    }));
    client.on("connect", () => this.subscribe(client));
    client.on("message", (topic, payload) => this.receive(topic, payload));
    client.on("error", (error) => {
      if (client !== this.client) return;
      const problem = connectProblem(error, this.options);
      if (problem !== this.lastProblem) log.warn(`Cannot reach the broker at ${this.label}: ${problem}. Trying again.`);
      this.lastProblem = problem;
    });
    // Before the library's own listener, which reads the period.
    client.prependListener("close", () => {
      if (client !== this.client) return;
      if (this.isUp) log.warn(`Lost the broker at ${this.label}. Trying again.`);
      this.noteClosed();
      client.options.reconnectPeriod = backoffMs(this.failures++, Math.random());
    });
  }

  /** Starts the link, or connects it anew if the broker, the log-in or the topics differ. The count of bytes goes on. */
  async switchTo(target: Broker & Pick<LinkOptions, "topics" | "keepAliveMs">): Promise<void> {
    const identityOf = (broker: typeof target): string =>
      JSON.stringify([broker.brokerUrl, loginOptions(broker), broker.keepAliveMs, broker.topics.toSorted()]);
    if (this.client && identityOf(target) === identityOf(this.options)) return;
    await this.stop();
    this.options = { ...this.options, login: undefined, ...target };
    [this.failures, this.lastProblem] = [0, ""];
    this.start();
  }

  /** Dropped while the link is down. */
  send(topic: string, message: Message): void {
    if (this.isUp) this.client?.publish(topic, Buffer.from(encodeMessage(message)));
  }

  /** Counts a message that could not be used. A flood of them must not flood the log. */
  malformed(topic: string, problem: string): void {
    this.malformedCount++;
    if (performance.now() - this.logged.sinceMs > MINUTE_MS) this.logged = { sinceMs: performance.now(), count: 0 };
    if (++this.logged.count > LOGGED_PER_MINUTE) return;
    const more = this.logged.count === LOGGED_PER_MINUTE ? " More of these within the minute are only counted." : "";
    this.options.log.warn(
      `Ignored a malformed message on ${topic.slice(0, 200)}: ${problem.replace(/\.$/, "")}.${more}`,
    );
  }

  async stop(): Promise<void> {
    const { client } = this;
    this.client = undefined;
    if (!client) return;
    // A polite end lets the last messages out, but never finishes on a stalled link.
    const timer = setTimeout(() => client.stream.destroy(), 1000);
    await client.endAsync(!this.isUp).catch(() => undefined);
    clearTimeout(timer);
    this.noteClosed();
  }

  private noteClosed(): void {
    this.isUp = false;
    clearTimeout(this.resubscription);
    [this.closedSocketBytes, this.socket] = [this.bytesOnLink, undefined];
  }

  private subscribe(client: MqttClient): void {
    const { topics, log } = this.options;
    this.socket = client.stream as Socket;
    client.subscribe(topics, { qos: 0 }, (error, _, packet) => {
      if (!client.connected || client !== this.client) return;
      const refused = error ? topics.filter((_, i) => (packet?.granted.at(i) ?? REFUSED) === REFUSED) : [];
      const isNews = !this.isUp || refused.length !== this.refusedTopics.size;
      [this.isUp, this.failures, this.lastProblem, this.refusedTopics] = [true, 0, "", new Set(refused)];
      if (refused.length > 0) this.resubscription = setTimeout(() => this.subscribe(client), RESUBSCRIBE_MS);
      if (!isNews) return;
      if (refused.length > 0)
        log.error(`The broker refuses a subscription to ${refused.slice(0, 3).join(", ")}. Check its access rules.`);
      else log.info(`Connected to the broker at ${this.label}.`);
      this.options.onUp();
    });
  }

  private receive(topic: string, payload: Buffer): void {
    try {
      const turbine = turbineOfTopic(topic);
      if (turbine === undefined && topic !== HELLO_TOPIC) throw new FormatError("the topic names no turbine");
      this.options.onMessage(turbine, decodeMessage(payload));
    } catch (error) {
      if (error instanceof FormatError) this.malformed(topic, error.message);
      else this.options.log.error(`Could not act on a message on ${topic}: ${errorMessage(error)}`);
    }
  }
}
