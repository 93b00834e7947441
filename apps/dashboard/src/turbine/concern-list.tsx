import { type Concern, summaryText } from "@gustline/figures";
import type { ApiTurbine } from "@gustline/protocol/api";
import type { ReactNode } from "react";
import { SEVERITY_NAMES, toneOf } from "../alerts/alert-kinds.ts";
import { turbineHref } from "../shell/addresses.ts";
import { PageLink } from "../shell/page-link.tsx";
import { Age, StatusMark } from "../shell/widgets.tsx";

/** The first has its detail. The others are named, as far as there is room. */
const MAX_NAMED = 3;

function Title({ turbine, concern: { title, view, alertId } }: { turbine: string; concern: Concern }): ReactNode {
  return <PageLink href={view ? turbineHref(turbine, view) : `/alerts/${alertId ?? ""}`}>{title}</PageLink>;
}

/** Give it at least one. */
export function ConcernList({ turbine, concerns }: { turbine: ApiTurbine; concerns: readonly Concern[] }): ReactNode {
  const [first, ...others] = concerns;
  const { severity, since, isAcknowledged, isSnoozed, detail } = first;
  const unnamed = others.length - MAX_NAMED;
  return (
    <div className="concerns">
      <StatusMark tone={isSnoozed ? "neutral" : toneOf(severity)}>
        <b>
          <Title turbine={turbine.id} concern={first} />
        </b>{" "}
        <span className="muted small">
          {SEVERITY_NAMES[severity]}
          {since && (
            <>
              , {since[0]} <Age time={since[1]} />
            </>
          )}
          {isSnoozed ? ", snoozed" : isAcknowledged && ", acknowledged"}
        </span>
        <span className="detail">
          {since?.[0] === "raised" && <span className="muted">When raised: </span>}
          {summaryText(detail)}
        </span>
        {others.length > 0 && (
          <span className="others small">
            <span className="muted">Also</span>
            {others.slice(0, MAX_NAMED).map((concern, i) => (
              <StatusMark key={i} tone={concern.isSnoozed ? "neutral" : toneOf(concern.severity)}>
                <Title turbine={turbine.id} concern={concern} />
                {concern.since && (
                  <span className="muted">
                    , {concern.since[0]} <Age time={concern.since[1]} />
                  </span>
                )}
              </StatusMark>
            ))}
            {unnamed > 0 && (
              <PageLink href={turbineHref(turbine.id, "alerts", { state: "open" })}>and {unnamed} more</PageLink>
            )}
          </span>
        )}
      </StatusMark>
    </div>
  );
}
