// What the fleet page shows. The aggregator works it out, so that a browser gets one page of turbines in any fleet.
import { sumOf } from "@gustline/signals";
import { isPressing, isSilent, type TurbineSummary } from "./attention.ts";
import { filterAndSort } from "./fleet-order.ts";
import { groupOf, livePowerKw } from "./turbine-facts.ts";

export const FLEET_PAGE_ROWS = 50;

/** Over all the turbines of the fleet, or of the chosen farm. */
export interface FleetTotals {
  turbines: number;
  withConcerns: number;
  needingAttention: number;
  mostUrgent: string | null;
  openAlerts: number;
  criticalAlerts: number;
  agents: number;
  online: number;
  silent: number;
  /** Those whose power is known now. */
  reporting: number;
  powerKw: number;
  scored: number;
  /** Summed over those turbines. */
  scoredMs: number;
  lostKwh: number;
  maxLostKwh: number;
  /** Pairs of farm and type. */
  groups: number;
}

export interface FleetOverview {
  totals: FleetTotals;
  /** How many turbines pass the filters. */
  matching: number;
  /** One page of those, and how many come before it. */
  offset: number;
  rows: TurbineSummary[];
}

function totalsOf(summaries: readonly TurbineSummary[]): FleetTotals {
  const turbines = summaries.map(({ turbine }) => turbine);
  const pressing = summaries.filter(({ concerns }) => concerns.some(isPressing));
  // Each turbine has its part of a farm-wide alert, and here that is one.
  const parts = summaries.flatMap(({ concerns }) => concerns).filter(({ alertId }) => alertId !== undefined);
  const agents = turbines.filter(({ link }) => link !== "none");
  const powersKw = turbines.flatMap((turbine) => livePowerKw(turbine) ?? []);
  const lostKwh = summaries.flatMap((summary) => summary.lostKwh ?? []);
  return {
    turbines: turbines.length,
    withConcerns: summaries.filter(({ concerns }) => concerns.length > 0).length,
    needingAttention: pressing.length,
    mostUrgent: pressing.at(0)?.turbine.id ?? null,
    openAlerts:
      new Set(parts.map(({ alertId }) => alertId)).size || sumOf(turbines.map(({ openAlerts }) => openAlerts)),
    criticalAlerts: new Set(parts.flatMap(({ severity, alertId }) => (severity === "critical" ? [alertId] : []))).size,
    agents: agents.length,
    online: agents.filter(({ link }) => link === "online").length,
    silent: agents.filter(isSilent).length,
    reporting: powersKw.length,
    powerKw: sumOf(powersKw),
    scored: lostKwh.length,
    scoredMs: sumOf(summaries.map(({ scoredMs }) => scoredMs)),
    lostKwh: sumOf(lostKwh),
    maxLostKwh: lostKwh.reduce((most, kwh) => Math.max(most, kwh), 0),
    groups: new Set(turbines.map(groupOf)).size,
  };
}

/** `all` are in order of need. A page beyond the last gives the last. */
export function fleetOverview(
  all: readonly TurbineSummary[],
  { farm, page, ...filters }: Parameters<typeof filterAndSort>[1] & { farm?: string; page: number },
): FleetOverview {
  const summaries = all.filter(({ turbine }) => farm === undefined || farm === (turbine.farm ?? ""));
  const matching = filterAndSort(summaries, filters);
  const offset = FLEET_PAGE_ROWS * Math.max(0, Math.min(page, Math.ceil(matching.length / FLEET_PAGE_ROWS)) - 1);
  return {
    totals: totalsOf(summaries),
    matching: matching.length,
    offset,
    rows: matching.slice(offset, offset + FLEET_PAGE_ROWS),
  };
}
