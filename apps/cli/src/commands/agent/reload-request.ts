// A wish to reload is an empty file in the agent's folder. Unlike a signal, that works on every system.
import { existsSync, unlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const requestPath = (dataDir: string): string => join(dataDir, "reload.request");

export function placeReloadRequest(dataDir: string): void {
  writeFileSync(requestPath(dataDir), "");
}

export function hasReloadRequest(dataDir: string): boolean {
  return existsSync(requestPath(dataDir));
}

/** True once for each request. One that cannot be removed counts as none, or the agent would reload without end. */
export function takeReloadRequest(dataDir: string): boolean {
  if (!hasReloadRequest(dataDir)) return false;
  try {
    unlinkSync(requestPath(dataDir));
    return true;
  } catch {
    return false;
  }
}
