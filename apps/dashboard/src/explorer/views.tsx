import { countText, SEGMENT_LENGTHS } from "@gustline/figures";
import type { ApiSignal, ApiTurbine } from "@gustline/protocol/api";
import { parseFilters, spanOf, type TimeRange } from "@gustline/signals";
import type { ReactNode } from "react";
import { useRecallsOf } from "../api/agent-requests.ts";
import { ChartStack } from "../chart/chart-stack.tsx";
import { RangeBar } from "../range/range-bar.tsx";
import { showFields, useQueryFields } from "../shell/addresses.ts";
import { ButtonFilter, ListFilter } from "../shell/filters.tsx";
import { Placeholder } from "../shell/states.tsx";
import { extentOf, fleetExtent } from "../turbine/turbine-data.ts";
import { ScatterFilters, SignalChoice } from "./controls.tsx";
import { Exploration } from "./exploration.tsx";

export interface ViewProps {
  turbines: readonly ApiTurbine[];
  /** Of any of them, each name once. There is at least one. */
  signals: readonly ApiSignal[];
}

const usualSignal = (signals: readonly ApiSignal[], wanted: string): string =>
  (signals.find(({ name }) => name === wanted) ?? signals.find(({ name }) => name === `${wanted}_1`) ?? signals[0])
    .name;

/** Of these signals, or of any if they have no data. */
function extentFor(turbines: readonly ApiTurbine[], names: readonly string[]): TimeRange | undefined {
  const ofNamed = turbines.map((turbine) =>
    extentOf(
      turbine,
      turbine.signals.filter(({ name }) => names.includes(name)),
    ),
  );
  return spanOf(ofNamed) ?? fleetExtent(turbines, Date.now());
}

const idsOf = (turbines: readonly ApiTurbine[]): string => turbines.map(({ id }) => id).join();

export function NothingRecorded(): ReactNode {
  return (
    <Placeholder title="Nothing is recorded yet">
      These turbines have no signal with data. Choose others, wait for an agent's first window, or bring history with{" "}
      <code>gustline import FILE --data FOLDER</code>.
    </Placeholder>
  );
}

export function OverlayView({ turbines, signals }: ViewProps): ReactNode {
  const { signal = usualSignal(signals, "active_power") } = useQueryFields();
  const extent = extentFor(turbines, [signal]);
  if (!extent) return <NothingRecorded />;
  return (
    <>
      <div className="toolbar">
        <SignalChoice
          label="Signal"
          signals={signals}
          value={signal}
          onChoose={(name) => showFields({ signal: name })}
        />
      </div>
      <RangeBar extent={extent} />
      <Exploration question={{ view: "overlay", turbines: idsOf(turbines), signal }} extent={extent} />
    </>
  );
}

const POINTS = [
  ["means", "Means"],
  ["samples", "Samples"],
] as const;

export function ScatterView({ turbines, signals }: ViewProps): ReactNode {
  const fields = useQueryFields();
  const { signal = usualSignal(signals, "active_power"), where = "" } = fields;
  const { against = usualSignal(signals, signal.startsWith("wind_speed") ? "active_power" : "wind_speed") } = fields;
  const extent = extentFor(turbines, [signal, against]);
  if (!extent) return <NothingRecorded />;
  const question = {
    view: "scatter",
    turbines: idsOf(turbines),
    signal,
    against,
    ...(where && { where }),
    ...(fields.running === "true" && { running: "true" }),
    ...(fields.points === "samples" && { points: "samples" }),
  } as const;
  return (
    <>
      <div className="toolbar">
        <SignalChoice
          label="Signal"
          signals={signals}
          value={signal}
          onChoose={(name) => showFields({ signal: name, against })}
        />
        <SignalChoice
          label="against"
          signals={signals}
          value={against}
          onChoose={(name) => showFields({ against: name })}
        />
        <ButtonFilter field="points" label="What the points are" options={POINTS} />
      </div>
      <ScatterFilters signals={signals} />
      <RangeBar extent={extent} />
      {parseFilters(where) && <Exploration question={question} extent={extent} />}
    </>
  );
}

const SEGMENTS = [
  ["", "Automatic"] as const,
  ...SEGMENT_LENGTHS.map((length) => [String(length), `${countText(length)} samples`] as const),
];

/** The signal's own chart chooses the stretch, and asks for its full detail. */
export function SpectrumView({ turbines: [turbine], signals }: ViewProps): ReactNode {
  const { signal = usualSignal(signals, "active_power"), segment = "" } = useQueryFields();
  const own = signals.find(({ name }) => name === signal);
  const recalled = useRecallsOf(turbine.id, [signal]).flatMap(({ id, state }) => (state === "done" ? id : []));
  const extent = extentFor([turbine], [signal]);
  if (!extent) return <NothingRecorded />;
  const choose = (name: string): void => showFields({ signal: name });
  const isListed = SEGMENT_LENGTHS.map(String).includes(segment);
  return (
    <>
      <RangeBar extent={extent} />
      {own ? (
        <div className="explorer-stretch">
          <ChartStack turbine={turbine} signals={[own]} extent={extent} onSignals={([name]) => choose(name)} isSingle />
        </div>
      ) : (
        <div className="toolbar">
          <SignalChoice label="Signal" signals={signals} value={signal} onChoose={choose} />
        </div>
      )}
      <div className="toolbar">
        <ListFilter field="segment" label="Segments" options={SEGMENTS} />
        <span className="muted small">Longer ones part close peaks, and shorter ones give a smoother line.</span>
      </div>
      <Exploration
        question={{ view: "spectrum", turbines: turbine.id, signal, ...(isListed && { segment }) }}
        extent={extent}
        revision={recalled.join()}
      />
    </>
  );
}
