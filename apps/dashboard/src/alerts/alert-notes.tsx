import type { ApiAlert } from "@gustline/protocol/api";
import { type ReactNode, useState } from "react";
import { type Note, useNote } from "../api/alerts.ts";
import { useIsViewer } from "../api/session.ts";
import { Notice } from "../shell/states.tsx";
import { formatMinute } from "../text/times.ts";

const DID = { acknowledge: "acknowledged it", comment: "commented", close: "closed it" };

export function AlertNotes({ alert: { id, notes } }: { alert: ApiAlert }): ReactNode {
  const [text, setText] = useState("");
  const isViewer = useIsViewer();
  const note = useNote(String(id));
  const send = (action: Note["action"]): void => note.mutate({ action, text }, { onSuccess: () => setText("") });
  const isDone = (action: Note["action"]): boolean =>
    note.isPending || notes.some((one) => one.action === action || one.action === "close");
  return (
    <section className="panel alert-notes">
      <h2>What has been done</h2>
      <ol>
        {notes.length === 0 && <li className="muted">Nobody has acknowledged it.</li>}
        {notes.map(({ time, user, action, text }, i) => (
          <li key={i}>
            <span className="muted">{formatMinute(Date.parse(time))}</span> <strong>{user}</strong> {DID[action]}
            {text ? `: ${text}` : "."}
          </li>
        ))}
      </ol>
      {!isViewer && (
        <div className="toolbar">
          <input
            aria-label="Comment"
            placeholder="What was found or done"
            maxLength={2000}
            value={text}
            onChange={({ target }) => setText(target.value)}
          />
          <button type="button" disabled={note.isPending || text.trim() === ""} onClick={() => send("comment")}>
            Comment
          </button>
          <button type="button" disabled={isDone("acknowledge")} onClick={() => send("acknowledge")}>
            Acknowledge
          </button>
          <button
            type="button"
            title="It stays closed, whether or not its cause lasts"
            disabled={isDone("close")}
            onClick={() => send("close")}
          >
            Close
          </button>
        </div>
      )}
      {note.error && <Notice>{note.error.message}</Notice>}
    </section>
  );
}
