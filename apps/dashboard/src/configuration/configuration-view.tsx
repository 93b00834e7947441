import { counted, formatSecond, zoneName } from "@gustline/figures";
import type { ApiAgentConfiguration, ApiChange, ApiTurbine } from "@gustline/protocol/api";
import { type ReactNode, useState } from "react";
import { useCancelChange, useConfiguration } from "../api/configuration.ts";
import { useSession } from "../api/queries.ts";
import { PageLink } from "../shell/page-link.tsx";
import { Notice, Placeholder, QueryState } from "../shell/states.tsx";
import { OnlyImported } from "../turbine/placeholders.tsx";
import { turbinesText } from "./agents-page.tsx";
import { ChangeDialog } from "./change-dialog.tsx";
import { ChangeState, DifferenceTable } from "./differences.tsx";

interface AgentProps {
  id: string;
  agent: ApiAgentConfiguration;
  isOperator: boolean;
}

function Summary({ id, agent, isOperator }: AgentProps): ReactNode {
  const { turbines, version, obstacle, overrides, overrideCount } = agent;
  const [dialog, setDialog] = useState<"change" | "reset">();
  return (
    <section className="panel">
      <h2>
        Gustline {version}, the agent of {turbinesText(turbines)}
      </h2>
      <p>
        {obstacle ??
          (overrides.length === 0
            ? "Remote configuration is on. The agent runs with the site’s file as it is."
            : `Remote configuration is on. What runs differs from the site’s file in ${counted(overrideCount, "place")}.`)}{" "}
        <PageLink href="/agents">All agents</PageLink>
      </p>
      {obstacle === null && !isOperator && <p className="muted">Only an operator can send a change.</p>}
      {obstacle === null && isOperator && (
        <div className="toolbar">
          <button type="button" className="primary" onClick={() => setDialog("change")}>
            Change…
          </button>
          <button type="button" disabled={overrides.length === 0} onClick={() => setDialog("reset")}>
            Return to the site’s file…
          </button>
        </div>
      )}
      {overrides.length > 0 && (
        <DifferenceTable differences={overrides} count={overrideCount} headings={["The site’s file", "Running"]} />
      )}
      {dialog && (
        <ChangeDialog id={id} agent={agent} isReset={dialog === "reset"} onClose={() => setDialog(undefined)} />
      )}
    </section>
  );
}

function ChangeRow({ change, onCancel }: { change: ApiChange; onCancel?: () => void }): ReactNode {
  const { createdAt, actor, state, message, differences, differenceCount } = change;
  return (
    <tr>
      <td className="when">{formatSecond(Date.parse(createdAt))}</td>
      <td>{actor}</td>
      <td className="when">
        <ChangeState state={state} />
      </td>
      <td>
        {message}{" "}
        {state === "waiting" && onCancel && (
          <button type="button" className="link" onClick={onCancel}>
            Cancel
          </button>
        )}
        <details>
          <summary>{counted(differenceCount, "difference")}</summary>
          <DifferenceTable differences={differences} count={differenceCount} headings={["Before", "Sent"]} />
        </details>
      </td>
    </tr>
  );
}

function Changes({ id, agent, isOperator }: AgentProps): ReactNode {
  const cancel = useCancelChange(id);
  return (
    <section className="panel">
      <h2>Changes</h2>
      {cancel.error && <Notice>{cancel.error.message}</Notice>}
      <div className="table-scroll">
        <table className="changes">
          <thead>
            <tr>
              <th scope="col">Sent ({zoneName()})</th>
              <th scope="col">By</th>
              <th scope="col">State</th>
              <th scope="col">Outcome</th>
            </tr>
          </thead>
          <tbody>
            {agent.changes.map((change) => (
              <ChangeRow
                key={change.id}
                change={change}
                onCancel={isOperator ? () => cancel.mutate(change.id) : undefined}
              />
            ))}
          </tbody>
        </table>
      </div>
    </section>
  );
}

function AgentConfiguration({ id }: { id: string }): ReactNode {
  const query = useConfiguration(id);
  const isOperator = useSession().data?.role === "operator";
  const agent = query.data;
  return (
    <div className="configuration">
      <QueryState query={query} what="the configuration" />
      {agent?.yaml === null && <Placeholder title="The configuration is not known">{agent.obstacle}</Placeholder>}
      {agent?.yaml && <Summary id={id} agent={agent} isOperator={isOperator} />}
      {agent && agent.changes.length > 0 && <Changes id={id} agent={agent} isOperator={isOperator} />}
      {agent?.yaml && (
        <section className="panel">
          <h2>Running configuration</h2>
          <p>
            As the agent reported it
            {agent.reportedAt && ` at ${formatSecond(Date.parse(agent.reportedAt))} ${zoneName()}`}, with templates
            filled in and signal lists read. What is marked as hidden never leaves the site.
          </p>
          <pre>{agent.yaml}</pre>
        </section>
      )}
    </div>
  );
}

export function ConfigurationView({ turbine }: { turbine: ApiTurbine }): ReactNode {
  return turbine.link === "none" ? <OnlyImported turbine={turbine} /> : <AgentConfiguration id={turbine.id} />;
}
