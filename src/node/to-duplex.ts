import { Duplex } from 'node:stream';
import { deferred, ignore, within } from '../base/async';
import { checkBoolean, checkKeys, invalid } from '../base/check';
import { DIAGNOSTIC } from '../codec/diagnostics';
import type { Circuit } from '../line/circuit';

/** For `toDuplex`. */
export interface ToDuplexOptions {
  /**
   * X.25 has no half-close, so by default ending the stream clears the call, and a reply that comes later is not read.
   * With `false` the call stays up until the peer clears it, or the stream is destroyed.
   */
  clearOnEnd?: boolean | undefined;
}

type Done = (error?: Error | null) => void;

/** In ms. After the peer's normal clear, how long to wait for a piped source to end without writing more. */
const SOURCE_GRACE = 1000;

class CircuitStream extends Duplex {
  readonly #circuit: Circuit;
  readonly #clearOnEnd: boolean;
  /** A PVC cannot be cleared, so its pending read must be withdrawn. */
  readonly #reading = new AbortController();
  readonly #pipedIn = new Set<unknown>();
  /** Resolves when the stream is first read, or is ended or destroyed. */
  readonly #attended = deferred();
  /** `'unread'` until Node first asks for data, and `'waiting'` while it has asked and has had no answer. */
  #reader: 'unread' | 'waiting' | 'served' = 'unread';
  /** An `Error` has come ahead of the reader, and waits for its next read. */
  #input: 'idle' | 'fetching' | 'ended' | Error = 'idle';
  /** Resolves when the clear that `end()` asked for has succeeded or failed. */
  #clearing: Promise<void> | undefined;
  /** The end of the call is closing a stream that nobody reads, so nobody may be listening for an error. */
  #isClosingUnread = false;

  constructor(circuit: Circuit, clearOnEnd: boolean) {
    // Nothing is read ahead: an error would destroy the stream, and with it the data that came before the error.
    super({ allowHalfOpen: false, readableHighWaterMark: 0 });
    this.#circuit = circuit;
    this.#clearOnEnd = clearOnEnd;
    this.on('pipe', (source) => this.#pipedIn.add(source));
    this.on('unpipe', (source) => this.#pipedIn.delete(source));
    circuit.hasMoreToSend = (): boolean => !this.destroyed && (this.writableLength > 0 || this.#hasSource);
    void circuit.closed.then(() => this.#lookForEnd());
  }

  /** `pipeline` does not pipe a generator in. It writes, and listens for `drain` until the generator ends. */
  get #hasSource(): boolean {
    return !this.writableEnded && (this.#pipedIn.size > 0 || this.listenerCount('drain') > 0);
  }

  /** Node first asks for data a tick after a consumer has come. */
  get #isUnread(): boolean {
    const consumers = this.listenerCount('data') + this.listenerCount('readable');
    return this.#reader === 'unread' && !this.readableFlowing && consumers === 0;
  }

  override emit(event: string | symbol, ...args: unknown[]): boolean {
    // A socket's `close` says whether there was an error.
    const isHeard = super.emit(event, ...(event === 'close' ? [this.errored !== null] : args));
    // A socket goes on reading for a listener that has emptied it with a single `read`.
    if (event === 'readable' && this.readableLength === 0) this.read(0);
    return isHeard;
  }

  override read(size?: number): unknown {
    const chunk: unknown = super.read(size);
    if (chunk !== null) this.#lookForEnd();
    return chunk;
  }

  override _read(): void {
    this.#reader = 'waiting';
    this.#attended.resolve();
    if (typeof this.#input === 'object') this.destroy(this.#input);
    else this.#fetch();
  }

  override _write(chunk: Buffer, _encoding: BufferEncoding, done: Done): void {
    if (chunk.length === 0) done();
    else this.#circuit.send(chunk).then(() => done(), done);
  }

  override _final(done: Done): void {
    this.#attended.resolve();
    if (this.#clearOnEnd) this.#clearing = this.#circuit.end().then(() => done(), done);
    else done();
  }

  override _destroy(error: Error | null, done: Done): void {
    this.#reading.abort();
    this.#attended.resolve();
    const isCutShort = error !== null || this.writableLength > 0;
    this.#circuit.clear({ diagnostic: isCutShort ? DIAGNOSTIC.abnormalDisconnection : DIAGNOSTIC.none }).catch(ignore);
    // Each `pipe` adds a listener of its own, which throws if there is no other.
    done(this.#isClosingUnread && this.listenerCount('error') <= this.#pipedIn.size ? null : error);
  }

  /** As a socket does, reports the end of the call to a stream that nobody reads, once no unread data is left. */
  #lookForEnd(): void {
    if (this.#circuit.isOpen || this.readableLength > 0 || this.destroyed) return;
    // A program that only writes to the stream may be reading the circuit itself, and must find all of its data there.
    if (this.#reader !== 'unread' || this.#circuit.stats.packetsReceived === 0) this.#fetch();
  }

  #fetch(): void {
    if (this.#input !== 'idle') return;
    this.#input = 'fetching';
    this.#nextData()
      .then(
        (data) => (data ? this.#deliver(data) : this.#endInput()),
        (error: Error) => this.#failInput(error),
      )
      .catch((error: Error) => this.destroy(error));
  }

  async #nextData(): Promise<Buffer | undefined> {
    for (;;) {
      const packet = await this.#circuit.receivePacket({ signal: this.#reading.signal });
      if (packet?.q) this.emit('qualified', packet);
      else if (packet?.data.length !== 0) return packet?.data;
    }
  }

  #deliver(data: Buffer): void {
    this.#input = 'idle';
    if (this.#reader === 'waiting') this.#reader = 'served';
    this.push(data);
    // The decoder of `setEncoding` has kept the start of a character, and Node would not ask for the rest.
    if (this.readableEncoding && this.readableLength === 0 && !this.readableFlowing) this.read(0);
  }

  async #endInput(): Promise<void> {
    this.#input = 'ended';
    if (this.#isUnread && this.#hasSource) {
      // To finish the stream now would tell `pipeline` that everything was sent.
      const isAttended = await within(this.#circuit.clock, SOURCE_GRACE, this.#attended.promise);
      if (!isAttended) this.destroy();
    }
    // On a socket that we have ended, `finish` comes before `end`.
    await this.#clearing;
    if (this.destroyed) return;
    this.#isClosingUnread = this.#reader !== 'waiting' && !this.writableEnded;
    this.push(null);
    this.read(0);
  }

  #failInput(error: Error): void {
    this.#input = error;
    if (this.#reader === 'waiting') this.destroy(error);
    // A reader that is behind, or a write or an `end` that is under way, will meet the error itself.
    if (!this.#isUnread || this.writableLength > 0) return;
    if (this.writableEnded && !this.writableFinished) {
      this.once('finish', () => this.destroy());
      return;
    }
    this.#isClosingUnread = true;
    this.destroy(this.#hasSource ? error : undefined);
  }
}

/**
 * A circuit as a stream of bytes, with back-pressure both ways. Each write is one record. A normal clear ends the
 * stream; a reset or any other clear is its error. Packets with the Q bit are no part of the bytes, and come as the
 * event `'qualified'`.
 *
 * @example
 * await pipeline(createReadStream('batch.dat'), toDuplex(await line.call('3120')));
 */
export function toDuplex(circuit: Circuit, options: ToDuplexOptions = {}): Duplex {
  if (typeof circuit?.receivePacket !== 'function') throw invalid('circuit', circuit, 'a Circuit');
  checkKeys('toDuplex options', options, ['clearOnEnd']);
  return new CircuitStream(circuit, checkBoolean('clearOnEnd', options.clearOnEnd ?? true));
}
