/** The waits between attempts, in milliseconds. Each is twice the one before, up to the longest. */
export class BackOff {
  readonly #first: number;
  readonly #longest: number;
  #failures = 0;

  constructor(first: number, longest: number) {
    this.#first = first;
    this.#longest = longest;
  }

  next(): number {
    return Math.min(this.#first * 2 ** this.#failures++, this.#longest);
  }

  reset(): void {
    this.#failures = 0;
  }
}

/** A program's own retries during an outage: how many fail at once, and how long each later one takes, in milliseconds. */
export const UNPACED_RETRIES = 100;
export const RETRY_PAUSE = 100;
