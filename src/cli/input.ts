/** A file or stdin, opened far enough to see what it holds. */
import { createReadStream, statSync } from 'node:fs';
import { pipeline } from 'node:stream';
import { getSystemErrorMap } from 'node:util';
import { createGunzip } from 'node:zlib';
import { ignore } from '../base/async';
import { ByteCollector } from '../base/bytes';
import { toError } from '../base/errors';
import { plainText } from '../base/files';
import type { Io } from './io';

export interface Input {
  /** In bytes, where it is known. */
  readonly size: number | undefined;
  /** At least four bytes, unless there are fewer in all. */
  readonly start: Buffer;
  /** Everything, `start` included. */
  readonly chunks: AsyncIterable<Buffer>;
}

/** Such as "no such file or directory", without the code and the system call that Node puts round it. */
export function causeOf(thrown: unknown): string {
  const error = toError(thrown);
  const known = 'errno' in error && typeof error.errno === 'number' && getSystemErrorMap().get(error.errno);
  return known ? known[1] : error.message;
}

/** `-` is stdin. */
export async function openInput(path: string, io: Io): Promise<Input> {
  const size = path === '-' ? undefined : statSync(path).size || undefined;
  return peek(path === '-' ? io.streams.stdin : createReadStream(path), size);
}

async function peek(stream: AsyncIterable<Buffer>, size: number | undefined): Promise<Input> {
  const source = stream[Symbol.asyncIterator]();
  let start: Buffer = Buffer.alloc(0);
  while (start.length < 4) {
    const next = await source.next();
    if (next.done) break;
    start = Buffer.concat([start, next.value]);
  }
  async function* chunks(): AsyncGenerator<Buffer> {
    try {
      yield start;
      yield* { [Symbol.asyncIterator]: (): AsyncIterator<Buffer> => source };
    } finally {
      await source.return?.();
    }
  }
  return { size, start, chunks: chunks() };
}

export function isGzip({ start }: Input): boolean {
  return start[0] === 0x1f && start[1] === 0x8b;
}

export function gunzipped({ chunks }: Input): Promise<Input> {
  async function* unpack(): AsyncGenerator<Buffer> {
    const gunzip = pipeline(chunks, createGunzip(), ignore);
    try {
      yield* gunzip;
    } catch (thrown) {
      // A stream that fails does not hand out what it had ready.
      if (gunzip.readableLength > 0) yield gunzip.read();
      throw new Error(`its gzip data is damaged or cut off: ${toError(thrown).message}`);
    }
  }
  return peek(unpack(), undefined);
}

/** The input as text, however an editor saved it. It stops reading past `limit` bytes, and then says that it is cut. */
export async function readText({ chunks }: Input, limit: number): Promise<{ text: string; isCut: boolean }> {
  const bytes = new ByteCollector();
  for await (const chunk of chunks) {
    bytes.add(chunk);
    if (bytes.length > limit) break;
  }
  return { isCut: bytes.length > limit, text: plainText(bytes.take()).toString() };
}
