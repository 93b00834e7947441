/** A number stays one where the format has types. Times are text in ISO 8601, and nothing is "". */
export type Cell = string | number;

export interface Row {
  /** The line or the row on which it starts, counted from 1. */
  line: number;
  cells: Cell[];
  /** In text, where a quoted cell runs over several lines. */
  spansLines?: boolean;
}

/** Told the share of the file that has been read. */
export type OnProgress = (share: number) => void;

/** One way to see a file as rows of cells: with one separator, or one of its sheets. */
export interface Table {
  format: "text" | "xlsx" | "Parquet";
  delimiter?: string;
  sheet?: string;
  /** The first rows, about `HEAD_ROWS` at most. */
  head(): Row[];
  /** Reads the file anew each time. */
  rows(onProgress?: OnProgress): AsyncGenerator<Row[]>;
}

export interface TableOptions {
  /** The name of a code page. Judged from the file when absent. */
  encoding?: string;
  sheet?: string;
  /** Told what was assumed, perhaps more than once. */
  note?: (text: string) => void;
}

const HEAD_ROWS = 5000;
const HEAD_SIZE = 2_000_000;

/** The first items of a stream, up to `HEAD_ROWS` of them or a total size of `HEAD_SIZE`. */
export async function takeHead<T>(batches: AsyncIterable<T[]>, sizeOf: (item: T) => number): Promise<T[]> {
  const head: T[] = [];
  let size = 0;
  for await (const batch of batches) {
    for (const item of batch) {
      size += sizeOf(item);
      if (head.push(item) >= HEAD_ROWS || size >= HEAD_SIZE) return head;
    }
  }
  return head;
}

export const textOf = (cell: Cell | undefined): string => String(cell ?? "").trim();
export const isBlank = (cell: Cell | undefined): boolean => typeof cell !== "number" && (cell ?? "").trim() === "";
/** For a message. */
export const quoted = (cell: Cell): string => JSON.stringify(textOf(cell).slice(0, 60));
