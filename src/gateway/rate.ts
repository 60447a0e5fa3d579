import { systemClock } from '../base/clock';

/** A bucket that holds one second's calls. It is given the rate each time, since a reload may change that. */
export class CallRate {
  #tokens = Infinity;
  #at = 0;

  admits(callsPerSecond: number | undefined): boolean {
    if (callsPerSecond === undefined) return true;
    const now = systemClock.now();
    this.#tokens = Math.min(callsPerSecond, this.#tokens + ((now - this.#at) * callsPerSecond) / 1000);
    this.#at = now;
    if (this.#tokens < 1) return false;
    this.#tokens--;
    return true;
  }
}
