import { COMPONENTS } from "@gustline/indicators/components";
import type { Command, Option } from "commander";
import { declareCommand } from "../../declare-command.ts";
import { flag, required } from "../../flags/flag.ts";
import { dataFlag, jsonFlag, turbinesFlag } from "../../flags/shared-flags.ts";
import { signalNames, signedNumber } from "../../option-values.ts";
import type { AddFlags, ModelFlags } from "./models.ts";

const WHOSE = "--data ./fleet-data --turbine WT01";

const work = (): Promise<typeof import("./models.ts")> => import("./models.ts");

const changeFlags = (...own: Option[]): Option[] => [dataFlag(), required(turbinesFlag()), ...own, jsonFlag()];

export function registerModels(program: Command): void {
  const models = declareCommand(program, "models", {
    summary: "List a turbine's models, roll them back, or add your own",
    examples: ["models --data ./fleet-data", `models rollback ${WHOSE}`],
  });

  declareCommand(models, "list", {
    summary: "Show each turbine's bundles, and what is not scored",
    flags: [dataFlag(), turbinesFlag({ byDefault: "all" }), jsonFlag()],
    examples: [`models list ${WHOSE}`],
    isDefault: true,
  }).action(async (flags: ModelFlags) => (await work()).listModels(flags));

  declareCommand(models, "rollback", {
    summary: "Go back to an earlier bundle",
    arguments: { "[bundle]": "its id (default: the one before)" },
    flags: changeFlags(),
    examples: [`models rollback ${WHOSE}`],
  }).action(async (bundle: string | undefined, flags: ModelFlags) => (await work()).rollBackModels(bundle, flags));

  declareCommand(models, "auto", {
    summary: "Let the aggregator train by itself again, after train or a rollback",
    flags: changeFlags(),
    examples: [`models auto ${WHOSE}`],
  }).action(async (flags: ModelFlags) => (await work()).trainAutomatically(flags));

  declareCommand(models, "prototype", {
    summary: "Give a new turbine the power model of its cluster, until it has its own",
    flags: changeFlags(),
    examples: [`models prototype ${WHOSE}`],
  }).action(async (flags: ModelFlags) => (await work()).lendPrototype(flags));

  declareCommand(models, "add", {
    summary: "Add a model of your own",
    arguments: { "<file>": "an ONNX model that takes rows of float32" },
    flags: changeFlags(
      required(
        flag("--inputs <names>", "its signals, in order: ten-minute means, or with _min, _max or _std", signalNames),
      ),
      flag("--name <name>", "its score is model_NAME (default: the file's name)"),
      flag("--predicts <signal>", "score this signal less the model's output, not the output itself"),
      flag("--alert-limit <number>", "raise an alert when 12 of 18 scores are above it", signedNumber),
      flag("--component <name>", "the component of that alert", COMPONENTS),
    ),
    examples: [`models add oil.onnx --inputs active_power,ambient_temperature ${WHOSE}`],
  }).action(async (file: string, flags: AddFlags) => (await work()).addModel(file, flags));

  declareCommand(models, "remove", {
    summary: "Remove a model of your own",
    arguments: { "<name>": "the model's name" },
    flags: changeFlags(),
    examples: [`models remove oil ${WHOSE}`],
  }).action(async (name: string, flags: ModelFlags) => (await work()).removeModel(name, flags));
}
