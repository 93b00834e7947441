import { capitalised, counted } from "@gustline/figures";
import { sumOf } from "@gustline/signals";
import type { ReactNode } from "react";
import { PageLink } from "../shell/page-link.tsx";
import { Tile, Tiles } from "../shell/tiles.tsx";
import { formatEnergy, formatNumber, formatPower } from "../text/numbers.ts";
import { isSilent, type Standing } from "../turbine/attention.ts";
import { livePowerKw } from "../turbine/latest.ts";

/** `period` is the time range in words. */
export function FleetTiles({ standings, period }: { standings: readonly Standing[]; period: string }): ReactNode {
  const turbines = standings.map(({ turbine }) => turbine);
  const alerts = sumOf(turbines.map(({ openAlerts }) => openAlerts));
  const critical = standings.flatMap(({ concerns }) => concerns).filter(({ severity }) => severity === "critical");
  const agents = turbines.filter(({ link }) => link !== "none");
  const silent = agents.filter(isSilent).length;
  const powersKw = turbines.flatMap((turbine) => livePowerKw(turbine) ?? []);
  const lostKwh = standings.flatMap((standing) => standing.lostKwh ?? []);
  const unscored = standings.filter((standing) => standing.lostKwh === null).length;
  return (
    <Tiles>
      <Tile
        title="Open alerts"
        note={critical.length > 0 ? `${formatNumber(critical.length)} critical` : "None is critical"}
      >
        <PageLink href="/alerts?state=open" aria-label={counted(alerts, "open alert")}>
          {formatNumber(alerts)}
        </PageLink>
      </Tile>
      <Tile
        title="Links online"
        note={
          agents.length === 0
            ? "All data was imported"
            : silent > 0
              ? `${formatNumber(silent)} silent`
              : "None is silent"
        }
      >
        {agents.length === 0
          ? "No agents"
          : `${formatNumber(agents.filter(({ link }) => link === "online").length)} of ${formatNumber(agents.length)}`}
      </Tile>
      <Tile
        title="Power now"
        note={powersKw.length > 0 ? `From ${counted(powersKw.length, "turbine")}` : "No agent reports it"}
      >
        {powersKw.length > 0 ? formatPower(sumOf(powersKw)) : "Not live"}
      </Tile>
      <Tile
        title="Lost energy"
        note={`${capitalised(period)}${unscored > 0 ? `; ${formatNumber(unscored)} not scored` : ""}`}
      >
        {lostKwh.length > 0 ? formatEnergy(sumOf(lostKwh)) : unscored > 0 ? "Not scored" : "…"}
      </Tile>
    </Tiles>
  );
}
