import type { ApiTurbine } from "@gustline/protocol/api";
import { MINUTE_MS } from "@gustline/signals";
import type { ReactNode } from "react";
import { showFields, turbineHref, useQueryFields } from "../shell/addresses.ts";
import { Age } from "../shell/age.tsx";
import { PageLink } from "../shell/page-link.tsx";
import { ShareBar } from "../shell/share-bar.tsx";
import { StatusMark } from "../shell/status-mark.tsx";
import { formatEnergy, formatFixed } from "../text/numbers.ts";
import { formatDuration } from "../text/times.ts";
import type { Standing } from "../turbine/attention.ts";
import { ConcernList } from "../turbine/concern-list.tsx";
import { groupOf, signalNamed } from "../turbine/latest.ts";
import { LinkState } from "../turbine/link-state.tsx";

const COLUMNS = [
  { sort: "name", title: "Turbine", className: "" },
  { sort: "", title: "Needs attention for", className: "" },
  { sort: "link", title: "Link", className: "" },
  { sort: "power", title: "Power", className: "number" },
  { sort: "wind", title: "Wind", className: "number wide-only" },
  { sort: "lost", title: "Lost energy", className: "number" },
];

interface LatestValueProps {
  turbine: ApiTurbine;
  name: string;
  decimals: number;
  /** What fills its bar. */
  most?: number | null;
}

/** A value that is not fresh has its own age, because one source can stop while another goes on. */
function LatestValue({ turbine, name, decimals, most }: LatestValueProps): ReactNode {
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
      {most && value !== null && signal.unit === "kW" && <ShareBar share={value / most} />}
      {!isFresh && (
        <span className="under muted small">
          <Age time={time} />
        </span>
      )}
    </>
  );
}

/** What all rows share. */
interface Scale {
  mostLostKwh: number;
  rangeMs: number;
  namesGroups: boolean;
}

function LostEnergy({
  standing: { turbine, lostKwh, scoredMs },
  scale,
}: {
  standing: Standing;
  scale: Scale;
}): ReactNode {
  if (lostKwh === undefined) return null;
  if (lostKwh === null) return <span className="muted small">not scored</span>;
  return (
    <>
      <PageLink href={turbineHref(turbine.id, "indicators")}>{formatEnergy(lostKwh)}</PageLink>
      <ShareBar share={lostKwh / scale.mostLostKwh} tone="loss" />
      {scoredMs < scale.rangeMs / 2 && <span className="under muted small">{formatDuration(scoredMs)} scored</span>}
    </>
  );
}

function Row({ standing, scale }: { standing: Standing; scale: Scale }): ReactNode {
  const { turbine, concerns } = standing;
  return (
    <tr className={concerns.at(0)?.severity}>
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
        <LatestValue turbine={turbine} name="active_power" decimals={0} most={turbine.ratedPowerKw} />
      </td>
      <td className="number wide-only">
        <LatestValue turbine={turbine} name="wind_speed" decimals={1} />
      </td>
      <td className="number">
        <LostEnergy standing={standing} scale={scale} />
      </td>
    </tr>
  );
}

export function FleetTable({ standings, scale }: { standings: readonly Standing[]; scale: Scale }): ReactNode {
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
          {standings.map((standing) => (
            <Row key={standing.turbine.id} standing={standing} scale={scale} />
          ))}
        </tbody>
      </table>
    </div>
  );
}
