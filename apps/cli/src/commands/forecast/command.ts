import { FORECAST_METHODS } from "@gustline/analyses/methods";
import type { Command } from "commander";
import { declareCommand } from "../../declare-command.ts";
import { flag, required } from "../../flags/flag.ts";
import { dataFlag, jsonFlag, outFlag, turbineFlag, untilFlag } from "../../flags/shared-flags.ts";
import { tableFlags } from "../../flags/table-flags.ts";
import type { ForecastFlags } from "./forecast.ts";

export function registerForecast(program: Command): void {
  declareCommand(program, "forecast", {
    summary: "Turn a weather forecast into a turbine's power",
    arguments: { "<weather>": "a table with time and wind_speed, and perhaps wind_direction and ambient_temperature" },
    flags: [
      dataFlag(),
      required(turbineFlag()),
      required(outFlag({ remark: ".csv, .csv.gz or .parquet" })),
      flag("--by <method>", "Gustline's model, or the published map or profiles", FORECAST_METHODS).default("model"),
      untilFlag({ byDefault: "as gustline train was told, or the end of the data" }),
      jsonFlag(),
      ...tableFlags(),
    ],
    examples: [
      "forecast weather.csv --turbine WT01 --data ./fleet-data --out power.csv",
      "forecast nwp.xlsx --map wind_speed=ws100 --turbine WT01 --data ./fleet-data --out power.csv",
    ],
  }).action(async (file: string, flags: ForecastFlags) => (await import("./forecast.ts")).forecastFile(file, flags));
}
