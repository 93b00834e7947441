import { readFileSync } from "node:fs";
import { join } from "node:path";
import { format, resolveConfig } from "prettier";
import { cliReference } from "./cli-reference.ts";
import { configurationReference } from "./configuration-reference.ts";

const REFERENCES = { "cli.md": cliReference, "configuration.md": configurationReference };

async function filledIn(path: string, parts: Record<string, string>): Promise<string> {
  let text = readFileSync(path, "utf8");
  const startOf = (name: string): string => `<!-- generated: ${name} -->`;
  const end = "<!-- end -->";
  const missing = Object.keys(parts)
    .map(startOf)
    .filter((start) => !text.includes(start));
  if (missing.length > 0)
    throw new Error(
      `${path} has no place for some parts. Add these lines:\n\n${missing.map((start) => `${start}\n${end}`).join("\n\n")}`,
    );
  for (const [name, part] of Object.entries(parts)) {
    const start = startOf(name);
    const at = text.indexOf(start);
    text = `${text.slice(0, at)}${start}\n\n${part}\n\n${text.slice(text.indexOf(end, at))}`;
  }
  return format(text, { ...(await resolveConfig(path)), filepath: path });
}

/** The reference pages as they should be, with each marked part made from what the program parses. */
export function generatedPages(): Promise<{ path: string; text: string }[]> {
  return Promise.all(
    Object.entries(REFERENCES).map(async ([page, parts]) => {
      const path = join(import.meta.dirname, "../../docs/reference", page);
      return { path, text: await filledIn(path, parts()) };
    }),
  );
}
