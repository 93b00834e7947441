import type { ReactNode } from "react";
import { useAbout } from "../api/queries.ts";
import { Placeholder } from "../shell/states.tsx";
import { exampleConfiguration } from "./example-configuration.ts";

export function EmptyFleet(): ReactNode {
  const about = useAbout().data;
  return (
    <Placeholder title="No turbine has reported yet">
      A turbine appears here by itself as soon as its agent connects.
      <ol>
        <li>
          Write <code>agent.yaml</code>. This one replays a file, which <code>gustline simulate --out day.csv</code> can
          make:
          {about && <pre>{exampleConfiguration(about, location.hostname)}</pre>}
        </li>
        <li>
          Try the sources and the uplink with <code>gustline check --config agent.yaml</code>.
        </li>
        <li>
          Start the agent with <code>gustline agent --config agent.yaml</code>.
        </li>
      </ol>
      Or bring years of exports with <code>gustline import FILE --data FOLDER</code>, naming this aggregator’s folder.
    </Placeholder>
  );
}
