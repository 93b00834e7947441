// What the charts of scores share: the view, and reading the API's answer.
import type { ApiScoredRows } from "@gustline/protocol/api";
import type { TimeRange } from "@gustline/signals";
import type { Chart, TimeChart } from "../chart.ts";

export type NullableValues = (number | null)[];

/** What to ask the API for, and how to draw its answer. */
export interface ScoreView {
  scores: string[];
  signals: string[];
  range: TimeRange;
  /** False where means over several rows would mean nothing. */
  mayAverage: boolean;
  draw(rows: ApiScoredRows): Chart[];
}

export const scoreOf = (rows: ApiScoredRows, name: string): NullableValues =>
  Object.hasOwn(rows.scores, name) ? rows.scores[name] : [];
/** Sensors may be numbered from one. */
export function signalOf({ signals }: ApiScoredRows, name: string): NullableValues {
  const stored = [name, `${name}_1`].find((one) => Object.hasOwn(signals, one));
  return stored === undefined ? [] : signals[stored];
}
export const numbers = (values: NullableValues): number[] => values.filter((value) => value !== null);
export const timesOf = ({ times, stepSeconds }: ApiScoredRows): Pick<TimeChart, "timesMs" | "stepMs"> => ({
  timesMs: times.map((time) => Date.parse(time)),
  stepMs: 1000 * stepSeconds,
});
