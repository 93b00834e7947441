import { formatEnergy, formatMinute, summaryText, zoneName } from "@gustline/figures";
import type { ApiEpisode } from "@gustline/protocol/api";
import type { ReactNode } from "react";
import { turbineHref } from "../shell/addresses.ts";
import { PageLink } from "../shell/page-link.tsx";
import { SEVERITY_NAMES } from "./alert-kinds.ts";

interface Props {
  episodes: readonly ApiEpisode[];
  /** The indices of those whose evidence is on show. */
  shown: readonly number[];
  onShow: (index: number) => void;
}

export function EpisodeTable({ episodes, shown, onShow }: Props): ReactNode {
  const namesTurbines = episodes.some(({ turbine }) => turbine !== episodes[0].turbine);
  return (
    <section className="panel">
      <h2>{namesTurbines ? "Each turbine’s part" : "Each time that it was raised"}</h2>
      <div className="table-scroll episodes">
        <table className="alerts" aria-label="Each time that it was raised">
          <thead>
            <tr>
              {namesTurbines && <th scope="col">Turbine</th>}
              {["As it was raised", "Severity", `Raised (${zoneName()})`, "Cleared", "Evidence"].map((title) => (
                <th key={title} scope="col">
                  {title}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {episodes.map(({ turbine, summary, severity, evidence, raisedAt, clearedAt, lostEnergyKwh }, i) => (
              <tr key={i}>
                {namesTurbines && (
                  <th scope="row">
                    <PageLink href={turbineHref(turbine, "alerts")}>{turbine}</PageLink>
                  </th>
                )}
                <td className="summary">
                  {evidence.analysis === "health" && <span className="muted">Health analysis: </span>}
                  {evidence.indicator === "temperatures" && <span className="muted">Indicator: </span>}
                  {summaryText(summary)}
                  {lostEnergyKwh !== undefined && <strong> {formatEnergy(lostEnergyKwh)} lost in all.</strong>}
                </td>
                <td>{SEVERITY_NAMES[severity]}</td>
                <td>{formatMinute(Date.parse(raisedAt))}</td>
                <td>{clearedAt ? formatMinute(Date.parse(clearedAt)) : "Not yet"}</td>
                <td>
                  {shown.includes(i) ? (
                    "Below"
                  ) : (
                    <button type="button" className="link" onClick={() => onShow(i)}>
                      Show
                    </button>
                  )}
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </section>
  );
}
