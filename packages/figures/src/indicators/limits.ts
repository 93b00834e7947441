// A score is drawn against the limit of the models that gave it. Training changes the limit, so it is no single line.
import type { ApiScoredRows } from "@gustline/protocol/api";
import { GREY, LINE_COLOURS, type TimeChart } from "../chart.ts";

/** The limit that raised an alert. It holds only for the scores of the same models. */
export interface AlertLimit {
  bundle: string | null | undefined;
  value: number;
}

interface DrawnLimits {
  series: TimeChart["series"];
  /** Sentences for the chart's reading, each after a space. */
  note: string;
}

export function limitsOf(
  { bundles, models = {} }: ApiScoredRows,
  score: string,
  name: string,
  ofAlert?: AlertLimit,
): DrawnLimits {
  const isKnown = (id: string | null): id is string => id !== null && Object.hasOwn(models, id);
  const values = bundles.map((id) => (isKnown(id) ? (models[id].limits[score] ?? null) : null));
  const levels = new Set(values.filter((value) => value !== null));
  const drawn: DrawnLimits = { series: levels.size > 0 ? [{ name, values, colour: GREY }] : [], note: "" };
  if (levels.size > 1) drawn.note += " The limit steps where the models were changed.";
  if (bundles.some((id) => id !== null && !isKnown(id)))
    drawn.note += " Where no limit is drawn it is unknown, since the models of that time are no longer stored.";
  if (!ofAlert) return drawn;

  const own = bundles.map((id) => (id !== null && id === ofAlert.bundle ? ofAlert.value : null));
  const isSameModels = own.some((value) => value !== null);
  if (!isSameModels && bundles.some((id) => id !== null))
    drawn.note += ` The alert's limit of ${ofAlert.value} is not drawn, since it came from other models than these scores.`;
  // The alert's own is rounded to a tenth.
  if (own.some((value, i) => value !== null && !(Math.abs(value - (values[i] ?? NaN)) <= 0.051)))
    drawn.series.push({ name: "limit of this alert", values: own, colour: LINE_COLOURS[1] });
  return drawn;
}
