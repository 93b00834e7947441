import type { ReactNode } from "react";

/** It stands beside a number that says the same, so a screen reader can skip it. */
export function ShareBar({ share, tone = "" }: { share: number; tone?: "" | "loss" }): ReactNode {
  return (
    <span className={`share-bar ${tone}`} aria-hidden>
      <span style={{ width: `${100 * Math.min(1, Math.max(0, share || 0))}%` }} />
    </span>
  );
}
