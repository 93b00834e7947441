import { type ApiEventPage, errorSchema, eventPageSchema, eventSchema } from "@gustline/protocol/api";
import { formatTime, SECOND_MS } from "@gustline/signals";
import {
  describeEvent,
  EVENT_KINDS,
  type EventFilter,
  eventsTable,
  type FleetStore,
  readEvents,
} from "@gustline/store";
import { z } from "zod";
import { type Api, overlappingField, RANGE_FIELDS, type RouteOptions, selectionOf, turbineParams } from "../api.ts";
import { formatField, listResponses, sendList } from "../streamed-lists.ts";

const filterQuery = z.strictObject({
  ...RANGE_FIELDS,
  overlapping: overlappingField,
  kind: z.enum(EVENT_KINDS).optional().describe("Both when absent."),
  routine: z
    .enum(["true", "false"])
    .optional()
    .describe("False leaves out the alarm log's routine entries, such as System OK. True gives only those."),
  search: z.string().max(200).optional().describe("Text to find in the code, text, category, part or details."),
});

async function filterOf(store: FleetStore, turbine: string, query: z.infer<typeof filterQuery>): Promise<EventFilter> {
  const { kind, search, routine, overlapping } = query;
  const { range } = await selectionOf(store, turbine, query);
  const believed = await store.dating.believedRange(turbine);
  const earliestMs = overlapping === "true" ? Math.min(believed.fromMs, range.fromMs) : undefined;
  return { range, earliestMs, kind, search, isRoutine: routine && routine === "true" };
}

async function extentOfEvents(store: FleetStore, turbine: string): Promise<ApiEventPage["extent"]> {
  const starts = await store.history.eventStarts(turbine);
  return starts ? { from: formatTime(starts.firstMs), to: formatTime(starts.lastMs + SECOND_MS) } : null;
}

export function addEventRoutes(api: Api, { store }: RouteOptions): void {
  api.get(
    "/turbines/:id/events",
    {
      schema: {
        summary: "The controller's alarms, and logged failures, that start in the range, oldest first",
        params: turbineParams,
        querystring: filterQuery.extend({ format: formatField }),
        response: listResponses("events", eventSchema),
      },
    },
    async ({ params: { id }, query }, reply) => {
      const batches = readEvents(store, id, await filterOf(store, id, query));
      return sendList(reply, query.format, {
        key: "events",
        batches,
        toJson: (event) => JSON.stringify(event),
        table: eventsTable(id, batches),
      });
    },
  );

  api.get(
    "/turbines/:id/events/latest",
    {
      schema: {
        summary: "A page of alarms and failures, newest first, with their counts",
        params: turbineParams,
        querystring: filterQuery.extend({
          limit: z.coerce.number().int().min(1).max(1000).default(100),
          offset: z.coerce.number().int().min(0).default(0),
        }),
        response: { 200: eventPageSchema, "4xx": errorSchema },
      },
    },
    async ({ params: { id }, query: { limit, offset, ...query } }) => {
      const filter = await filterOf(store, id, query);
      const events = await store.history.events(id, { ...filter, limit, offset, newestFirst: true });
      return {
        counts: await store.history.eventCounts(id, filter),
        extent: await extentOfEvents(store, id),
        events: events.map(describeEvent),
      };
    },
  );
}
