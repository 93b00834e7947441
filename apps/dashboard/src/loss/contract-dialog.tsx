import { appendUnit, describeContract, formatNumber } from "@gustline/figures";
import { METHODS, PRIORITIES } from "@gustline/loss";
import type { ApiSignal, ApiTurbine } from "@gustline/protocol/api";
import { type ReactNode, type SubmitEvent, useEffect, useId, useRef } from "react";
import { type ContractChange, type RequestedTerms, useContractChange } from "../api/agent-requests.ts";
import { Notice } from "../shell/states.tsx";
import { hasEnded, termsFrom, toPercent } from "./contract-terms.ts";

interface TermProps {
  name: keyof RequestedTerms;
  label: string;
  initial: string | number | undefined;
  now: string;
  help: string;
  /** A number when absent. */
  options?: readonly string[];
}

function Term({ name, label, initial, now, help, options }: TermProps): ReactNode {
  const id = useId();
  const field = { id, name, defaultValue: initial, "aria-describedby": `${id}-help` };
  const bounds = name === "share" ? { min: 0.1, max: 100 } : { min: 0 };
  return (
    <>
      <label htmlFor={id}>{label}</label>
      {options ? (
        <select {...field}>
          <option value="">as configured</option>
          {options.map((option) => (
            <option key={option}>{option}</option>
          ))}
        </select>
      ) : (
        <input {...field} {...bounds} type="number" step="any" placeholder="as configured" />
      )}
      <span id={`${id}-help`} className="muted small">
        <strong>Now {now}.</strong> {help}
      </span>
    </>
  );
}

interface ContractDialogProps {
  turbine: ApiTurbine;
  signal: ApiSignal;
  /** Newest first. */
  changes: readonly ContractChange[];
  onClose: () => void;
}

export function ContractDialog({ turbine, signal, changes, onClose }: ContractDialogProps): ReactNode {
  const { id } = turbine;
  const { name, unit, contract } = signal;
  const dialog = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  const change = useContractChange(id, name);
  useEffect(() => dialog.current?.showModal(), []);

  // A change replaces the one before, so the form starts from that one and no term is dropped unseen.
  const last = changes.find((one) => one.signal === name && one.state !== "refused");
  const earlier = last && !hasEnded(last, signal, turbine) ? last.terms : {};
  const close = (): void => dialog.current?.close();
  const send = (terms: RequestedTerms): void => change.mutate(terms, { onSuccess: close });
  function submit(event: SubmitEvent<HTMLFormElement>): void {
    event.preventDefault();
    send(termsFrom(new FormData(event.currentTarget)));
  }

  const amount = (term: "tolerance" | "limit" | "ceiling", label: string, help: string): ReactNode => (
    <Term
      name={term}
      label={unit ? `${label} (${unit})` : label}
      initial={earlier[term]}
      now={appendUnit(formatNumber(contract[term], 6), unit)}
      help={help}
    />
  );
  return (
    <dialog ref={dialog} className="contract" aria-labelledby={titleId} onClose={onClose}>
      <form onSubmit={submit}>
        <h2 id={titleId}>
          Contract of {name} on {id}
        </h2>
        <p>
          A contract says how far the samples that are sent may be from the true ones. Now {describeContract(signal)}.
          What you fill in is laid over the agent’s configuration, and replaces any earlier change.
        </p>
        <div className="terms">
          {amount("tolerance", "Tolerance", "0 is exact. A tighter one costs more bytes.")}
          <Term
            name="share"
            label="Share (%)"
            initial={earlier.share && toPercent(earlier.share)}
            now={`${toPercent(contract.share)}%`}
            help="Of each window’s samples, those within the tolerance."
          />
          {amount("limit", "Limit", "No sample is further off.")}
          {amount("ceiling", "Ceiling", "The widest tolerance that a byte budget may choose.")}
          <Term
            name="priority"
            label="Priority"
            options={PRIORITIES}
            initial={earlier.priority}
            now={contract.priority}
            help="A byte budget widens low priorities first."
          />
          <Term
            name="method"
            label="Method"
            options={METHODS}
            initial={earlier.method}
            now={contract.method}
            help="Follow each sample, send the longest means that will do, or keep the spectrum too."
          />
        </div>
        {change.error && <Notice>{change.error.message}</Notice>}
        <div className="toolbar">
          <button type="submit" className="primary" disabled={change.isPending}>
            Send to the agent
          </button>
          <button type="button" onClick={close}>
            Cancel
          </button>
          <button type="button" className="at-end" disabled={change.isPending} onClick={() => send({})}>
            Return to the configuration
          </button>
        </div>
      </form>
    </dialog>
  );
}
