import { signalTitle } from "@gustline/figures";
import type { ApiSignal } from "@gustline/protocol/api";
import { SECOND_MS } from "@gustline/signals";
import type { ReactNode } from "react";
import { describeContract } from "../text/contracts.ts";
import { formatDuration } from "../text/times.ts";
import { chartReading } from "./chart-reading.ts";
import { SignalList } from "./signal-list.tsx";
import type { Trace } from "./trace.ts";

interface SignalCaptionProps {
  signal: ApiSignal;
  /** Those that could take its place. */
  others: readonly ApiSignal[];
  /** Undefined while it loads. */
  trace: Trace | undefined;
  onReplace: (name: string) => void;
  onRemove: (() => void) | undefined;
}

export function SignalCaption({ signal, others, trace, onReplace, onRemove }: SignalCaptionProps): ReactNode {
  const period = formatDuration(Math.round(signal.periodSeconds * SECOND_MS));
  return (
    <figcaption className="toolbar">
      <SignalList label="Signal" signals={[signal, ...others]} value={signal.name} onChoose={onReplace} />
      <div>
        <p className="reading">{trace ? chartReading(trace, signal) : "Loading the chart…"}</p>
        <p className="muted small">
          {signal.measured
            ? `A sample every ${period}. Contract now: ${describeContract(signal)}.`
            : `Imported, with a row every ${period}.`}
        </p>
      </div>
      {onRemove && (
        <button
          type="button"
          aria-label={`Remove ${signalTitle(signal.name)}`}
          title="Remove this chart"
          onClick={onRemove}
        >
          ×
        </button>
      )}
    </figcaption>
  );
}
