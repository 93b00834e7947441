import { counted } from "@gustline/figures";
import type { ApiSignal } from "@gustline/protocol/api";
import { formatBytes, MINUTE_MS, SECOND_MS } from "@gustline/signals";
import type { ReactNode } from "react";
import { Notice } from "../shell/states.tsx";
import { formatDuration } from "../text/times.ts";
import type { LossRow } from "./loss-totals.ts";

export function WidenedNotice({ rows }: { rows: readonly LossRow[] }): ReactNode {
  const widened = rows.filter(({ measured }) => measured && measured.widenedWindows > 0);
  if (widened.length === 0) return null;
  return (
    <Notice>
      <strong>The byte budget widened the tolerance of {counted(widened.length, "signal")}.</strong> Their rows say how
      far, and in how many windows; those samples are counted against the wider tolerance. To avoid it, raise the
      agent’s budget or lower the signal’s ceiling.
    </Notice>
  );
}

/** What the figures include, and what they leave out. */
export function LossNotes({
  signals,
  classicBytesPerDay,
}: {
  signals: readonly ApiSignal[];
  classicBytesPerDay: number;
}): ReactNode {
  const shortestWindowMs = Math.min(...signals.map(({ windowSeconds }) => windowSeconds * SECOND_MS));
  return (
    <ul className="notes muted small">
      <li>
        <strong>Errors</strong> are in the signal’s unit. The agent measured them against its exact samples, under the
        contract that held at the time.
      </li>
      <li>
        <strong>Bytes</strong> are coded samples, window statistics and any full detail that was sent. They exclude
        record and MQTT framing, so the link carries more. Bytes a day are scaled from the time that has data.
        {shortestWindowMs < 10 * MINUTE_MS &&
          ` This turbine now sends windows of ${formatDuration(shortestWindowMs)}, which carry statistics more often than ten-minute ones, and so cost more.`}
      </li>
      <li>
        <strong>Ten-minute means</strong> put the mean in place of each sample. A window is within when its mean is
        within today’s tolerance of all its samples, which is stricter than counting samples. Where an angle wrapped,
        the worst error is a lower bound. Their {formatBytes(classicBytesPerDay)} a day are a signal’s mean, minimum,
        maximum and standard deviation as float32, also without framing.
      </li>
    </ul>
  );
}
