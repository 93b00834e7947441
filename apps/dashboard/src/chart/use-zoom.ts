import type { TimeRange } from "@gustline/signals";
import { useEffect, useEffectEvent, useState } from "react";
import { shifted, snapped, type ZoomBounds, zoomed } from "../range/time-range.ts";

/** One turn of a wheel is many events, but should be one request and one step of the browser's history. */
const SETTLE_MS = 180;

export interface Zoom {
  /** Ahead of the chosen range while a gesture lasts. */
  shown: TimeRange;
  isMoving: boolean;
  /** Below 1 zooms in. The pivot is a share of the chart's width. */
  scale: (factor: number, pivot?: number) => void;
  pan: (spans: number) => void;
  select: (range: TimeRange) => void;
}

export function useZoom(chosen: TimeRange, bounds: ZoomBounds, onSettled: (range: TimeRange) => void): Zoom {
  const [moving, setMoving] = useState<TimeRange>();
  const settle = useEffectEvent((range: TimeRange) => {
    onSettled(snapped(range, bounds.periodMs));
    setMoving(undefined);
  });
  useEffect(() => {
    if (!moving) return undefined;
    const timer = setTimeout(() => settle(moving), SETTLE_MS);
    return () => clearTimeout(timer);
  }, [moving]);
  return {
    shown: moving ?? chosen,
    isMoving: moving !== undefined,
    scale: (factor, pivot = 0.5) => setMoving((range) => zoomed(range ?? chosen, factor, pivot, bounds)),
    pan: (spans) => setMoving((range) => shifted(range ?? chosen, spans, bounds.extent)),
    select: (range) => setMoving(zoomed(range, 1, 0.5, bounds)),
  };
}
