import { Buffer } from 'buffer';

export const NO_BYTES: Buffer = Buffer.alloc(0);

/** A copy that the caller cannot change afterwards. `allocUnsafe` is pooled: ten times faster than `alloc`. */
export function copyOf(bytes: Uint8Array): Buffer {
  const copy = Buffer.allocUnsafe(bytes.length);
  copy.set(bytes);
  return copy;
}

/** The same memory, as a `Buffer`. */
export function viewOf(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

const MOST_SPARE = 4096;

/**
 * Joins pieces as they come. It copies them, because a list of small views would cost far more than their
 * length: a peer could otherwise grow memory without limit by sending empty packets.
 */
export class ByteCollector {
  #store: Buffer = NO_BYTES;
  #length = 0;

  get length(): number {
    return this.#length;
  }

  add(piece: Uint8Array): void {
    const length = this.#length + piece.length;
    if (length > this.#store.length) {
      const larger = Buffer.allocUnsafe(Math.max(length, this.#store.length * 2));
      larger.set(this.#store);
      this.#store = larger;
    }
    this.#store.set(piece, this.#length);
    this.#length = length;
  }

  /** Hands over everything collected, and starts again. */
  take(): Buffer {
    const bytes = this.#store.subarray(0, this.#length);
    const spare = this.#store.length - this.#length;
    this.clear();
    // Copy, because a view would keep the buffer's unused space in memory for as long as the record lives.
    return spare > MOST_SPARE ? copyOf(bytes) : bytes;
  }

  clear(): void {
    this.#store = NO_BYTES;
    this.#length = 0;
  }
}
