import { moveStore, storeLabel } from "@gustline/store";
import { print, printJson } from "../../output.ts";
import { withProgress } from "../../progress.ts";

export interface MoveFlags {
  data: string;
  store: string;
  json?: boolean;
}

export async function move({ data, store, json }: MoveFlags): Promise<void> {
  const { turbines, rows, keptIn } = await withProgress("Moving", (show) => moveStore(data, store, show));
  const label = storeLabel(data);
  const moved =
    keptIn === undefined
      ? ""
      : `Moved ${turbines} turbines in ${rows} rows. The SQLite files are kept, as a backup, in ${keptIn}.\n`;
  if (json) printJson({ store: label, turbines, rows, keptIn: keptIn ?? null });
  else print(`${moved}The aggregator and every command with --data ${data} now use ${label}.`);
}
