import type { Buffer } from 'buffer';
import { ByteCollector, NO_BYTES } from '../base/bytes';

/** Typed bytes that wait their turn: one run being read, and everything since in a single collector. */
export class TypeAhead {
  #front: Buffer = NO_BYTES;
  #offset = 0;
  readonly #back = new ByteCollector();

  get length(): number {
    return this.#front.length - this.#offset + this.#back.length;
  }

  add(bytes: Uint8Array): void {
    this.#back.add(bytes);
  }

  peek(): number | undefined {
    if (this.#offset === this.#front.length) {
      this.#front = this.#back.take();
      this.#offset = 0;
    }
    return this.#front[this.#offset];
  }

  /** Drops the byte that `peek` gave. */
  skip(): void {
    this.#offset++;
  }

  /** Empties it, and says how many bytes were dropped. */
  clear(): number {
    const { length } = this;
    this.#front = NO_BYTES;
    this.#offset = 0;
    this.#back.clear();
    return length;
  }
}
