// Lets other studies read a farm as if its sensors had not changed. What is stored stays as it is.
import { DAY_MS, sumOf, YEAR_MS } from "@gustline/signals";
import type { HistoryTable } from "../history-table.ts";
import type { Farm, FarmTurbine, GroupResult } from "../study.ts";
import type { AnemometerFindings } from "./anemometer.ts";
import { type Calibration, Calibrator, northOffsetDeg, settledRange } from "./calibrator.ts";
import { driftText, stepText } from "./notices.ts";

/** As far as production reads around its range. */
const MARGIN_MS = 365 * DAY_MS;

/** A column of a corrected table: the share by which each row's wind may still be off against the first's, after steps. */
export const WIND_DOUBT = "wind_doubt";
/** The worst error of a step's size in the benchmark. */
const STEP_ERROR_PERCENT = 1;

type Correctable = "wind_speed" | "wind_direction";

/** How many times more the anemometer reads at this time than at first. */
function anemometerGain({ steps, drift }: AnemometerFindings): (timeMs: number) => number {
  const timesMs = steps.map(({ at }) => Date.parse(at));
  const fromMs = drift ? Date.parse(drift.from) : 0;
  const toMs = drift ? Date.parse(drift.to) : 0;
  return (timeMs) => {
    const years = (Math.max(fromMs, Math.min(toMs, timeMs)) - fromMs) / YEAR_MS;
    const drifted = Math.exp(((drift?.percentPerYear ?? 0) * years) / 100);
    return steps.reduce((gain, { percent }, i) => gain * (timesMs[i] <= timeMs ? 1 + percent / 100 : 1), drifted);
  };
}

/** Which level is the true one is not known. That at `baseMs` is kept, so that a range without a step reads as it is. */
function corrected(table: HistoryTable, { north, anemometer }: Calibration, baseMs: number): HistoryTable {
  const columns = new Map(table.columns);
  const correct = (signal: Correctable, change: (value: number, timeMs: number) => number): void => {
    const values = columns.get(signal)?.map((value, row) => change(value, table.timesMs[row]));
    if (values) columns.set(signal, values);
  };
  if (anemometer.steps.length > 0 || anemometer.drift) {
    const gainAt = anemometerGain(anemometer);
    const baseGain = gainAt(baseMs);
    correct("wind_speed", (mps, timeMs) => mps * (baseGain / gainAt(timeMs)));
  }
  const doubts = [
    ...anemometer.steps.map(({ at }) => ({ at, size: STEP_ERROR_PERCENT })),
    ...anemometer.others.filter(({ cause }) => cause !== "turbine"),
  ].map(({ at, size }) => ({ atMs: Date.parse(at), share: Math.abs(size) / 100 }));
  const doubtAt = (timeMs: number): number => sumOf(doubts.map(({ atMs, share }) => (atMs <= timeMs ? share : 0)));
  if (doubts.length > 0) columns.set(WIND_DOUBT, table.timesMs.map(doubtAt));
  if (north.steps.length > 0) {
    const offsetAt = northOffsetDeg(north.steps, "wind_direction");
    correct("wind_direction", (degrees, timeMs) => {
      const offsetDeg = offsetAt(timeMs) - offsetAt(baseMs);
      return offsetDeg === 0 ? degrees : (((degrees - offsetDeg) % 360) + 360) % 360;
    });
  }
  return { ...table, columns };
}

function calibratorOf({ members, range }: Farm): Calibrator {
  const widened = { fromMs: Math.max(0, range.fromMs - MARGIN_MS), toMs: range.toMs + MARGIN_MS };
  return new Calibrator(members, settledRange(members, widened));
}

const isIn = ({ range }: Farm, time: string): boolean =>
  Date.parse(time) > range.fromMs && Date.parse(time) < range.toMs;

function changesIn(farm: Farm, { north, anemometer }: Calibration): Record<Correctable, string[]> {
  const isInRange = ({ at }: { at: string }): boolean => isIn(farm, at);
  return {
    wind_speed: [
      ...anemometer.steps.filter(isInRange).map(({ at, percent }) => stepText(percent, "%", at)),
      ...(anemometer.drift ? [driftText(anemometer.drift)] : []),
    ],
    wind_direction: north.steps
      .filter((step) => isInRange(step) && step.signals.includes("wind_direction"))
      .map(({ at, degrees }) => stepText(degrees, "°", at)),
  };
}

export type Study<Choices extends unknown[], PerGroup, PerTurbine> = (
  farm: Farm,
  ...choices: Choices
) => Promise<GroupResult<PerGroup, PerTurbine>>;

/** The study on corrected readings. Each turbine's notes name the changes of `signals` that were taken out. */
export function onCorrected<Choices extends unknown[], PerGroup, PerTurbine>(
  study: Study<Choices, PerGroup, PerTurbine>,
  signals: readonly Correctable[] = ["wind_speed", "wind_direction"],
): Study<Choices, PerGroup, PerTurbine> {
  return async (farm, ...choices) => {
    const calibrator = calibratorOf(farm);
    const found = new Map<string, Calibration>();
    // Only when it is read, since a study of one turbine reads few of the others.
    const members = farm.members.map((turbine): FarmTurbine => ({
      ...turbine,
      read: async (names, ...rest) => {
        if (!signals.some((signal) => names.includes(signal))) return turbine.read(names, ...rest);
        const calibration = found.get(turbine.id) ?? (await calibrator.calibrate(turbine));
        found.set(turbine.id, calibration);
        return corrected(await turbine.read(names, ...rest), calibration, farm.range.fromMs);
      },
    }));
    const selected = farm.selected.map((turbine) => members[farm.members.indexOf(turbine)]);
    const result = await study({ ...farm, members, selected }, ...choices);
    for (const [id, own] of result.turbines) {
      const calibration = found.get(id);
      const changes = calibration && changesIn(farm, calibration);
      const notes = signals.flatMap((signal) =>
        changes?.[signal].length
          ? `Its ${signal} is corrected for ${changes[signal].join(" and ")}, which analyze calibration shows.`
          : [],
      );
      const doubts = (calibration ? [...calibration.north.others, ...calibration.anemometer.others] : [])
        .filter(
          ({ signal, cause, at }) => signals.some((one) => one === signal) && cause !== "turbine" && isIn(farm, at),
        )
        .map(
          ({ signal, size, at }) =>
            `Its ${signal} may have ${stepText(size, signal === "wind_speed" ? "%" : "°", at)}, which is not corrected. See analyze calibration.`,
        );
      own.notes = [...own.notes, ...notes, ...doubts];
    }
    return result;
  };
}

/** For a study that rests on the wind's true level, which no correction can give. It only warns. */
export function withAnemometerWarning<Choices extends unknown[], PerGroup, PerTurbine>(
  study: Study<Choices, PerGroup, PerTurbine>,
): Study<Choices, PerGroup, PerTurbine> {
  return async (farm, ...choices) => {
    const result = await study(farm, ...choices);
    const calibrator = calibratorOf(farm);
    for (const turbine of farm.selected) {
      const own = result.turbines.find(([id]) => id === turbine.id)?.[1];
      const { steps, drift } = (await calibrator.calibrate(turbine)).anemometer;
      const changes = [
        ...steps
          .filter(({ at }) => Date.parse(at) < farm.range.toMs)
          .map(({ at, percent }) => stepText(percent, "%", at)),
        ...(drift ? [driftText(drift)] : []),
      ];
      if (!own || changes.length === 0) continue;
      const warning = `Its anemometer shows ${changes.join(" and ")}. That moves this curve, but not its output. Choose a time when it read true, with --from and --to.`;
      own.notes = [...own.notes, warning];
    }
    return result;
  };
}
