/** The colours that a page supplies, so that charts follow its light or dark theme. */
export const PALETTE_COLOURS = [
  "panel",
  "rule",
  "edge",
  "text",
  "muted",
  "accent",
  "band",
  "exact",
  "gap",
  "uncertain",
  "warning",
] as const;
export type Palette = Record<(typeof PALETTE_COLOURS)[number] | "font", string>;

/** The chart library's theme for a page with this palette. */
export function chartTheme({ text, muted, rule, edge, panel, font }: Palette): object {
  const axis = {
    axisLine: { lineStyle: { color: edge } },
    axisLabel: { color: muted },
    nameTextStyle: { color: muted },
    splitLine: { lineStyle: { color: rule } },
  };
  const textStyle = { color: text, fontFamily: font };
  const tooltip = { backgroundColor: panel, borderColor: edge, textStyle, confine: true };
  return {
    textStyle,
    legend: { textStyle, itemWidth: 20, itemHeight: 10, itemGap: 16, symbolKeepAspect: true },
    title: { textStyle },
    visualMap: { textStyle },
    tooltip,
    valueAxis: axis,
    logAxis: axis,
    timeAxis: axis,
    categoryAxis: axis,
  };
}
