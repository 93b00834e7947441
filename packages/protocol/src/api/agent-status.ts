// How an agent is doing, as the HTTP API answers it. `gustline status --json` gives sources in the same shape.
import { z } from "zod";
import { SOURCE_STATES } from "../message-types.ts";

const time = z.iso.datetime();

const sourceStatusSchema = z.object({
  label: z.string(),
  state: z.enum(SOURCE_STATES),
  lastError: z
    .object({ text: z.string(), time })
    .nullable()
    .describe("The latest error, and when the source went down. It stays after the source has recovered."),
  coverage: z.number().nullable().describe("The share of the last ten minutes' slots that got a value live."),
  clockSkewSeconds: z.number().nullable().describe("The controller's clock less the agent's."),
  backfillSeconds: z.number().describe("Missed time that is still to be asked of the controller's history."),
  backfillObstacle: z.string().nullable(),
  problems: z.array(
    z.object({ text: z.string(), count: z.int(), signals: z.array(z.string()).describe("The first few of count.") }),
  ),
});
export type SourceStatus = z.infer<typeof sourceStatusSchema>;

const linkBytesSchema = z.object({
  total: z.number().describe("All of MQTT's bytes, both ways, as counted: the sum of the next three."),
  windows: z.number().describe("Windows and exact detail, with their acknowledgements."),
  status: z.number(),
  other: z.number().describe("Connecting, keeping alive, definitions, events, scores, commands and models."),
  estimatedTcp: z.number().describe("TCP and IPv4 headers, without retransmissions. Not part of the total."),
  estimatedTls: z.number().describe("0 without TLS. Not part of the total."),
});
export type LinkBytes = z.infer<typeof linkBytesSchema>;

const linkTrafficSchema = z.object({
  seconds: z.number().describe("Since the agent started."),
  turbines: z.int().describe("How many share the link."),
  bytes: linkBytesSchema,
  bytesPerDay: linkBytesSchema.nullable().describe("Null in the agent's first hour."),
});
export type LinkTraffic = z.infer<typeof linkTrafficSchema>;

const reportSchema = z.object({
  intervalSeconds: z.number(),
  hasTexts: z.boolean().describe("False while labels, errors and problems are still to come."),
  startedAt: time.nullable(),
  configRefusedAt: time.nullable().describe("Set while the agent runs on an older configuration than its file's."),
  storageError: z.string().nullable(),
  sources: z.array(sourceStatusSchema),
  backlog: z.object({ records: z.int(), ageSeconds: z.number() }).describe("This turbine's, and the oldest's age."),
  disk: z.object({ usedBytes: z.number(), freeBytes: z.number() }).describe("The whole agent's."),
  linkBytes: z.number().describe("The whole agent's, both ways, since it started."),
  link: linkTrafficSchema.nullable().describe("The same, by what it was for. Null from an agent that does not say."),
});
export type ApiAgentReport = z.infer<typeof reportSchema>;

export const agentStatusSchema = z.object({
  heardAt: time.nullable(),
  report: reportSchema.nullable().describe("The latest status. Null when none has come since the agent connected."),
});
export type ApiAgentStatus = z.infer<typeof agentStatusSchema>;
