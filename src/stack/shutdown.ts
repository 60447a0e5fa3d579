/** One stop of a line, up to the closing of its transport: the calls, then the packets, then the link. */
import { deferred, ignore, RESOLVED } from '../base/async';
import { checkKeys, checkMilliseconds } from '../base/check';
import type { Clock, Timer } from '../base/clock';
import { nextTurn } from '../base/turns';
import { DIAGNOSTIC } from '../codec/diagnostics';
import type { Layers } from './layers';
import { LINGER } from './limits';

/** Both times are in milliseconds, and run from the call of `stop`. A later stop that states less cuts them short. */
export interface StopOptions {
  /** How long records that wait may take to leave. 0 by default. */
  drain?: number | undefined;
  /** How long open calls may take to end by themselves. Those that have not are cleared with diagnostic 162. */
  wait?: number | undefined;
}

export function checkStopOptions(options: StopOptions): StopOptions {
  checkKeys('stop options', options, ['drain', 'wait']);
  const time = (name: keyof StopOptions): number | undefined =>
    options[name] == null ? undefined : checkMilliseconds(name, options[name]);
  return { drain: time('drain'), wait: time('wait') };
}

/** How many microtasks a drain gives a sender to come with its next record, since a virtual clock has no turns. */
const SENDERS_PAUSE = 100;

class Deadline {
  isPast = false;
  readonly #clock: Clock;
  readonly #timer: Timer;
  #at = Infinity;

  constructor(clock: Clock, ms: number, onPassed: () => void) {
    this.#clock = clock;
    this.#timer = clock.timer(() => {
      this.isPast = true;
      onPassed();
    });
    this.bringForward(ms);
  }

  bringForward(ms: number): void {
    const at = this.#clock.now() + ms;
    if (this.isPast || at >= this.#at) return;
    this.#at = at;
    this.isPast = ms === 0;
    if (this.isPast) this.#timer.stop();
    else this.#timer.start(ms);
  }
}

export class Shutdown {
  readonly #layers: Layers;
  readonly #clock: Clock;
  readonly #drain: Deadline;
  readonly #wait: Deadline;
  #cutsCallsShort: boolean;
  #hasCleared = false;
  #wakeIfDue: () => void = ignore;

  constructor(layers: Layers, { drain = 0, wait }: StopOptions) {
    this.#layers = layers;
    this.#clock = layers.line.clock;
    this.#drain = this.#deadline(drain);
    this.#wait = this.#deadline(wait ?? 0);
    this.#cutsCallsShort = wait !== undefined;
  }

  /** Whether the calls that are open still work as before. */
  get letsCallsGoOn(): boolean {
    return !this.#hasCleared && !this.#wait.isPast;
  }

  /** A later stop has come. If it states a time, this one waits no longer than that. */
  hurry({ drain, wait }: StopOptions): void {
    if (drain === undefined && wait === undefined) return;
    this.#cutsCallsShort ||= wait !== undefined;
    this.#limitTo(Math.max(drain ?? 0, wait ?? 0));
    this.progressed();
  }

  /** Something has happened that a wait may be for. */
  progressed(): void {
    this.#wakeIfDue();
  }

  /** With nothing to wait for, the calls are cleared before this returns. Resolves with whether every packet left. */
  async run(): Promise<boolean> {
    const layers = this.#layers;
    const { lapb, manager } = layers;
    const isQuiet = (): boolean =>
      !manager.isReady || ((this.#wait.isPast || manager.calls === 0) && (this.#drain.isPast || manager.queued === 0));
    if (manager.isReady && manager.circuits.size > 0 && !(this.#wait.isPast && this.#drain.isPast)) {
      let sent: number;
      do {
        await this.#until(isQuiet);
        // A sender that awaits each record has an empty queue for a moment after each.
        await nextTurn(this.#clock);
        sent = manager.stats.sent.data;
        for (let left = this.#drain.isPast ? 0 : SENDERS_PAUSE; left > 0; left--) await RESOLVED;
      } while (!isQuiet() || sent !== manager.stats.sent.data);
    }
    this.#limitTo(0);
    this.#clearCalls();

    const linger = this.#deadline(LINGER);
    if (!layers.isFlushed) await this.#until(() => linger.isPast || layers.isFlushed);
    const wasFlushed = layers.isFlushed && layers.isLinkUp;
    lapb?.close();
    if (lapb && lapb.state !== 'off') await this.#until(() => linger.isPast || lapb.state === 'off');
    linger.bringForward(0);
    return wasFlushed;
  }

  #clearCalls(): void {
    const { manager } = this.#layers;
    this.#hasCleared = true;
    manager.flush();
    for (const circuit of [...manager.circuits.values()]) {
      const hasMoreToSend = circuit.owner?.stopping?.();
      // The peer must not take a call that was cut short for one that ended well.
      const isCutShort = this.#cutsCallsShort || hasMoreToSend || circuit.queued > 0 || circuit.isMidRecord;
      circuit.clear({ diagnostic: isCutShort ? DIAGNOSTIC.dteNotOperational : 0 }, undefined, 'stop');
    }
    manager.linkDown(undefined, 'stop');
  }

  #limitTo(ms: number): void {
    this.#drain.bringForward(ms);
    this.#wait.bringForward(ms);
  }

  #deadline(ms: number): Deadline {
    return new Deadline(this.#clock, ms, () => this.progressed());
  }

  #until(isMet: () => boolean): Promise<void> {
    const { promise, resolve } = deferred();
    this.#wakeIfDue = (): void => {
      if (isMet()) resolve();
    };
    this.#wakeIfDue();
    return promise;
  }
}
