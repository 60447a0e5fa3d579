/** How a `TestPeer` and its calls wait, and how they fail. */
import { deferred, ignore } from '../base/async';
import { checkMilliseconds } from '../base/check';
import type { Clock } from '../base/clock';
import { X25Error, type X25ErrorDetails } from '../base/errors';
import { clearCauseName, diagnosticName, resetCauseName } from '../codec/names';
import type { Line } from '../line/line';
import type { FarEnd } from './far-end';
import { fromCaller, ScriptError } from './script-error';
import { nextTurn } from './turn';
import { VirtualClock } from './virtual-clock';
import { defaultPatience, nothingCame, waitFor } from './wait';

/** For any method of a `TestPeer` or a `TestCall` that waits. */
export interface WaitOptions {
  /** How long to wait, in ms. By default the peer's `timeout`. */
  timeout?: number | undefined;
}

/** A Clear or a Reset, in words. */
export function spellCodes({ clearCause, resetCause = 0, diagnostic = 0 }: X25ErrorDetails): string {
  const what =
    clearCause === undefined
      ? `a reset, cause ${resetCause} (${resetCauseName(resetCause)})`
      : `a clear, cause ${clearCause} (${clearCauseName(clearCause)})`;
  return `${what}, diagnostic ${diagnostic} (${diagnosticName(diagnostic)})`;
}

/** The far line's own words would call the line under test "the peer". */
export function spellFailure(error: X25Error): string {
  return error.code === 'X25_CLEARED' || error.code === 'X25_RESET' ? spellCodes(error) : error.message;
}

export class Waiter {
  readonly far: FarEnd;
  readonly #timeout: number | undefined;
  readonly #run = new AbortController();

  constructor(far: FarEnd, timeout: number | undefined) {
    this.far = far;
    this.#timeout = timeout;
  }

  get isAbandoned(): boolean {
    return this.#run.signal.aborted;
  }

  /** Fires at `abandon`. */
  get signal(): AbortSignal {
    return this.#run.signal;
  }

  /**
   * Leaves a scenario where it stands: its steps do nothing more, and never settle. Rejecting them would show as an
   * unhandled rejection wherever the scenario has yet to await one.
   */
  abandon(): void {
    this.#run.abort();
    this.far.changed();
  }

  /** Runs the body of the public method `entry`. */
  step<T>(entry: (...args: never[]) => unknown, work: () => Promise<T>): Promise<T> {
    if (this.isAbandoned) return new Promise(ignore);
    return fromCaller(entry, work).finally(() => this.isAbandoned && new Promise(ignore));
  }

  /** Waits until `take` gives something, or for `ms`. Waits that overlap take in the order in which they began. */
  async poll<T>(take: () => T | undefined, ms: number): Promise<T | undefined> {
    const woken = deferred();
    let found: T | undefined;
    const look = (): void => {
      if (!this.isAbandoned) found ??= take();
      if (this.isAbandoned || found !== undefined) woken.resolve();
    };
    this.far.watchers.add(look);
    look();
    await waitFor(this.#clock(), ms, woken.promise).finally(() => this.far.watchers.delete(look));
    this.signal.throwIfAborted();
    return found;
  }

  /** As `poll`, but fails if nothing comes in time. */
  async until<T>(expected: string, take: () => T | undefined, { timeout }: WaitOptions): Promise<T> {
    const ms = this.patience(timeout);
    const found = await this.poll(take, ms);
    if (found === undefined) throw this.failure(nothingCame(this.#clock(), ms), expected);
    return found;
  }

  /** Waits for a request of the far line's own, which `what` names. */
  async finish<T>(what: string, expected: string, start: () => Promise<T>, options: WaitOptions): Promise<T> {
    const timeout = this.patience(options.timeout);
    let outcome: PromiseSettledResult<T> | undefined;
    void Promise.allSettled([start()]).then(([settled]) => {
      outcome = settled;
      this.far.changed();
    });
    const result = await this.until(expected, () => outcome, { timeout });
    if (result.status === 'fulfilled') return result.value;
    const error: unknown = result.reason;
    if (!(error instanceof X25Error) || error.code.startsWith('X25_INVALID')) throw error;
    const { code, clearCause, diagnostic } = error;
    const failure = this.failure(`The peer's ${what} failed.`, expected, spellFailure(error));
    throw Object.assign(failure, { code, clearCause, diagnostic });
  }

  /** The far line, once it is up and the handler has done all that it can without waiting. */
  async ready(options: WaitOptions): Promise<Line> {
    const { far } = this;
    // The line may be starting, and will then say which clock it has.
    if (!far.clock) await nextTurn();
    await this.settle();
    const expected = 'a line on peer.transport to be up';
    const line = await this.until(expected, () => (far.line?.state === 'up' ? far.line : undefined), options);
    await this.settle();
    return line;
  }

  /** Lets the handler react. Moves no time. */
  async settle(): Promise<void> {
    const clock = this.#clock();
    await (clock instanceof VirtualClock ? clock.settle() : nextTurn());
    this.signal.throwIfAborted();
  }

  patience(timeout: number | undefined): number {
    return checkMilliseconds('timeout', timeout ?? this.#timeout ?? defaultPatience(this.#clock()));
  }

  failure(problem: string, expected: string, received?: string): ScriptError {
    return new ScriptError(problem, expected, received, this.far.exchange);
  }

  #clock(): Clock {
    if (this.far.clock) return this.far.clock;
    throw new X25Error('X25_INVALID_STATE', 'no line has opened the test peer; give it peer.transport and start it');
  }
}
