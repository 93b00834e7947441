// The package for 64-bit ARM, built on this machine and run under qemu. Node.js for ARM must be brought: see docs/reference/packages.md.
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import manifest from "../../package.json" with { type: "json" };
import { crossToolsFor } from "../../tools/package/processor.ts";
import { buildPackages, sh, succeed } from "../support/packages.ts";
import { realData } from "../support/peers.ts";
import { start } from "../support/processes.ts";
import { run, scratchDir } from "../support/product.ts";
import { expectWithinTolerance, readTable, SWIFT_TOLERANCES } from "../support/samples.ts";
import { agentConfig, replaySource, startFleet } from "../support/system.ts";

const { GUSTLINE_ARM64_NODE } = process.env;

describe.runIf(GUSTLINE_ARM64_NODE)("the arm64 package", () => {
  let release, home, launch;
  beforeAll(async () => {
    release = await buildPackages(GUSTLINE_ARM64_NODE);
    const name = `gustline-${manifest.version}-linux-arm64`;
    await sh("tar", ["-xzf", `${name}.tar.gz`], { cwd: release });
    home = join(release, name);
    const node = join(home, "bin/node");
    const [qemu, ...flags] = crossToolsFor(node).emulator;
    launch = (args) => start(qemu, [...flags, node, join(home, "dist/node/gustline.js"), ...args.map(String)]);
  }, 1_800_000);

  it("holds only ARM binaries, and names Debian's own libraries", async () => {
    const machines = readdirSync(home, { recursive: true })
      .filter((path) => /(^bin\/node|\.(node|so[.\d]*))$/.test(path) && statSync(join(home, path)).isFile())
      .map((path) => readFileSync(join(home, path)).readUInt16LE(18));
    // EM_AARCH64: Node.js, SQLite, the serial port, and ONNX Runtime's two.
    expect(machines).toEqual([183, 183, 183, 183, 183]);
    const deb = join(release, `gustline_${manifest.version}_arm64.deb`);
    const fields = await sh("dpkg-deb", ["--field", deb, "Architecture", "Depends"]);
    expect(fields.replace(/ \(.*?\)/g, "")).toBe(
      "Architecture: arm64\nDepends: libc6, libgcc-s1, libstdc++6, systemd\n",
    );
  });

  it("replays real 10 Hz data to an aggregator on this processor, and to its own", async (context) => {
    const file = realData("swift-10hz/swift.csv.gz", context);
    const source = replaySource(file, SWIFT_TOLERANCES, { period: "100ms" });
    for (const launchFleet of [undefined, launch]) {
      const fleet = await startFleet({}, launchFleet);
      await succeed(launch(["agent", "--config", agentConfig(fleet.brokerUrl, { WT01: source }, { detail: "off" })]));
      const samples = await fleet.table("/turbines/WT01/samples");
      // 19 cells of the file are empty.
      expect(expectWithinTolerance(readTable(file), samples, SWIFT_TOLERANCES)).toBe(144_000 - 19);
      expect(await fleet.child.stop()).toBe(0);
    }
  });

  it("decodes this processor's records to the same digits, with either method", async (context) => {
    const file = realData("swift-10hz/swift.csv.gz", context);
    const [coded, here, there] = ["a.gust", "here.csv", "there.csv"].map((name) => join(scratchDir(), name));
    for (const flags of [[], ["--method", "spectrum"]]) {
      expect((await run(["encode", file, "--out", coded, ...flags])).code).toBe(0);
      expect((await run(["decode", coded, "--out", here])).code).toBe(0);
      await succeed(launch(["decode", coded, "--out", there]));
      expect(readFileSync(there).equals(readFileSync(here))).toBe(true);
    }
  });

  it("trains models, and runs them in ONNX Runtime", async () => {
    const [data, history] = ["fleet", "history.csv"].map((name) => join(scratchDir(), name));
    await run(["simulate", "--statistics", "--duration", "8d", "--out", history]);
    await succeed(launch(["import", history, "--turbine", "WT01", "--data", data]));
    const json = async (...args) => JSON.parse(await succeed(launch([...args, "--data", data, "--json"])));
    const { bundle } = (await json("train", "--until", "2025-01-07T00:00:00Z")).turbines.WT01;
    expect(bundle).toMatch(/^\w+$/);
    const here = await run(["analyze", "indicators", "--data", data, "--json"]);
    expect((await json("analyze", "indicators")).turbines).toEqual(JSON.parse(here.stdout).turbines);
  });
});
