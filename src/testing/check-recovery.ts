import { deferred, ignore } from '../base/async';
import { checkKeys, checkMilliseconds, checkOneOf, invalid } from '../base/check';
import { errorAsJson, toError, X25Error } from '../base/errors';
import type { TraceRecord } from '../trace/record';
import type { Transport } from '../transport/contract';
import { SPIN_LISTENERS } from '../x25am/file-system/pacing';
import { FarEnd } from './far-end';
import { EXCHANGE_HEADING, fromCaller, ScriptError, spellExchange } from './script-error';
import { PEER_ADDRESS, TestPeer } from './test-peer';
import { VirtualClock } from './virtual-clock';
import { Waiter } from './waiter';

/** What `checkRecovery` strikes a handler with. */
export type RecoveryFault = 'clear' | 'reset' | 'restart' | 'lostLink' | 'silence';

/** For `checkRecovery()`. */
export interface CheckRecoveryOptions<Handler extends { stop(): unknown }> {
  /** Starts the handler afresh, on this transport and this clock. */
  start(transport: Transport, clock: VirtualClock): Handler | PromiseLike<Handler>;
  /** One good transaction. Put `run`, which is never the same twice, in its data, so that a late reply is noticed. */
  scenario(peer: TestPeer, run: number, handler: Handler): PromiseLike<unknown>;
  /** The faults to try: all five by default. */
  faults?: readonly RecoveryFault[] | undefined;
  /** For how many ms after a fault the handler may refuse calls, as one does that waits for a back end. 3000 by default. */
  recoveryTime?: number | undefined;
}

/** What `checkRecovery` rejects with. Its `cause` is what the scenario or the handler threw, if anything. */
export class RecoveryError extends Error {
  override readonly name: string = 'RecoveryError';
  /** The fault, or undefined if the handler failed without one. */
  readonly fault: RecoveryFault | undefined;
  /** How many packets of the scenario had crossed when the fault struck. */
  readonly point: number | undefined;

  /** @internal */
  constructor(message: string, strike: Strike | undefined, cause: unknown) {
    super(message, cause === undefined ? undefined : { cause });
    this.fault = strike?.fault;
    this.point = strike?.point;
  }

  /** For `JSON.stringify`: the error's fields, its message and its cause. */
  toJSON(): Record<string, unknown> {
    return errorAsJson(this);
  }
}

interface Strike {
  readonly fault: RecoveryFault;
  readonly point: number;
  /** The packets of an undisturbed run. */
  readonly points: number;
}

/** Longer than the usual idle limits, and shorter than the time in which X.25 expects a Clear to be confirmed. */
const SILENCE = 120_000;
/** Longer than a back end usually takes, and shorter than an idle limit, which would hide a server that never re-arms. */
const RECOVERY_TIME = 3000;
const RETRY_INTERVAL = 100;
const PACKETS_SHOWN_AFTER_FAULT = 25;

/** Each begins with the wire frozen, and leaves it working, with no call of the struck run left. */
const FAULTS: Record<RecoveryFault, { words: string; strike(far: FarEnd, clock: VirtualClock): Promise<void> }> = {
  clear: { words: 'a clear', strike: clear },
  reset: {
    words: 'a reset',
    async strike(far, clock) {
      far.dropData();
      far.resetCircuits();
      far.thaw();
      // The handler must deal with the reset while the call is still up.
      await clock.settle();
      far.clearCalls();
    },
  },
  restart: {
    words: 'a restart',
    async strike(far) {
      far.restart();
      far.thaw();
    },
  },
  lostLink: {
    words: 'a lost link',
    async strike(far, clock) {
      far.cut(new X25Error('X25_TRANSPORT', 'checkRecovery cut the carrier'));
      await clock.settle();
      far.restore();
    },
  },
  silence: {
    words: `${SILENCE / 1000} s of silence and then a clear`,
    async strike(far, clock) {
      await clock.advance(SILENCE);
      await clear(far, clock);
    },
  },
};

const ALL_FAULTS: readonly RecoveryFault[] = ['clear', 'reset', 'restart', 'lostLink', 'silence'];

async function clear(far: FarEnd, clock: VirtualClock): Promise<void> {
  far.dropData();
  far.clearCalls();
  await clock.settle();
  far.thaw();
}

/** Runs the handler once, from `start` to `stop`, with one fault or none. */
class Trial<Handler extends { stop(): unknown }> {
  readonly #options: CheckRecoveryOptions<Handler>;
  readonly #nextRun: () => number;
  readonly #strike: Strike | undefined;
  readonly #clock = new VirtualClock();
  readonly #far = new FarEnd(this.#clock, PEER_ADDRESS);
  /** That of the run under way. */
  #waiter = new Waiter(this.#far, undefined);
  #struckAfter: TraceRecord | undefined;
  #onSpin: (error: Error) => void = ignore;
  #spin: Error | undefined;

  constructor(options: CheckRecoveryOptions<Handler>, nextRun: () => number, strike?: Strike) {
    this.#options = options;
    this.#nextRun = nextRun;
    this.#strike = strike;
    SPIN_LISTENERS.set(this.#clock, (error) => {
      this.#spin ??= error;
      this.#onSpin(error);
    });
  }

  /** Resolves with the number of packets that the first run had. */
  async run(): Promise<number> {
    const clock = this.#clock;
    const handler = await this.#attempt('start() failed', async () => this.#options.start(this.#far.transport, clock));
    if (typeof handler?.stop !== 'function') throw invalid('what start() gives', handler, 'an object with stop()');
    const stop = (): Promise<unknown> => {
      this.#waiter.abandon();
      this.#far.thaw();
      return clock.run(async () => handler.stop());
    };
    const packets = await this.#exercise(handler).catch(async (error: unknown) => {
      await stop().catch(ignore);
      throw error;
    });
    await this.#attempt('stop() failed', stop);
    const left = `it leaves ${clock.pending} timer(s) running after stop(), or goes on reading a closed circuit`;
    if (clock.pending > 0) throw this.#failure(left);
    return packets;
  }

  async #exercise(handler: Handler): Promise<number> {
    const far = this.#far;
    const strike = this.#strike;
    await this.#attempt('its line did not come up', () => this.#waiter.ready({}));
    const reached = deferred();
    let packets = 0;
    far.onPacket = (): void => {
      if (++packets !== strike?.point) return;
      far.freeze();
      this.#waiter.abandon();
      reached.resolve();
    };
    await this.#attempt('the scenario failed', () => Promise.race([this.#play(handler), reached.promise]));
    if (!strike) return packets;

    // A run that was shorter than the first is struck at its end.
    far.onPacket = ignore;
    far.freeze();
    this.#struckAfter = far.exchange.at(-1);
    await this.#attempt('the fault could not be played', () => FAULTS[strike.fault].strike(far, this.#clock));
    const { recoveryTime = RECOVERY_TIME } = this.#options;
    await this.#attempt(
      `it does not recover within recoveryTime (${recoveryTime} ms), since the next run of the scenario failed`,
      () => this.#play(handler, this.#clock.now() + recoveryTime),
    );
    return packets;
  }

  /** One run of the scenario. If its call is refused before `deadline`, there is another. */
  async #play(handler: Handler, deadline = 0): Promise<void> {
    const clock = this.#clock;
    for (;;) {
      this.#waiter.abandon();
      this.#waiter = new Waiter(this.#far, undefined);
      const peer = new TestPeer(this.#waiter);
      try {
        await this.#options.scenario(peer, this.#nextRun(), handler);
        await clock.settle();
        for (const call of peer.calls) call.checkAllRead();
        return;
      } catch (error) {
        const wasRefused = error instanceof ScriptError && error.code === 'X25_CLEARED' && peer.calls.length === 0;
        if (!wasRefused || clock.now() >= deadline) throw error;
        await clock.advance(Math.min(RETRY_INTERVAL, deadline - clock.now()));
      }
    }
  }

  /** Moves the clock until `work` is done, or the handler spins. */
  async #attempt<T>(problem: string, work: () => Promise<T>): Promise<T> {
    try {
      const result = await this.#clock.run(
        new Promise<T>((resolve, reject) => {
          this.#onSpin = reject;
          work().then(resolve, reject);
        }),
      );
      if (this.#spin) throw this.#spin;
      return result;
    } catch (error) {
      if (!this.#spin) throw this.#failure(problem, error);
      throw this.#failure('it spins: over 100 of its requests in a row failed at once', this.#spin);
    }
  }

  #failure(problem: string, cause?: unknown): RecoveryError {
    const strike = this.#struckAfter && this.#strike;
    const when = strike
      ? `after ${FAULTS[strike.fault].words} at packet ${strike.point} of ${strike.points} (marked > below)`
      : 'with no fault';
    const [detail] = cause === undefined ? [] : toError(cause).message.split(`\n${EXCHANGE_HEADING}`);
    const exchange = spellExchange(this.#far.exchange, this.#struckAfter, PACKETS_SHOWN_AFTER_FAULT);
    const lines = [`The handler fails ${when}: ${problem}.`, detail, exchange];
    return new RecoveryError(lines.filter(Boolean).join('\n'), strike, cause);
  }
}

/**
 * Runs a scenario once to count its packets. Then, for each packet and each fault, it starts the handler afresh, strikes
 * there, heals the line, and requires the next run to pass. Rejects with a `RecoveryError` at the first handler that
 * does not recover, spins, or leaves a timer after `stop`. Resolves with the number of strikes, as `runs`.
 *
 * @example
 * await checkRecovery({
 *   start: (transport, clock) => startServer(transport, clock),
 *   scenario: async (peer, run) => {
 *     const call = await peer.call('3120');
 *     await call.send(`PAY ${run}`);
 *     await call.expect(`APPROVED PAY ${run}`);
 *     await call.clear();
 *   },
 * });
 */
export function checkRecovery<Handler extends { stop(): unknown }>(
  options: CheckRecoveryOptions<Handler>,
): Promise<{ runs: number }> {
  const isOurs = (error: Error): boolean => error instanceof RecoveryError || error instanceof X25Error;
  return fromCaller(checkRecovery, () => strikeEverywhere(options), isOurs);
}

async function strikeEverywhere<Handler extends { stop(): unknown }>(
  options: CheckRecoveryOptions<Handler>,
): Promise<{ runs: number }> {
  checkKeys('checkRecovery options', options, ['start', 'scenario', 'faults', 'recoveryTime']);
  const { start, scenario, faults = ALL_FAULTS, recoveryTime = RECOVERY_TIME } = options;
  if (typeof start !== 'function') throw invalid('start', start, 'a function that starts the handler');
  if (typeof scenario !== 'function') throw invalid('scenario', scenario, 'an async function');
  if (!Array.isArray(faults) || faults.length === 0) throw invalid('faults', faults, 'a list of one or more faults');
  for (const fault of faults) checkOneOf('each of faults', fault, ALL_FAULTS);
  checkMilliseconds('recoveryTime', recoveryTime);

  let run = 0;
  const nextRun = (): number => ++run;
  const points = await new Trial(options, nextRun).run();
  if (points === 0) throw new X25Error('X25_INVALID_ARGUMENT', 'scenario must use its peer, but no packet crossed');
  for (let point = 1; point <= points; point++) {
    for (const fault of faults) await new Trial(options, nextRun, { fault, point, points }).run();
  }
  return { runs: points * faults.length };
}
