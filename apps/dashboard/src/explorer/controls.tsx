// The explorer's choices. Each is kept in the page's address.
import { appendUnit, MAX_EXPLORED_TURBINES, signalTitle } from "@gustline/figures";
import type { ApiSignal } from "@gustline/protocol/api";
import { formatFilters, parseFilters, type ValueFilter } from "@gustline/signals";
import { type ReactNode, type SubmitEvent, useRef, useState } from "react";
import { SignalList } from "../chart/signal-caption.tsx";
import { showFields, useQueryFields } from "../shell/addresses.ts";
import { Notice } from "../shell/states.tsx";

/** A list and then a button, since arrow keys in a closed list would choose each turbine that they pass. */
export function TurbineChoice({ chosen, all }: { chosen: readonly string[]; all: readonly string[] }): ReactNode {
  const [picked, setPicked] = useState("");
  const group = useRef<HTMLDivElement>(null);
  const others = all.filter((id) => !chosen.includes(id));
  const next = others.includes(picked) ? picked : others[0];
  function show(ids: readonly string[]): void {
    showFields({ turbines: ids.join() });
    // The button that was pressed may be gone.
    group.current?.focus();
  }
  return (
    <div ref={group} className="toolbar explorer-controls" role="group" aria-label="Turbines" tabIndex={-1}>
      <span className="muted">Turbines</span>
      {chosen.map((id) => (
        <button
          key={id}
          type="button"
          className="chosen"
          aria-label={`Remove ${id}`}
          disabled={chosen.length === 1}
          onClick={() => show(chosen.filter((other) => other !== id))}
        >
          {id} ×
        </button>
      ))}
      {others.length > 0 && chosen.length < MAX_EXPLORED_TURBINES && (
        <div className="joined">
          <select aria-label="Another turbine" value={next} onChange={({ target }) => setPicked(target.value)}>
            {others.map((id) => (
              <option key={id} value={id}>
                {id}
              </option>
            ))}
          </select>
          <button type="button" onClick={() => show([...chosen, next])}>
            Add turbine
          </button>
        </div>
      )}
      {others.length > 0 && chosen.length >= MAX_EXPLORED_TURBINES && (
        <span className="muted small">{MAX_EXPLORED_TURBINES} is the most. Remove one to add another.</span>
      )}
    </div>
  );
}

interface SignalChoiceProps {
  label: string;
  signals: readonly Pick<ApiSignal, "name">[];
  value: string;
  onChoose: (name: string) => void;
}

/** A name from the address is listed even if no turbine has it, so that the list never shows another than is asked for. */
export function SignalChoice({ signals, ...list }: SignalChoiceProps): ReactNode {
  const isKnown = signals.some(({ name }) => name === list.value);
  return (
    <label>
      {list.label}
      <SignalList {...list} signals={isKnown ? signals : [...signals, { name: list.value }]} />
    </label>
  );
}

function filterText({ signal, min, max }: ValueFilter, unit = ""): string {
  const title = signalTitle(signal);
  if (min === undefined) return `${title} at most ${appendUnit(String(max), unit)}`;
  return max === undefined
    ? `${title} at least ${appendUnit(String(min), unit)}`
    : `${title} ${min} to ${appendUnit(String(max), unit)}`;
}

export function ScatterFilters({ signals }: { signals: readonly ApiSignal[] }): ReactNode {
  const { where = "", running } = useQueryFields();
  const filters = parseFilters(where);
  const [draft, setDraft] = useState({ name: "", min: "", max: "" });
  const [isRefused, setIsRefused] = useState(false);
  const lowest = useRef<HTMLInputElement>(null);
  const signalOf = (name: string): ApiSignal | undefined => signals.find((signal) => signal.name === name);
  const drafted = signalOf(draft.name) ?? signalOf("pitch_angle") ?? signals[0];

  function show(next: readonly ValueFilter[]): void {
    showFields({ where: formatFilters(next) });
    lowest.current?.focus();
  }
  function add(event: SubmitEvent): void {
    event.preventDefault();
    const added = parseFilters(`${drafted.name}:${draft.min}:${draft.max}`);
    const isSound = added?.length === 1 && added[0].signal === drafted.name;
    setIsRefused(!isSound);
    if (!isSound) return;
    show([...(filters ?? []).filter(({ signal }) => signal !== drafted.name), ...added]);
    setDraft({ ...draft, min: "", max: "" });
  }
  const end = (key: "min" | "max", label: string): ReactNode => (
    <label>
      {label}
      <input
        ref={key === "min" ? lowest : undefined}
        placeholder="any"
        aria-invalid={isRefused}
        value={draft[key]}
        onChange={({ target }) => setDraft({ ...draft, [key]: target.value })}
      />
    </label>
  );
  return (
    <form className="toolbar explorer-controls" aria-label="Filters" onSubmit={add}>
      <label title="Keeps the points at which active power is above 0, or for a decoded sample above its tolerance">
        <input
          type="checkbox"
          checked={running === "true"}
          onChange={({ target }) => showFields({ running: target.checked ? "true" : "" })}
        />
        Only while running (power above 0)
      </label>
      <SignalChoice
        label="Filter by"
        signals={signals}
        value={drafted.name}
        onChoose={(name) => setDraft({ ...draft, name })}
      />
      {end("min", "at least")}
      {end("max", "at most")}
      <span className="muted">{drafted.kind === "angle" ? `${drafted.unit}, clockwise` : drafted.unit}</span>
      <button type="submit">Add filter</button>
      {filters?.map((filter, i) => {
        const text = filterText(filter, signalOf(filter.signal)?.unit);
        return (
          <button
            key={i}
            type="button"
            className="chosen"
            aria-label={`Remove the filter ${text}`}
            onClick={() => show(filters.toSpliced(i, 1))}
          >
            {text} ×
          </button>
        );
      })}
      {isRefused && <Notice>Give a number such as 12.5 for one end, or for both.</Notice>}
      {!filters && (
        <Notice>
          The filters in the address cannot be read.{" "}
          <button type="button" onClick={() => show([])}>
            Remove them
          </button>
        </Notice>
      )}
    </form>
  );
}
