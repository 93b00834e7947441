import { join } from "node:path";
import manifest from "../../package.json" with { type: "json" };
import { finished, start } from "./processes.ts";

export { eventually, freePort, scratchDir } from "./processes.ts";

export const ROOT = join(import.meta.dirname, "../..");

const ENTRY = process.env.GUSTLINE_FROM_SOURCE
  ? ["--import", join(ROOT, "node_modules/tsx/dist/loader.mjs"), join(ROOT, "apps/cli/src/main.ts")]
  : [join(ROOT, manifest.bin.gustline)];

/** Starts the built command. An agent or aggregator that a test starts ends with it; start a shared one in `beforeAll`. */
export function gustline(args, options = {}) {
  // As for a user, who does not set it: the command must do so itself.
  const env = { ...(options.env ?? process.env), ORT_DISABLE_TELEMETRY: undefined };
  const child = start(process.execPath, [...ENTRY, ...args.map(String)], { ...options, env });
  return Object.assign(child, { endsWithTest: ["agent", "fleet"].includes(args[0]) });
}

export function run(args, options = {}) {
  return finished(gustline(args, options));
}
