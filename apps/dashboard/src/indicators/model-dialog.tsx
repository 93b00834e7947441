import { dayText } from "@gustline/figures";
import { type ReactNode, type SubmitEvent, useEffect, useId, useRef } from "react";
import { useModelChange } from "../api/queries.ts";
import { Notice } from "../shell/states.tsx";

export type ModelChange = { action: "train" | "resume" } | { action: "rollback"; bundle: string; until: string };

const PAUSES =
  "Automatic training will be paused: the turbine keeps these models, however old they get, until you resume it.";

function wordingOf(change: ModelChange, id: string): { title: string; effect: string; after: string; verb: string } {
  switch (change.action) {
    case "rollback":
      return {
        title: `Roll back the models of ${id}?`,
        effect: `It will score with version ${change.bundle}, which was trained on data up to ${dayText(change.until)}.`,
        after: PAUSES,
        verb: "Roll back and pause training",
      };
    case "train":
      return {
        title: `Train new models for ${id}?`,
        effect: "They learn what is normal from its last year of data, so repair any known fault first.",
        after: PAUSES,
        verb: "Train and pause automatic training",
      };
    case "resume":
      return {
        title: `Resume automatic training for ${id}?`,
        effect: "The models of its latest scheduled training will replace those that were chosen by hand.",
        after: "The aggregator will train again on its schedule.",
        verb: "Resume",
      };
  }
}

/** Says what follows from a change of models, before it is made. */
export function ModelDialog({
  id,
  change,
  onClose,
}: {
  id: string;
  change: ModelChange;
  onClose: () => void;
}): ReactNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  const request = useModelChange(id, change.action);
  useEffect(() => dialog.current?.showModal(), []);

  const { title, effect, after, verb } = wordingOf(change, id);
  const close = (): void => dialog.current?.close();
  function submit(event: SubmitEvent<HTMLFormElement>): void {
    event.preventDefault();
    request.mutate(change.action === "rollback" ? { bundle: change.bundle } : {}, { onSuccess: close });
  }

  return (
    <dialog ref={dialog} aria-labelledby={titleId} onClose={onClose}>
      <form onSubmit={submit}>
        <h2 id={titleId}>{title}</h2>
        <p>
          {effect} <strong>{after}</strong>
        </p>
        <p className="muted small">
          Imported history may be scored again, which can change its alerts. What an agent has scored stays as it is.
        </p>
        {request.isPending && change.action !== "rollback" && (
          <p role="status">Training. This can take a minute, and goes on if you close this.</p>
        )}
        {request.error && <Notice>{request.error.message}</Notice>}
        <div className="toolbar">
          <button type="submit" className="primary" disabled={request.isPending}>
            {verb}
          </button>
          <button type="button" onClick={close}>
            {request.isPending ? "Close" : "Cancel"}
          </button>
        </div>
      </form>
    </dialog>
  );
}
