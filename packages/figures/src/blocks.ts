import type { Chart } from "./chart.ts";
import type { TextTable } from "./text-table.ts";

/** What a result is shown as. A terminal, a report and the dashboard each render the same list in their own way. */
export type Block = { heading: string } | { text: string } | { table: TextTable } | { chart: Chart };

/** What a reader has picked, by the name of each choice. A report picks nothing, and gets all. */
export type Choices = Partial<Record<string, string>>;

/** How an analysis's result is shown. */
export interface View<Result> {
  title: string;
  /** The question that it answers, for someone who has not read the papers. */
  purpose: string;
  /** For each choice, its values with their labels. Some depend on what else the reader has asked for. */
  choices?(result: Result, asked: Choices): Record<string, [value: string, label: string][]>;
  blocks(result: Result, chosen?: Choices): Block[];
}
