import { pageOfStops, tripRecord, WorkerPool } from "@gustline/jobs";
import { errorSchema, stopPageSchema, tripSchema } from "@gustline/protocol/api";
import { z } from "zod";
import { type Api, parseQueryTime, RANGE_FIELDS, type RouteOptions, selectionOf, turbineParams } from "../api.ts";

export function addStopRoutes(api: Api, { store, dataDir }: RouteOptions & { dataDir: string }): void {
  const workers = new WorkerPool(dataDir, { threadCount: 1 });
  api.addHook("onClose", () => workers.stop());

  api.get(
    "/turbines/:id/stops",
    {
      schema: {
        summary:
          "The times at which the running turbine stopped, newest first, down to a stop that lasts into the range",
        params: turbineParams,
        querystring: z.strictObject({ ...RANGE_FIELDS, limit: z.coerce.number().int().min(1).max(200).default(25) }),
        response: { 200: stopPageSchema, "4xx": errorSchema },
      },
    },
    async ({ params: { id }, query }) =>
      pageOfStops({ store, workers }, id, (await selectionOf(store, id, query)).range, query.limit),
  );

  api.get(
    "/turbines/:id/trip",
    {
      schema: {
        summary: "One stop's trip record: which signal left its normal band first, and the alarms in order",
        params: turbineParams,
        querystring: z.strictObject({
          at: z.string().min(1).describe("ISO 8601. The stop's time, or one in the first two days of its standstill."),
        }),
        response: { 200: tripSchema, "4xx": errorSchema },
      },
    },
    ({ params: { id }, query }) => tripRecord(store, id, parseQueryTime("at", query.at, 0)),
  );
}
