import {
  byName,
  describeContract,
  formatApproximateDuration,
  signalChartReading,
  signalTitle,
  type SignalTrace,
} from "@gustline/figures";
import type { ApiSignal } from "@gustline/protocol/api";
import { SECOND_MS } from "@gustline/signals";
import type { ReactNode } from "react";

interface SignalCaptionProps {
  signal: ApiSignal;
  /** Those that could take its place. */
  others: readonly ApiSignal[];
  /** Undefined while it loads. */
  trace: SignalTrace | undefined;
  onReplace: (name: string) => void;
  onRemove: (() => void) | undefined;
}

export function SignalCaption({ signal, others, trace, onReplace, onRemove }: SignalCaptionProps): ReactNode {
  const period = formatApproximateDuration(Math.round(signal.periodSeconds * SECOND_MS));
  return (
    <figcaption className="toolbar">
      <SignalList label="Signal" signals={[signal, ...others]} value={signal.name} onChoose={onReplace} />
      <div>
        <p className="reading">{trace ? signalChartReading(trace, signal) : "Loading the chart…"}</p>
        <p className="muted small">
          {signal.measured
            ? `A sample every ${period}. Accuracy now: ${describeContract(signal)}.`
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

/** More would not fit a screen. */
export const MAX_SIGNALS = 4;

interface SignalListProps {
  label: string;
  signals: readonly Pick<ApiSignal, "name">[];
  value: string;
  onChoose: (name: string) => void;
}

export function SignalList({ label, signals, value, onChoose }: SignalListProps): ReactNode {
  return (
    <select aria-label={label} value={value} onChange={({ target }) => onChoose(target.value)}>
      {signals
        .map(({ name }) => [name, signalTitle(name)])
        // The catalogue's signals come first, since an import may bring dozens of others.
        .sort(([a, aTitle], [b, bTitle]) => Number(a === aTitle) - Number(b === bTitle) || byName(a, b))
        .map(([name, title]) => (
          <option key={name} value={name}>
            {title}
          </option>
        ))}
    </select>
  );
}
