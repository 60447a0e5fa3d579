/**
 * Lets the event loop turn. Traffic inside the process, and requests that complete at once, run wholly in microtasks,
 * and would keep timers, sockets and signals waiting for as long as they last.
 *
 * Only the real clock yields. A `VirtualClock` takes a turn to mean that everything is idle, and would move time on.
 */
import { RESOLVED, soon } from './async';
import { type Clock, systemClock } from './clock';

/** How long microtasks may run after a probe has left, and how often one leaves, in milliseconds. */
const SLICE = 10;
/** Reading the time costs as much as a small step, so only one step in this many does. */
const STEPS_PER_LOOK = 16;

let steps = 0;
let probedAt = -Infinity;
/** Resolves at the next turn. While it is pending, the loop has not turned since `probedAt`. */
let probe: Promise<void> | undefined;
/** The probe, once it is late. From then on everything waits for it. */
let overdue: Promise<void> | undefined;

/** Fake timers leave a `MessageChannel` alone. */
function throughChannel(): Promise<void> {
  const { port1, port2 } = new MessageChannel();
  return new Promise((resolve) => {
    port1.onmessage = (): void => {
      port1.close();
      resolve();
    };
    port2.postMessage(0);
  });
}

/** Resolves once the event loop has turned, or at once on a clock that must not yield. jsdom has no channels. */
export function nextTurn(clock: Clock): Promise<void> {
  if (clock !== systemClock || typeof MessageChannel === 'undefined') return RESOLVED;
  // Node can deliver one message without running its timers, but not two in succession.
  return throughChannel().then(throughChannel);
}

/** Counts one step of work. If the event loop is overdue for a turn, gives a promise for that turn. */
export function overdueTurn(clock: Clock): Promise<void> | undefined {
  if (clock !== systemClock) return undefined;
  if (overdue || ++steps % STEPS_PER_LOOK !== 0) return overdue;
  const now = clock.now();
  // Fake timers can set the time back.
  if (Math.abs(now - probedAt) < SLICE) return undefined;
  if (probe) overdue = probe;
  else {
    probedAt = now;
    probe = nextTurn(clock).then(() => {
      probe = overdue = undefined;
    });
  }
  return overdue;
}

/** Runs `task` in a microtask, or after a turn of the event loop if one is overdue. */
export function soonInTurn(clock: Clock, task: () => void): void {
  const turn = overdueTurn(clock);
  if (turn) void turn.then(task);
  else soon(task);
}

/**
 * The result of a request that waits for no peer, held back if a turn is overdue. It may then be overtaken by a result
 * that comes later, so data that must stay in order does not go through here.
 */
export function inTurn<T>(clock: Clock, result: Promise<T>): Promise<T> {
  const turn = overdueTurn(clock);
  return turn ? result.finally(() => turn) : result;
}
