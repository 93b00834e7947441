import { SEVERITIES } from "@gustline/alerts";
import type { Clock } from "@gustline/clock";
import { describeJobs } from "@gustline/jobs";
import { groupBy, SECOND_MS } from "@gustline/signals";
import { type FleetStore, isOpenAlert, type StoredAlert } from "@gustline/store";
import { Gauge, type Registry } from "prom-client";
import { type LinkRules, linkState, readLinks, type TimedLink } from "./connections/links.ts";

/** Half of the time that Prometheus gives a scrape by default. */
const STORE_TIMEOUT_MS = 5 * SECOND_MS;

export interface StoreMetricsOptions extends LinkRules {
  store: FleetStore;
  clock: Clock;
}

interface StoreReading {
  unindexedCount: number;
  openCount: number;
  /** Each turbine's own part of the open alerts. */
  openParts: StoredAlert[];
  links: TimedLink[];
  /** By state. */
  jobCounts: Record<string, number>;
}

const UNKNOWN: StoreReading = { unindexedCount: NaN, openCount: NaN, openParts: [], links: [], jobCounts: {} };

/** The metrics that are read from the store, and so are the same on all aggregators that share it. */
export class StoreMetrics {
  private readonly gauges;
  /** Scrapes share it, so that a store that hangs is not asked again and again. */
  private reading: Promise<StoreReading> | undefined;

  constructor(
    registry: Registry,
    private readonly options: StoreMetricsOptions,
  ) {
    const gauge = (name: string, help: string, ...labelNames: string[]): Gauge =>
      new Gauge({ name: `gustline_${name}`, help, labelNames, registers: [registry] });
    this.gauges = {
      unindexed: gauge("unindexed_windows", "Stored windows whose statistics are not yet filed."),
      open: gauge("open_alerts", "Alerts that are neither cleared nor closed."),
      jobs: gauge("jobs", "Training and analyses in the queue.", "state"),
      linkUp: gauge("turbine_link_up", "1 while the turbine's agent is heard, and 0 once it is overdue.", "turbine"),
      heard: gauge("turbine_last_heard_timestamp_seconds", "When the last message came from its agent.", "turbine"),
      data: gauge("turbine_last_data_timestamp_seconds", "When the last good value came from its agent.", "turbine"),
      turbineOpen: gauge("turbine_open_alerts", "The turbine's open alerts.", "turbine", "severity"),
    };
  }

  /** A store that is out of reach must not take the other metrics with it, so this neither fails nor hangs. */
  async refresh(): Promise<void> {
    const answered = new AbortController();
    this.reading ??= this.read()
      .catch(() => UNKNOWN)
      .finally(() => (this.reading = undefined));
    const timeout = this.options.clock.sleep(STORE_TIMEOUT_MS, answered.signal).then(() => UNKNOWN);
    const reading = await Promise.race([this.reading, timeout]);
    answered.abort();
    this.show(reading);
  }

  private async read(): Promise<StoreReading> {
    const { store, silentAfterMs } = this.options;
    return {
      unindexedCount: await store.unindexedCount(),
      openCount: (await store.alerts.list({ isOpen: true })).length + store.damage.list().filter(isOpenAlert).length,
      openParts: await store.alerts.list({ isOpen: true, perTurbine: true }),
      links: await readLinks(store, silentAfterMs),
      jobCounts: (await describeJobs(store, { limit: 0 })).counts,
    };
  }

  private show({ unindexedCount, openCount, openParts, links, jobCounts }: StoreReading): void {
    const { gauges } = this;
    const { clock } = this.options;
    for (const gauge of Object.values(gauges)) gauge.reset();
    gauges.unindexed.set(unindexedCount);
    gauges.open.set(openCount);
    for (const [state, count] of Object.entries(jobCounts)) gauges.jobs.set({ state }, count);
    const alertsOf = groupBy(openParts, ({ turbine }) => turbine);
    for (const link of links) {
      const { id: turbine, heardAtMs, dataAtMs } = link;
      const alerts = alertsOf.get(turbine) ?? [];
      for (const severity of SEVERITIES)
        gauges.turbineOpen.set({ turbine, severity }, alerts.filter((alert) => alert.severity === severity).length);
      if (heardAtMs === null) continue;
      gauges.linkUp.set({ turbine }, Number(linkState(link, clock.nowMs(), this.options) === "online"));
      gauges.heard.set({ turbine }, heardAtMs / SECOND_MS);
      if (dataAtMs !== null) gauges.data.set({ turbine }, dataAtMs / SECOND_MS);
    }
  }
}
