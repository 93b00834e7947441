import { explorationTable, EXPLORER_VIEWS, MAX_EXPLORED_TURBINES, SEGMENT_LENGTHS } from "@gustline/figures";
import type { CsvRow } from "@gustline/files";
import { explore } from "@gustline/jobs";
import { errorSchema } from "@gustline/protocol/api";
import { InputError, parseFilters } from "@gustline/signals";
import { findSignals, timeSlicer } from "@gustline/store";
import { z } from "zod";
import { type Api, parseNames, parseRange, type RouteOptions } from "../api.ts";
import { formatField, sendTable } from "../streamed-lists.ts";
import { workQueue } from "../work-queue.ts";

const ROWS_A_BATCH = 2000;
const SLICE_MS = 25;

const querystring = z.strictObject({
  view: z.enum(EXPLORER_VIEWS).default("overlay"),
  turbines: z
    .string()
    .describe(`Up to ${MAX_EXPLORED_TURBINES}, with commas between. The median is of the first's farm.`),
  signal: z.string().min(1),
  from: z.string().min(1).describe("ISO 8601, included."),
  to: z.string().min(1).describe("ISO 8601, excluded."),
  against: z.string().optional().describe("A scatter's horizontal signal."),
  where: z
    .string()
    .default("")
    .describe("A scatter's filters as SIGNAL:MIN:MAX, with commas between. One end may be empty."),
  running: z.enum(["true", "false"]).optional().describe("true keeps a scatter's points with active_power above 0."),
  points: z.enum(["means", "samples"]).default("means").describe("What a scatter's points are."),
  segment: z.enum(SEGMENT_LENGTHS.map(String)).optional().describe("The samples in each segment of a spectrum."),
  format: formatField.describe("A file has every point of a scatter, where JSON is thinned."),
});

async function* inBatches(rows: Iterable<CsvRow>): AsyncGenerator<CsvRow[]> {
  const yieldIfDue = timeSlicer(SLICE_MS);
  let batch: CsvRow[] = [];
  for (const row of rows) {
    if (batch.push(row) < ROWS_A_BATCH) continue;
    yield batch;
    batch = [];
    await yieldIfDue();
  }
  yield batch;
}

export function addExplorerRoutes(api: Api, { store, dataDir }: RouteOptions & { dataDir: string }): void {
  const inTurn = workQueue(api, dataDir, "explorer charts");
  const response: Record<string, unknown> = {
    200: z.unknown().describe("A file's columns stay. The JSON follows the dashboard, and may change with it."),
    "4xx": errorSchema,
  };
  const summary = "A signal of several turbines with their farm's median, one signal against another, or a spectrum";
  api.get("/explore", { schema: { summary, querystring, response } }, async ({ query }, reply) => {
    const { view, signal, against, format } = query;
    const turbines = [...new Set(parseNames(query.turbines))];
    if (turbines.length === 0 || turbines.length > MAX_EXPLORED_TURBINES)
      throw new InputError(`turbines must name from 1 to ${MAX_EXPLORED_TURBINES} turbines, with commas between.`);
    for (const id of turbines) await findSignals(store, id);
    const filters = parseFilters(query.where);
    if (!filters)
      throw new InputError("where cannot be read. Give filters such as pitch_angle::5,wind_direction:330:30.");
    const range = parseRange(query);
    if (range.fromMs === range.toMs) throw new InputError("The range is empty. Give a later time for to.");
    const answer = await inTurn(reply, (workers) =>
      workers.run(explore, {
        view,
        turbines,
        signal,
        range,
        against,
        filters,
        isRunningOnly: query.running === "true",
        isOfSamples: query.points === "samples",
        segmentLength: query.segment === undefined ? undefined : Number(query.segment),
        isWhole: format !== "json",
      }),
    );
    if (format === "json") return answer;
    if (answer.view === "none") throw new InputError(answer.reason);
    const { columns, rows } = explorationTable(answer);
    return sendTable(reply, format, { columns, batches: inBatches(rows) });
  });
}
