/** Calling users' code, so that what it throws or rejects with cannot hurt us. */
import { EventEmitter } from 'eventemitter3';
import { isThenable } from './async';
import { toError } from './errors';

type OnFailure = (error: Error) => void;
type ErrorEmitter = { emit(event: 'error', error: Error): boolean };
type Name<Events extends object> = EventEmitter.EventNames<Events>;
export type EventArgs<Events extends object, E extends Name<Events>> = EventEmitter.EventArgs<Events, E>;

/** The last resort for an error that has no caller to reject and no listener to hear it. */
export function logUnheard(error: Error): void {
  console.error('x25am: unhandled error:', error);
}

/** Calls `task` now. What it throws or rejects with goes to `onFailure`. */
export function callSafely(task: () => unknown, onFailure: OnFailure = logUnheard): void {
  try {
    const result = task();
    if (isThenable(result)) result.then(undefined, (thrown: unknown) => onFailure(toError(thrown)));
  } catch (thrown) {
    onFailure(toError(thrown));
  }
}

/** How eventemitter3 keeps a listener. Its `listeners()` leaves out the context and `once`. */
interface Registration<Listener> {
  readonly fn: Listener;
  readonly context: unknown;
  readonly once: boolean;
}

/** Set by `notify`, since `emit` has no parameter to spare. */
let currentOnFailure: OnFailure | undefined;

/**
 * An emitter whose listeners may throw or reject without harming the process or the other listeners. It has all the
 * methods of Node's, so the types of `events.once` and `events.on` accept it.
 */
export class SafeEmitter<Events extends object> extends EventEmitter<Events> {
  override emit<E extends Name<Events>>(event: E, ...args: EventEmitter.EventArgs<Events, E>): boolean {
    const registrations = registrationsOf(this, event);
    for (const { fn, context, once } of registrations) {
      if (once) this.removeListener(event, fn, undefined, true);
      callSafely(() => Reflect.apply(fn, context, args), currentOnFailure);
    }
    return registrations.length > 0;
  }

  /** As `on`, but ahead of the other listeners. */
  prependListener<E extends Name<Events>>(event: E, fn: EventEmitter.EventListener<Events, E>): this {
    moveLastToFront<Events>(this.on(event, fn), event);
    return this;
  }

  /** As `once`, but ahead of the other listeners. */
  prependOnceListener<E extends Name<Events>>(event: E, fn: EventEmitter.EventListener<Events, E>): this {
    moveLastToFront<Events>(this.once(event, fn), event);
    return this;
  }

  /** The same as `listeners`, since no listener is wrapped. */
  rawListeners<E extends Name<Events>>(event: E): EventEmitter.EventListener<Events, E>[] {
    return this.listeners(event);
  }

  /** Always `Infinity`: there is no warning about too many listeners. */
  getMaxListeners(): number {
    return Infinity;
  }

  /** Has no effect, since there is no limit. */
  setMaxListeners(_limit: number): this {
    return this;
  }
}

function registrationsOf<Events extends object, E extends Name<Events>>(
  emitter: SafeEmitter<Events>,
  event: E,
): Registration<EventEmitter.EventListener<Events, E>>[] {
  return [Reflect.get(emitter, '_events')[event] ?? []].flat();
}

function moveLastToFront<Events extends object>(emitter: SafeEmitter<Events>, event: Name<Events>): void {
  const all = registrationsOf(emitter, event);
  emitter.removeListener(event);
  for (const { fn, context, once } of [...all.splice(-1), ...all]) emitter[once ? 'once' : 'on'](event, fn, context);
}

/** Emits an event now. What a listener throws or rejects with goes to `onFailure`. Says whether anyone listened. */
export function notify<Events extends object, E extends Name<Events>>(
  emitter: SafeEmitter<Events>,
  onFailure: OnFailure,
  event: E,
  ...args: EventArgs<Events, E>
): boolean {
  const outer = currentOnFailure;
  currentOnFailure = onFailure;
  try {
    return emitter.emit(event, ...args);
  } finally {
    currentOnFailure = outer;
  }
}

/** Emits `error`. If nobody listens, the error goes to `onUnheard` instead. */
export function report(emitter: ErrorEmitter, error: Error, onUnheard: OnFailure = logUnheard): void {
  if (!notify(emitter as SafeEmitter<{ error: [Error] }>, logUnheard, 'error', error)) onUnheard(error);
}
