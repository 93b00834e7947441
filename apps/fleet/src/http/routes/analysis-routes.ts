import {
  ANALYSIS_VIEWS,
  analysisPage,
  type AnalysisResult,
  namesText,
  resultOfTurbines,
  sentences,
  type View,
} from "@gustline/figures";
import { type AnalysisName, SCHEDULED_ANALYSES, type StoredAnalysis, storedAnalysis } from "@gustline/jobs";
import { errorSchema } from "@gustline/protocol/api";
import { DAY_MS, formatTime, InputError, intersection, lengthOf, spanOf, type TimeRange } from "@gustline/signals";
import { type FleetStore, NotFoundError } from "@gustline/store";
import { z } from "zod";
import { type Api, parseNames, parseRange, type RouteOptions, turbinesOfFarm } from "../api.ts";
import { MAX_TURBINE_DAYS, workQueue } from "../work-queue.ts";

const querystring = z.object({
  farm: z.string().optional().describe("Only its turbines. Empty for those that are in none."),
  turbines: z.string().optional().describe("Only these: names with commas between."),
  from: z.string().optional().describe("ISO 8601, included. With from or to, it is worked out for that range."),
  to: z.string().optional().describe("ISO 8601, excluded."),
  only: z.enum(["finding"]).optional().describe("Gives the finding in place of the result."),
  paged: z.enum(["true", "false"]).optional().describe("True cuts a result of over 300 kB into pages."),
  page: z.coerce.number().int().min(1).optional().describe("With paged. The first by default."),
  pageOfTurbine: z.string().optional().describe("With paged. The page that has this turbine, if any has."),
  pageOfGroup: z.string().optional().describe("With paged, in place of page. The group's first."),
});

const answerSchema = z.object({
  computedAt: z.iso.datetime().nullable(),
  result: z.unknown().optional().describe("Null until there is a week of history, and it has been analysed."),
  from: z.iso.datetime().optional().describe("The start of the signals that the figures are of, if there are any."),
  to: z.iso.datetime().optional().describe("Their end."),
  finding: z.string().optional().describe("With paged or only. What it found in all the chosen turbines, in words."),
  hasNewerData: z
    .boolean()
    .optional()
    .describe("Without a range: whether any turbine's data has come or changed since."),
  paging: z.unknown().optional().describe("If it is cut: page, and each of the pages' group, first, last and of."),
});

/** Undefined for all. */
async function chosenTurbines(
  store: FleetStore,
  { farm, turbines }: { farm?: string; turbines?: string },
): Promise<string[] | undefined> {
  if (farm === undefined && !turbines) return undefined;
  const ofFarm = farm === undefined ? (await store.turbines()).map(({ id }) => id) : await turbinesOfFarm(store, farm);
  const ids = turbines ? parseNames(turbines) : ofFarm;
  const unknown = ids.find((id) => !ofFarm.includes(id));
  if (unknown !== undefined)
    throw new NotFoundError(
      `There is no turbine "${unknown}"${farm === undefined ? "" : " in that farm"}. See /api/v1/farms.`,
    );
  return ids;
}

async function refuseTooMuch(store: FleetStore, chosen: string[] | undefined, range: TimeRange): Promise<void> {
  const ids = chosen ?? (await store.turbines()).map(({ id }) => id);
  let turbineDays = 0;
  for (const signals of (await store.signalsOf(ids)).values()) {
    const extent = spanOf(signals.map((signal) => signal.extent));
    const data = extent && intersection(extent, range);
    turbineDays += data ? lengthOf(data) / DAY_MS : 0;
  }
  if (turbineDays > MAX_TURBINE_DAYS)
    throw new InputError(
      `For ${ids.length} turbines, an analysis here covers about ${Math.floor(MAX_TURBINE_DAYS / ids.length)} days, or else all the history. Narrow the range, choose a farm, or use gustline analyze.`,
    );
}

function coveredFields({ covered = [] }: StoredAnalysis, ids: string[] | undefined): { from?: string; to?: string } {
  const span = spanOf(covered.map(([id, range]) => ((ids?.includes(id) ?? true) ? range : undefined)));
  return span ? { from: formatTime(span.fromMs), to: formatTime(span.toMs) } : {};
}

/** A stored result lacks the turbines that came after it, and its finding must not pass for theirs. */
async function findingOf(
  store: FleetStore,
  view: View<never>,
  result: AnalysisResult,
  ids: string[] | undefined,
): Promise<string> {
  const asked = ids ?? (await store.turbines()).map(({ id }) => id);
  const absent = await store.signalsOf(asked.filter((id) => !Object.hasOwn(result.turbines, id)));
  const waiting = [...absent].flatMap(([id, signals]) => (signals.length > 0 ? id : []));
  if (waiting.length === 0) return view.finding(result as never);
  return sentences(
    Object.keys(result.turbines).length > 0 && view.finding(result as never),
    `${namesText(waiting)} ${waiting.length > 1 ? "are" : "is"} not analysed yet, so a problem there would not show here.`,
  );
}

export function addAnalysisRoutes(api: Api, { store, dataDir }: RouteOptions & { dataDir: string }): void {
  const inTurn = workQueue(api, dataDir, "analyses");
  api.get(
    "/analyses/:method",
    {
      schema: {
        summary:
          "An analysis of the fleet or of some turbines, as gustline analyze METHOD --json gives it: the latest, or for a range",
        params: z.object({ method: z.enum(Object.keys(SCHEDULED_ANALYSES) as AnalysisName[]) }),
        querystring,
        response: { 200: answerSchema, "4xx": errorSchema },
      },
    },
    async ({ params: { method }, query }, reply) => {
      const ids = await chosenTurbines(store, query);
      const range = query.from || query.to ? parseRange(query) : undefined;
      if (range && lengthOf(range) === 0) throw new InputError("from and to are the same time. Give a later to.");
      if (range) await refuseTooMuch(store, ids, range);
      const found: (StoredAnalysis & { hasNewerData?: boolean }) | undefined = range
        ? await inTurn(reply, (workers) => workers.run(SCHEDULED_ANALYSES[method].answerRange, ids, range))
        : await storedAnalysis(store, method);
      if (!found) return { computedAt: null, result: null };

      const about = { computedAt: found.computedAt, hasNewerData: found.hasNewerData, ...coveredFields(found, ids) };
      const whole = found.result as AnalysisResult;
      const result = ids ? resultOfTurbines(whole, ids) : whole;
      if (!query.only && query.paged !== "true") return { ...about, result };
      // Before the result is cut, so that it holds for every page.
      const view: View<never> = ANALYSIS_VIEWS[method];
      const finding = await findingOf(store, view, result, ids);
      const page = { page: query.page, turbine: query.pageOfTurbine, group: query.pageOfGroup };
      return { ...about, finding, ...(!query.only && analysisPage(result, view, page)) };
    },
  );
}
