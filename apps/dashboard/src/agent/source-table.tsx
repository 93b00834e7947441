import { counted, formatApproximateDuration, formatSecond, formatShare, zoneName } from "@gustline/figures";
import type { ApiAgentReport, SourceStatus } from "@gustline/protocol/agent-status";
import { SECOND_MS } from "@gustline/signals";
import type { ReactNode } from "react";
import { StatusMark, type Tone } from "../shell/widgets.tsx";

const STATES: Record<SourceStatus["state"], [Tone, string]> = {
  connecting: ["pending", "Connecting"],
  up: ["good", "Up"],
  down: ["warning", "Down"],
  finished: ["neutral", "Finished"],
};

function formatSkew(seconds: number): string {
  return seconds === 0
    ? "None"
    : `${formatApproximateDuration(Math.abs(seconds) * SECOND_MS)} ${seconds > 0 ? "ahead" : "behind"}`;
}

function Notes({ source }: { source: SourceStatus }): ReactNode {
  const { state, lastError, problems, backfillSeconds, backfillObstacle } = source;
  if (!lastError && problems.length === 0 && backfillSeconds === 0 && backfillObstacle === null)
    return <span className="muted">None</span>;
  return (
    <ul>
      {lastError && (
        <li className={state === "down" ? undefined : "muted"}>
          {state === "down" ? "Since" : "Last went down"} {formatSecond(Date.parse(lastError.time))} {zoneName()}:{" "}
          {lastError.text}
        </li>
      )}
      {problems.map(({ text, count, signals }) => (
        <li key={text}>
          <StatusMark tone="warning">
            <b>{signals.join(", ")}</b>
            {count > signals.length && ` and ${count - signals.length} more`}: {text}
          </StatusMark>
        </li>
      ))}
      {backfillSeconds > 0 && (
        <li>{formatApproximateDuration(backfillSeconds * SECOND_MS)} to fetch from the controller's history.</li>
      )}
      {backfillObstacle !== null && <li>{backfillObstacle}</li>}
    </ul>
  );
}

function reading({ sources, hasTexts }: ApiAgentReport): string {
  if (sources.length === 0) return "The turbine is no longer in this agent's configuration.";
  const down = sources.filter(({ state }) => state === "down").length;
  const troubled = sources.flatMap(({ problems }) => problems).reduce((sum, { count }) => sum + count, 0);
  if (hasTexts && down + troubled === 0) return "No source is down, and no signal has a problem.";
  const states = `${down} of ${counted(sources.length, "source")} down`;
  return hasTexts
    ? `${states}, and ${counted(troubled, "signal")} with a problem.`
    : `${states}. Names, errors and problems come with a later status.`;
}

/** `isPast` takes the colour from states that may no longer hold. */
export function SourceTable({ report, isPast }: { report: ApiAgentReport; isPast: boolean }): ReactNode {
  return (
    <section className="panel agent-sources">
      <h2>Sources</h2>
      <p>
        {isPast && <span className="muted">At its last status: </span>}
        {reading(report)}
      </p>
      <table>
        <thead>
          <tr>
            <th scope="col">Source</th>
            <th scope="col">State</th>
            <th scope="col" className="number">
              Coverage
            </th>
            <th scope="col" className="number">
              Clock skew
            </th>
            <th scope="col">Errors and problems</th>
          </tr>
        </thead>
        <tbody>
          {report.sources.map((source, index) => {
            const [tone, name] = STATES[source.state];
            return (
              <tr key={index}>
                <th scope="row">{source.label}</th>
                <td className="state">
                  <StatusMark tone={isPast ? "neutral" : tone}>
                    {isPast ? `Was ${name.toLowerCase()}` : name}
                  </StatusMark>
                </td>
                <td className="number">{source.coverage === null ? "–" : formatShare(source.coverage)}</td>
                <td className="number">
                  {source.clockSkewSeconds === null ? "–" : formatSkew(source.clockSkewSeconds)}
                </td>
                <td>
                  <Notes source={source} />
                </td>
              </tr>
            );
          })}
        </tbody>
      </table>
      <p className="muted small">
        Coverage is the share of the last ten minutes' slots that got a value live. Skew is the controller's clock
        against the agent's. A dash means not measured.
      </p>
    </section>
  );
}
