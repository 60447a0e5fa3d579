import { EventEmitter } from 'eventemitter3';
import { isThenable } from './async';
import { toError } from './errors';

type Listener = (...args: never[]) => unknown;
type OnFailure = (error: Error) => void;

const guards = new WeakMap<Listener, Listener>();
let currentOnFailure: OnFailure | undefined;

/** One wrapper for each listener, so that `off` finds what `on` added. */
function guard<L extends Listener>(listener: L): L {
  // eventemitter3 has the right error for this.
  if (typeof listener !== 'function') return listener;
  let guarded = guards.get(listener);
  if (!guarded) {
    guarded = function (this: unknown, ...args: never[]): void {
      const onFailure = currentOnFailure ?? logUnheard;
      try {
        const result = listener.apply(this, args);
        if (isThenable(result)) result.then(undefined, (thrown: unknown) => onFailure(toError(thrown)));
      } catch (thrown) {
        onFailure(toError(thrown));
      }
    };
    guards.set(listener, guarded).set(guarded, guarded);
  }
  return guarded as L;
}

/** The last resort for an error that has no caller to reject and no listener to hear it. */
export function logUnheard(error: Error): void {
  console.error('x25am: unhandled error:', error);
}

type Name<Events extends object> = EventEmitter.EventNames<Events>;
export type EventArgs<Events extends object, E extends Name<Events>> = EventEmitter.EventArgs<Events, E>;

/** An emitter whose listeners may throw or reject without harming the process or the other listeners. */
export class SafeEmitter<Events extends object> extends EventEmitter<Events> {
  override on<E extends Name<Events>>(event: E, fn: EventEmitter.EventListener<Events, E>, context?: unknown): this {
    return super.on(event, guard(fn), context);
  }

  override addListener<E extends Name<Events>>(
    event: E,
    fn: EventEmitter.EventListener<Events, E>,
    context?: unknown,
  ): this {
    return this.on(event, fn, context);
  }

  override once<E extends Name<Events>>(event: E, fn: EventEmitter.EventListener<Events, E>, context?: unknown): this {
    return super.once(event, guard(fn), context);
  }

  override off<E extends Name<Events>>(
    event: E,
    fn?: EventEmitter.EventListener<Events, E>,
    context?: unknown,
    once?: boolean,
  ): this {
    return super.off(event, fn && guard(fn), context, once);
  }

  override removeListener<E extends Name<Events>>(
    event: E,
    fn?: EventEmitter.EventListener<Events, E>,
    context?: unknown,
    once?: boolean,
  ): this {
    return this.off(event, fn, context, once);
  }
}

/** Emits an event now. What a listener throws or rejects with goes to `onFailure`. Says whether anyone listened. */
export function notify<Events extends object, E extends Name<Events>>(
  emitter: SafeEmitter<Events>,
  onFailure: OnFailure,
  event: E,
  ...args: EventEmitter.EventArgs<Events, E>
): boolean {
  const outer = currentOnFailure;
  currentOnFailure = onFailure;
  try {
    return emitter.emit(event, ...args);
  } finally {
    currentOnFailure = outer;
  }
}
