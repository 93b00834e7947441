import { dayText, fitsTable, formatMinute, zoneName } from "@gustline/figures";
import type { ApiBundle, ApiTurbine } from "@gustline/protocol/api";
import { formatBytes } from "@gustline/signals";
import { type ReactNode, useState } from "react";
import { useIsViewer, useModels } from "../api/queries.ts";
import { Figures } from "../figures/figures.tsx";
import { Placeholder, QueryState } from "../shell/states.tsx";
import { StatusMark, type Tone } from "../shell/widgets.tsx";
import { type ModelChange, ModelDialog } from "./model-dialog.tsx";

const STATES: Record<ApiBundle["state"], [Tone, string]> = {
  in_force: ["good", "In force"],
  waiting: ["pending", "Waiting for the agent"],
  fetching: ["pending", "The agent is fetching it"],
  refused: ["warning", "Refused"],
  replaced: ["neutral", "Replaced"],
};

const TERMS =
  "A hypercube is one combination of wind speed, direction and air temperature, with its usual power. A regime is a way of " +
  "running, such as part load, and its floor is the least power that is usual in it. The elbow is the number of regimes " +
  "beyond which more add little. The autoencoder learns which combinations of the generator’s signals are usual.";

function BundleRow({ bundle, onUse }: { bundle: ApiBundle; onUse: (() => void) | undefined }): ReactNode {
  const { id, state, message, from, until, trainedOn, ownModels, automatic, assignedAt, bytes } = bundle;
  return (
    <tr>
      <th scope="row">
        <code>{id}</code>
      </th>
      <td>
        <StatusMark tone={STATES[state][0]}>{STATES[state][1]}</StatusMark>
        {(state === "refused" || state === "fetching") && <div className="muted small">{message}</div>}
      </td>
      <td>
        {from
          ? `${trainedOn.length > 4 ? `${trainedOn.length} turbines` : trainedOn.join(", ")}, ${dayText(from)} to ${dayText(until)}`
          : "nothing"}
        {ownModels.length > 0 && <div className="muted small">With your own: {ownModels.join(", ")}</div>}
      </td>
      <td className="wide-only">
        {formatMinute(Date.parse(assignedAt))}, by {automatic ? "the aggregator" : "an operator"}
      </td>
      <td className="number">{formatBytes(bytes)}</td>
      <td className="number">
        {onUse && (
          <button type="button" onClick={onUse}>
            Roll back to this
          </button>
        )}
      </td>
    </tr>
  );
}

interface TrainingStateProps {
  /** The newest that the agent has not refused. */
  chosen: ApiBundle | undefined;
  onChange: (change: ModelChange) => void;
}

function TrainingState({ chosen, onChange }: TrainingStateProps): ReactNode {
  const isViewer = useIsViewer();
  const isPaused = chosen?.automatic === false;
  return (
    <section className="panel" aria-label="Training">
      <p role="status">
        {isPaused ? (
          <StatusMark tone="warning">
            <strong>Automatic training is paused.</strong> An operator chose version {chosen.id}, and the turbine keeps
            it until training is resumed.
          </StatusMark>
        ) : (
          <StatusMark tone="good">
            <strong>Automatic training is on.</strong> The aggregator trains after a week of data, again each time that
            the data has doubled, and from the first year on once a year.
          </StatusMark>
        )}
      </p>
      {!isViewer && (
        <div className="toolbar">
          {isPaused && (
            <button type="button" className="primary" onClick={() => onChange({ action: "resume" })}>
              Resume automatic training
            </button>
          )}
          <button type="button" onClick={() => onChange({ action: "train" })}>
            Retrain now
          </button>
        </div>
      )}
    </section>
  );
}

export function ModelsView({ turbine }: { turbine: ApiTurbine }): ReactNode {
  const query = useModels(turbine.id);
  const [change, setChange] = useState<ModelChange>();
  const isViewer = useIsViewer();
  if (!query.data) return <QueryState query={query} what="the models" />;
  const { bundles } = query.data;
  const shown = bundles.find(({ state }) => state === "in_force") ?? bundles.at(0);
  const chosen = bundles.find(({ state }) => state !== "refused");
  const mayUse = ({ id, state }: ApiBundle): boolean => !isViewer && state !== "refused" && id !== chosen?.id;
  const skipped = Object.entries(shown?.skipped ?? {}).map(([model, reason]) => ({
    text: `It has no ${model} model. ${reason}`,
  }));
  return (
    <>
      <TrainingState chosen={chosen} onChange={setChange} />
      {shown ? (
        <>
          <section className="panel table-scroll">
            <div>
              <h2>Versions</h2>
              <p className="muted">
                A version holds all of a turbine’s trained models. The one in force scores each ten minutes. The command
                line calls it a bundle.
              </p>
            </div>
            <table aria-label="Versions of the models, newest first">
              <thead>
                <tr>
                  <th scope="col">Version</th>
                  <th scope="col">State</th>
                  <th scope="col">Trained on</th>
                  <th scope="col" className="wide-only">
                    Chosen ({zoneName()})
                  </th>
                  <th scope="col" className="number">
                    Size
                  </th>
                  <td />
                </tr>
              </thead>
              <tbody>
                {bundles.map((bundle, i) => (
                  <BundleRow
                    key={i}
                    bundle={bundle}
                    onUse={
                      mayUse(bundle)
                        ? () => setChange({ action: "rollback", bundle: bundle.id, until: bundle.until })
                        : undefined
                    }
                  />
                ))}
              </tbody>
            </table>
          </section>
          <Figures
            blocks={shown.fits.length > 0 ? [{ table: fitsTable(shown) }, { text: TERMS }, ...skipped] : skipped}
          />
        </>
      ) : (
        <Placeholder title="No models yet">
          The aggregator trains them once there is a week of history. Import earlier history to have them sooner.
        </Placeholder>
      )}
      {change && <ModelDialog id={turbine.id} change={change} onClose={() => setChange(undefined)} />}
    </>
  );
}
