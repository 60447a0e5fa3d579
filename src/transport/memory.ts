import { checkKeys, checkOneOf } from '../base/check';
import { X25Error } from '../base/errors';
import type { MessageOrigin, Transport, TransportSink } from './contract';

/** One end of a wire inside the process. Unlike a real wire, it can carry a message's origin along. */
export class MemoryEnd implements Transport {
  readonly carriesOrigins = true;
  readonly carries: Transport['carries'];
  #other: MemoryEnd = this;
  #sink: TransportSink | undefined;
  #early: Uint8Array[] | undefined;

  private constructor(carries: Transport['carries']) {
    this.carries = carries;
  }

  static pair(carries: Transport['carries']): [MemoryEnd, MemoryEnd] {
    const [a, b] = [new MemoryEnd(carries), new MemoryEnd(carries)];
    a.#other = b;
    b.#other = a;
    return [a, b];
  }

  open(sink: TransportSink): void {
    if (this.#sink) throw new X25Error('X25_INVALID_STATE', 'this end of the memory pair is open already');
    this.#sink = sink;
    const far = this.#other.#sink;
    if (!far) return;
    // A sink may send from inside `up`. That message must not arrive before the other end is up.
    this.#early = [];
    far.up();
    sink.up();
    const early = this.#early;
    this.#early = undefined;
    for (const message of early) sink.receive(message);
  }

  send(message: Uint8Array, from?: MessageOrigin): void {
    if (!this.#sink) return;
    const other = this.#other;
    if (other.#early) other.#early.push(message);
    else other.#sink?.receive(message, from);
  }

  close(): void {
    if (!this.#sink) return;
    this.#sink = undefined;
    this.#other.#sink?.down(new X25Error('X25_TRANSPORT', 'the other end was closed'));
  }
}

/**
 * Two transports joined in memory, with a carrier while both are open. Give one line the role `'dce'`.
 * They carry frames unless told otherwise, so LAPB really runs.
 */
export function memoryPair(options: { carries?: 'frames' | 'packets' } = {}): [Transport, Transport] {
  checkKeys('memoryPair options', options, ['carries']);
  return MemoryEnd.pair(checkOneOf('carries', options.carries ?? 'frames', ['frames', 'packets']));
}
