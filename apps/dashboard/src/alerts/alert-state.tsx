import type { ApiAlert } from "@gustline/protocol/api";
import type { ReactNode } from "react";
import { StatusMark } from "../shell/status-mark.tsx";
import { SEVERITY_NAMES, toneOf } from "./alert-words.ts";

export function AlertState({ alert: { state, severity } }: { alert: ApiAlert }): ReactNode {
  if (state === "cleared" || state === "closed")
    return <StatusMark tone="neutral">{state === "cleared" ? "Cleared" : "Closed"}</StatusMark>;
  return (
    <StatusMark tone={toneOf(severity)}>
      <strong>{SEVERITY_NAMES[severity]}</strong>, {state}
    </StatusMark>
  );
}
