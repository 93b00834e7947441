import { formatMinute, summaryText } from "@gustline/figures";
import type { ApiAlert } from "@gustline/protocol/api";
import { DAY_MS, formatTime, HOUR_MS } from "@gustline/signals";
import { type ReactNode, useId, useRef, useState } from "react";
import { type Note, useIsViewer, useNote } from "../api/queries.ts";
import { Notice } from "../shell/states.tsx";
import { OUTCOME_NAMES, SEVERITY_NAMES } from "./alert-kinds.ts";

const SNOOZES = new Map([
  ["4 hours", 4 * HOUR_MS],
  ["a day", DAY_MS],
  ["a week", 7 * DAY_MS],
  ["30 days", 30 * DAY_MS],
]);

function deedOf({ action, outcome, until }: ApiAlert["notes"][number]): string {
  if (action === "close") return outcome ? `closed it (${OUTCOME_NAMES[outcome]})` : "closed it";
  if (action === "snooze") return `snoozed it until ${formatMinute(Date.parse(until ?? ""))}`;
  return { acknowledge: "acknowledged it", comment: "commented", reopen: "reopened it" }[action];
}

/** Notes and escalations in one list, since an escalation undoes the closing or acknowledgement before it. */
function History({ alert: { notes, escalations = [] } }: { alert: ApiAlert }): ReactNode {
  const entries = [
    ...escalations.map(({ time, from, to, summary }) => ({
      time,
      who: `${SEVERITY_NAMES[from]} → ${SEVERITY_NAMES[to]}.`,
      what: summaryText(summary),
    })),
    ...notes.map((note) => ({
      time: note.time,
      who: note.user,
      what: deedOf(note) + (note.text ? `: ${note.text}` : "."),
    })),
  ].sort((a, b) => a.time.localeCompare(b.time));
  return (
    <ol>
      {entries.map(({ time, who, what }, i) => (
        <li key={i}>
          <span className="muted">{formatMinute(Date.parse(time))}</span> <strong>{who}</strong> {what}
        </li>
      ))}
      {notes.length === 0 && <li className="muted">Nobody has acknowledged it.</li>}
    </ol>
  );
}

interface Props {
  id: string;
  alert: ApiAlert;
}

/** What an operator should know before closing the alert, in sentences. */
function effectsOfClosing({ clearedAt, farmWide, kind, component }: ApiAlert, outcome: Note["outcome"]): string {
  const isShared = (farmWide?.turbines.length ?? 0) > 1;
  const restartsBaseline = outcome === "repaired" && component !== null && kind !== "sensor" && !isShared;
  return [
    clearedAt === null && "The problem has not cleared.",
    `It will be closed ${outcome ? `with the outcome “${OUTCOME_NAMES[outcome]}”` : "without an outcome"}${isShared ? ", for all of its turbines" : ""}.`,
    "It stays off the open alerts unless it gets more severe or you reopen it.",
    restartsBaseline && "The component’s normal temperatures are then learnt anew, as after a repair.",
  ]
    .filter(Boolean)
    .join(" ");
}

function Actions({ id, alert }: Props): ReactNode {
  const { state, snoozedUntil, outcome: given } = alert;
  const dialog = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  const [text, setText] = useState("");
  const [snoozeMs, setSnoozeMs] = useState(DAY_MS);
  const [outcome, setOutcome] = useState<Note["outcome"]>();
  const note = useNote(id);
  const isClosed = state === "closed";
  const hasText = text.trim() !== "";
  const send = (action: Note["action"]): void => {
    const until = action === "snooze" ? formatTime(Date.now() + snoozeMs) : undefined;
    note.mutate(
      { action, text, until, outcome: action === "close" ? outcome : undefined },
      { onSuccess: () => setText("") },
    );
  };
  const button = (label: string, action: Note["action"], isUseful: boolean): ReactNode => (
    <button type="button" disabled={note.isPending || !isUseful} onClick={() => send(action)}>
      {label}
    </button>
  );
  return (
    <div className="alert-actions">
      <input
        aria-label="Comment"
        placeholder="What was found or done"
        maxLength={2000}
        value={text}
        onChange={({ target }) => setText(target.value)}
      />
      <div className="toolbar">
        {button("Comment", "comment", hasText)}
        {!isClosed && button("Acknowledge", "acknowledge", state !== "acknowledged" || hasText)}
        {isClosed && button("Reopen", "reopen", true)}
        {snoozedUntil && button("End the snooze", "reopen", true)}
      </div>
      {!isClosed && (
        <div className="toolbar">
          {button("Snooze", "snooze", true)}
          <select aria-label="Snooze for" value={snoozeMs} onChange={({ target }) => setSnoozeMs(Number(target.value))}>
            {[...SNOOZES].map(([label, lengthMs]) => (
              <option key={label} value={lengthMs}>
                for {label}
              </option>
            ))}
          </select>
        </div>
      )}
      <div className="toolbar">
        {isClosed ? (
          button("Set the outcome", "close", (outcome ?? given) !== given)
        ) : (
          <button type="button" disabled={note.isPending} onClick={() => dialog.current?.showModal()}>
            Close
          </button>
        )}
        <select
          aria-label="Outcome"
          value={outcome ?? ""}
          onChange={({ target }) => setOutcome((target.value || undefined) as Note["outcome"])}
        >
          <option value="">no outcome</option>
          {Object.entries(OUTCOME_NAMES).map(([value, label]) => (
            <option key={value} value={value}>
              {label}
            </option>
          ))}
        </select>
      </div>
      <dialog ref={dialog} aria-labelledby={titleId}>
        <form method="dialog">
          <h2 id={titleId}>Close this alert?</h2>
          <p>{effectsOfClosing(alert, outcome)}</p>
          <div className="toolbar">
            {/* It comes first and so has the focus: a second press of Enter closes nothing. */}
            <button type="submit">Cancel</button>
            <button type="submit" className="primary" onClick={() => send("close")}>
              Close the alert
            </button>
          </div>
        </form>
      </dialog>
      {note.error && <Notice>{note.error.message}</Notice>}
    </div>
  );
}

export function AlertNotes({ id, alert }: Props): ReactNode {
  const isViewer = useIsViewer();
  return (
    <section className="panel alert-notes">
      <h2>What has happened since</h2>
      <History alert={alert} />
      {!isViewer && <Actions id={id} alert={alert} />}
    </section>
  );
}
