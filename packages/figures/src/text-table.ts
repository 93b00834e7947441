/** A table that suits both a terminal and a page. */
export interface TextTable {
  title: string;
  /** How to read it. */
  reading: string;
  /** The first row is the header, and the first column names the rows. */
  rows: string[][];
  /** How many of the first columns are words, not numbers. One when absent. */
  textColumns?: number;
  /** True when the last column is a sentence. */
  endsInProse?: boolean;
  /** As a chart's. The whole page when absent. */
  width?: number;
}
