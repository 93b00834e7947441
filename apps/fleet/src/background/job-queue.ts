/** Runs named jobs in the order in which they came, so many at a time. A job must not reject. */
export class JobQueue {
  /** Those that run are among them. */
  private readonly unfinished = new Set<string>();
  private readonly waiting: { name: string; job: () => Promise<void> }[] = [];
  private readonly lanes = new Set<Promise<void>>();

  constructor(private readonly atOnce: number) {}

  has(name: string): boolean {
    return this.unfinished.has(name);
  }

  add(name: string, job: () => Promise<void>): void {
    this.unfinished.add(name);
    this.waiting.push({ name, job });
    this.startNext();
  }

  async untilEmpty(): Promise<void> {
    while (this.lanes.size > 0) await Promise.all(this.lanes);
  }

  private startNext(): void {
    const next = this.lanes.size < this.atOnce ? this.waiting.shift() : undefined;
    if (!next) return;
    const lane = next.job().finally(() => {
      this.unfinished.delete(next.name);
      this.lanes.delete(lane);
      this.startNext();
    });
    this.lanes.add(lane);
  }
}
