/**
 * A circuit's Data packets, as reads are to see them. They are the circuit's own, unless the application's packet size
 * is not the wire's: then they are split and joined, as a network would do it.
 */
import { Buffer } from 'buffer';
import { NO_BYTES } from '../../base/bytes';
import type { VirtualCircuit } from '../../circuits/circuit';
import type { DataPacket } from '../../codec/packet-types';

export type Piece = Pick<DataPacket, 'type' | 'q' | 'd' | 'm' | 'userData'>;

export class Inlet {
  readonly circuit: VirtualCircuit;
  /** The application's packet size, once the call has connected. */
  size: number | undefined;
  /** Bytes that have left the circuit's queue, with more of their record to follow. */
  #held: Buffer = NO_BYTES;
  #heldQ = false;
  /** How much of the circuit's first packet has been read. */
  #offset = 0;

  constructor(circuit: VirtualCircuit) {
    this.circuit = circuit;
  }

  get packetSize(): number {
    return this.size ?? this.circuit.receiving.packetSize;
  }

  /** The pieces that can be counted without taking any. */
  get waiting(): Piece[] {
    if (this.#isPlain) return this.circuit.unread;
    const piece = this.peek();
    return piece ? [piece] : [];
  }

  peek(): Piece | undefined {
    if (this.#isPlain) return this.#next;
    this.#join();
    const [held, room] = [this.#held, this.packetSize - this.#held.length];
    const next = this.#next;
    if (next && room > 0 && (held.length === 0 || next.q === this.#heldQ)) {
      const end = this.#offset + room;
      const userData = Buffer.concat([held, next.userData.subarray(this.#offset, end)]);
      return end < next.userData.length ? { ...next, d: false, m: true, userData } : { ...next, userData };
    }
    if (held.length === 0 || (room > 0 && !next && !this.circuit.end)) return undefined;
    return { type: 'data', q: this.#heldQ, d: false, m: true, userData: held.subarray(0, this.packetSize) };
  }

  take(): Piece | undefined {
    const isPlain = this.#isPlain;
    const piece = isPlain ? this.#next : this.peek();
    if (piece && isPlain) this.circuit.read();
    else if (piece) this.#pass(piece);
    return piece;
  }

  /** Puts back the start of a record that has been taken. */
  giveBack(data: Buffer, q: boolean): void {
    this.#held = Buffer.concat([data, this.#held]);
    this.#heldQ = q;
  }

  /** After a reset, which has emptied the circuit's own queue. */
  forget(): void {
    this.#held = NO_BYTES;
    this.#offset = 0;
  }

  get #next(): DataPacket | undefined {
    const { next } = this.circuit;
    return next?.type === 'data' ? next : undefined;
  }

  get #isPlain(): boolean {
    return this.#held.length === 0 && this.#offset === 0 && this.packetSize === this.circuit.receiving.packetSize;
  }

  /** Holds each full packet that has more to follow and cannot fill a piece. */
  #join(): void {
    const wireSize = this.circuit.receiving.packetSize;
    for (let next = this.#next; next?.m && !next.d; next = this.#next) {
      const { userData, q } = next;
      const fits = userData.length === wireSize && this.#held.length + wireSize < this.packetSize;
      if (!fits || (this.#held.length > 0 && q !== this.#heldQ)) return;
      this.#held = Buffer.concat([this.#held, userData.subarray(this.#offset)]);
      this.#heldQ = q;
      this.#takeFirst();
    }
  }

  #pass(piece: Piece): void {
    const next = this.#next;
    const held = this.#held;
    this.#held = held.subarray(piece.userData.length);
    if (!next || held.length >= this.packetSize || piece.q !== next.q) return;
    this.#offset += piece.userData.length - held.length;
    if (this.#offset === next.userData.length) this.#takeFirst();
  }

  #takeFirst(): void {
    this.#offset = 0;
    this.circuit.read();
  }
}
