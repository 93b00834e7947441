import {
  ANALYSIS_VIEWS,
  capitalised,
  counted,
  formatMinute,
  type Paging,
  type View,
  zoneName,
} from "@gustline/figures";
import { type ReactNode, useMemo } from "react";
import { navigate, useSearch } from "wouter/use-browser-location";
import { useAnalysis } from "../api/queries.ts";
import { type FigureLinks, Figures } from "../figures/figures.tsx";
import { AnalysisJobNote } from "../jobs/job-notes.tsx";
import { fieldsOf, hereWith, hrefOf, turbineHref, useQueryFields } from "../shell/addresses.ts";
import { ListFilter, TurbinePages } from "../shell/filters.tsx";
import { usePageTitle } from "../shell/frame.tsx";
import { PageLink, Tabs } from "../shell/page-link.tsx";
import { Placeholder, QueryState } from "../shell/states.tsx";

interface ResultProps {
  view: View<never>;
  result: never;
  computedAt: string;
  hasNewerData: boolean;
  paging: Paging | undefined;
}

function Result({ view, result, computedAt, hasNewerData, paging }: ResultProps): ReactNode {
  const part = paging?.pages[paging.page - 1];
  const search = useSearch();
  const { choices, chosen, blocks } = useMemo(() => {
    const asked = fieldsOf(search);
    const choices = Object.entries(view.choices?.(result, asked) ?? {}).filter(([, values]) => values.length > 0);
    const chosen: Partial<Record<string, string>> = Object.fromEntries(
      choices.map(([key, values]) => [key, (values.find(([value]) => value === asked[key]) ?? values[0])[0]]),
    );
    return { choices, chosen, blocks: view.blocks(result, chosen) };
  }, [view, result, search]);
  const links: FigureLinks = {
    chosen: chosen.turbine,
    hrefOf: (turbine: string) =>
      chosen.turbine === undefined ? turbineHref(turbine, "alerts") : hereWith({ turbine }),
    showCause: (cause) => navigate(hrefOf("/report", { turbine: chosen.turbine, cause, last: "all" })),
  };
  return (
    <>
      <div className="toolbar">
        {paging && <TurbinePages paging={paging} dropped={{ turbine: "", group: "" }} />}
        {choices.map(
          ([key, values]) =>
            values.length > 1 && <ListFilter key={key} field={key} label={capitalised(key)} options={values} />,
        )}
        <span className="muted small at-end">
          Analyses do not follow the time range. Worked out {formatMinute(Date.parse(computedAt))} {zoneName()}.
          {hasNewerData && " The fleet's data since then is not in it yet."}
        </span>
      </div>
      {part && part.last - part.first + 1 < part.of && (
        <p className="muted">
          The lists, sums and charts here cover {part.last - part.first + 1} of {counted(part.of, "turbine")}, though
          each is still compared with its whole group. Those with findings come first.
        </p>
      )}
      <Figures blocks={blocks} links={links} />
    </>
  );
}

export function AnalysisPage({ name, view }: { name: string; view: View<never> }): ReactNode {
  const { group, turbine, page } = useQueryFields();
  const query = useAnalysis(name, {
    ...(Number(page) >= 1 && { page: String(Math.floor(Number(page))) }),
    ...(turbine && { pageOfTurbine: turbine }),
    ...(group && { pageOfGroup: group }),
  });
  usePageTitle(view.title);
  return (
    <>
      <div className="page-head">
        <h1>{view.title}</h1>
        <p className="muted">{view.purpose}</p>
      </div>
      <Tabs
        label="Analyses"
        tabs={Object.entries(ANALYSIS_VIEWS).map(([other, { title }]) => ({
          href: hrefOf(`/analyses/${other}`, { group, turbine }),
          title,
          isCurrent: other === name,
        }))}
      />
      <AnalysisJobNote key={`job ${name}`} name={name} />
      <QueryState query={query} what="this analysis" />
      {query.data?.computedAt && (
        <Result
          paging={query.data.paging}
          view={view}
          result={query.data.result as never}
          computedAt={query.data.computedAt}
          hasNewerData={query.data.hasNewerData === true}
        />
      )}
      {query.data?.computedAt === null && (
        <Placeholder title="Not analysed yet">
          The aggregator does this by itself once there is a week of history, and this page then fills. Years of history
          take some minutes.
          {name === "health" && (
            <>
              {" "}
              This page waits for every turbine's models, but the <PageLink href="/alerts">health alerts</PageLink> do
              not.
            </>
          )}
        </Placeholder>
      )}
    </>
  );
}
