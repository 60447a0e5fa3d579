import { within } from '../base/async';
import type { Clock } from '../base/clock';
import { VirtualClock } from './virtual-clock';

/** Moves a virtual clock until `work` settles, so that no real time passes. `work` must have its own time limit. */
export function drive<T>(clock: Clock, work: Promise<T>): Promise<T> {
  return clock instanceof VirtualClock ? clock.run(work, { limit: Infinity }) : work;
}

/** Gives `work` up to `ms`, and says whether it settled. */
export function waitFor(clock: Clock, ms: number, work: PromiseLike<unknown>): Promise<boolean> {
  return drive(clock, within(clock, ms, work));
}

/** Virtual time is free, so there the default outlasts every timer of X.25. */
export function defaultPatience(clock: Clock): number {
  return clock instanceof VirtualClock ? 600_000 : 3000;
}

/** The first line of a failure for which nothing came, with its commonest cause. */
export function nothingCame(clock: Clock, ms: number): string {
  const hint = ' A virtual clock does not wait for real I/O, such as a socket, a file or setTimeout.';
  return `Nothing came in ${ms} ms.${clock instanceof VirtualClock ? hint : ''}`;
}
