import type { ReportStop } from "@gustline/analyses";
import type { Chart } from "./chart.ts";

/** One piece of a shown result. A terminal, a report and the dashboard each render the same list in their own way. */
export type ViewBlock = (
  { heading: string } | { text: string } | { keyFigures: KeyFigure[] } | { table: TextTable } | { chart: Chart }
) & {
  /** True for the workings of a published method, which stand one step further in than the answer. */
  isMethod?: boolean;
};

export interface KeyFigure {
  title: string;
  value: string;
  note: string;
}

/** What a row or a bar is about, so that the dashboard can lead to it. */
export type Subject = { cause: string } | { stop: ReportStop } | { alert: number };

/** What the reader has selected, such as a turbine, by the name of the choice. A report selects nothing, and shows all. */
export type Choices = Partial<Record<string, string>>;

/** How an analysis's result is shown. */
export interface View<Result> {
  title: string;
  /** The question that it answers, for someone who has not read the papers. */
  purpose: string;
  /** For each choice, its values with their labels. Some depend on the other choices. */
  choices?(result: Result, asked: Choices): Record<string, [value: string, label: string][]>;
  /** The answer in a sentence, with the turbines and the size of the effect, and then what could not be judged. */
  finding(result: Result): string;
  blocks(result: Result, chosen?: Choices): ViewBlock[];
}

/** A table that suits both a terminal and a page. */
export interface TextTable {
  title: string;
  /** One sentence on how to read it. */
  reading: string;
  /** The first row is the header, and the first column names the rows. */
  rows: string[][];
  /** How many of the first columns are words, not numbers. One when absent. */
  textColumns?: number;
  /** True when the last column is a sentence. */
  endsInProse?: boolean;
  /** In pixels, like a chart's. The whole page when absent. */
  width?: number;
  /** True when the last row sums up the others. */
  endsInTotal?: boolean;
  /** One for each row under the header. */
  subjects?: Subject[];
}
