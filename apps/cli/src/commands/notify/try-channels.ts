import type { Clock } from "@gustline/clock";
import { type ChannelTrial, fleetSettings, tryChannels } from "@gustline/fleet";
import { InputError } from "@gustline/signals";
import { print, printable, printJson, printNotes } from "../../terminal/output.ts";
import { withActivity } from "../../terminal/progress.ts";

export interface NotifyTestFlags {
  config: string;
  channel?: string;
  data?: string;
  json?: boolean;
}

function trialText({ name, destination, sent, problem }: ChannelTrial): string {
  const outcome = problem === null ? "sent" : `${sent ? "sent, but" : "failed:"} ${problem}`;
  return printable(`${name} at ${destination}: ${outcome}.`);
}

export async function testChannels({ config, channel, data, json }: NotifyTestFlags, clock: Clock): Promise<void> {
  const settings = await fleetSettings({ config, data });
  const { channels: all = [] } = settings;
  if (all.length === 0)
    throw new InputError(`${config} has no channel. Add one under notify, as docs/guides/notify.md shows.`);
  const chosen = all.filter(({ name }) => name === (channel ?? name));
  if (chosen.length === 0)
    throw new InputError(
      `${config} has no channel "${channel}". Give one of: ${all.map(({ name }) => name).join(", ")}.`,
    );

  const { dashboardUrl, channels, notes } = await withActivity(clock, "Sending", () =>
    tryChannels({ ...settings, channels: chosen }, clock),
  );
  const failed = channels.filter(({ problem }) => problem !== null).map(({ name }) => name);
  if (json) printJson({ ok: failed.length === 0, dashboardUrl, channels });
  else
    print([...channels.map(trialText), `Links lead to ${dashboardUrl}. The key dashboardUrl changes that.`].join("\n"));
  printNotes(notes);
  if (failed.length > 0) throw new Error(`The test failed for ${failed.join(", ")}. The report gives the causes.`);
}
