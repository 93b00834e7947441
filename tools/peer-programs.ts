import { existsSync } from "node:fs";
import { randomInt } from "node:crypto";
import { createServer } from "node:net";
import { delimiter, join } from "node:path";

export function findProgram(name: string): string | undefined {
  const folders = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"];
  return folders.map((folder) => join(folder, name)).find((file) => existsSync(file));
}

/** Below the range that the system hands out, so nothing takes it while its owner is dead. */
export async function lastingPort(): Promise<number> {
  while (true) {
    const port = randomInt(10_000, 20_000);
    const isFree = await new Promise<boolean>((resolve) => {
      const server = createServer().once("error", () => resolve(false));
      server.listen(port, "127.0.0.1", () => server.close(() => resolve(true)));
    });
    if (isFree) return port;
  }
}
