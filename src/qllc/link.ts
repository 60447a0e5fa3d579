import { Buffer } from 'buffer';
import { ignore, soon } from '../base/async';
import { NO_BYTES } from '../base/bytes';
import { checkBytes, invalid, isOptions, signalIn } from '../base/check';
import { type EventArgs, notify, report, SafeEmitter } from '../base/emitter';
import { inTurn } from '../base/turns';
import type { CallOptions } from '../circuits/call-options';
import { Circuit } from '../line/circuit';
import type { IncomingCall } from '../line/incoming';
import type { Line } from '../line/line';
import { QLLC_PROTOCOL_ID } from './messages';
import { checkField, type QllcOptions, resolveOptions } from './options';
import type { QllcRole, QllcState } from './state-table';
import { type QllcStats, Station } from './station';

/** What a `QllcLink` emits. */
export interface QllcEvents {
  /** The link has opened. */
  open: () => void;
  /** An open link has closed. `reason` is undefined after QDISC or a normal clear. */
  close: (reason: Error | undefined) => void;
  /** The peer has sent a QXID command with this field. */
  xid: (field: Buffer) => void;
  /** A listener, or the `xid` or `accept` function, has thrown. With no listener, the error goes to the console. */
  error: (error: Error) => void;
}

/** What X25AM clears with when a call to an SNA subdevice has another protocol identifier. */
const NOT_QLLC = 129;

/**
 * A QLLC link station: SNA's link control on an X.25 circuit. It does all the reading of its circuit.
 *
 * @example
 * const link = await QllcLink.connect(line, '3120', { role: 'primary' });
 * await link.open();
 * await link.send(piu);
 */
export class QllcLink extends SafeEmitter<QllcEvents> implements AsyncIterable<Buffer> {
  /** What the link runs on. Use it to end the call, but never read from it. */
  readonly circuit: Circuit;
  /** Whether this end opens and closes the link (primary) or answers (secondary). */
  readonly role: QllcRole;
  readonly #station: Station;

  /** Puts a station, with its link closed, on a call or a PVC. */
  constructor(circuit: Circuit, options: QllcOptions) {
    super();
    if (!(circuit instanceof Circuit)) throw invalid('circuit', circuit, 'a Circuit');
    const settings = resolveOptions(options);
    this.circuit = circuit;
    this.role = settings.role;
    this.#station = new Station(circuit, settings, {
      opened: (): void => this.#announce('open'),
      closed: (reason): void => this.#announce('close', reason),
      identified: (field): void => this.#announce('xid', field),
      failed: (error): void => soon(() => report(this, error)),
    });
  }

  /** Places a call whose user data is QLLC's protocol identifier, or begins with it, and puts a station on it. */
  static async connect(line: Line, called: string, options: QllcOptions, call: CallOptions = {}): Promise<QllcLink> {
    if (typeof line?.call !== 'function') throw invalid('line', line, 'a Line');
    if (!isOptions(call as unknown)) throw invalid('the call options', call, 'an object');
    resolveOptions(options);
    const { userData = Buffer.from([QLLC_PROTOCOL_ID]) } = call;
    if (checkBytes('userData', userData)[0] !== QLLC_PROTOCOL_ID) {
      throw invalid('the first byte of userData', userData[0], `${QLLC_PROTOCOL_ID} (0xC3)`);
    }
    return new QllcLink(await line.call(called, { ...call, userData }), options);
  }

  /** Accepts a QLLC call and puts a station on it. Any other call is cleared with diagnostic 129. */
  static accept(incoming: IncomingCall, options: QllcOptions): QllcLink | undefined {
    if (typeof incoming?.accept !== 'function') throw invalid('incoming', incoming, 'an IncomingCall');
    resolveOptions(options);
    if (incoming.userData[0] === QLLC_PROTOCOL_ID) return new QllcLink(incoming.accept(), options);
    incoming.reject({ diagnostic: NOT_QLLC });
    return undefined;
  }

  /** Where the link stands. `send` needs it to be `'open'`. */
  get state(): QllcState {
    return this.#station.state;
  }

  /** A copy of the counters. */
  get stats(): QllcStats {
    return { ...this.#station.stats };
  }

  /** Resolves when the link is open. A primary sends QSM, and rejects if it is refused. A secondary waits for one. */
  open(): Promise<void> {
    return this.#request(() => this.#station.open());
  }

  /** Resolves when the link is closed. A primary sends QDISC; a secondary asks for one. The circuit stays up. */
  close(): Promise<void> {
    return this.#request(() => this.#station.close());
  }

  /** Sends QXID, on an open or a closed link. Resolves with the peer's field. */
  xid(field: Uint8Array = NO_BYTES): Promise<Buffer> {
    return this.#request(() => this.#station.exchange('QXID', checkField('the XID field', field)));
  }

  /** Sends QTEST, on an open or a closed link. Resolves with the field that came back. */
  test(field: Uint8Array = NO_BYTES): Promise<Buffer> {
    return this.#request(() => this.#station.exchange('QTEST', checkField('the TEST field', field)));
  }

  /** Sends one SNA message on an open link. Resolves when its last packet has left. */
  send(message: Uint8Array, options?: { signal?: AbortSignal | undefined }): Promise<void> {
    return this.#request(() => this.#station.send(checkBytes('message', message), signalIn('send options', options)));
  }

  /** The next SNA message. Where the link closed it gives null, or rejects if a reset or a fault closed it. */
  async receive(options?: { signal?: AbortSignal | undefined }): Promise<Buffer | null> {
    const take = async (): Promise<Buffer | null> => this.#station.receive(signalIn('receive options', options));
    const result = take();
    // A message is never held back, or a later one could overtake it.
    return (await result.catch(ignore)) ?? inTurn(this.circuit.clock, result);
  }

  /** SNA messages until the link closes. */
  async *[Symbol.asyncIterator](): AsyncIterableIterator<Buffer> {
    for (let message = await this.receive(); message; message = await this.receive()) yield message;
  }

  /** On a closed link a request settles at once, and a loop that retries it must not starve the event loop. */
  #request<T>(make: () => Promise<T>): Promise<T> {
    const run = async (): Promise<T> => make();
    return inTurn(this.circuit.clock, run());
  }

  #announce<Name extends Exclude<keyof QllcEvents, 'error'>>(event: Name, ...args: EventArgs<QllcEvents, Name>): void {
    soon(() => notify<QllcEvents, Name>(this, (error) => report(this, error), event, ...args));
  }
}
