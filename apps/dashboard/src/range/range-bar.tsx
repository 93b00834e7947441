import { formatApproximateDuration, formatInstant, shownZone, zoneName } from "@gustline/figures";
import { DAY_MS, HOUR_MS, MINUTE_MS, type TimeRange } from "@gustline/signals";
import { type ReactNode, type SubmitEvent, useEffect, useState } from "react";
import { useQueryFields } from "../shell/addresses.ts";
import { Notice } from "../shell/states.tsx";
import {
  choiceFor,
  chooseRange,
  parseChoice,
  type RangeChoice,
  readTypedRange,
  resolveChoice,
  useRangeChoice,
} from "./range-choice.ts";
import { shifted } from "./time-range.ts";

const PRESETS_MS = [10 * MINUTE_MS, HOUR_MS, DAY_MS, 7 * DAY_MS, 30 * DAY_MS, 365 * DAY_MS, Infinity];

/** The same on every view. `extent` is all the time that the view has data for. */
export function RangeBar({ extent, byDefault }: { extent: TimeRange; byDefault?: RangeChoice }): ReactNode {
  const choice = useRangeChoice(byDefault);
  const isUnreadable = parseChoice(useQueryFields()) === "invalid";
  const range = resolveChoice(choice, extent);
  const move = (spans: number): void => chooseRange(choiceFor(shifted(range, spans, extent), extent));
  return (
    <section className="toolbar" aria-label="Time range">
      <div className="joined" role="group" aria-label="The last stretch of the data">
        {PRESETS_MS.map((lastMs) => (
          <button
            key={lastMs}
            type="button"
            aria-pressed={"lastMs" in choice && choice.lastMs === lastMs}
            onClick={() => chooseRange({ lastMs })}
          >
            {lastMs === Infinity ? "All" : formatApproximateDuration(lastMs)}
          </button>
        ))}
      </div>
      <div className="joined" role="group" aria-label="Move the range">
        <button type="button" disabled={range.fromMs <= extent.fromMs} onClick={() => move(-1)}>
          ‹ Earlier
        </button>
        <button type="button" disabled={range.toMs >= extent.toMs} onClick={() => move(1)}>
          Later ›
        </button>
      </div>
      <RangeForm range={range} />
      {isUnreadable && (
        <Notice>The range in the address cannot be read, so the usual one is shown. Choose a range here.</Notice>
      )}
    </section>
  );
}

/** For a view that has nothing in the range. */
export function ShowAllTime(): ReactNode {
  const choice = useRangeChoice();
  if ("lastMs" in choice && choice.lastMs === Infinity) return null;
  return (
    <button type="button" className="link" onClick={() => chooseRange({ lastMs: Infinity })}>
      Show all time
    </button>
  );
}

/** Wouter makes events of the last two. */
const NAVIGATIONS = ["popstate", "pushState", "replaceState"];

/** Plain text, because a browser's own date fields speak the local time zone and format. */
function RangeForm({ range }: { range: TimeRange }): ReactNode {
  // While someone types, new data must not move the fields under their fingers.
  const [typed, setTyped] = useState<{ from: string; to: string; problem?: string }>();
  const { from, to } = typed ?? { from: formatInstant(range.fromMs), to: formatInstant(range.toMs) };

  // What was typed gives way to any other choice, even of the range that is already shown.
  useEffect(() => {
    const forget = (): void => setTyped(undefined);
    for (const event of NAVIGATIONS) addEventListener(event, forget);
    return () => NAVIGATIONS.forEach((event) => removeEventListener(event, forget));
  }, []);

  function submit(event: SubmitEvent): void {
    event.preventDefault();
    const read = readTypedRange(from, to, shownZone());
    if ("problem" in read) setTyped({ from, to, problem: read.problem });
    else chooseRange(read);
  }

  const field = (name: "from" | "to", value: string): ReactNode => (
    <input
      aria-label={`Range ${name}, ${zoneName()}`}
      aria-invalid={typed?.problem !== undefined}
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
      <span className="muted">{zoneName()}</span>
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
      {typed?.problem && <Notice>{typed.problem}</Notice>}
    </form>
  );
}
