// What the terminal says. It reads the findings from the store, as the dashboard does.
import type { Clock } from "@gustline/clock";
import { type AnalysisName, SCHEDULED_ANALYSES, storedAnalysis } from "@gustline/jobs";
import { DAY_MS, MINUTE_MS, SECOND_MS } from "@gustline/signals";
import type { FleetStore } from "@gustline/store";
import { print, table } from "../../terminal/output.ts";
import { CUT_EVERY_MS } from "./link-drops.ts";
import { HISTORY_MS, TURBINE_FOR } from "./scenario.ts";
import { pollUntil, type Waiting } from "./poll.ts";

export type Announce = (text: string) => void;

/** Each line starts with the seconds since this call. */
export function startAnnouncing(clock: Clock): Announce {
  const startMs = clock.monotonicMs();
  return (text) => {
    const seconds = (clock.monotonicMs() - startMs) / SECOND_MS;
    process.stderr.write(`${seconds.toFixed(0).padStart(3)} s  ${text}\n`);
  };
}

export function printOpening(url: string): void {
  const faults = [
    [TURBINE_FOR.link, `its link drops every ${CUT_EVERY_MS / MINUTE_MS} minutes, and catches up`, "/"],
    [TURBINE_FOR.bearing, "a gearbox bearing has been warming for weeks", "/analyses/condition"],
    [TURBINE_FOR.imbalance, "one blade has gained 150 kg", "/alerts"],
    [TURBINE_FOR.derate, "it has been derated for hours", `/turbines/${TURBINE_FOR.derate}/indicators`],
    [TURBINE_FOR.ageing, "its blades are losing lift", "/analyses/comparison"],
    [TURBINE_FOR.vane, "its wind vane is misaligned", "/analyses/sensors"],
    [TURBINE_FOR.stuck, "its wind vane and a thermometer are stuck", "/alerts"],
    [TURBINE_FOR.quiet, "nothing is wrong", ""],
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

/** Announces each finding as it appears, and resolves when all are there. Rejects once stopped. */
export async function announceFindings(store: FleetStore, announce: Announce, waiting: Waiting): Promise<void> {
  const alerted = async (turbine: string, kind: string): Promise<void> => {
    const alert = await pollUntil(waiting, async () =>
      (await store.alerts.list({ turbine, kind, isOpen: true })).at(0),
    );
    announce(`Found on ${turbine}: ${alert.summary}`);
  };
  const analysed = async (): Promise<void> => {
    for (const name of Object.keys(SCHEDULED_ANALYSES) as AnalysisName[])
      await pollUntil(waiting, () => storedAnalysis(store, name));
    const { result } = await pollUntil(waiting, () => storedAnalysis(store, "ageing"));
    const found = (result as { turbines: Partial<Record<string, { verdict: string }>> }).turbines[TURBINE_FOR.ageing];
    if (found) announce(`Found on ${TURBINE_FOR.ageing}: ${found.verdict}`);
  };
  await Promise.all([
    alerted(TURBINE_FOR.bearing, "health"),
    alerted(TURBINE_FOR.derate, "underperformance"),
    alerted(TURBINE_FOR.stuck, "sensor"),
    alerted(TURBINE_FOR.imbalance, "imbalance"),
    alerted(TURBINE_FOR.vane, "yaw"),
    analysed(),
  ]);
  announce("Every analysis has a result.");
}
