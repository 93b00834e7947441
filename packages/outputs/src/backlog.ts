import type { News } from "./news.ts";

/** In entries: one signal's statistics for one window, or one score. */
const BACKLOG_CAPACITY = 100_000;
const ENTRIES_OF_MESSAGE = 2;
const ENTRIES_OF_ALERT = 20;

function entriesOf(news: News): number {
  if (news.type === "alert") return ENTRIES_OF_ALERT;
  return ENTRIES_OF_MESSAGE + (news.type === "scores" ? news.scores.size : news.signals.length);
}

/** News that a broker has not yet confirmed. It is in memory, so that an output cannot fill the recording's disk. */
export class Backlog {
  private readonly alerts = new Set<News>();
  private readonly values = new Set<News>();
  private entries = 0;

  get size(): number {
    return this.alerts.size + this.values.size;
  }

  /** Alerts first, and each kind in the order in which it came. */
  *[Symbol.iterator](): Generator<News> {
    yield* this.alerts;
    yield* this.values;
  }

  /** Returns how many were dropped to make room: the oldest, and alerts only when nothing else is left. */
  add(news: News): number {
    (news.type === "alert" ? this.alerts : this.values).add(news);
    this.entries += entriesOf(news);
    let dropped = 0;
    for (; this.entries > BACKLOG_CAPACITY; dropped++) {
      const [oldest] = this.values.size > 0 ? this.values : this.alerts;
      this.remove(oldest);
    }
    return dropped;
  }

  /** False when it has gone already. */
  remove(news: News): boolean {
    const wasThere = this.alerts.delete(news) || this.values.delete(news);
    if (wasThere) this.entries -= entriesOf(news);
    return wasThere;
  }
}
