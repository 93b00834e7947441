// The analyses, arranged by what a user wants to know.
import { DAY_MS, groupBy, HOUR_MS, sumOf } from "@gustline/signals";
import { ANALYSIS_VIEWS } from "./analysis-views.ts";
import { alertTitle } from "./fleet/alert-kinds.ts";
import { counted } from "./text/labels.ts";

export type AnalysisViewName = keyof typeof ANALYSIS_VIEWS;

export interface Question {
  /** Its page is at /analyses/PATH, as each method's is, so no method may have this name. */
  path: string;
  title: string;
  /** Their findings answer it, and the first one's figures are the evidence. */
  answers: readonly AnalysisViewName[];
  /** One step further in. */
  further: readonly AnalysisViewName[];
  /** The alerts that answer it too. `about` follows "an alert about". */
  alerts?: { about: string; kinds: readonly string[] };
}

export const QUESTIONS: readonly Question[] = [
  {
    path: "condition",
    title: "Is it healthy?",
    answers: ["health"],
    further: ["correlations"],
    alerts: {
      about: "the condition of a part",
      kinds: ["health", "imbalance", "tower", "drive_train", "pitch", "overspeed", "yaw_hunting", "slow_start"],
    },
  },
  { path: "energy", title: "What did it produce and lose?", answers: ["production", "availability"], further: [] },
  {
    path: "comparison",
    title: "How does it compare?",
    answers: ["power-curve", "ageing"],
    further: ["hypercubes", "clusters", "modes", "power-maps"],
  },
  {
    path: "sensors",
    title: "Are its sensors right?",
    answers: ["calibration"],
    further: [],
    alerts: { about: "a sensor or the yaw", kinds: ["sensor", "yaw"] },
  },
];

export const methodsOf = ({ answers, further }: Question): AnalysisViewName[] => [...answers, ...further];

/** In less than `leastMs` a method can find nothing. Above that, and for the other methods, its own notes say what is lacking. */
const NEEDS: Partial<Record<AnalysisViewName, { leastMs: number; text: string }>> = {
  health: { leastMs: DAY_MS, text: "at least one whole day" },
  ageing: { leastMs: 42 * DAY_MS, text: "at least eight weeks, and better a year" },
  calibration: { leastMs: 11 * HOUR_MS, text: "ten days, or 12 hours of full-rate samples for the vane alone" },
  modes: { leastMs: 2 * DAY_MS, text: "at least 50 hours under load" },
  "power-maps": { leastMs: DAY_MS, text: "at least 25 hours under load" },
};

/** Undefined if the method is worth running on a range of this length. */
export function tooShortText(method: AnalysisViewName, lengthMs: number): string | undefined {
  const needs = NEEDS[method];
  if (!needs || lengthMs >= needs.leastMs) return undefined;
  return `This range is too short for the analysis “${ANALYSIS_VIEWS[method].title}”, which needs ${needs.text}.`;
}

const MAX_NAMED = 3;

interface FoundAlerts {
  /** Perhaps only the first few. `place` is a turbine or a farm. */
  alerts: readonly (Parameters<typeof alertTitle>[0] & { place: string })[];
  total: number;
  /** Whether they are those of a range, and not those that are open now. */
  isOfRange: boolean;
}

export function alertsFinding(about: string, { alerts, total, isOfRange }: FoundAlerts): string {
  const state = isOfRange ? "lasted into this range" : `${total > 1 ? "are" : "is"} open`;
  if (total === 0) return `No alert about ${about} ${state}. What is not judged raises none.`;
  const alike = [...groupBy(alerts, (alert) => `${alertTitle(alert).toLowerCase()} at ${alert.place}`)];
  const shown = alike.slice(0, MAX_NAMED);
  const named = shown.map(([text, { length }]) => (length > 1 ? `${text} (${length} times)` : text));
  const unnamed = total - sumOf(shown.map(([, { length }]) => length));
  const rest = unnamed > 0 ? `; and ${unnamed} more` : "";
  return `${counted(total, "alert")} about ${about} ${state}: ${named.join("; ")}${rest}.`;
}
