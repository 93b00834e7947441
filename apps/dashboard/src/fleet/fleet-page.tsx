import { counted, FLEET_PAGE_ROWS, type FleetOverview, type FleetTotals, formatNumber } from "@gustline/figures";
import { lengthOf } from "@gustline/signals";
import type { ReactNode } from "react";
import { useFarms, useOverview } from "../api/queries.ts";
import { FleetJobsNote } from "../jobs/job-notes.tsx";
import { RangeBar } from "../range/range-bar.tsx";
import { describeChoice, listFields, resolveChoice, useRangeChoice } from "../range/range-choice.ts";
import { showFields, useQueryFields } from "../shell/addresses.ts";
import { FarmFilter, UnknownFarm, useFarmScope } from "../shell/farm-filter.tsx";
import { ButtonFilter, Pager, SearchFilter, usePageOffset } from "../shell/filters.tsx";
import { usePageTitle } from "../shell/frame.tsx";
import { PageLink } from "../shell/page-link.tsx";
import { QueryState, useIsSuperseded } from "../shell/states.tsx";
import { fleetExtent } from "../turbine/turbine-data.ts";
import { EmptyFleet } from "./empty-fleet.tsx";
import { FleetTable } from "./fleet-table.tsx";
import { FleetTiles } from "./fleet-tiles.tsx";
import "./fleet.css";

const FILTERS = ["show", "search", "sort", "order"];
const SHOWN = [
  ["", "All turbines"],
  ["attention", "Need attention"],
] as const;

function reading({ turbines: count, withConcerns, needingAttention, mostUrgent }: FleetTotals): string {
  const turbines = counted(count, "turbine");
  if (withConcerns === 0) return `${turbines}, with no open alert or link fault.`;
  if (mostUrgent === null) return `${turbines}, with only notices or snoozed alerts.`;
  if (needingAttention === 1) return `1 of ${turbines} needs attention.`;
  return `${formatNumber(needingAttention)} of ${turbines} need attention. Start with ${mostUrgent}.`;
}

function Ranking({ overview, rangeMs }: { overview: FleetOverview; rangeMs: number }): ReactNode {
  const { totals, matching, offset, rows } = overview;
  return (
    <section className="panel" aria-label="Turbines">
      <div className="toolbar">
        <ButtonFilter field="show" label="Turbines to show" options={SHOWN} />
        <SearchFilter hint="Turbine, type or reason" />
        <Pager size={FLEET_PAGE_ROWS} total={matching} shown={offset} />
      </div>
      {matching > 0 ? (
        <FleetTable
          summaries={rows}
          scale={{ maxLostKwh: totals.maxLostKwh, rangeMs, namesGroups: totals.groups > 1 }}
        />
      ) : (
        <p>
          No turbine matches.{" "}
          <button type="button" className="link" onClick={() => showFields({ show: "", search: "" })}>
            Show them all
          </button>
        </p>
      )}
      <p className="muted small">
        Ranked by the gravest open concern, and then by lost energy. No open alert does not prove health: a turbine’s
        Indicators say what is scored, that is, compared with what the turbine usually does.
      </p>
      <p className="muted small">
        Lost energy here is what stops, low power and curtailment cost against each turbine’s own usual power curve. It
        leaves out light wind, storms and time that was not scored, and is worked out for ten minutes at a time. The{" "}
        <PageLink href="/report">Report</PageLink> also uses the neighbours and the log, so its lost energy differs, and
        is the one to quote.
      </p>
    </section>
  );
}

export function FleetPage(): ReactNode {
  const farms = useFarms();
  const choice = useRangeChoice();
  const fields = useQueryFields();
  const page = String(usePageOffset(1) + 1);
  const scope = useFarmScope(farms.data?.farms ?? []);
  const extent = fleetExtent(scope.farms, farms.dataUpdatedAt);
  const rangeMs = extent ? lengthOf(resolveChoice(choice, extent)) : 0;
  const filters = Object.fromEntries(FILTERS.flatMap((name) => (fields[name] ? [[name, fields[name]]] : [])));
  const query = useOverview(
    { ...listFields(choice, extent), ...scope.query, ...filters, page },
    farms.data !== undefined && !scope.isUnknown,
  );
  const overview = query.data?.totals.turbines && !scope.isUnknown ? query.data : undefined;
  const isCurrent = !useIsSuperseded(query) && !query.error && !farms.error;
  usePageTitle("Fleet");
  return (
    <>
      <div className="page-head">
        <h1>Fleet</h1>
        {overview && isCurrent && <p role="status">{reading(overview.totals)}</p>}
        <div className="toolbar at-end">{farms.data && <FarmFilter farms={farms.data.farms} />}</div>
      </div>
      <FleetJobsNote />
      {scope.isUnknown ? (
        <UnknownFarm />
      ) : (
        <QueryState query={farms.data && !farms.error ? query : farms} what="the fleet" />
      )}
      {query.data?.totals.turbines === 0 && <EmptyFleet />}
      {overview && (
        <>
          {extent && <RangeBar extent={extent} />}
          <FleetTiles totals={overview.totals} period={describeChoice(choice)} rangeMs={rangeMs} />
          <Ranking overview={overview} rangeMs={rangeMs} />
        </>
      )}
    </>
  );
}
