import { documented, duration, optional, orOff, parsedText, trueOrFalse, wholeNumber } from "@gustline/config";
import { formatDuration, MINUTE_MS, TimeZone } from "@gustline/signals";
import { SCALING_FIELDS, scaling } from "../scaling.ts";
import { networkUrl } from "../socket.ts";
import type { SignalSection, SourceType } from "../source.ts";
import {
  DEFAULT_PARAMETERS as DEFAULTS,
  GLOBAL_ADDRESS,
  MAX_OBJECT_ADDRESS,
  type PointSettings,
  stationAddress,
} from "./settings.ts";

const INTERROGATE_EVERY_MS = MINUTE_MS;

const FIELDS = {
  url: documented(
    parsedText((url) => stationAddress(url) && url, "a URL such as tcp://HOST:2404"),
    "The station. Sources with one URL share one connection",
  ),
  commonAddress: optional(wholeNumber(1, GLOBAL_ADDRESS - 1), "The common address of the station's ASDUs", 1),
  addressOffset: optional(
    wholeNumber(-MAX_OBJECT_ADDRESS, MAX_OBJECT_ADDRESS),
    "Added to each signal's address, for a station that has one block of addresses for each turbine",
    0,
  ),
  timezone: optional(
    parsedText((name) => TimeZone.named(name), 'a zone such as Europe/Paris, or an offset such as "+01:00"'),
    "The time zone of the station's time tags",
    "UTC",
  ),
  interrogateEvery: optional(
    orOff(duration),
    "How often the general interrogation is repeated",
    formatDuration(INTERROGATE_EVERY_MS),
  ),
  counterInterrogation: optional(trueOrFalse, "Whether the agent requests each counter once per period", true),
  k: optional(wholeNumber(1, 32_767), "The maximum number of frames sent and not yet acknowledged", DEFAULTS.k),
  w: optional(
    wholeNumber(1, 32_767),
    "The maximum number of frames received before the agent acknowledges them",
    DEFAULTS.w,
  ),
  t0: optional(duration, "The timeout for connecting", formatDuration(DEFAULTS.t0Ms)),
  t1: optional(duration, "The timeout for each response or acknowledgement", formatDuration(DEFAULTS.t1Ms)),
  t2: optional(
    duration,
    "The longest wait before acknowledging. The agent waits at most 20ms, even if this is longer",
    formatDuration(DEFAULTS.t2Ms),
  ),
  t3: optional(
    duration,
    "The longest wait before a test frame. The agent waits at most a second, even if this is longer",
    formatDuration(DEFAULTS.t3Ms),
  ),
};

const SIGNAL_FIELDS = {
  address: documented(wholeNumber(0, MAX_OBJECT_ADDRESS), "The information object's address, as one number"),
  bit: optional(wholeNumber(0, 31), "One bit of a bit string or an integer, from 0 for the least significant"),
  ...SCALING_FIELDS,
};

function pointOf({ name, node, values }: SignalSection<typeof SIGNAL_FIELDS>, addressOffset: number): PointSettings {
  const address = (values.address ?? NaN) + addressOffset;
  if (address < 0 || address > MAX_OBJECT_ADDRESS)
    node.report(`signal "${name}" lies at ${address}, outside 0 to ${MAX_OBJECT_ADDRESS}. Check addressOffset.`);
  if (node.has("bit") && (node.has("scale") || node.has("offset")))
    node.report(`signal "${name}" is a single bit. Remove its scale and offset.`);
  return { address, bit: values.bit, scale: scaling(values) };
}

export const iec104: SourceType<typeof FIELDS, typeof SIGNAL_FIELDS> = {
  fields: FIELDS,
  signalFields: SIGNAL_FIELDS,
  exampleSignal: "active_power: { address: 16385 }",
  remoteKeys: {
    source: ["addressOffset", "timezone", "interrogateEvery", "counterInterrogation", "k", "w", "t0", "t1", "t2", "t3"],
    signal: ["address", "bit", "scale", "offset", "missing"],
  },
  configure({ values, signals }) {
    const { commonAddress = 1, addressOffset = 0, k = DEFAULTS.k, w = DEFAULTS.w } = values;
    const { t0 = DEFAULTS.t0Ms, t1 = DEFAULTS.t1Ms, t2 = DEFAULTS.t2Ms, t3 = DEFAULTS.t3Ms } = values;
    const points = signals.map((signal) => pointOf(signal, addressOffset));
    const address = stationAddress(values.url ?? "");
    if (!address) return undefined;
    const settings = {
      address,
      parameters: { k, w, t0Ms: t0, t1Ms: t1, t2Ms: t2, t3Ms: t3 },
      commonAddress,
      zone: values.timezone ?? TimeZone.declared(),
      interrogateEveryMs: values.interrogateEvery ?? INTERROGATE_EVERY_MS,
      readsCounters: values.counterInterrogation ?? true,
      points,
    };
    return {
      label: `IEC 104 ${networkUrl(address)} station ${commonAddress}`,
      run: async (context) => (await import("./run-source.ts")).readStation(settings, context),
      takesOneClient: "a station may give its data to one connection only",
    };
  },
};
