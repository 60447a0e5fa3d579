import { Duplex } from 'node:stream';
import { ignore } from '../base/async';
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

class CircuitStream extends Duplex {
  readonly #circuit: Circuit;
  readonly #clearOnEnd: boolean;
  /** A PVC cannot be cleared, so its pending read must be withdrawn. */
  readonly #reading = new AbortController();

  constructor(circuit: Circuit, clearOnEnd: boolean) {
    // Nothing is read ahead: an error would destroy the stream, and with it the data that came before the error.
    super({ allowHalfOpen: false, readableHighWaterMark: 0 });
    this.#circuit = circuit;
    this.#clearOnEnd = clearOnEnd;
  }

  override _read(): void {
    this.#readPacket().catch((error: Error) => this.destroy(error));
  }

  override _write(chunk: Buffer, _encoding: BufferEncoding, done: Done): void {
    if (chunk.length === 0) done();
    else this.#circuit.send(chunk).then(() => done(), done);
  }

  override _final(done: Done): void {
    if (this.#clearOnEnd) this.#circuit.end().then(() => done(), done);
    else done();
  }

  override _destroy(error: Error | null, done: Done): void {
    this.#reading.abort();
    const isCutShort = error !== null || this.writableLength > 0;
    this.#circuit.clear({ diagnostic: isCutShort ? DIAGNOSTIC.abnormalDisconnection : DIAGNOSTIC.none }).catch(ignore);
    done(error);
  }

  async #readPacket(): Promise<void> {
    for (;;) {
      const packet = await this.#circuit.receivePacket({ signal: this.#reading.signal });
      if (packet?.q) this.emit('qualified', packet);
      else if (packet?.data.length !== 0) return void this.push(packet?.data ?? null);
    }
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
