import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { deferred, ignore } from '../../base/async';
import { NO_BYTES } from '../../base/bytes';
import { checkKeys, checkMilliseconds, invalid } from '../../base/check';
import type { Timer } from '../../base/clock';
import { toError, X25Error } from '../../base/errors';
import { DIAGNOSTIC } from '../../codec/diagnostics';
import type { Circuit } from '../../line/circuit';
import type { ReceivedPacket } from '../../line/reader';
import { describeFailure, transportError } from '../failure';
import { abortStream } from './abort';
import { checkFraming, type Framer, type StreamFraming } from './framing';
import { MessageReader, MessageWriter } from './messages';

/** For `joinStream`. */
export interface JoinStreamOptions {
  /** How the stream marks its messages. `'raw'` by default. */
  framing?: StreamFraming | undefined;
  /** After the stream's peer has ended its half, replies flow until this much silence, in ms. 2000 by default. */
  replyTimeout?: number | undefined;
}

export const REPLY_TIMEOUT = 2000;
/** How long the stream has to take what came before the Clear. */
const FLUSH_TIMEOUT = 60_000;
/** How long the stream's peer has to end its half after ours. */
const CLOSE_TIMEOUT = 2000;
/** The least time between data and a reset on a socket. A peer on Node that finds both waiting reports a normal end. */
const RESET_DELAY = 50;

type State =
  | 'joined'
  /** The stream has ended and all that it sent has left. Replies still flow. */
  | 'replying'
  /** The replies have stopped, and the call is being ended. */
  | 'clearing'
  /** The call is over, and the stream is taking the rest of the data. */
  | 'flushing'
  /** Our half of the stream has ended. */
  | 'closing'
  | 'over';

/** What a join makes of each side's data. The gateway's Telnet route puts its own protocol here. */
export interface Translation {
  readonly reader: Pick<MessageReader, 'add' | 'next' | 'isEmpty'>;
  readonly writer: { readonly isEmpty: boolean; add(packet: ReceivedPacket): Buffer | undefined };
  /** Without this, an Interrupt cannot be passed on and so ends the join. */
  interrupted?(): void;
}

class Join {
  readonly done = deferred();
  readonly #circuit: Circuit;
  readonly #stream: Duplex;
  readonly #translation: Translation;
  readonly #replyTimeout: number;
  readonly #timer: Timer;
  /** A PVC, which has no addresses, outlives the join. So its pending read must be withdrawn. */
  readonly #reading: AbortController | undefined;
  #state: State = 'joined';
  #isSending = false;
  #wroteAt = -Infinity;
  #onDrain: (() => void) | undefined;
  /** Why a message of the stream's could not be sent. It is reported once the replies have been written. */
  #loss: unknown;

  constructor(circuit: Circuit, stream: Duplex, translation: Translation, replyTimeout: number) {
    this.#circuit = circuit;
    this.#stream = stream;
    this.#translation = translation;
    this.#replyTimeout = replyTimeout;
    this.#timer = circuit.clock.timer(() => this.#expire());
    this.#reading = circuit.called || circuit.calling ? undefined : new AbortController();

    stream.allowHalfOpen = true;
    stream.on('data', (chunk: Buffer) => this.#take(chunk));
    stream.on('end', () => this.#send());
    stream.on('drain', () => this.#onDrain?.());
    stream.on('error', (error) => this.#fail(transportError(`the stream failed: ${describeFailure(error)}`, error)));
    stream.on('close', () => this.#closed());
    circuit.on('reset', this.#fail).on('interrupt', this.#interrupted);
    void circuit.closed.then(() => this.#callEnded());
    this.#receive().catch(this.#fail);
    if (stream.destroyed) this.#closed();
    else if (stream.readableEnded) this.#send();
    else stream.resume();
  }

  // From the stream to the circuit.

  #take(chunk: Buffer): void {
    if (this.#state === 'over' || this.#loss) return;
    this.#translation.reader.add(chunk);
    if (this.#isSending) this.#stream.pause();
    else if (this.#state === 'closing') this.#fail(unsent());
    else this.#send();
  }

  /** Sends one message, and comes back when the window has let it go. */
  #send(): void {
    if (this.#isSending || this.#loss || this.#state === 'over') return;
    const { reader } = this.#translation;
    try {
      const record = reader.next();
      if (record) {
        this.#isSending = true;
        this.#circuit.send(record.data, record.q ? { q: true } : undefined).then(this.#sent, this.#notSent);
      } else if (!this.#stream.readableEnded) {
        if (this.#stream.isPaused()) this.#stream.resume();
      } else if (!reader.isEmpty) {
        throw new X25Error('X25_MALFORMED', 'the stream ended in the middle of a message');
      } else if (this.#state === 'joined') {
        this.#enter('replying', this.#replyTimeout);
      }
    } catch (thrown) {
      this.#fail(thrown);
    }
  }

  readonly #sent = (): void => {
    this.#isSending = false;
    this.#send();
  };

  readonly #notSent = (error: unknown): void => {
    this.#isSending = false;
    this.#loss = error;
    if (this.#circuit.isOpen || this.#stream.writableEnded) this.#fail(error);
    // A peer that is stuck in a write would never read the replies.
    else this.#stream.resume();
  };

  // From the circuit to the stream.

  async #receive(): Promise<void> {
    const circuit = this.#circuit;
    const stream = this.#stream;
    const { reader, writer } = this.#translation;
    const options = this.#reading && { signal: this.#reading.signal };
    try {
      for (let packet = await circuit.receivePacket(options); packet; packet = await circuit.receivePacket(options)) {
        if (this.#state === 'over') return;
        if (this.#state === 'clearing')
          throw new X25Error('X25_DATA_LOST', 'a record came while the call was being ended');
        const bytes = writer.add(packet);
        if (bytes && !stream.writable) throw transportError('the stream was closed before a record could be written');
        if (bytes) this.#wroteAt = performance.now();
        if (bytes && !stream.write(bytes)) await this.#drained();
        if (this.#state === 'replying') this.#timer.start(this.#replyTimeout);
      }
      // A `Circuit` takes any clear by its owner for normal, but the owner may have given a reason.
      const { by, diagnostic } = await circuit.closed;
      if (by === 'local' && diagnostic !== DIAGNOSTIC.none && diagnostic !== DIAGNOSTIC.normalDisconnection) {
        throw new X25Error('X25_CLEARED', `the call was cleared by this end, with diagnostic ${diagnostic}`, {
          diagnostic,
        });
      }
      await circuit.end();
      // X.25 drops data that crosses a Clear. We cannot tell such data from data that the peer read without answering.
      if (by === 'remote' && circuit.unacknowledged > 0) this.#loss ??= new Error('the peer had not acknowledged it');
    } catch (error) {
      if (error !== options?.signal.reason) throw error;
    }
    if (this.#state === 'over') return;
    if (!writer.isEmpty) throw new X25Error('X25_DATA_LOST', 'the call ended in the middle of a record');
    if (this.#loss || !reader.isEmpty) throw unsent(this.#loss);
    if (stream.destroyed) return this.#succeed();
    stream.end(() => this.#state !== 'over' && this.#enter('closing', CLOSE_TIMEOUT));
  }

  #drained(): Promise<void> {
    return new Promise((resolve) => {
      this.#onDrain = (): void => {
        this.#onDrain = undefined;
        resolve();
      };
    });
  }

  readonly #interrupted = (): void => {
    if (this.#translation.interrupted) this.#translation.interrupted();
    else this.#fail(new X25Error('X25_DATA_LOST', 'an Interrupt came, which a stream cannot carry'));
  };

  // Ending.

  #enter(state: State, timeout: number): void {
    this.#state = state;
    this.#timer.start(timeout);
  }

  #callEnded(): void {
    if (this.#state !== 'closing' && this.#state !== 'over') this.#enter('flushing', FLUSH_TIMEOUT);
  }

  #expire(): void {
    if (this.#state === 'closing') this.#succeed();
    else if (this.#state === 'flushing') {
      this.#fail(new X25Error('X25_DATA_LOST', `the stream had not taken the last data after ${FLUSH_TIMEOUT} ms`));
    } else if (!this.#onDrain) {
      this.#state = 'clearing';
      // Node stops reading at a FIN. Only a write can find out that the peer has since refused our data with a reset.
      if (this.#stream.writable && this.#stream instanceof Socket)
        this.#stream.write(NO_BYTES, (error) => error || this.#clear());
      else this.#clear();
    }
  }

  #clear(): void {
    if (!this.#translation.writer.isEmpty) {
      this.#fail(new X25Error('X25_TIMEOUT', `the rest of a record did not come within ${this.#replyTimeout} ms`));
    } else if (this.#state === 'clearing') {
      this.#circuit.end().then(() => {
        if (!this.#circuit.isOpen) return;
        this.#callEnded();
        this.#reading?.abort();
      }, this.#fail);
    }
  }

  #closed(): void {
    const stream = this.#stream;
    if (this.#state === 'closing') this.#succeed();
    else if (!stream.readableEnded || stream.writableEnded || this.#onDrain)
      this.#fail(transportError('the stream was closed before it had ended'));
  }

  #succeed(): void {
    this.#leave();
    this.#stream.destroy();
    this.done.resolve();
  }

  readonly #fail = (thrown: unknown): void => {
    if (this.#state === 'over') return;
    const error = toError(thrown);
    const circuit = this.#circuit;
    const abnormal = { diagnostic: DIAGNOSTIC.abnormalDisconnection };
    const wasReset = error instanceof X25Error && error.code === 'X25_RESET';
    this.#leave();
    // A PVC cannot be cleared, so a reset tells its peer.
    circuit.clear(abnormal).catch(() => {
      if (circuit.isOpen && !wasReset) circuit.reset(abnormal).catch(ignore);
    });
    const abort = (): void => {
      abortStream(this.#stream, error);
      this.done.reject(error);
    };
    const delay = this.#wroteAt + RESET_DELAY - performance.now();
    if (delay > 0 && this.#stream instanceof Socket && !this.#stream.destroyed) setTimeout(abort, delay);
    else abort();
  };

  #leave(): void {
    this.#state = 'over';
    this.#timer.stop();
    this.#reading?.abort();
    this.#circuit.off('reset', this.#fail).off('interrupt', this.#interrupted);
  }
}

function unsent(cause?: unknown): X25Error {
  return new X25Error('X25_DATA_LOST', 'the call ended before all that the stream sent was known to have arrived', {
    cause,
  });
}

/** `joinStream` for arguments that have been checked. */
export function join(circuit: Circuit, stream: Duplex, translation: Translation, replyTimeout: number): Promise<void> {
  return new Join(circuit, stream, translation, replyTimeout).done.promise;
}

export function framedBy(framer: Framer): Translation {
  return { reader: new MessageReader(framer), writer: new MessageWriter(framer) };
}

/**
 * Joins a circuit to a stream, such as a TCP socket, until one of them ends. Each message of the stream is one record,
 * and a slow reader on either side holds the other back.
 *
 * A normal end of one side ends the other normally, behind the data, and the promise resolves. After anything else, the
 * call is cleared with diagnostic 242, the socket is reset, and the promise rejects with the reason.
 *
 * @example
 * await joinStream(await line.call('3120'), socket, { framing: 'length' });
 */
export async function joinStream(circuit: Circuit, stream: Duplex, options: JoinStreamOptions = {}): Promise<void> {
  if (typeof circuit?.receivePacket !== 'function') throw invalid('circuit', circuit, 'a Circuit');
  if (typeof stream?.write !== 'function' || typeof stream.pause !== 'function') {
    throw invalid('stream', stream, 'a Node Duplex');
  }
  if (stream.readableEncoding || stream.readableObjectMode) {
    throw invalid('stream', stream.readableEncoding ?? 'object mode', 'a stream of bytes, with no encoding set');
  }
  checkKeys('joinStream options', options, ['framing', 'replyTimeout']);
  const framer = checkFraming('framing', options.framing ?? 'raw');
  const replyTimeout = checkMilliseconds('replyTimeout', options.replyTimeout ?? REPLY_TIMEOUT);
  await join(circuit, stream, framedBy(framer), replyTimeout);
}
