import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { LOOPBACK, MINUTE_MS, SECOND_MS } from "@gustline/signals";
import type { FleetStore } from "@gustline/store";
import { pause, pollUntil, type Waiting } from "./poll.ts";
import { TURBINE_FOR } from "./scenario.ts";

/** Longer than one of that agent's windows, and short enough to be over within the first minute. */
const FIRST_CUT_MS = 14 * SECOND_MS;
const CUT_MS = 45 * SECOND_MS;
export const CUT_EVERY_MS = 3 * MINUTE_MS;

/** A link to the broker on loopback that can be cut. */
export class Relay {
  private readonly sockets = new Set<Socket>();
  /** Set during a cut. New connections get no answer, as on a dead line, and so get through the moment that it is back. */
  private waiting: Socket[] | undefined;
  private readonly server = createServer({ noDelay: true }, (socket) => {
    this.track(socket);
    if (this.waiting) this.waiting.push(socket);
    else this.forward(socket);
  });

  constructor(private readonly brokerUrl: string) {}

  /** Resolves to the URL that an agent is given. */
  async start(): Promise<string> {
    await once(this.server.listen(0, LOOPBACK), "listening");
    return `mqtt://${LOOPBACK}:${(this.server.address() as AddressInfo).port}`;
  }

  cut(): void {
    this.waiting = [];
    for (const socket of this.sockets) socket.destroy();
  }

  restore(): void {
    for (const socket of this.waiting ?? []) if (!socket.destroyed) this.forward(socket);
    this.waiting = undefined;
  }

  async stop(): Promise<void> {
    this.cut();
    await new Promise((resolve) => this.server.close(resolve));
  }

  private track(socket: Socket): Socket {
    this.sockets.add(socket);
    return socket.on("error", () => socket.destroy()).on("close", () => this.sockets.delete(socket));
  }

  private forward(agent: Socket): void {
    const broker = this.track(connect({ port: Number(new URL(this.brokerUrl).port), host: LOOPBACK, noDelay: true }));
    agent.on("close", () => broker.destroy()).pipe(broker);
    broker.on("close", () => agent.destroy()).pipe(agent);
  }
}

interface LinkDropOptions extends Waiting {
  store: FleetStore;
  relay: Relay;
  /** Called for the first cut only. */
  announce: (news: string) => void;
}

/** Cuts the link as soon as live data flows over it, and then every few minutes. Rejects once stopped. */
export async function dropLink(options: LinkDropOptions): Promise<never> {
  const { store, relay, announce, clock } = options;
  const startMs = clock.nowMs();
  await pollUntil(options, async () => {
    const turbine = (await store.turbines(TURBINE_FOR.link)).at(0);
    const latest = (await store.signals(TURBINE_FOR.link))?.at(0)?.latest;
    return turbine?.report?.sources[0] === "up" && latest && latest.timeMs > startMs && !Number.isNaN(latest.value);
  });
  for (let isFirst = true; ; isFirst = false) {
    const cutMs = isFirst ? FIRST_CUT_MS : CUT_MS;
    relay.cut();
    if (isFirst) announce(`${TURBINE_FOR.link}: its link is cut. The agent goes on recording.`);
    await pause(options, cutMs);
    relay.restore();
    if (isFirst) announce(`${TURBINE_FOR.link}: its link is back, and the agent sends what it kept.`);
    await pause(options, CUT_EVERY_MS - cutMs);
  }
}
