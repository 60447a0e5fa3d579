/** The sink that a transport is given. Calls on it are queued, and reach the line in a microtask or turn of their own. */
import type { Buffer } from 'buffer';
import { soon } from '../base/async';
import { copyOf } from '../base/bytes';
import { invalid, isBytes } from '../base/check';
import { toError, X25Error } from '../base/errors';
import { Queue } from '../base/queue';
import { soonInTurn } from '../base/turns';
import type { LineSettings, MessageOrigin, Transport, TransportSink } from '../transport/contract';
import { INBOX_BYTES, INBOX_MESSAGES } from './limits';

export interface InboxReader {
  carrierUp(): void;
  carrierDown(reason: Error | undefined): void;
  receive(message: Buffer, from: MessageOrigin | undefined): void;
  /** The transport has broken its contract, thrown or rejected. Nothing more comes from this inbox. */
  failed(reason: Error): void;
  /** The inbox is empty again. */
  drained(): void;
}

type Entry =
  | { readonly type: 'message'; readonly bytes: Buffer; readonly from: MessageOrigin | undefined }
  | { readonly type: 'up' }
  | { readonly type: 'down'; readonly reason: Error | undefined }
  | { readonly type: 'failed'; readonly reason: Error };

export class Inbox {
  readonly sink: TransportSink;
  readonly #reader: InboxReader;
  readonly #carries: Transport['carries'];
  readonly #entries = new Queue<Entry>();
  #bytes = 0;
  #downs = 0;
  #isScheduled = false;
  #isAccepting = true;

  constructor(line: LineSettings, carries: Transport['carries'], reader: InboxReader) {
    this.#reader = reader;
    this.#carries = carries;
    // Arrow functions, so that `socket.on('message', sink.receive)` works.
    this.sink = {
      line,
      up: (): void => {
        // Twice in a row is one carrier: a second Restart would only undo the first.
        if (this.#entries.peekLast()?.type !== 'up') this.#add({ type: 'up' });
      },
      down: (reason?: Error): void => this.#add({ type: 'down', reason: reason == null ? undefined : toError(reason) }),
      receive: (message: Uint8Array, from?: MessageOrigin): void => this.#addMessage(message, from),
    };
  }

  /** Whether the transport has said `down`, and the line has yet to hear of it. */
  get holdsDown(): boolean {
    return this.#downs > 0;
  }

  /** Reports a failure in its turn, behind what has arrived before it. */
  fail(reason: Error): void {
    this.#add({ type: 'failed', reason });
    this.#isAccepting = false;
  }

  /** Makes the sink stale. */
  close(): void {
    this.#isAccepting = false;
    this.#entries.drain();
  }

  #addMessage(message: Uint8Array, from: MessageOrigin | undefined): void {
    if (!this.#isAccepting) return;
    if (!isBytes(message)) {
      this.fail(invalid('the message given to sink.receive', message, 'a Uint8Array'));
    } else if (this.#entries.length < INBOX_MESSAGES && this.#bytes + message.length <= INBOX_BYTES) {
      this.#bytes += message.length;
      this.#add({ type: 'message', bytes: copyOf(message), from });
    } else if (this.#carries === 'packets') {
      const limits = `${INBOX_MESSAGES} messages or ${INBOX_BYTES} bytes`;
      this.fail(new X25Error('X25_LIMIT_EXCEEDED', `the transport delivered more than ${limits} in one go`));
    }
    // A frame that does not fit is dropped, and LAPB has it sent again.
  }

  #add(entry: Entry): void {
    if (!this.#isAccepting) return;
    // Once full, changes of carrier are all that could still pile up.
    if (this.#entries.length >= 2 * INBOX_MESSAGES && entry.type !== 'failed') {
      this.fail(new X25Error('X25_LIMIT_EXCEEDED', 'the transport reported changes of carrier without end'));
      return;
    }
    this.#entries.push(entry);
    if (entry.type === 'down') this.#downs++;
    // Sockets go on delivering while we wait for a turn of the event loop, and a flood must not overflow us meanwhile.
    if (this.#entries.length >= INBOX_MESSAGES / 2 || this.#bytes >= INBOX_BYTES / 2) soon(this.#drain);
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    soonInTurn(this.sink.line.clock, this.#drain);
  }

  readonly #drain = (): void => {
    this.#isScheduled = false;
    // Only what is here now: a transport that answers inside `send` must not keep promises from settling in between.
    for (let left = this.#entries.length; left > 0; left--) {
      const entry = this.#entries.shift();
      if (!entry) break;
      if (entry.type === 'message') {
        this.#bytes -= entry.bytes.length;
        this.#reader.receive(entry.bytes, entry.from);
      } else if (entry.type === 'down') {
        this.#reader.carrierDown(entry.reason);
        this.#downs--;
      } else if (entry.type === 'up') this.#reader.carrierUp();
      else this.#reader.failed(entry.reason);
    }
    this.#reader.drained();
  };
}
