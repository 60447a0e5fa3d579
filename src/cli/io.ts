import type { Readable, Writable } from 'node:stream';
import { ignore } from '../base/async';
import { printable } from '../trace/text';

type MaybeTerminal<Stream> = Stream & { readonly isTTY?: boolean };

/** `process`, or a test's stand-in. */
export interface Streams {
  readonly stdin: MaybeTerminal<Readable>;
  readonly stdout: MaybeTerminal<Writable>;
  readonly stderr: MaybeTerminal<Writable>;
}

/** The reader has gone, as `head` does once it has enough. That is no failure. */
export class OutputClosed extends Error {}

export function asOutputError(error: unknown): unknown {
  return error instanceof Error && 'code' in error && error.code === 'EPIPE' ? new OutputClosed() : error;
}

const ERASE_LINE = '\r\x1b[K';
/** In bytes. A server must not wait for a reader of its log who has stalled, nor keep all that it has to say. */
const MOST_UNREAD_LOG = 1024 * 1024;

/** A command's input and output. Results go to stdout; everything else goes to stderr. */
export class Io {
  readonly streams: Streams;
  #progressShown = false;
  #droppedLines = 0;

  constructor(streams: Streams) {
    this.streams = streams;
    // A failed write is also reported to its callback, where `write` deals with it.
    streams.stdout.on('error', ignore);
    streams.stderr.on('error', ignore);
  }

  /** Resolves once the output is taken, so that a slow reader holds the command back. */
  write(output: string | Uint8Array): Promise<void> {
    if (this.streams.stdout.isTTY) this.endProgress();
    return new Promise((resolve, reject) => {
      this.streams.stdout.write(output, (error) => {
        if (!error) resolve();
        else reject(asOutputError(error));
      });
    });
  }

  /** One line on stderr, with control characters escaped. */
  warn(message: string): void {
    this.log(`x25am: ${printable(message)}`);
  }

  /** One line on stderr, as it is. While too much waits there unread, lines are dropped, and then counted. */
  log(line: string): void {
    const { stderr } = this.streams;
    if (this.#droppedLines === 0 && stderr.writableLength < MOST_UNREAD_LOG) {
      this.endProgress();
      stderr.write(`${line}\n`);
    } else if (this.#droppedLines++ === 0) {
      stderr.once('drain', () => {
        const count = this.#droppedLines;
        this.#droppedLines = 0;
        this.warn(`${count} lines were dropped here, because stderr was not being read`);
      });
    }
  }

  /** Replaces the last report of progress. Only a terminal gets it. */
  progress(message: string): void {
    if (!this.streams.stderr.isTTY) return;
    this.streams.stderr.write(`${ERASE_LINE}${printable(message)}`);
    this.#progressShown = true;
  }

  endProgress(): void {
    if (this.#progressShown) this.streams.stderr.write(ERASE_LINE);
    this.#progressShown = false;
  }
}

/** A replacer would be simpler, but sees a Buffer only after it has been turned into an array of numbers. */
function withHex(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Buffer.isBuffer(value)) return value.toString('hex');
  if (Array.isArray(value)) return value.map(withHex);
  const copy: Record<string, unknown> = {};
  for (const key of Object.keys(value)) copy[key] = withHex(Reflect.get(value, key));
  return copy;
}

/** One line of JSON from plain data, with bytes as hex, and nothing that a terminal would obey. */
export function jsonLine(value: object): string {
  const spell = (c: string): string => `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `${JSON.stringify(withHex(value)).replace(/[^ -~]/g, spell)}\n`;
}
