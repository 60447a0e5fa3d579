/** Promise helpers for the layers that face users. The protocol engines use none of them. */
import type { Clock } from './clock';

export const RESOLVED: Promise<void> = Promise.resolve();

/** Runs `task` in a microtask. Node's `queueMicrotask` creates an async resource each time, and is slower. */
export function soon(task: () => void): void {
  void RESOLVED.then(task);
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof value === 'object' && value !== null && 'then' in value && typeof value.then === 'function';
}

export interface Deferred<T> {
  readonly promise: Promise<T>;
  resolve(value: T): void;
  reject(reason: unknown): void;
}

/** `Promise.withResolvers`, which Node 20 lacks. */
export function deferred<T = void>(): Deferred<T> {
  let resolve: (value: T) => void = ignore;
  let reject: (reason: unknown) => void = ignore;
  const promise = new Promise<T>((onValue, onError) => {
    resolve = onValue;
    reject = onError;
  });
  return { promise, resolve, reject };
}

export function ignore(): void {}

/** Waits for `promise`, but for no longer than `ms`. Resolves with whether it settled in time. */
export function within(clock: Clock, ms: number, promise: PromiseLike<unknown>): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const timer = clock.timer(() => resolve(false));
    timer.start(ms);
    promise.then(
      () => {
        timer.stop();
        resolve(true);
      },
      (error: unknown) => {
        timer.stop();
        reject(error);
      },
    );
  });
}

/** One listener serves all who watch a signal: Node warns of a leak at the eleventh, and searches them at each removal. */
const watchers = new WeakMap<AbortSignal, Set<() => void>>();

function tellWatchers(this: AbortSignal): void {
  for (const onAbort of watchers.get(this) ?? []) onAbort();
}

/** Calls `onAbort` if `signal` fires before `promise` settles, and leaves no listener on the signal. */
export function watchAbort(signal: AbortSignal | undefined, promise: Promise<unknown>, onAbort: () => void): void {
  if (!signal) return;
  const waiting = watchers.get(signal) ?? new Set();
  const forget = (): void => {
    waiting.delete(onAbort);
    if (waiting.size === 0) signal.removeEventListener('abort', tellWatchers);
  };
  if (waiting.size === 0) signal.addEventListener('abort', tellWatchers);
  watchers.set(signal, waiting.add(onAbort));
  promise.then(forget, forget);
}

/** Settles as `work` does, unless `signal` fires first. The work itself goes on. */
export function orAbort<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  return new Promise((resolve, reject) => {
    work.then(resolve, reject);
    signal?.throwIfAborted();
    watchAbort(signal, work, () => reject(signal?.reason));
  });
}
