import type { Clock } from "@gustline/clock";
import type { Command, Option } from "commander";
import { declareCommand, flag, required } from "../../declaration.ts";
import { dataFlag, jsonFlag, turbineFlag, turbinesFlag, waitFlag } from "../../flags/shared-flags.ts";
import type { ChangeFlags, ConfigFlags } from "./config.ts";

const DATA = "--data ./fleet-data";

const load = (): Promise<typeof import("./config.ts")> => import("./config.ts");

const changeFlags = (...own: Option[]): Option[] => [
  dataFlag(),
  turbinesFlag(),
  flag("--agent <turbine>", "select all turbines of the agent that reads this turbine"),
  flag("--template <name>", "select all turbines that use this template, on any agent"),
  ...own,
  flag("--preview", "show the differences, and send nothing"),
  flag("--expect <id>", "send only if the differences still match the preview with this id"),
  flag("--yes", "make the change without asking").conflicts("preview"),
  waitFlag(),
  jsonFlag(),
];

export function registerConfig(program: Command, clock: Clock): void {
  const group = declareCommand(program, "config", {
    summary: "Show agents' versions and configurations, and change them",
    details: "An agent accepts changes only if its own file has remoteConfig: on.",
    examples: [`config ${DATA}`, `config show --turbine WT01 ${DATA}`],
  });

  declareCommand(group, "list", {
    summary: "Show each agent's turbines and version",
    flags: [dataFlag(), jsonFlag()],
    examples: [`config list ${DATA}`],
    isDefault: true,
  }).action(async (flags: ConfigFlags) => (await load()).listAgents(flags));

  declareCommand(group, "show", {
    summary: "Show an agent's running configuration, without secrets",
    flags: [dataFlag(), required(turbineFlag()), jsonFlag()],
    details:
      "Comments at the top show how it differs from the agent's own file, and the outcome of the latest changes.",
    examples: [`config show --turbine WT01 ${DATA}`],
  }).action(async (flags: ConfigFlags & { turbine: string }) => (await load()).showConfiguration(flags));

  declareCommand(group, "send", {
    summary: "Send new signals or settings",
    arguments: { "[change]": "a YAML file with the keys to change" },
    flags: changeFlags(
      flag("--replace-signals <file>", "replace a source's signals by this list, in CSV or xlsx"),
      flag(
        "--source <source>",
        "the source for --replace-signals, if there are several: its type, or its position counted from 1",
      ),
    ),
    details:
      "The command shows the differences and asks for confirmation. Each agent applies the change on trial, and reverts it if something that worked before now fails.",
    examples: [
      `config send change.yaml --turbine WT01 ${DATA} --wait`,
      `config send --replace-signals v90.csv --template v90 ${DATA} --preview`,
    ],
  }).action(async (file: string | undefined, flags: ChangeFlags) => (await load()).send(file, flags, clock));

  declareCommand(group, "reset", {
    summary: "Return to the site's own file",
    flags: changeFlags(),
    details: "Like any other change, a reset has a preview and a trial.",
    examples: [`config reset --agent WT01 ${DATA}`],
  }).action(async (flags: ChangeFlags) => (await load()).reset(flags, clock));

  declareCommand(group, "cancel", {
    summary: "Withdraw a change that still waits for its agent",
    arguments: { "<id>": "the id of the change" },
    flags: [dataFlag(), jsonFlag()],
    examples: [`config cancel 3f9a0c12b7de ${DATA}`],
  }).action(async (id: string, flags: ConfigFlags) => (await load()).cancel(id, flags));
}
