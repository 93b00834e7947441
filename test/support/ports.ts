import { createServer } from "node:net";

const PORTS_PER_WORKER = 1000;
const firstPort = 20_000 + (Number(process.env.VITEST_POOL_ID ?? 0) % 10) * PORTS_PER_WORKER;

/** Below the range that the system hands out, and apart for each worker, so nothing takes it before it is used. */
export async function freePort() {
  while (true) {
    // The count outlives a test file, so that a client which that file left behind cannot meet the next one's server.
    globalThis.portsTaken = (globalThis.portsTaken ?? process.pid * 97) + 1;
    const port = firstPort + (globalThis.portsTaken % PORTS_PER_WORKER);
    const free = await new Promise((resolve) => {
      const server = createServer().once("error", () => resolve(false));
      server.listen(port, "127.0.0.1", () => server.close(() => resolve(true)));
    });
    if (free) return port;
  }
}
