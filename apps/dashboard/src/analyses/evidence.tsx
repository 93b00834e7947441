import { ANALYSIS_VIEWS, type AnalysisViewName, capitalised, counted, type Paging, type View } from "@gustline/figures";
import { type ReactNode, useMemo } from "react";
import { navigate, useSearch } from "wouter/use-browser-location";
import type { QueryFields } from "../api/client.ts";
import { type FigureLinks, Figures } from "../figures/figures.tsx";
import { rangeFields } from "../range/time-range.ts";
import { fieldsOf, hereWith, hrefOf, turbineHref, useQueryFields } from "../shell/addresses.ts";
import { ListFilter, TurbinePages } from "../shell/filters.tsx";
import type { Scope } from "./scope.ts";

/** Asks for the page of a large result that has what the address names. */
export function useResultPage(): QueryFields {
  const { group, turbine, page } = useQueryFields();
  return {
    paged: "true",
    ...(Number(page) >= 1 && { page: String(Math.floor(Number(page))) }),
    ...(turbine && { pageOfTurbine: turbine }),
    ...(group && { pageOfGroup: group }),
  };
}

function PageNote({ paging: { page, pages } }: { paging: Paging }): ReactNode {
  const counts = pages.map(({ first, last }) => last - first + 1);
  const total = counts.reduce((sum, count) => sum + count);
  return (
    <p className="muted">
      The finding above covers all {counted(total, "turbine")}. The lists, sums and charts below cover{" "}
      {counts[page - 1]} of them, though each is still compared with its whole group. Within a group, those with
      findings come first.
    </p>
  );
}

interface EvidenceProps {
  name: AnalysisViewName;
  result: unknown;
  paging: Paging | undefined;
  scope: Scope;
  /** Whether the figures of the published methods are shown too. */
  hasMethods: boolean;
}

/** The figures of one analysis, with the lists from which to choose a group or a turbine. */
export function Evidence({ name, result, paging, scope, hasMethods }: EvidenceProps): ReactNode {
  const search = useSearch();
  const { choices, chosen, blocks } = useMemo(() => {
    const view: View<never> = ANALYSIS_VIEWS[name];
    const asked = fieldsOf(search);
    const choices = Object.entries(view.choices?.(result as never, asked) ?? {}).filter(([, all]) => all.length > 0);
    const chosen: Partial<Record<string, string>> = Object.fromEntries(
      choices.map(([key, values]) => [key, (values.find(([value]) => value === asked[key]) ?? values[0])[0]]),
    );
    const blocks = view.blocks(result as never, chosen).filter(({ isMethod }) => hasMethods || !isMethod);
    return { choices: choices.filter(([, values]) => values.length > 1), chosen, blocks };
  }, [name, result, search, hasMethods]);
  const period = scope.range ? rangeFields(scope.range) : { last: "all" };
  const links: FigureLinks = {
    chosen: chosen.turbine,
    hrefOf: (turbine: string) =>
      chosen.turbine === undefined ? turbineHref(turbine, "alerts") : hereWith({ turbine }),
    showCause: (cause) => navigate(hrefOf("/report", { turbine: chosen.turbine, cause, ...period })),
  };
  return (
    <>
      {(paging !== undefined || choices.length > 0) && (
        <div className="toolbar">
          {paging && <TurbinePages paging={paging} dropped={{ turbine: "", group: "" }} />}
          {choices.map(([key, values]) => (
            <ListFilter key={key} field={key} label={capitalised(key)} options={values} />
          ))}
        </div>
      )}
      {paging && <PageNote paging={paging} />}
      <Figures blocks={blocks} links={links} />
    </>
  );
}
