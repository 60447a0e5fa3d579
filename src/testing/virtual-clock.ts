import { isThenable } from '../base/async';
import { checkKeys, invalid } from '../base/check';
import type { Clock, Timer } from '../base/clock';
import { X25Error } from '../base/errors';
import { Heap } from '../base/heap';
import { nextTurn } from './turn';

interface ScheduledTimer {
  deadline: number;
  readonly onExpiry: () => void;
}

const ONE_HOUR = 3_600_000;

/** More timers than this at one instant can only be a timer that restarts itself with no delay. */
const MOST_FIRINGS_AT_ONCE = 1_000_000;

/** One call of `settle`, `advance` or `run`. They all share one loop, which is why they can overlap. */
interface Goal {
  /** Time does not pass this while the goal stands. */
  readonly deadline: number;
  /** An `advance` needs only time. A `run` needs something to happen. */
  readonly kind: 'advance' | 'run';
  /** Set once a `run`'s promise has settled: hands its result on. */
  finish: (() => void) | undefined;
  expire(): void;
  fail(error: unknown): void;
}

/**
 * A clock that moves only when a test moves it, so that a three-minute timeout takes no real time.
 *
 * @example
 * const clock = new VirtualClock();
 * const line = new Line({ transport, clock });
 * await clock.run(line.start());
 * await clock.advance(200_000);
 */
export class VirtualClock implements Clock {
  readonly #timers = new Heap<ScheduledTimer>();
  #goals: Goal[] = [];
  #driving = false;
  #now = 0;
  #firingsNow = 0;

  /** Virtual milliseconds since the clock was made. */
  now(): number {
    return this.#now;
  }

  /** How many timers are running. After everything has been stopped, anything but 0 is a leak. */
  get pending(): number {
    return this.#timers.size;
  }

  /** Creates a stopped timer. Timers fire in the order of their deadlines, and then of their starts. */
  timer(onExpiry: () => void): Timer {
    if (typeof onExpiry !== 'function') throw invalid('onExpiry', onExpiry, 'a function');
    const timer: ScheduledTimer = { deadline: 0, onExpiry };
    return {
      start: (ms: number): void => {
        if (typeof ms !== 'number' || Number.isNaN(ms)) throw invalid('a delay', ms, 'a number of milliseconds');
        timer.deadline = this.#now + Math.max(ms, 0);
        this.#timers.set(timer, timer.deadline);
      },
      stop: (): void => this.#timers.delete(timer),
    };
  }

  /** Lets every promise chain finish, however long. Moves no time and fires no timer. */
  settle(): Promise<void> {
    // A goal that is finished already, so that a `run` or an `advance` around it waits instead of firing a timer.
    return new Promise((resolve, reject) => {
      this.#add({ kind: 'advance', deadline: this.#now, finish: resolve, expire: resolve, fail: reject });
    });
  }

  /** Moves time on by `ms`, firing timers in order and letting promises settle between them. */
  advance(ms: number): Promise<void> {
    return new Promise((resolve, reject) => {
      if (!Number.isFinite(ms) || ms < 0) throw invalid('advance(ms)', ms, 'a finite number, 0 or more');
      this.#add({ kind: 'advance', deadline: this.#now + ms, finish: undefined, expire: resolve, fail: reject });
    });
  }

  /**
   * Moves time until `work` settles, and no further, and gives its result. Rejects if no timer is left that could
   * settle it, or after `limit` virtual ms (an hour by default), since an idle link's timers run for ever.
   */
  run<T>(work: PromiseLike<T> | (() => PromiseLike<T>), options: { limit?: number } = {}): Promise<T> {
    return new Promise((resolve, reject) => {
      checkKeys('run options', options, ['limit']);
      const { limit = ONE_HOUR } = options;
      if (typeof limit !== 'number' || !(limit >= 0)) throw invalid('limit', limit, 'a number of ms, 0 or more');
      const promise = typeof work === 'function' ? work() : work;
      if (!isThenable(promise)) throw invalid('the argument of run', promise, 'a promise, or an async function');
      const goal: Goal = {
        kind: 'run',
        deadline: this.#now + limit,
        finish: undefined,
        expire: () => reject(pastLimit(limit, this.pending)),
        fail: reject,
      };
      promise.then(
        (value) => {
          goal.finish = () => resolve(value);
        },
        (error: unknown) => {
          goal.finish = () => reject(error);
        },
      );
      this.#add(goal);
    });
  }

  #add(goal: Goal): void {
    this.#goals.push(goal);
    if (!this.#driving) void this.#drive();
  }

  async #drive(): Promise<void> {
    this.#driving = true;
    while (this.#goals.length > 0) {
      await nextTurn();
      try {
        this.#step();
      } catch (error) {
        for (const goal of this.#goals.splice(0)) goal.fail(error);
      }
    }
    this.#driving = false;
  }

  /** Does one thing only, because whatever awaits it may start timers or settle other goals. */
  #step(): void {
    let nearest: Goal | undefined;
    for (const goal of this.#goals) {
      if (goal.finish) {
        this.#drop(goal);
        goal.finish();
        return;
      }
      if (!nearest || endsBefore(goal, nearest)) nearest = goal;
    }
    if (!nearest) return;

    const timer = this.#timers.first;
    if (timer && timer.deadline <= nearest.deadline && timer.deadline < Infinity) {
      this.#fire(timer);
    } else if ((timer && nearest.deadline < Infinity) || this.#goals.some((goal) => goal.kind === 'advance')) {
      this.#moveTo(nearest.deadline);
      this.#drop(nearest);
      nearest.expire();
    } else {
      // The latest first: an outer run may be waiting for an inner one.
      this.#goals.pop()?.fail(nothingLeft(this.#now));
    }
  }

  #fire(timer: ScheduledTimer): void {
    this.#moveTo(timer.deadline);
    if (++this.#firingsNow > MOST_FIRINGS_AT_ONCE) {
      this.#firingsNow = 0;
      throw new X25Error(
        'X25_LIMIT_EXCEEDED',
        `${MOST_FIRINGS_AT_ONCE} timers fired at ${this.#now} ms and time has not moved: one restarts itself with no delay`,
      );
    }
    this.#timers.delete(timer);
    timer.onExpiry();
  }

  #moveTo(time: number): void {
    if (time <= this.#now) return;
    this.#now = time;
    this.#firingsNow = 0;
  }

  #drop(goal: Goal): void {
    this.#goals.splice(this.#goals.indexOf(goal), 1);
  }
}

/** At a tie the `advance` goes first, since it may be what the `run` is waiting for. */
function endsBefore(a: Goal, b: Goal): boolean {
  return a.deadline < b.deadline || (a.deadline === b.deadline && a.kind === 'advance' && b.kind === 'run');
}

function pastLimit(limit: number, timers: number): X25Error {
  return new X25Error(
    'X25_TIMEOUT',
    `the promise is still pending after the limit of ${limit} virtual ms, with ${timers} timer(s) running; ` +
      'if it needs longer, pass { limit }',
  );
}

function nothingLeft(now: number): X25Error {
  return new X25Error(
    'X25_INVALID_STATE',
    `nothing is left to wait for: at ${now} virtual ms the promise is still pending and no timer is running. ` +
      'It may be waiting for a peer that has nothing to send, for real I/O, or for something not given this clock',
  );
}
