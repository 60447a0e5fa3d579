/** The SNA messages that wait for `receive()`, and between them the places where the link closed. */
import type { Buffer } from 'buffer';
import { type Deferred, deferred, watchAbort } from '../base/async';
import { Queue } from '../base/queue';

/** With this much unread, the station stops reading its circuit, and the window stops the sender. */
const MOST_MESSAGES = 64;
const MOST_BYTES = 1024 * 1024;

type Entry = { readonly message: Buffer } | { readonly message: null; error: Error | undefined };

export class Mailbox {
  readonly #entries = new Queue<Entry>();
  readonly #readers = new Queue<Deferred<Buffer | null>>();
  #bytes = 0;
  /** What every reader gets once the circuit is gone and the rest has been read. */
  #last: Entry | undefined;

  get isFull(): boolean {
    return this.#entries.length >= MOST_MESSAGES || this.#bytes >= MOST_BYTES;
  }

  put(message: Buffer): void {
    this.#entries.push({ message });
    this.#bytes += message.length;
    this.#serve();
  }

  /** One reader gets null, or the error. Breaks with no message between them count as one. */
  putBreak(error: Error | undefined): void {
    const previous = this.#entries.peekLast();
    if (previous?.message === null) previous.error ??= error;
    else this.#entries.push({ message: null, error });
    this.#serve();
  }

  /** Whoever opens the link again knows that it had closed. */
  forgetBreak(): void {
    if (this.#entries.length === 1 && this.#entries.peek()?.message === null) this.#entries.shift();
  }

  end(error: Error | undefined): void {
    this.#last = { message: null, error };
    this.#serve();
  }

  take(signal: AbortSignal | undefined): Promise<Buffer | null> {
    const reader = deferred<Buffer | null>();
    this.#readers.push(reader);
    watchAbort(signal, reader.promise, () => this.#readers.remove(reader) && reader.reject(signal?.reason));
    this.#serve();
    return reader.promise;
  }

  #serve(): void {
    while (this.#readers.length > 0) {
      const entry = this.#entries.shift() ?? this.#last;
      if (!entry) return;
      this.#bytes -= entry.message?.length ?? 0;
      if (entry.message === null && entry.error) this.#readers.shift()?.reject(entry.error);
      else this.#readers.shift()?.resolve(entry.message);
    }
  }
}
