import type { FleetFlags } from "@gustline/fleet";
import type { Command } from "commander";
import { declareCommand } from "../../declare-command.ts";
import { flag, grouped } from "../../flags/flag.ts";
import { fleetConfigFlag, fleetDataFlag, httpPortFlag, storeFlag } from "../../flags/shared-flags.ts";
import { port } from "../../option-values.ts";
import { stopSignal } from "../../stop-signal.ts";

export function registerFleet(program: Command): void {
  declareCommand(program, "fleet", {
    summary: "Run the aggregator: broker, store, HTTP API and dashboard",
    flags: [
      fleetConfigFlag({ remark: "flags win over its keys" }),
      fleetDataFlag({ byDefault: "./fleet-data" }),
      storeFlag({ remark: "the folder remembers it", byDefault: "SQLite, in the folder" }),
      httpPortFlag({ byDefault: "8080" }),
      flag("--mqtt-port <port>", "for the embedded broker; 0 picks a free one (default: 1883)", port).conflicts(
        "broker",
      ),
      flag("--broker <url>", "use this MQTT broker instead of the embedded one"),
      ...grouped("Beyond loopback:", [
        flag("--host <address>", "listen here; beyond loopback this needs credentials (default: 127.0.0.1)"),
        flag("--http-host <address>", "the same, for the dashboard and the API alone"),
        flag("--mqtt-host <address>", "the same, for the embedded broker alone"),
        flag("--tls-cert <file>", "serve HTTP and MQTT over TLS with this certificate"),
        flag("--tls-key <file>", "that certificate's key"),
        flag("--client-ca <file>", "agents must also show a certificate from this CA"),
        flag("--proxy-url <url>", "a proxy serves the dashboard over TLS at this URL; turns the log-in on"),
        flag("--require-login", "ask for a log-in on loopback too, as on a shared machine"),
      ]),
    ],
    details: "It runs until Ctrl-C.",
    examples: [
      "fleet --data ./fleet-data",
      "fleet --host 0.0.0.0 --tls-cert ca/server.crt --tls-key ca/server.key",
      "fleet --broker mqtt://127.0.0.1:1883 --store postgres://gustline@127.0.0.1/gustline",
    ],
  }).action(async (flags: FleetFlags) => {
    const stop = stopSignal();
    await (await import("./run.ts")).runFleet(flags, program.version() ?? "", stop);
  });
}
