import type { Availability, Cause, ResultNumber, Stop, Totals, TurbineAvailability } from "@gustline/analyses";
import { CATEGORIES, CATEGORY_TITLES } from "@gustline/analyses/methods";
import { rounded, sumOf } from "@gustline/signals";
import { axisTitle, type Chart, FULL_WIDTH, LINE_COLOURS, nameAxis } from "../chart.ts";
import { highestBy, namesText, sentences } from "../finding.ts";
import { formatFixed } from "../text/amounts.ts";
import { counted, countText, dayText, minuteText, NO_VALUE, percentText } from "../text/labels.ts";
import { withShownTimes, zoneName } from "../text/times.ts";
import type { TextTable, ViewBlock } from "../view.ts";
import { studyView } from "./study-view.ts";

const MAX_BARS = 12;
/** Of the time. A finding mentions a larger gap. */
const NOTABLE_GAP_SHARE = 0.05;

function tenths(value: ResultNumber): string {
  if (value === null) return NO_VALUE;
  return value > 0 && value < 0.05 ? "<0.1" : formatFixed(value, 1);
}

const megawattHours = (kwh: ResultNumber): string => tenths(kwh === null ? null : kwh / 1000);

function lossText({ lostEnergyKwh, uncostedHours, hours }: Stop | Cause): string {
  if (lostEnergyKwh === null || uncostedHours <= hours / 20) return megawattHours(lostEnergyKwh);
  return `≥${formatFixed(lostEnergyKwh / 1000, 1)}`;
}

/** A guarantee may turn on a hundredth, so it is rounded down. */
const shareText = (share: ResultNumber): string =>
  share === null ? NO_VALUE : `${(Math.floor(share * 1e4 + 1e-6) / 100).toFixed(2)}%`;

export const causeName = ({ code, text }: Pick<Cause, "code" | "text">): string =>
  code === text ? code : `${code} ${text}`.trim();

/** By lost energy, or by hours where that of a cause is not known. Each bar's data has the `cause`, which its stops name too. */
export function paretoChart(title: string, causes: readonly Cause[]): Chart {
  const uncostedHours = sumOf(causes.map((cause) => cause.uncostedHours));
  const isByEnergy =
    causes.some(({ lostEnergyKwh }) => lostEnergyKwh) && uncostedHours <= sumOf(causes.map(({ hours }) => hours)) / 2;
  const sizeOf = ({ hours, lostEnergyKwh }: Cause): number => (isByEnergy ? (lostEnergyKwh ?? 0) / 1000 : hours);
  const sorted = causes.toSorted((a, b) => sizeOf(b) - sizeOf(a));
  const bars = sorted
    .slice(0, MAX_BARS)
    .map((cause) => ({ name: causeName(cause), size: sizeOf(cause), cause: cause.id }));
  const rest = sorted.slice(MAX_BARS);
  if (rest.length > 0)
    bars.push({ name: counted(rest.length, "other cause"), size: sumOf(rest.map(sizeOf)), cause: "" });
  const total = sumOf(sorted.map(sizeOf));
  const shares = bars.map((_, bar) => sumOf(bars.slice(0, bar + 1).map(({ size }) => size)) / total);
  const unit = isByEnergy ? "Lost energy (MWh)" : "Downtime (h)";
  const whole = isByEnergy ? `${tenths(total)} MWh lost in stops` : `${tenths(total)} h of downtime`;
  return {
    title,
    reading:
      total > 0 ? `"${bars[0].name}" accounts for ${percentText(shares[0])} of the ${whole}.` : "No stop was found.",
    width: FULL_WIDTH,
    namesCauses: true,
    height: 120 + 26 * bars.length,
    option: {
      grid: { top: 56, right: 32, bottom: 48, left: 240 },
      tooltip: { trigger: "axis", axisPointer: { type: "shadow" } },
      yAxis: nameAxis(bars.map(({ name }) => name)),
      xAxis: [
        { type: "value", ...axisTitle(unit) },
        { type: "value", min: 0, max: 100, splitLine: { show: false }, ...axisTitle("Line: cumulative share (%)") },
      ],
      series: [
        {
          type: "bar",
          name: isByEnergy ? "Lost energy" : "Downtime",
          color: LINE_COLOURS[0],
          data: bars.map(({ size, cause }) => ({ value: rounded(size, 2), ...(cause && { cause }) })),
        },
        {
          type: "line",
          name: "With the causes above",
          color: LINE_COLOURS[1],
          xAxisIndex: 1,
          data: shares.map((share) => rounded(100 * share, 1)),
        },
      ],
    },
  };
}

function categoriesTable(title: string, totals: Totals): TextTable {
  const { hours, inferredHours, energyKwh, lostEnergyKwh, calmHours } = totals;
  const rows = CATEGORIES.filter((category) => hours[category] > 0).map((category) => [
    CATEGORY_TITLES[category],
    tenths(hours[category]),
    category === "informationUnavailable" ? NO_VALUE : tenths(inferredHours[category]),
    megawattHours(energyKwh[category]),
    megawattHours(lostEnergyKwh[category]),
  ]);
  const sums = [hours, inferredHours].map((some) => tenths(sumOf(Object.values(some))));
  const calm = calmHours > 0 ? ` Of the hours out of environmental specification, ${tenths(calmHours)} were calm.` : "";
  return {
    title,
    reading: `The categories of IEC 61400-26-1. Inferred hours have no category from a log, a table or an operator.${calm}`,
    rows: [
      ["category", "hours", "of which inferred", "MWh", "MWh lost"],
      ...rows,
      ["All", ...sums, megawattHours(totals.totalEnergyKwh), megawattHours(totals.totalLostEnergyKwh)],
    ],
  };
}

function causesTable(title: string, causes: readonly Cause[]): TextTable {
  const mark = ({ inferredHours, hours }: Cause): string =>
    inferredHours === 0 ? "" : inferredHours < hours ? " (partly inferred)" : " (inferred)";
  return {
    title,
    reading: "MTBF is the hours of generating for each event, and MTTR the hours that one lasted.",
    textColumns: 2,
    rows: [
      ["cause", "category", "count", "hours", "MWh lost", "MTBF h", "MTTR h"],
      ...causes.map((cause) => [
        causeName(cause),
        CATEGORY_TITLES[cause.category] + mark(cause),
        countText(cause.count),
        tenths(cause.hours),
        lossText(cause),
        tenths(cause.mtbfHours),
        tenths(cause.mttrHours),
      ]),
    ],
  };
}

function stopBlocks(id: string, { stops, causes }: TurbineAvailability): ViewBlock[] {
  if (stops.length === 0) return [];
  const count = sumOf(causes.map((cause) => cause.count));
  const cut =
    stops.length < count
      ? ` These are the longest of ${countText(count)}; gustline analyze availability --stops lists all.`
      : "";
  const table = {
    title: `${id}: stops`,
    reading: `Times are in ${zoneName()}.${cut}`,
    textColumns: 5,
    rows: [
      ["from", "to", "cause", "category", "by", "hours", "MWh lost"],
      ...stops.map((stop) => [
        ...[stop.from, stop.to].map((time) => withShownTimes(`${time.slice(0, 19)}Z`)),
        causeName(stop),
        CATEGORY_TITLES[stop.category],
        stop.recategorisation ? `operator (${stop.recategorisation.id})` : stop.source,
        tenths(stop.hours),
        lossText(stop),
      ]),
    ],
  };
  const reasons = stops.flatMap(({ recategorisation: made }) =>
    made ? [`(${made.id}) Recategorised by ${made.user} on ${dayText(made.at)}: ${made.reason}`] : [],
  );
  return [{ table }, ...[...new Set(reasons)].map((text) => ({ text }))];
}

/** The formulas, and then each definition that occurs. */
function definitionTexts(all: readonly Totals[]): string[] {
  const describe = ({ name, definition, guarantee = {} }: Availability): string => {
    const promised = Object.entries(guarantee).map(([basis, share]) => `${shareText(share)} by ${basis}`);
    return `${name} availability. ${definition}${promised.length > 0 ? ` Guaranteed: ${promised.join(" and ")}.` : ""}`;
  };
  return [
    "By time, an availability is the available hours over those plus the unavailable. By production, it is the energy over that plus what was lost while unavailable.",
    ...new Set(all.flatMap(({ availability }) => Object.values(availability).map(describe))),
  ];
}

function availabilityTable(turbines: readonly [string, TurbineAvailability][]): TextTable {
  const hasContract = turbines.some(([, own]) => own.availability.contract);
  const names = (["operational", "technical", "contract"] as const).filter(
    (name) => name !== "contract" || hasContract,
  );
  const cell = (one: Availability | undefined, basis: "time" | "production"): string => {
    const share = one?.[basis] ?? null;
    return shareText(share) + (share !== null && share < (one?.guarantee?.[basis] ?? 0) ? " (short)" : "");
  };
  return {
    title: "Availability",
    reading:
      "Each by time and then by production. Failures are forced outages. MTBF is the hours of generating for each, and MTTR the hours that one lasted.",
    rows: [
      [
        "turbine",
        ...names.flatMap((name) => [name, "by production"]),
        "no information h",
        "failures",
        "MTBF h",
        "MTTR h",
      ],
      ...turbines.map(([id, { availability, hours, failures }]) => [
        id,
        ...names.flatMap((name) => [cell(availability[name], "time"), cell(availability[name], "production")]),
        tenths(hours.informationUnavailable),
        countText(failures.count),
        tenths(failures.mtbfHours),
        tenths(failures.mttrHours),
      ]),
    ],
  };
}

function turbineBlocks(id: string, own: TurbineAvailability): ViewBlock[] {
  if (own.from === own.to) return [];
  const title = `${id}: time and energy from ${minuteText(own.from)} to ${minuteText(own.to)} ${zoneName()}`;
  const downtime: ViewBlock[] = [
    { chart: paretoChart(`${id}: downtime by cause`, own.causes) },
    { table: causesTable(`${id}: causes`, own.causes) },
  ];
  return [
    { table: categoriesTable(title, own) },
    ...(own.totalLostEnergyKwh === null ? [] : [{ text: own.reference.text }]),
    ...(own.causes.length > 0 ? downtime : []),
    ...stopBlocks(id, own),
  ];
}

function finding(judged: [string, TurbineAvailability, object][]): string {
  const timeOf = ({ availability }: Totals): number => availability.operational.time ?? 0;
  const unknownShareOf = ({ hours }: Totals): number => hours.informationUnavailable / sumOf(Object.values(hours));
  const [id, lowest] = highestBy(judged, ([, own]) => -timeOf(own));
  const [bestId, best] = highestBy(judged, ([, own]) => timeOf(own));
  const { unavailableHours } = lowest.availability.operational;
  const isShort = (one: Availability): boolean =>
    (["time", "production"] as const).some((basis) => (one[basis] ?? 1) < (one.guarantee?.[basis] ?? 0));
  const short = judged.flatMap(([other, own]) => (Object.values(own.availability).some(isShort) ? other : []));
  const gappy = judged.filter(([, own]) => unknownShareOf(own) > NOTABLE_GAP_SHARE);
  const mostUnknown = Math.max(...gappy.map(([, own]) => unknownShareOf(own)));
  const down = `${shareText(timeOf(lowest))} of the time (${tenths(unavailableHours)} h down)`;
  return sentences(
    id === bestId
      ? `${namesText(judged.map(([other]) => other))} ${judged.length > 1 ? "were each" : "was"} available for ${down}.`
      : `${id} was available least, for ${down}, and ${bestId} most, for ${shareText(timeOf(best))}.`,
    short.length > 0 && `${namesText(short)} fell short of a guarantee.`,
    gappy.length > 0 &&
      `Nothing is known of ${gappy.length > 1 ? "up to " : ""}${percentText(mostUnknown)} of the time at ${namesText(gappy.map(([other]) => other))}, which is left out.`,
  );
}

export const availabilityView = studyView<object, TurbineAvailability>(
  {
    title: "Availability",
    purpose: "For how long was each turbine down, why, and at what cost?",
    isJudged: ({ availability }) => availability.operational.time !== null,
    need: "readings of power, or a log that tells running from stopped",
    finding,
  },
  ({ turbines, charted }) => [
    { table: availabilityTable(turbines) },
    ...definitionTexts(turbines.map(([, own]) => own)).map((text) => ({ text })),
    ...charted.flatMap(([id, own]) => turbineBlocks(id, own)),
  ],
  ({ availability }) => -(availability.operational.time ?? 1),
);
