/** A call or a PVC of a `CircuitManager`, and the events that it raises. */
import type { Buffer } from 'buffer';
import { ignore } from '../base/async';
import { NO_BYTES } from '../base/bytes';
import { checkBoolean, checkBytes, checkKeys } from '../base/check';
import { X25Error } from '../base/errors';
import type { Facility, PacketOf } from '../codec/packet-types';
import {
  type AcceptOptions,
  acceptFields,
  type CallLimits,
  type ClearOptions,
  clearFields,
  type ResetOptions,
  resetFields,
} from './call-options';
import type { VirtualCircuit } from './circuit';
import { type Disruption, disruptionError } from './disruption';
import type { CallFields } from './types';

export type CircuitEvent =
  | { type: 'call' | 'connected' | 'readable' | 'drain'; circuit: ManagedCircuit }
  /** It is confirmed when the event is fetched. */
  | { type: 'interrupt'; circuit: ManagedCircuit; data: Buffer }
  /** `reason` has the cause and the diagnostic. Records that had not left are dropped. */
  | { type: 'reset' | 'cleared'; circuit: ManagedCircuit; reason: X25Error };

/** Queues an event. `onFetched` runs as the user takes it. */
export type Raise = (event: CircuitEvent, onFetched?: () => void) => void;

/** The most records, and the most interrupts, that may wait on one circuit. */
const LIMIT = 65_536;

/** `manager.call()`, `manager.pvc()` and the `call` event give these. */
export class ManagedCircuit {
  readonly called: string;
  readonly calling: string;
  readonly #circuit: VirtualCircuit;
  readonly #limits: CallLimits;
  readonly #raise: Raise;
  #fromPeer: PacketOf<'call' | 'callAccepted'> | undefined;
  #interrupts = 0;
  #owesDrain = false;
  #isReadableRaised = false;

  /** @internal */
  constructor(circuit: VirtualCircuit, call: CallFields | PacketOf<'call'>, limits: CallLimits, raise: Raise) {
    this.called = call.called ?? '';
    this.calling = call.calling ?? '';
    this.#fromPeer = 'type' in call ? call : undefined;
    this.#circuit = circuit;
    this.#limits = limits;
    this.#raise = raise;
    circuit.own({
      connected: (answer): void => {
        this.#fromPeer = answer;
        raise({ type: 'connected', circuit: this });
      },
      readable: (): void => this.#raiseReadable(),
      interrupted: (packet): void =>
        raise({ type: 'interrupt', circuit: this, data: packet.userData }, () => {
          if (circuit.receivedInterrupt === packet) circuit.confirmInterrupt();
        }),
      reset: (why): void => {
        raise({ type: 'reset', circuit: this, reason: this.#errorFor(why) }, () => this.#passReset(why));
        this.#checkDrained();
      },
      ended: (why): void => raise({ type: 'cleared', circuit: this, reason: this.#errorFor(why) }),
    });
  }

  get channel(): number {
    return this.#circuit.channel;
  }

  /** `'calling'` and `'called'` wait for an answer: the peer's, and ours. */
  get state(): 'calling' | 'called' | 'open' | 'resetting' | 'cleared' {
    const { state, end, isOffered } = this.#circuit;
    if (end) return 'cleared';
    if (isOffered) return 'called';
    if (state === 'calling' || state === 'collisionWon') return 'calling';
    return state === 'open' ? state : 'resetting';
  }

  /** From the peer's Call or Call Accepted. Empty if it had none. */
  get userData(): Buffer {
    return this.#fromPeer?.userData ?? NO_BYTES;
  }

  /** From the peer's Call or Call Accepted. */
  get facilities(): readonly Facility[] {
    return this.#fromPeer?.facilities ?? [];
  }

  /** Takes an incoming call. If it has been cleared meanwhile, this does nothing. */
  accept(options: AcceptOptions = {}): void {
    if (this.state !== 'called' && this.state !== 'cleared') throw this.#wrongState('accepted');
    this.#circuit.accept(acceptFields(this.#circuit, options, this.#limits));
  }

  /** Ends or refuses the call. Records that have not left are dropped. */
  clear(options: ClearOptions = {}): void {
    if (this.#circuit.isPermanent) throw new X25Error('X25_INVALID_STATE', 'a PVC cannot be cleared');
    this.#circuit.clear(clearFields(this.#circuit, options, this.#limits.settings));
  }

  /** Drops all data in transit, both ways. */
  reset(options: ResetOptions = {}): void {
    const fields = resetFields(options, this.#limits.settings);
    // A second Reset could draw a second confirmation, which would be a protocol error.
    if (this.#circuit.state !== 'resetSent' && !this.#circuit.reset(fields)) throw this.#wrongState('reset');
  }

  /** Sends 1 to 32 bytes past all waiting data, once any earlier interrupt is confirmed. */
  interrupt(data: Uint8Array = Uint8Array.of(0)): void {
    checkBytes('interrupt data', data, 1, 32);
    this.#checkRoom(this.#interrupts, 'interrupts');
    const done = (): void => void this.#interrupts--;
    this.#interrupts++;
    this.#circuit.interrupt({ data, confirmed: done, failed: done });
  }

  /** Queues one record. False: it has to wait, so send no more until `drain`. The bytes may be reused afterwards. */
  send(record: Uint8Array, options: { q?: boolean | undefined } = {}): boolean {
    checkBytes('record', record);
    checkKeys('send options', options, ['q']);
    const q = checkBoolean('q', options.q ?? false);
    this.#checkRoom(this.#circuit.queued, 'records');
    this.#circuit.send({ data: record, q, sent: () => this.#checkDrained(), failed: ignore });
    this.#owesDrain ||= this.#circuit.queued > 0;
    return this.#circuit.queued === 0;
  }

  /** The next packet, which moves the window. What came after a reset waits until that event has been fetched. */
  read(): { data: Buffer; q: boolean; m: boolean; d: boolean } | undefined {
    const { next } = this.#circuit;
    if (next?.type !== 'data') return undefined;
    this.#circuit.read();
    return { data: next.userData, q: next.q, m: next.m, d: next.d };
  }

  #raiseReadable(): void {
    if (this.#isReadableRaised || this.#circuit.next?.type !== 'data') return;
    this.#isReadableRaised = true;
    this.#raise({ type: 'readable', circuit: this }, () => {
      this.#isReadableRaised = false;
    });
  }

  #passReset(why: Disruption): void {
    const { next } = this.#circuit;
    if (next?.type === 'reset' && next.why === why) this.#circuit.read();
    this.#raiseReadable();
  }

  #checkDrained(): void {
    if (!this.#owesDrain || this.#circuit.queued > 0) return;
    this.#owesDrain = false;
    this.#raise({ type: 'drain', circuit: this });
  }

  #checkRoom(waiting: number, what: string): void {
    const { end, state } = this.#circuit;
    if (end) throw this.#errorFor(end);
    if (state === 'resetFailed') throw new X25Error('X25_OUT_OF_ORDER', "the PVC's Reset was never confirmed");
    if (waiting >= LIMIT) throw new X25Error('X25_LIMIT_EXCEEDED', `${LIMIT} ${what} wait on channel ${this.channel}`);
  }

  #wrongState(verb: string): X25Error {
    const state = this.state === 'open' && !this.#circuit.isFlowing ? 'without a link' : this.state;
    return new X25Error(
      'X25_INVALID_STATE',
      `the circuit on channel ${this.channel} is ${state}, and cannot be ${verb}`,
    );
  }

  #errorFor(why: Disruption): X25Error {
    return disruptionError(`the circuit on channel ${this.channel}`, why);
  }
}
