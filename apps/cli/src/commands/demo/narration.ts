// What the terminal says. It reads the findings from the store, as the dashboard does.
import { type AnalysisName, REFRESHED, storedAnalysis } from "@gustline/jobs";
import { DAY_MS, MINUTE_MS } from "@gustline/signals";
import type { FleetStore } from "@gustline/store";
import { print, table } from "../../output.ts";
import { CUT_EVERY_MS } from "./link-drops.ts";
import { CAST, HISTORY_MS } from "./story.ts";
import { until } from "./until.ts";

export function tell(news: string): void {
  process.stderr.write(`${process.uptime().toFixed(0).padStart(3)} s  ${news}\n`);
}

export function printOpening(url: string): void {
  const faults = [
    [CAST.link, `its link drops every ${CUT_EVERY_MS / MINUTE_MS} minutes, and catches up`, "/"],
    [CAST.bearing, "a gearbox bearing has been warming for weeks", "/analyses/health"],
    [CAST.derate, "it has been derated for hours", `/turbines/${CAST.derate}/indicators`],
    [CAST.ageing, "its blades are losing lift", "/analyses/ageing"],
    [CAST.stuck, "its wind vane and a thermometer are stuck", "/alerts"],
    [CAST.quiet, "nothing is wrong", ""],
  ];
  print(
    `Gustline demo: ${url}\n\n` +
      `All data is simulated. Six turbines have ${HISTORY_MS / DAY_MS / 7} weeks of history, and real agents read them over OPC UA and Modbus.\n` +
      "These faults are put into the simulator, for the agents and the aggregator to find within a minute:\n\n" +
      `${table(
        faults.map((row) => ["", ...row]),
        4,
      )}\n\nPress Ctrl-C to stop.\n`,
  );
}

/** Tells each finding as it appears, and resolves when all are there. Rejects once stopped. */
export async function tellFindings(store: FleetStore, stop: AbortSignal): Promise<void> {
  const alerted = async (turbine: string, kind: string): Promise<void> => {
    const alert = await until(async () => (await store.alerts.list({ turbine, kind, isOpen: true })).at(0), stop);
    tell(`Found on ${turbine}: ${alert.summary}`);
  };
  const analysed = async (): Promise<void> => {
    for (const name of Object.keys(REFRESHED) as AnalysisName[]) await until(() => storedAnalysis(store, name), stop);
    const { result } = await until(() => storedAnalysis(store, "ageing"), stop);
    const found = (result as { turbines: Partial<Record<string, { verdict: string }>> }).turbines[CAST.ageing];
    if (found) tell(`Found on ${CAST.ageing}: ${found.verdict}`);
  };
  await Promise.all([
    alerted(CAST.bearing, "health"),
    alerted(CAST.derate, "underperformance"),
    alerted(CAST.stuck, "sensor"),
    analysed(),
  ]);
  tell("Every analysis has a result.");
}
