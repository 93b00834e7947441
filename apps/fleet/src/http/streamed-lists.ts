import { once } from "node:events";
import { Readable } from "node:stream";
import { OUTPUT_FORMATS, type OutputTable, tableBytes } from "@gustline/files";
import { errorSchema } from "@gustline/protocol/api";
import type { FastifyReply } from "fastify";
import { z } from "zod";

declare module "fastify" {
  interface FastifyInstance {
    /** Logs and counts the failure, and gives what the client may be told of it. */
    reportBrokenAnswer(request: FastifyRequest, error: unknown): string;
  }
}

const MAX_HELD_BYTES = 262_144;
const MAX_HELD_MS = 2000;

export const formatField = z.enum(["json", ...OUTPUT_FORMATS]).default("json");

const MEDIA_TYPES = {
  json: "application/json; charset=utf-8",
  csv: "text/csv; charset=utf-8",
  parquet: "application/vnd.apache.parquet",
};

/** A list that may be far too long to hold. */
export interface JsonList<Item> {
  key: string;
  batches: AsyncIterable<Item[]>;
  /** The item as JSON text. */
  toJson(item: Item): string;
}

/** In both of its forms. Only one of them is read. */
export interface StreamedList<Item> extends JsonList<Item> {
  table: OutputTable;
}

async function* json<Item>(list: JsonList<Item>): AsyncGenerator<string> {
  yield `{"${list.key}":[`;
  let separator = "\n";
  for await (const items of list.batches) {
    if (items.length === 0) continue;
    yield separator + items.map((item) => list.toJson(item)).join(",\n");
    separator = ",\n";
  }
  yield "\n]}\n";
}

type Piece = string | Uint8Array;

/**
 * A failure half-way breaks the connection without the last chunk. A proxy or a client may overlook that, so the answer
 * first gets a last line with an open quote, which is neither CSV nor JSON, and which no Parquet file ends with.
 */
async function* restOf(reply: FastifyReply, first: Piece[], rest: AsyncIterator<Piece>): AsyncGenerator<Piece> {
  try {
    yield* first;
    for (let next = await rest.next(); !next.done; next = await rest.next()) yield next.value;
  } catch (error) {
    // A client that leaves is no failure.
    if (reply.raw.destroyed) return;
    const text = reply.server.reportBrokenAnswer(reply.request, error);
    yield `\n"ERROR: this answer is incomplete. ${text.replaceAll('"', "'")}\n`;
    const closed = once(reply.raw, "close");
    // Once the stream has passed that line on.
    setImmediate(() => reply.raw.socket?.destroySoon());
    await closed;
  } finally {
    await rest.return?.();
  }
}

/** Nothing is sent until there is a good deal, so that an early failure still gets a status of its own. */
async function send(reply: FastifyReply, type: string, pieces: AsyncIterable<Piece>): Promise<FastifyReply> {
  const rest = pieces[Symbol.asyncIterator]();
  const first: Piece[] = [];
  const dueMs = performance.now() + MAX_HELD_MS;
  for (let length = 0; length < MAX_HELD_BYTES && performance.now() < dueMs;) {
    const next = await rest.next();
    if (next.done) break;
    first.push(next.value);
    length += next.value.length;
  }
  return reply.type(type).send(Readable.from(restOf(reply, first, rest), { highWaterMark: 1 }));
}

export function sendJsonList<Item>(reply: FastifyReply, list: JsonList<Item>): Promise<FastifyReply> {
  return send(reply, MEDIA_TYPES.json, json(list));
}

export function sendTable(
  reply: FastifyReply,
  format: (typeof OUTPUT_FORMATS)[number],
  table: OutputTable,
): Promise<FastifyReply> {
  return send(reply, MEDIA_TYPES[format], tableBytes(table, format));
}

export function sendList<Item>(
  reply: FastifyReply,
  format: z.infer<typeof formatField>,
  list: StreamedList<Item>,
): Promise<FastifyReply> {
  return format === "json" ? sendJsonList(reply, list) : sendTable(reply, format, list.table);
}

export function jsonListResponses(key: string, item: z.ZodType): Record<string, unknown> {
  return { 200: z.object({ [key]: z.array(item) }), "4xx": errorSchema };
}

export function listResponses(key: string, item: z.ZodType): Record<string, unknown> {
  const content = {
    "application/json": { schema: z.object({ [key]: z.array(item) }) },
    "text/csv": { schema: z.string() },
    [MEDIA_TYPES.parquet]: { schema: z.string().meta({ format: "binary" }) },
  };
  return { 200: { description: "Streamed.", content }, "4xx": errorSchema };
}
