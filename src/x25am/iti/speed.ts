/** SETMODE 22: asks the PAD for the terminal's speed. */
import type { Timer } from '../../base/clock';
import { encodeX29, X29_REFUSED, type X29Parameter } from '../../codec/x29';
import { X3 } from '../../pad/parameters';
import { type Failure, failure } from '../basics/errors';
import { type Request, RequestQueue } from '../file-system/request';
import { finishSetmode } from '../subdevice/setmode';
import type { Output } from './output';
import type { ItiState } from './state';

/** Guardian's code for each value of X.3 parameter 11 (Programming Manual, 2-30). */
const SPEED_CODES: readonly number[] = [2, 3, 5, 7, 6, 1, 4, 8, 16, 17, 0, 21, 10, 12, 14, 15, 18, 19, 20];

export class SpeedInquiry {
  readonly #state: ItiState;
  readonly #output: Output;
  readonly #timer: Timer;
  /** One answer serves them all. */
  readonly #requests = new RequestQueue();

  constructor(state: ItiState, output: Output) {
    this.#state = state;
    this.#output = output;
    this.#timer = state.clock.timer(() => {
      this.failAll(failure('NO_RESPONSE', `the PAD did not give its speed within ${state.modes.replyTimeout} s`));
    });
  }

  ask(request: Request): void {
    const isFirst = !this.#requests.first;
    this.#requests.push(request);
    if (!isFirst) return;
    this.#timer.start(this.#state.modes.replyMilliseconds);
    this.#output.reply(encodeX29({ type: 'read', parameters: [{ parameter: X3.speed, value: 0 }] }), { q: true });
  }

  /** Takes any Parameter Indication. One that does not name the speed is the PAD refusing part of a Set. */
  indicated(parameters: readonly X29Parameter[]): void {
    const speed = parameters.find(({ parameter }) => (parameter & ~X29_REFUSED) === X3.speed);
    if (!speed) return;
    const isRefused = speed.parameter !== X3.speed;
    const code = SPEED_CODES[speed.value];
    if (isRefused) this.failAll(failure('BAD_REPLY', 'the PAD refused to give its speed'));
    else if (code === undefined)
      this.failAll(failure('BAD_REPLY', `the PAD gave ${speed.value}, which is no X.3 speed`));
    else {
      this.#timer.stop();
      while (this.#requests.first) finishSetmode(this.#requests.first, code);
    }
  }

  failAll(why: Failure): void {
    this.#timer.stop();
    this.#requests.failAll(why);
  }
}
