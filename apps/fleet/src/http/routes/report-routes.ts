import { type PagedReport, reportOfPage } from "@gustline/figures";
import { REPORT_FORMATS, reportFile, type ReportRequest } from "@gustline/jobs";
import { errorSchema } from "@gustline/protocol/api";
import { MONTH_PATTERN } from "@gustline/signals";
import { z } from "zod";
import { type Api, parseRange } from "../api.ts";
import { MAX_TURBINE_DAYS, workQueue } from "../work-queue.ts";

const MEDIA_TYPES = {
  json: "application/json; charset=utf-8",
  html: "text/html; charset=utf-8",
  xlsx: "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
};

const querystring = z.strictObject({
  farm: z.string().optional().describe("Needed if there are several. Empty for the turbines that are in none."),
  month: z
    .string()
    .regex(MONTH_PATTERN, "Give a month such as 2026-03")
    .optional()
    .describe("Such as 2026-03, in the farm's time zone. With no range either, the last whole month of the data."),
  from: z.string().optional().describe("In place of a month. ISO 8601, included."),
  to: z.string().optional().describe("In place of a month. ISO 8601, excluded."),
  format: z.enum(REPORT_FORMATS).default("json"),
  page: z.coerce.number().int().min(1).optional().describe("With json. Cuts a report of over 300 kB to some turbines."),
  cause: z.string().optional().describe("With page. The id of a cause whose worst stops to keep."),
  madeAt: z
    .string()
    .optional()
    .describe("With page. Takes it from the report of that time, if that was the last made."),
});

function requestOf({ farm, month, from, to }: z.infer<typeof querystring>): ReportRequest {
  const { fromMs, toMs } = parseRange({ from, to });
  return { farm, month, ...(from && { fromMs }), ...(to && { toMs }), maxTurbineDays: MAX_TURBINE_DAYS };
}

/** As RFC 8187 has it. A farm's name may hold what a file system reads as a path. */
function attachment(name: string): string {
  const encoded = encodeURIComponent(name.replace(/^\.|[/\\<>:"|?*\p{C}]/gu, "_"));
  return `attachment; filename*=UTF-8''${encoded.replace(/['()]/g, (one) => `%${one.charCodeAt(0).toString(16)}`)}`;
}

export function addReportRoutes(api: Api, { dataDir }: { dataDir: string }): void {
  const inTurn = workQueue(api, dataDir, "reports");
  /** The last that was asked for in pages. */
  let kept: { key: string; report: PagedReport } | undefined;

  const content = {
    "application/json": { schema: z.looseObject({}).describe("As gustline report --json gives it.") },
    "text/html": { schema: z.string() },
    [MEDIA_TYPES.xlsx]: { schema: z.string().meta({ format: "binary" }) },
  };
  const response: Record<string, unknown> = { 200: { description: "The report.", content }, "4xx": errorSchema };
  const summary = "A farm's energy, availability, losses, stops and open alerts, for a month or any range";
  api.get("/report", { schema: { summary, querystring, response } }, async ({ query }, reply) => {
    const request = requestOf(query);
    const key = JSON.stringify(request);
    const page = query.format === "json" ? query.page : undefined;
    if (page && kept?.key === key && kept.report.madeAt === query.madeAt)
      return reportOfPage(kept.report, page, query.cause);
    const { name, content } = await inTurn(reply, (workers) => workers.run(reportFile, request, query.format));
    if (page) {
      kept = { key, report: JSON.parse(String(content)) as PagedReport };
      return reportOfPage(kept.report, page, query.cause);
    }
    if (query.format !== "json") reply.header("content-disposition", attachment(name));
    return reply.type(MEDIA_TYPES[query.format]).send(Buffer.from(content));
  });
}
