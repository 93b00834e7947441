import { type Theme, useTheme } from "../shell/theme.ts";

const NAMES = [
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
export type Palette = Record<(typeof NAMES)[number] | "font", string>;

const palettes = new Map<Theme, Palette>();

function paletteOf(theme: Theme): Palette {
  let palette = palettes.get(theme);
  if (!palette) {
    const style = getComputedStyle(document.body);
    const colours = NAMES.map((name) => [name, style.getPropertyValue(`--${name}`)]);
    palette = { ...Object.fromEntries(colours), font: style.fontFamily } as Palette;
    palettes.set(theme, palette);
  }
  return palette;
}

/** ECharts needs real colours, so this reads those of theme.css, and again when the theme changes. */
export const usePalette = (): Palette => paletteOf(useTheme());
