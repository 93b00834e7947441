export function markdownRows(header: readonly string[], rows: readonly (readonly string[])[]): string {
  return [header, header.map(() => "---"), ...rows]
    .map((cells) => `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`)
    .join("\n");
}

export const code = (text: string): string => `\`${text}\``;

export const capitalised = (text: string): string =>
  text.replace(/^[a-z](?=[a-z]*\b[^:])/, (first) => first.toUpperCase());
