import type { Clock } from '../../base/clock';
import { overdueTurn } from '../../base/turns';

/**
 * Hands one process its results, in order. While the event loop is overdue for a turn, they are all held back, or a
 * loop of requests that complete at once would keep timers and sockets waiting for ever.
 */
export class Results {
  readonly #clock: Clock;
  #held: (() => void)[] | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** The application has called a procedure. */
  noteCall(): void {
    const turn = this.#held ? undefined : overdueTurn(this.#clock);
    if (!turn) return;
    const held: (() => void)[] = [];
    this.#held = held;
    void turn.then(() => {
      this.#held = undefined;
      for (const give of held) give();
    });
  }

  /** `settle` resolves or rejects the application's promise. */
  give<T>(settle: ((result: T) => void) | undefined, result: T): void {
    if (this.#held) this.#held.push(() => settle?.(result));
    else settle?.(result);
  }

  refuse(error: unknown): Promise<never> {
    return new Promise((_, reject) => this.give(reject, error));
  }
}
