import type { Clock } from "@gustline/clock";
import { errorMessage, InputError } from "@gustline/signals";
import { Command, CommanderError } from "commander";
import manifest from "../../../package.json" with { type: "json" };
import { registerAccounts, registerCertificate, registerEnrolment } from "./commands/access/command.ts";
import { registerAgent, registerSchema, registerTrust } from "./commands/agent/command.ts";
import { registerAnalyze, registerForecast } from "./commands/analyze/command.ts";
import { registerCodes, registerRecategorise } from "./commands/availability/command.ts";
import { registerCheck } from "./commands/check/command.ts";
import { registerDecode, registerEncode } from "./commands/coding/command.ts";
import { registerConfig } from "./commands/config/command.ts";
import { registerCorrect } from "./commands/correct/command.ts";
import { registerDemo } from "./commands/demo/command.ts";
import { registerBackup, registerFleet, registerJobs, registerTurbines } from "./commands/fleet/command.ts";
import { registerExport, registerImport } from "./commands/import-export/command.ts";
import { registerLoss } from "./commands/loss/command.ts";
import { registerModels, registerTrain } from "./commands/models/command.ts";
import { registerNotify } from "./commands/notify/command.ts";
import { registerProbe } from "./commands/probe/command.ts";
import { registerFarm, registerReport } from "./commands/report/command.ts";
import { registerRequests } from "./commands/requests/command.ts";
import { registerSimulate } from "./commands/simulate/command.ts";
import { registerSupport } from "./commands/support/command.ts";
import { watchDataFolder } from "./data-folder.ts";
import { addExamples, fullName } from "./declaration.ts";
import { printable, printNotes } from "./terminal/output.ts";

// A command.ts declares the flags, and loads the files beside it only when it runs, which keeps --help quick.
const COMMANDS_BY_TASK: Record<string, ((program: Command, clock: Clock) => void)[]> = {
  "Try it:": [registerDemo, registerSimulate],
  "Study a file of samples:": [registerLoss, registerEncode, registerDecode],
  "Read turbines:": [registerProbe, registerCheck, registerAgent, registerTrust, registerSchema],
  "Run the aggregator:": [
    registerFleet,
    registerJobs,
    registerNotify,
    registerTurbines,
    registerFarm,
    registerRequests,
    registerConfig,
    registerCorrect,
    registerBackup,
  ],
  "Import and export:": [registerImport, registerExport],
  "Analyse the fleet:": [
    registerAnalyze,
    registerReport,
    registerCodes,
    registerRecategorise,
    registerForecast,
    registerTrain,
    registerModels,
  ],
  "Control access:": [registerEnrolment, registerCertificate, registerAccounts],
  "Get help:": [registerSupport],
};

export function buildProgram(clock: Clock): Command {
  const program = new Command("gustline")
    .description("An edge gateway for wind turbines: every sample, within a stated error.")
    .version(manifest.version, "-V, --version", "print the version")
    .helpOption("-h, --help", "show this help")
    .showHelpAfterError("Add --help to see the options and an example.")
    // Each command's own help has its arguments, and the list stays narrow without them.
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .exitOverride();
  for (const [task, commands] of Object.entries(COMMANDS_BY_TASK)) {
    program.commandsGroup(task);
    for (const register of commands) register(program, clock);
  }
  program.helpCommand("help [command]", "Show a command's flags and examples");
  return addExamples(program, ["demo", "loss day.csv --html loss.html", "help import"]);
}

/** The commands that change or copy an aggregator's folder, and do not log their action themselves. */
const LOGGED_COMMANDS = [
  "import",
  "unimport",
  "backup",
  "restore",
  "repair",
  "move",
  "train",
  "turbines",
  "farm",
  "models add",
  "models auto",
  "models prototype",
  "models remove",
  "models rollback",
];

/** Puts each of them into the action log once it has succeeded. */
function logCommands(program: Command): void {
  program.hook("postAction", async (_, command) => {
    const { data, dryRun, ...options } = command.opts<{ data?: string } & Record<string, unknown>>();
    const name = fullName(command);
    const onlyLists =
      (name === "turbines" && command.args.length === 0) ||
      (name === "farm" && Object.keys(options).every((key) => key === "json"));
    if (data === undefined || dryRun || onlyLists || !LOGGED_COMMANDS.includes(name)) return;
    // A store's URL may hold a password.
    const detail = JSON.stringify({ arguments: command.args, ...options, json: undefined, store: undefined });
    const { withAccess } = await import("./open-store.ts");
    // The command has done its work, so the exit code must not say otherwise.
    await withAccess(data, (access, actor) => access.logAction(actor, name, detail)).catch((error: unknown) =>
      printNotes([
        `The ${name} has succeeded, but is missing from the action log in ${data}. Check the free space there. The cause: ${errorMessage(error)}`,
      ]),
    );
  });
}

/** Prints the error, and returns the exit code: 2 for a mistake in what the user gave, and 1 for any other failure. */
export function reportFailure(error: unknown): number {
  // Commander has printed its own message by now.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  const stack = process.env.GUSTLINE_LOG === "debug" && error instanceof Error ? error.stack : undefined;
  process.stderr.write(`${(stack ?? errorMessage(error)).split("\n").map(printable).join("\n")}\n`);
  return error instanceof InputError ? 2 : 1;
}

/** Runs the command that the words after `gustline` name, and resolves to its exit code. */
export function runProgram(args: readonly string[], clock: Clock): Promise<number> {
  const program = buildProgram(clock);
  logCommands(program);
  const finish = watchDataFolder(program);
  return program
    .parseAsync(args, { from: "user" })
    .finally(finish)
    .then(() => 0, reportFailure);
}
