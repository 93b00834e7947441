import { type FleetFlags, fleetSettings, startFleet } from "@gustline/fleet";
import { print } from "../../output.ts";
import { untilAborted } from "../../stop-signal.ts";
import { terminalLog } from "../../terminal-log.ts";
import { announceReady } from "../../watchdog.ts";

export async function runFleet(flags: FleetFlags, version: string, stop: AbortSignal): Promise<void> {
  const settings = await fleetSettings(flags);
  const fleet = await startFleet(settings, { log: terminalLog(), version });
  print(
    `Dashboard  ${fleet.httpUrl}\nBroker     ${fleet.brokerUrl}\nData       ${settings.dataDir}\nStore      ${fleet.storeLabel}`,
  );
  announceReady();
  await untilAborted(stop);
  await fleet.stop();
}
