// What all analyses share in how they open and close: the finding first, and the published methods last.
import { capitalised } from "@gustline/indicators";
import { listText } from "./text/labels.ts";
import type { View, ViewBlock } from "./view.ts";

export const METHODS_TITLE = "The published method in detail";

/** A finding names no more, so that it stays one sentence in a large farm. */
const MAX_NAMED = 3;

export const asMethod = (blocks: readonly ViewBlock[]): ViewBlock[] =>
  blocks.map((block) => ({ ...block, isMethod: true }));

/** Such as "A, B and C", or "A, B, C and 5 more". */
export function namesText(names: readonly string[]): string {
  if (names.length < 2 || names.length > MAX_NAMED + 1) return listText(names, MAX_NAMED);
  return `${names.slice(0, -1).join(", ")} and ${names[names.length - 1]}`;
}

/** For one of several groups. Results call the turbines of no farm and type "all turbines", which beside another group is untrue. */
export const groupTitle = (name: string): string =>
  name === "all turbines" ? "Turbines in no farm" : capitalised(name);

/** Joins those that apply. */
export const sentences = (...parts: (string | false | undefined)[]): string => parts.filter(Boolean).join(" ");

/** Such as "1.2% less". */
export const moreOrLess = (percent: number): string =>
  `${Math.abs(percent).toFixed(1)}% ${percent < 0 ? "less" : "more"}`;

export function highestBy<T>(items: readonly T[], sizeOf: (item: T) => number): T {
  return items.reduce((best, item) => (sizeOf(item) > sizeOf(best) ? item : best));
}

/** A whole analysis in one list, for a terminal or a report, where nothing can be folded away. */
export function documentBlocks<Result>(view: View<Result>, result: Result): ViewBlock[] {
  const blocks = view.blocks(result);
  const methods = blocks.filter(({ isMethod }) => isMethod);
  return [
    { text: view.finding(result) },
    ...blocks.filter(({ isMethod }) => !isMethod),
    ...(methods.length > 0 ? [{ heading: METHODS_TITLE }, ...methods] : []),
  ];
}
