import type { Clock, Timer } from '../base/clock';

/** Waits for the answer to one request, repeats the request, and at last gives up. */
export class Supervisor {
  readonly #clock: Clock;
  #timer: Timer | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /**
   * Calls `send` now, and again after each `ms` without a `stop`. With `ms` 0 it waits for ever. Each repeat needs bytes
   * of its own, since a transport may change what it is given.
   */
  request(ms: number, repeats: number, send: () => void, giveUp: () => void): void {
    this.stop();
    send();
    if (ms === 0) return;
    let left = repeats;
    const timer = this.#clock.timer(() => {
      if (left-- === 0) return giveUp();
      timer.start(ms);
      send();
    });
    timer.start(ms);
    this.#timer = timer;
  }

  stop(): void {
    this.#timer?.stop();
    this.#timer = undefined;
  }
}
