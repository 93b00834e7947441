// Builds the offline bundle for this system and the processor of the Node.js that it carries, and a .deb where dpkg is at hand. See docs/guides/install.md.
import { execSync } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { errorMessage } from "@gustline/signals";
import manifest from "../../package.json" with { type: "json" };
import { copy, write } from "./copying.ts";
import { buildDeb } from "./deb.ts";
import { findNodeRuntime, machineOf, type NodeRuntime, supportWarning } from "./node-runtime.ts";
import { layOutProduct } from "./product-folder.ts";
import { hasProgram } from "./programs.ts";
import { buildTarball } from "./tarball.ts";

const root = resolve(import.meta.dirname, "../..");

async function buildArchives(workDir: string, node: NodeRuntime, isQuick: boolean): Promise<string[]> {
  const product = join(workDir, `gustline-${manifest.version}-${process.platform}-${machineOf(node).arch}`);
  console.error("Gathering the product, its packages and Node.js.");
  layOutProduct(root, product, node);
  console.error("Compressing.");
  const tarball = `${product}.tar.gz`;
  await buildTarball(product, tarball, isQuick);
  if (process.platform !== "linux") return [tarball];
  if (hasProgram("dpkg-shlibdeps")) return [tarball, buildDeb(product, workDir, node, isQuick)];
  console.error("No .deb was built. That needs Debian's dpkg-dev.");
  return [tarball];
}

function publish(archives: string[], outDir: string): void {
  const sums = archives.map((archive) => {
    const path = join(outDir, basename(archive));
    copy(archive, path);
    console.log(path);
    return `${createHash("sha256").update(readFileSync(archive)).digest("hex")}  ${basename(archive)}\n`;
  });
  write(join(outDir, "SHA256SUMS"), sums.join(""));
}

async function main(): Promise<void> {
  const { values } = parseArgs({
    options: {
      out: { type: "string", default: "release" },
      node: { type: "string", default: process.execPath },
      quick: { type: "boolean", default: false },
    },
  });
  const { out, quick } = values;
  const node = findNodeRuntime(resolve(root, values.node));
  process.umask(0o022);
  const outDir = resolve(root, out);
  mkdirSync(outDir, { recursive: true });
  execSync("npm run build", { cwd: root, stdio: ["ignore", 2, 2] });
  // Outside the checkout, where the trial run cannot find a package that was left out.
  const workDir = mkdtempSync(join(tmpdir(), "gustline-package-"));
  try {
    publish(await buildArchives(workDir, node, quick), outDir);
  } finally {
    rmSync(workDir, { recursive: true, force: true });
  }
  // Last, where the build's output cannot bury it.
  const warning = supportWarning(node, new Date().toISOString().slice(0, 10));
  if (warning) console.error(`Warning: ${warning}`);
}

await main().catch((error: unknown) => {
  console.error(errorMessage(error));
  process.exitCode = 1;
});
