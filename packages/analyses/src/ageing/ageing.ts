import { type Alert, raiseAlert } from "@gustline/alerts";
import { ROW_MS } from "@gustline/indicators";
import { DAY_MS, formatTime, rounded, sumOf, YEAR_MS } from "@gustline/signals";
import { evenlyAveraged } from "../history-table.ts";
import { SEASON_DOUBT } from "../methods.ts";
import {
  type Farm,
  type FleetResult,
  type GroupResult,
  mapTurbines,
  type FarmTurbine,
  missingSignalsNote,
  type ResultNumber,
  type WithNotes,
} from "../study.ts";
import { ratedPowerKw } from "../training/power.ts";
import { type ConceptBin, conceptBins, MIN_ROWS_A_WINDOW } from "./concepts.ts";
import { FarmTrends, MIN, powerTrend, type Trend, TREND_SIGNALS } from "./trend.ts";

const WINDOWS = 20;
/** One interval in forty lies below 0 by chance, so a notice also needs a loss that is worth a look. */
const NOTICE_PERCENT_PER_YEAR = -0.5;

/** A loss of output that the interval shows, between two times. With under a year, it is the loss beyond the farm's. */
interface ShownLoss {
  from: string;
  to: string;
  percentPerYear: number;
  interval: Trend["interval"];
}

export interface TurbineAgeing {
  /** The change of power at equal weather, under part load. Below 0 is a loss. */
  percentPerYear: ResultNumber;
  interval: Trend["interval"] | null;
  verdict: string;
  /** Only if it is worth a notice. */
  loss?: ShownLoss;
  months: Trend["months"];
  /** The sums over the bins. */
  highSlope: ResultNumber;
  lowSlope: ResultNumber;
  distanceIndex: ResultNumber;
  bins: ConceptBin[];
}

export type AgeingResult = FleetResult<{ windows: number }, TurbineAgeing>;

/** Rounds outward, so that the text never claims more than the interval does. */
const roundedOutward = ([low, high]: Trend["interval"]): number[] => [
  Math.floor(10 * low) / 10,
  Math.ceil(10 * high) / 10,
];

const hasAllSeasons = ({ spanMs }: Trend): boolean => spanMs >= 0.95 * YEAR_MS;

function verdictText(trend: Trend, excess: Trend["interval"] | undefined): string {
  const { interval, spanMs } = trend;
  const [from, to] = roundedOutward(interval);
  const range = `${[from, to].map((end) => `${end > 0 ? "+" : ""}${end}%`).join(" to ")} a year`;
  if (!hasAllSeasons(trend)) {
    const days = Math.round(spanMs / DAY_MS);
    const [lower, upper] = roundedOutward(excess ?? [0, 0]);
    return upper < 0
      ? `Over ${days} days it lost ${-upper}% to ${-lower}% a year against its farm, which had the same season. Ageing, dirty blades and a drifting anemometer all do that.`
      : `With ${days} days of history, ${SEASON_DOUBT}; the trend so far is ${range}.`;
  }
  if (from <= 0 && to >= 0) return `No change can be shown: at equal weather, the trend of its power is ${range}.`;
  return to < 0
    ? `At equal weather it loses between ${-to}% and ${-from}% of its power a year, or its anemometer reads ever higher.`
    : `At equal weather it gains between ${from}% and ${to}% of power a year, or its anemometer reads ever lower.`;
}

function shownLoss(timesMs: Float64Array, interval: Trend["interval"] | undefined): { loss?: ShownLoss } {
  const [low, high] = interval ?? [0, 0];
  const percentPerYear = rounded((low + high) / 2, 2);
  if (high >= 0 || percentPerYear > NOTICE_PERCENT_PER_YEAR) return {};
  const range = { from: formatTime(timesMs[0]), to: formatTime(timesMs[timesMs.length - 1] + ROW_MS) };
  return { loss: { ...range, percentPerYear, interval: [rounded(low, 2), rounded(high, 2)] } };
}

/** The notice of a turbine that loses output, raised at the end of the history that shows it. */
export function ageingAlerts({ loss, verdict }: TurbineAgeing): Alert[] {
  if (!loss) return [];
  const { from, to, percentPerYear, interval } = loss;
  const evidence = { analysis: "ageing", since: from, percentPerYear, interval };
  return [
    raiseAlert({ kind: "ageing", component: null, severity: "info", summary: verdict, evidence }, Date.parse(to)),
  ];
}

async function ageingOf(turbine: FarmTurbine, windows: number, farm: FarmTrends): Promise<TurbineAgeing & WithNotes> {
  const table = evenlyAveraged(await turbine.read(TREND_SIGNALS));
  const ratedKw = turbine.ratedKw ?? ratedPowerKw(table);
  const trend = ratedKw > 0 ? powerTrend(table, ratedKw) : undefined;
  const needsFarm = trend && !hasAllSeasons(trend) && trend.interval[1] < 0;
  const excess = needsFarm ? await farm.excessOf(turbine, table, trend) : undefined;
  const bins = ratedKw > 0 ? conceptBins(table, windows, ratedKw) : [];
  const total = (key: "highSlope" | "lowSlope" | "distanceIndex"): ResultNumber =>
    bins.length > 0 ? rounded(sumOf(bins.map((bin) => bin[key])), 2) : null;
  const absent = missingSignalsNote(turbine, ["active_power", "wind_speed"], "it is not judged");
  const notes = [
    ...missingSignalsNote(turbine, ["ambient_temperature"], "cold air's greater power may pass for a change"),
    ...missingSignalsNote(
      turbine,
      ["wind_direction"],
      "a change of the wind's usual direction may pass for one of the turbine",
    ),
    ...(bins.length === 0
      ? [
          `Too few rows for the published method's indices: a bin needs ${MIN_ROWS_A_WINDOW} for each of ${windows} windows. Give more history, or fewer --windows.`,
        ]
      : []),
  ];
  return {
    percentPerYear: trend?.percentPerYear ?? null,
    interval: trend?.interval ?? null,
    verdict: trend
      ? verdictText(trend, excess)
      : `Not judged. ${absent.at(0) ?? `Too few rows: it needs ${MIN.rows} under part load, in at least ${MIN.blocks} weeks.`}`,
    ...shownLoss(table.timesMs, trend && hasAllSeasons(trend) ? trend.interval : excess),
    months: trend?.months ?? [],
    highSlope: total("highSlope"),
    lowSlope: total("lowSlope"),
    distanceIndex: total("distanceIndex"),
    bins,
    notes: absent.length > 0 ? absent : notes,
  };
}

export async function studyAgeing(
  { selected, members }: Farm,
  { windows = WINDOWS }: { windows?: number },
): Promise<GroupResult<{ windows: number }, TurbineAgeing>> {
  const farm = new FarmTrends(members);
  return {
    group: { windows, notes: [] },
    turbines: await mapTurbines(selected, (turbine) => ageingOf(turbine, windows, farm)),
  };
}
