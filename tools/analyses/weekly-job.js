// A week's health and correlations as the aggregator runs them: its built worker, one analysis after the other, on one thread.
import { Piscina } from "piscina";

process.env.ORT_DISABLE_TELEMETRY = "1";
const filename = new URL("../../dist/node/worker.js", import.meta.url).href;
const pool = new Piscina({ filename, minThreads: 1, maxThreads: 1, atomics: "disabled" });
for (const analysis of ["health", "correlations"]) {
  const outcome = await pool.run({ dataDir: process.argv[2], analysis });
  if ("inputError" in outcome) throw new Error(outcome.inputError);
}
await pool.destroy();
