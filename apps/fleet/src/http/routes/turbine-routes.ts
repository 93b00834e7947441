import { ROW_MS } from "@gustline/indicators";
import { type AgentHealth, linkTraffic, type StatusMessage } from "@gustline/protocol";
import { agentStatusSchema, type ApiAgentReport } from "@gustline/protocol/agent-status";
import {
  type ApiLostEnergy,
  type ApiSignal,
  type ApiTurbine,
  errorSchema,
  lostEnergySchema,
  turbineSchema,
} from "@gustline/protocol/api";
import { canonicalName, formatTime, intersection, rounded, SECOND_MS, spanOf, type TimeRange } from "@gustline/signals";
import { timeSlicer, findSignals, type FleetStore, type StoredSignal, type StoredTurbine } from "@gustline/store";
import { z } from "zod";
import { linkState } from "../../connections/links.ts";
import { type Api, parseNames, RANGE_FIELDS, rangeWithin, type RouteOptions, turbineParams } from "../api.ts";
import { jsonListResponses, sendJsonList } from "../streamed-lists.ts";

const TURBINES_PER_BATCH = 50;
const MAX_BLOCKING_MS = 15;

const timeOrNull = (timeMs: number | null | undefined): string | null => (timeMs == null ? null : formatTime(timeMs));

function describeSignal({
  name,
  kind,
  unit,
  periodMs,
  windowMs,
  contract,
  extent,
  latest,
  isMeasured,
  imported,
}: StoredSignal): ApiSignal {
  const believedImport = imported && extent && intersection(imported, extent);
  return {
    name,
    kind,
    unit,
    periodSeconds: periodMs / SECOND_MS,
    windowSeconds: windowMs / SECOND_MS,
    contract,
    measured: isMeasured,
    imported: believedImport ? { from: formatTime(believedImport.fromMs), to: formatTime(believedImport.toMs) } : null,
    from: timeOrNull(extent?.fromMs),
    to: timeOrNull(extent?.toMs),
    latest: latest
      ? { time: formatTime(latest.timeMs), value: Number.isNaN(latest.value) ? null : latest.value }
      : null,
  };
}

function describeTurbine(
  { id, heardAtMs, report, profile }: StoredTurbine,
  signals: StoredSignal[],
  openAlerts: number,
  wanted: readonly string[] | undefined,
  options: RouteOptions,
): ApiTurbine {
  const windowsMs = signals.flatMap(({ windowMs, isMeasured }) => (isMeasured ? windowMs : []));
  const windowMs = windowsMs.length > 0 ? Math.max(...windowsMs) : undefined;
  const extent = spanOf(signals.map((signal) => signal.extent));
  const misdated = signals.at(0)?.misdated ?? [];
  return {
    id,
    farm: profile.farm ?? null,
    type: profile.type ?? null,
    ratedPowerKw: profile.ratedKw ?? null,
    from: timeOrNull(extent?.fromMs),
    to: timeOrNull(extent?.toMs),
    ...(misdated.length > 0 && {
      misdated: misdated.map((span) => ({ from: formatTime(span.fromMs), to: formatTime(span.toMs) })),
    }),
    link: linkState({ id, heardAtMs, report, windowMs }, options.clock.nowMs(), options),
    heardAt: timeOrNull(heardAtMs),
    backlog: report?.backlog ?? null,
    sources: report?.sources ?? [],
    openAlerts,
    signals: signals.filter(({ name }) => wanted?.includes(name) ?? true).map(describeSignal),
  };
}

export async function describeTurbines(
  options: RouteOptions,
  turbines: readonly StoredTurbine[],
  wanted?: readonly string[],
): Promise<ApiTurbine[]> {
  const { store } = options;
  const ids = turbines.map(({ id }) => id);
  const signals = await store.signalsOf(ids);
  const openAlerts = await store.alerts.openCounts(ids);
  return turbines.map((turbine) =>
    describeTurbine(turbine, signals.get(turbine.id) ?? [], openAlerts.get(turbine.id) ?? 0, wanted, options),
  );
}

export async function describeLostEnergy(
  store: FleetStore,
  turbines: readonly StoredTurbine[],
  range: TimeRange,
): Promise<ApiLostEnergy[]> {
  const ids = turbines.map(({ id }) => id);
  const sums = await store.models.lostEnergy(ids, range);
  return ids.map((id) => {
    const { kwh = 0, rowCount = 0 } = sums.get(id) ?? {};
    return {
      id,
      lostEnergyKwh: rowCount > 0 ? rounded(kwh, 1) : null,
      scoredSeconds: Math.round(rowCount * ROW_MS) / SECOND_MS,
    };
  });
}

/** A few at a time, so that a large fleet's list holds up nothing else. */
export async function* acrossFleet<Item>(
  store: FleetStore,
  describe: (turbines: StoredTurbine[]) => Promise<Item[]>,
): AsyncGenerator<Item[]> {
  const turbines = await store.turbines();
  const yieldIfDue = timeSlicer(MAX_BLOCKING_MS);
  while (turbines.length > 0) {
    yield await describe(turbines.splice(0, TURBINES_PER_BATCH));
    await yieldIfDue();
  }
}

export function addTurbineRoutes(api: Api, options: RouteOptions): void {
  const { store } = options;
  api.get(
    "/turbines",
    {
      schema: {
        summary: "Every turbine, with its link, signals and latest values",
        querystring: z.object({
          signals: z.string().optional().describe("Lists only these signals: names with commas between."),
        }),
        response: jsonListResponses("turbines", turbineSchema),
      },
    },
    async ({ query: { signals } }, reply) => {
      const wanted = signals === undefined ? undefined : parseNames(signals).map(canonicalName);
      await store.catchUpIfClose();
      const batches = acrossFleet(store, (turbines) => describeTurbines(options, turbines, wanted));
      return sendJsonList(reply, { key: "turbines", batches, toJson: (turbine) => JSON.stringify(turbine) });
    },
  );

  api.get(
    "/lost-energy",
    {
      schema: {
        summary:
          "Each turbine's energy lost against its own curve. A ten-minute row that the range cuts counts in part",
        querystring: z.strictObject(RANGE_FIELDS),
        response: jsonListResponses("turbines", lostEnergySchema),
      },
    },
    async ({ query }, reply) => {
      const range = rangeWithin(await store.dating.believedRange(), query);
      const batches = acrossFleet(store, (turbines) => describeLostEnergy(store, turbines, range));
      return sendJsonList(reply, { key: "turbines", batches, toJson: (turbine) => JSON.stringify(turbine) });
    },
  );

  api.get(
    "/turbines/:id",
    { schema: { summary: "One turbine", params: turbineParams, response: { 200: turbineSchema, "4xx": errorSchema } } },
    async ({ params }) => {
      await findSignals(store, params.id);
      return (await describeTurbines(options, await store.turbines(params.id)))[0];
    },
  );
}

function describeReport(
  { intervalMs, backlog, sources }: Omit<StatusMessage, "type" | "latest">,
  health: AgentHealth,
): ApiAgentReport {
  const { texts } = health;
  return {
    intervalSeconds: intervalMs / SECOND_MS,
    hasTexts: texts !== undefined,
    startedAt: texts ? formatTime(texts.startedAtMs) : null,
    configRefusedAt: texts?.refusedAtMs === undefined ? null : formatTime(texts.refusedAtMs),
    storageError: texts?.storageError ?? null,
    sources: health.sources.map(({ coveragePermille, skewMs, backfillSeconds }, i) => {
      const {
        label = `Source ${i + 1}`,
        lastError,
        backfillObstacle = null,
        problems = [],
      } = texts?.sources.at(i) ?? {};
      return {
        label,
        state: sources[i],
        lastError: lastError ? { text: lastError.text, time: formatTime(lastError.timeMs) } : null,
        coverage: coveragePermille === undefined ? null : coveragePermille / 1000,
        clockSkewSeconds: skewMs === undefined ? null : skewMs / SECOND_MS,
        backfillSeconds,
        backfillObstacle,
        problems,
      };
    }),
    backlog: { records: backlog, ageSeconds: health.backlogAgeSeconds },
    disk: { usedBytes: health.diskKilobytes * 1e3, freeBytes: health.freeMegabytes * 1e6 },
    linkBytes: health.linkKilobytes * 1e3,
    link: health.link ? linkTraffic(health.link) : null,
  };
}

export function addAgentRoutes(api: Api, { store }: RouteOptions): void {
  api.get(
    "/turbines/:id/agent",
    {
      schema: {
        summary: "How the turbine's agent is doing: its sources, backlog, disk and link",
        params: turbineParams,
        response: { 200: agentStatusSchema, "4xx": errorSchema },
      },
    },
    async ({ params }) => {
      await findSignals(store, params.id);
      const [{ heardAtMs, report }] = (await store.turbines()).filter(({ id }) => id === params.id);
      return {
        heardAt: heardAtMs === null ? null : formatTime(heardAtMs),
        report: report?.health ? describeReport(report, report.health) : null,
      };
    },
  );
}
