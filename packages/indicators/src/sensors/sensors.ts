import type { Finding, SensorProblem } from "@gustline/alerts";
import {
  DAY_MS,
  formatTime,
  HOUR_MS,
  medianOf,
  plausibleRange,
  rounded,
  type Statistics,
  type ValueRange,
} from "@gustline/signals";
import { quantityText, spanText } from "../alert-text.ts";
import { baseSignalName, componentOf, siblingsOf } from "../components.ts";
import { endOf, hasSignal, type Indicator, meanIn, ROW_MS, type ScoredTurbine } from "../indicator.ts";
import type { IndicatorAlerts } from "../indicator-alerts.ts";
import { dropExpired } from "../persistence.ts";
import { type RowColumns, statisticsAt } from "../row-columns.ts";
import {
  emptyFlatRun,
  extendFlatRun,
  type FlatRun,
  frozenRule,
  type FrozenRule,
  frozenStatus,
  frozenText,
  type RowPower,
} from "./frozen.ts";
import { type JumpState, readingOf, trackJump } from "./jumps.ts";
import { spikeIn, spikeSize } from "./spikes.ts";

const SPIKES_TO_RAISE = 3;
const IN_RANGE_TO_CLEAR_MS = 6 * HOUR_MS;
/** A shorter jump is a spike. */
const JUMPED_ROWS_TO_RAISE = 3;
const PROBLEMS = ["range", "spikes", "jump", "frozen"];

/** What it costs to be without a sensor, and after how long that is worth a warning. Any other sensor's alert stays `info`. */
const CONSEQUENCES = {
  steering: { afterMs: 2 * HOUR_MS, text: "A controller steers by such a sensor, so the turbine may be losing power." },
  protecting: { afterMs: 12 * HOUR_MS, text: "Overheating would go unnoticed there, or stop the turbine needlessly." },
};
const STEERING = [
  "wind_speed",
  "wind_direction",
  "yaw_error",
  "pitch_angle",
  "active_power",
  "rotor_speed",
  "generator_speed",
];

interface SensorState {
  flat?: FlatRun;
  spikes: { startMs: number; value: number }[];
  outOfRangeMs: number;
  jumps?: JumpState;
  /** How much of its readings has been withheld, and when last. A day of sound ones starts it anew. */
  withheld?: { totalMs: number; lastMs: number };
  /** The last row that was trusted. */
  last?: { startMs: number; mean: number };
  /** The last reading whose window outlasted its row, and what the checks made of it. */
  long?: { endMs: number; mean: number; isTrusted: boolean };
}

type SensorsState = Partial<Record<string, SensorState>>;

interface CheckedSensor {
  name: string;
  unit: string;
  range: ValueRange;
  spikeSize: number;
  frozen: FrozenRule | undefined;
  isElectrical: boolean;
  /** Undefined unless it is a part's temperature. */
  siblings: string[] | undefined;
  state: SensorState;
}

/** These read nothing, or nonsense, while the turbine is off the grid. */
const ELECTRICAL = /^(grid_frequency|voltage|power_factor)/;

function checkedSignals({ signals, standIns }: ScoredTurbine): string[] {
  return [...signals.keys()].filter(
    (name) =>
      hasSignal({ signals }, name) && plausibleRange(name) && !name.startsWith("energy") && !standIns?.has(name),
  );
}

function finding({ name, unit }: CheckedSensor, text: string, sinceMs: number, found: SensorProblem): Finding {
  const evidence = { ...found, signal: name, unit, since: formatTime(sinceMs) };
  return { kind: "sensor", component: componentOf(name), severity: "info", summary: `${name} ${text}`, evidence };
}

const isInside = (value: number, { min, max }: ValueRange): boolean => value >= min && value <= max;

/** Each of the four checks returns false if the row's reading cannot be trusted. */
function checkRange(
  sensor: CheckedSensor,
  { mean }: Statistics,
  { startMs, endMs }: RowPower,
  alerts?: IndicatorAlerts,
): boolean {
  const { name, unit, range, state } = sensor;
  if (isInside(mean, range)) {
    if (state.outOfRangeMs > 0 && startMs - state.outOfRangeMs >= IN_RANGE_TO_CLEAR_MS) {
      alerts?.clear(`range ${name}`, endMs);
      state.outOfRangeMs = 0;
    }
    return true;
  }
  state.outOfRangeMs = startMs;
  const text = `read ${quantityText(mean, unit, 4)} over ${endMs > startMs + ROW_MS ? "one row of history" : "ten minutes"}, and no turbine's is outside ${range.min} to ${quantityText(range.max, unit)}. Check the sensor, its wiring and its scale.`;
  alerts?.raise(
    `range ${name}`,
    endMs,
    finding(sensor, text, startMs, { problem: "out_of_range", value: mean, ...range }),
  );
  return false;
}

function checkSpikes(
  sensor: CheckedSensor,
  statistics: Statistics,
  { startMs, endMs }: RowPower,
  alerts?: IndicatorAlerts,
): boolean {
  const { name, unit, state } = sensor;
  const { spikes } = state;
  const value = spikeIn(statistics, startMs, sensor, state.last);
  if (value === undefined) {
    if (spikes.length > 0 && startMs - spikes[spikes.length - 1].startMs >= DAY_MS) {
      alerts?.clear(`spikes ${name}`, endMs);
      spikes.length = 0;
    }
    state.last ??= { startMs, mean: statistics.mean };
    state.last.startMs = startMs;
    state.last.mean = statistics.mean;
    return true;
  }
  dropExpired(spikes, startMs, DAY_MS);
  spikes.push({ startMs, value });
  if (spikes.length >= SPIKES_TO_RAISE) {
    const text = `has spiked in ${spikes.length} ten-minute rows within a day, last to ${quantityText(value, unit, 4)}. Check its wiring and shielding.`;
    alerts?.raise(
      `spikes ${name}`,
      endMs,
      finding(sensor, text, spikes[0].startMs, { problem: "spikes", value, rows: spikes.length }),
    );
  }
  return false;
}

/** This runs for every reading, and nearly all turbines have at most two siblings, which need neither a list nor a sort. */
function medianInRange(signals: readonly string[], meanOf: (signal: string) => number, range: ValueRange): number {
  if (signals.length > 2) return medianOf(signals.map(meanOf).filter((value) => isInside(value, range)));
  const first = meanOf(signals[0]);
  const second = signals.length > 1 ? meanOf(signals[1]) : NaN;
  if (!isInside(first, range)) return isInside(second, range) ? second : NaN;
  return isInside(second, range) ? (first + second) / 2 : first;
}

function checkJump(
  sensor: CheckedSensor,
  { mean }: Statistics,
  rowPower: RowPower,
  meanOf: (signal: string) => number,
  alerts?: IndicatorAlerts,
): boolean {
  const { name, unit, range, siblings, state } = sensor;
  if (!siblings) return true;
  const siblingsC = siblings.length > 0 ? medianInRange(siblings, meanOf, range) : NaN;
  state.jumps ??= { readings: [] };
  const hadJumped = state.jumps.jump !== undefined;
  const jump = trackJump(state.jumps, readingOf(mean, siblingsC, rowPower));
  if (!jump) {
    if (hadJumped) alerts?.clear(`jump ${name}`, rowPower.endMs);
    return true;
  }
  if (jump.rows >= JUMPED_ROWS_TO_RAISE && alerts) {
    const why =
      jump.before.siblingsC === null
        ? "faster than any part warms or cools"
        : "and the other sensors of its kind have not followed";
    const stepC = rounded(jump.stepC, 1);
    const text = `has jumped by ${stepC} °C from ${quantityText(jump.before.valueC, unit)}, ${why}. Check the sensor and its wiring.`;
    const found: SensorProblem = { problem: "jump", value: mean, stepC };
    alerts.raise(`jump ${name}`, rowPower.endMs, finding(sensor, text, jump.sinceMs, found));
  }
  return false;
}

function checkFrozen(
  sensor: CheckedSensor,
  statistics: Statistics,
  rowPower: RowPower,
  alerts?: IndicatorAlerts,
): boolean {
  const { name, unit, frozen, state } = sensor;
  if (!frozen) return true;
  const isMoving = statistics.min < statistics.max;
  // A sensor that has stuck at a new value is still stuck, so one step does not end the alert.
  if (state.flat && (isMoving || (state.flat.value !== statistics.mean && state.flat.rows === 1)))
    alerts?.clear(`frozen ${name}`, rowPower.endMs);
  state.flat = isMoving ? undefined : (state.flat ?? emptyFlatRun());
  const { flat } = state;
  if (!flat) return true;
  extendFlatRun(flat, statistics, rowPower);
  const status = frozenStatus(flat, statistics, frozen);
  if (status === "frozen" && alerts) {
    const more = { value: flat.value, minPowerKw: flat.minPowerKw, maxPowerKw: flat.maxPowerKw };
    const found = finding(sensor, frozenText(flat, rowPower, unit, frozen), flat.sinceMs, {
      problem: "frozen",
      ...more,
    });
    alerts.raise(`frozen ${name}`, rowPower.endMs, found);
  }
  return status === "alive";
}

function sensorsOf(turbine: ScoredTurbine, states: SensorsState): CheckedSensor[] {
  const names = checkedSignals(turbine);
  return names.flatMap((name): CheckedSensor[] => {
    const range = plausibleRange(name);
    const signal = turbine.signals.get(name);
    if (!range || !signal) return [];
    states[name] ??= { spikes: [], outOfRangeMs: 0 };
    const state = states[name];
    const frozen = frozenRule(name, signal);
    const isElectrical = ELECTRICAL.test(name);
    const siblings = componentOf(name) ? siblingsOf(name, names) : undefined;
    return [{ name, unit: signal.unit, range, spikeSize: spikeSize(name), frozen, isElectrical, siblings, state }];
  });
}

function isTrusted(
  sensor: CheckedSensor,
  statistics: Statistics,
  rowPower: RowPower,
  meanOf: (signal: string) => number,
  alerts?: IndicatorAlerts,
): boolean {
  const isConnected = rowPower.powerKw > 0 && !(rowPower.leastPowerKw <= 0);
  if (Number.isNaN(statistics.mean) || (sensor.isElectrical && !isConnected)) return true;
  // An hour's mean stands in six rows. It is one reading: neither frozen, nor six spikes.
  const { state } = sensor;
  const { startMs, endMs } = rowPower;
  if (state.long?.endMs === endMs && state.long.mean === statistics.mean) return state.long.isTrusted;
  const isInRange = checkRange(sensor, statistics, rowPower, alerts);
  // The first row of a jump is a spike too, so both checks must see it.
  const isCalm = isInRange && checkSpikes(sensor, statistics, rowPower, alerts);
  const isInPlace = isInRange && checkJump(sensor, statistics, rowPower, meanOf, alerts);
  const passes = isCalm && isInPlace && checkFrozen(sensor, statistics, rowPower, alerts);
  if (endMs > startMs + ROW_MS) state.long = { endMs, mean: statistics.mean, isTrusted: passes };
  return passes;
}

/** An alert becomes a warning once an important sensor has been of no use for some time. */
function countWithheld({ name, state }: CheckedSensor, { startMs, endMs }: RowPower, alerts: IndicatorAlerts): void {
  const earlierMs = state.withheld && startMs - state.withheld.lastMs < DAY_MS ? state.withheld.totalMs : 0;
  // A frozen reading is withheld only once it is suspect, but was of no use from the start.
  const totalMs = Math.max(earlierMs + ROW_MS, (state.flat?.rows ?? 0) * ROW_MS);
  state.withheld = { totalMs, lastMs: startMs };
  const role = componentOf(name) ? "protecting" : STEERING.includes(baseSignalName(name)) ? "steering" : undefined;
  if (!role || totalMs < CONSEQUENCES[role].afterMs) return;
  const summaryOf = ({ summary }: Finding): string =>
    `${summary} It has now been of no use for ${spanText(totalMs)}. ${CONSEQUENCES[role].text}`;
  for (const problem of PROBLEMS) alerts.escalate(`${problem} ${name}`, endMs, "warning", summaryOf);
}

/** Finds readings that cannot be true, and takes them out of the rows, so that they mislead no other indicator. */
export const sensors: Indicator<SensorsState> = {
  name: "sensors",
  skipReason: (turbine) =>
    checkedSignals(turbine).length > 0 ? undefined : "No signal has a name from the catalogue.",
  initialState: () => ({}),
  judge(rows, context) {
    const all = sensorsOf(context, context.state);
    const { alerts } = context;
    alerts.clearAllExcept(
      all.flatMap(({ name }) => PROBLEMS.map((problem) => `${problem} ${name}`)),
      rows[0].startMs,
    );
    for (const row of rows) {
      const { startMs, signals } = row;
      const power = signals.get("active_power");
      const rowPower = { startMs, endMs: endOf(row), powerKw: power?.mean ?? NaN, leastPowerKw: power?.min ?? NaN };
      const meanOf = (signal: string): number => meanIn(row, signal);
      const untrusted = all.filter((sensor) => {
        const statistics = signals.get(sensor.name);
        return statistics && !isTrusted(sensor, statistics, rowPower, meanOf, alerts);
      });
      for (const sensor of untrusted) {
        signals.delete(sensor.name);
        countWithheld(sensor, rowPower, alerts);
      }
      for (const [name, sensor] of context.standIns ?? []) if (!signals.has(sensor)) signals.delete(name);
    }
  },
};

function untrustedRows(sensor: CheckedSensor, signals: RowColumns["signals"], powers: readonly RowPower[]): number[] {
  const columns = signals.get(sensor.name);
  if (!columns) return [];
  const statistics = statisticsAt(columns, 0);
  const untrusted: number[] = [];
  let row = 0;
  const meanOf = (signal: string): number => signals.get(signal)?.mean[row] ?? NaN;
  for (; row < powers.length; row++)
    if (!isTrusted(sensor, statisticsAt(columns, row, statistics), powers[row], meanOf)) untrusted.push(row);
  return untrusted;
}

/** The same checks for history in columns, without alerts. Call the returned function on batches in time order. */
export function sensorFilter(turbine: ScoredTurbine): (columns: RowColumns) => void {
  const all = sensorsOf(turbine, {});
  return ({ startsMs, signals, knownAtMs }) => {
    const power = signals.get("active_power");
    const powers: RowPower[] = [];
    for (let row = 0; row < startsMs.length; row++)
      powers.push({
        startMs: startsMs[row],
        endMs: knownAtMs?.[row] ?? startsMs[row] + ROW_MS,
        powerKw: power?.mean[row] ?? NaN,
        leastPowerKw: power?.min[row] ?? NaN,
      });
    // Nothing is removed until all are checked, since each sensor is compared with what its siblings read.
    const untrusted = all.map((sensor) => untrustedRows(sensor, signals, powers));
    for (const [i, { name }] of all.entries())
      for (const row of untrusted[i]) signals.get(name)?.mean.fill(NaN, row, row + 1);
  };
}
