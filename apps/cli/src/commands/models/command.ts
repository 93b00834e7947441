import type { Clock } from "@gustline/clock";
import { COMPONENTS } from "@gustline/indicators/components";
import type { Command, Option } from "commander";
import { declareCommand, flag, required } from "../../declaration.ts";
import { dataFlag, fromFlag, jsonFlag, seedFlag, turbinesFlag, untilFlag } from "../../flags/shared-flags.ts";
import { signalNames, signedNumber, wholeNumber } from "../../flags/values.ts";
import type { AddFlags, ModelFlags } from "./models.ts";
import type { TrainFlags } from "./train.ts";

const EXAMPLE_FLAGS = "--data ./fleet-data --turbine WT01";

const loadModels = (): Promise<typeof import("./models.ts")> => import("./models.ts");

const changeFlags = (...own: Option[]): Option[] => [dataFlag(), required(turbinesFlag()), ...own, jsonFlag()];

export function registerModels(program: Command, clock: Clock): void {
  const models = declareCommand(program, "models", {
    summary: "List a turbine's models, roll them back, or add your own",
    examples: ["models --data ./fleet-data", `models rollback ${EXAMPLE_FLAGS}`],
  });

  declareCommand(models, "list", {
    summary: "Show each turbine's bundles, and what is not scored",
    flags: [dataFlag(), turbinesFlag({ byDefault: "all" }), jsonFlag()],
    examples: [`models list ${EXAMPLE_FLAGS}`],
    isDefault: true,
  }).action(async (flags: ModelFlags) => (await loadModels()).listModels(flags));

  declareCommand(models, "rollback", {
    summary: "Go back to an earlier bundle",
    arguments: { "[bundle]": "the bundle's id (default: the previous bundle)" },
    flags: changeFlags(),
    examples: [`models rollback ${EXAMPLE_FLAGS}`],
  }).action(async (bundle: string | undefined, flags: ModelFlags) =>
    (await loadModels()).rollBackModels(bundle, flags),
  );

  declareCommand(models, "auto", {
    summary: "Resume automatic training after train or a rollback",
    flags: changeFlags(),
    examples: [`models auto ${EXAMPLE_FLAGS}`],
  }).action(async (flags: ModelFlags) => (await loadModels()).trainAutomatically(flags));

  declareCommand(models, "prototype", {
    summary: "Give a new turbine the power model of its cluster, until it has its own",
    flags: changeFlags(),
    examples: [`models prototype ${EXAMPLE_FLAGS}`],
  }).action(async (flags: ModelFlags) => (await loadModels()).runPrototypeCommand(flags, clock));

  declareCommand(models, "add", {
    summary: "Add a model of your own",
    arguments: { "<file>": "an ONNX model that takes rows of float32" },
    flags: changeFlags(
      required(
        flag(
          "--inputs <names>",
          "the model's input signals, in order; each is a ten-minute mean, unless it ends in _min, _max or _std",
          signalNames,
        ),
      ),
      flag("--name <name>", "the model's name; its score is called model_NAME (default: the file's name)"),
      flag(
        "--predicts <signal>",
        "the signal that the model predicts; the score is then this signal minus the model's output",
      ),
      flag("--alert-limit <number>", "raise an alert when 12 of 18 scores are above this limit", signedNumber),
      flag("--component <name>", "the component of that alert", COMPONENTS),
    ),
    examples: [`models add oil.onnx --inputs active_power,ambient_temperature ${EXAMPLE_FLAGS}`],
  }).action(async (file: string, flags: AddFlags) => (await loadModels()).addModel(file, flags));

  declareCommand(models, "remove", {
    summary: "Remove a model of your own",
    arguments: { "<name>": "the model's name" },
    flags: changeFlags(),
    examples: [`models remove oil ${EXAMPLE_FLAGS}`],
  }).action(async (name: string, flags: ModelFlags) => (await loadModels()).removeModel(name, flags));
}

export function registerTrain(program: Command, clock: Clock): void {
  declareCommand(program, "train", {
    summary: "Fit the turbines' models now, and send them to the agents",
    flags: [
      dataFlag(),
      turbinesFlag({ byDefault: "all" }),
      fromFlag({ byDefault: "a year before the end" }),
      untilFlag({ byDefault: "the end of the data" }),
      flag("--scope <scope>", "train one set of models per turbine, per group or for the whole fleet", [
        "turbine",
        "group",
        "fleet",
      ]).default("turbine"),
      flag(
        "--regimes <count>",
        "the number of operating regimes, from 2 to 12; the output suggests a number by the elbow method (default: 5)",
        wholeNumber(2, 12),
      ),
      seedFlag(2 ** 24),
      jsonFlag(),
    ],
    details: "It fits every model that the stored signals allow, and says which it skipped and why.",
    examples: ["train --data ./fleet-data --until 2026-01-01", "train --data ./fleet-data --scope group"],
  }).action(async (flags: TrainFlags) => (await import("./train.ts")).trainModels(flags, clock));
}
