import { SECOND_MS } from "@gustline/signals";
import { type ReactNode, useSyncExternalStore } from "react";
import { formatAge, formatSecond } from "../text/times.ts";

const listeners = new Set<() => void>();
let nowMs = Date.now();
setInterval(() => {
  nowMs = Date.now();
  for (const listener of listeners) listener();
}, SECOND_MS);

function subscribe(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

/** It goes on counting while nothing arrives, and redraws only itself. */
export function Age({ time }: { time: string }): ReactNode {
  return (
    <time dateTime={time} title={`${formatSecond(Date.parse(time))} UTC`}>
      {useSyncExternalStore(subscribe, () => formatAge(time, nowMs))}
    </time>
  );
}
