import { type Browser, chromium } from "playwright-core";

/** So that it asks no other host for anything. */
const FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

export function launchChromium(executablePath: string | undefined): Promise<Browser> {
  if (!executablePath) throw new Error("There is no chromium on the PATH. Install it.");
  return chromium.launch({ executablePath, args: FLAGS });
}
