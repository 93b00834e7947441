import { type Palette, PALETTE_COLOURS } from "@gustline/figures";
import { startDrawing } from "@gustline/figures/drawing";
import type { EChartsCoreOption, EChartsType } from "echarts/core";
import { type RefObject, useEffect, useRef } from "react";
import { type Theme, useTheme } from "../shell/theme.ts";
import { withZonedTimeAxes } from "./zoned-axes.ts";

const palettes = new Map<Theme, Palette>();

function paletteOf(theme: Theme): Palette {
  let palette = palettes.get(theme);
  if (!palette) {
    const style = getComputedStyle(document.body);
    const colours = PALETTE_COLOURS.map((name) => [name, style.getPropertyValue(`--${name}`)]);
    palette = { ...Object.fromEntries(colours), font: style.fontFamily } as Palette;
    palettes.set(theme, palette);
  }
  return palette;
}

/** ECharts needs real colours, so this reads those of theme.css, and again when the theme changes. */
export const usePalette = (): Palette => paletteOf(useTheme());

/** Keeps a chart drawn in the element, at the element's size. */
export function useECharts(
  element: RefObject<HTMLElement | null>,
  option: EChartsCoreOption,
  theme?: object,
): RefObject<EChartsType | null> {
  const chart = useRef<EChartsType>(null);
  useEffect(() => {
    if (!element.current) return undefined;
    const instance = startDrawing(element.current, theme);
    const observer = new ResizeObserver(() => instance.resize());
    observer.observe(element.current);
    chart.current = instance;
    return () => {
      observer.disconnect();
      instance.dispose();
    };
  }, [element, theme]);
  useEffect(() => chart.current?.setOption(withZonedTimeAxes(option), { notMerge: true }), [option, theme]);
  return chart;
}
