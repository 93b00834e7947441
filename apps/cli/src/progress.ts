import { printable } from "./output.ts";

const BAR_CELLS = 24;
const TERMINAL_EVERY_MS = 100;
const LOG_EVERY_MS = 5000;

const everyMs = (): number => (process.stderr.isTTY ? TERMINAL_EVERY_MS : LOG_EVERY_MS);

/** On a terminal, one line that overwrites itself. In a log, a line of its own. */
function showLine(text: string): void {
  if (process.stderr.isTTY)
    process.stderr.write(`\r\x1b[K${printable(text).slice(0, (process.stderr.columns || 80) - 1)}`);
  else if (text !== "") process.stderr.write(`${printable(text)}\n`);
}

/** On a terminal, a bar. In a log, a line every few seconds, so that short work leaves none. */
export class ProgressBar {
  private dueMs = process.stderr.isTTY ? 0 : performance.now() + LOG_EVERY_MS;

  constructor(private readonly label: string) {}

  /** `step` stands in for the label, in work of several steps. */
  show(share: number, step = this.label): void {
    if (performance.now() < this.dueMs) return;
    const done = Math.min(1, Math.max(0, share || 0));
    const cells = "#".repeat(Math.round(done * BAR_CELLS)).padEnd(BAR_CELLS, ".");
    showLine(`[${cells}] ${String(Math.floor(100 * done)).padStart(3)}% ${step}`);
    this.dueMs = performance.now() + everyMs();
  }

  clear(): void {
    showLine("");
  }
}

/** For work that knows what share of it is done. */
export function withProgress<T>(label: string, work: (show: ProgressBar["show"]) => Promise<T>): Promise<T> {
  const bar = new ProgressBar(label);
  return work((share, step) => bar.show(share, step)).finally(() => bar.clear());
}

/** For work that does not know: it shows the time that has passed. */
export function withActivity<T>(label: string, work: () => Promise<T>): Promise<T> {
  const startMs = performance.now();
  if (process.stderr.isTTY) showLine(`${label}…`);
  const timer = setInterval(
    () => showLine(`${label}… ${Math.round((performance.now() - startMs) / 1000)} s`),
    everyMs(),
  );
  return work().finally(() => {
    clearInterval(timer);
    showLine("");
  });
}
