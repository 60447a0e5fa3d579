/** Sends one block or mode sequence to the terminal, again and again until it is answered or the retries run out. */
import type { Buffer } from 'buffer';
import type { Timer } from '../../base/clock';
import { type Failure, failure } from '../basics/errors';
import type { Output, Transmission } from './output';
import type { ItiState } from './state';

export interface Delivery {
  readonly bytes: Buffer;
  /** False once nobody is waiting for it. Its answer is still awaited, so as not to be taken for the next block's. */
  isWanted(): boolean;
  /** Runs on ACK, or with the reason for giving up. */
  done(why?: Failure): void;
}

export class BlockSender {
  /** A whole copy of the delivery has left, so that what the terminal sends can be its answer. */
  awaitsAnswer = false;

  readonly #state: ItiState;
  readonly #output: Output;
  readonly #timer: Timer;
  #delivery: Delivery | undefined;
  #transmission: Transmission | undefined;
  #attempts = 0;

  /** `afterTimeout` runs when the timer has had its effect. */
  constructor(state: ItiState, output: Output, afterTimeout: () => void) {
    this.#state = state;
    this.#output = output;
    this.#timer = state.clock.timer(() => {
      state.count('timeouts');
      this.#retry('NO_RESPONSE', `the terminal did not answer within ${state.modes.replyTimeout} s`);
      afterTimeout();
    });
  }

  get isBusy(): boolean {
    return this.#delivery !== undefined;
  }

  send(delivery: Delivery): void {
    this.#delivery = delivery;
    this.#attempts = 0;
    this.#attempt(delivery);
  }

  /** Starts the present delivery afresh. */
  repeat(): void {
    if (this.#delivery) this.send(this.#delivery);
  }

  acknowledged(): void {
    this.#end();
  }

  refused(): void {
    this.#state.count('naks');
    this.#retry('TOO_MANY_NAKS', 'the terminal answered NAK');
  }

  /** Forgets the delivery without telling it. */
  stop(): void {
    this.#timer.stop();
    this.#transmission?.withdraw();
    this.#delivery = this.#transmission = undefined;
    this.awaitsAnswer = false;
  }

  #attempt({ bytes }: Delivery): void {
    const startTimer = (): void => this.#timer.start(this.#state.modes.replyMilliseconds);
    const onSent = (): void => {
      this.awaitsAnswer = true;
      startTimer();
    };
    this.#attempts++;
    // It runs while the window is shut too. A copy that is still waiting for the window serves for this attempt.
    startTimer();
    if (!this.#transmission?.isWaiting) this.#transmission = this.#output.send(bytes, { onSent });
  }

  #retry(error: 'NO_RESPONSE' | 'TOO_MANY_NAKS', what: string): void {
    const delivery = this.#delivery;
    if (delivery?.isWanted() && this.#attempts <= this.#state.modes.retries) this.#attempt(delivery);
    else this.#end(failure(error, `${what}, on attempt ${this.#attempts} of ${this.#attempts}`));
  }

  #end(why?: Failure): void {
    const delivery = this.#delivery;
    this.stop();
    delivery?.done(why);
  }
}
