import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import manifest from "../package.json" with { type: "json" };

/** The built command. */
export const GUSTLINE = join(import.meta.dirname, "..", manifest.bin.gustline);

const REPORT_USAGE =
  'data:text/javascript,process.on("exit",()=>{const u=process.resourceUsage();console.error("peak",u.maxRSS,"cpu",u.userCPUTime+u.systemCPUTime)})';

/** One run of the built command, or of another program for Node. */
export function measure(
  args: string[],
  program = GUSTLINE,
): { seconds: number; cpuSeconds: number; megabytes: number } {
  const startMs = performance.now();
  // A process starts with its parent's peak memory as its own, so a small shell stands between the two.
  const command = ["-c", '"$@"; exit $?', "sh", process.execPath, "--import", REPORT_USAGE, program, ...args];
  const { status, stderr } = spawnSync("sh", command, {
    stdio: ["ignore", "ignore", "pipe"],
    encoding: "utf8",
  });
  if (status !== 0) throw new Error(stderr);
  return {
    seconds: (performance.now() - startMs) / 1000,
    cpuSeconds: Number(/peak \d+ cpu (\d+)/.exec(stderr)?.[1]) / 1e6,
    megabytes: (Number(/peak (\d+)/.exec(stderr)?.[1]) * 1024) / 1e6,
  };
}

/** Real data is not part of the project. docs/design/benchmarks.md says where the sets come from. */
export function realDataFile(file: string): string {
  const path = join(process.env.GUSTLINE_REAL_DATA ?? join(import.meta.dirname, "../../shared/data"), file);
  if (!existsSync(path)) throw new Error(`${file} is absent. Set GUSTLINE_REAL_DATA to the folder that holds it.`);
  return path;
}

export function markdownTable(header: readonly string[], rows: readonly (readonly string[])[]): string {
  return [header, header.map((_, column) => (column === 0 ? "---" : "--:")), ...rows]
    .map((cells) => `| ${cells.join(" | ")} |\n`)
    .join("");
}
