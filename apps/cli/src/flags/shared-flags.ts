// Every flag that several commands have. A command may add a remark after a semicolon, and its default.
import { METHODS } from "@gustline/loss";
import { InvalidArgumentError, type Option } from "commander";
import { amount, durationMs, perSignal, port, repeated, share, signalNames, timeMs, wholeNumber } from "./values.ts";
import { flag, required, type ValueParser } from "../declaration.ts";

interface Remarks {
  remark?: string;
  /** In words, since the work applies it. */
  byDefault?: string;
}

function shared<T>(usage: string, meaning: string, parser?: ValueParser<T>): (remarks?: Remarks) => Option {
  return ({ remark, byDefault } = {}) =>
    flag(usage, `${meaning}${remark ? `; ${remark}` : ""}${byDefault ? ` (default: ${byDefault})` : ""}`, parser);
}

/** Taking the last of several would quietly leave the others out. */
function onlyOne(text: string, earlier?: string): string {
  if (earlier !== undefined) throw new InvalidArgumentError("This command takes one turbine. Run it once for each.");
  return text;
}

export const jsonFlag = shared("--json", "print the result as JSON");
export const htmlFlag = shared("--html <file>", "also write a self-contained report with charts");
export const outFlag = shared("--out <file>", "the output file");

export const fleetDataFlag = shared("--data <dir>", "the aggregator's folder");
export const fleetConfigFlag = shared("--config <file>", "the aggregator's configuration");
export const agentDataFlag = shared("--data <dir>", "the agent's folder");
export const agentConfigFlag = shared("--config <file>", "the agent's configuration");
export const storeFlag = shared("--store <url>", "the PostgreSQL database to keep the store in");
export const httpPortFlag = shared(
  "--http-port <port>",
  "the port of the dashboard and the API; 0 picks a free port",
  port,
);

/** For the commands that work on an aggregator's store. */
export const dataFlag = (): Option => required(fleetDataFlag());

/** For the commands that speak to an agent on this machine. */
export const agentFolderFlags = (): Option[] => [
  agentConfigFlag().conflicts("data"),
  agentDataFlag({ remark: "instead of --config" }),
];

export const turbineFlag = shared("--turbine <id>", "the turbine", onlyOne);
export const turbinesFlag = shared("--turbine <id>", "the turbine; can be repeated", repeated);
export const signalsFlag = shared("--signals <names>", "only these signals, separated by commas", signalNames);
export const statisticsFlag = shared("--statistics", "write each window's statistics instead of the samples");
export const periodFlag = shared("--period <duration>", "the time from one row or sample to the next", durationMs);

export const fromFlag = shared("--from <time>", "the start time, inclusive", timeMs);
export const toFlag = shared("--to <time>", "the end time, exclusive", timeMs);
export const untilFlag = shared("--until <time>", "train only on the history before this time", timeMs);

export const timeoutFlag = shared("--timeout <duration>", "the timeout", durationMs);
export const waitFlag = shared("--wait", "wait for the agent's complete response");

export const seedFlag = (maxSeed: number): Option =>
  flag("--seed <number>", "the random seed; the same seed gives the same result", wholeNumber(0, maxSeed)).default(1);

const TOLERANCE = "the error allowed, in the signal's unit";
const LIMIT = "the maximum error of any sample";

// A command about one signal takes a plain amount, and one about many names the signal with it.
export const toleranceFlag = shared("--tolerance <amount>", TOLERANCE, amount);
export const tolerancesFlag = shared("--tolerance <signal=amount>", `${TOLERANCE}; can be repeated`, perSignal(amount));
export const limitFlag = shared("--limit <amount>", LIMIT, amount);
export const limitsFlag = shared("--limit <signal=amount>", `${LIMIT}; can be repeated`, perSignal(amount));
export const shareFlag = shared(
  "--share <share>",
  "the minimum share of samples that must be within the tolerance",
  share,
);
export const methodFlag = shared(
  "--method <method>",
  "how to compress: bound the error of each sample, send plain means, or also preserve the spectrum",
  METHODS,
);
