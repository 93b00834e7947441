import { Workers, type Workshop } from "@gustline/jobs";
import { withProgress } from "./progress.ts";
import { withStore } from "./with-store.ts";

/** The store, with threads to work on it and a bar that shows their progress. */
export function withWorkshop<T>(dataDir: string, label: string, work: (workshop: Workshop) => Promise<T>): Promise<T> {
  return withStore(dataDir, (store) => {
    const workers = new Workers(dataDir);
    return withProgress(label, (onProgress) => work({ store, workers, onProgress })).finally(() => workers.stop());
  });
}
