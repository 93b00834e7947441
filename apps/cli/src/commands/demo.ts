import type { Command } from "commander";
import { port } from "../option-values.ts";
import { stopSignal } from "../stop-signal.ts";
import type { DemoFlags } from "./demo/run-demo.ts";

export function registerDemo(program: Command): void {
  program
    .command("demo")
    .description("Run six simulated turbines, their agents and the aggregator")
    .option("--http-port <port>", "for the dashboard and the API; 0 picks a free one", port, 8080)
    .option("--data <dir>", "the aggregator's folder (default: a temporary folder, removed at the end)")
    .addHelpText("after", "\nExample:\n  gustline demo --http-port 8081")
    .action(async (flags: DemoFlags) => {
      const stop = stopSignal();
      await (await import("./demo/run-demo.ts")).runDemo(flags, program.version() ?? "", stop);
    });
}
