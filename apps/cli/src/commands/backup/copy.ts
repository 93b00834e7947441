import { formatBytes } from "@gustline/signals";
import { copyStore } from "@gustline/store";
import { print, printJson } from "../../output.ts";
import { withActivity } from "../../progress.ts";

export interface CopyFlags {
  data: string;
  json?: boolean;
}

async function copy(from: string, to: string, json: boolean | undefined, advice: string): Promise<void> {
  const bytes = await withActivity(`Copying ${from}`, () => copyStore(from, to));
  if (json) printJson({ from, to, bytes });
  else print(`Copied ${formatBytes(bytes)} from ${from} to ${to}. ${advice}`);
}

export function backUp(backup: string, { data, json }: CopyFlags): Promise<void> {
  return copy(data, backup, json, "gustline restore brings it back.");
}

export function restore(backup: string, { data, json }: CopyFlags): Promise<void> {
  const advice =
    "Start the aggregator, and its agents send what it has missed. Repeat any import, enrolment or revocation made since.";
  return copy(backup, data, json, advice);
}
