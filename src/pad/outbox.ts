import type { Buffer } from 'buffer';
import { Queue } from '../base/queue';

/** Sends one record. `done` may come at any time, even at once; `false` says that the record was lost. */
export type Send = (data: Buffer, q: boolean, done: (sent: boolean) => void) => void;

/** One call's records on their way to the host, handed over one at a time so that the window holds the typist back. */
export class Outbox {
  /** Data that waits or is being sent. */
  bytes = 0;
  /** X.29 messages that wait or are being sent. */
  messages = 0;
  /** Data that could not be sent. */
  lost = 0;

  readonly #queue = new Queue<{ readonly data: Buffer; readonly q: boolean }>();
  readonly #send: Send;
  readonly #onProgress: () => void;
  #sending = false;

  constructor(send: Send, onProgress: () => void) {
    this.#send = send;
    this.#onProgress = onProgress;
  }

  add(data: Buffer, q: boolean): void {
    this.#queue.push({ data, q });
    if (q) this.messages++;
    else this.bytes += data.length;
  }

  flush(): void {
    const record = this.#sending ? undefined : this.#queue.shift();
    if (!record) return;
    const { data, q } = record;
    this.#sending = true;
    this.#send(data, q, (sent) => {
      this.#sending = false;
      if (q) this.messages--;
      else this.bytes -= data.length;
      if (!q && !sent) this.lost += data.length;
      this.#onProgress();
    });
  }
}
