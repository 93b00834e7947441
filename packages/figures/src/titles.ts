import { capitalised } from "@gustline/indicators";
import { catalogueEntry } from "@gustline/signals";

export const scoreTitle = (name: string): string => capitalised(name.replaceAll("_", " "));

/** A name of the user's own stays as they wrote it. */
export const signalTitle = (name: string): string => (catalogueEntry(name) ? scoreTitle(name) : name);
