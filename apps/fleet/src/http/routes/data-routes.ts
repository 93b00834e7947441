import { type ApiGap, chartSchema, errorSchema, gapSchema, lossSchema, statisticsSchema } from "@gustline/protocol/api";
import { formatTime, SECOND_MS, type Statistics } from "@gustline/signals";
import {
  type ChartGap,
  CLASSIC_BYTES_PER_DAY,
  countersIn,
  fromWindowStart,
  gapsTable,
  increasesTable,
  readChart,
  readGaps,
  readIncreases,
  readSampleRows,
  readStatistics,
  samplesTable,
  type SignalSelection,
  statisticsTable,
  summariseLoss,
} from "@gustline/store";
import { z } from "zod";
import {
  type Api,
  overlappingField,
  RANGE_FIELDS,
  type RouteOptions,
  SELECTION_FIELDS,
  selectionOf,
  selectionOfNames,
  turbineParams,
} from "../api.ts";
import { formatField, listResponses, sendList } from "../streamed-lists.ts";

const listQuery = z.strictObject({ ...SELECTION_FIELDS, format: formatField });
const qualityQuery = listQuery.extend({
  quality: z.enum(["any", "good"]).default("any").describe("good leaves out what is uncertain or implausible."),
});
const timed = z.object({ time: z.iso.datetime() });

const describeGap = ({ fromMs, toMs, reason }: ChartGap): ApiGap => ({
  from: formatTime(fromMs),
  to: formatTime(toMs),
  reason,
});

const numberJson = (value: number): string => (Number.isFinite(value) ? String(value) : "null");

function statisticsJson(statistics: Statistics | undefined): string {
  if (!statistics) return "null";
  const { count, mean, min, max, std } = statistics;
  return `{"count":${numberJson(count)},"mean":${numberJson(mean)},"min":${numberJson(min)},"max":${numberJson(max)},"std":${numberJson(std)}}`;
}

/** Writes a time and a cell for each signal as an object. Long lists are much slower by way of JSON.stringify. */
function rowWriter({ signals }: SignalSelection): (time: string, cellJson: (signal: number) => string) => string {
  const keys = signals.map(({ name }) => `,${JSON.stringify(name)}:`);
  return (time, cellJson) => {
    let text = `{"time":"${time}"`;
    for (let signal = 0; signal < keys.length; signal++) text += keys[signal] + cellJson(signal);
    return `${text}}`;
  };
}

export function addDataRoutes(api: Api, { store }: RouteOptions): void {
  api.get(
    "/turbines/:id/samples",
    {
      schema: {
        summary: "Decoded samples, a row for each time at which any of the signals has one",
        params: turbineParams,
        querystring: qualityQuery,
        response: listResponses("samples", timed.catchall(z.number().nullable())),
      },
    },
    async ({ params, query }, reply) => {
      const selection = await selectionOf(store, params.id, query);
      const write = rowWriter(selection);
      return sendList(reply, query.format, {
        key: "samples",
        batches: readSampleRows(selection, query.quality === "good"),
        table: samplesTable(selection, query.quality === "good"),
        toJson: (row) => write(row[0], (signal) => numberJson(row[1 + signal] as number)),
      });
    },
  );

  api.get(
    "/turbines/:id/statistics",
    {
      schema: {
        summary: "Statistics of each window that starts in the range, measured or imported",
        params: turbineParams,
        querystring: qualityQuery.extend({ overlapping: overlappingField }),
        response: listResponses("statistics", timed.catchall(statisticsSchema.nullable())),
      },
    },
    async ({ params, query }, reply) => {
      const asked = await selectionOf(store, params.id, query);
      const selection = query.overlapping === "true" ? await fromWindowStart(asked) : asked;
      const write = rowWriter(selection);
      return sendList(reply, query.format, {
        key: "statistics",
        batches: readStatistics(selection, query.quality === "good"),
        table: statisticsTable(selection, query.quality === "good"),
        toJson: ({ startMs, statistics }) => write(formatTime(startMs), (signal) => statisticsJson(statistics[signal])),
      });
    },
  );

  api.get(
    "/turbines/:id/increases",
    {
      schema: {
        summary: "What each counter counted in each ten minutes, through dips, resets and wraps",
        params: turbineParams,
        querystring: listQuery,
        response: listResponses("increases", timed.catchall(z.number().nullable())),
      },
    },
    async ({ params, query }, reply) => {
      const selection = countersIn(await selectionOf(store, params.id, query), Boolean(query.signals));
      const write = rowWriter(selection);
      return sendList(reply, query.format, {
        key: "increases",
        batches: readIncreases(selection),
        table: increasesTable(selection),
        toJson: (row) => write(row[0], (signal) => numberJson(row[1 + signal] as number)),
      });
    },
  );

  api.get(
    "/turbines/:id/gaps",
    {
      schema: {
        summary: "The ranges without good samples, each with its reason",
        params: turbineParams,
        querystring: listQuery,
        response: listResponses("gaps", gapSchema.extend({ signal: z.string() })),
      },
    },
    async ({ params, query }, reply) => {
      const selection = await selectionOf(store, params.id, query);
      return sendList(reply, query.format, {
        key: "gaps",
        batches: readGaps(selection),
        table: gapsTable(selection),
        toJson: (gap) => JSON.stringify({ signal: gap.signal, ...describeGap(gap) }),
      });
    },
  );

  api.get(
    "/turbines/:id/chart",
    {
      schema: {
        summary: "One signal in about as many points as a screen shows, keeping its peaks",
        params: turbineParams,
        querystring: z.strictObject({ signal: z.string("must name the signal to draw"), ...RANGE_FIELDS }),
        response: { 200: chartSchema, "4xx": errorSchema },
      },
    },
    async ({ params: { id }, query }) => {
      const selection = await selectionOfNames(store, id, [query.signal], query);
      const { resolution, stepMs, points, gaps } = await readChart(selection);
      return {
        resolution,
        stepSeconds: stepMs / SECOND_MS,
        points: points.map(({ timeMs, ...point }) => ({ time: formatTime(timeMs), ...point })),
        gaps: gaps.map((gap) => ({ ...describeGap(gap), missingSeconds: gap.missingMs && gap.missingMs / SECOND_MS })),
      };
    },
  );

  api.get(
    "/turbines/:id/loss",
    {
      schema: {
        summary: "Each signal's measured loss and bytes, beside what ten-minute means would have lost",
        params: turbineParams,
        querystring: z.strictObject(SELECTION_FIELDS),
        response: { 200: lossSchema, "4xx": errorSchema },
      },
    },
    async ({ params, query }) => {
      const selection = await selectionOf(store, params.id, query);
      const signals = [];
      for (const signal of selection.signals)
        signals.push({ name: signal.name, measured: (await summariseLoss(selection, signal)) ?? null });
      return { classicBytesPerDay: CLASSIC_BYTES_PER_DAY, signals };
    },
  );
}
