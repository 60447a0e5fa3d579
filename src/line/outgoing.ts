/** Placing calls. */
import { type Deferred, deferred, watchAbort } from '../base/async';
import { NO_BYTES } from '../base/bytes';
import type { Clock } from '../base/clock';
import { X25Error } from '../base/errors';
import { soonInTurn } from '../base/turns';
import type { PacketLayer } from '../circuits/packet-layer';
import type { CallFields } from '../circuits/types';
import { CLEAR_CAUSE } from '../codec/diagnostics';
import { Circuit } from './circuit';
import { type LineContext, Session } from './session';

/** Sends a Call, and resolves with its circuit once it is accepted. Throws if it cannot be sent. */
export function placeCall(
  manager: PacketLayer,
  fields: CallFields,
  line: LineContext,
  signal?: AbortSignal,
  timeout?: number,
  { promise, resolve, reject }: Deferred<Circuit> = deferred(),
): Promise<Circuit> {
  const { called = '', calling = '' } = fields;
  const circuit = manager.call(fields, undefined, undefined, timeout);
  const session = new Session(circuit, `the call to ${called || 'an empty address'}`, line);
  session.setUp = {
    connected: ({ userData = NO_BYTES, facilities = [] }, peer): void =>
      resolve(new Circuit(session, { called, calling, userData, facilities, peer })),
    ended: (why): void => reject(session.errorFor(why)),
  };
  watchAbort(signal, promise, () => {
    if (circuit.state !== 'calling' && circuit.state !== 'collisionWon') return;
    reject(signal?.reason);
    circuit.clear();
  });
  return promise;
}

const UNPACED_RETRIES = 100;
const PAUSE = 100;

const isOutage = (error: unknown): boolean =>
  error instanceof X25Error &&
  (error.code === 'X25_LINE_DOWN' || error.code === 'X25_STOPPED' || error.clearCause === CLEAR_CAUSE.outOfOrder);

/** Slows down a program that calls again at once during an outage, which would otherwise use a whole core. */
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

  /** The result of one call, whose failure comes late if it is one retry too many. */
  result(): Deferred<Circuit> {
    const failures = this.#failures;
    const { promise, resolve, reject } = deferred<Circuit>();
    return {
      promise,
      resolve: (circuit): void => {
        this.lift();
        resolve(circuit);
      },
      reject: (error): void => {
        const fail = (): void => {
          // Calls that are placed together count once, since none of them is a retry of another.
          if (isOutage(error)) this.#failures = failures + 1;
          reject(error);
        };
        if (failures >= UNPACED_RETRIES && isOutage(error)) this.#clock.timer(fail).start(PAUSE);
        else soonInTurn(this.#clock, fail);
      },
    };
  }
}
