import { type FleetStore, openStore } from "@gustline/store";

export async function withStore<T>(dataDir: string, work: (store: FleetStore) => Promise<T>): Promise<T> {
  const store = await openStore(dataDir);
  try {
    return await work(store);
  } finally {
    await store.close();
  }
}
