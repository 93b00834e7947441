// A mistyped --data must not pass for an empty fleet. A command that makes the folder says so.
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import type { Command } from "commander";
import { fullName } from "./declaration.ts";
import { printNotes } from "./terminal/output.ts";

/** They run on after making the folder, and so say it themselves. */
const SERVICES = ["fleet", "demo"];

/** Call it before the folder may be made, and its result afterwards. */
export function noteIfMade(dataDir: string): () => void {
  const wasThere = existsSync(dataDir);
  return () => {
    if (!wasThere && existsSync(dataDir))
      printNotes([`Made the new folder ${resolve(dataDir)}. If you meant one that exists, check --data.`]);
  };
}

/** Returns what to call once the command has ended, well or not. */
export function watchDataFolder(program: Command): () => void {
  let finish: (() => void) | undefined;
  program.hook("preAction", (_, command) => {
    const { data } = command.opts<{ data?: string }>();
    if (data !== undefined && !SERVICES.includes(fullName(command))) finish = noteIfMade(data);
  });
  return () => finish?.();
}
