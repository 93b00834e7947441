import type { Clock } from "@gustline/clock";
import type { JobsFlags } from "./jobs.ts";
import type { FleetFlags } from "@gustline/fleet";
import type { Command } from "commander";
import { declareCommand, flag, grouped, required } from "../../declaration.ts";
import {
  dataFlag,
  fleetConfigFlag,
  fleetDataFlag,
  httpPortFlag,
  jsonFlag,
  storeFlag,
} from "../../flags/shared-flags.ts";
import { amount, port } from "../../flags/values.ts";
import { stopSignal } from "../../stop-signal.ts";
import type { CopyFlags, MoveFlags } from "./backup.ts";
import type { TurbineProfileFlags } from "./turbines.ts";

export function registerFleet(program: Command, clock: Clock): void {
  declareCommand(program, "fleet", {
    summary: "Run the aggregator: broker, store, HTTP API and dashboard",
    flags: [
      fleetConfigFlag({ remark: "flags override its keys" }),
      fleetDataFlag({ byDefault: "./fleet-data" }),
      storeFlag({ remark: "the URL is saved in the aggregator's folder", byDefault: "SQLite, in the folder" }),
      httpPortFlag({ byDefault: "8080" }),
      flag(
        "--mqtt-port <port>",
        "the port of the embedded broker; 0 picks a free port (default: 1883)",
        port,
      ).conflicts("broker"),
      flag("--broker <url>", "use this MQTT broker instead of the embedded one"),
      ...grouped("Beyond loopback:", [
        flag(
          "--host <address>",
          "the address to listen on; any address but loopback needs credentials (default: 127.0.0.1)",
        ),
        flag("--http-host <address>", "like --host, but only for the dashboard and the API"),
        flag("--mqtt-host <address>", "like --host, but only for the embedded broker"),
        flag("--tls-cert <file>", "serve HTTP and MQTT over TLS with this certificate"),
        flag("--tls-key <file>", "the private key of --tls-cert"),
        flag("--client-ca <file>", "require agents to also present a certificate from this CA"),
        flag(
          "--proxy-url <url>",
          "the URL at which a reverse proxy serves the dashboard over TLS; makes a login required",
        ),
        flag("--require-login", "require a login on loopback too, for example on a shared machine"),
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
    await (await import("./run.ts")).runFleet(flags, program.version() ?? "", stop, clock);
  });
}

export function registerJobs(program: Command): void {
  declareCommand(program, "jobs", {
    summary: "Show which training and analyses run, wait or have failed",
    flags: [dataFlag(), flag("--retry", "queue the failed jobs again, and then list the jobs"), jsonFlag()],
    examples: ["jobs --data ./fleet-data", "jobs --data ./fleet-data --retry"],
  }).action(async (flags: JobsFlags) => (await import("./jobs.ts")).showJobs(flags));
}

export function registerTurbines(program: Command): void {
  declareCommand(program, "turbines", {
    summary: "List the turbines, or set their farm, type and curtailment",
    arguments: { "[ids...]": "the turbines to show or change" },
    flags: [
      dataFlag(),
      flag("--farm <name>", "the farm's name; turbines of one farm and type are compared with each other"),
      flag("--type <name>", "the make and model"),
      flag(
        "--rated-power <kW>",
        "the rated power, used for a set point in % and for the capacity factor (default for the capacity factor: estimated from the data)",
        amount,
      ),
      flag(
        "--set-point <signal>",
        "the signal that holds the power set point, in W, kW, MW or %; none removes the setting",
      ),
      flag(
        "--curtailed <signal=values>",
        "a state signal and its values that mean curtailment; none removes the setting",
      ),
      jsonFlag(),
    ],
    examples: [
      "turbines --data ./fleet-data",
      "turbines WT01 WT02 --data ./fleet-data --farm North --type V90 --curtailed state=7,8",
    ],
  }).action(async (ids: string[], flags: TurbineProfileFlags) =>
    (await import("./turbines.ts")).changeTurbines(ids, flags),
  );
}

export function registerBackup(program: Command, clock: Clock): void {
  declareCommand(program, "backup", {
    summary: "Copy the aggregator's data, also while it runs",
    arguments: { "<backup>": "a new folder for the copy" },
    flags: [dataFlag(), jsonFlag()],
    examples: ["backup ./backups/2026-03-01 --data ./fleet-data"],
  }).action(async (backup: string, flags: CopyFlags) => (await import("./backup.ts")).backUp(backup, flags, clock));

  declareCommand(program, "restore", {
    summary: "Create an aggregator's folder from a backup",
    arguments: { "<backup>": "a folder that gustline backup made" },
    flags: [dataFlag(), jsonFlag()],
    details: "Nothing is overwritten, so the aggregator's folder must hold no store.",
    examples: ["restore ./backups/2026-03-01 --data ./fleet-data"],
  }).action(async (backup: string, flags: CopyFlags) => (await import("./backup.ts")).restore(backup, flags, clock));

  declareCommand(program, "repair", {
    summary: "Repair a damaged store, and list what is lost",
    flags: [dataFlag(), jsonFlag()],
    details:
      "Stop the aggregator first. The damaged file is kept. When you start the aggregator again, its agents resend the records that they still have.",
    examples: ["repair --data ./fleet-data"],
  }).action(async (flags: CopyFlags) => (await import("./repair.ts")).repair(flags, clock));

  declareCommand(program, "move", {
    summary: "Move the data and credentials from SQLite to PostgreSQL",
    flags: [dataFlag(), required(storeFlag({ remark: "it must be empty, unless the folder is new" })), jsonFlag()],
    details: "Stop the aggregator first.",
    examples: ["move --data ./fleet-data --store postgres://gustline@127.0.0.1/gustline"],
  }).action(async (flags: MoveFlags) => (await import("./backup.ts")).move(flags, clock));
}
