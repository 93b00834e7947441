import { userInfo } from "node:os";
import { type FleetStore, openStore } from "@gustline/store";
import { type AccessStore, openAccess } from "@gustline/store/access";

export async function withStore<T>(dataDir: string, work: (store: FleetStore) => Promise<T>): Promise<T> {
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
  const access = await openAccess(dataDir);
  return work(access, commandLineActor()).finally(() => access.close());
}
