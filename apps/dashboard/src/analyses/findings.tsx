// The sentences that a page of the analyses opens with. Each says which farm and time it is of.
import {
  alertsFinding,
  ANALYSIS_VIEWS,
  type AnalysisViewName,
  formatMinute,
  type Question,
  tooShortText,
  zoneName,
} from "@gustline/figures";
import type { ApiAlert } from "@gustline/protocol/api";
import { lengthOf, parseRange } from "@gustline/signals";
import type { UseQueryResult } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { placeOf } from "../alerts/alert-kinds.ts";
import type { QueryFields } from "../api/client.ts";
import { type AnalysisResponse, type ApiAlertList, useAnalysis } from "../api/queries.ts";
import { AnalysisJobNote } from "../jobs/job-notes.tsx";
import { ShowAllTime } from "../range/range-bar.tsx";
import { Notice, QueryState } from "../shell/states.tsx";
import { type Scope, scopeText } from "./scope.ts";

export interface Analysis {
  name: AnalysisViewName;
  /** If so, nothing is asked for. */
  tooShort: string | undefined;
  query: UseQueryResult<AnalysisResponse>;
}

/** `part` chooses a page of the result, or only its finding. */
export function useScopedAnalysis(name: AnalysisViewName, scope: Scope, part: QueryFields): Analysis {
  const tooShort = scope.range && tooShortText(name, lengthOf(scope.range));
  return { name, tooShort, query: useAnalysis(name, scope.query, part, !tooShort) };
}

function Sentence({ source, children }: { source: string; children: ReactNode }): ReactNode {
  return (
    <>
      <p className="sentence">{children}</p>
      <p className="muted small">{source}</p>
    </>
  );
}

function sourceText(scope: Scope, { computedAt, from, to, hasNewerData }: Partial<AnalysisResponse> = {}): string {
  return [
    scopeText(scope, from && to ? parseRange({ from, to }) : undefined),
    ...(computedAt && scope.range && !from ? ["There are no signals to judge in this range."] : []),
    ...(computedAt ? [`Worked out ${formatMinute(Date.parse(computedAt))} ${zoneName()}.`] : []),
    ...(hasNewerData ? ["Data that has come or changed since then is not in it yet."] : []),
  ].join(" ");
}

export function MethodFinding({ analysis, scope }: { analysis: Analysis; scope: Scope }): ReactNode {
  const { name, tooShort, query } = analysis;
  const source = `${ANALYSIS_VIEWS[name].title}: ${sourceText(scope, query.data)}`;
  if (tooShort) {
    return (
      <div className="finding">
        <Sentence source={source}>
          {tooShort} <ShowAllTime />
        </Sentence>
      </div>
    );
  }
  return (
    <div className="finding">
      {query.data?.computedAt && <Sentence source={source}>{query.data.finding}</Sentence>}
      {query.data?.computedAt === null && (
        <Sentence source="The aggregator does this by itself once there is a week of history, and this page then fills. Years of history take some minutes.">
          {ANALYSIS_VIEWS[name].title}: not analysed yet, so a problem would not show here.
        </Sentence>
      )}
      {scope.range && query.isPending ? (
        <div className="loading" role="status">
          <Sentence source={source}>Working it out for this range…</Sentence>
        </div>
      ) : (
        <QueryState query={query} what={`the analysis “${ANALYSIS_VIEWS[name].title}”`} />
      )}
      {!scope.range && <AnalysisJobNote name={name} />}
    </div>
  );
}

const SEVERITIES = ["critical", "warning", "info"];

export const gravestFirst = (alerts: readonly ApiAlert[]): ApiAlert[] =>
  alerts.toSorted((a, b) => SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity));

interface AlertsFindingProps extends NonNullable<Question["alerts"]> {
  query: UseQueryResult<ApiAlertList>;
  scope: Scope;
}

export function AlertsFinding({ about, query, scope }: AlertsFindingProps): ReactNode {
  const { alerts = [], total = 0, incomplete } = query.data ?? {};
  const found = {
    alerts: gravestFirst(alerts).map((alert) => ({ ...alert, place: placeOf(alert) })),
    total,
    isOfRange: scope.range !== undefined,
  };
  const source = `Alerts: ${scope.range ? scopeText(scope) : `${scope.farmTitle}, now.`}`;
  return (
    <div className="finding">
      {query.data && !incomplete && <Sentence source={source}>{alertsFinding(about, found)}</Sentence>}
      {incomplete && <Notice>{incomplete}</Notice>}
      <QueryState query={query} what="the alerts" />
    </div>
  );
}
