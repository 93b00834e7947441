import { explorationBlocks, formatApproximateDuration, isoTime } from "@gustline/figures";
import type { ApiExploration, ExplorerView } from "@gustline/protocol/api";
import { DAY_MS, HOUR_MS, lengthOf, MINUTE_MS, type TimeRange } from "@gustline/signals";
import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useMemo } from "react";
import { apiUrl, getJson, HISTORY_REFRESH_MS, type QueryFields } from "../api/client.ts";
import { Figures } from "../figures/figures.tsx";
import { choiceFields, choiceFor, chooseRange, resolveChoice, useRangeChoice } from "../range/range-choice.ts";
import { rangeFields } from "../range/time-range.ts";
import { turbineHref } from "../shell/addresses.ts";
import { FileLinks } from "../shell/download-links.tsx";
import { Placeholder, QueryState } from "../shell/states.tsx";

const SHORTER_RANGES_MS = [DAY_MS, HOUR_MS, 10 * MINUTE_MS, MINUTE_MS];
/** A range is worked out again once about a pixel of it is new. */
const REFRESHES_A_RANGE = 1000;
const DOWNLOADS = {
  overlay: "The lines, with the median and how many turbines it is of",
  scatter: "Every point that passes the filters",
  spectrum: "The spectrum, with what can be trusted",
};

interface ExplorationProps {
  /** What the route is asked, but for the range. */
  question: QueryFields & { view: ExplorerView; signal: string };
  extent: TimeRange;
  /** A new one loads it again. */
  revision?: string;
}

/** An answer keeps the range that it was made for, so that its title and its download stay true while new data arrives. */
export function Exploration({ question, extent, revision }: ExplorationProps): ReactNode {
  const choice = useRangeChoice();
  const range = resolveChoice(choice, extent);
  const query = useQuery({
    queryKey: [apiUrl(["explore"], { ...question, ...choiceFields(choice) }), revision],
    queryFn: async ({ signal }) => ({
      range,
      answer: await getJson<ApiExploration>(apiUrl(["explore"], { ...question, ...rangeFields(range) }), signal),
    }),
    refetchInterval: Math.min(DAY_MS, Math.max(HISTORY_REFRESH_MS, lengthOf(range) / REFRESHES_A_RANGE)),
    refetchOnWindowFocus: false,
    gcTime: HISTORY_REFRESH_MS,
  });
  const { data } = query;
  const blocks = useMemo(
    () => (data && data.answer.view !== "none" ? explorationBlocks(data.answer, data.range) : []),
    [data],
  );
  const { view, signal } = question;

  function shorterButton(maxRangeMs: number): ReactNode {
    const lengthMs = SHORTER_RANGES_MS.find((one) => one <= maxRangeMs) ?? Math.floor(maxRangeMs);
    const toMs = Math.min(range.toMs, extent.toMs);
    return (
      <button
        type="button"
        className="link"
        onClick={() => chooseRange(choiceFor({ fromMs: toMs - lengthMs, toMs }, extent))}
      >
        Show its last {formatApproximateDuration(lengthMs)}
      </button>
    );
  }

  return (
    <>
      <QueryState query={query} what={`the ${view}`} />
      {data?.answer.view === "none" && (
        <Placeholder title={`No ${view} can be drawn`}>
          {data.answer.reason} {data.answer.maxRangeMs !== undefined && shorterButton(data.answer.maxRangeMs)}
        </Placeholder>
      )}
      {data && blocks.length > 0 && (
        <>
          <Figures blocks={blocks} links={{ hrefOf: (id) => turbineHref(id, "", { signals: signal }) }} />
          <div className="toolbar">
            <FileLinks
              what={view}
              path={["explore"]}
              query={{ ...question, ...rangeFields(data.range) }}
              fileName={`${view} ${signal} ${isoTime(data.range.fromMs).replaceAll(":", "")}`}
            />
            <span className="muted small">{DOWNLOADS[view]}.</span>
          </div>
        </>
      )}
    </>
  );
}
