import { ignore } from '../../base/async';
import { checkBytes, checkInteger, checkKeys, checkOneOf, invalid, invalidPayload, isBytes } from '../../base/check';
import { X25Error } from '../../base/errors';
import type { TraceRecord, TraceSink } from '../record';
import type { Unread } from './content';
import { Extractor } from './extractor';
import { CaptureFile } from './file';

/** What `readCapture` cannot tell from the file, and who hears of its progress and its gaps. */
export interface ReadCaptureOptions {
  /** A TCP port that carries XOT besides 1998. Needed only for connections whose Call the capture lacks. */
  port?: number | undefined;
  /** How frames are numbered until a SABM or SABME says. The default is 8. */
  linkModulo?: 8 | 128 | undefined;
  /** Hears of bytes that are missing or unreadable. Without it, the first such loss is thrown after the last record. */
  onWarning?: ((message: string) => void) | undefined;
}

/** A large chunk is read in steps of this size, so that its records need not all exist at once. */
const STEP = 1 << 16;

/** The synchronous core: each record and warning is reported during the call that completes it. */
export class CaptureReader {
  readonly #file: CaptureFile;
  readonly #extractor: Extractor;

  constructor(options: ReadCaptureOptions, emit: TraceSink, warn: (message: string) => void) {
    this.#extractor = new Extractor(options, emit, (problem) => warn(`packet ${this.packets}: ${problem}`));
    this.#file = new CaptureFile((packet) => this.#extractor.add(packet));
  }

  /** Captured packets of any protocol so far. */
  get packets(): number {
    return this.#file.packets;
  }

  /** The other protocols among them. */
  get unread(): Unread[] {
    return [...this.#extractor.unread.values()];
  }

  push(chunk: Uint8Array): void {
    try {
      this.#file.push(chunk);
    } catch (error) {
      this.#extractor.end();
      throw error;
    }
  }

  end(): void {
    this.#extractor.end();
    this.#file.end();
  }
}

/**
 * Reads the X.25 in a pcap or pcapng file, in bounded memory: XOT with TCP reassembled, and LAPB. For XOT, `'sent'` is
 * from the end that connected.
 *
 * @param source The whole file, or its chunks, such as a `fs.createReadStream`. Pipe a gzip file through `createGunzip`.
 * @throws An `X25Error` for a foreign, damaged or cut-off file, after every record that could be read.
 */
export async function* readCapture(
  source: Uint8Array | Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
  options: ReadCaptureOptions = {},
): AsyncGenerator<TraceRecord, void> {
  checkKeys('readCapture options', options, ['port', 'linkModulo', 'onWarning']);
  if (options.port !== undefined) checkInteger('port', options.port, 1, 65535);
  checkOneOf('linkModulo', options.linkModulo ?? 8, [8, 128]);
  if (typeof source !== 'object' || source === null || !(Symbol.iterator in source || Symbol.asyncIterator in source)) {
    throw invalidPayload('source', source, 'the bytes of a capture, or a stream of them');
  }
  if (ArrayBuffer.isView(source)) checkBytes('source', source);
  if (typeof (options.onWarning ?? ignore) !== 'function') throw invalid('onWarning', options.onWarning, 'a function');
  let loss: string | undefined;
  const keepFirst = (message: string): void => {
    loss ??= message;
  };
  const ready: TraceRecord[] = [];
  const reader = new CaptureReader(options, (record) => ready.push(record), options.onWarning ?? keepFirst);
  try {
    for await (const chunk of isBytes(source) ? [source] : source) {
      checkBytes('each chunk of a capture', chunk);
      for (let at = 0; at < chunk.length; at += STEP) {
        reader.push(chunk.subarray(at, at + STEP));
        yield* ready.splice(0);
      }
    }
    reader.end();
  } catch (error) {
    yield* ready;
    throw error;
  }
  yield* ready;
  if (loss) throw new X25Error('X25_DATA_LOST', `${loss} (pass onWarning to accept an incomplete capture)`);
}
