// A question's page has its findings and their main evidence. Each method has a page one step further in.
import { ANALYSIS_VIEWS, type AnalysisViewName, counted, methodsOf, type Question, QUESTIONS } from "@gustline/figures";
import type { ApiFarm } from "@gustline/protocol/api";
import type { ReactNode } from "react";
import { AlertTable } from "../alerts/alert-table.tsx";
import { useAlertsOfKinds, useFarms } from "../api/queries.ts";
import { RangeBar } from "../range/range-bar.tsx";
import { hrefOf, useQueryFields } from "../shell/addresses.ts";
import { FarmFilter, UnknownFarm, useFarmScope } from "../shell/farm-filter.tsx";
import { usePageTitle } from "../shell/frame.tsx";
import { PageLink, Tabs } from "../shell/page-link.tsx";
import { QueryState } from "../shell/states.tsx";
import { Evidence, useResultPage } from "./evidence.tsx";
import { AlertsFinding, gravestFirst, MethodFinding, useScopedAnalysis } from "./findings.tsx";
import { ALL_HISTORY, type Scope, useScope } from "./scope.ts";
import "../alerts/alerts.css";
import "./analyses.css";

const MAX_ALERTS = 5;

interface AnalysisAddress {
  question: Question;
  /** Undefined for the question's own page. */
  method?: AnalysisViewName;
}

export function parseAnalysisPath(pathname: string): AnalysisAddress | undefined {
  const name = /^\/analyses\/?([^/]*)$/.exec(pathname)?.[1];
  for (const question of QUESTIONS) {
    const method = methodsOf(question).find((one) => one === name);
    if (method || name === question.path || name === "") return { question, method };
  }
  return undefined;
}

function MethodView({ name, scope }: { name: AnalysisViewName; scope: Scope }): ReactNode {
  const analysis = useScopedAnalysis(name, scope, useResultPage());
  const { data } = analysis.query;
  return (
    <>
      <section className="panel findings" aria-label="Finding">
        <MethodFinding {...{ analysis, scope }} />
      </section>
      {data?.computedAt && <Evidence {...{ name, scope }} result={data.result} paging={data.paging} hasMethods />}
    </>
  );
}

function OnlyFinding({ name, scope }: { name: AnalysisViewName; scope: Scope }): ReactNode {
  return <MethodFinding analysis={useScopedAnalysis(name, scope, { only: "finding" })} scope={scope} />;
}

function Answer({ question, scope }: { question: Question; scope: Scope }): ReactNode {
  const [name, ...others] = question.answers;
  const analysis = useScopedAnalysis(name, scope, useResultPage());
  const { data } = analysis.query;
  const query = useAlertsOfKinds({ ...scope.query, ...(!scope.range && { open: "true" }) }, question.alerts?.kinds);
  const alerts = gravestFirst(query.data?.alerts ?? []).slice(0, MAX_ALERTS);
  const total = query.data?.total ?? 0;
  const ofAlerts = question.alerts && <AlertsFinding {...question.alerts} {...{ query, scope }} />;
  return (
    <>
      <section className="panel findings" aria-label="Finding">
        {/* Alerts come long before the analysis, and lead. Their absence does not, since it proves little. */}
        {total > 0 && ofAlerts}
        <MethodFinding {...{ analysis, scope }} />
        {others.map((other) => (
          <OnlyFinding key={other} name={other} scope={scope} />
        ))}
        {total === 0 && ofAlerts}
      </section>
      {total > 0 && (
        <section className="panel" aria-label="List of alerts">
          <AlertTable alerts={alerts} namesTurbines />
          {total > alerts.length && (
            <p className="muted small">
              These are {alerts.length} of {counted(total, "alert")}.{" "}
              <PageLink href={hrefOf("/alerts", { state: scope.range ? "" : "open" })}>See all alerts</PageLink>
            </p>
          )}
        </section>
      )}
      {data?.computedAt && (
        <Evidence {...{ name, scope }} result={data.result} paging={data.paging} hasMethods={false} />
      )}
    </>
  );
}

function Scoped({ question, method, farms, nowMs }: AnalysisAddress & { farms: ApiFarm[]; nowMs: number }): ReactNode {
  const ofFarm = useFarmScope(farms);
  const scope = useScope(ofFarm, nowMs);
  const content = method ? (
    <MethodView key={method} name={method} scope={scope} />
  ) : (
    <Answer key={question.path} question={question} scope={scope} />
  );
  return (
    <>
      <div className="toolbar">
        <FarmFilter farms={farms} />
        {scope.extent && <RangeBar extent={scope.extent} byDefault={ALL_HISTORY} />}
      </div>
      {ofFarm.isUnknown ? <UnknownFarm /> : content}
    </>
  );
}

export function AnalysisPage({ question, method }: AnalysisAddress): ReactNode {
  const { farm, group, turbine } = useQueryFields();
  const fleet = useFarms();
  const view = method && ANALYSIS_VIEWS[method];
  const tab = (path: string, title: string, isCurrent: boolean): Parameters<typeof Tabs>[0]["tabs"][number] => ({
    href: hrefOf(`/analyses/${path}`, { farm, group, turbine }),
    title,
    isCurrent,
  });
  usePageTitle((view ?? question).title);
  return (
    <>
      <Tabs label="Questions" tabs={QUESTIONS.map((one) => tab(one.path, one.title, one === question))} />
      <div className="page-head analysis-head">
        <h1>{(view ?? question).title}</h1>
        <Tabs
          label="The answer, and the analyses behind it"
          tabs={[
            tab(question.path, "Answer", !method),
            ...methodsOf(question).map((name) => tab(name, ANALYSIS_VIEWS[name].title, name === method)),
          ]}
        />
      </div>
      {view && <p className="muted">{view.purpose}</p>}
      {fleet.data ? (
        <Scoped {...{ question, method }} farms={fleet.data.farms} nowMs={fleet.dataUpdatedAt} />
      ) : (
        <QueryState query={fleet} what="the farms" />
      )}
    </>
  );
}
