import {
  alertTitle,
  formatApproximateDuration,
  formatMinute,
  growthText,
  isOfStore,
  summaryText,
  zoneName,
} from "@gustline/figures";
import type { ApiAlert } from "@gustline/protocol/api";
import type { ReactNode } from "react";
import { turbineHref } from "../shell/addresses.ts";
import { PageLink } from "../shell/page-link.tsx";
import { StatusMark } from "../shell/widgets.tsx";
import { OUTCOME_NAMES, placeOf, SEVERITY_NAMES, toneOf } from "./alert-kinds.ts";

export function AlertPlace({ alert }: { alert: ApiAlert }): ReactNode {
  const place = placeOf(alert);
  return place === alert.turbine && !isOfStore(alert) ? (
    <PageLink href={turbineHref(place, "alerts")}>{place}</PageLink>
  ) : (
    place
  );
}

function extentText({ farmWide, episodes, episodeCount }: ApiAlert, isWhole: boolean): string {
  if (farmWide) return isWhole ? "farm-wide" : "part of a farm-wide alert";
  return episodes ? `raised ${episodeCount ?? episodes.length} times` : "";
}

export function AlertTable({
  alerts,
  namesTurbines,
}: {
  alerts: readonly ApiAlert[];
  namesTurbines: boolean;
}): ReactNode {
  return (
    <div className="table-scroll">
      <table className="alerts" aria-label="Alerts">
        <thead>
          <tr>
            {namesTurbines && <th scope="col">Turbine</th>}
            <th scope="col">Alert, as it was raised</th>
            <th scope="col">State</th>
            <th scope="col">Raised ({zoneName()})</th>
            <th scope="col" className="number wide-only">
              Lasted
            </th>
          </tr>
        </thead>
        <tbody>
          {alerts.map((alert) => (
            <tr key={alert.id}>
              {namesTurbines && (
                <th scope="row">
                  <AlertPlace alert={alert} />
                </th>
              )}
              <td className="summary">
                <PageLink href={`/alerts/${alert.id}`}>{alertTitle(alert)}</PageLink>
                <span className="muted small"> {extentText(alert, namesTurbines)}</span>
                <div>{summaryText(alert.summary)}</div>
                {alert.escalations?.slice(-1).map(({ time, ...rise }) => (
                  <div key={time}>
                    <span className="muted">By {formatMinute(Date.parse(time))}:</span>{" "}
                    {summaryText(growthText(alert, rise))}
                  </div>
                ))}
              </td>
              <td>
                <AlertState alert={alert} />
              </td>
              <td>{formatMinute(Date.parse(alert.raisedAt))}</td>
              <td className="number wide-only">
                {alert.clearedAt
                  ? formatApproximateDuration(Date.parse(alert.clearedAt) - Date.parse(alert.raisedAt))
                  : "still on"}
              </td>
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

export function AlertState({ alert: { state, severity, outcome, snoozedUntil } }: { alert: ApiAlert }): ReactNode {
  if (state === "closed")
    return <StatusMark tone="neutral">Closed{outcome && `, ${OUTCOME_NAMES[outcome]}`}</StatusMark>;
  if (state === "cleared") return <StatusMark tone="neutral">{SEVERITY_NAMES[severity]}, cleared</StatusMark>;
  if (snoozedUntil)
    return (
      <StatusMark tone="neutral">
        {SEVERITY_NAMES[severity]}, snoozed until {formatMinute(Date.parse(snoozedUntil))}
      </StatusMark>
    );
  return (
    <StatusMark tone={toneOf(severity)}>
      <strong>{SEVERITY_NAMES[severity]}</strong>, {state}
    </StatusMark>
  );
}
