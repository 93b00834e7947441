// The keys that every source and every signal has, beside those of the source's type.
import { documented, duration, oneOf, optional, orOff } from "@gustline/config";
import { CONTRACT_FIELDS } from "@gustline/protocol";
import { SIGNAL_KINDS } from "@gustline/signals";
import { z } from "zod";
import { SOURCE_TYPES } from "./index.ts";

/** Lets any value pass. The agent checks it as it reads the table. */
const codesField = z
  .unknown()
  .optional()
  .describe("the alarms among its values, as { 13: Gear oil hot }, or the path of a table with code and text");

const statesField = codesField.describe(
  "its values with their texts, as { 0: Stopped, 1: Running }, or the path of a table with code and text",
);

export const SOURCE_FIELDS = {
  type: documented(oneOf(Object.keys(SOURCE_TYPES)), "The kind of source"),
  period: optional(
    duration,
    "The sample period of the source's signals. By default `1s`. A replay detects it from the file",
  ),
};

export const SIGNAL_FIELDS = {
  period: optional(
    duration,
    "The sample period: at least `20ms`, and it must divide evenly into the window. By default the source's period",
  ),
  kind: optional(
    oneOf(SIGNAL_KINDS),
    "An angle wraps at 360°, and counters and states are always exact. By default the catalogue's, else linear",
  ),
  unit: optional(
    z.string().max(20).describe("a short text such as bar"),
    "The unit's label. Only a replay converts values to this unit. By default the catalogue's unit",
  ),
  tolerance: optional(
    CONTRACT_FIELDS.tolerance,
    "The error allowed, in the signal's unit; 0 is lossless. By default 0.1 × the interquartile range",
  ),
  share: optional(
    CONTRACT_FIELDS.share,
    "The minimum share of a window's samples that must be within the tolerance",
    1,
  ),
  limit: optional(CONTRACT_FIELDS.limit, "The maximum error of any sample. By default 3 × the tolerance"),
  method: optional(
    CONTRACT_FIELDS.method,
    "`spectrum` also keeps each octave's RMS. `means` sends plain period means instead of coded samples",
    "samples",
  ),
  ceiling: optional(
    CONTRACT_FIELDS.ceiling,
    "The widest tolerance under a byte budget. By default 8 × the tolerance. If `limit` is set, the default is the tolerance itself",
  ),
  priority: optional(
    CONTRACT_FIELDS.priority,
    "A byte budget widens `low` first, then `normal`, then `high`",
    "normal",
  ),
  range: optional(
    z
      .tuple([z.number(), z.number()])
      .refine(([min, max]) => min < max)
      .describe("its lowest and highest value, such as [0, 250]"),
    "The expected range, in the signal's unit. It gives a default tolerance from the first window. Values outside it are still recorded",
  ),
  states: documented(
    statesField,
    "Names for the values of a state signal. Each period in a named state is logged with its text",
  ),
  codes: documented(codesField, "Which values of a state are alarms"),
  frozenAfter: optional(
    orOff(duration),
    "How long a value may stay unchanged before it raises an alert. By default `30m` for wind, and `12h` for temperatures",
  ),
  woehler: optional(
    z.number().min(1).max(20).describe("the slope of its S–N curve, such as 4 for steel or 10 for glass fibre"),
    "Treats the signal as a load, and computes fatigue scores with this slope, from 1 to 20. By default 4 for `torque`",
  ),
  ratedRpm: optional(
    z.number().positive().describe("a speed in rpm above 0, such as 16.1"),
    "The rated speed of `rotor_speed` or `generator_speed`, for judging overspeed. By default it is learned",
  ),
};
