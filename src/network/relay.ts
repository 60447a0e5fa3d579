/**
 * Carries data and interrupts one way between two circuits, each with its own sizes and window.
 *
 * It takes a packet only when the last has left, so it holds one packet beside the window of the circuit it reads.
 */
import { ByteCollector, NO_BYTES } from '../base/bytes';
import { Queue } from '../base/queue';
import type { VirtualCircuit } from '../circuits/circuit';
import type { Outgoing } from '../circuits/types';
import type { DataPacket } from '../codec/packet-types';

/** The relay sends one message at a time, so it acts as its own outgoing message and allocates none. */
export class Relay implements Outgoing {
  data: Uint8Array = NO_BYTES;
  q = false;
  d = false;
  m = false;
  readonly owned = true;
  /** Whether anything has ever been passed on. */
  hasMoved = false;

  readonly #from: VirtualCircuit;
  readonly #to: VirtualCircuit;
  readonly #onIdle: () => void;
  /** Full packets with M = 1 that do not yet fill one of the far circuit's. */
  readonly #joined = new ByteCollector();
  /** The D bits of the packets that we may not acknowledge yet: one with D = 1, and those behind it. */
  readonly #withheld = new Queue<boolean>();
  #isSending = false;
  #isForwarding = false;
  #isInterrupting = false;

  /** `onIdle` runs whenever `forward` finds that all has left. */
  constructor(from: VirtualCircuit, to: VirtualCircuit, onIdle: () => void) {
    this.#from = from;
    this.#to = to;
    this.#onIdle = onIdle;
  }

  /** Bytes that have come and not wholly left, or undefined if there are no such packets. */
  get held(): number | undefined {
    if (!this.#next && !this.#isSending && this.#joined.length === 0) return undefined;
    const lengths = this.#from.unread.map(({ userData }) => userData.length);
    return lengths.reduce(
      (sum, length) => sum + length,
      this.#joined.length + (this.#isSending ? this.data.length : 0),
    );
  }

  get #next(): DataPacket | undefined {
    const { next } = this.#from;
    return next?.type === 'data' ? next : undefined;
  }

  forward(): void {
    if (this.#isForwarding) return;
    this.#isForwarding = true;
    while (!this.#isSending && this.#to.isFlowing && this.#step());
    this.#isForwarding = false;
    if (!this.#isSending && this.#to.isFlowing) this.#onIdle();
  }

  /** The far end's confirmation becomes ours, so that an interrupt keeps its meaning from end to end. */
  forwardInterrupt(): void {
    const packet = this.#from.receivedInterrupt;
    if (!packet || this.#isInterrupting || !this.#to.isFlowing) return;
    this.#isInterrupting = true;
    this.hasMoved = true;
    const done = (): void => {
      this.#isInterrupting = false;
    };
    this.#to.interrupt({
      data: packet.userData,
      confirmed: (): void => {
        done();
        this.#from.confirmInterrupt();
      },
      failed: done,
    });
  }

  /** The far end has acknowledged the oldest packet with D = 1. */
  confirmed(): void {
    do {
      this.#withheld.shift();
      this.#from.acknowledge(false);
    } while (this.#withheld.peek() === false);
  }

  /**
   * The far circuit has ended. Its peer is gone, but ours may be unable to read what we still hold for it until its own
   * writes get through. A packet that asks for delivery confirmation gets none.
   */
  discard(): void {
    while (this.#withheld.length === 0 && this.#next?.d === false) this.#from.read();
  }

  /** Forgets what was in transit, after a reset. */
  reset(): void {
    this.#joined.clear();
    this.#withheld.drain();
    this.#isSending = false;
  }

  sent(): void {
    this.#isSending = false;
    this.data = NO_BYTES;
    this.forward();
  }

  /** The bridge hears of the reset or the clear itself, and may ask what was `held`. */
  failed(): void {}

  /** Returns false when there is nothing to pass on. */
  #step(): boolean {
    const packet = this.#next;
    if (this.#joined.length > 0 && (packet ? packet.q !== this.q : this.#from.end)) {
      this.#send(this.#joined.take(), false, true);
      return true;
    }
    if (!packet) return false;
    this.#take(packet);
    const { userData, d, m } = packet;
    const continues = m && !d && userData.length === this.#from.receiving.packetSize;
    const waitsForMore = continues && this.#joined.length + userData.length < this.#to.sending.packetSize;
    const joins = waitsForMore || this.#joined.length > 0;
    if (joins) this.#joined.add(userData);
    this.q = packet.q;
    if (waitsForMore) return true;
    if (joins) this.#send(this.#joined.take(), d, m);
    else if (d || !this.#to.trySend(userData, this.q, m)) this.#send(userData, d, m);
    return true;
  }

  #take({ d }: DataPacket): void {
    this.hasMoved = true;
    this.#from.readUnacknowledged();
    if (d || this.#withheld.length > 0) this.#withheld.push(d);
    else this.#from.acknowledge(false);
  }

  #send(data: Uint8Array, d: boolean, m: boolean): void {
    this.data = data;
    this.d = d;
    this.m = m;
    this.#isSending = true;
    this.#to.send(this);
  }
}
