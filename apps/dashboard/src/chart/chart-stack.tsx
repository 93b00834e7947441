import { alertTitle, formatTimeRange, labelRoomPx, signalTraceOf, zoneName } from "@gustline/figures";
import type { ApiAlert, ApiChart, ApiSignal, ApiTurbine } from "@gustline/protocol/api";
import { intersection, lengthOf, SECOND_MS, type TimeRange } from "@gustline/signals";
import { type CSSProperties, type ReactNode, useMemo, useState } from "react";
import { useRecallsOf } from "../api/agent-requests.ts";
import { useAlertList, useCharts } from "../api/queries.ts";
import { choiceFor, chooseRange, resolveChoice, useRangeChoice } from "../range/range-choice.ts";
import { rangeFields } from "../range/time-range.ts";
import { PageLink } from "../shell/page-link.tsx";
import { QueryState, useIsSuperseded } from "../shell/states.tsx";
import { Downloads } from "./downloads.tsx";
import { GapList } from "./gap-list.tsx";
import { Legend } from "./legend.tsx";
import { Plot, type TimeMark } from "./plot.tsx";
import { RecallButton, RecallList } from "./recalls.tsx";
import { MAX_SIGNALS, SignalCaption } from "./signal-caption.tsx";
import { useZoom } from "./use-zoom.ts";

const NOTHING: ApiChart = { resolution: "samples", stepSeconds: 1, points: [], gaps: [] };
/** More would hide the signal. */
const MAX_ALERTS_MARKED = 12;

/** Those that were raised before the chart begins, and so have no mark on it. */
function EarlierAlerts({ alerts, timeMs }: { alerts: readonly ApiAlert[]; timeMs: number }): ReactNode {
  const lasting = alerts.filter((alert) =>
    (alert.episodes ?? [alert]).some(
      ({ raisedAt, clearedAt }) => Date.parse(raisedAt) < timeMs && (!clearedAt || Date.parse(clearedAt) > timeMs),
    ),
  );
  if (lasting.length === 0) return null;
  return (
    <p className="toolbar small">
      <span className="muted">Alerts that were already on as this range began:</span>
      {lasting.map((alert) => (
        <PageLink key={alert.id} href={`/alerts/${alert.id}`}>
          {alertTitle(alert)}
        </PageLink>
      ))}
    </p>
  );
}

interface ChartStackProps {
  turbine: ApiTurbine;
  signals: readonly ApiSignal[];
  extent: TimeRange;
  onSignals: (names: string[]) => void;
  /** For a page about one signal, to which no other can be added. */
  isSingle?: boolean;
  /** For a page about one moment, which has its own recall. Its range holds until the reader zooms. */
  event?: { range: TimeRange; mark: TimeMark };
}

/** A few signals above each other, which zoom and are read together. */
export function ChartStack({ turbine, signals, extent, onSignals, isSingle, event }: ChartStackProps): ReactNode {
  const { id } = turbine;
  const names = signals.map(({ name }) => name);
  const measured = signals.filter((signal) => signal.measured);
  const choice = useRangeChoice(event?.range);
  const range = resolveChoice(choice, extent);
  const periodMs = Math.round(Math.min(...signals.map(({ periodSeconds }) => periodSeconds)) * SECOND_MS);
  const zoom = useZoom(range, { extent, periodMs }, (settled) => chooseRange(choiceFor(settled, extent)));
  const [cursor, setCursor] = useState<number>();

  const recalls = useRecallsOf(
    id,
    measured.map(({ name }) => name),
  );
  const charts = useCharts(id, names, range, recalls.flatMap((one) => (one.state === "done" ? one.id : [])).join());
  // The lines of an earlier range stay at their own times while a zoom loads. What is said about that range does not.
  const isSuperseded = useIsSuperseded(charts);
  // A signal's latest value changes every few seconds, and must not redraw it.
  const kinds = JSON.stringify(signals.map(({ name, kind }) => [name, kind]));
  const traces = useMemo(
    () =>
      (JSON.parse(kinds) as [string, ApiSignal["kind"]][]).map(([name, kind]) =>
        signalTraceOf(new Map(charts.data).get(name) ?? NOTHING, kind),
      ),
    [charts.data, kinds],
  );
  const leftPx = Math.max(...traces.map((trace, i) => labelRoomPx(trace, signals[i].kind)));
  const alerts = useAlertList({ turbine: id, ...rangeFields(range), limit: "100" }, !event).data?.alerts ?? [];
  const raised = alerts
    .flatMap((alert) =>
      (alert.episodes ?? [alert]).map(({ raisedAt }) => ({ title: alertTitle(alert), timeMs: Date.parse(raisedAt) })),
    )
    .filter(({ timeMs }) => timeMs >= range.fromMs && timeMs < range.toMs)
    .sort((a, b) => b.timeMs - a.timeMs);
  const alertMarks = raised.length <= MAX_ALERTS_MARKED ? raised : [];
  const timeMarks = event ? [event.mark] : alertMarks;
  const others = turbine.signals.filter(({ name }) => !names.includes(name));
  const marks = traces.flatMap((trace) => trace.marks);

  return (
    <>
      {charts.error && <QueryState query={charts} what="the chart" />}
      <section className="panel charts" aria-label="Signals" style={{ "--charts": signals.length } as CSSProperties}>
        {signals.map((signal, i) => (
          <figure key={i} className="chart">
            <SignalCaption
              signal={signal}
              others={others}
              trace={!isSuperseded && charts.data?.some(([name]) => name === signal.name) ? traces[i] : undefined}
              onReplace={(name) => onSignals(names.with(i, name))}
              onRemove={signals.length > 1 ? () => onSignals(names.toSpliced(i, 1)) : undefined}
            />
            <Plot
              trace={traces[i]}
              signal={signal}
              zoom={zoom}
              leftPx={leftPx}
              cursor={cursor}
              onCursor={setCursor}
              timeMarks={timeMarks}
              namesMarks={i === 0}
              isLoading={charts.isPending || charts.isPlaceholderData}
            />
          </figure>
        ))}
        <div className="toolbar small">
          <Legend traces={traces} kinds={signals.map(({ kind }) => kind)} hasAlerts={!event && alertMarks.length > 0} />
          <span className="muted at-end">
            {formatTimeRange(range.fromMs, range.toMs)} {zoneName()}
            {measured.length > 0 && "lastMs" in choice && ", following new data"}
          </span>
        </div>
        {!event && <EarlierAlerts alerts={alerts} timeMs={range.fromMs} />}
        <div className="toolbar actions">
          <div className="joined" role="group" aria-label="Zoom">
            <button type="button" onClick={() => zoom.scale(1 / 3)}>
              Zoom in
            </button>
            <button type="button" disabled={lengthOf(range) >= lengthOf(extent)} onClick={() => zoom.scale(3)}>
              Zoom out
            </button>
          </div>
          {!isSingle && (
            <button
              type="button"
              disabled={others.length === 0 || signals.length >= MAX_SIGNALS}
              onClick={() => onSignals([...names, others[0].name])}
            >
              Add a signal
            </button>
          )}
          <span className="muted small wide-only">Drag or scroll to zoom. Keys: + − ← →, and Shift to read.</span>
          <Downloads
            id={id}
            signals={names}
            range={range}
            hasSamples={marks.length === 0 || marks.some(({ point }) => !point.imported)}
          />
        </div>
        {measured.length > 0 && !event && (
          <div className="toolbar detail">
            <RecallButton
              id={id}
              signals={measured}
              range={intersection(range, extent)}
              traces={traces}
              recalls={recalls}
            />
          </div>
        )}
        {!event && <RecallList turbine={turbine} recalls={recalls} onShow={chooseRange} />}
      </section>
      {!isSuperseded && <GapList gaps={traces.flatMap(({ gaps }) => gaps)} onShow={zoom.select} />}
    </>
  );
}
