import type { Clock } from "@gustline/clock";
import { DEFAULT_PERIOD_MS, DEFAULT_WINDOW_MS, InputError, periodProblem } from "@gustline/signals";
import type { Command } from "commander";
import { declareCommand, flag, grouped } from "../../declaration.ts";
import { fromFlag, jsonFlag, outFlag, periodFlag, seedFlag, statisticsFlag } from "../../flags/shared-flags.ts";
import { durationMs, port, repeated, wholeNumber } from "../../flags/values.ts";
import type { SimulateFileFlags } from "./files.ts";
import type { ServeFlags } from "./servers.ts";

type SimulateFlags = Omit<SimulateFileFlags, "out"> & ServeFlags & { out?: string };

async function simulate({ out, ...options }: SimulateFlags, clock: Clock): Promise<void> {
  const problem = periodProblem(options.period, DEFAULT_WINDOW_MS);
  if (problem) throw new InputError(`--period: ${problem}`);
  if (out !== undefined) return (await import("./files.ts")).writeSimulatedFiles({ ...options, out }, clock);

  const fileFlag = (["statistics", "from", "duration", "json"] as const).find((name) => options[name] !== undefined);
  if (fileFlag) {
    throw new InputError(`--${fileFlag} is for files, and the servers follow the clock. Add --out FILE, or remove it.`);
  }
  return (await import("./servers.ts")).serveSimulatedFarm(options, clock);
}

export function registerSimulate(program: Command, clock: Clock): void {
  const serverFlags = [
    flag("--opcua-port <port>", "the port of the OPC UA server; 0 picks a free port", port).default(4840),
    flag("--modbus-port <port>", "the port of the Modbus TCP server; 0 picks a free port", port).default(5020),
    flag("--xml-da-port <port>", "also serve OPC XML-DA, on this port; 0 picks a free port", port),
    flag("--iec104-port <port>", "also serve IEC 60870-5-104, on this port, usually 2404; 0 picks a free port", port),
    flag("--write-config <file>", "write an agent configuration that reads these turbines"),
  ];
  declareCommand(program, "simulate", {
    summary: "Serve simulated turbines, or write their data to files",
    flags: [
      flag("--turbines <count>", "the number of turbines (default: 3, or 1 with --out)", wholeNumber(1, 99)),
      seedFlag(2 ** 32 - 1),
      periodFlag({ remark: "at least 20ms" }).default(DEFAULT_PERIOD_MS, "1s").conflicts("statistics"),
      flag(
        "--fault <kind,key=value,…>",
        "inject a fault; can be repeated. Kinds: bearing, derate, yaw, vane, stuck, fade, hunting, pitch-slow, pitch-stick, brake, stop, grid-loss, mass, blade, tower. Keys: turbine, from, for, size, signal",
        repeated,
      ),
      ...grouped(
        "Serving, until Ctrl-C:",
        serverFlags.map((one) => one.conflicts("out")),
      ),
      ...grouped("Writing files instead:", [
        outFlag({ remark: ".csv or .csv.gz; put {turbine} in the name to get one file per turbine" }),
        statisticsFlag(),
        fromFlag({ byDefault: "2025-01-01" }),
        flag("--duration <duration>", "the length of the data (default: 1h, or 365d with --statistics)", durationMs),
        jsonFlag(),
      ]),
    ],
    examples: [
      "simulate --turbines 6 --write-config agent.yaml",
      "simulate --out day.csv --duration 1d",
      'simulate --statistics --turbines 4 --out "history-{turbine}.csv.gz"',
      "simulate --statistics --out worn.csv --fault bearing,from=200d,size=8 --fault derate,from=100d",
    ],
  }).action((flags: SimulateFlags) => simulate(flags, clock));
}
