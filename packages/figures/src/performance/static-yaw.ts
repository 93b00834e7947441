import type { TurbineCalibration } from "@gustline/analyses";
import { type Chart, GREY, lineChart } from "../chart.ts";
import { countText, NO_VALUE, signedText } from "../text/labels.ts";
import type { TextTable } from "../view.ts";

export function staticYawTable(turbines: readonly [string, TurbineCalibration][]): TextTable {
  const rows = turbines.map(([id, { staticYaw, staticYawVerdict }]) => [
    id,
    staticYaw?.source ?? NO_VALUE,
    staticYaw ? `${countText(staticYaw.lostEnergyKwh)} kWh` : NO_VALUE,
    staticYawVerdict,
  ]);
  return {
    title: "Yaw alignment (static yaw)",
    reading: "The vane angle at which power peaks, with its 95% interval. A yaw drive should hold the vane there.",
    rows: [["turbine", "from", "at stake", "finding"], ...rows],
    textColumns: 2,
    endsInProse: true,
  };
}

/** None without a bin that has enough data of its own. */
export function staticYawCharts(id: string, { staticYaw }: TurbineCalibration): Chart[] {
  if (!staticYaw?.bins.length) return [];
  const { bins, meanVaneDegrees } = staticYaw;
  const heldDeg = meanVaneDegrees ?? 0;
  const middleOf = ({ fromMps, toMps }: (typeof bins)[number]): number => (fromMps + toMps) / 2;
  const ends = [bins[0].fromMps, bins[bins.length - 1].toMps];
  const chart = lineChart({
    title: `${id}: vane angle of peak power`,
    reading: `For each 2 m/s with enough data, assuming that power falls with the cosine of the misalignment. A misaligned vane puts them all equally far from the ${signedText(heldDeg)}° at which it is held.`,
    x: "Wind (m/s)",
    y: meanVaneDegrees === null ? "From the usual angle (°)" : "Vane (°)",
    lines: [
      {
        name: "peak",
        points: bins.map((bin) => [middleOf(bin), bin.degrees]),
        style: { symbolSize: 9, lineStyle: { width: 0 } },
      },
      {
        name: "95% interval",
        points: bins.flatMap((bin) => [...bin.interval, null].map((deg) => [middleOf(bin), deg])),
        style: { color: GREY, symbol: "none", lineStyle: { width: 1.5 } },
      },
      { name: "held at", points: ends.map((mps) => [mps, heldDeg]), style: { symbol: "none" } },
    ],
  });
  return [chart];
}
