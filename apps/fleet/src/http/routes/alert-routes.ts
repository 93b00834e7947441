import { ALERT_ACTIONS, ALERT_OUTCOMES, type AlertNote, isOfStore } from "@gustline/alerts";
import { alertSchema, type ApiAlert, errorSchema } from "@gustline/protocol/api";
import { ALL_TIME, DAY_MS, InputError, type TimeRange } from "@gustline/signals";
import {
  describeAlert,
  type FleetStore,
  isDamage,
  isOpenAlert,
  NotFoundError,
  type StoredAlert,
} from "@gustline/store";
import { z } from "zod";
import { type Api, RANGE_FIELDS, rangeWithin, type RouteOptions, turbinesOfFarm } from "../api.ts";

const MAX_NOTES = 200;
const MAX_SNOOZE_DAYS = 366;
const params = z.object({ alert: z.coerce.number().int().min(1) });
const response = { 200: alertSchema, "4xx": errorSchema };

const maxEpisodes = z.coerce
  .number()
  .int()
  .min(2)
  .optional()
  .describe("Lists only so many episodes and turbines of an alert: its own turbine's first, and the newest.");

function shortened(alert: ApiAlert, max = Infinity): ApiAlert {
  const { turbine, episodes = [], farmWide } = alert;
  const isOwn = (episode: { turbine: string }): number => Number(episode.turbine === turbine);
  const kept = new Set(
    episodes
      .toReversed()
      .sort((a, b) => isOwn(b) - isOwn(a))
      .slice(0, max),
  );
  const turbines = farmWide?.turbines ?? [];
  return {
    ...alert,
    ...(episodes.length > max && { episodes: episodes.filter((one) => kept.has(one)), episodeCount: episodes.length }),
    ...(farmWide &&
      turbines.length > max && {
        farmWide: { ...farmWide, turbines: turbines.slice(0, max), turbineCount: turbines.length },
      }),
  };
}

/** The first ones, as many as fit, and at least one. */
function fitting(alerts: readonly ApiAlert[], maxBytes: number): ApiAlert[] {
  let bytes = 0;
  for (const [i, alert] of alerts.entries()) {
    bytes += JSON.stringify(alert).length;
    if (bytes > maxBytes) return alerts.slice(0, Math.max(1, i));
  }
  return [...alerts];
}

const noteSchema = z.strictObject({
  action: z.enum(ALERT_ACTIONS),
  text: z.string().trim().max(2000).default(""),
  outcome: z.enum(ALERT_OUTCOMES).optional().describe("With close. repaired starts the component's new baseline."),
  until: z.iso.datetime({ offset: true }).optional().describe("With snooze. Nobody is notified until then."),
});

function noteOf({ until, ...body }: z.infer<typeof noteSchema>, user: string, timeMs: number): AlertNote {
  const { action, text, outcome } = body;
  if (action === "comment" && text === "") throw new InputError("A comment needs a text. Add one.");
  if (outcome && action !== "close") throw new InputError('Only the action "close" takes an outcome. Leave it out.');
  if (action !== "snooze") {
    if (until !== undefined) throw new InputError('Only the action "snooze" takes until. Leave it out.');
    return { timeMs, user, ...body };
  }
  const untilMs = Date.parse(until ?? "");
  if (!(untilMs > timeMs && untilMs <= timeMs + MAX_SNOOZE_DAYS * DAY_MS))
    throw new InputError(`A snooze needs until. Give a time in the next ${MAX_SNOOZE_DAYS} days.`);
  return { timeMs, user, ...body, untilMs };
}

async function findAlert(store: FleetStore, id: number): Promise<StoredAlert> {
  const alert = store.damage.list().find((one) => one.id === id) ?? (await store.alerts.byId(id));
  if (!alert) throw new NotFoundError(`There is no alert ${id}. See /api/v1/alerts.`);
  return alert;
}

/** The turbines' alerts with those about the store, which must show even where damage hides all others. */
async function listAlerts(
  store: FleetStore,
  {
    farm,
    ...query
  }: { turbine?: string; farm?: string; kind?: string; isOpen?: boolean; range: TimeRange; limit: number },
): Promise<{ alerts: StoredAlert[]; incomplete?: string }> {
  const { turbine, kind = "storage", isOpen, range, limit } = query;
  const isWanted = (alert: StoredAlert): boolean =>
    turbine === undefined &&
    kind.split(",").includes(alert.kind) &&
    (isOpen === undefined || isOpen === isOpenAlert(alert)) &&
    alert.raisedAtMs < range.toMs &&
    (alert.clearedAtMs ?? Infinity) >= range.fromMs;
  try {
    const among = farm === undefined ? undefined : await turbinesOfFarm(store, farm);
    const alerts = [...(await store.alerts.list({ ...query, among })), ...store.damage.list().filter(isWanted)];
    return { alerts: alerts.sort((a, b) => b.raisedAtMs - a.raisedAtMs).slice(0, limit) };
  } catch (error) {
    const alerts = store.damage.list().filter(isWanted);
    if (!isDamage(error) || alerts.length === 0) throw error;
    return {
      alerts: alerts.slice(0, limit),
      incomplete: "The turbines' alerts cannot be read, since the store is damaged.",
    };
  }
}

export function addAlertRoutes(api: Api, { store, clock }: RouteOptions): void {
  api.get(
    "/alerts",
    {
      schema: {
        summary: "The alerts that lasted into the range, one for each problem, newest first",
        querystring: z.strictObject({
          turbine: z.string().optional().describe("Gives this turbine's own part of a farm-wide alert."),
          farm: z.string().optional().describe("Empty for the turbines that are in no farm."),
          kind: z.string().optional().describe("One, or several with commas between."),
          open: z
            .enum(["true", "false"])
            .optional()
            .describe("True for those that have neither cleared nor been closed."),
          ...RANGE_FIELDS,
          limit: z.coerce.number().int().min(1).max(100_000).default(10_000),
          maxEpisodes,
          maxBytes: z.coerce.number().int().min(1).optional().describe("Gives only as many as fit, and then total."),
          offset: z.coerce.number().int().min(0).default(0).describe("Leaves out so many of the newest."),
        }),
        response: {
          200: z.object({
            alerts: z.array(alertSchema),
            total: z.int().optional().describe("With maxBytes or offset: how many there are, up to limit."),
            incomplete: z.string().optional().describe("Why the turbines' alerts are left out, if damage hides them."),
          }),
          "4xx": errorSchema,
        },
      },
    },
    async ({ query: { turbine, farm, kind, open, limit, maxBytes, offset, maxEpisodes: max, ...times } }) => {
      const isOpen = open === undefined ? undefined : open === "true";
      // If the store cannot be read, the list says so.
      const believed = await store.dating.alertRange(turbine).catch(() => ALL_TIME);
      const { alerts, incomplete } = await listAlerts(store, {
        turbine,
        farm,
        kind,
        limit,
        range: rangeWithin(believed, times),
        isOpen,
      });
      const described = alerts.slice(offset).map((alert) => shortened(describeAlert(alert), max));
      const total = maxBytes !== undefined || offset > 0 ? alerts.length : undefined;
      return { alerts: maxBytes ? fitting(described, maxBytes) : described, total, incomplete };
    },
  );

  api.get(
    "/alerts/:alert",
    { schema: { summary: "One alert", params, querystring: z.object({ maxEpisodes }), response } },
    async (request) =>
      shortened(describeAlert(await findAlert(store, request.params.alert)), request.query.maxEpisodes),
  );

  api.post(
    "/alerts/:alert/notes",
    {
      schema: {
        summary:
          "Acknowledges, comments on, snoozes, closes or reopens an alert. A closed one stays closed unless it escalates",
        params,
        querystring: z.object({ maxEpisodes }),
        body: noteSchema,
        response,
      },
    },
    async (request) => {
      const alert = await findAlert(store, request.params.alert);
      const { id, notes, state } = alert;
      const note = noteOf(request.body, request.actingUser, clock.nowMs());
      const changesState =
        (note.action === "close" && state !== "closed") || (note.action === "acknowledge" && state === "new");
      if (notes.length >= MAX_NOTES && !changesState)
        throw new InputError(`An alert takes at most ${MAX_NOTES} notes. Close it instead.`);
      if (note.action === "snooze" && state === "closed")
        throw new InputError(`Alert ${id} is closed, and so cannot be snoozed. Reopen it first.`);
      if (isOfStore(alert)) store.damage.addNote(id, note);
      else await store.alerts.addNote(id, note);
      return shortened(describeAlert(await findAlert(store, id)), request.query.maxEpisodes);
    },
  );
}
