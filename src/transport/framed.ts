import { checkBytes, checkInteger, checkKeys, checkOneOf, invalid } from '../base/check';
import { callSafely } from '../base/emitter';
import { X25Error } from '../base/errors';
import type { Transport, TransportSink } from './contract';
import type { Framing, FramingStats } from './framing';
import { HDLC } from './hdlc';
import { LENGTH_PREFIX } from './length-prefix';

/** A serial line or a socket: a `Transport` in all but that `receive` takes bytes in chunks of any size. */
export interface ByteStream {
  /** Starts the stream. Call `sink.up()` once bytes can flow, and `sink.receive` with each chunk. */
  open(sink: TransportSink): void | Promise<void>;
  /** Writes bytes, which the stream may keep. If it returns a promise, the next `send` waits for it. */
  send(bytes: Uint8Array): void | Promise<void>;
  /** Releases everything that would keep the process alive. */
  close(): void | Promise<void>;
  /** The line has given up on this connection: say `down`, and make another. */
  redial?(): void;
  /** True if the stream cannot be opened again. */
  readonly singleUse?: boolean;
}

/** How `framed` marks the ends of frames in the stream. */
export interface FramedOptions {
  /** `'hdlc'` (the default): flags, escapes and the FCS. `'length'`: a 16-bit big-endian length, as SIMH sends. */
  framing?: 'hdlc' | 'length' | Framing;
  /** Longer frames are thrown away on receipt, and counted. 8192 by default. */
  maxFrameLength?: number;
  /** `'frames'` by default. `'packets'` leaves LAPB out, for a stream that loses nothing. */
  carries?: 'frames' | 'packets';
}

/** A transport over a stream of bytes. */
export interface FramedTransport extends Transport {
  /** Counts of the frames that were thrown away. */
  stats(): FramingStats;
}

export const FRAMED_OPTIONS = ['framing', 'maxFrameLength', 'carries'] as const;

function chooseFraming(framing: NonNullable<FramedOptions['framing']>): Framing {
  if (framing === 'hdlc') return HDLC;
  if (framing === 'length') return LENGTH_PREFIX;
  if (typeof framing.encode === 'function' && typeof framing.decoder === 'function') return framing;
  throw invalid('framing', framing, '"hdlc", "length", or an object with encode and decoder');
}

/**
 * Makes a transport of a stream of bytes, by asynchronous HDLC framing unless told otherwise. Damaged frames are
 * dropped, for LAPB to repair, and counted in `stats()`.
 */
export function framed(stream: ByteStream, options: FramedOptions = {}): FramedTransport {
  for (const method of ['open', 'send', 'close'] as const) {
    if (typeof stream?.[method] === 'function') continue;
    throw invalid(`byteStream.${method}`, stream?.[method], 'a function (for a Node stream, use duplexTransport)');
  }
  checkKeys('framed options', options, FRAMED_OPTIONS);
  const framing = chooseFraming(options.framing ?? 'hdlc');
  const maxFrameLength = checkInteger('maxFrameLength', options.maxFrameLength ?? 8192, 2, 0xffff);
  const carries = checkOneOf('carries', options.carries ?? 'frames', ['frames', 'packets']);
  const stats: FramingStats = { checksumErrors: 0, overlongFrames: 0 };

  function open(sink: TransportSink): void | Promise<void> {
    let read: ((chunk: Uint8Array) => void) | undefined;
    let intact = true;

    function frame(message: Uint8Array): void {
      intact = true;
      sink.receive(message);
    }

    function discard(counter: keyof FramingStats): void {
      stats[counter]++;
      if (carries === 'frames' || !intact) return;
      // Without LAPB nothing repairs a lost packet, so the line must restart: once for each run of bad ones.
      intact = false;
      const fault = counter === 'overlongFrames' ? `longer than ${maxFrameLength} bytes` : 'damaged';
      sink.down(new X25Error('X25_TRANSPORT', `a packet was lost: it was ${fault}`));
      sink.up();
    }

    /** A user's decoder runs inside the stream's events, where an exception would end the process. */
    function decoderFailed(cause: Error): void {
      read = undefined;
      sink.down(new X25Error('X25_TRANSPORT', `the framing's decoder failed: ${cause.message}`, { cause }));
      sink.up();
    }

    return stream.open({
      line: sink.line,
      up: (): void => sink.up(),
      down: (reason?: Error): void => {
        // Half a frame from one connection must not join the start of the next.
        read = undefined;
        intact = true;
        sink.down(reason);
      },
      receive: (chunk: Uint8Array): void => {
        checkBytes('a chunk from the byte stream', chunk);
        callSafely(() => {
          read ??= framing.decoder({ maxFrameLength, frame, discard });
          return read(chunk);
        }, decoderFailed);
      },
    });
  }

  return {
    carries,
    open,
    send: (message: Uint8Array): void | Promise<void> =>
      stream.send(checkBytes("the result of the framing's encode", framing.encode(checkBytes('message', message)))),
    close: (): void | Promise<void> => stream.close(),
    ...(stream.redial && { redial: (): void => stream.redial?.() }),
    ...(stream.singleUse && { singleUse: true }),
    stats: (): FramingStats => ({ ...stats }),
  };
}
