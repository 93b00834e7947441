import { z } from "zod";

const time = z.iso.datetime();

const trainingReportSchema = z.object({
  trainedOn: z.array(z.string()).describe("The turbines whose rows it learned from."),
  from: time.nullable(),
  until: time,
  seed: z.int(),
  fits: z.array(
    z.object({
      model: z.string(),
      rows: z.int(),
      heldOut: z
        .object({ measure: z.string(), value: z.number(), unit: z.string() })
        .describe("On the latest fifth of the rows, before it saw them."),
      note: z.string().optional(),
    }),
  ),
  skipped: z.record(z.string(), z.string()).describe("Why each of the other models was not trained."),
  ownModels: z.array(z.string()),
});
export type ApiTrainingReport = z.infer<typeof trainingReportSchema>;

const bundleSchema = z.object({
  id: z.string(),
  bytes: z.int(),
  assignedAt: time,
  automatic: z.boolean(),
  state: z.enum(["in_force", "waiting", "fetching", "refused", "replaced"]),
  message: z.string().describe("The agent's last word on it."),
  ...trainingReportSchema.shape,
});
export type ApiBundle = z.infer<typeof bundleSchema>;

export const modelsSchema = z.object({
  indicators: z.record(z.string(), z.string().nullable()).describe("Why each cannot score now, or null when it can."),
  scoredUntil: time.nullable(),
  ratedPowerKw: z.number().nullable(),
  powerCurve: z.array(z.array(z.number())).describe("Pairs of wind speed and power."),
  regimeFloorsKw: z.array(z.number()),
  temperatures: z.array(
    z.object({ signal: z.string(), limitC: z.number().describe("A day is warm beyond this residual.") }),
  ),
  bundles: z.array(bundleSchema).describe("Newest first."),
});
export type ApiModels = z.infer<typeof modelsSchema>;

export const scoredRowsSchema = z.object({
  stepSeconds: z.number().describe("Beyond 600, each time has the means of that many seconds."),
  times: z.array(time),
  bundles: z.array(z.string().nullable()).describe("The bundle that scored each."),
  scores: z.record(z.string(), z.array(z.number().nullable())),
  signals: z.record(z.string(), z.array(z.number().nullable())).describe("Means over the same rows."),
  models: z
    .record(
      z.string(),
      z.object({
        powerCurve: z.array(z.array(z.number())).describe("Pairs of wind speed and power."),
        limits: z.record(z.string(), z.number()).describe("By score. A temperature's is that for a day."),
      }),
    )
    .optional()
    .describe("What each of the bundles judged by. One that is no longer stored is left out."),
});
export type ApiScoredRows = z.infer<typeof scoredRowsSchema>;

export const scoredTimeSchema = z.object({
  seconds: z.number().describe("Of the ten-minute periods that lie wholly in the range."),
  indicators: z.record(
    z.string(),
    z.object({
      scoredSeconds: z.number(),
      notScored: z.array(z.object({ reason: z.string(), seconds: z.number() })).describe("The rest, longest first."),
    }),
  ),
});
export type ApiScoredTime = z.infer<typeof scoredTimeSchema>;
