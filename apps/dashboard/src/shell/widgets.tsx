import { formatAge, formatSecond, zoneName } from "@gustline/figures";
import { SECOND_MS } from "@gustline/signals";
import { type ReactNode, useSyncExternalStore } from "react";

const SYMBOLS = { critical: "◆", warning: "▲", pending: "◔", good: "✓", neutral: "○" };
export type Tone = keyof typeof SYMBOLS;

/** Each tone has a shape of its own, so that colour is never the only signal. */
export function StatusMark({ tone, children }: { tone: Tone; children: ReactNode }): ReactNode {
  return (
    <span className={`status ${tone}`}>
      <span aria-hidden>{SYMBOLS[tone]}</span>
      <span>{children}</span>
    </span>
  );
}

/** It stands beside a number that says the same, so a screen reader can skip it. */
export function ShareBar({ share, tone = "" }: { share: number; tone?: "" | "loss" }): ReactNode {
  return (
    <span className={`share-bar ${tone}`} aria-hidden>
      <span style={{ width: `${100 * Math.min(1, Math.max(0, share || 0))}%` }} />
    </span>
  );
}

/** A row of key figures. */
export function Tiles({ children }: { children: ReactNode }): ReactNode {
  return <dl className="tiles">{children}</dl>;
}

export function Tile({ title, note, children }: { title: string; note: ReactNode; children: ReactNode }): ReactNode {
  return (
    <div className="panel">
      <dt className="muted small">{title}</dt>
      <dd className="value">{children}</dd>
      <dd className="muted small">{note}</dd>
    </div>
  );
}

const listeners = new Set<() => void>();
let nowMs = 0;

function tick(): void {
  nowMs = Date.now();
  for (const listener of listeners) listener();
}

tick();
setInterval(tick, SECOND_MS);

function subscribe(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

/** It goes on counting while nothing arrives, and redraws only itself. */
export function Age({ time }: { time: string }): ReactNode {
  return (
    <time dateTime={time} title={`${formatSecond(Date.parse(time))} ${zoneName()}`}>
      {useSyncExternalStore(subscribe, () => formatAge(time, nowMs))}
    </time>
  );
}
