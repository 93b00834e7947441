// Light or dark: as the system has it, unless this browser was told otherwise.
import { useSyncExternalStore } from "react";

const STORAGE_KEY = "gustline-theme";
const systemIsDark = matchMedia("(prefers-color-scheme: dark)");
const listeners = new Set<() => void>();

export type Theme = "light" | "dark";

const systemTheme = (): Theme => (systemIsDark.matches ? "dark" : "light");

/** A browser may refuse storage, and the choice then lasts as long as the page. */
function withStorage<T>(work: (storage: Storage) => T): T | undefined {
  try {
    return work(localStorage);
  } catch {
    return undefined;
  }
}

let chosen = withStorage((storage) => storage.getItem(STORAGE_KEY));

const currentTheme = (): Theme => (chosen === "light" || chosen === "dark" ? chosen : systemTheme());

function apply(): void {
  document.documentElement.dataset.theme = currentTheme();
  for (const listener of listeners) listener();
}
systemIsDark.addEventListener("change", apply);
apply();

/** Choosing what the system has means following it again. */
export function chooseTheme(theme: Theme): void {
  chosen = theme === systemTheme() ? null : theme;
  withStorage((storage) => (chosen ? storage.setItem(STORAGE_KEY, chosen) : storage.removeItem(STORAGE_KEY)));
  apply();
}

function subscribe(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

export const useTheme = (): Theme => useSyncExternalStore(subscribe, currentTheme);
