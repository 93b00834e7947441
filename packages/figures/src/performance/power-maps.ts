import type { CircularBins, PowerMapsResult, TurbineMaps } from "@gustline/analyses";
import { MAP_CLASS_EDGES } from "@gustline/analyses/methods";
import { groupBy, rounded } from "@gustline/signals";
import { type Chart, FULL_WIDTH, GRID, LINE_COLOURS, lineChart, nameAxis, valueAxis } from "../chart.ts";
import { asMethod, highestBy, moreOrLess } from "../finding.ts";
import { counted, NO_VALUE, percentText, signedText } from "../text/labels.ts";
import type { View, ViewBlock } from "../view.ts";
import { circularMaps } from "./circular-maps.ts";
import { SECTOR_DEG, sectorPowers } from "./directions.ts";
import { studyView } from "./study-view.ts";

type GroupMaps = PowerMapsResult["groups"][string];
type MappedTurbines = [string, TurbineMaps][];

const TURBINES_A_PAGE = 6;
const MONTHS_ACROSS = 6;
const PROFILES_ACROSS = 5;

function wholeMaps(bins: CircularBins, turbines: MappedTurbines): Chart {
  const maps = turbines.map(([label, { map }]) => ({
    label,
    classes: map
      .map((ratio) => (ratio === null ? "." : MAP_CLASS_EDGES.filter((edge) => edge < ratio).length))
      .join(""),
  }));
  const min = rounded(bins.ringEdgesMps[0], 1);
  const max = rounded(bins.ringEdgesMps[bins.ringEdgesMps.length - 1], 1);
  const reading = `Each patch is the median power at one wind speed and direction, as a share of the farm's. North is up, and the wind grows outward from ${min} to ${max} m/s in rings of equal count. Stops and curtailment are left out, and blank has no data.`;
  return circularMaps("Power maps", reading, bins, maps, Math.min(TURBINES_A_PAGE, maps.length));
}

function monthMaps(bins: CircularBins, turbines: MappedTurbines): Chart {
  const all = [...new Set(turbines.flatMap(([, { months }]) => Object.keys(months)))].sort();
  const months = all.slice(turbines.length > 1 ? -MONTHS_ACROSS : 0);
  const maps = turbines.flatMap(([id, own]) =>
    months.map((month) => (month in own.months ? { label: `${id}, ${month}`, classes: own.months[month] } : undefined)),
  );
  const reading =
    "Each month against the farm's whole history. Cold air is denser, so winter tends to blue for all turbines.";
  return circularMaps("By turbine and month", reading, bins, maps, Math.min(MONTHS_ACROSS, months.length));
}

function profileChart({ profiles, explained }: GroupMaps, { ringEdgesMps }: CircularBins): Chart {
  const across = Math.min(PROFILES_ACROSS, profiles.length);
  const rowHeight = 150;
  const places = profiles.map((_, k) => ({
    left: 4 + (96 * (k % across)) / across,
    top: 24 + rowHeight * Math.floor(k / across),
  }));
  return {
    title: counted(profiles.length, "profile"),
    reading: `A profile is a building block of power over the wind speed (m/s), with 1 at its peak. Each turbine's power from each direction is a mix of them, which explains ${percentText(explained[explained.length - 1])} of the differences. No profile is good or bad.`,
    width: FULL_WIDTH,
    height: rowHeight * Math.ceil(profiles.length / across) + 8,
    option: {
      title: places.map(({ left, top }, k) => ({
        text: `Profile ${k + 1}`,
        left: `${left}%`,
        top: top - 24,
        padding: 0,
        textStyle: { fontSize: 13, fontWeight: "normal" },
      })),
      grid: places.map(({ left, top }) => ({
        left: `${left}%`,
        top,
        width: `${96 / across - 4}%`,
        height: rowHeight - 62,
      })),
      xAxis: places.map((_, gridIndex) => ({
        gridIndex,
        type: "category",
        data: ringEdgesMps.slice(0, -1).map((mps) => rounded(mps, 1)),
      })),
      yAxis: places.map((_, gridIndex) => ({ gridIndex, type: "value", min: 0, max: 1, interval: 1 })),
      series: profiles.map((data, k) => ({
        type: "line",
        xAxisIndex: k,
        yAxisIndex: k,
        symbol: "none",
        silent: true,
        color: LINE_COLOURS[0],
        areaStyle: { opacity: 0.2 },
        data,
      })),
    },
  };
}

function outlierChart(turbines: MappedTurbines): Chart {
  const marks = (["low", "high"] as const).map((side, n) => ({
    type: "scatter",
    name: `unusually ${side === "low" ? "little" : "much"} of a profile`,
    // Neither side is the better one, so they share a colour and do not point up or down.
    symbol: n === 0 ? "emptyCircle" : "circle",
    symbolOffset: [0, n === 0 ? 6 : -6],
    color: LINE_COLOURS[3],
    symbolSize: (point: number[]) => 4 + 3 * Math.sqrt(point[2]),
    data: turbines.flatMap(([, { outliers }], row) =>
      [...groupBy(outliers, (outlier) => (outlier.side === side ? outlier.directionDeg : undefined))].map(
        ([degrees, { length }]) => [degrees, row, length],
      ),
    ),
  }));
  return {
    title: "Directions with an unusual power curve",
    reading:
      "Here the mix of profiles is unusual: one is among its lowest or highest 3%. That is a curve of another shape, and says nothing of more or less power. A larger mark is unusual in more profiles.",
    describe: ([degrees, row, count], { seriesIndex }) => [
      `${turbines[row][0]}, wind from ${Math.round(degrees)}°`,
      `Unusually ${seriesIndex === 0 ? "little" : "much"} of ${counted(count, "profile")}`,
    ],
    width: FULL_WIDTH,
    height: 90 + 40 * turbines.length,
    option: {
      grid: GRID,
      legend: { top: 0 },
      xAxis: valueAxis("Wind direction (°)", false, { min: 0, max: 360, interval: 30 }),
      yAxis: { ...nameAxis(turbines.map(([id]) => id)), splitLine: { show: true } },
      series: marks,
    },
  };
}

const sectorText = (fromDeg: number): string => `${fromDeg}–${fromDeg + SECTOR_DEG}°`;

/** The weakest first. None for a lone turbine, which is its own farm. */
function rankedSectors(own: TurbineMaps, { bins, fleetKw }: GroupMaps): { fromDeg: number; percent: number }[] {
  if (!bins || own.percentOfFleet === null) return [];
  return sectorPowers(own.map, fleetKw, bins)
    .flatMap(({ fromDeg, percent }) => (percent === null ? [] : { fromDeg, percent }))
    .sort((a, b) => a.percent - b.percent);
}

function directionChart(turbines: MappedTurbines, { fleetKw }: GroupMaps, bins: CircularBins): Chart {
  return lineChart({
    title: "Power against the farm, by direction",
    reading: `Below zero, it gives less than the farm at the same wind speed. Each point is for ${SECTOR_DEG}°, by the turbine's own anemometer and compass.`,
    x: "Wind direction (°)",
    y: "Power against the farm (%)",
    width: FULL_WIDTH,
    xAxis: { min: 0, max: 360, interval: SECTOR_DEG },
    yAxis: { scale: false },
    lines: turbines.map(([name, { map }]) => ({
      name,
      points: sectorPowers(map, fleetKw, bins).map(({ fromDeg, percent }) => [
        fromDeg + SECTOR_DEG / 2,
        percent === null ? null : rounded(percent, 1),
      ]),
    })),
  });
}

/** A turbine that is weak from all sides has no weak direction, so each is set against its own mean. */
function finding(judged: [string, TurbineMaps, GroupMaps][]): string {
  const weakest = judged.map(([id, own, group]) => ({
    id,
    overall: (own.percentOfFleet ?? 100) - 100,
    ...rankedSectors(own, group)[0],
  }));
  const { id, overall, fromDeg, percent } = highestBy(weakest, (one) => one.overall - one.percent);
  return `The deepest dip is ${id}'s in wind from ${sectorText(fromDeg)}: there it gives ${moreOrLess(percent)} power than its farm, against ${moreOrLess(overall)} over all directions.`;
}

export const powerMapsView: View<PowerMapsResult> = studyView<GroupMaps, TurbineMaps>(
  {
    title: "Power by direction",
    purpose: "From which wind directions does a turbine give less or more power than the rest of its farm?",
    isJudged: (own, group) => rankedSectors(own, group).length > 0,
    need: "a second turbine, and enough running with a known wind direction",
    finding,
  },
  ({ group, turbines, charted, chosen }): ViewBlock[] => {
    const mapped = turbines.filter(([, { map }]) => map.length > 0);
    if (!group.bins || mapped.length === 0) return [];
    const first = Math.max(
      0,
      mapped.findIndex(([id]) => id === chosen.turbine),
    );
    const page = mapped.slice(first - (first % TURBINES_A_PAGE)).slice(0, Math.max(TURBINES_A_PAGE, charted.length));
    const rows = mapped.map(([id, own]) => {
      const sectors = rankedSectors(own, group);
      const ends = [sectors.at(0), sectors.at(-1)].flatMap((end) =>
        end ? [sectorText(end.fromDeg), `${signedText(end.percent)}%`] : [NO_VALUE, NO_VALUE],
      );
      return [id, own.percentOfFleet === null ? NO_VALUE : `${signedText(own.percentOfFleet - 100)}%`, ...ends];
    });
    const table = {
      title: "Power against the farm",
      reading:
        "While running, at the same wind speed and direction. An anemometer that reads high looks like less power.",
      rows: [["turbine", "all directions", "weakest from", "there", "strongest from", "there"], ...rows],
    };
    const answers = [
      ...(page.some(([, own]) => rankedSectors(own, group).length > 0)
        ? [directionChart(page, group, group.bins)]
        : []),
      // A lone turbine is its own farm, and its map would be blank.
      ...(mapped.some(([, own]) => own.percentOfFleet !== null) ? [wholeMaps(group.bins, page)] : []),
    ];
    const workings = [
      monthMaps(group.bins, page.slice(0, TURBINES_A_PAGE)),
      ...(group.profiles.length > 0 ? [profileChart(group, group.bins)] : []),
      ...(page.some(([, { outliers }]) => outliers.length > 0) ? [outlierChart(page)] : []),
    ];
    return [{ table }, ...answers.map((chart) => ({ chart })), ...asMethod(workings.map((chart) => ({ chart })))];
  },
);
