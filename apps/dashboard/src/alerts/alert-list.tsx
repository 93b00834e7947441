import { alertTimeline, alertTitle, counted, formatNumber, KINDS } from "@gustline/figures";
import type { ApiAlert, ApiTurbine } from "@gustline/protocol/api";
import type { TimeRange } from "@gustline/signals";
import { type ReactNode, useMemo } from "react";
import type { QueryFields } from "../api/client.ts";
import { useAlertList, useFarms } from "../api/queries.ts";
import { Figures } from "../figures/figures.tsx";
import { RangeBar, ShowAllTime } from "../range/range-bar.tsx";
import { describeChoice, listFields, resolveChoice, useRangeChoice } from "../range/range-choice.ts";
import { useQueryFields } from "../shell/addresses.ts";
import { FarmFilter, UnknownFarm, useFarmScope } from "../shell/farm-filter.tsx";
import { ButtonFilter, ListFilter, Pager, usePageOffset } from "../shell/filters.tsx";
import { usePageTitle } from "../shell/frame.tsx";
import { Notice, QueryState } from "../shell/states.tsx";
import { extentOf, fleetExtent } from "../turbine/turbine-data.ts";
import { AlertTable } from "./alert-table.tsx";
import "./alerts.css";

const PAGE = 50;
const MAX_LISTED = 10_000;
/** Of the newest alerts, which the timeline and the first pages show. */
const MAX_BYTES = 300_000;
const STATES = [
  ["", "In the range"],
  ["open", "Open now"],
] as const;

function Timeline({ alerts, fromMs, toMs }: TimeRange & { alerts: readonly ApiAlert[] }): ReactNode {
  const blocks = useMemo(() => [{ chart: alertTimeline(alerts, { fromMs, toMs }) }], [alerts, fromMs, toMs]);
  return <Figures blocks={blocks} />;
}

/** `place` names a turbine or a farm, or is empty for the fleet. */
function AlertList({ place, extent }: { place: QueryFields; extent: TimeRange | undefined }): ReactNode {
  const { state, kind } = useQueryFields();
  const choice = useRangeChoice();
  const isOpen = state === "open";
  const asked = {
    ...(isOpen ? { open: "true" } : listFields(choice, extent)),
    ...(kind && { kind }),
    ...place,
    limit: String(MAX_LISTED),
  };
  const query = useAlertList({ ...asked, maxBytes: String(MAX_BYTES) });
  const alerts = query.data?.alerts ?? [];
  const total = query.data?.total ?? 0;
  const offset = usePageOffset(PAGE, total);
  const isLoaded = Math.min(total, offset + PAGE) <= alerts.length;
  const further = useAlertList(
    { ...asked, limit: String(offset + PAGE), offset: String(offset), maxEpisodes: "2" },
    !isLoaded,
  );
  const furtherRows = further.isPlaceholderData ? [] : (further.data?.alerts ?? []);
  const rows = isLoaded ? alerts.slice(offset, offset + PAGE) : furtherRows;
  const isCut = alerts.length < total || alerts.some(({ episodeCount }) => episodeCount);
  const kinds = new Set([...KINDS.keys(), ...alerts.map((alert) => alert.kind), ...(kind ? [kind] : [])]);
  const count = total === MAX_LISTED ? `The newest ${formatNumber(MAX_LISTED)} alerts` : counted(total, "alert");
  return (
    <>
      {extent && <RangeBar extent={extent} />}
      <QueryState query={query} what="the alerts" />
      {query.data?.incomplete && <Notice>{query.data.incomplete}</Notice>}
      {extent && !isOpen && alerts.length > 0 && <Timeline alerts={alerts} {...resolveChoice(choice, extent)} />}
      {extent && !isOpen && isCut && (
        <p className="muted small">
          The timeline has {alerts.length < total ? `only the newest ${counted(alerts.length, "alert")}, and ` : ""}up
          to 40 marks for each alert. A shorter range, a kind, a farm or a turbine shows more.
        </p>
      )}
      {!isLoaded && <QueryState query={further} what="these alerts" />}
      {query.data && (
        <section className="panel" aria-label="List of alerts" aria-busy={query.isPlaceholderData}>
          <div className="toolbar">
            <ButtonFilter field="state" label="Alerts to show" options={STATES} />
            <ListFilter
              field="kind"
              label="Kind"
              options={[
                ["", "All"],
                ...[...kinds].map((name) => [name, alertTitle({ kind: name, component: null })] as const),
              ]}
            />
            <Pager size={PAGE} total={total} />
          </div>
          <p className="reading" role="status">
            {count} {isOpen ? "open now" : describeChoice(choice)}
            {alerts.length > 1 && ", newest first"}. {!isOpen && <ShowAllTime />}
          </p>
          {alerts.length > 0 ? (
            <AlertTable alerts={rows} namesTurbines={!("turbine" in place)} />
          ) : (
            <p className="muted">
              That does not prove health: a turbine’s Indicators say what is scored, and what is not.
            </p>
          )}
        </section>
      )}
    </>
  );
}

export function TurbineAlertsView({ turbine }: { turbine: ApiTurbine }): ReactNode {
  return <AlertList place={{ turbine: turbine.id }} extent={extentOf(turbine, turbine.signals)} />;
}

export function AlertsPage(): ReactNode {
  const fleet = useFarms();
  const scope = useFarmScope(fleet.data?.farms ?? []);
  usePageTitle("Alerts");
  return (
    <>
      <div className="page-head">
        <h1>Alerts</h1>
        <p className="muted">One for each problem. Each leads to its evidence.</p>
        <div className="toolbar at-end">{fleet.data && <FarmFilter farms={fleet.data.farms} />}</div>
      </div>
      {scope.isUnknown ? (
        <UnknownFarm />
      ) : fleet.data ? (
        <AlertList place={scope.query} extent={fleetExtent(scope.farms, fleet.dataUpdatedAt)} />
      ) : (
        <QueryState query={fleet} what="the alerts" />
      )}
    </>
  );
}
