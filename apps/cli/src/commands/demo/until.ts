import { setTimeout as sleep } from "node:timers/promises";

const LOOK_MS = 200;

type Found<T> = T | undefined | false;

/** Resolves to the first thing that the look finds. Rejects once stopped. */
export async function until<T>(look: () => Promise<Found<T>> | Found<T>, stop: AbortSignal): Promise<T> {
  while (true) {
    const found = await look();
    if (found) return found;
    await sleep(LOOK_MS, undefined, { signal: stop });
  }
}
