import { hasFinishedReplay } from "@gustline/figures";
import type { ApiRequest, ApiTurbine } from "@gustline/protocol/api";
import type { ReactNode } from "react";
import { isOpen } from "../api/agent-requests.ts";
import { StatusMark, type Tone } from "../shell/widgets.tsx";

function stateOf(turbine: ApiTurbine): [Tone, string] {
  if (turbine.link === "none") return ["neutral", "No agent"];
  if (hasFinishedReplay(turbine)) return ["neutral", "Replay finished"];
  if (turbine.link === "silent") return ["warning", "Silent"];
  return turbine.sources.includes("connecting") ? ["pending", "Connecting"] : ["good", "Online"];
}

export function LinkState({ turbine }: { turbine: ApiTurbine }): ReactNode {
  const [tone, name] = stateOf(turbine);
  return <StatusMark tone={tone}>{name}</StatusMark>;
}

const STATES: Record<ApiRequest["state"], { tone: Tone; label: string }> = {
  waiting: { tone: "pending", label: "Waiting for the agent" },
  accepted: { tone: "pending", label: "Accepted" },
  done: { tone: "good", label: "Done" },
  refused: { tone: "warning", label: "Refused" },
  superseded: { tone: "neutral", label: "Superseded" },
};

/** How far a request has come, with the agent's own answer. */
export function RequestStatus({ request, turbine }: { request: ApiRequest; turbine: ApiTurbine }): ReactNode {
  const { tone, label } = STATES[request.state];
  const isAway = turbine.link === "silent" || hasFinishedReplay(turbine);
  return (
    <StatusMark tone={tone}>
      <strong>{request.type === "contract" && request.state === "done" ? "Confirmed" : label}.</strong>{" "}
      {request.message !== `${label}.` && request.message}
      {isOpen(request) && isAway && " The agent is offline, and the request is kept until it returns."}
    </StatusMark>
  );
}
