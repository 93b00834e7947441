// A .gust file is a signature, then records, each after its length, then a zero.
import { ByteReader, ByteWriter } from "./bytes.ts";
import { type DecodedWindow, decodeWindow } from "./decode-window.ts";
import { decodeDefinitions, type Definitions } from "./definitions.ts";
import { checkVersion, expectFormat } from "./format-error.ts";
import { recordType } from "./record.ts";

const SIGNATURE = [0x47, 0x55, 0x53, 0x54]; // "GUST"
const VERSION = 1;
/** More than the largest window takes when nothing in it can be compressed. */
const MAX_RECORD_BYTES = 80_000_000;

export async function* gustFileBytes(
  records: Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  yield Uint8Array.of(...SIGNATURE, VERSION);
  for await (const record of records) yield new ByteWriter().block(record).finish();
  yield Uint8Array.of(0);
}

/** Reads exact counts of bytes from chunks of any size. */
class ChunkReader {
  private rest: Uint8Array = new Uint8Array(0);

  constructor(private readonly chunks: AsyncIterator<Uint8Array>) {}

  /** The next bytes, without using them up. Fewer than asked only at the end. */
  async peek(count: number): Promise<Uint8Array> {
    if (this.rest.length < count) {
      const joined = new ByteWriter().raw(this.rest);
      for (let length = this.rest.length; length < count;) {
        const next = await this.chunks.next();
        if (next.done) break;
        joined.raw(next.value);
        length += next.value.length;
      }
      this.rest = joined.finish();
    }
    return this.rest.subarray(0, count);
  }

  async take(count: number): Promise<Uint8Array> {
    const bytes = await this.peek(count);
    expectFormat(bytes.length === count, "the file is cut short");
    this.rest = this.rest.subarray(count);
    return bytes;
  }
}

async function* gustFileRecords(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array, void> {
  const iterator = chunks[Symbol.asyncIterator]();
  const reader = new ChunkReader(iterator);
  try {
    const start = await reader.peek(SIGNATURE.length);
    expectFormat(
      SIGNATURE.every((byte, i) => start[i] === byte),
      "it is not a .gust file",
    );
    checkVersion("the file", (await reader.take(SIGNATURE.length + 1))[SIGNATURE.length], VERSION);
    while (true) {
      const lengthBytes = await reader.peek(4);
      expectFormat(lengthBytes.length > 0, "the file is cut short");
      const lengthReader = new ByteReader(lengthBytes);
      const length = lengthReader.varint();
      await reader.take(lengthBytes.length - lengthReader.remaining);
      if (length === 0) break;
      expectFormat(length <= MAX_RECORD_BYTES, "a record is impossibly long");
      yield await reader.take(length);
    }
    expectFormat((await reader.peek(1)).length === 0, "there are bytes after the file's end");
  } finally {
    await iterator.return?.();
  }
}

/** The file's first definitions, and its windows, each decoded with the latest definitions before it. */
export async function readGustFile(
  chunks: AsyncIterable<Uint8Array>,
): Promise<{ definitions: Definitions; windows: AsyncGenerator<DecodedWindow> }> {
  const records = gustFileRecords(chunks);
  const first = await records.next();
  expectFormat(first.done !== true, "the file has no signal definitions");
  const definitions = decodeDefinitions(first.value);
  async function* windows(): AsyncGenerator<DecodedWindow> {
    let latest = definitions;
    let open: DecodedWindow | undefined;
    for await (const record of records) {
      if (recordType(record) === "definitions") {
        latest = decodeDefinitions(record);
        continue;
      }
      const window = decodeWindow(latest, record);
      // A large window comes as several records, each with other signals.
      const continues =
        open?.startMs === window.startMs &&
        !window.series.some(({ signal }) => open?.series.some((other) => other.signal.name === signal.name));
      if (open && !continues) yield open;
      open = open && continues ? { ...open, series: [...open.series, ...window.series] } : window;
      if (open.series.length < latest.signals.length) continue;
      yield open;
      open = undefined;
    }
    if (open) yield open;
  }
  return { definitions, windows: windows() };
}
