import type { ApiTurbine } from "@gustline/protocol/api";
import type { ReactNode } from "react";
import { StatusMark, type Tone } from "../shell/status-mark.tsx";
import { hasFinishedReplay } from "./attention.ts";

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
