import type { Clock } from "@gustline/clock";
import type { Command } from "commander";
import { declareCommand } from "../../declaration.ts";
import { fleetDataFlag, httpPortFlag } from "../../flags/shared-flags.ts";
import { stopSignal } from "../../stop-signal.ts";
import type { DemoFlags } from "./run.ts";

export function registerDemo(program: Command, clock: Clock): void {
  declareCommand(program, "demo", {
    summary: "Run a simulated farm with faults to find, and its dashboard",
    flags: [
      httpPortFlag({ byDefault: "8080" }),
      fleetDataFlag({ byDefault: "a temporary folder, removed at the end" }),
    ],
    details: "The demo runs until Ctrl-C. If --data is the folder of an earlier demo, that demo resumes.",
    examples: ["demo", "demo --http-port 8081 --data ./demo-data"],
  }).action(async (flags: DemoFlags) => {
    const stop = stopSignal();
    await (await import("./run.ts")).runDemo(flags, program.version() ?? "", stop, clock);
  });
}
