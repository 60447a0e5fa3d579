/** AWAITIO: hands one process's finished nowait requests to those who wait for them. */
import { deferred, soon, watchAbort } from '../../base/async';
import type { Clock, Timer } from '../../base/clock';
import { Heap } from '../../base/heap';
import { GUARDIAN_ERROR } from '../basics/constants';
import { FailedRequest, type Failure, failure, madeError, throwToCaller } from '../basics/errors';
import { logFailure } from './log';
import type { OpenFile } from './open-file';
import { Pacing } from './pacing';
import type { Request } from './request';
import type { Results } from './results';
import type { Completion } from './types';

/** One file, or `undefined` for any. */
type Scope = OpenFile | undefined;

interface Waiter {
  readonly scope: Scope;
  resolve(completion: Completion): void;
  reject(reason: unknown): void;
  timer: Timer | undefined;
}

export class Completions {
  /** Nowait requests on all files. */
  outstanding = 0;
  /** What FILEINFO gives for file -1. */
  lastError = 0;
  readonly #clock: Clock;
  readonly #results: Results;
  /** Lets `checkRecovery` catch a server that loops on error 26. */
  readonly #pacing: Pacing;
  /** Files that have a request to return, by when it finished. */
  readonly #ready = new Heap<OpenFile>();
  readonly #waiters = new Map<Scope, Set<Waiter>>();
  readonly #changed = new Set<Scope>();
  #finishes = 0;

  constructor(clock: Clock, results: Results) {
    this.#clock = clock;
    this.#results = results;
    this.#pacing = new Pacing(clock);
  }

  finished(request: Request): void {
    request.finishedAt = ++this.#finishes;
    this.review(request.file);
  }

  /** Takes note that what a file has ready may have changed. */
  review(file: OpenFile): void {
    const ready = file.ready;
    if (ready) this.#ready.set(file, ready.finishedAt);
    else this.#ready.delete(file);
    if (this.#waiters.size === 0) return;
    // Waiters are served afterwards, so that requests which finish together come in the order issued.
    if (this.#changed.size === 0) soon(() => this.#serveChanged());
    this.#changed.add(file);
  }

  wait(scope: Scope, hundredths: number, signal: AbortSignal | undefined): Promise<Completion> {
    const { promise: outcome, resolve, reject } = deferred<Completion>();
    const promise = outcome.catch(throwToCaller);
    const waiter: Waiter = { scope, resolve, reject: (reason) => reject(madeError(reason)), timer: undefined };
    this.#serveChanged();
    if (this.#serve(waiter)) return promise;
    if (hundredths === 0) {
      this.#refuse(waiter, failure('TIMED_OUT', 'no request has finished yet'));
      return promise;
    }
    waiter.reject = reject;
    this.#waiters.set(scope, (this.#waiters.get(scope) ?? new Set<Waiter>()).add(waiter));
    if (hundredths > 0) {
      waiter.timer = this.#clock.timer(() => this.#expire(waiter, hundredths));
      waiter.timer.start(hundredths * 10);
    }
    watchAbort(signal, outcome, () => {
      this.#forget(waiter);
      this.#results.give(waiter.reject, signal?.reason);
    });
    return promise;
  }

  closed(file: OpenFile): void {
    for (const waiter of this.#waiters.get(file) ?? [])
      this.#refuse(waiter, failure('NOT_OPEN', 'the file was closed'));
  }

  #serveChanged(): void {
    if (this.#changed.size === 0) return;
    // Serving a waiter changes its file again, so the set can grow while it is read.
    for (const scope of this.#changed) {
      this.#changed.delete(scope);
      this.#serveAll(scope);
      if (this.#changed.size === 0) this.#serveAll(undefined);
    }
  }

  #serveAll(scope: Scope): void {
    for (const waiter of this.#waiters.get(scope) ?? []) if (!this.#serve(waiter)) return;
  }

  /** Settles a waiter if there is a result for it, or if there never can be. */
  #serve(waiter: Waiter): boolean {
    const { scope } = waiter;
    const request = (scope ?? this.#ready.first)?.ready;
    if (!request?.outcome) {
      if ((scope ? scope.outstanding.length : this.outstanding) > 0) return false;
      this.#refuse(waiter, failure('NOTHING_OUTSTANDING', 'no nowait request is outstanding'));
      return true;
    }
    const { file, outcome } = request;
    this.#forget(waiter);
    this.#pacing.lift();
    file.release(request);
    file.lastError = outcome.error;
    request.onReported?.();
    if (!scope) this.lastError = outcome.error;
    if (outcome instanceof FailedRequest) this.#results.give(waiter.reject, outcome);
    else this.#results.give(waiter.resolve, outcome);
    return true;
  }

  #expire(waiter: Waiter, hundredths: number): void {
    if (this.#serve(waiter)) return;
    const why = `no request finished within ${hundredths / 100} s`;
    const oldest = waiter.scope?.outstanding[0];
    if (!oldest) {
      this.#refuse(waiter, failure('TIMED_OUT', why));
      return;
    }
    const cancelled = `so the oldest, ${oldest.operation.toUpperCase()} with tag ${oldest.tag}, was cancelled`;
    this.#refuse(waiter, failure('TIMED_OUT', `${why}, ${cancelled}`), oldest.tag);
    oldest.file.release(oldest);
  }

  #refuse(waiter: Waiter, why: Failure, tag?: number): void {
    const { scope } = waiter;
    this.#forget(waiter);
    (scope ?? this).lastError = why.error;
    const device = scope?.device;
    const file = scope?.number ?? -1;
    const site = { operation: 'awaitio', file, name: device?.name, call: device?.call, tag } as const;
    logFailure(site, why);
    const failed = new FailedRequest(why, site);
    const deliver = (): void => this.#results.give(waiter.reject, failed);
    if (why.error === GUARDIAN_ERROR.NOTHING_OUTSTANDING) this.#pacing.pace(waiter, failed, deliver);
    else deliver();
  }

  #forget(waiter: Waiter): void {
    waiter.timer?.stop();
    const waiters = this.#waiters.get(waiter.scope);
    if (waiters?.delete(waiter) && waiters.size === 0) this.#waiters.delete(waiter.scope);
  }
}
