import type { TimeRange } from "@gustline/signals";
import { type ReactNode, type SubmitEvent, useState } from "react";
import { Notice } from "../shell/states.tsx";
import { formatTime } from "../text/times.ts";
import { parseChoice, type RangeChoice } from "./range-choice.ts";

interface RangeFormProps {
  range: TimeRange;
  onChoose: (choice: RangeChoice) => void;
}

/** Plain text, because a browser's own date fields speak the local time zone and format. */
export function RangeForm({ range, onChoose }: RangeFormProps): ReactNode {
  // While someone types, new data must not move the fields under their fingers.
  const [typed, setTyped] = useState<{ from: string; to: string; isRefused?: boolean }>();
  const { from, to } = typed ?? { from: formatTime(range.fromMs), to: formatTime(range.toMs) };

  function submit(event: SubmitEvent): void {
    event.preventDefault();
    const choice = parseChoice({ from, to });
    if (typeof choice !== "object") return setTyped({ from, to, isRefused: true });
    setTyped(undefined);
    onChoose(choice);
  }

  const field = (name: "from" | "to", value: string): ReactNode => (
    <input
      aria-label={`Range ${name}, UTC`}
      aria-invalid={typed?.isRefused}
      style={{ width: `${Math.max(19, value.length) + 1.5}ch` }}
      value={value}
      onChange={({ target }) => setTyped({ from, to, [name]: target.value })}
    />
  );
  return (
    <form className="toolbar" style={{ columnGap: 6 }} onSubmit={submit}>
      {field("from", from)}
      <span className="muted">to</span>
      {field("to", to)}
      <span className="muted">UTC</span>
      {typed && (
        <>
          <button type="submit" className="primary">
            Show
          </button>
          <button type="button" onClick={() => setTyped(undefined)}>
            Cancel
          </button>
        </>
      )}
      {typed?.isRefused && <Notice>Give two times such as 2026-03-01 12:00, the earlier one first.</Notice>}
    </form>
  );
}
