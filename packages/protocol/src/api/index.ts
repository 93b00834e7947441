// What the HTTP API answers. The aggregator publishes these as OpenAPI, and the dashboard takes its types from them.
import { QUALITY_NAMES, SIGNAL_KINDS } from "@gustline/signals";
import { z } from "zod";
import { SOURCE_STATES } from "../message-types.ts";
import { contractSchema, termsSchema } from "../commands.ts";
import { LOSS_REASONS } from "../events.ts";

const time = z.iso.datetime();
const share = z.number().min(0).max(1);

export const errorSchema = z.object({ error: z.string().describe("The cause and the remedy.") });

const extentSchema = z.object({ from: time.nullable(), to: time.nullable() });

export const farmSchema = z.object({
  name: z.string().nullable().describe("Null for the turbines that are in no farm."),
  turbines: z.array(z.string()),
  timeZone: z.string().describe("As declared with gustline farm, or else UTC."),
  ...extentSchema.shape,
  withPower: extentSchema.nullable().describe("The same of its turbines that have active_power, if any has."),
});
export type ApiFarm = z.infer<typeof farmSchema>;

export const turbineSchema = z.object({
  id: z.string(),
  farm: z.string().nullable(),
  type: z.string().nullable(),
  ratedPowerKw: z.number().nullable().describe("As declared with gustline turbines, like the farm and the type."),
  from: time.nullable().describe("The start of the first window of any signal."),
  to: time.nullable().describe("The end of the last."),
  misdated: z
    .array(z.object({ from: time, to: time }))
    .optional()
    .describe("Where it has data from a wrong clock, which no other field counts. Ask for such a range to read it."),
  link: z
    .enum(["online", "silent", "none"])
    .describe(
      "Silent once the agent has stopped or left the embedded broker, two status messages or two windows are overdue, or a connection alert is due. None for a turbine that was only imported.",
    ),
  heardAt: time.nullable(),
  backlog: z.int().nullable().describe("Records that waited on the agent at its last status."),
  sources: z.array(z.enum(SOURCE_STATES)),
  openAlerts: z.int(),
  signals: z.array(
    z.object({
      name: z.string(),
      kind: z.enum(SIGNAL_KINDS),
      unit: z.string(),
      periodSeconds: z.number(),
      windowSeconds: z.number(),
      contract: contractSchema,
      measured: z.boolean().describe("False for a signal that was only imported."),
      imported: z.object({ from: time, to: time }).nullable(),
      from: time.nullable().describe("The start of its first window."),
      to: time.nullable().describe("The end of its last window."),
      latest: z.object({ time, value: z.number().nullable() }).nullable(),
    }),
  ),
});
export type ApiTurbine = z.infer<typeof turbineSchema>;
export type ApiSignal = ApiTurbine["signals"][number];

export const lostEnergySchema = z.object({
  id: z.string(),
  lostEnergyKwh: z
    .number()
    .nullable()
    .describe("To stops, low power and curtailment, against its own curve. Null when no row of the range is scored."),
  scoredSeconds: z.number().describe("How much of the range that covers."),
});
export type ApiLostEnergy = z.infer<typeof lostEnergySchema>;

export const gapSchema = z.object({
  from: time,
  to: time,
  reason: z.enum([...QUALITY_NAMES, "not_received", ...LOSS_REASONS, "deleted", "damaged"]).exclude(["good"]),
});
export type ApiGap = z.infer<typeof gapSchema>;

const statistic = z.number().nullable().describe("Null where an imported file lacked it.");
export const statisticsSchema = z.object({
  count: statistic,
  mean: statistic,
  min: statistic,
  max: statistic,
  std: statistic,
});

export const eventSchema = z.object({
  start: time,
  end: time.nullable(),
  kind: z.enum(["alarm", "failure"]),
  code: z.string(),
  text: z.string(),
  category: z.string(),
  part: z.string().describe("The component, in the log's own words."),
  details: z.record(z.string(), z.string()).describe("The log's other columns."),
  component: z.string().nullable().describe("The part, as alerts name it."),
  origin: z.enum(["imported", "live"]),
});
export type ApiEvent = z.infer<typeof eventSchema>;

export const eventPageSchema = z.object({
  counts: z
    .object({ alarm: z.int(), failure: z.int(), routine: z.int() })
    .describe(
      "Of all that match the range and the search. `routine` counts those of the kind alarm that report no fault, such as System OK.",
    ),
  extent: z.object({ from: time, to: time }).nullable().describe("A range that holds the start of all its events."),
  events: z.array(eventSchema),
});
export type ApiEventPage = z.infer<typeof eventPageSchema>;

export const chartSchema = z.object({
  resolution: z.enum(["samples", "buckets"]),
  stepSeconds: z.number(),
  points: z.array(
    z.object({
      time,
      value: z.number().describe("The sample, or the bucket's mean."),
      low: z.number().describe("The sample less the tolerance, or the bucket's minimum."),
      high: z.number(),
      tolerance: z.number(),
      imported: z.boolean().optional().describe("True for a bucket that holds only a file's statistics."),
      extremes: z
        .enum(["bounds", "means"])
        .optional()
        .describe(
          "Only if the bucket's true extremes are unknown. bounds: low and high enclose them, allowing for the error of decoded samples. means: a file had none, so its means stand in.",
        ),
    }),
  ),
  gaps: z.array(
    gapSchema.extend({
      missingSeconds: z
        .number()
        .optional()
        .describe(
          "Only for a stretch with data between its gaps: at least so much is missing. A shorter range places them.",
        ),
    }),
  ),
});
export type ApiChart = z.infer<typeof chartSchema>;

const measuredLossSchema = z.object({
  samples: z.int(),
  windows: z.int(),
  widenedWindows: z.int().describe("Windows in which the byte budget widened the tolerance."),
  widestTolerance: z.number(),
  worstError: z.number().describe("An upper bound: each window rounds it up to an eighth of its tolerance."),
  rmsError: z.number().describe("Each window rounds it to the nearest eighth of its tolerance."),
  shareWithin: share.describe("Of the samples, within the tolerance that their window used."),
  bytes: z.number().describe("Samples and statistics, without the framing of records and messages."),
  bytesPerDay: z.number().describe("Scaled from the time that has samples, without gaps of a minute or more."),
  tenMinuteMeans: z.object({
    periodsSeconds: z
      .array(z.number())
      .describe("What the means really span: 600, unless the agent's windows do not divide ten minutes."),
    worstError: z.number(),
    rmsError: z.number(),
    shareOfWindowsWithin: share.describe("Of the means, those that are within today's tolerance of every sample."),
    isEstimated: z
      .boolean()
      .describe("True if an angle crossed north, so that worstError and the share rest on decoded samples."),
  }),
});

export const lossSchema = z.object({
  classicBytesPerDay: z.number().describe("One signal's ten-minute mean, minimum, maximum and deviation as float32."),
  signals: z.array(z.object({ name: z.string(), measured: measuredLossSchema.nullable() })),
});
export type ApiLoss = z.infer<typeof lossSchema>;

const requestFields = {
  id: z.string(),
  turbine: z.string(),
  state: z.enum(["waiting", "accepted", "done", "refused", "superseded"]),
  message: z.string(),
  createdAt: time,
  updatedAt: time,
};

export const requestSchema = z.discriminatedUnion("type", [
  z.object({
    type: z.literal("recall"),
    ...requestFields,
    from: time,
    to: time,
    signals: z.array(z.string()).nullable(),
  }),
  z.object({ type: z.literal("contract"), ...requestFields, signal: z.string(), terms: termsSchema }),
]);
export type ApiRequest = z.infer<typeof requestSchema>;

export * from "./alerts.ts";
export * from "./jobs.ts";
export * from "./models.ts";
export * from "./stops.ts";
export * from "./configuration.ts";
export type * from "./explorer.ts";
