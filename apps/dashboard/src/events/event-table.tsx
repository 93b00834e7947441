import { formatApproximateDuration, formatSecond, isRoutineEntry, zoneName } from "@gustline/figures";
import type { ApiEvent, ApiTurbine } from "@gustline/protocol/api";
import { DAY_MS, HOUR_MS } from "@gustline/signals";
import type { ReactNode } from "react";
import { rangeFields } from "../range/time-range.ts";
import { turbineHref } from "../shell/addresses.ts";
import { PageLink } from "../shell/page-link.tsx";
import { StatusMark } from "../shell/widgets.tsx";

/** A failure may have built up for weeks. */
const LEAD_MS = { alarm: 3 * HOUR_MS, failure: 30 * DAY_MS };

/** An agent logs a stay at a named state, such as Running, among the alarms. */
const isState = ({ origin, category }: ApiEvent): boolean => origin === "live" && category === "state";

/** Such a log mixes faults with status lines, and nothing tells them apart. */
export const isUnclassified = (event: ApiEvent): boolean =>
  event.kind === "alarm" && event.origin !== "live" && event.code + event.category === "" && !isRoutineEntry(event);

function Start({ turbine, event: { start, kind } }: { turbine: ApiTurbine; event: ApiEvent }): ReactNode {
  const startMs = Date.parse(start);
  if (turbine.signals.length === 0) return formatSecond(startMs);
  const range = { fromMs: Math.max(0, startMs - LEAD_MS[kind]), toMs: startMs + LEAD_MS[kind] / 3 };
  return (
    <PageLink href={turbineHref(turbine.id, "", rangeFields(range))} title="Show the signals around this time">
      {formatSecond(startMs)}
    </PageLink>
  );
}

interface EventTableProps {
  turbine: ApiTurbine;
  events: readonly ApiEvent[];
  /** The start of the range. */
  fromMs: number;
}

export function EventTable({ turbine, events, fromMs }: EventTableProps): ReactNode {
  // Many logs have no ends, codes or further columns.
  const hasEnds = events.some(({ end, origin }) => end !== null || origin === "live");
  const hasCodes = events.some(({ code }) => code !== "");
  const hasDetails = events.some(({ details }) => Object.keys(details).length > 0);
  return (
    <table className="events" aria-label="Alarms and failures, newest first">
      <thead>
        <tr>
          <th scope="col">Start ({zoneName()})</th>
          {hasEnds && (
            <th scope="col" className="number">
              Lasted
            </th>
          )}
          <th scope="col">Kind</th>
          {hasCodes && <th scope="col">Code</th>}
          <th scope="col">Text</th>
          {hasDetails && (
            <th scope="col" className="wide-only">
              Details
            </th>
          )}
        </tr>
      </thead>
      <tbody>
        {events.map((event, index) => {
          const { start, end, kind, code, text, category, part, details, origin } = event;
          return (
            <tr key={index}>
              <td>
                <Start turbine={turbine} event={event} />
                {Date.parse(start) < fromMs && <div className="muted small">began before this range</div>}
              </td>
              {hasEnds && (
                <td className="number">
                  {end
                    ? formatApproximateDuration(Date.parse(end) - Date.parse(start))
                    : origin === "live" && "still on"}
                </td>
              )}
              <td>
                {kind === "failure" ? (
                  <StatusMark tone="warning">
                    <strong>Failure</strong>
                  </StatusMark>
                ) : isState(event) ? (
                  "State"
                ) : isRoutineEntry(event) ? (
                  "Routine"
                ) : isUnclassified(event) ? (
                  "Log entry"
                ) : (
                  "Alarm"
                )}
                {category && !isState(event) && <span className="muted"> · {category}</span>}
              </td>
              {hasCodes && <td>{code}</td>}
              <td className="words">
                {part && <strong>{part}: </strong>}
                {text || <span className="muted">No text in the log</span>}
              </td>
              {hasDetails && (
                <td className="words muted small wide-only">
                  {Object.entries(details)
                    .map(([name, value]) => `${name}: ${value}`)
                    .join(" · ")}
                </td>
              )}
            </tr>
          );
        })}
      </tbody>
    </table>
  );
}
