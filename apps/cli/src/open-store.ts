import { existsSync } from "node:fs";
import { userInfo } from "node:os";
import { resolve } from "node:path";
import { InputError } from "@gustline/signals";
import { type FleetStore, openStore } from "@gustline/store";
import { type AccessStore, openAccess } from "@gustline/store/access";

/** Opening would make it. A command that has something to put into a new folder makes that first. */
function expectFolder(dataDir: string): void {
  if (!existsSync(dataDir))
    throw new InputError(
      `There is no folder ${resolve(dataDir)}. Give the aggregator's folder as --data, or make one with gustline import or gustline fleet.`,
    );
}

export async function withStore<T>(dataDir: string, work: (store: FleetStore) => Promise<T>): Promise<T> {
  expectFolder(dataDir);
  const store = await openStore(dataDir);
  try {
    return await work(store);
  } finally {
    await store.close();
  }
}

function systemUser(): string {
  try {
    return userInfo().username;
  } catch {
    // A container's user may have no name.
    return `uid ${process.getuid?.() ?? "unknown"}`;
  }
}

export const commandLineActor = (): string => `${systemUser()} at the command line`;

/** `actor` names the user of this command in the action log. */
export async function withAccess<T>(
  dataDir: string,
  work: (access: AccessStore, actor: string) => Promise<T>,
): Promise<T> {
  expectFolder(dataDir);
  const access = await openAccess(dataDir);
  return work(access, commandLineActor()).finally(() => access.close());
}
