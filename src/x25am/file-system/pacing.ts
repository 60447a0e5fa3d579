import { RETRY_PAUSE, UNPACED_RETRIES } from '../../base/back-off';
import type { Clock, Timer } from '../../base/clock';
import { CLEAR_CAUSE } from '../../codec/diagnostics';
import { CONTROL, GUARDIAN_ERROR } from '../basics/constants';
import type { FailedRequest, GuardianError } from '../basics/errors';
import type { Request } from './request';

const OUTAGE_ERRORS: readonly number[] = [GUARDIAN_ERROR.DISCONNECTED, GUARDIAN_ERROR.DEVICE_DOWN];

/**
 * `checkRecovery` listens here for a handler that spins. On a clock that has a listener every error is paced, not
 * only 140 and 66, because a loop on any other would freeze the check.
 */
export const SPIN_LISTENERS: WeakMap<Clock, (error: GuardianError) => void> = new WeakMap();

/** Whether a network that is out of order has refused a CONTROL 17, which it can do as fast as it is asked. */
export function isCallIntoOutage({ operation, code }: Request, { failure }: FailedRequest): boolean {
  return operation === 'control' && code === CONTROL.CALL && failure.clearCause === CLEAR_CAUSE.outOfOrder;
}

/**
 * Slows down an application that retries at once after error 140 or 66, as HP's own sample does. Without a pause, such a
 * loop would use a whole core for as long as the line is down.
 */
export class Pacing {
  readonly #clock: Clock;
  readonly #held = new Map<object, { readonly timer: Timer; readonly deliver: () => void }>();
  #errors = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Takes the error of a request that failed as it was issued, and runs `deliver` now or after the pause. */
  pace(request: object, failed: Pick<FailedRequest, 'error' | 'toError'>, deliver: () => void): void {
    const listener = SPIN_LISTENERS.get(this.#clock);
    const counts = OUTAGE_ERRORS.includes(failed.error) || listener !== undefined;
    if (!counts || ++this.#errors <= UNPACED_RETRIES) {
      deliver();
      return;
    }
    const timer = this.#clock.timer(() => {
      this.#held.delete(request);
      deliver();
    });
    this.#held.set(request, { timer, deliver });
    timer.start(RETRY_PAUSE);
    listener?.(failed.toError());
  }

  /** Drops the error of a request that has been cancelled. Says whether one was being held. */
  forget(request: object): boolean {
    this.#held.get(request)?.timer.stop();
    return this.#held.delete(request);
  }

  /** Something has changed, so a retry makes sense again: delivers what is held, and counts from 0. */
  lift(): void {
    if (this.#errors === 0) return;
    this.#errors = 0;
    for (const [request, { deliver }] of this.#held) {
      this.forget(request);
      deliver();
    }
  }
}
