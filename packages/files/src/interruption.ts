import { rmSync } from "node:fs";

const SIGNALS = ["SIGINT", "SIGTERM"] as const;
const unfinished = new Set<string>();

function stopListening(): void {
  for (const signal of SIGNALS) process.off(signal, removeAndDie);
}

function removeAndDie(signal: NodeJS.Signals): void {
  // A program with a handler of its own goes on, and ends its writing itself.
  if (process.listenerCount(signal) > 1) return;
  for (const path of unfinished) rmSync(path, { force: true });
  stopListening();
  process.kill(process.pid, signal);
}

/** Ctrl-C still ends the process, but leaves no half-written file. It listens only meanwhile: a handler cannot stop busy code. */
export async function removedIfInterrupted(path: string, write: () => Promise<void>): Promise<void> {
  if (unfinished.size === 0) for (const signal of SIGNALS) process.on(signal, removeAndDie);
  unfinished.add(path);
  try {
    await write();
  } finally {
    unfinished.delete(path);
    if (unfinished.size === 0) stopListening();
  }
}
