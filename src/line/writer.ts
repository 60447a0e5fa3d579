/**
 * The sending half of a `Circuit`: queues records, and joins the parts of one that is sent with `m`.
 *
 * X.25 has M = 1 only on a full packet, or with D = 1, and a strict peer resets the circuit for any other. So the bytes
 * of a part that do not fill a packet wait for the next part.
 */
import { Buffer } from 'buffer';
import { ignore, RESOLVED, soon, watchAbort } from '../base/async';
import { copyOf, NO_BYTES } from '../base/bytes';
import type { Clock, Timer } from '../base/clock';
import type { X25Error } from '../base/errors';
import { inTurn, soonInTurn } from '../base/turns';
import type { VirtualCircuit } from '../circuits/circuit';
import type { Disruption } from '../circuits/disruption';
import type { Outgoing } from '../circuits/types';

/** How long those bytes wait on an idle circuit, in milliseconds. */
const HOLD = 200;

export interface WriterOwner {
  errorFor(why: Disruption): X25Error;
}

/** Where the sender stands. */
type Position =
  | { readonly at: 'start' }
  /** The last send had `m`, and `held` of it has yet to fill a packet. */
  | { readonly at: 'middle'; readonly held: Uint8Array; readonly q: boolean }
  /** A reset has cut that record, and the sender has not been told. */
  | { readonly at: 'cut'; readonly why: Disruption };

const START: Position = { at: 'start' };

/** A record that waits for the window. There may be very many, so it is one object and holds no closure. */
class QueuedRecord implements Outgoing {
  resolve: () => void = ignore;
  reject: (reason: unknown) => void = ignore;
  readonly promise = new Promise<void>((resolve, reject) => {
    this.resolve = resolve;
    this.reject = reject;
  });

  constructor(
    readonly writer: Writer,
    public data: Uint8Array,
    readonly q: boolean,
    readonly d: boolean,
    readonly m: boolean,
  ) {}

  sent(): void {
    if (!this.d) this.resolve();
    this.writer.progressed();
  }

  confirmed(): void {
    this.resolve();
  }

  failed(why: Disruption): void {
    this.reject(this.writer.fail(why));
  }
}

export class Writer {
  readonly #circuit: VirtualCircuit;
  readonly #clock: Clock;
  readonly #owner: WriterOwner;
  #position = START;
  #holdTimer: Timer | undefined;
  #onDrained: ((why?: Disruption) => void) | undefined;
  /** What dropped bytes that a send had already called a success. */
  #droppedBy: Disruption | undefined;

  constructor(circuit: VirtualCircuit, clock: Clock, owner: WriterOwner) {
    this.#circuit = circuit;
    this.#clock = clock;
    this.#owner = owner;
  }

  get droppedBy(): Disruption | undefined {
    return this.#droppedBy;
  }

  send(data: Uint8Array, q: boolean, d: boolean, m: boolean, signal: AbortSignal | undefined): Promise<void> {
    const before = this.#position;
    if (before === START && !d && !m && this.#circuit.trySend(data, q, m)) return RESOLVED;
    if (before.at === 'cut') {
      // Parts that are sent together with this one come before the program can have heard.
      if (m) soon(() => this.#position === before && this.told());
      else this.told();
      throw this.#owner.errorFor(before.why);
    }
    const leaving = this.#join(data, q, d, m);
    if (!leaving) {
      this.progressed();
      return inTurn(this.#clock, RESOLVED);
    }
    const after = this.#position;
    const record = new QueuedRecord(this, leaving, q, d, m);
    this.#circuit.send(record);
    // A PVC that is out of order has failed it already.
    if (this.#circuit.state === 'resetFailed') return inTurn(this.#clock, record.promise);
    if (!signal) return record.promise;
    watchAbort(signal, record.promise, () => {
      // Only a record with no other part sent can be taken back, or the peer would get it with a hole in it.
      const isAlone = before === START && (!m || this.#position === after);
      if (isAlone && this.#circuit.withdraw(record) && m) this.#position = START;
      soonInTurn(this.#clock, () => record.reject(signal.reason));
      // Nobody waits for it any more, so its failure tells the program nothing.
      record.failed = (why): void => this.#onDrained?.(why);
      this.progressed();
    });
    return record.promise;
  }

  /** Sends the bytes that are held, in a short packet. */
  flush(): void {
    const position = this.#position;
    this.#stopHolding();
    if (position.at !== 'middle' || position.held.length === 0) return;
    this.#position = { ...position, held: NO_BYTES };
    const failed = (why: Disruption): void => {
      if (why.kind === 'clear') this.#droppedBy = why;
      this.#onDrained?.(why);
    };
    const sent = (): void => this.progressed();
    this.#circuit.send({ data: position.held, owned: true, q: position.q, m: true, sent, failed });
  }

  /** Resolves when nothing waits to leave, or with what has failed some of it. */
  drained(): Promise<Disruption | undefined> {
    return new Promise((resolve) => {
      this.#onDrained = resolve;
    });
  }

  /** The circuit was reset, or the call is over. Says whether that came in the middle of a record. */
  disrupted(why: Disruption): boolean {
    const position = this.#position;
    this.#stopHolding();
    if (position.at !== 'middle') return false;
    if (why.kind === 'clear' && position.held.length > 0) this.#droppedBy = why;
    this.#position = { at: 'cut', why };
    return true;
  }

  /** The program has heard of the reset by some other way, so its next send begins a record. */
  told(): void {
    if (this.#position.at === 'cut') this.#position = START;
  }

  // What queued records report.

  progressed(): void {
    if (this.#circuit.queued > 0) return;
    this.#onDrained?.();
    if (this.#holdTimer || this.#position.at !== 'middle' || this.#position.held.length === 0) return;
    this.#holdTimer = this.#clock.timer(() => this.flush());
    this.#holdTimer.start(HOLD);
  }

  fail(why: Disruption): X25Error {
    this.disrupted(why);
    this.told();
    this.#onDrained?.(why);
    return this.#owner.errorFor(why);
  }

  /** Adds `data` to the record under way, and returns what of that can leave now. */
  #join(data: Uint8Array, q: boolean, d: boolean, m: boolean): Uint8Array | undefined {
    if (this.#position.at === 'middle' && this.#position.q !== q) this.flush();
    const held = this.#position.at === 'middle' ? this.#position.held : NO_BYTES;
    const all = held.length > 0 ? Buffer.concat([held, data]) : data;
    const holds = m && !d;
    const end = holds ? all.length - (all.length % this.#circuit.sending.packetSize) : all.length;
    this.#position = m ? { at: 'middle', held: copyOf(all.subarray(end)), q } : START;
    if (holds && end === 0) return undefined;
    this.#stopHolding();
    return end === all.length ? all : all.subarray(0, end);
  }

  #stopHolding(): void {
    this.#holdTimer?.stop();
    this.#holdTimer = undefined;
  }
}
