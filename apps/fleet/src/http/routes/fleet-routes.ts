// The whole fleet in few bytes, for the dashboard's pages.
import { byAttention, fleetOverview } from "@gustline/figures";
import { type ApiFarm, type ApiLostEnergy, type ApiTurbine, errorSchema, farmSchema } from "@gustline/protocol/api";
import { formatTime, groupBy, spanOf, type TimeRange } from "@gustline/signals";
import { describeAlert, isDamage } from "@gustline/store";
import { z } from "zod";
import { type Api, RANGE_FIELDS, rangeWithin, type RouteOptions } from "../api.ts";
import { acrossFleet, describeLostEnergy, describeTurbines } from "./turbine-routes.ts";

function endsOf(extents: readonly (TimeRange | undefined)[]): Pick<ApiFarm, "from" | "to"> {
  const span = spanOf(extents);
  return span ? { from: formatTime(span.fromMs), to: formatTime(span.toMs) } : { from: null, to: null };
}

/** The turbines are still worth showing, and the frame says that the store is damaged. */
function noneIfDamaged(error: unknown): never[] {
  if (isDamage(error)) return [];
  throw error;
}

export function addFleetRoutes(api: Api, options: RouteOptions): void {
  const { store } = options;
  api.get(
    "/farms",
    {
      schema: {
        summary: "Each farm, with its turbines and the time that their data covers",
        response: { 200: z.object({ farms: z.array(farmSchema) }) },
      },
    },
    async () => {
      await store.catchUpIfClose();
      const all = [];
      for await (const batch of acrossFleet(store, async (turbines) => {
        const signals = await store.signalsOf(turbines.map(({ id }) => id));
        return turbines.map(({ id, profile }) => ({
          id,
          farm: profile.farm ?? "",
          extent: spanOf(signals.get(id)?.map(({ extent }) => extent) ?? []),
          hasPower: signals.get(id)?.some(({ name }) => name === "active_power"),
        }));
      }))
        all.push(...batch);
      const farms: ApiFarm[] = [];
      for (const [name, own] of groupBy(all, ({ farm }) => farm)) {
        const withPower = own.filter(({ hasPower }) => hasPower);
        const { timeZone = "UTC" } = await store.declarations.of({ farm: name });
        farms.push({
          name: name || null,
          turbines: own.map(({ id }) => id),
          timeZone,
          ...endsOf(own.map(({ extent }) => extent)),
          withPower: withPower.length > 0 ? endsOf(withPower.map(({ extent }) => extent)) : null,
        });
      }
      return { farms };
    },
  );

  api.get(
    "/overview",
    {
      schema: {
        summary:
          "The fleet's totals, and 50 of its turbines in order of need, as the dashboard's first page shows them",
        querystring: z.strictObject({
          ...RANGE_FIELDS,
          farm: z.string().optional().describe("Empty for the turbines that are in no farm."),
          show: z.string().optional().describe("attention leaves out the turbines that need none."),
          search: z
            .string()
            .max(200)
            .optional()
            .describe("Text to find in the name, farm, type or a concern's title or reason."),
          sort: z.string().optional().describe("name, link, power, wind or lost."),
          order: z.string().optional().describe("reversed turns it round."),
          page: z.coerce.number().int().min(1).default(1),
        }),
        response: {
          200: z.unknown().describe("It follows the dashboard, and may change with it."),
          "4xx": errorSchema,
        },
      },
    },
    async ({ query }) => {
      const range = rangeWithin(await store.dating.believedRange(), query);
      await store.catchUpIfClose();
      const turbines: ApiTurbine[] = [];
      const lost: ApiLostEnergy[] = [];
      for await (const batch of acrossFleet(store, (some) => Promise.resolve(some))) {
        turbines.push(...(await describeTurbines(options, batch, ["active_power", "wind_speed"])));
        lost.push(...(await describeLostEnergy(store, batch, range).catch(noneIfDamaged)));
      }
      const alerts = await store.alerts.list({ isOpen: true }).catch(noneIfDamaged);
      return fleetOverview(byAttention(turbines, alerts.map(describeAlert), lost), query);
    },
  );
}
