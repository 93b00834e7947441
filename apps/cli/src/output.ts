type Rows = readonly (readonly string[])[];

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

/** Text from a file or a peer must not forge lines, steer the terminal, or turn the line around. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu, " ");
}

export function printJson(value: unknown): void {
  // JSON escapes only the first 32 control characters, and terminals obey the later ones too.
  print(
    JSON.stringify(value, undefined, 2).replace(
      /[\x7f-\x9f]/g,
      (control) => `\\u00${control.charCodeAt(0).toString(16)}`,
    ),
  );
}

/** For a command whose result is a file. The sentence stays off standard output, which may be that file. */
export function printWritten(sentence: string, result: object, json: boolean | undefined): void {
  if (json) printJson(result);
  else process.stderr.write(`${printable(sentence)}\n`);
}

export function printNotes(notes: readonly string[]): void {
  for (const note of notes) process.stderr.write(`Note: ${printable(note)}\n`);
}

/** Columns of text set left, and the `numeric` ones right. Columns with nothing in them are left out. */
export function columns(rows: Rows, numeric: readonly number[]): string {
  const widths = (rows.at(0) ?? []).map((_, column) =>
    rows.reduce((most, row) => Math.max(most, row[column].length), 0),
  );
  const pad = (cell: string, column: number): string[] =>
    widths[column] === 0
      ? []
      : [numeric.includes(column) ? cell.padStart(widths[column]) : cell.padEnd(widths[column])];
  return rows.map((row) => printable(row.flatMap(pad).join("  ")).trimEnd()).join("\n");
}

/** The first `textColumns` are set left and the others right, as suits numbers. */
export function table(rows: Rows, textColumns = 1): string {
  return columns(rows, [...rows[0].keys()].slice(textColumns));
}
