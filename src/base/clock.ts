/** A timer that can be started again and again. Starting a running timer moves it. */
export interface Timer {
  start(ms: number): void;
  stop(): void;
}

/** The library's only source of time. Tests pass a `VirtualClock`. */
export interface Clock {
  /** Milliseconds from an arbitrary origin. Never goes backwards. */
  now(): number;
  /** Creates a stopped timer. `onExpiry` never runs inside `start`, nor after `stop`. */
  timer(onExpiry: () => void): Timer;
}

/** `setTimeout` fires at once when given more than this. */
export const LONGEST_DELAY = 2 ** 31 - 1;

/** LAPB moves its timer for every frame. So a later deadline is only stored, and checked when the old timeout fires. */
class SystemTimer implements Timer {
  #handle: ReturnType<typeof setTimeout> | undefined;
  #firesAt = 0;
  #deadline = 0;
  readonly #onExpiry: () => void;

  constructor(onExpiry: () => void) {
    this.#onExpiry = onExpiry;
  }

  start(ms: number): void {
    const now = performance.now();
    this.#deadline = now + ms;
    if (this.#handle === undefined || this.#deadline < this.#firesAt) this.#arm(now, ms);
  }

  stop(): void {
    clearTimeout(this.#handle);
    this.#handle = undefined;
  }

  #arm(now: number, ms: number): void {
    clearTimeout(this.#handle);
    const delay = Math.min(ms, LONGEST_DELAY);
    this.#firesAt = delay === ms ? this.#deadline : now + delay;
    this.#handle = setTimeout(() => this.#fire(), delay);
  }

  #fire(): void {
    this.#handle = undefined;
    const now = performance.now();
    if (this.#deadline > this.#firesAt && this.#deadline > now) this.#arm(now, this.#deadline - now);
    else this.#onExpiry();
  }
}

/** The same clock, with `after` called once each of its timers has done its work. */
export function afterEachTimer(clock: Clock, after: () => void): Clock {
  return {
    now: (): number => clock.now(),
    timer: (onExpiry): Timer =>
      clock.timer(() => {
        onExpiry();
        after();
      }),
  };
}

/** Real time. A running timer keeps a Node process alive. */
export const systemClock: Clock = {
  now: (): number => performance.now(),
  timer: (onExpiry: () => void): Timer => new SystemTimer(onExpiry),
};
