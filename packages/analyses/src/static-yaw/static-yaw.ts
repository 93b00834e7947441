// Static yaw misalignment: the vane angle at which power peaks, and what it costs that the nacelle stands elsewhere.
import type { Alert } from "@gustline/alerts";
import { isCurtailed, MIN_VANE_WIND_MPS, ROW_MS, vaneResponse } from "@gustline/indicators";
import {
  angleDifference,
  DAY_MS,
  floorTo,
  formatTime,
  groupBy,
  HOUR_MS,
  quantilesOf,
  rounded,
  type TimeRange,
} from "@gustline/signals";
import { column, type HistoryTable, rowsWhere, within } from "../history-table.ts";
import type { DatedResponse, FarmTurbine } from "../study.ts";
import { clearOffsetDeg } from "./clear-offset.ts";
import { MIN_STRETCHES, type Peak, peakOf, sinceLastChange } from "./peak.ts";

type Interval = [number, number];
type Source = "samples" | "ten-minute rows";

export interface StaticYaw {
  /** What the vane reads when power peaks. Null where the data cannot carry a figure. */
  staticYawDegrees: number | null;
  /** 95%. */
  staticYawInterval: Interval | null;
  staticYawVerdict: string;
  staticYaw: {
    source: Source;
    from: string;
    to: string;
    /** Set if the peak has moved. Only the time since then is used. */
    changedAt: string | null;
    /** Where the yaw drive holds the vane. Null if it is derived from two directions: angles then count from its mean. */
    meanVaneDegrees: number | null;
    cosineExponent: number;
    /** Of what the turbine would have given from `from` to `to` with the vane held at the peak. */
    lostEnergyPercent: number;
    lostEnergyKwh: number;
    bins: { fromMps: number; toMps: number; degrees: number; interval: Interval }[];
  } | null;
}

/**
 * Of the interval's half-width without the exponent's part, the most that is allowed and the least that is claimed.
 * Ten-minute rows also differ in direction, shear and turbulence, so they are trusted less.
 */
const LIMITS: Record<Source, { maxMarginDeg: number; modelErrorDeg: number; maxExponent: number }> = {
  samples: { maxMarginDeg: 4, modelErrorDeg: 0.5, maxExponent: 4.5 },
  "ten-minute rows": { maxMarginDeg: 3, modelErrorDeg: 2, maxExponent: 3.5 },
};
const MIN_EXPONENT = 1;
/** The vane's means seldom stray further, so a peak beyond this was not seen but inferred from the slope. */
const SEEN_DEG = 12;
const MAX_OFFSET_DEG = 30;
const PART_LOAD_SHARE = 0.8;
const WIND_BIN_MPS = 2;
const MIN_ROWS_A_BIN = 12;

/** For each day and bin of wind. Ten-minute means have averaged the small eddies out, so plain least squares will do. */
function tenMinuteResponses(table: HistoryTable, ratedKw: number, hasVane: boolean): DatedResponse[] {
  const windMps = [...column(table, "wind_speed")];
  const powerKw = [...column(table, "active_power")];
  const zeros = column(table, "nacelle_direction");
  const angles = column(table, hasVane ? "yaw_error" : "wind_direction");
  const vaneDeg = [...angles].map((deg, row) => angleDifference(deg, hasVane ? 0 : zeros[row]));
  const [fullLoadMps] = quantilesOf(
    windMps.filter((_, row) => powerKw[row] > PART_LOAD_SHARE * ratedKw),
    0.05,
  );
  const rows = rowsWhere(
    table,
    (row) =>
      windMps[row] >= MIN_VANE_WIND_MPS &&
      !(windMps[row] >= fullLoadMps) &&
      [row - 1, row, row + 1].every((near) => powerKw[near] > 0) &&
      !isCurtailed(table.limitKw[row], ratedKw) &&
      !Number.isNaN(vaneDeg[row]),
  );
  return [...groupBy(rows, (row) => floorTo(table.timesMs[row], DAY_MS))].flatMap(([fromMs, day]) =>
    [...groupBy(day, (row) => Math.floor(windMps[row] / WIND_BIN_MPS)).values()].flatMap((used) => {
      const response = used.length >= MIN_ROWS_A_BIN && vaneResponse({ windMps, powerKw, vaneDeg }, used, []);
      return response ? { ...response, ...(!hasVane && { vaneDeg: NaN }), fromMs, toMs: fromMs + DAY_MS } : [];
    }),
  );
}

/** Why the peak must not be given, if there is a reason. */
function doubtAbout({ offsetDeg, marginDeg, exponent, measuredExponent }: Peak, source: Source): string | undefined {
  const { maxMarginDeg, maxExponent } = LIMITS[source];
  // In rows, much else can pass for a slope. Only a bend shows a peak.
  if (source !== "samples" && !(measuredExponent.value - measuredExponent.margin > MIN_EXPONENT))
    return `Its ${source} show no clear peak of power. Full-rate samples show it far better.`;
  if (!(exponent >= MIN_EXPONENT))
    return `In its ${source}, power hardly depends on the vane. Check that the vane works.`;
  if (exponent > maxExponent)
    return `In its ${source}, power falls off with the vane more steeply than yaw can explain, so something else shapes the peak.`;
  if (!(marginDeg <= maxMarginDeg))
    return `Its ${source} leave the angle open by more than ${maxMarginDeg}° to either side.`;
  if (Math.abs(offsetDeg) > (source === "samples" ? MAX_OFFSET_DEG : SEEN_DEG))
    return `In its ${source}, power rises towards ${offsetDeg > 0 ? "higher" : "lower"} vane angles, but its peak lies far outside those that were seen.`;
  return undefined;
}

/** Nothing is lost at rated power, or under a limit. */
function lossOf(table: HistoryTable, ratedKw: number, { offsetDeg, exponent }: Peak): { kwh: number; share: number } {
  const keptShare = Math.cos((offsetDeg * Math.PI) / 180) ** exponent;
  let givenKw = 0;
  let lostKw = 0;
  for (const [row, kw] of column(table, "active_power").entries()) {
    if (!(kw > 0)) continue;
    givenKw += kw;
    lostKw += Math.max(0, Math.min(kw / keptShare, ratedKw, table.limitKw[row]) - kw);
  }
  return { kwh: (lostKw * ROW_MS) / HOUR_MS, share: lostKw / (givenKw + lostKw) || 0 };
}

const degreesText = (deg: number): string => `${deg > 0 ? "+" : ""}${deg.toFixed(1)}°`;

function resultOf(
  peak: Peak,
  source: Source,
  span: TimeRange,
  hasChanged: boolean,
  loss: ReturnType<typeof lossOf>,
): StaticYaw {
  const hasZero = !Number.isNaN(peak.meanVaneDeg);
  const angle = (offsetDeg: number): number => rounded(offsetDeg + (hasZero ? peak.meanVaneDeg : 0), 1);
  const [low, high] = peak.intervalDeg.map(angle);
  const figures = {
    staticYawDegrees: angle(peak.offsetDeg),
    staticYawInterval: [low, high] as Interval,
    staticYaw: {
      source,
      from: formatTime(span.fromMs),
      to: formatTime(span.toMs),
      changedAt: hasChanged ? formatTime(span.fromMs) : null,
      meanVaneDegrees: hasZero ? angle(0) : null,
      cosineExponent: rounded(peak.exponent, 1),
      lostEnergyPercent: rounded(100 * loss.share, 2),
      lostEnergyKwh: rounded(loss.kwh),
      bins: peak.bins.map(({ fromMps, toMps, offset: { value, margin } }) => ({
        fromMps,
        toMps,
        degrees: angle(value),
        interval: [angle(value - margin), angle(value + margin)] as Interval,
      })),
    },
  };
  const reading = `${degreesText(figures.staticYawDegrees)} (${degreesText(low)} to ${degreesText(high)})`;
  const sentences = [
    hasZero
      ? `Power peaks when the vane reads ${reading}, and the yaw drive holds it at ${degreesText(angle(0))}.`
      : `Power peaks when wind direction minus nacelle direction is ${reading} from its usual value.`,
    clearOffsetDeg(figures) === undefined
      ? "That is no clear misalignment."
      : `That costs about ${rounded(100 * loss.share, 1)}% of the energy.`,
    Math.abs(peak.offsetDeg) > SEEN_DEG
      ? "The peak lies outside the usual angles, and is inferred from the slope."
      : [],
    hasChanged ? `The peak moved around ${formatTime(span.fromMs).slice(0, 10)}, and only the time since counts.` : [],
  ];
  return { ...figures, staticYawVerdict: sentences.flat().join(" ") };
}

const notJudged = (reason: string): StaticYaw => ({
  staticYawDegrees: null,
  staticYawInterval: null,
  staticYawVerdict: `Not judged. ${reason}`,
  staticYaw: null,
});

/** From full-rate samples where they give a figure, and else from ten-minute rows. */
export async function staticYawOf(turbine: FarmTurbine): Promise<StaticYaw> {
  const has = (...names: string[]): boolean => names.every((name) => turbine.signals.includes(name));
  const hasVane = has("yaw_error");
  const angles = hasVane ? ["yaw_error"] : ["wind_direction", "nacelle_direction"];
  if (!has("wind_speed", "active_power", ...angles))
    return notJudged("It needs wind_speed, active_power, and yaw_error or both wind_direction and nacelle_direction.");
  const table = await turbine.read(["wind_speed", "active_power", ...angles]);
  const ratedKw = turbine.ratedKw ?? quantilesOf(column(table, "active_power"), 0.999)[0];
  const sources: [Source, () => DatedResponse[] | Promise<DatedResponse[]>][] = [
    ["samples", () => turbine.vaneResponses?.() ?? []],
    ["ten-minute rows", () => tenMinuteResponses(table, ratedKw, hasVane)],
  ];
  const doubts: string[] = [];
  for (const [source, read] of sources) {
    const all = await read();
    const responses = sinceLastChange(all);
    const peak = peakOf(responses, LIMITS[source].modelErrorDeg);
    if (!peak) continue;
    const doubt = doubtAbout(peak, source);
    const span = { fromMs: responses[0].fromMs, toMs: responses[responses.length - 1].toMs };
    if (doubt) doubts.push(doubt);
    else return resultOf(peak, source, span, responses.length < all.length, lossOf(within(table, span), ratedKw, peak));
  }
  return notJudged(
    doubts.at(0) ??
      `It needs ${MIN_STRETCHES} hours of full-rate samples at partial load with a moving vane, or ten-minute rows of ${MIN_STRETCHES} such days.`,
  );
}

/** A notice for a clear misalignment. It is dated at the end of the data that show it. */
export function staticYawAlerts(result: StaticYaw): Alert[] {
  const errorDeg = clearOffsetDeg(result);
  if (errorDeg === undefined || !result.staticYaw) return [];
  const { from, to, meanVaneDegrees } = result.staticYaw;
  return [
    {
      kind: "yaw",
      component: null,
      severity: "info",
      raisedAtMs: Date.parse(to),
      clearedAtMs: null,
      summary: `${result.staticYawVerdict} Check the vane's mounting and the controller's offset.`,
      evidence: {
        analysis: "calibration",
        signal: meanVaneDegrees === null ? "wind_direction" : "yaw_error",
        since: from,
        errorDeg,
      },
    },
  ];
}
