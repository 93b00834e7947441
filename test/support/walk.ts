// Follows pages of the manual as a reader would, in an empty folder:
// - the block after "Save this as `NAME`" is saved;
// - each line of an sh block is run, and must succeed. One with the comment "leave it running" is left running;
// - each line of a text block must be in the output of the sh block before it, with any numbers, and anything for "…".
import { readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "vitest";
import manifest from "../../package.json" with { type: "json" };
import { blocksOf, commandLinesIn } from "./manual.ts";
import { eventually, finished, freePort, scratchDir, start } from "./processes.ts";
import { productEnv, ROOT } from "./product.ts";

const USUAL_PORTS = [8080, 1883, 8883, 4840, 5020];
/** What the manual leaves to the defaults. A flag that the line gives comes later, and wins. */
const PORT_FLAGS = {
  fleet: "--http-port 8080 --mqtt-port 1883",
  simulate: "--opcua-port 4840 --modbus-port 5020",
};
const READY = /Dashboard|Press Ctrl-C|Connected to the broker/;
/** These change nothing, so they are repeated until what they should show has arrived. */
const QUERIES = /^(cat|curl|gustline status) /;

function pathWithCommand() {
  const folder = scratchDir();
  const script = `#!/bin/sh\nexec "${process.execPath}" "${join(ROOT, manifest.bin.gustline)}" "$@"\n`;
  writeFileSync(join(folder, "gustline"), script, { mode: 0o755 });
  return `${folder}${delimiter}${process.env.PATH}`;
}

function missingLines(shown, output) {
  const patternOf = (line) =>
    line
      .replace(/[\\^$*+?()[\]{}|]/g, "\\$&")
      .replace(/(?<![A-Z\d])\d+(\.\d+)?|(?<=\dT)\d+/g, "-?[\\d.]+")
      .replace(/ *… */g, ".*")
      .replace(/ +/g, " +");
  return shown.split("\n").filter((line) => !new RegExp(patternOf(line.trim())).test(output));
}

/** `replacements` stand in for what the pages take the reader to have, such as a database's URL, or narrow a command. */
export async function walk(pages, replacements = {}) {
  for (const port of USUAL_PORTS) replacements[port] = await freePort();
  const adapted = (text) =>
    text.replace(new RegExp(`\\b(${Object.keys(replacements).join("|")})\\b`, "g"), (usual) => replacements[usual]);
  const cwd = scratchDir();
  const running = [];
  const env = { ...productEnv(), PATH: pathWithCommand(), no_proxy: "127.0.0.1" };
  const launch = (line) => start("sh", ["-c", `exec ${adapted(line)}`], { cwd, env });

  async function runLine(line) {
    if (line.includes("# leave it running")) {
      running.push(launch(line.replace(/^gustline (\w+)/, (head, name) => `${head} ${PORT_FLAGS[name] ?? ""}`)));
      await running.at(-1).waitFor(READY);
      return "";
    }
    const { code, stdout, stderr } = await finished(launch(line));
    expect(code, `${line}\n${stderr}`).toBe(0);
    // The reader puts the broker into a configuration that a command has written.
    const written = /--out (\S+\.yaml)/.exec(line)?.[1];
    if (written) writeFileSync(join(cwd, written), adapted(readFileSync(join(cwd, written), "utf8")));
    return stdout;
  }

  let output = "";
  let lastLine = "";
  let linesRun = 0;
  for (const { language, code, lead } of pages.flatMap(blocksOf).filter(({ isRun }) => isRun)) {
    const name = /Save this as `(.+?)`/.exec(lead)?.[1];
    if (name) writeFileSync(join(cwd, name), adapted(code));
    else if (language === "sh") {
      output = "";
      for (const line of commandLinesIn(code)) {
        lastLine = line;
        output += await runLine(line);
        linesRun++;
      }
    } else if (language === "text") {
      const isShown = () => missingLines(code, output).length === 0;
      const report = () => `${missingLines(code, output).join("\n")}\nin:\n${output}`;
      if (QUERIES.test(lastLine) && !isShown())
        await eventually(async () => {
          await sleep(1000);
          output = await runLine(lastLine);
          return isShown();
        }, report);
      expect(isShown(), report()).toBe(true);
    }
  }
  expect(linesRun).toBeGreaterThan(0);
  for (const child of running.reverse()) expect(await child.stop("SIGINT"), child.stderr).toBe(0);
}
