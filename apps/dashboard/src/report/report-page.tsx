import type { FarmReport, ReportStop } from "@gustline/analyses";
import { formatMinute, monthTitle, reportBlocks, reportTitle, type Subject, zoneName } from "@gustline/figures";
import type { ApiFarm } from "@gustline/protocol/api";
import { calendarMonths, floorTo, HOUR_MS, MINUTE_MS, parseRange, type TimeRange, TimeZone } from "@gustline/signals";
import { type ReactNode, useEffect, useMemo, useRef, useState } from "react";
import { apiUrl, type QueryFields } from "../api/client.ts";
import { useFarms, useIsViewer, useReport } from "../api/queries.ts";
import { type FigureLinks, Figures } from "../figures/figures.tsx";
import { RangeBar } from "../range/range-bar.tsx";
import { parseChoice, resolveChoice, useRangeChoice } from "../range/range-choice.ts";
import { rangeFields } from "../range/time-range.ts";
import { hereWith, showFields, turbineHref, useQueryFields } from "../shell/addresses.ts";
import { NO_FARM } from "../shell/farm-filter.tsx";
import { TurbinePages, usePageOffset } from "../shell/filters.tsx";
import { usePageTitle } from "../shell/frame.tsx";
import { PageLink } from "../shell/page-link.tsx";
import { Placeholder, QueryState, useIsSuperseded } from "../shell/states.tsx";
import { fleetExtent } from "../turbine/turbine-data.ts";
import { StopDialog } from "./stop-dialog.tsx";
import "./report.css";

/** The last stretch ends with a whole row, or it would be made anew at every poll of the fleet. */
const ROW_MS = 10 * MINUTE_MS;
const OTHER_RANGE = "range";

function Figured({ report }: { report: FarmReport }): ReactNode {
  const { cause } = useQueryFields();
  const isViewer = useIsViewer();
  const [stop, setStop] = useState<ReportStop>();
  const element = useRef<HTMLDivElement>(null);
  const blocks = useMemo(() => reportBlocks(report, { cause }), [report, cause]);
  const showStops = (): void =>
    element.current?.querySelector("[data-subject=stop]")?.scrollIntoView({ block: "center" });
  useEffect(() => {
    if (cause) showStops();
  }, [cause]);

  function actionsOf(subject: Subject): ReactNode {
    if ("alert" in subject) return <PageLink href={`/alerts/${subject.alert}`}>Evidence</PageLink>;
    if ("cause" in subject) {
      const isShown = subject.cause === cause;
      return (
        <PageLink href={hereWith({ cause: isShown ? "" : subject.cause })}>{isShown ? "All causes" : "Stops"}</PageLink>
      );
    }
    const { fromMs, toMs } = parseRange(subject.stop);
    const around = rangeFields({ fromMs: fromMs - 2 * HOUR_MS, toMs: toMs + 2 * HOUR_MS });
    return (
      <span className="stop-actions" data-subject="stop">
        <PageLink href={turbineHref(subject.stop.turbine, "", around)}>Signals</PageLink>
        <PageLink href={turbineHref(subject.stop.turbine, "events", around)}>Log</PageLink>
        {!isViewer && (
          <button type="button" className="link" onClick={() => setStop(subject.stop)}>
            Recategorise
          </button>
        )}
      </span>
    );
  }
  const links: FigureLinks = {
    hrefOf: (turbine) => turbineHref(turbine, "", rangeFields(parseRange(report))),
    actionsOf,
    showCause: (id) => (id === cause ? showStops() : showFields({ cause: id })),
  };
  return (
    <div ref={element}>
      <Figures blocks={blocks} links={links} />
      {stop && <StopDialog stop={stop} onClose={() => setStop(undefined)} />}
    </div>
  );
}

function Downloads({ query }: { query: QueryFields }): ReactNode {
  return (
    <div className="joined" role="group" aria-label="Download the report">
      {Object.entries({ html: "Page to print", xlsx: "Workbook" }).map(([format, label]) => (
        <a key={format} className="button" href={apiUrl(["report"], { ...query, format })} download>
          ↓ {label}
        </a>
      ))}
    </div>
  );
}

interface PeriodListProps {
  /** Undefined while that is not yet known. */
  chosen: string | undefined;
  extent: TimeRange;
  report: FarmReport | undefined;
}

function PeriodList({ chosen = "", extent, report }: PeriodListProps): ReactNode {
  const withData = calendarMonths(extent, TimeZone.declared(report?.timeZone)).map(({ month }) => month);
  const show = (value: string): void => {
    const range = value === OTHER_RANGE && rangeFields(report ? parseRange(report) : extent);
    showFields({ last: "", from: "", to: "", month: "", cause: "", ...(range || { month: value }) });
  };
  return (
    <label>
      Period
      <select value={chosen} onChange={({ target }) => show(target.value)}>
        {![OTHER_RANGE, ...withData].includes(chosen) && <option>{chosen}</option>}
        <option value={OTHER_RANGE}>Any range…</option>
        {withData.reverse().map((month) => (
          <option key={month} value={month}>
            {monthTitle(month)}
          </option>
        ))}
      </select>
    </label>
  );
}

interface ReportOfFarmProps {
  farm: string;
  farms: string[];
  /** Undefined for a farm that has only logs. */
  signalsExtent: TimeRange | undefined;
}

/** A range in the address comes before a month, since links from other views bring one. */
function ReportOfFarm({ farm, farms, signalsExtent }: ReportOfFarmProps): ReactNode {
  const fields = useQueryFields();
  const choice = useRangeChoice();
  const chosenRange = "lastMs" in choice ? signalsExtent && resolveChoice(choice, signalsExtent) : choice;
  const range = parseChoice(fields) && chosenRange;
  const period = range ? rangeFields(range) : fields.month ? { month: fields.month } : undefined;
  const asked = { farm: farm === NO_FARM ? "" : farm, ...period };
  const query = useReport(asked);
  // A large farm's other turbines, and the stops of a cause, are cut from the same report.
  const page = String(usePageOffset(1) + 1);
  const isFurther =
    query.data?.paging !== undefined && !query.isPlaceholderData && (page !== "1" || Boolean(fields.cause));
  const further = useReport({ ...asked, page, cause: fields.cause ?? "", madeAt: query.data?.madeAt ?? "" }, isFurther);
  const report = (isFurther && further.data) || query.data;
  const extent = signalsExtent ?? (report && parseRange(report));
  const title = !useIsSuperseded(query) && report ? reportTitle(report) : "Report";
  usePageTitle(title);
  return (
    <>
      <h1>{title}</h1>
      <div className="toolbar">
        {(farms.length > 1 || !farms.includes(farm)) && (
          <label>
            Farm
            <select value={farm} onChange={({ target }) => showFields({ farm: target.value, cause: "" })}>
              {[...new Set([...farms, farm])].map((name) => (
                <option key={name} value={name}>
                  {name === NO_FARM ? "Turbines in no farm" : name}
                </option>
              ))}
            </select>
          </label>
        )}
        {extent && (
          <PeriodList
            chosen={range ? OTHER_RANGE : (fields.month ?? report?.month ?? undefined)}
            {...{ extent, report }}
          />
        )}
        {report?.paging && report.paging.pages.length > 1 && <TurbinePages paging={report.paging} />}
        {report && (
          <>
            <Downloads query={asked} />
            <span className="muted small at-end" role="status">
              {query.isFetching
                ? "Working out the report…"
                : `Worked out ${formatMinute(Date.parse(report.madeAt))} ${zoneName()}.`}
            </span>
            <button type="button" disabled={query.isFetching} onClick={() => void query.refetch()}>
              Refresh
            </button>
          </>
        )}
      </div>
      {range && extent && <RangeBar extent={extent} />}
      <QueryState query={isFurther ? further : query} what="the report" />
      {report && (
        <section className="report" aria-label="Figures" aria-busy={query.isFetching}>
          <Figured report={report} />
        </section>
      )}
    </>
  );
}

function wholeRowsOf(ends: ApiFarm["withPower"] | undefined): TimeRange | undefined {
  const extent = fleetExtent(ends ? [ends] : [], Date.now());
  const toMs = floorTo(extent?.toMs ?? 0, ROW_MS);
  return extent && extent.fromMs < toMs ? { ...extent, toMs } : extent;
}

const nameOf = ({ name }: ApiFarm): string => name ?? NO_FARM;

export function ReportPage(): ReactNode {
  const fleet = useFarms();
  const asked = useQueryFields();
  if (!fleet.data) return <QueryState query={fleet} what="the farms" />;
  const all = fleet.data.farms;
  if (all.length === 0) {
    return (
      <Placeholder title="Nothing to report yet">
        Connect an agent, or bring history with <code>gustline import FILE --data FOLDER</code>.
      </Placeholder>
    );
  }
  const farms = all.map(nameOf).sort((a, b) => a.localeCompare(b, "en"));
  const first =
    all.find(({ turbines }) => turbines.includes(asked.turbine ?? "")) ??
    all.find(({ withPower }) => withPower) ??
    all[0];
  const farm = asked.farm ?? nameOf(first);
  const signalsExtent = wholeRowsOf(all.find((one) => nameOf(one) === farm)?.withPower);
  return <ReportOfFarm key={farm} {...{ farm, farms, signalsExtent }} />;
}
