import { DAY_MS, HOUR_MS, MINUTE_MS, type TimeRange } from "@gustline/signals";
import type { ReactNode } from "react";
import { useQueryFields } from "../shell/addresses.ts";
import { Notice } from "../shell/states.tsx";
import { formatDuration } from "../text/times.ts";
import { choiceFor, parseChoice, resolveChoice } from "./range-choice.ts";
import { RangeForm } from "./range-form.tsx";
import { shifted } from "./time-range.ts";
import { chooseRange, useRangeChoice } from "./use-range.ts";

const PRESETS_MS = [10 * MINUTE_MS, HOUR_MS, DAY_MS, 7 * DAY_MS, 30 * DAY_MS, 365 * DAY_MS, Infinity];

/** The same on every view. `extent` is all the time that the view has data for. */
export function RangeBar({ extent }: { extent: TimeRange }): ReactNode {
  const choice = useRangeChoice();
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
            {lastMs === Infinity ? "All" : formatDuration(lastMs)}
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
      <RangeForm range={range} onChoose={chooseRange} />
      {isUnreadable && (
        <Notice>The range in the address cannot be read, so the latest data is shown. Choose a range here.</Notice>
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
