/**
 * What waits for a circuit's reader, in the order in which the reader is to learn of it.
 *
 * A reset drops the data before it, and with that data any earlier reset, so it can only stand at the front. The end of
 * the call drops nothing, and stands at the back.
 */
import { Queue } from '../base/queue';
import type { DataPacket } from '../codec/packet-types';
import type { Disruption } from './disruption';

export interface Break {
  readonly type: Disruption['kind'];
  readonly why: Disruption;
}

export type Arrival = DataPacket | Break;

export class Arrivals {
  #reset: Break | undefined;
  readonly #packets = new Queue<DataPacket>();
  #end: Break | undefined;
  #record: 'between' | 'within' | 'skipping' = 'between';

  get next(): Arrival | undefined {
    return this.#reset ?? this.#packets.peek() ?? this.#end;
  }

  get packets(): DataPacket[] {
    return [...this.#packets];
  }

  get isInRecord(): boolean {
    return this.#record === 'within';
  }

  add(packet: DataPacket): void {
    this.#packets.push(packet);
  }

  addBreak(why: Disruption): void {
    if (why.kind === 'clear') {
      this.#end = { type: 'clear', why };
      return;
    }
    this.#packets.drain();
    this.#record = 'between';
    this.#reset = { type: 'reset', why };
  }

  take(): Arrival | undefined {
    const { next } = this;
    if (next?.type === 'reset') this.#reset = undefined;
    else if (next?.type === 'data') {
      this.#packets.shift();
      this.#record = next.m ? 'within' : 'between';
    }
    return next;
  }

  skipRecord(): void {
    if (this.#record === 'within') this.#record = 'skipping';
  }

  /** The next packet of a record that is being skipped, if it has come. */
  takeSkipped(): DataPacket | undefined {
    const packet = this.#record === 'skipping' ? this.#packets.shift() : undefined;
    if (packet && !packet.m) this.#record = 'between';
    return packet;
  }
}
