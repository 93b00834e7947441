import type { Clock } from "@gustline/clock";
import { DEFAULT_USE_ERRORS } from "@gustline/loss";
import { canonicalName } from "@gustline/signals";
import { type Command, InvalidArgumentError } from "commander";
import { declareCommand, flag } from "../../declaration.ts";
import { htmlFlag, jsonFlag, methodFlag, outFlag, shareFlag, tolerancesFlag } from "../../flags/shared-flags.ts";
import { signalListFlag } from "../../flags/signal-list.ts";
import { sampleFileFlags } from "../../flags/table-flags.ts";
import { perSignal } from "../../flags/values.ts";
import type { LossFlags } from "./study.ts";

/** The sign is required, since 0.5 could mean half or 0.5%. */
function percentage(text: string): number {
  const percent = Number(/^([\d.]+) ?%$/.exec(text)?.[1]);
  if (percent > 0 && percent < 100) return Number(`${percent}e-2`) || percent / 100;
  throw new InvalidArgumentError("Give a percentage above 0 and below 100 with its sign, such as 2% or 0.5%.");
}

function slope(text: string): number {
  if (Number(text) >= 1 && Number(text) <= 20) return Number(text);
  throw new InvalidArgumentError("Give a slope from 1 to 20, such as 4 for steel or 10 for glass fibre.");
}

const DEFAULT_ERRORS = Object.entries(DEFAULT_USE_ERRORS).map(([use, error]) => `${use} ${100 * error}%`);

export function registerLoss(program: Command, clock: Clock): void {
  declareCommand(program, "loss", {
    summary: "Measure what compression loses, and choose tolerances",
    arguments: { "<files...>": "CSV, xlsx or Parquet files, each with one turbine or with a turbine column" },
    flags: [
      tolerancesFlag({ byDefault: "0.1 × its IQR" }),
      shareFlag({ byDefault: "0.8 for a period's means, and 1 for coding" }),
      methodFlag({ byDefault: "samples" }),
      signalListFlag().conflicts("for"),
      flag(
        "--for <use>",
        "recommend the cheapest terms that are accurate enough for this use",
        Object.keys(DEFAULT_USE_ERRORS),
      ),
      flag(
        "--max-error <percent>",
        `the error that is acceptable for the use in --for (default: ${DEFAULT_ERRORS.join(", ")})`,
        percentage,
      ),
      flag(
        "--woehler <signal=slope>",
        "treat a signal as a fatigue load with this S–N slope; can be repeated (default: 4)",
        perSignal(slope),
      ),
      flag("--wind-signal <name>", "the column with the wind speed in m/s (default: wind_speed)", canonicalName),
      ...sampleFileFlags(),
      outFlag({ remark: "a signal list in CSV, with each signal's terms" }),
      htmlFlag(),
      jsonFlag({ remark: "the JSON has more figures than the tables" }),
    ],
    examples: [
      "loss week.csv",
      "loss WT01.csv.gz WT02.csv.gz --html loss.html",
      "loss week.csv --tolerance pitch_angle=0.2 --share 0.95 --json",
      "loss week.csv --for fatigue --max-error 2% --out signals.csv",
    ],
  }).action(async (files: string[], flags: LossFlags) =>
    (await import("./study.ts")).runLossStudy(files, flags, clock),
  );
}
