import type { Clock } from "@gustline/clock";
import type { Command } from "commander";
import { declareCommand, flag, required } from "../../declaration.ts";
import { fleetConfigFlag, fleetDataFlag, jsonFlag } from "../../flags/shared-flags.ts";
import type { NotifyTestFlags } from "./try-channels.ts";

export function registerNotify(program: Command, clock: Clock): void {
  const notify = declareCommand(program, "notify", {
    summary: "Test the notification channels",
    examples: ["notify test --config fleet.yaml"],
  });
  declareCommand(notify, "test", {
    summary: "Send a test message through each channel",
    flags: [
      required(fleetConfigFlag()),
      flag("--channel <name>", "test only this channel (default: all)"),
      fleetDataFlag({ remark: "used to check the farm names", byDefault: "the folder in the configuration" }),
      jsonFlag(),
    ],
    details:
      "It may run beside the aggregator. It exits with 2 if the configuration is wrong, and with 1 if a channel " +
      "does not take the message, or names a farm that has no turbine.",
    examples: ["notify test --config fleet.yaml", "notify test --config fleet.yaml --channel email"],
  }).action(async (flags: NotifyTestFlags) => (await import("./try-channels.ts")).testChannels(flags, clock));
}
