import { within } from '../base/async';
import type { Clock } from '../base/clock';
import { VirtualClock } from './virtual-clock';

/** Gives `work` up to `ms` and says whether it settled. A virtual clock is moved meanwhile, so no real time passes. */
export function waitFor(clock: Clock, ms: number, work: PromiseLike<unknown>): Promise<boolean> {
  const outcome = within(clock, ms, work);
  return clock instanceof VirtualClock ? clock.run(outcome, { limit: Infinity }) : outcome;
}

/** Virtual time is free, so there the default outlasts every timer of X.25. */
export function defaultPatience(clock: Clock): number {
  return clock instanceof VirtualClock ? 600_000 : 3000;
}
