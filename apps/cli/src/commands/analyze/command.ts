import { BINNINGS, FORECAST_METHODS } from "@gustline/analyses/methods";
import type { Clock } from "@gustline/clock";
import type { AnalysisMethod } from "@gustline/jobs";
import { DAY_MS } from "@gustline/signals";
import { type Command, InvalidArgumentError, type Option } from "commander";
import { declareCommand, flag, required } from "../../declaration.ts";
import {
  dataFlag,
  fromFlag,
  htmlFlag,
  jsonFlag,
  outFlag,
  toFlag,
  turbineFlag,
  turbinesFlag,
  untilFlag,
} from "../../flags/shared-flags.ts";
import { tableFlags } from "../../flags/table-flags.ts";
import { amount, durationMs, perSignal, repeated, share, timeMs, wholeNumber } from "../../flags/values.ts";
import type { AnalyzeFlags, BacktestFlags, UpliftFlags } from "./analyze.ts";
import type { ForecastFlags } from "./forecast.ts";

const loadAnalyze = (): Promise<typeof import("./analyze.ts")> => import("./analyze.ts");

const count = (usage: string, meaning: string, min: number, max: number): Option =>
  flag(usage, meaning, wholeNumber(min, max));

function width(text: string): number {
  if (amount(text) === 0) throw new InvalidArgumentError("Give a width above 0.");
  return amount(text);
}

const METHODS: Record<Exclude<AnalysisMethod, "uplift">, { description: string; options?: Option[] }> = {
  indicators: { description: "The alerts that an agent would have raised" },
  health: { description: "Each component against its own past and its farm, week by week" },
  correlations: { description: "The pairs of signals whose correlation has changed (default: in the last four weeks)" },
  production: { description: "Energy, capacity factor, availability, lost energy and the power curve" },
  availability: {
    description: "Hours and lost energy by the categories of IEC 61400-26-1, and downtime by cause",
    options: [flag("--stops", "list every stop, and not only the ten longest")],
  },
  "power-curve": {
    description: "The measured curve against the warranted one and the neighbours', in annual energy",
  },
  hypercubes: {
    description: "In which weather each turbine underperforms, against its own history and its farm",
    options: [
      flag(
        "--factor <signal=width>",
        "a weather signal, and the width of its bins; repeat it for every signal, because it replaces all three defaults (default: wind_speed=1, ambient_temperature=1, wind_direction=10)",
        perSignal(width),
      ),
      flag("--statistic <name>", "the statistic that gives the usual power in a cube of weather (default: median)", [
        "median",
        "mean",
      ]),
      flag(
        "--threshold <share>",
        "a row underperforms if it lacks more than this share of the usual power (default: 0.8)",
        share,
      ),
      count("--least-rows <count>", "the minimum number of rows for a cube to be used (default: 10)", 1, 100_000),
    ],
  },
  clusters: {
    description: "Which turbines give the same power in the same weather",
    options: [
      count("--clusters <count>", "the number of clusters (default: where the dendrogram has its longest gap)", 1, 100),
    ],
  },
  modes: {
    description: "Operating modes, and turbines that drift from their usual partners",
    options: [
      count(
        "--window-days <count>",
        "the number of days over which turbines are compared (default: 1, 7 or 28, depending on the length of the history)",
        1,
        366,
      ),
    ],
  },
  "power-maps": {
    description: "Power by wind speed and direction against the farm's, and the farm's profiles",
    options: [
      flag(
        "--binning <kind>",
        "whether all rings have the same sectors (anchored) or each has its own (default: anchored)",
        BINNINGS,
      ),
      count("--rings <count>", "the number of wind speed rings (default: 15)", 2, 40),
      count("--sectors <count>", "the number of wind direction sectors (default: 100)", 2, 360),
    ],
  },
  ageing: {
    description: "How each turbine's power changes over the years, at equal weather",
    options: [
      count(
        "--windows <count>",
        "the number of windows into which the published method cuts each bin (default: 20)",
        4,
        100,
      ),
    ],
  },
  calibration: { description: "Changes of each turbine's north mark and anemometer, and its static yaw misalignment" },
};

const reportFlags = (own: readonly Option[] = []): Option[] => [
  dataFlag(),
  turbinesFlag({ remark: "each is still compared with its whole group", byDefault: "all" }),
  fromFlag(),
  toFlag(),
  ...own,
  htmlFlag(),
  jsonFlag(),
];

const recomputeFlag = (): Option => flag("--recompute", "compute the result even if a stored result is up to date");

function horizonMs(text: string): number {
  if (durationMs(text) < 7 * DAY_MS) throw new InvalidArgumentError("Scores are weekly, so give at least 7d.");
  return durationMs(text);
}

export function registerAnalyze(program: Command, clock: Clock): void {
  const analyze = declareCommand(program, "analyze", {
    summary: "Run one analysis over the stored history",
    examples: ["analyze health --data ./fleet-data --html health.html"],
  });
  for (const [name, { description, options = [] }] of Object.entries(METHODS)) {
    declareCommand(analyze, name, {
      summary: description,
      flags: reportFlags(name === "indicators" ? options : [...options, recomputeFlag()]),
      examples: [`analyze ${name} --data ./fleet-data --from 2026-01-01 --html ${name}.html`],
    }).action(async (flags: AnalyzeFlags) => (await loadAnalyze()).analyze(name as AnalysisMethod, flags, clock));
  }
  declareCommand(analyze, "uplift", {
    summary: "Whether a repair or an upgrade changed a turbine's energy, against its neighbours",
    flags: [
      dataFlag(),
      required(turbineFlag()),
      required(flag("--at <time>", "when the change was made", timeMs)),
      flag(
        "--neighbour <id>",
        "a turbine to compare with; can be repeated (default: the six whose power matches best)",
        repeated,
      ),
      fromFlag({ byDefault: "a year before the change" }),
      toFlag({ byDefault: "a year after the change" }),
      htmlFlag(),
      jsonFlag(),
    ],
    examples: ["analyze uplift --data ./fleet-data --turbine WT01 --at 2026-03-01 --html uplift.html"],
  }).action(async (flags: UpliftFlags) => (await loadAnalyze()).uplift(flags, clock));

  declareCommand(program, "backtest", {
    summary: "Test the health methods against the logged failures",
    flags: reportFlags([
      flag(
        "--horizon <duration>",
        "an alarm counts as a warning if it comes within this time before a failure; at least 7d",
        horizonMs,
      ).default(60 * DAY_MS, "60d"),
      flag("--costs <file>", "a table of costs, with the columns component, replacement, repair and inspection"),
      flag(
        "--add-faults [sizes]",
        "also test on your data with artificial warming of these sizes, in °C; without a value, the sizes are 2,3,5,10,20",
        (text) => text.split(",").map(amount),
      ),
    ]),
    details: "The test steps forward through the history, and never uses data from later than each step.",
    examples: ["backtest --data ./fleet-data --costs costs.csv --add-faults --html backtest.html"],
  }).action(async (flags: BacktestFlags) => (await loadAnalyze()).backtest(flags, clock));
}

export function registerForecast(program: Command, clock: Clock): void {
  declareCommand(program, "forecast", {
    summary: "Turn a weather forecast into a turbine's power",
    arguments: {
      "<weather>": "a table with time and wind_speed, and optionally wind_direction and ambient_temperature",
    },
    flags: [
      dataFlag(),
      required(turbineFlag()),
      required(outFlag({ remark: ".csv, .csv.gz or .parquet" })),
      flag(
        "--by <method>",
        "forecast with Gustline's model, or with the published map or profiles method",
        FORECAST_METHODS,
      ).default("model"),
      untilFlag({ byDefault: "the --until of gustline train, or else the end of the data" }),
      jsonFlag(),
      ...tableFlags(),
    ],
    examples: [
      "forecast weather.csv --turbine WT01 --data ./fleet-data --out power.csv",
      "forecast nwp.xlsx --map wind_speed=ws100 --turbine WT01 --data ./fleet-data --out power.csv",
    ],
  }).action(async (file: string, flags: ForecastFlags) =>
    (await import("./forecast.ts")).forecastFile(file, flags, clock),
  );
}
