import type { Buffer } from 'buffer';
import { ignore } from '../base/async';
import { checkBoolean, checkBytes, checkKeys, checkMilliseconds, checkSignal, signalIn } from '../base/check';
import type { Clock } from '../base/clock';
import { SafeEmitter } from '../base/emitter';
import type { X25Error } from '../base/errors';
import { inTurn, overdueTurn } from '../base/turns';
import { type ClearOptions, clearFields, type ResetOptions, resetFields } from '../circuits/call-options';
import type { FlowSizes } from '../circuits/flow';
import type { CircuitStats } from '../circuits/types';
import type { Facility } from '../codec/packet-types';
import type { ReceivedPacket, ReceivedRecord } from './reader';
import type { CallEnd, Session } from './session';

/** What a `Circuit` emits. A listener that throws or rejects clears the call. */
export interface CircuitEvents {
  /** An Interrupt has come. It is confirmed when the listeners return. */
  interrupt: (data: Buffer) => void;
  /** Either end has reset the circuit. `receive()` reports the same error. */
  reset: (error: X25Error) => void;
}

/** For `circuit.send()`. */
export interface SendOptions {
  /** The qualifier bit, for every packet of the record. */
  q?: boolean | undefined;
  /** Asks for delivery confirmation: `send` then resolves only when the far end has taken the record. */
  d?: boolean | undefined;
  /** The record goes on in the next `send`. Bytes that do not fill a packet wait for it, for up to 200 ms. */
  m?: boolean | undefined;
  /** Stops waiting. A record that has not begun to leave is dropped; one that has is still sent whole. */
  signal?: AbortSignal | undefined;
}

/** What the packets that set a call up said. */
export interface CallDetails {
  readonly called: string;
  readonly calling: string;
  readonly userData: Buffer;
  readonly facilities: readonly Facility[];
  readonly peer: string | undefined;
}

const SEND_OPTIONS = ['q', 'd', 'm', 'signal'];
const LINGER = 1000;

/** A call or a PVC. `line.call()`, `incoming.accept()` and `line.pvc()` make them. */
export class Circuit extends SafeEmitter<CircuitEvents> implements AsyncIterable<ReceivedRecord> {
  readonly called: string;
  readonly calling: string;
  /** From the peer's Call or Call Accepted. Empty if it had none. */
  readonly userData: Buffer;
  /** From the peer's Call or Call Accepted. `readFacilities` gives them by name. */
  readonly facilities: readonly Facility[];
  /** Where the other end of the call is, if the transport knows. */
  readonly peer: string | undefined;
  /** When the call was connected, or the PVC's line started, on the line's clock. */
  readonly connectedAt: number;
  /** @internal Says whether something that feeds this circuit is unfinished. A stop then clears with diagnostic 162. */
  hasMoreToSend: (() => boolean) | undefined;
  readonly #session: Session;

  /** @internal */
  constructor(session: Session, details: CallDetails) {
    super();
    this.called = details.called;
    this.calling = details.calling;
    this.userData = details.userData;
    this.facilities = details.facilities;
    this.peer = details.peer;
    this.#session = session;
    this.connectedAt = session.line.settings.clock.now();
    session.face = this;
    session.setUp = undefined;
  }

  /** The logical channel on this line. */
  get channel(): number {
    return this.#session.circuit.channel;
  }

  /** The packet size and window agreed for what we send. */
  get sending(): FlowSizes {
    return { ...this.#session.circuit.sending };
  }

  /** The packet size and window agreed for what we receive. */
  get receiving(): FlowSizes {
    return { ...this.#session.circuit.receiving };
  }

  /** The clock of this circuit's line, for the timers of a protocol on top of it. */
  get clock(): Clock {
    return this.#session.line.settings.clock;
  }

  /** False once the call is over. Data that came before may still wait for `receive()`. */
  get isOpen(): boolean {
    return this.#session.isOpen;
  }

  /** Resolves when the call is over, or a PVC's line is stopped. Never rejects. */
  get closed(): Promise<CallEnd> {
    return this.#session.closed;
  }

  /** @internal Packets of ours that the peer has not acknowledged. */
  get unacknowledged(): number {
    return this.#session.circuit.unacknowledged;
  }

  get stats(): CircuitStats {
    return { ...this.#session.circuit.stats };
  }

  /**
   * Sends one record, behind any that wait. Resolves when its last packet has left, which takes as long as the peer
   * keeps the window shut. The bytes may be reused as soon as this returns.
   */
  send(data: Uint8Array, options?: SendOptions): Promise<void> {
    try {
      checkBytes('data', data);
      if (options === undefined) return this.#session.send(data, false, false, false, undefined);
      checkKeys('send options', options, SEND_OPTIONS);
      const { q = false, d = false, m = false, signal } = options;
      return this.#session.send(
        data,
        checkBoolean('q', q),
        checkBoolean('d', d),
        checkBoolean('m', m),
        checkSignal(signal),
      );
    } catch (error) {
      return inTurn(this.clock, Promise.reject(error));
    }
  }

  /**
   * The next whole record, or null after a normal clear. It rejects once for a reset or a record that is too long, and
   * the circuit goes on. After any other end of the call it rejects for good, once all that came has been read.
   */
  receive(options?: { signal?: AbortSignal | undefined }): Promise<ReceivedRecord | null> {
    try {
      return this.#session.reader.record(signalIn('receive options', options));
    } catch (error) {
      return inTurn(this.clock, Promise.reject(error));
    }
  }

  /** As `receive`, but one packet at a time: for streams, whose M-bit sequence may never end. */
  receivePacket(options?: { signal?: AbortSignal | undefined }): Promise<ReceivedPacket | null> {
    try {
      return this.#session.reader.packet(signalIn('receive options', options));
    } catch (error) {
      return inTurn(this.clock, Promise.reject(error));
    }
  }

  /** Records until a normal clear. Leaving the loop does not clear the call. */
  [Symbol.asyncIterator](): AsyncIterableIterator<ReceivedRecord> {
    const iterator: AsyncIterableIterator<ReceivedRecord> = {
      next: () => this.receive().then((value) => (value ? { done: false, value } : { done: true, value: undefined })),
      [Symbol.asyncIterator]: () => iterator,
    };
    return iterator;
  }

  /** Sends 1 to 32 bytes past all waiting data. Resolves when the far end has confirmed them. */
  interrupt(data: Uint8Array = Uint8Array.of(0)): Promise<void> {
    return this.#request(() => this.#session.interrupt(checkBytes('interrupt data', data, 1, 32)));
  }

  /** Drops all data in transit, both ways. Resolves when the peer has confirmed. */
  reset(options: ResetOptions = {}): Promise<void> {
    return this.#request(() => this.#session.requestReset(resetFields(options, this.#session.line.settings)));
  }

  /** Sends RNR: the peer is to send no more data until `resume()`. Not reading stops it too, one window later. */
  pause(): void {
    if (this.isOpen) this.#session.circuit.setBusy(true);
  }

  resume(): void {
    if (this.isOpen) this.#session.circuit.setBusy(false);
  }

  /**
   * Ends the call now. Records that have not left fail. Resolves when the peer has confirmed, or at once if the call
   * was over. It need not be awaited.
   */
  clear(options: ClearOptions = {}): Promise<void> {
    try {
      const { circuit, line } = this.#session;
      const cleared = inTurn(this.clock, this.#session.clear(clearFields(circuit, options, line.settings)));
      // A peer that never confirms must not be able to end the process by an unhandled rejection.
      cleared.catch(ignore);
      return cleared;
    } catch (error) {
      return inTurn(this.clock, Promise.reject(error));
    }
  }

  /**
   * Sends all that waits, gives the peer `linger` ms (1000) to acknowledge it, and clears. Rejects if data of ours may
   * have been lost. A PVC is only flushed.
   */
  end(options: { linger?: number | undefined } = {}): Promise<void> {
    return this.#request(() => {
      checkKeys('end options', options, ['linger']);
      return this.#session.end(checkMilliseconds('linger', options.linger ?? LINGER));
    });
  }

  /** For `await using`: ends a circuit that is still open. */
  async [Symbol.asyncDispose](): Promise<void> {
    await (this.isOpen ? this.end() : overdueTurn(this.clock));
  }

  #request(make: () => Promise<void>): Promise<void> {
    return inTurn(this.clock, (async (): Promise<void> => make())());
  }
}
