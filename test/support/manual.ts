import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

const ROOT = join(import.meta.dirname, "../..");
const FENCE = /^( *)```(\w*)\n(.*?)^\1```$/gms;

/** Paths from the root. */
export const PAGES = [
  "README.md",
  "CONTRIBUTING.md",
  ...readdirSync(join(ROOT, "docs"), { recursive: true }).map((name) => `docs/${name}`),
].filter((name) => name.endsWith(".md"));

const textOf = (page) => readFileSync(join(ROOT, page), "utf8");
export const proseOf = (page) => textOf(page).replace(FENCE, "");

/** A page's blocks of code, each with the paragraph before it. `<!-- not run: REASON -->` there keeps a test off it. */
export function blocksOf(page) {
  const text = textOf(page);
  return [...text.matchAll(FENCE)].map(({ 2: language, 3: code, index }) => {
    const lead = text.slice(0, index).trimEnd().split("\n\n").at(-1).replaceAll("\n", " ");
    return { language, code, lead, isRun: !lead.startsWith("<!-- not run: ") };
  });
}

export const commandLinesIn = (code) =>
  code
    .replace(/\\\n */g, "")
    .split("\n")
    .map((line) => line.trim())
    .filter(Boolean);
