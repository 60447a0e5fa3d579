import { isThenable } from '../base/async';
import type { Clock, Timer } from '../base/clock';
import { Queue } from '../base/queue';

/** Past this many held messages the oldest goes on early, so that a flood cannot fill memory. */
const MOST_HELD = 65_536;

/** Holds each item until its time and never lets one overtake another, like a long wire. */
export class DelayLine<T> {
  readonly #held = new Queue<{ readonly item: T; readonly due: number }>();
  readonly #clock: Clock;
  readonly #timer: Timer;
  readonly #deliver: (item: T) => void | Promise<void>;
  readonly #onFailure: (thrown: unknown) => void;
  #busy: Promise<void> | undefined;
  #releasing = false;

  constructor(clock: Clock, deliver: (item: T) => void | Promise<void>, onFailure: (thrown: unknown) => void) {
    this.#clock = clock;
    this.#deliver = deliver;
    this.#onFailure = onFailure;
    this.#timer = clock.timer(() => this.#release(clock.now()));
  }

  /** Set while the receiver is pushing back. It never rejects. */
  get busy(): Promise<void> | undefined {
    return this.#busy;
  }

  push(item: T, delay: number): void {
    const now = this.#clock.now();
    this.#held.push({ item, due: now + delay });
    if (this.#held.length === 1 || this.#held.length > MOST_HELD) this.#release(now);
  }

  /** Hands on at once as much as the receiver takes without waiting. */
  flush(): void {
    this.#release(Infinity);
  }

  /** Forgets what is held, and says how many items that was. */
  discard(): number {
    this.#timer.stop();
    return this.#held.drain().length;
  }

  #release(until: number): void {
    if (this.#releasing) return;
    this.#releasing = true;
    this.#timer.stop();
    for (let next = this.#held.peek(); next && !this.#busy; next = this.#held.peek()) {
      if (next.due > until && this.#held.length <= MOST_HELD) {
        this.#timer.start(next.due - until);
        break;
      }
      this.#held.shift();
      this.#handOn(next.item);
    }
    this.#releasing = false;
  }

  #handOn(item: T): void {
    try {
      const result = this.#deliver(item);
      if (!isThenable(result)) return;
      this.#busy = Promise.resolve(result)
        .catch(this.#onFailure)
        .then(() => {
          this.#busy = undefined;
          this.#release(this.#clock.now());
        });
    } catch (thrown) {
      this.#onFailure(thrown);
    }
  }
}
