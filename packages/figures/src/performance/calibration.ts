import type { OtherStep, TurbineCalibration } from "@gustline/analyses";
import { clearOffsetDeg } from "@gustline/analyses/methods";
import { sensorLabel } from "@gustline/indicators";
import { DAY_MS } from "@gustline/signals";
import { type Chart, HALF_WIDTH, timeChart } from "../chart.ts";
import { namesText, sentences } from "../finding.ts";
import { counted, dayText, listText, minuteText, signedText } from "../text/labels.ts";
import { zoneName } from "../text/times.ts";
import type { TextTable, ViewBlock } from "../view.ts";
import { staticYawCharts, staticYawTable } from "./static-yaw.ts";
import { studyView } from "./study-view.ts";

type Turbines = readonly [string, TurbineCalibration][];
type Signal = keyof TurbineCalibration["levels"];

const DIRECTIONS = ["wind_direction", "nacelle_direction"] as const;
const MEANINGS: Record<OtherStep["cause"], (against: string) => string> = {
  turbine: () => "The turbine has changed, not its anemometer: its power has moved against the neighbours'.",
  turbine_or_anemometer: () => "The anemometer or the turbine has changed. The neighbours' power does not tell which.",
  either_turbine: (against) => `Either this turbine has moved, or ${against} the other way.`,
};

interface ShownStep {
  at: string;
  between: [string, string];
  signals: readonly Signal[];
  size: string;
  meaning: string;
}

const sizeText = (size: number, signal: Signal): string => `${signedText(size)}${signal === "wind_speed" ? "%" : "°"}`;

function shownSteps({ northSteps, anemometerSteps, otherSteps }: TurbineCalibration): ShownStep[] {
  return [
    ...northSteps.map((step) => ({
      ...step,
      size: sizeText(step.degrees, step.signals[0]),
      meaning: "Its north mark has moved. Corrected.",
    })),
    ...anemometerSteps.map((step) => ({
      ...step,
      signals: ["wind_speed"] as const,
      size: sizeText(step.percent, "wind_speed"),
      meaning: "Its anemometer has changed, not its power. Corrected.",
    })),
    ...otherSteps.map((step) => ({
      ...step,
      signals: [step.signal],
      size: sizeText(step.size, step.signal),
      meaning: `${MEANINGS[step.cause](listText(step.against))} Not corrected.`,
    })),
  ].sort((a, b) => a.at.localeCompare(b.at));
}

function summaryTable(turbines: Turbines): TextTable {
  const rowOf = ([id, own]: Turbines[number]): string[] => {
    const { levels, northSteps, anemometerSteps, anemometerDrift: drift, otherSteps } = own;
    const verdict = (signals: readonly Signal[], findings: string[]): string => {
      const unsure = otherSteps.filter(({ signal, cause }) => signals.includes(signal) && cause !== "turbine");
      const all = [...findings, ...(unsure.length > 0 ? [counted(unsure.length, "possible step")] : [])];
      return signals.some((signal) => levels[signal]) ? all.join(", ") || "no change" : "not judged";
    };
    const stepCount = ({ length }: readonly object[]): string[] => (length > 0 ? [counted(length, "step")] : []);
    const interval = drift?.interval.map((end) => signedText(end)).join(" to ");
    const drifts = drift ? [`drifts ${signedText(drift.percentPerYear)}% a year (${interval})`] : [];
    return [
      id,
      verdict(DIRECTIONS, stepCount(northSteps)),
      verdict(["wind_speed"], [...stepCount(anemometerSteps), ...drifts]),
      listText(own.neighbours) || "none",
    ];
  };
  return {
    title: "Sensors against the neighbours'",
    reading:
      "The north mark is the zero from which a turbine measures directions. A step is a sudden change of a reading, and is found from about 4° and 3%. An error that was there from the start does not show.",
    rows: [["turbine", "north mark", "anemometer", "compared with"], ...turbines.map(rowOf)],
    textColumns: 4,
  };
}

function stepTables(turbines: Turbines): ViewBlock[] {
  const whenText = ({ at, between }: ShownStep): string =>
    Date.parse(between[1]) - Date.parse(between[0]) > DAY_MS ? between.map(dayText).join(" to ") : minuteText(at);
  const rows = turbines.flatMap(([id, own]) =>
    shownSteps(own).map((step) => [
      id,
      whenText(step),
      step.signals.map(sensorLabel).join(", "),
      step.size,
      step.meaning,
    ]),
  );
  const table = {
    title: "Steps",
    reading: "A step is by how much the reading rose, for the wind at equal power. Stored data is never changed.",
    rows: [["turbine", `about (${zoneName()})`, "signals", "step", "meaning"], ...rows],
    textColumns: 3,
    endsInProse: true,
  };
  return rows.length > 0 ? [{ table }] : [];
}

function levelChart(title: string, unit: string, signals: readonly Signal[], own: TurbineCalibration): Chart[] {
  const points = signals.flatMap((name) => {
    const levels = own.levels[name];
    if (!levels) return [];
    const timeOf = (i: number): number => Date.parse(levels.from) + (i + 0.5) * levels.daysPerValue * DAY_MS;
    return { name, days: levels.daysPerValue, byTime: new Map(levels.values.map((value, i) => [timeOf(i), value])) };
  });
  if (points.length === 0) return [];
  const timesMs = [...new Set(points.flatMap(({ byTime }) => [...byTime.keys()]))].sort((a, b) => a - b);
  const steps = shownSteps(own).filter((step) => step.signals.some((signal) => signals.includes(signal)));
  const found = steps.length > 0 ? "A dashed line is a step." : "No step was found.";
  const chart = timeChart({
    title,
    reading: `Each mark is the median of ${counted(points[0].days, "day")} of running, against the neighbours. ${found}`,
    unit,
    timesMs,
    stepMs: Infinity,
    series: points.map(({ name, byTime }, n) => ({
      name: sensorLabel(name),
      values: timesMs.map((timeMs) => byTime.get(timeMs) ?? null),
      symbol: ["circle", "triangle"][n],
    })),
    marks: steps.map(({ at, size }) => ({ name: size, xAxis: Date.parse(at) })),
    width: HALF_WIDTH,
    height: 320,
  });
  return [chart];
}

const MAX_FAULTS_NAMED = 3;
const CHECKS: Record<string, (own: TurbineCalibration) => boolean> = {
  "north mark": ({ levels }) => DIRECTIONS.some((signal) => levels[signal]),
  anemometer: ({ levels }) => levels.wind_speed !== undefined,
  "yaw alignment": ({ staticYawDegrees }) => staticYawDegrees !== null,
};

/** As clauses. A step that is the turbine's own is no fault of a sensor. */
function faultsOf(id: string, own: TurbineCalibration): string[] {
  const { northSteps, anemometerSteps, anemometerDrift: drift, otherSteps } = own;
  const moved = (signal: Signal, size: number, at: string, verb = "moved"): string =>
    `${id}'s ${signal === "wind_speed" ? "anemometer" : "north mark"} ${verb} by ${sizeText(size, signal)} around ${dayText(at)}`;
  const offsetDeg = clearOffsetDeg(own);
  return [
    ...(offsetDeg === undefined ? [] : [`${id} points ${Math.abs(offsetDeg)}° off the wind`]),
    ...northSteps.map(({ signals, degrees, at }) => moved(signals[0], degrees, at)),
    ...anemometerSteps.map(({ percent, at }) => moved("wind_speed", percent, at)),
    ...(drift ? [`${id}'s anemometer drifts by ${signedText(drift.percentPerYear)}% a year`] : []),
    ...otherSteps.flatMap(({ cause, signal, size, at }) =>
      cause === "turbine" ? [] : moved(signal, size, at, "may have moved"),
    ),
  ];
}

function finding(judged: [string, TurbineCalibration, object][]): string {
  const faults = judged.flatMap(([id, own]) => faultsOf(id, own));
  const more = faults.length - MAX_FAULTS_NAMED;
  const gaps = Object.entries(CHECKS).flatMap(([name, isChecked]) => {
    const ids = judged.flatMap(([id, own]) => (isChecked(own) ? [] : id));
    return ids.length > 0 ? `the ${name} of ${namesText(ids)}` : [];
  });
  const checked = Object.keys(CHECKS).filter((name) => judged.some(([, own]) => CHECKS[name](own)));
  return sentences(
    faults.length > 0
      ? `${faults.slice(0, MAX_FAULTS_NAMED).join("; ")}${more > 0 ? `; and ${more} more` : ""}.`
      : `The checks of ${namesText(checked)} found no fault at ${namesText(judged.map(([id]) => id))}.`,
    gaps.length > 0 && `Not judged: ${gaps.join("; ")}.`,
  );
}

export const calibrationView = studyView<object, TurbineCalibration>(
  {
    title: "Wind sensors",
    purpose: "Has a turbine's compass or its anemometer changed, and does it face the wind?",
    isJudged: (own) => Object.values(CHECKS).some((isChecked) => isChecked(own)),
    need: "ten days of running beside a neighbour, or readings of the vane",
    finding,
  },
  ({ turbines, charted }): ViewBlock[] => [
    { table: summaryTable(turbines) },
    ...stepTables(turbines),
    { table: staticYawTable(turbines) },
    ...charted
      .flatMap(([id, own]) => [
        ...levelChart(`${id}: north mark`, "Change of direction (°)", DIRECTIONS, own),
        ...levelChart(`${id}: wind read at equal power`, "Change of wind (%)", ["wind_speed"], own),
        ...staticYawCharts(id, own),
      ])
      .map((chart) => ({ chart })),
  ],
  (own) => shownSteps(own).length + Number(own.anemometerDrift !== null) + Number(clearOffsetDeg(own) !== undefined),
);
