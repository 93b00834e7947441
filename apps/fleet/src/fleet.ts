import { type Clock, systemClock } from "@gustline/clock";
import { type JobPace, WorkerPool } from "@gustline/jobs";
import { MqttLink } from "@gustline/link";
import { allTopics, brokerLabel, DEFAULT_TOPIC_PREFIX } from "@gustline/protocol";
import { attemptEach, type Log, SECOND_MS } from "@gustline/signals";
import { attachStore, type FleetStore, openStore, storeLabel, tlsWarning, usesPostgres } from "@gustline/store";
import { openAccess } from "@gustline/store/access";
import { Presence } from "./alerts/presence.ts";
import { startEmbeddedBroker } from "./broker/embedded-broker.ts";
import { ReportWatch } from "./configuration/report-watch.ts";
import { ConnectionWatch } from "./connections/connection-watch.ts";
import { checkExposure, ONLY_LOOPBACK } from "./exposure.ts";
import { DamageWatch } from "./health/damage-watch.ts";
import { Health } from "./health/health.ts";
import { startHttpServer } from "./http/server.ts";
import { BacklogThreads } from "./ingest/backlog-threads.ts";
import { Dispatcher } from "./ingest/dispatcher.ts";
import { IndexingLoop } from "./ingest/indexing-loop.ts";
import { Ingest } from "./ingest/ingest.ts";
import { keepSubscribed } from "./ingest/subscription.ts";
import { Leader } from "./jobs/leader.ts";
import { startJobs } from "./jobs/start-jobs.ts";
import { FleetMetrics } from "./metrics.ts";
import { DEFAULT_SILENT_AFTER_MS, type FleetSettings } from "./settings.ts";

const EMBEDDED_BROKER_TIMEOUT_MS = 15 * SECOND_MS;

export interface RunningFleet {
  httpUrl: string;
  /** Without credentials. */
  brokerUrl: string;
  store: FleetStore;
  /** Without its password. */
  storeLabel: string;
  stop(): Promise<void>;
}

export interface FleetOptions {
  log: Log;
  version: string;
  /** Makes the API, and so every page, say that the data is simulated. */
  simulated?: boolean;
  /** Of training and analyses. */
  pace?: JobPace;
  clock?: Clock;
}

/** Resolves once it can ingest. Only an external broker may still be out of reach, and is then waited for. */
export async function startFleet(
  settings: FleetSettings,
  { log, version, simulated = false, pace, clock = systemClock }: FleetOptions,
): Promise<RunningFleet> {
  const cleanUps: (() => Promise<void> | void)[] = [];
  const stop = (): Promise<void> => attemptEach(cleanUps.splice(0).reverse(), (cleanUp) => cleanUp());
  try {
    if (settings.storeUrl !== undefined) await attachStore(settings.dataDir, settings.storeUrl, clock);
    const onUnreadable = (turbine: string, problem: string): void => link.malformed(turbine, problem);
    const store = await openStore(settings.dataDir, {
      clock,
      onUnreadable,
    });
    cleanUps.push(() => store.close());
    const access = await openAccess(settings.dataDir, { clock });
    cleanUps.push(() => access.close());
    const { exposure = ONLY_LOOPBACK, limits = {}, topicPrefix = DEFAULT_TOPIC_PREFIX } = settings;
    const { silentAfterMs = DEFAULT_SILENT_AFTER_MS } = settings;
    const warning = await checkExposure(exposure, typeof settings.broker === "number", access);
    for (const text of [warning, await tlsWarning(settings.dataDir)]) if (text) log.warn(text);
    const departures = new Map<string, number>();
    const broker =
      typeof settings.broker === "number"
        ? await startEmbeddedBroker(settings.broker, exposure, { access, topicPrefix, departures, clock, log })
        : { url: settings.broker, publicUrl: settings.broker, login: settings.brokerLogin, stop: () => undefined };
    cleanUps.push(() => broker.stop());

    const target = { brokerUrl: broker.url, login: broker.login, topicPrefix, topics: [allTopics("up", topicPrefix)] };
    // The embedded broker is reached like any other, so that there is one way in.
    const link: MqttLink = new MqttLink({
      ...target,
      publicUrl: broker.publicUrl,
      role: "fleet",
      log,
      clock,
      onUp: () => link.send(undefined, { type: "hello" }),
      onMessage: (turbine, message) => {
        if (turbine !== undefined) ingest.receive(turbine, message);
      },
    });
    const metrics = new FleetMetrics();
    const dispatcher = new Dispatcher({ store, link, clock });
    const presence = new Presence({ store, link, clock, log });
    const ingest = new Ingest({
      store,
      link,
      dispatcher,
      presence,
      metrics,
      clock,
      log,
      onStored: () => indexing.wake(),
    });
    const threads = new BacklogThreads({ store, workers: new WorkerPool(settings.dataDir), clock, log, onUnreadable });
    const indexing: IndexingLoop = new IndexingLoop({ store, threads, clock, log, isInBurst: () => ingest.isInBurst });
    await indexing.renewSummaries();
    metrics.collectFrom(link, () => ingest.waitingMessages, { store, clock, silentAfterMs, departures });

    const brokerUrl = brokerLabel(broker.publicUrl);
    const health = new Health({ store, link, ingest, indexing, brokerUrl, clock });
    const http = await startHttpServer(settings.httpPort, {
      store,
      dataDir: settings.dataDir,
      access,
      exposure,
      limits,
      silentAfterMs,
      departures,
      metrics,
      healthProblem: () => health.problem(),
      version,
      simulated,
      brokerUrl,
      topicPrefix,
      clock,
      log,
    });
    cleanUps.push(
      () => http.stop(),
      () => indexing.stop(),
      () => presence.stop(),
      () => ingest.stop(),
      () => link.stop(),
    );
    if (typeof settings.broker === "string" && usesPostgres(settings.dataDir))
      cleanUps.push(await keepSubscribed({ store, link, target, clock, log }));
    else link.start();
    const dueMs = clock.monotonicMs() + EMBEDDED_BROKER_TIMEOUT_MS;
    while (typeof settings.broker === "number" && !link.isUp && clock.monotonicMs() < dueMs) await clock.sleep(5);
    indexing.start();
    const hasBacklog = (): boolean => ingest.isInBurst || threads.hasBacklog;
    const damageWatch = new DamageWatch({ damage: store.damage, dataDir: settings.dataDir, clock, log, hasBacklog });
    damageWatch.start();
    cleanUps.push(() => damageWatch.stop());
    const watchConnections = (stop: AbortSignal): Promise<void> =>
      new ConnectionWatch({ store, link, ingest, presence, silentAfterMs, brokerUrl, clock, log }).run(stop);
    const leader = new Leader({
      settings,
      httpUrl: http.url,
      store,
      dispatcher,
      presence,
      watchConnections,
      reports: new ReportWatch({ store, link, clock }),
      access,
      metrics,
      clock,
      log,
    });
    leader.start();
    cleanUps.push(() => leader.stop());
    cleanUps.push(startJobs({ store, dataDir: settings.dataDir, httpUrl: http.url, clock, log, pace }));
    return {
      httpUrl: http.url,
      brokerUrl,
      store,
      storeLabel: storeLabel(settings.dataDir),
      stop,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
