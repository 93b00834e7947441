import { counted } from "@gustline/figures";
import type { ApiTurbine } from "@gustline/protocol/api";
import { parseRange, spanOf, type TimeRange } from "@gustline/signals";
import type { ReactNode } from "react";
import type { QueryFields } from "../api/client.ts";
import { useEventPage } from "../api/queries.ts";
import { RangeBar, ShowAllTime } from "../range/range-bar.tsx";
import { describeChoice, listFields, useRangeChoice } from "../range/range-choice.ts";
import { useQueryFields } from "../shell/addresses.ts";
import { DownloadLinks } from "../shell/download-links.tsx";
import { ButtonFilter, Pager, SearchFilter, usePageOffset } from "../shell/filters.tsx";
import { Placeholder, QueryState } from "../shell/states.tsx";
import { extentOf } from "../turbine/turbine-data.ts";
import { EventTable, isUnclassified } from "./event-table.tsx";
import "./events.css";

const PAGE = 50;
const KINDS = [
  ["", "All"],
  ["alarm", "Alarms"],
  ["failure", "Failures"],
  ["routine", "Routine"],
] as const;
const KIND_FIELDS = new Map<string | undefined, QueryFields>([
  ["alarm", { kind: "alarm", routine: "false" }],
  ["failure", { kind: "failure" }],
  ["routine", { routine: "true" }],
]);

function EventList({ turbine, extent }: { turbine: ApiTurbine; extent: TimeRange }): ReactNode {
  const { kind, search } = useQueryFields();
  const choice = useRangeChoice();
  const times = listFields(choice, extent);
  const filter = { ...KIND_FIELDS.get(kind), ...(search && { search }), ...times, overlapping: "true" };
  const query = useEventPage(turbine.id, { ...filter, limit: String(PAGE), offset: String(usePageOffset(PAGE)) });
  const { alarm: logEntries = 0, failure = 0, routine = 0 } = query.data?.counts ?? {};
  const alarm = logEntries - routine;
  const total = new Map(Object.entries({ alarm, failure, routine })).get(kind ?? "") ?? alarm + failure + routine;
  const events = query.data?.events ?? [];
  return (
    <>
      <RangeBar extent={extent} />
      <QueryState query={query} what="the alarms and failures" />
      {query.data && (
        <section className="panel" aria-label="List of alarms and failures" aria-busy={query.isPlaceholderData}>
          <div className="toolbar">
            <ButtonFilter field="kind" label="Kind" options={KINDS} />
            <SearchFilter hint="Code, text or category" />
            <DownloadLinks turbine={turbine.id} list="events" query={filter} fileName={`${turbine.id} events`} />
            <Pager size={PAGE} total={total} />
          </div>
          <p className="reading" role="status">
            {counted(alarm, "alarm")} and {counted(failure, "failure")} {search ? "match the search" : "are logged"}{" "}
            {describeChoice(choice)}.{" "}
            {routine > 0 &&
              `Not counted as alarms: ${counted(routine, "routine message")}, of normal operation or for information. `}
            {events.some(isUnclassified) &&
              "Entries with no code and no category count as alarms, though many may only be status lines. "}
            <ShowAllTime />
          </p>
          {events.length > 0 && (
            <div className="table-scroll">
              <EventTable turbine={turbine} events={events} fromMs={Date.parse(times.from)} />
            </div>
          )}
        </section>
      )}
    </>
  );
}

export function EventsView({ turbine }: { turbine: ApiTurbine }): ReactNode {
  // An empty range, since only the extent is wanted and counting costs.
  const whole = useEventPage(turbine.id, { to: "1970-01-01T00:00:00Z" });
  if (!whole.data) return <QueryState query={whole} what="the alarms and failures" />;
  const extent = whole.data.extent && spanOf([parseRange(whole.data.extent), extentOf(turbine, turbine.signals)]);
  return extent ? (
    <EventList turbine={turbine} extent={extent} />
  ) : (
    <Placeholder title="No alarms or failures yet">
      Bring an alarm log, or a log of failures or work orders, with <code>gustline import FILE --data FOLDER</code>. For
      live alarms, give a state signal its <code>codes</code> in the agent’s configuration.
    </Placeholder>
  );
}
