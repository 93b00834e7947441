import { counted, formatMinute, formatPower, formatSecond, NO_VALUE, signalNamed, zoneName } from "@gustline/figures";
import type { ApiStop, ApiStopPage, ApiTurbine } from "@gustline/protocol/api";
import { STOP_SIGNALS, type TimeRange } from "@gustline/signals";
import type { ReactNode } from "react";
import { Link } from "wouter";
import { apiUrl, useHistory } from "../api/client.ts";
import { RangeBar, ShowAllTime } from "../range/range-bar.tsx";
import { describeChoice, listFields, resolveChoice, useRangeChoice } from "../range/range-choice.ts";
import { showFields, tripHref, useQueryFields } from "../shell/addresses.ts";
import { Placeholder, QueryState } from "../shell/states.tsx";
import { extentOf } from "../turbine/turbine-data.ts";
import { TripRecord } from "./trip-record.tsx";

function StopTable({ id, stops, fromMs }: { id: string; stops: readonly ApiStop[]; fromMs: number }): ReactNode {
  return (
    <table aria-label="Stops, newest first">
      <thead>
        <tr>
          <th scope="col">Stopped ({zoneName()})</th>
          <th scope="col" className="number">
            Power before
          </th>
          <th scope="col" className="number">
            Wind
          </th>
          <th scope="col">Stored as</th>
          <th scope="col">The controller logged</th>
        </tr>
      </thead>
      <tbody>
        {stops.map(({ at, hasSamples, powerKw, windMps, alarm }) => (
          <tr key={at}>
            <td>
              <Link href={tripHref(id, at)}>{(hasSamples ? formatSecond : formatMinute)(Date.parse(at))}</Link>
              {Date.parse(at) < fromMs && <div className="muted small">began before this range</div>}
            </td>
            <td className="number">{powerKw === null ? NO_VALUE : formatPower(powerKw)}</td>
            <td className="number">{windMps === null ? NO_VALUE : `${windMps.toFixed(1)} m/s`}</td>
            <td>{hasSamples ? "Samples" : "Means only"}</td>
            <td className="words">{alarm ? [alarm.code, alarm.text].join(" ") : NO_VALUE}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function StopList({ turbine, extent }: { turbine: ApiTurbine; extent: TimeRange }): ReactNode {
  const choice = useRangeChoice();
  // Stops are found as they are listed, so a page is named by the time before which it begins.
  const { page } = useQueryFields();
  const fields = { ...listFields(choice, extent), ...(page && { to: page }) };
  const query = useHistory<ApiStopPage>(apiUrl(["turbines", turbine.id, "stops"], fields));
  const { stops = [], hasMore = false } = query.data ?? {};
  return (
    <>
      <RangeBar extent={extent} />
      <QueryState query={query} what="the stops" />
      {query.data && (
        <section className="panel" aria-label="List of stops" aria-busy={query.isPlaceholderData}>
          <p className="reading" role="status">
            {counted(stops.length, "stop")} {hasMore || page ? "of those " : ""}
            {describeChoice(choice)}. Each leads to its trip record. <ShowAllTime />
          </p>
          {stops.length > 0 && (
            <div className="table-scroll">
              <StopTable id={turbine.id} stops={stops} fromMs={resolveChoice(choice, extent).fromMs} />
            </div>
          )}
          {(hasMore || page) && (
            <div className="toolbar">
              <button type="button" disabled={!page} onClick={() => showFields({})}>
                Newest
              </button>
              <button type="button" disabled={!hasMore} onClick={() => showFields({ page: stops.at(-1)?.at })}>
                Older
              </button>
            </div>
          )}
        </section>
      )}
    </>
  );
}

export function StopsView({ turbine }: { turbine: ApiTurbine }): ReactNode {
  const { at } = useQueryFields();
  const extent = extentOf(
    turbine,
    STOP_SIGNALS.flatMap(({ name }) => signalNamed(turbine, name) ?? []),
  );
  if (!extent)
    return (
      <Placeholder title="Stops cannot be found yet">
        They show in <code>active_power</code>, <code>rotor_speed</code> or <code>generator_speed</code>. Record or
        import one of these.
      </Placeholder>
    );
  return at ? <TripRecord key={at} turbine={turbine} at={at} /> : <StopList turbine={turbine} extent={extent} />;
}
