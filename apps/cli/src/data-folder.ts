// A mistyped --data must not pass for an empty fleet. A command that makes the folder says so, and no other makes one.
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { InputError } from "@gustline/signals";
import type { Command } from "commander";
import { fullName } from "./declaration.ts";
import { printNotes } from "./terminal/output.ts";

/** They have something to put into a new folder. */
const MAKERS = ["import", "enroll", "user add", "token add", "restore", "move", "trust add", "trust own", "probe"];
/** They make the folder too, but then run on, and so say it themselves. */
const SERVICES = ["fleet", "demo"];
/** They need no folder, or say in their own words that there is none. */
const WITHOUT_STORE = ["status", "reload", "trust list", "trust remove", "support", "notify test", "backup", "repair"];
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
    if (data === undefined || existsSync(data) || [...SERVICES, ...WITHOUT_STORE].includes(name)) return;
    const absence = `There is no folder ${resolve(data)}, so it holds no store`;
    if (MAKERS.includes(name)) finish = noteIfMade(data);
    else if (LISTINGS.includes(name)) {
      printNotes([`${absence} and nothing to list. None was made. Check --data.`]);
      const empty = mkdtempSync(join(tmpdir(), "gustline-empty-"));
      command.setOptionValue("data", empty);
      finish = () => rmSync(empty, { recursive: true, force: true });
    } else
      throw new InputError(
        `${absence}. Give the aggregator's folder as --data, or make one with gustline import or gustline fleet.`,
      );
  });
  return () => finish?.();
}
