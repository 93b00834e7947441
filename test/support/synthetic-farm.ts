// Ten-minute history from a few formulas, for tests in which the simulator's physics would cost seconds and prove nothing.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { seededRandom } from "@gustline/learning";
import { day, json } from "./history.ts";
import { scratchDir } from "./product.ts";

const START_MS = Date.parse(day(0));
const ROWS_PER_DAY = 144;

const wave = (days, periodDays) => Math.sin((2 * Math.PI * days) / periodDays);

/** 673 kW at 8 m/s. */
const powerKwAt = (windMps) => 2000 * Math.min(1, (windMps / 11.5) ** 3);

/** All turbines share the weather, and each has its own noise. */
function* rowsOf(index, dayCount, faultAt) {
  const random = seededRandom(1 + index);
  const noise = (size) => size * (random() + random() - 1);
  let oilC = 50;
  for (let row = 0; row < dayCount * ROWS_PER_DAY; row++) {
    const days = row / ROWS_PER_DAY;
    const {
      powerShare = 1,
      bearingExcessC = 0,
      oilExcessC = 0,
      yawErrorDeg = 0,
      stuckWindMps,
      windShare = 1,
      northDeg = 0,
    } = faultAt(`WT0${index + 1}`, days) ?? {};
    const windMps = 8 + 2 * wave(days, 0.93) + 1.5 * wave(days, 0.37) + noise(0.2);
    const powerKw = powerShare * powerKwAt(windMps) + noise(15);
    const airC = 8 + 2 * wave(days, 1) + wave(days, 2.3) + noise(0.2);
    oilC += 0.3 * (40 + airC + powerKw / 130 - oilC);
    yield {
      time: new Date(START_MS + row * 600_000).toISOString(),
      wind_speed: stuckWindMps ?? windShare * windMps,
      wind_speed_min: stuckWindMps ?? windMps - 1,
      wind_speed_max: stuckWindMps ?? windMps + 1,
      wind_direction: 220 + northDeg + 15 * wave(days, 1.7) + noise(3),
      yaw_error: yawErrorDeg + noise(2),
      active_power: powerKw,
      rotor_speed: 1.3 * Math.cbrt(powerShare) * windMps + noise(0.1),
      ambient_temperature: airC,
      gearbox_oil_temperature: oilC + oilExcessC + noise(0.5),
      gearbox_bearing_temperature: oilC + 5 + powerKw / 400 + bearingExcessC + noise(0.5),
    };
  }
}

/** An aggregator's folder with these signals from day 0. `faultAt` gets a turbine and the time in days. */
export async function importedSyntheticFarm(turbineCount, dayCount, signals, faultAt = () => undefined) {
  const lines = [`turbine,time,${signals.join()}`];
  for (let index = 0; index < turbineCount; index++)
    for (const row of rowsOf(index, dayCount, faultAt))
      lines.push(`WT0${index + 1},${row.time},${signals.map((name) => row[name].toFixed(3)).join()}`);
  const file = join(scratchDir(), "farm.csv");
  const data = join(scratchDir(), "fleet");
  writeFileSync(file, `${lines.join("\n")}\n`);
  await json("import", file, "--data", data);
  return data;
}
