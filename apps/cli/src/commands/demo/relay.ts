import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { LOOPBACK } from "@gustline/signals";

/** A link to the broker on loopback that can be cut. */
export class Relay {
  private readonly sockets = new Set<Socket>();
  /** Set during a cut. Callers get no answer, as on a dead line, and so get through the moment that it is back. */
  private callers: Socket[] | undefined;
  private readonly server = createServer({ noDelay: true }, (socket) => {
    this.watch(socket);
    if (this.callers) this.callers.push(socket);
    else this.join(socket);
  });

  constructor(private readonly brokerUrl: string) {}

  /** Resolves to the URL that an agent is given. */
  async start(): Promise<string> {
    await once(this.server.listen(0, LOOPBACK), "listening");
    return `mqtt://${LOOPBACK}:${(this.server.address() as AddressInfo).port}`;
  }

  cut(): void {
    this.callers = [];
    for (const socket of this.sockets) socket.destroy();
  }

  mend(): void {
    for (const socket of this.callers ?? []) if (!socket.destroyed) this.join(socket);
    this.callers = undefined;
  }

  async stop(): Promise<void> {
    this.cut();
    await new Promise((resolve) => this.server.close(resolve));
  }

  private watch(socket: Socket): Socket {
    this.sockets.add(socket);
    return socket.on("error", () => socket.destroy()).on("close", () => this.sockets.delete(socket));
  }

  private join(agent: Socket): void {
    const broker = this.watch(connect({ port: Number(new URL(this.brokerUrl).port), host: LOOPBACK, noDelay: true }));
    agent.on("close", () => broker.destroy()).pipe(broker);
    broker.on("close", () => agent.destroy()).pipe(agent);
  }
}
