import {
  describeModels,
  describeScoringModels,
  openTurbine,
  readScoredTime,
  rollBack,
  trainOnRequest,
  WorkerPool,
} from "@gustline/jobs";
import { errorSchema, modelsSchema, scoredRowsSchema, scoredTimeSchema } from "@gustline/protocol/api";
import { InputError, parseDuration } from "@gustline/signals";
import { coveredRange, readScoredRows } from "@gustline/store";
import { z } from "zod";
import {
  type Api,
  parseNames,
  RANGE_FIELDS,
  rangeWithin,
  type RouteOptions,
  selectionOfNames,
  turbineParams,
} from "../api.ts";

const response = { 200: modelsSchema, "4xx": errorSchema };

const TRAINING_SUMMARIES = [
  ["train", "Trains on the last year of data, and answers when done. Automatic training pauses"],
  ["resume", "Lets the aggregator train by itself again, and answers when any training that was due is done"],
] as const;

export function addModelRoutes(api: Api, { store, dataDir }: RouteOptions & { dataDir: string }): void {
  const workers = new WorkerPool(dataDir, { threadCount: 1 });
  api.addHook("onClose", () => workers.stop());

  api.get(
    "/turbines/:id/models",
    {
      schema: {
        summary: "The turbine's bundles, and why any indicator is not scored",
        params: turbineParams,
        response,
      },
    },
    async ({ params }) => describeModels(await openTurbine(store, params.id)),
  );

  api.post(
    "/turbines/:id/models/rollback",
    {
      schema: {
        summary: "Goes back to a bundle that the turbine has had, by default the one before. Automatic training pauses",
        params: turbineParams,
        body: z.strictObject({ bundle: z.string().max(64).optional() }),
        response,
      },
    },
    async ({ params, body }) => {
      const turbine = await openTurbine(store, params.id);
      await rollBack(store, turbine.id, body.bundle);
      return describeModels(turbine);
    },
  );

  for (const [action, summary] of TRAINING_SUMMARIES) {
    api.post(
      `/turbines/:id/models/${action}`,
      { schema: { summary, params: turbineParams, body: z.strictObject({}), response } },
      async ({ params }) => {
        const turbine = await openTurbine(store, params.id);
        await workers.run(trainOnRequest, turbine.id, action);
        return describeModels(turbine);
      },
    );
  }

  api.get(
    "/turbines/:id/scored-time",
    {
      schema: {
        summary: "How much of a range each indicator scored, and why not the rest",
        params: turbineParams,
        querystring: z.strictObject(RANGE_FIELDS),
        response: { 200: scoredTimeSchema, "4xx": errorSchema },
      },
    },
    async ({ params, query }) => {
      const turbine = await openTurbine(store, params.id);
      const asked = rangeWithin(turbine.believed, query);
      // An end that is not given is that of the data.
      const data = coveredRange({ signals: turbine.signals, range: asked });
      return readScoredTime(turbine, {
        fromMs: query.from ? asked.fromMs : data.fromMs,
        toMs: query.to ? asked.toMs : data.toMs,
      });
    },
  );

  api.get(
    "/turbines/:id/scores",
    {
      schema: {
        summary: "The indicators' scores, with the bundle that gave each",
        params: turbineParams,
        querystring: z.strictObject({
          scores: z.string().optional().describe("Names with commas between. All when absent."),
          signals: z.string().default("").describe("Signals whose means to give beside them."),
          ...RANGE_FIELDS,
          step: z.string().default("10m").describe("A multiple of 10m, over which to take means."),
        }),
        response: { 200: scoredRowsSchema, "4xx": errorSchema },
      },
    },
    async ({ params: { id }, query }) => {
      const stepMs = parseDuration(query.step);
      if (!stepMs) throw new InputError("step must be a duration such as 10m, 1h or 1d.");
      const selection = await selectionOfNames(store, id, parseNames(query.signals), query);
      const names = query.scores === undefined ? undefined : parseNames(query.scores);
      const rows = await readScoredRows(selection, names, stepMs);
      return { ...rows, models: await describeScoringModels(store, rows) };
    },
  );
}
