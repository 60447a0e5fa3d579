/**
 * Input that no read has taken yet. Each packet here keeps one place in the window shut, which is what bounds it.
 * It waits here and not in the engine so that X.29 messages behind it can be acted on.
 */
import type { Buffer } from 'buffer';
import { Queue } from '../../base/queue';
import type { VirtualCircuit } from '../../circuits/circuit';
import type { DataPacket } from '../../codec/packet-types';

interface Held {
  readonly data: Buffer;
  readonly packet: DataPacket;
}

export class TypeAhead {
  /** Whether the byte last taken ended a packet with M = 0. */
  endedSequence = false;
  /** The byte after it, if that is in the same packet. */
  following: number | undefined;

  readonly #circuit: VirtualCircuit;
  readonly #held = new Queue<Held>();
  #offset = 0;

  constructor(circuit: VirtualCircuit) {
    this.#circuit = circuit;
  }

  get isEmpty(): boolean {
    return this.#held.length === 0;
  }

  /** Holds `data`, which is what is left of an unacknowledged packet. */
  add(packet: DataPacket, data: Buffer): void {
    if (data.length > 0) this.#held.push({ data, packet });
    else this.pass(packet);
  }

  /** Acknowledges a packet that is not held: at once if others are, since the window would otherwise stay shut. */
  pass(packet: DataPacket): void {
    this.#circuit.acknowledge(packet.d || this.#held.length > 0);
  }

  take(): number | undefined {
    const first = this.#held.peek();
    if (!first) return undefined;
    const byte = first.data[this.#offset++];
    this.following = first.data[this.#offset];
    this.endedSequence = this.following === undefined && !first.packet.m;
    if (this.following === undefined) this.#releaseFirst();
    return byte;
  }

  /** Throws everything away, and opens the window again. */
  discard(): void {
    while (this.#held.length > 0) this.#releaseFirst();
  }

  /** After a reset, which has opened the window already. */
  forget(): void {
    this.#held.drain();
    this.#offset = 0;
  }

  #releaseFirst(): void {
    this.#offset = 0;
    this.#circuit.acknowledge(this.#held.shift()?.packet.d ?? false);
  }
}
