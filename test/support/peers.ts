import { spawnSync } from "node:child_process";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { findProgram } from "../../tools/peer-programs.ts";
import { absent } from "./absent.ts";
import { finished, freePort, scratchDir, start, untilListening } from "./processes.ts";

/** The path of an independent program. Without it the test skips, or fails under GUSTLINE_REQUIRE_PEERS. */
export function peer(name, context) {
  return findProgram(name) ?? absent(name, context);
}

/** A Python that has the modules, which commas part. Debian's own may not be first on the PATH. */
export function python(modules, context) {
  // To import them would take as long as most tasks do.
  const script = "import importlib.util, sys; sys.exit(not all(map(importlib.util.find_spec, sys.argv[1:])))";
  const works = (path) => spawnSync(path, ["-c", script, ...modules.split(", ")]).status === 0;
  return ["/usr/bin/python3", "python3"].find(works) ?? absent(`Python's ${modules}`, context);
}

/** The answer of a task in peers/learning.py, which needs this module. */
export async function askPython(module, context, task, inputs) {
  const file = join(scratchDir(), "inputs.json");
  writeFileSync(file, JSON.stringify(inputs));
  const script = join(import.meta.dirname, "../peers/learning.py");
  const env = { ...process.env, OMP_NUM_THREADS: "1", OPENBLAS_NUM_THREADS: "1" };
  const { code, stdout, stderr } = await finished(start(python(module, context), [script, task, file], { env }));
  if (code !== 0) throw new Error(stderr);
  return JSON.parse(stdout);
}

export async function startMosquitto(context, port = undefined, settings = "") {
  const program = peer("mosquitto", context);
  port ??= await freePort();
  const config = join(scratchDir(), "mosquitto.conf");
  writeFileSync(config, `listener ${port} 127.0.0.1\nallow_anonymous true\n${settings}\n`);
  const child = start(program, ["-c", config]);
  await untilListening(port);
  return { child, port, url: `mqtt://127.0.0.1:${port}` };
}

/** A file of real turbine data. The data is not part of the project, so the test skips without it. */
export function realData(path, context) {
  const file = join(process.env.GUSTLINE_REAL_DATA ?? join(import.meta.dirname, "../../../shared/data"), path);
  if (existsSync(file)) return file;
  const message = `${path} is absent. Set GUSTLINE_REAL_DATA to the folder of real data sets.`;
  console.warn(`Skipped: ${message}`);
  return context.skip(message);
}
