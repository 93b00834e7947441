// A mistyped --data must not pass for an empty fleet. A command that makes the folder says so.
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import type { Command } from "commander";
import { fullName } from "./declaration.ts";
import { printNotes } from "./terminal/output.ts";

/** They run on after making the folder, and so say it themselves. */
const SERVICES = ["fleet", "demo"];
/** An empty list is a valid answer of theirs, on which a script that sets up an aggregator may rely. */
const LISTINGS = ["jobs", "enrolled", "user list", "token list", "actions"];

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
    const name = fullName(command);
    if (data === undefined || existsSync(data) || SERVICES.includes(name)) return;
    if (!LISTINGS.includes(name)) {
      finish = noteIfMade(data);
      return;
    }
    printNotes([`There is no folder ${resolve(data)}, so there is nothing to list. None was made. Check --data.`]);
    const empty = mkdtempSync(join(tmpdir(), "gustline-empty-"));
    command.setOptionValue("data", empty);
    finish = () => rmSync(empty, { recursive: true, force: true });
  });
  return () => finish?.();
}
