import type { Clock } from "@gustline/clock";
import { type FleetFlags, fleetSettings, startFleet } from "@gustline/fleet";
import { noteIfMade } from "../../data-folder.ts";
import { withServiceLog } from "../../recent-log.ts";
import { untilAborted } from "../../stop-signal.ts";
import { print } from "../../terminal/output.ts";
import { announceReady } from "../../watchdog.ts";

export async function runFleet(flags: FleetFlags, version: string, stop: AbortSignal, clock: Clock): Promise<void> {
  const settings = await fleetSettings(flags);
  const note = noteIfMade(settings.dataDir);
  await withServiceLog(settings.dataDir, clock, async (log) => {
    const fleet = await startFleet(settings, { log, version, clock }).finally(note);
    print(
      `Dashboard  ${fleet.httpUrl}\nBroker     ${fleet.brokerUrl}\nData       ${settings.dataDir}\nStore      ${fleet.storeLabel}`,
    );
    announceReady(clock);
    await untilAborted(stop);
    await fleet.stop();
  });
}
