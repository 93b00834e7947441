// The part of a status message that tells how the agent itself is doing.
import { type ByteReader, type ByteWriter, expectFormat, parseJson } from "@gustline/codec";
import { ALL_TIME } from "@gustline/signals";
import { z } from "zod";

export const MAX_STATUS_TEXT_LENGTH = 400;

const statusText = z.string().max(MAX_STATUS_TEXT_LENGTH);
const statusTime = z.int().min(ALL_TIME.fromMs).max(ALL_TIME.toMs);
const textsSchema = z.object({
  startedAtMs: statusTime,
  /** When a reload was refused, unless a later one succeeded. Its errors quote the file, and so stay on the agent. */
  refusedAtMs: statusTime.optional(),
  storageError: statusText.optional(),
  /** In the last status of an agent that is being stopped. Earlier agents send none. */
  isStopped: z.boolean().optional(),
  /** The digest of the agent's report of its configuration. Earlier agents make none. */
  configurationId: statusText.optional(),
  sources: z.array(
    z.object({
      label: statusText,
      lastError: z.object({ text: statusText, timeMs: statusTime }).optional(),
      /** It is connected, but has delivered no value of late. Earlier agents do not say. */
      isEmpty: z.boolean().optional(),
      backfillObstacle: statusText.optional(),
      /** `signals` names only the first few of `count`. */
      problems: z.array(z.object({ text: statusText, count: z.int().min(1), signals: z.array(statusText) })),
    }),
  ),
});
/** The part of a status that seldom changes. */
export type StatusTexts = z.infer<typeof textsSchema>;

/** What an agent's link has carried both ways since the agent started. Bytes are MQTT's, with its framing. */
export interface LinkCounts {
  seconds: number;
  /** With their acknowledgements. */
  windowBytes: number;
  statusBytes: number;
  otherBytes: number;
  /** The TCP segments that the bytes needed at least. */
  packets: number;
  connections: number;
  usesTls: boolean;
  /** How many share the link. */
  turbines: number;
}

/** In coarse units, because it travels every minute. */
export interface AgentHealth {
  backlogAgeSeconds: number;
  diskKilobytes: number;
  freeMegabytes: number;
  linkKilobytes: number;
  /** Only a packed status carries it. */
  link?: LinkCounts;
  /** One for each of the status's sources. */
  sources: { coveragePermille?: number; skewMs?: number; backfillSeconds: number }[];
  /** Changes with the texts, so that the aggregator can tell when it has missed them. */
  textsId: number;
  texts?: StatusTexts;
}

export function writeHealth(writer: ByteWriter, health: AgentHealth): void {
  writer
    .varint(health.backlogAgeSeconds)
    .varint(health.diskKilobytes)
    .varint(health.freeMegabytes)
    .varint(health.linkKilobytes);
  for (const { coveragePermille, skewMs, backfillSeconds } of health.sources) {
    // 0 stands for unknown. Coverage is sent as what is missing, which is mostly small.
    writer.varint(coveragePermille === undefined ? 0 : 1001 - coveragePermille);
    writer.varint(skewMs === undefined ? 0 : 2 * Math.abs(skewMs) + (skewMs < 0 ? 0 : 1));
    writer.varint(backfillSeconds);
  }
  writer.uint32(health.textsId);
  writeTexts(writer, health.texts);
}

export function writeTexts(writer: ByteWriter, texts: StatusTexts | undefined): void {
  if (texts) writer.text(JSON.stringify(texts));
}

/** They end a message, if it has them. */
export function readTexts(reader: ByteReader): StatusTexts | undefined {
  return reader.remaining > 0 ? parseJson("a status", textsSchema, reader.text()) : undefined;
}

export function readHealth(reader: ByteReader, sourceCount: number): AgentHealth {
  const backlogAgeSeconds = reader.varint();
  const diskKilobytes = reader.varint();
  const freeMegabytes = reader.varint();
  const linkKilobytes = reader.varint();
  const sources = Array.from({ length: sourceCount }, () => {
    const coverage = reader.varint();
    const skew = reader.varint();
    const backfillSeconds = reader.varint();
    expectFormat(coverage <= 1001, "a status has an impossible coverage");
    return {
      coveragePermille: coverage === 0 ? undefined : 1001 - coverage,
      skewMs: skew === 0 ? undefined : skew % 2 === 1 ? (skew - 1) / 2 : -skew / 2,
      backfillSeconds,
    };
  });
  const textsId = reader.uint32();
  const texts = readTexts(reader);
  expectFormat(!texts || texts.sources.length === sourceCount, "a status describes other sources than it has");
  return { backlogAgeSeconds, diskKilobytes, freeMegabytes, linkKilobytes, sources, textsId, texts };
}
