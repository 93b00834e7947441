import type { ApiSignal } from "@gustline/protocol/api";
import { SECOND_MS } from "@gustline/signals";
import type { ReactNode } from "react";
import { Placeholder } from "../shell/states.tsx";
import { formatDuration } from "../text/times.ts";

export function NoWindowsYet({ signal }: { signal: ApiSignal | undefined }): ReactNode {
  return (
    <Placeholder title="No samples have arrived yet">
      The agent sends each window when it closes
      {signal && `, every ${formatDuration(signal.windowSeconds * SECOND_MS)}`}, and this page then fills by itself. If
      it stays empty, run <code>gustline check --config agent.yaml</code> on the agent’s computer.
    </Placeholder>
  );
}
