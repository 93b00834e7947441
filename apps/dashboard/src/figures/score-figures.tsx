import type { ScoreView } from "@gustline/figures";
import { DAY_MS } from "@gustline/signals";
import type { ReactNode } from "react";
import { useScores } from "../api/indicators.ts";
import { rangeFields, lengthOf } from "../range/time-range.ts";
import { QueryState } from "../shell/states.tsx";
import { Figure } from "./figures.tsx";

const STEPS = [
  { upToMs: 5 * DAY_MS, step: "10m" },
  { upToMs: 30 * DAY_MS, step: "1h" },
  { upToMs: 120 * DAY_MS, step: "6h" },
];

/** Put it within an element of the class "figures". */
export function ScoreFigures({ turbine, view }: { turbine: string; view: ScoreView }): ReactNode {
  const step = view.mayAverage ? (STEPS.find(({ upToMs }) => lengthOf(view.range) <= upToMs)?.step ?? "1d") : "10m";
  const query = useScores(turbine, {
    scores: view.scores.join(),
    signals: view.signals.join(),
    ...rangeFields(view.range),
    step,
  });
  return (
    <>
      <QueryState query={query} what="the scores" />
      {query.data && view.draw(query.data).map((chart, i) => <Figure key={i} block={{ chart }} />)}
    </>
  );
}
