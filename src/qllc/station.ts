/** The procedure of a link station: reads its circuit, answers the peer, and keeps the link's state. */
import { Buffer } from 'buffer';
import { type Deferred, deferred, ignore } from '../base/async';
import { NO_BYTES } from '../base/bytes';
import { toError, X25Error } from '../base/errors';
import { DIAGNOSTIC } from '../codec/diagnostics';
import type { Circuit } from '../line/circuit';
import { type CommandName, type CommandOwner, Commands } from './commands';
import { Mailbox } from './mailbox';
import { controlOf, decodeControl, encodeControl, type MessageName, REJECTION } from './messages';
import type { QllcSettings } from './options';
import { type Action, type ModeMessage, ON_RECEIVE, type QllcState } from './state-table';

/** Counts since the station was made. */
export interface QllcStats {
  /** SNA messages sent. */
  sent: number;
  /** SNA messages received on an open link. */
  received: number;
  /** SNA messages that came while the link was closed. */
  dropped: number;
  /** Commands sent again for want of an answer. */
  repeats: number;
  /** QFRMRs sent. */
  rejectsSent: number;
  /** QFRMRs received. */
  rejectsReceived: number;
  /** Control records that were too short, or unknown responses, or answers to nothing. */
  ignored: number;
}

export interface StationObserver {
  opened(): void;
  closed(reason: Error | undefined): void;
  identified(field: Buffer): void;
  failed(error: Error): void;
}

/** Once this many control records wait to leave, the station stops reading from the peer. */
const MOST_UNSENT = 16;

export class Station implements CommandOwner {
  state: QllcState = 'closed';
  readonly stats: QllcStats = {
    sent: 0,
    received: 0,
    dropped: 0,
    repeats: 0,
    rejectsSent: 0,
    rejectsReceived: 0,
    ignored: 0,
  };
  readonly #circuit: Circuit;
  readonly #settings: QllcSettings;
  readonly #observer: StationObserver;
  readonly #commands: Commands;
  readonly #mailbox = new Mailbox();
  #resetsHeard: number;
  #unsent = 0;
  /** Withdraws the commands and responses that have yet to leave. */
  #withdrawal = new AbortController();
  #wake: () => void = ignore;
  /** A secondary's wait for QSM. */
  #opening: Deferred<void> | undefined;
  /** Why we cleared the circuit. The circuit itself knows only that its owner asked for the clear. */
  #gaveUp: X25Error | undefined;
  #end: Error | undefined;

  constructor(circuit: Circuit, settings: QllcSettings, observer: StationObserver) {
    this.#circuit = circuit;
    this.#settings = settings;
    this.#observer = observer;
    this.#commands = new Commands(this, settings.clock ?? circuit.clock, settings.timeout, settings.retries);
    this.#resetsHeard = circuit.stats.resets;
    circuit.on('reset', (error) => {
      // The event comes a moment late, so it may be for a reset from before this station was made.
      if (this.#resetsHeard === circuit.stats.resets) return;
      this.#resetsHeard = circuit.stats.resets;
      this.#lose(error, error);
    });
    void circuit.closed.then(() => this.#wake());
    void this.#readCircuit();
  }

  async open(): Promise<void> {
    if (this.#end) throw this.#end;
    this.#mailbox.forgetBreak();
    if (this.#settings.role === 'primary') {
      await this.#commands.issue('QSM');
    } else if (this.state !== 'open') {
      this.#opening ??= deferred();
      await this.#opening.promise;
    }
  }

  async close(): Promise<void> {
    if (!this.#end) await this.#commands.issue(this.#settings.role === 'primary' ? 'QDISC' : 'QRD');
  }

  exchange(name: 'QXID' | 'QTEST', field: Uint8Array): Promise<Buffer> {
    return this.#end ? Promise.reject(this.#end) : this.#commands.issue(name, field);
  }

  async send(message: Uint8Array, signal: AbortSignal | undefined): Promise<void> {
    if (this.state !== 'open') {
      throw this.#end ?? new X25Error('X25_INVALID_STATE', `cannot send: the QLLC link is ${this.state}`);
    }
    await this.#circuit.send(message, { signal });
    this.stats.sent++;
  }

  receive(signal: AbortSignal | undefined): Promise<Buffer | null> {
    const message = this.#mailbox.take(signal);
    this.#wake();
    return message;
  }

  // What the commands need.

  begin(name: CommandName): boolean {
    if (name === 'QXID' || name === 'QTEST') return true;
    if (this.state === (name === 'QSM' ? 'open' : 'closed')) return false;
    this.state = name === 'QSM' ? 'opening' : 'closing';
    return true;
  }

  transmit(record: Buffer, isRepeat: boolean): void {
    // A reset's event is on its way, and will fail this command. If it were sent, the next would get its answer.
    if (this.#resetsHeard !== this.#circuit.stats.resets) return;
    if (isRepeat) this.stats.repeats++;
    this.#unsent++;
    const done = (): void => {
      this.#unsent--;
      this.#wake();
    };
    // A send fails only because of a reset or a clear, and the link handles those elsewhere.
    this.#circuit.send(record, { q: true, signal: this.#withdrawal.signal }).then(done, done);
  }

  unanswered(name: CommandName): void {
    const { timeout, retries } = this.#settings;
    const details = { diagnostic: DIAGNOSTIC.timeExpired };
    const message = `the QLLC peer did not answer ${name}, sent ${retries + 1} time(s) at intervals of ${timeout} ms`;
    const error = new X25Error('X25_TIMEOUT', message, details);
    // A PVC whose line is down cannot be reset. The command would leave later, and the next would get its answer.
    this.#withdrawal.abort();
    this.#withdrawal = new AbortController();
    this.#lose(error, error);
    this.#circuit.clear(details).catch(ignore);
    // A PVC refuses to be cleared. A reset closes the peer's end of the link as well.
    if (this.#circuit.isOpen) this.#circuit.reset(details).catch(ignore);
    else this.#gaveUp = error;
  }

  // What the peer sends.

  async #readCircuit(): Promise<void> {
    const circuit = this.#circuit;
    while (!this.#end) {
      if (circuit.isOpen && (this.#mailbox.isFull || this.#unsent >= MOST_UNSENT)) {
        await new Promise<void>((resolve) => {
          this.#wake = resolve;
        });
        continue;
      }
      try {
        const record = await circuit.receive();
        if (!record) this.#finish(this.#gaveUp);
        else if (record.q) this.#receiveControl(record.data);
        else this.#receiveMessage(record.data);
      } catch (thrown) {
        const error = toError(thrown);
        const code = error instanceof X25Error ? error.code : undefined;
        if (code === 'X25_RECORD_TOO_LONG') this.#mailbox.putBreak(error);
        // Resets come by their event, which leaves out any from before this station was made.
        else if (!circuit.isOpen && code !== 'X25_RESET') this.#finish(error);
      }
    }
  }

  #receiveMessage(message: Buffer): void {
    if (this.#carriesData) {
      this.stats.received++;
      this.#mailbox.put(message);
    } else {
      this.stats.dropped++;
    }
  }

  #receiveControl(record: Buffer): void {
    const decoded = decodeControl(record);
    if (decoded.kind === 'unintelligible') this.stats.ignored++;
    if (decoded.kind === 'rejected') this.#reject(decoded.control, decoded.reason);
    if (decoded.kind !== 'message') return;
    const { name, field } = decoded;
    if (name === 'QTEST') this.#respond('QTESTResponse', field);
    else if (name === 'QXID') this.#identify(field);
    else if (name === 'QTESTResponse') this.#answered('QTEST', field);
    else if (name === 'QXIDResponse') this.#answered('QXID', field);
    else if (name === 'QFRMR') this.#wasRejected(field);
    else this.#actions[ON_RECEIVE[this.#settings.role][this.state][name]](name);
  }

  readonly #actions: Record<Action, (received: ModeMessage) => void> = {
    ignore: (): void => void this.stats.ignored++,
    reject: (received): void => this.#reject(controlOf(received), REJECTION.unknown),
    offer: (): void => {
      const agrees = this.#ask(() => this.#settings.accept());
      this.#respond(agrees ? 'QUA' : 'QDM');
      if (agrees) this.#opened();
    },
    sendQUA: (): void => this.#respond('QUA'),
    sendQDM: (): void => this.#respond('QDM'),
    sendQUAAndClose: (): void => {
      this.#respond('QUA');
      this.#closed();
    },
    sendQDISC: (): void => {
      if (!this.#commands.isWaiting('QDISC')) this.#commands.issue('QDISC').catch(ignore);
    },
    opened: (): void => {
      this.#opened();
      this.#commands.settle(NO_BYTES);
    },
    refused: (received): void => {
      this.state = 'closed';
      this.#commands.settle(new X25Error('X25_INVALID_STATE', `the QLLC peer refused to open the link (${received})`));
    },
    closed: (): void => this.#closed(),
  };

  #identify(theirs: Buffer): void {
    const ours = this.#ask(() => this.#settings.xid(theirs));
    if (ours) this.#respond('QXIDResponse', ours);
    this.#observer.identified(theirs);
  }

  #answered(command: CommandName, field: Buffer): void {
    if (this.#commands.outstanding === command) this.#commands.settle(field);
    else this.stats.ignored++;
  }

  #wasRejected(field: Buffer): void {
    this.stats.rejectsReceived++;
    const command = this.#commands.outstanding;
    if (!command || (field.length > 0 && field[0] !== controlOf(command))) return;
    const reason = field.subarray(0, 3).toString('hex') || 'no field';
    const error = new X25Error('X25_MALFORMED', `the QLLC peer rejected ${command} (QFRMR, ${reason})`);
    if (command !== 'QXID' && command !== 'QTEST') this.#shut(error);
    this.#commands.settle(error);
  }

  #reject(control: number, reason: number): void {
    this.stats.rejectsSent++;
    this.#respond('QFRMR', Buffer.from([control, 0, reason]));
  }

  #respond(name: MessageName, field?: Uint8Array): void {
    this.transmit(encodeControl(name, field), false);
  }

  /** Runs a function of the application's, which may throw. */
  #ask<T>(question: () => T): T | undefined {
    try {
      return question();
    } catch (thrown) {
      this.#observer.failed(toError(thrown));
      return undefined;
    }
  }

  // Changes of state.

  /** What the peer sent before it saw our QDISC or QRD is still good. */
  get #carriesData(): boolean {
    return this.state === 'open' || this.state === 'closing';
  }

  #opened(): void {
    this.state = 'open';
    this.#observer.opened();
    this.#opening?.resolve();
    this.#opening = undefined;
  }

  #closed(): void {
    const weAsked = this.state === 'closing';
    this.#shut(undefined);
    if (weAsked) this.#commands.settle(NO_BYTES);
  }

  #shut(reason: Error | undefined): void {
    const wasOpen = this.#carriesData;
    this.state = 'closed';
    if (!wasOpen) return;
    this.#mailbox.putBreak(reason);
    this.#observer.closed(reason);
  }

  /** The link closes without the exchange that should close it. `forCommands` fails those that are unanswered. */
  #lose(reason: Error | undefined, forCommands: Error): void {
    this.#shut(reason);
    this.#commands.failAll(forCommands);
  }

  #finish(error: Error | undefined): void {
    this.#end = error ?? new X25Error('X25_CLEARED', 'the circuit under the QLLC link was cleared');
    this.#lose(error, this.#end);
    this.#mailbox.end(error);
    this.#opening?.reject(this.#end);
  }
}
