// The time that --help takes, beside a Node.js that does nothing. It fails above the target.
import { spawnSync } from "node:child_process";
import { GUSTLINE, markdownTable } from "./benchmark-support.ts";

const RUNS = 21;
const TARGET_MS = 200;
const COMMANDS = {
  "node -e 0": ["-e", "0"],
  "gustline --help": [GUSTLINE, "--help"],
  "gustline import --help": [GUSTLINE, "import", "--help"],
};

function timeMs(args: string[]): number {
  const startMs = performance.now();
  const { status, stderr } = spawnSync(process.execPath, args, { encoding: "utf8" });
  if (status !== 0) throw new Error(stderr);
  return performance.now() - startMs;
}

// In turns, so that a busy spell slows all of them alike.
const rounds = Array.from({ length: RUNS }, () => Object.values(COMMANDS).map(timeMs));
const results = Object.keys(COMMANDS).map((name, column) => {
  const sorted = rounds.map((round) => round[column]).sort((a, b) => a - b);
  return { name, bestMs: sorted[0], medianMs: sorted[(RUNS - 1) / 2] };
});

const rows = results.map(({ name, bestMs, medianMs }) => [
  name,
  `${medianMs.toFixed(0)} ms`,
  `${bestMs.toFixed(0)} ms`,
]);
process.stdout.write(markdownTable(["Command", "Median", "Best"], rows));
if (results.some(({ medianMs }) => medianMs > TARGET_MS)) throw new Error(`A median is over ${TARGET_MS} ms.`);
