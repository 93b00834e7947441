import {
  formatTimeRange,
  powerCurveView,
  regimeView,
  scoreTitle,
  scoreView,
  signalTitle,
  temperatureView,
  zoneName,
} from "@gustline/figures";
import type { ApiModels, ApiTurbine } from "@gustline/protocol/api";
import { DAY_MS, lengthOf, type TimeRange } from "@gustline/signals";
import type { ReactNode } from "react";
import { useAlertList, useModels, useScores } from "../api/queries.ts";
import { ScoreFigures } from "../figures/figures.tsx";
import { RangeBar } from "../range/range-bar.tsx";
import { resolveChoice, useRangeChoice } from "../range/range-choice.ts";
import { rangeFields } from "../range/time-range.ts";
import { turbineHref, useQueryFields } from "../shell/addresses.ts";
import { ListFilter } from "../shell/filters.tsx";
import { PageLink } from "../shell/page-link.tsx";
import { Placeholder, QueryState } from "../shell/states.tsx";
import { extentOf } from "../turbine/turbine-data.ts";
import { ScoredTime } from "./scored-time.tsx";

/** These have charts of their own, or are codes or sums for an analysis. */
const SHOWN_ELSEWHERE =
  /^(regime|regime_class|critical_period|power_class|expected_power|yaw_(vv|vs|sv|ss|vp|sp|wind|vane))$|_temperature(_\d+)?_residual$|_not_scored$/;

/** Scores come every ten minutes, so a range that suits samples would hold one or none. */
function wideEnough(range: TimeRange, extent: TimeRange): TimeRange {
  if (lengthOf(range) >= DAY_MS) return range;
  const toMs = Math.min(range.toMs + DAY_MS / 2, Math.max(range.toMs, extent.toMs));
  return { fromMs: Math.max(0, toMs - DAY_MS), toMs };
}

function NoScoresYet({ hasAgent }: { hasAgent: boolean }): ReactNode {
  return (
    <Placeholder title="No scores yet">
      {hasAgent
        ? "The agent scores each ten minutes, and sends its scores hourly."
        : "The aggregator trains and scores imported history by itself, which takes up to a minute for each turbine and year."}
    </Placeholder>
  );
}

function Charts({ turbine, models, extent }: { turbine: ApiTurbine; models: ApiModels; extent: TimeRange }): ReactNode {
  const { id } = turbine;
  const choice = useRangeChoice();
  const fields = useQueryFields();
  const chosen = resolveChoice(choice, extent);
  const range = wideEnough(chosen, extent);
  const lastDays = useScores(id, {
    ...rangeFields({ fromMs: Math.max(range.fromMs, range.toMs - 3 * DAY_MS), toMs: range.toMs }),
    step: "1d",
  });
  const scores = Object.keys(lastDays.data?.scores ?? {})
    .filter((name) => !SHOWN_ELSEWHERE.test(name))
    .sort((a, b) => Number(b === "lost_energy") - Number(a === "lost_energy") || a.localeCompare(b));
  const alerted =
    useAlertList({ open: "true", turbine: id })
      .data?.alerts.flatMap((alert) => alert.episodes ?? alert)
      .map(({ evidence }) => evidence.signal) ?? [];
  const temperatures = models.temperatures.toSorted(
    (a, b) => Number(alerted.includes(b.signal)) - Number(alerted.includes(a.signal)),
  );
  const temperature = fields.signal ? temperatures.find(({ signal }) => signal === fields.signal) : temperatures.at(0);
  const score = scores.find((name) => name === fields.score) ?? scores.at(0);
  return (
    <>
      <RangeBar extent={extent} />
      {models.scoredUntil === null && <NoScoresYet hasAgent={turbine.link !== "none"} />}
      <div className="figures">
        {range !== chosen && (
          <p className="remark">
            Indicators score ten minutes at a time, so these charts show a whole day:{" "}
            {formatTimeRange(range.fromMs, range.toMs)} {zoneName()}.
          </p>
        )}
        {models.powerCurve.length > 0 && <ScoreFigures turbine={id} view={powerCurveView(range)} />}
        {models.regimeFloorsKw.length > 0 && <ScoreFigures turbine={id} view={regimeView(range.toMs)} />}
        {fields.signal && !temperature && (
          <p className="remark">
            The turbine has no model of {signalTitle(fields.signal).toLowerCase()}, so no expected level can be drawn.{" "}
            <PageLink href={turbineHref(id, "", { signals: fields.signal })}>Show its readings</PageLink>
          </p>
        )}
        {temperature && (
          <>
            <div className="toolbar">
              <ListFilter
                field="signal"
                label="Temperature"
                options={temperatures.map(({ signal }) => [signal, signalTitle(signal)])}
              />
            </div>
            <ScoreFigures key={temperature.signal} turbine={id} view={temperatureView(temperature.signal, range)} />
          </>
        )}
        {score && (
          <>
            <div className="toolbar">
              <ListFilter field="score" label="Score" options={scores.map((name) => [name, scoreTitle(name)])} />
            </div>
            <ScoreFigures key={score} turbine={id} view={scoreView(score, range)} />
          </>
        )}
      </div>
      <ScoredTime id={id} range={range} />
    </>
  );
}

export function IndicatorsView({ turbine }: { turbine: ApiTurbine }): ReactNode {
  const query = useModels(turbine.id);
  const models = query.data;
  const extent = extentOf(turbine, turbine.signals);
  if (!models) return <QueryState query={query} what="the indicators" />;
  if (!extent) return <NoScoresYet hasAgent={turbine.link !== "none"} />;
  return <Charts turbine={turbine} models={models} extent={extent} />;
}
