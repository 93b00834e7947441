import type { WindowedFile } from "@gustline/files";
import { InputError, type Signal } from "@gustline/signals";

/** Users name a signal as their file does, where a column such as `Power (kW)` is the signal `active_power`. */
export function signalNameIn(files: readonly WindowedFile[], name: string): string {
  const isSignal = files.some(({ layout }) => layout.signals.some((signal) => signal.name === name));
  return isSignal ? name : (files.map((file) => file.signalNamed(name)).find(Boolean) ?? name);
}

/** The values of a repeated `SIGNAL=VALUE` flag, under the signals' own names. */
export function bySignalName<T>(
  files: readonly WindowedFile[],
  flag: string,
  given: ReadonlyMap<string, T> | undefined,
): Map<string, T> {
  const values = new Map<string, T>();
  for (const [name, value] of given ?? []) {
    const signal = signalNameIn(files, name);
    if (values.has(signal)) throw new InputError(`--${flag} names ${signal} twice, once by its column. Give it once.`);
    values.set(signal, value);
  }
  return values;
}

/** A mistyped name would otherwise leave its signal on the default without a word. */
export function checkSignalFlags(
  signals: readonly Pick<Signal, "name">[],
  flags: Record<string, ReadonlyMap<string, unknown> | undefined>,
): void {
  const names = signals.map(({ name }) => name);
  for (const [flag, values] of Object.entries(flags)) {
    const unknown = [...(values?.keys() ?? [])].find((name) => !names.includes(name));
    if (unknown !== undefined)
      throw new InputError(`--${flag} names "${unknown}", but the signals are: ${names.join(", ")}.`);
  }
}
