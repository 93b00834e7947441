import type { TimeRange } from "@gustline/signals";
import type { EChartsCoreOption } from "echarts/core";

/** After Okabe and Ito, so that they stay apart for colour-blind readers. The first two are lighter, to suit a dark page too. */
export const LINE_COLOURS = ["#2484cc", "#e2680c", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
/** From little to much. Lightness alone carries the order. */
export const SCALE_COLOURS = ["#e3edf5", "#b3d0e6", "#79add2", "#3f82b8", "#1b548c", "#0a2647"];
export const INK = "#1c2530";
/** For context, on a light or a dark page. */
export const GREY = "#8793a1";

export const HALF_WIDTH = 570;
export const FULL_WIDTH = 1180;

export interface Chart {
  title: string;
  /** One sentence on what it shows. */
  reading: string;
  width: number;
  height: number;
  option: EChartsCoreOption;
  /** What a point was worked out from, where a page can lead on to that. */
  sourceOf?: (point: number[]) => { turbine: string; signal: string; range: TimeRange } | undefined;
}

export function axisTitle(name: string, nameGap = 28): object {
  return { name, nameGap, nameLocation: "middle" };
}

/** An axis of names, from the top down. */
export function nameAxis(names: readonly string[]): object {
  return {
    type: "category",
    data: names,
    inverse: true,
    axisTick: { show: false },
    axisLabel: { interval: 0, width: 220, overflow: "truncate" },
  };
}
