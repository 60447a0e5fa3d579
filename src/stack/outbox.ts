/** Hands messages to a transport one at a time, waiting whenever `send` returns a promise. */
import type { Buffer } from 'buffer';
import { isThenable, soon } from '../base/async';
import { toError, X25Error } from '../base/errors';
import { Queue } from '../base/queue';
import { type MessageOrigin, sendWithOrigin, type Transport } from '../transport/contract';
import { BURST, CONGESTED_AT, OUTBOX_MESSAGES } from './limits';

export interface OutboxOwner {
  /** The transport threw, rejected or hung, or the queue is full. Nothing more is sent. */
  failed(reason: Error): void;
  /** The queue has shrunk, or a pause is over. Never called from inside `send`. */
  progressed(): void;
  /** The carrier has gone, unknown to the line. It may be back, and what was meant for one link must not reach the next. */
  isStale(): boolean;
}

export class Outbox {
  readonly #transport: Transport;
  readonly #owner: OutboxOwner;
  readonly #waiting = new Queue<Buffer>();
  #isBusy = false;
  #isClosed = false;
  #burst = 0;
  /** How often the carrier has come or gone during the `send` that is pending. */
  #carrierChanges = 0;

  constructor(transport: Transport, owner: OutboxOwner) {
    this.#transport = transport;
    this.#owner = owner;
  }

  get congested(): boolean {
    return this.#burst >= BURST || this.#waiting.length >= CONGESTED_AT;
  }

  get isFlushed(): boolean {
    return this.#isClosed || !this.#isBusy;
  }

  send(message: Buffer, origin: MessageOrigin | undefined): void {
    if (this.#isClosed) return;
    if (!this.#isBusy) this.#hand(message, origin);
    else if (this.#waiting.length < OUTBOX_MESSAGES) this.#waiting.push(message);
    else this.#fail(new X25Error('X25_LIMIT_EXCEEDED', `${OUTBOX_MESSAGES} messages wait for the transport's send`));
  }

  /** Drops what waits: it belongs to a link that has gone, and must not reach the next one. */
  discard(): void {
    this.#waiting.drain();
    // LAPB notices a hung `send` too, but only on a carrier that lasts until its tries have run out.
    if (this.#isBusy && this.#carrierChanges++ > 1)
      this.#fail(new X25Error('X25_TIMEOUT', "the transport's send has not settled"));
  }

  close(): void {
    this.#isClosed = true;
    this.discard();
  }

  #hand(message: Buffer, origin?: MessageOrigin): void {
    if (this.#owner.isStale()) return;
    if (++this.#burst === BURST) soon(this.#endBurst);
    try {
      const result = sendWithOrigin(this.#transport, message, origin);
      if (!isThenable(result)) return;
      this.#isBusy = true;
      Promise.resolve(result).then(this.#goOn, this.#fail);
    } catch (thrown) {
      this.#fail(thrown);
    }
  }

  readonly #endBurst = (): void => {
    this.#burst = 0;
    if (!this.#isClosed) this.#owner.progressed();
  };

  readonly #goOn = (): void => {
    this.#isBusy = false;
    this.#carrierChanges = 0;
    while (!this.#isBusy) {
      const message = this.#waiting.shift();
      if (!message) break;
      this.#hand(message);
    }
    if (!this.#isClosed) this.#owner.progressed();
  };

  readonly #fail = (thrown: unknown): void => {
    if (this.#isClosed) return;
    this.close();
    this.#owner.failed(toError(thrown));
  };
}
