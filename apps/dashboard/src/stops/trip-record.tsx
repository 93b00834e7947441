import {
  formatMinute,
  formatSecond,
  formatTimeRange,
  formatTolerance,
  listText,
  signalNamed,
  signalTitle,
  zoneName,
} from "@gustline/figures";
import type { ApiTrip, ApiTurbine } from "@gustline/protocol/api";
import { parseRange } from "@gustline/signals";
import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useEffect } from "react";
import { Link } from "wouter";
import { isOpen, useRecall, useRecallsOf } from "../api/agent-requests.ts";
import { apiUrl, HISTORY_REFRESH_MS, jsonQuery } from "../api/client.ts";
import { useIsViewer } from "../api/queries.ts";
import { ChartStack } from "../chart/chart-stack.tsx";
import { MAX_SIGNALS } from "../chart/signal-caption.tsx";
import { covers } from "../range/time-range.ts";
import { showFields, turbineHref, useQueryFields } from "../shell/addresses.ts";
import { Notice, QueryState } from "../shell/states.tsx";
import { RequestStatus } from "../turbine/statuses.tsx";
import { StatusMark } from "../shell/widgets.tsx";
import { extentOf } from "../turbine/turbine-data.ts";
import { AlarmTable, DepartureTable } from "./trip-tables.tsx";
import "../chart/chart.css";

const USUAL_SIGNALS = ["active_power", "rotor_speed", "pitch_angle", "wind_speed"];

interface Props {
  turbine: ApiTurbine;
  trip: ApiTrip;
}

function Accuracy({ turbine, trip }: Props): ReactNode {
  const { fromMs, toMs } = parseRange(trip.range);
  const inexact = trip.signals.flatMap(({ name, tolerance }) =>
    tolerance ? `${signalTitle(name)} ${formatTolerance(tolerance, signalNamed(turbine, name)?.unit ?? "")}` : [],
  );
  if (inexact.length === 0)
    return <StatusMark tone="good">The samples from {formatTimeRange(fromMs, toMs)} are exact.</StatusMark>;
  return (
    <StatusMark tone="pending">
      Not exact: some samples are only within a tolerance ({listText(inexact, 4)}). That can hide a departure or blur
      the order.
    </StatusMark>
  );
}

/** Asks for every signal that is not exact, and not only for those that are drawn. */
function Recall({ turbine, trip, onAnswer }: Props & { onAnswer: () => unknown }): ReactNode {
  const range = parseRange(trip.range);
  const names = trip.signals.flatMap(({ name, canRecall }) => (canRecall ? name : []));
  const recall = useRecall(turbine.id, names);
  const asked = useRecallsOf(turbine.id, names).find((one) => covers(parseRange(one), range));
  const isDone = asked?.state === "done";
  useEffect(() => {
    if (isDone) onAnswer();
  }, [isDone, onAnswer]);
  if (useIsViewer() || names.length === 0) return null;
  return (
    <>
      <button
        type="button"
        className="primary"
        disabled={recall.isPending || (asked && isOpen(asked))}
        onClick={() => recall.mutate(range)}
      >
        Ask for the exact samples
      </button>
      {asked && <RequestStatus request={asked} turbine={turbine} />}
      {recall.error && <Notice>{recall.error.message}</Notice>}
    </>
  );
}

function Charts({ turbine, trip }: Props): ReactNode {
  const chosen = useQueryFields().signals?.split(",") ?? [...(trip.order?.first.slice(0, 2) ?? []), ...USUAL_SIGNALS];
  const signals = [...new Set(chosen)].flatMap((name) => signalNamed(turbine, name) ?? []).slice(0, MAX_SIGNALS);
  const shown = signals.length > 0 ? signals : turbine.signals.slice(0, 1);
  const extent = extentOf(turbine, turbine.signals);
  const mark = { title: trip.order ? "Shutdown" : "At rest", timeMs: Date.parse(trip.order?.shutdown.by ?? trip.at) };
  return (
    extent && (
      <ChartStack
        turbine={turbine}
        signals={shown}
        extent={extent}
        onSignals={(names) => showFields({ signals: names.join() })}
        event={{ range: parseRange(trip.range), mark }}
      />
    )
  );
}

export function TripRecord({ turbine, at }: { turbine: ApiTurbine; at: string }): ReactNode {
  const query = useQuery({
    ...jsonQuery<ApiTrip>(apiUrl(["turbines", turbine.id, "trip"], { at })),
    refetchInterval: HISTORY_REFRESH_MS,
  });
  const trip = query.data;
  return (
    <>
      <p>
        <Link href={turbineHref(turbine.id, "stops")}>All stops</Link>
      </p>
      <QueryState query={query} what="the trip record" />
      {trip && (
        <>
          <section className="panel" aria-label="Trip record">
            <h2>
              {trip.hasSamples
                ? `Stop at ${formatSecond(Date.parse(trip.at))} ${zoneName()}`
                : `Stop before ${formatMinute(Date.parse(trip.at))} ${zoneName()}`}
            </h2>
            <p role="status">
              <strong>{trip.summary}</strong>
            </p>
            {trip.hasSamples && (
              <div className="toolbar">
                <Accuracy turbine={turbine} trip={trip} />
                <Recall turbine={turbine} trip={trip} onAnswer={query.refetch} />
              </div>
            )}
          </section>
          {trip.order && <DepartureTable turbine={turbine} order={trip.order} />}
          <AlarmTable trip={trip} />
          <Charts turbine={turbine} trip={trip} />
        </>
      )}
    </>
  );
}
