import {
  capitalised,
  counted,
  type FleetTotals,
  formatEnergy,
  formatNumber,
  formatPower,
  formatShare,
} from "@gustline/figures";
import type { ReactNode } from "react";
import { PageLink } from "../shell/page-link.tsx";
import { Tile, Tiles } from "../shell/widgets.tsx";
import { NEARLY_ALL } from "./fleet-table.tsx";

/** What the lost energy leaves out. */
function unscoredClause({ turbines, scored, scoredMs }: FleetTotals, rangeMs: number): string {
  const share = scoredMs / (scored * rangeMs);
  const time = share < NEARLY_ALL ? `; ${formatShare(share)} of that time scored` : "";
  return time + (turbines > scored ? `; ${counted(turbines - scored, "turbine")} not scored` : "");
}

interface FleetTilesProps {
  totals: FleetTotals;
  /** The time range in words. */
  period: string;
  rangeMs: number;
}

export function FleetTiles({ totals, period, rangeMs }: FleetTilesProps): ReactNode {
  const { openAlerts, criticalAlerts, agents, online, silent, reporting, powerKw, scored, lostKwh } = totals;
  return (
    <Tiles>
      <Tile
        title="Open alerts"
        note={criticalAlerts > 0 ? `${formatNumber(criticalAlerts)} critical` : "None is critical"}
      >
        <PageLink href="/alerts?state=open" aria-label={counted(openAlerts, "open alert")}>
          {formatNumber(openAlerts)}
        </PageLink>
      </Tile>
      <Tile
        title="Links online"
        note={agents === 0 ? "All data was imported" : silent > 0 ? `${formatNumber(silent)} silent` : "None is silent"}
      >
        {agents === 0 ? "No agents" : `${formatNumber(online)} of ${formatNumber(agents)}`}
      </Tile>
      <Tile title="Power now" note={reporting > 0 ? `From ${counted(reporting, "turbine")}` : "No agent reports it"}>
        {reporting > 0 ? formatPower(powerKw) : "Not live"}
      </Tile>
      <Tile title="Energy lost against own curves" note={capitalised(period) + unscoredClause(totals, rangeMs)}>
        {scored > 0 ? formatEnergy(lostKwh) : "Not scored"}
      </Tile>
    </Tiles>
  );
}
