import type { Correction } from "@gustline/store";
import type { Command, Option } from "commander";
import { declareCommand, flag, required } from "../../declaration.ts";
import { dataFlag, fromFlag, jsonFlag, toFlag, turbineFlag } from "../../flags/shared-flags.ts";
import { rangeOf, signedNumber } from "../../flags/values.ts";
import type { CorrectFlags } from "./correct.ts";

type CorrectTurbineFlags = CorrectFlags & { turbine: string };
type RangeFlags = CorrectTurbineFlags & { from?: number; to?: number };
type RescaleFlags = RangeFlags & { scale: number; offset: number; only?: "measured" | "imported" };

const DATA = "--data ./fleet-data";
const SIGNAL = { "<signal>": "the signal's name" };

async function correct(correction: Correction, flags: CorrectFlags): Promise<void> {
  await (await import("./correct.ts")).correct(correction, flags);
}

const flagsWith = (...own: Option[]): Option[] => [
  dataFlag(),
  ...own,
  flag("--yes", "make the change without asking"),
  jsonFlag(),
];

function registerNames(group: Command): void {
  declareCommand(group, "rename-turbine", {
    summary: "Rename a turbine",
    arguments: { "<id>": "the turbine", "<name>": "its new name" },
    flags: flagsWith(),
    details: "What an agent still sends under the old name is stored under the new one.",
    examples: [`correct rename-turbine WT1 WT01 ${DATA}`],
  }).action((turbine: string, name: string, flags: CorrectFlags) =>
    correct({ type: "rename-turbine", turbine, name }, flags),
  );

  declareCommand(group, "remove-turbine", {
    summary: "Remove a turbine with all its data",
    arguments: { "<id>": "the turbine, or a former name of a turbine, to free that name for reuse" },
    flags: flagsWith(),
    examples: [`correct remove-turbine TEST ${DATA}`],
  }).action((turbine: string, flags: CorrectFlags) => correct({ type: "remove-turbine", turbine }, flags));

  declareCommand(group, "rename-signal", {
    summary: "Rename a signal, or merge it into another",
    arguments: { ...SIGNAL, "<name>": "its new name" },
    flags: flagsWith(required(turbineFlag())),
    details:
      "If the turbine already has a signal with the new name, the two signals are merged, unless both have values for the same time.",
    examples: [`correct rename-signal gear_temp gearbox_oil_temperature --turbine WT01 ${DATA}`],
  }).action((signal: string, name: string, flags: CorrectTurbineFlags) =>
    correct({ type: "rename-signal", turbine: flags.turbine, signal, name }, flags),
  );
}

function registerValues(group: Command): void {
  declareCommand(group, "unit", {
    summary: "Correct a signal's unit when its numbers were right",
    arguments: SIGNAL,
    flags: flagsWith(
      required(turbineFlag()),
      flag("--was <unit>", "the wrong unit (default: the signal's unit)"),
      required(flag("--is <unit>", "the unit that those numbers are really in")),
    ),
    examples: [`correct unit active_power --was W --is kW --turbine WT01 ${DATA}`],
  }).action((signal: string, flags: CorrectTurbineFlags & { was?: string; is: string }) =>
    correct({ type: "unit", turbine: flags.turbine, signal, was: flags.was, unit: flags.is }, flags),
  );

  declareCommand(group, "rescale", {
    summary: "Multiply and shift a signal's values over a range",
    arguments: SIGNAL,
    flags: flagsWith(
      required(turbineFlag()),
      flag("--scale <factor>", "multiply each value by this factor", signedNumber).default(1),
      flag("--offset <amount>", "add this amount after scaling, in the signal's unit", signedNumber).default(0),
      fromFlag({ byDefault: "the first window" }),
      toFlag({ byDefault: "the end of the last window" }),
      flag("--only <origin>", "rescale only the measured or only the imported values", ["measured", "imported"]),
    ),
    details: "The range must hold whole windows. Tolerances and errors are scaled with the values.",
    examples: [
      `correct rescale active_power --scale 0.1 --to 2026-03-02T09:00:00Z --turbine WT01 ${DATA}`,
      `correct rescale wind_direction --offset -12 --turbine WT01 ${DATA}`,
    ],
  }).action((signal: string, flags: RescaleFlags) => {
    const { turbine, scale, offset, only } = flags;
    return correct({ type: "rescale", turbine, signal, scale, offset, only, range: rangeOf(flags) }, flags);
  });

  declareCommand(group, "delete", {
    summary: "Delete the measured windows of a range",
    flags: flagsWith(required(turbineFlag()), required(fromFlag()), required(toFlag())),
    details: "The range must hold whole windows. Alarms and imported history stay.",
    examples: [`correct delete --from 2026-03-01T08:00:00Z --to 2026-03-01T11:30:00Z --turbine WT01 ${DATA}`],
  }).action((flags: RangeFlags) => correct({ type: "delete", turbine: flags.turbine, range: rangeOf(flags) }, flags));
}

export function registerCorrect(program: Command): void {
  const group = declareCommand(program, "correct", {
    summary: "Rename, rescale or delete what is stored",
    details:
      "Each correction shows what it will do, and asks first. Without a terminal or --yes, it changes nothing and exits with 2.",
    examples: [`correct rename-turbine WT1 WT01 ${DATA}`],
  });
  registerNames(group);
  registerValues(group);
}
