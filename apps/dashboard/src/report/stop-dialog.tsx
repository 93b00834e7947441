import type { ReportStop } from "@gustline/analyses";
import { CATEGORY_TITLES, STOP_CATEGORIES } from "@gustline/analyses/methods";
import { formatTimeRange, zoneName } from "@gustline/figures";
import { type ReactNode, type SubmitEvent, useEffect, useId, useRef } from "react";
import { useRecategorisation } from "../api/queries.ts";
import { Notice } from "../shell/states.tsx";

export function StopDialog({ stop, onClose }: { stop: ReportStop; onClose: () => void }): ReactNode {
  const { turbine, from, to, code, text, category, recategorisation: earlier } = stop;
  const dialog = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  const change = useRecategorisation(turbine);
  useEffect(() => dialog.current?.showModal(), []);

  const close = (): void => dialog.current?.close();
  function submit(event: SubmitEvent<HTMLFormElement>): void {
    event.preventDefault();
    change.mutate({ from, to, ...Object.fromEntries(new FormData(event.currentTarget)) }, { onSuccess: close });
  }

  return (
    <dialog ref={dialog} className="recategorise" aria-labelledby={titleId} onClose={onClose}>
      <form onSubmit={submit}>
        <h2 id={titleId}>Recategorise a stop of {turbine}</h2>
        <p>
          <strong>{`${code} ${text}`.trim()}</strong>, {formatTimeRange(Date.parse(from), Date.parse(to))} {zoneName()}.
          It is now {CATEGORY_TITLES[category].toLowerCase()}
          {earlier && `, by ${earlier.user}: “${earlier.reason}”`}.
        </p>
        <label>
          New category
          <select name="category" required defaultValue="">
            <option value="" disabled>
              Choose one
            </option>
            {STOP_CATEGORIES.map((one) => (
              <option key={one} value={one}>
                {CATEGORY_TITLES[one]}
              </option>
            ))}
          </select>
        </label>
        <label>
          Reason
          <input name="reason" required maxLength={500} autoComplete="off" />
        </label>
        <p className="muted small">
          It holds for all of that time in which the turbine did not run, and every figure follows it. The report and
          the action log show the reason, and who gave it.
        </p>
        {change.error && <Notice>{change.error.message}</Notice>}
        <div className="toolbar">
          <button type="submit" className="primary" disabled={change.isPending}>
            Save
          </button>
          <button type="button" onClick={close}>
            Cancel
          </button>
          {earlier && (
            <button
              type="button"
              className="at-end"
              disabled={change.isPending}
              onClick={() => change.mutate(earlier.id, { onSuccess: close })}
            >
              Undo the earlier change
            </button>
          )}
        </div>
      </form>
    </dialog>
  );
}
