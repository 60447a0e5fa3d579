import type { Buffer } from 'buffer';
import { soon } from '../base/async';
import { NO_BYTES } from '../base/bytes';
import { X25Error } from '../base/errors';
import {
  type AcceptOptions,
  acceptFields,
  type ClearOptions,
  clearFields,
  isNetworksCause,
} from '../circuits/call-options';
import type { VirtualCircuit } from '../circuits/circuit';
import type { Facility, PacketOf } from '../codec/packet-types';
import { Circuit } from './circuit';
import { type LineContext, Session } from './session';

/** A call that waits for `accept()` or `reject()`. It may be answered later, but the caller will not wait for ever. */
export class IncomingCall {
  readonly called: string;
  readonly calling: string;
  /** The A bit: each address begins with two digits that give its type and numbering plan (X.25 5.2.1.2). */
  readonly a: boolean;
  /** Empty if the Call had none. */
  readonly userData: Buffer;
  /** As they came, in order. `readFacilities` gives them by name. */
  readonly facilities: readonly Facility[];
  /** Where the call came from, if the transport knows: for XOT, an IP address and port. */
  readonly peer: string | undefined;

  readonly #session: Session;
  #isAnswered = false;
  #controller: AbortController | undefined;

  /** @internal */
  constructor(circuit: VirtualCircuit, call: PacketOf<'call'>, peer: string | undefined, line: LineContext) {
    this.called = call.called ?? '';
    this.calling = call.calling ?? '';
    this.a = call.a === true;
    this.userData = call.userData ?? NO_BYTES;
    this.facilities = call.facilities ?? [];
    this.peer = peer;
    const subject = this.calling ? `the call from ${this.calling}` : `the call on channel ${circuit.channel}`;
    this.#session = new Session(circuit, subject, line);
    this.#session.setUp = { ended: (): void => soon(() => this.#abortIfAbandoned()) };
  }

  /** Fires if the call ends before it is answered. Its reason says how. */
  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    this.#abortIfAbandoned();
    return this.#controller.signal;
  }

  /**
   * Takes the call, with the sizes that it proposes or the permitted ones nearest to those given. If the call has
   * ended meanwhile, the circuit is already cleared.
   */
  accept(options: AcceptOptions = {}): Circuit {
    const { circuit, subject, line } = this.#session;
    if (this.#isAnswered) throw new X25Error('X25_INVALID_STATE', `${subject} has been answered already`);
    this.#abortIfAbandoned();
    circuit.accept(acceptFields(circuit, options, line));
    this.#isAnswered = true;
    return new Circuit(this.#session, this);
  }

  /**
   * Refuses the call. Once it has been answered, this does nothing. A DTE that gives one of the network's causes gets
   * an error, and unless it answers again at once, the call is cleared with the top bit of that cause set.
   */
  reject(options: ClearOptions = {}): void {
    if (this.#isAnswered) return;
    const { circuit, line } = this.#session;
    const { cause, diagnostic } = clearFields(circuit, options, { role: 'dce' });
    // The program has decided against the call, and the caller must not wait minutes to hear so.
    if (isNetworksCause(cause, line.settings)) soon(() => this.#isAnswered || circuit.clear({ cause, diagnostic }));
    circuit.clear(clearFields(circuit, options, line.settings));
    this.#isAnswered = true;
  }

  #abortIfAbandoned(): void {
    const { end } = this.#session.circuit;
    if (end && !this.#isAnswered) this.#controller?.abort(this.#session.errorFor(end));
  }
}
