import type { Chart } from "@gustline/figures";
import { type ReactNode, useEffect, useEffectEvent, useMemo, useRef } from "react";
import { navigate } from "wouter/use-browser-location";
import { type Palette, usePalette } from "../chart/palette.ts";
import { useECharts } from "../chart/use-echarts.ts";
import { rangeFields } from "../range/time-range.ts";
import { turbineHref } from "../shell/addresses.ts";

function themeOf({ text, muted, rule, edge, panel, font }: Palette): object {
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
    timeAxis: axis,
    categoryAxis: axis,
  };
}

export function Drawing({ chart: { title, option, height, sourceOf } }: { chart: Chart }): ReactNode {
  const element = useRef<HTMLDivElement>(null);
  const palette = usePalette();
  const theme = useMemo(() => themeOf(palette), [palette]);
  const drawn = useECharts(
    element,
    useMemo(() => ({ animation: false, ...option }), [option]),
    theme,
  );
  const onClick = useEffectEvent((point: unknown) => {
    const source = Array.isArray(point) ? sourceOf?.(point as number[]) : undefined;
    if (source)
      navigate(turbineHref(source.turbine, "indicators", { signal: source.signal, ...rangeFields(source.range) }));
  });
  useEffect(() => void drawn.current?.on("click", ({ value }) => onClick(value)), [drawn, theme]);
  return (
    <div className="figure-drawing" style={{ minHeight: height }}>
      <div ref={element} role="img" aria-label={title} />
    </div>
  );
}
