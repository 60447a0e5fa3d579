import { type Deferred, deferred } from '../base/async';
import { RETRY_PAUSE, UNPACED_RETRIES } from '../base/back-off';
import type { Clock } from '../base/clock';
import { X25Error } from '../base/errors';
import { soonInTurn } from '../base/turns';
import { CLEAR_CAUSE, DIAGNOSTIC } from '../codec/diagnostics';

const isOutage = (error: unknown): boolean =>
  error instanceof X25Error &&
  (error.code === 'X25_LINE_DOWN' ||
    error.code === 'X25_STOPPED' ||
    error.clearCause === CLEAR_CAUSE.outOfOrder ||
    error.diagnostic === DIAGNOSTIC.dteNotOperational);

/** Slows down a program that tries again at once during an outage, which would otherwise use a whole core. */
export class RetryPacer {
  readonly #clock: Clock;
  #failures = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** The outage is over. */
  lift(): void {
    this.#failures = 0;
  }

  /** Runs `attempt`, which settles the result or throws. A failure comes late if it is one retry too many. */
  pace<T>(attempt: (result: Deferred<T>) => void): Promise<T> {
    const failures = this.#failures;
    const { promise, resolve, reject } = deferred<T>();
    const succeed = (value: T): void => {
      this.lift();
      resolve(value);
    };
    const failInTime = (error: unknown): void => {
      const fail = (): void => {
        // Requests that are made together count once, since none of them is a retry of another.
        if (isOutage(error)) this.#failures = failures + 1;
        reject(error);
      };
      if (failures >= UNPACED_RETRIES && isOutage(error)) this.#clock.timer(fail).start(RETRY_PAUSE);
      else soonInTurn(this.#clock, fail);
    };
    try {
      attempt({ promise, resolve: succeed, reject: failInTime });
    } catch (error) {
      failInTime(error);
    }
    return promise;
  }
}
