import { createWriteStream, mkdirSync } from "node:fs";
import { realpath, rm, stat } from "node:fs/promises";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { InputError } from "@gustline/signals";
import { fileError } from "./file-errors.ts";
import { removedIfInterrupted } from "./interruption.ts";
import { renameWhenFree } from "./rename.ts";

type Chunks = Iterable<string | Uint8Array> | AsyncIterable<string | Uint8Array>;

async function pour(chunks: Chunks, path: string, compress: boolean): Promise<void> {
  const source = Readable.from(chunks, { highWaterMark: 1 });
  if (compress) await pipeline(source, createGzip(), createWriteStream(path));
  else await pipeline(source, createWriteStream(path));
}

/** A failure leaves whatever was at the path untouched. A path that ends in .gz is compressed. */
export async function writeFileAtomically(path: string, chunks: Chunks): Promise<void> {
  const compress = path.endsWith(".gz");
  const existing = await stat(path).catch(() => undefined);
  const target = existing?.isFile() ? await realpath(path) : path;
  const temporary = `${target}.${process.pid}.part`;
  try {
    // A device or a pipe must be written to, not replaced.
    const inPlace = existing !== undefined && !existing.isFile();
    await removedIfInterrupted(temporary, () => pour(chunks, inPlace ? path : temporary, compress));
    if (!inPlace) renameWhenFree(temporary, target);
  } catch (error) {
    await rm(temporary, { force: true }).catch(() => undefined);
    throw fileError("write", path, error);
  }
}

export async function refuseToOverwriteInput(input: string, output: string): Promise<void> {
  const [from, to] = await Promise.all([input, output].map((path) => realpath(path).catch(() => undefined)));
  if (from !== undefined && from === to) {
    throw new InputError(`${output} is the file being read, and would be overwritten. Choose another name.`);
  }
}

export function makeFolder(path: string): void {
  try {
    mkdirSync(path, { recursive: true });
  } catch (error) {
    throw fileError("write", path, error);
  }
}
