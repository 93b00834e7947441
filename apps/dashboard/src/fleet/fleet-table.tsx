import {
  formatApproximateDuration,
  formatEnergy,
  formatFixed,
  groupOf,
  isPressing,
  signalNamed,
  type TurbineSummary,
} from "@gustline/figures";
import type { ApiTurbine } from "@gustline/protocol/api";
import { MINUTE_MS } from "@gustline/signals";
import type { ReactNode } from "react";
import { showFields, turbineHref, useQueryFields } from "../shell/addresses.ts";
import { PageLink } from "../shell/page-link.tsx";
import { Age, ShareBar, StatusMark } from "../shell/widgets.tsx";
import { ConcernList } from "../turbine/concern-list.tsx";
import { LinkState } from "../turbine/statuses.tsx";

const COLUMNS = [
  { sort: "name", title: "Turbine", className: "" },
  { sort: "", title: "Needs attention for", className: "" },
  { sort: "link", title: "Link", className: "" },
  { sort: "power", title: "Power", className: "number" },
  { sort: "wind", title: "Wind", className: "number wide-only" },
  { sort: "lost", title: "Lost against own curve", className: "number" },
];

/** Of the range. With less scored, the page says how much. */
export const NEARLY_ALL = 0.95;

interface LatestValueProps {
  turbine: ApiTurbine;
  name: string;
  decimals: number;
  /** What fills its bar. */
  fullScale?: number | null;
}

/** A value that is not fresh has its own age, because one source can stop while another goes on. */
function LatestValue({ turbine, name, decimals, fullScale }: LatestValueProps): ReactNode {
  const signal = signalNamed(turbine, name);
  if (!signal?.latest) return <span className="muted small">{signal ? "none yet" : "not recorded"}</span>;
  const { time, value } = signal.latest;
  const isFresh =
    turbine.link === "online" && Math.abs(Date.parse(turbine.heardAt ?? "") - Date.parse(time)) < MINUTE_MS;
  return (
    <>
      {value === null ? (
        "missing"
      ) : (
        <>
          <strong>{formatFixed(value, decimals)}</strong> {signal.unit}
        </>
      )}
      {fullScale && value !== null && signal.unit === "kW" && <ShareBar share={value / fullScale} />}
      {!isFresh && (
        <span className="under muted small">
          <Age time={time} />
        </span>
      )}
    </>
  );
}

/** What all rows share. */
interface FleetTableScale {
  maxLostKwh: number;
  rangeMs: number;
  namesGroups: boolean;
}

function LostEnergy({
  summary: { turbine, lostKwh, scoredMs },
  scale,
}: {
  summary: TurbineSummary;
  scale: FleetTableScale;
}): ReactNode {
  if (lostKwh === undefined) return null;
  if (lostKwh === null) return <span className="muted small">not scored</span>;
  return (
    <>
      <PageLink href={turbineHref(turbine.id, "indicators")}>{formatEnergy(lostKwh)}</PageLink>
      <ShareBar share={lostKwh / scale.maxLostKwh} tone="loss" />
      {scoredMs < NEARLY_ALL * scale.rangeMs && (
        <span className="under muted small">{formatApproximateDuration(scoredMs)} scored</span>
      )}
    </>
  );
}

function TurbineRow({ summary, scale }: { summary: TurbineSummary; scale: FleetTableScale }): ReactNode {
  const { turbine, concerns } = summary;
  return (
    <tr className={concerns.find(isPressing)?.severity}>
      <th scope="row">
        <PageLink href={turbineHref(turbine.id)}>{turbine.id}</PageLink>
        {scale.namesGroups && <span className="under muted small wide-only">{groupOf(turbine)}</span>}
      </th>
      <td>
        {concerns.length > 0 ? (
          <ConcernList turbine={turbine} concerns={concerns} />
        ) : (
          <StatusMark tone="neutral">{turbine.from === null ? "No signals yet" : "No open alert"}</StatusMark>
        )}
      </td>
      <td className="link-state">
        <LinkState turbine={turbine} />
        <span className="under muted small">{turbine.heardAt ? <Age time={turbine.heardAt} /> : "imported"}</span>
      </td>
      <td className="number">
        <LatestValue turbine={turbine} name="active_power" decimals={0} fullScale={turbine.ratedPowerKw} />
      </td>
      <td className="number wide-only">
        <LatestValue turbine={turbine} name="wind_speed" decimals={1} />
      </td>
      <td className="number">
        <LostEnergy summary={summary} scale={scale} />
      </td>
    </tr>
  );
}

export function FleetTable({
  summaries,
  scale,
}: {
  summaries: readonly TurbineSummary[];
  scale: FleetTableScale;
}): ReactNode {
  const { sort: sorted = "", order } = useQueryFields();
  const isReversed = order === "reversed";
  return (
    <div className="table-scroll">
      <table className="fleet" aria-label="Turbines">
        <thead>
          <tr>
            {COLUMNS.map(({ sort, title, className }) => (
              <th
                key={sort}
                scope="col"
                className={className}
                aria-sort={sort !== sorted ? undefined : (sort === "name") !== isReversed ? "ascending" : "descending"}
              >
                <button
                  type="button"
                  title="Sort by this"
                  onClick={() => showFields({ sort, order: sort === sorted && !isReversed ? "reversed" : "" })}
                >
                  {title}
                </button>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {summaries.map((summary) => (
            <TurbineRow key={summary.turbine.id} summary={summary} scale={scale} />
          ))}
        </tbody>
      </table>
    </div>
  );
}
