import {
  alertTitle,
  evidenceView,
  formatApproximateDuration,
  formatEnergy,
  formatMinute,
  healthEvidence,
  isOfStore,
  kindOf,
  signalNamed,
  summaryText,
  zoneName,
} from "@gustline/figures";
import type { ApiAlert, ApiEpisode } from "@gustline/protocol/api";
import { type ReactNode, useMemo, useState } from "react";
import { Link } from "wouter";
import { useAlert, useModels, useTurbine } from "../api/queries.ts";
import { Figures, ScoreFigures } from "../figures/figures.tsx";
import { tripHref, turbineHref } from "../shell/addresses.ts";
import { usePageTitle } from "../shell/frame.tsx";
import { PageLink } from "../shell/page-link.tsx";
import { QueryState } from "../shell/states.tsx";
import { placeOf } from "./alert-kinds.ts";
import { AlertNotes } from "./alert-notes.tsx";
import { AlertPlace, AlertState } from "./alert-table.tsx";
import { EpisodeTable } from "./episode-table.tsx";
import { SamplesButton } from "./samples-button.tsx";
import "./alerts.css";

const FARM_WIDE_ADVICE =
  "Look first at what these turbines share: the grid, the weather, the park controller or the network. What you do here holds for all of them.";
const NO_BASELINE =
  " Closing it as repaired does not make Gustline learn the normal temperatures anew: enter a repair in that turbine’s failure log.";

function Facts({ alert }: { alert: ApiAlert }): ReactNode {
  const { turbine, raisedAt, clearedAt, lostEnergyKwh, evidence, episodes = [alert] } = alert;
  const { since, bundle } = evidence;
  const analysis = episodes.find((episode) => episode.evidence.analysis)?.evidence.analysis;
  const isIndicated = episodes.some((episode) => episode.evidence.indicator !== undefined);
  const raisedMs = Date.parse(raisedAt);
  const clearedMs = Date.parse(clearedAt ?? "");
  const facts: [title: string, value: ReactNode][] = [
    [
      `First seen (${zoneName()})`,
      typeof since === "string" && Date.parse(since) < raisedMs && formatMinute(Date.parse(since)),
    ],
    [`Raised (${zoneName()})`, formatMinute(raisedMs)],
    [
      "Cleared",
      clearedAt ? `${formatMinute(clearedMs)}, after ${formatApproximateDuration(clearedMs - raisedMs)}` : "Not yet",
    ],
    ["Lost against its own curve", lostEnergyKwh !== undefined && formatEnergy(lostEnergyKwh)],
    [
      "Found by",
      (typeof analysis === "string" || isIndicated) && (
        <>
          {isIndicated && <PageLink href={turbineHref(turbine, "indicators")}>The turbine’s indicators</PageLink>}
          {typeof analysis === "string" && (
            <>
              {isIndicated && " and "}
              <PageLink href={`/analyses/${encodeURIComponent(analysis)}`}>
                {isIndicated ? "the" : "The"} farm’s {analysis} analysis
              </PageLink>
            </>
          )}
        </>
      ),
    ],
    [
      "The stop",
      alert.kind === "standstill" && (
        <Link href={tripHref(turbine, typeof since === "string" ? since : raisedAt)}>Trip record</Link>
      ),
    ],
    [
      "Model version",
      typeof bundle === "string" && <PageLink href={turbineHref(turbine, "models")}>{bundle}</PageLink>,
    ],
  ];
  return (
    <dl className="facts">
      {facts.map(
        ([title, value]) =>
          value && (
            <div key={title}>
              <dt className="muted small">{title}</dt>
              <dd>{value}</dd>
            </div>
          ),
      )}
    </dl>
  );
}

function Evidence({ episode, isOneOfMany }: { episode: ApiEpisode; isOneOfMany: boolean }): ReactNode {
  const turbine = useTurbine(episode.turbine).data;
  const models = useModels(episode.turbine).data;
  const view = turbine && evidenceView(episode, (name) => signalNamed(turbine, name)?.unit, models);
  const blocks = useMemo(() => healthEvidence(episode), [episode]);
  if (!view && blocks.length === 0) return null;
  return (
    <>
      {isOneOfMany && (
        <h2>
          {episode.turbine}, raised {formatMinute(Date.parse(episode.raisedAt))} by{" "}
          {episode.evidence.analysis === "health" ? "the health analysis" : "its indicators"}
        </h2>
      )}
      <Figures blocks={blocks} />
      {view && (
        <div className="figures">
          <ScoreFigures turbine={episode.turbine} view={view} />
        </div>
      )}
    </>
  );
}

function Samples({ alert }: { alert: ApiEpisode }): ReactNode {
  const turbine = useTurbine(alert.turbine).data;
  return turbine && <SamplesButton alert={alert} turbine={turbine} />;
}

/** The indices of the latest episode that each finder has of the alert's own turbine. */
function latestOfEachFinder(episodes: readonly ApiEpisode[], turbine: string): number[] {
  const own = episodes.flatMap((episode, i) =>
    episode.turbine === turbine ? [[episode.evidence.analysis, i] as const] : [],
  );
  return [...new Map(own).values()];
}

/** `id` is the one in the address, which may be that of any of its episodes. */
function AlertView({ id, alert }: { id: string; alert: ApiAlert }): ReactNode {
  const [chosen, setChosen] = useState<number>();
  const episodes = alert.episodes ?? [alert];
  const shown =
    chosen !== undefined && chosen < episodes.length ? [chosen] : latestOfEachFinder(episodes, alert.turbine);
  const own = episodes.find((episode) => episode.turbine === alert.turbine) ?? alert;
  const advice = kindOf(alert)?.advice;
  return (
    <>
      <div className="page-head">
        <h1>
          <AlertPlace alert={alert} /> · {alertTitle(alert)}
        </h1>
        <AlertState alert={alert} />
      </div>
      <div className="alert-top">
        <section className="panel" aria-label="Finding">
          <p className="alert-summary">
            <span className="muted">When raised:</span> {summaryText(alert.summary)}
          </p>
          <Facts alert={alert} />
          {advice && (
            <p>
              <strong>What to check.</strong> {alert.farmWide ? FARM_WIDE_ADVICE : advice}
              {alert.kind === "health" && (alert.farmWide?.turbines.length ?? 0) > 1 && NO_BASELINE}
            </p>
          )}
          {!isOfStore(alert) && <Samples alert={alert.farmWide ? own : alert} />}
        </section>
        <AlertNotes id={id} alert={alert} />
      </div>
      {alert.episodes && <EpisodeTable episodes={episodes} shown={shown} onShow={setChosen} />}
      {alert.episodeCount && (
        <p className="muted small">
          These are {episodes.length} of the {alert.episodeCount} times that it was raised. Each turbine’s Alerts has
          its own part.
        </p>
      )}
      {!isOfStore(alert) &&
        shown.map((i) => <Evidence key={i} episode={episodes[i]} isOneOfMany={episodes.length > 1} />)}
    </>
  );
}

export function AlertPage({ id }: { id: string }): ReactNode {
  const query = useAlert(id);
  usePageTitle(query.data ? `${placeOf(query.data)} · ${alertTitle(query.data)}` : "Alert");
  return (
    <>
      <QueryState query={query} what="this alert" />
      {query.data && <AlertView key={id} id={id} alert={query.data} />}
    </>
  );
}
