/**
 * A stack captured where a request fails shows only a packet's way through the engines, and costs more than all the
 * rest of clearing a call. So such errors are made without one, and get one if the application's call is still running.
 * Both functions rest on extensions of `Error`, and leave stacks as they are on a host that lacks them or has frozen it.
 */

export function withoutStack<E extends Error>(make: () => E): E {
  const limit: unknown = Reflect.get(Error, 'stackTraceLimit');
  if (typeof limit !== 'number') return make();
  Reflect.set(Error, 'stackTraceLimit', 0);
  try {
    return make();
  } finally {
    Reflect.set(Error, 'stackTraceLimit', limit);
  }
}

export function captureStack(error: Error): void {
  const capture: unknown = Reflect.get(Error, 'captureStackTrace');
  if (typeof capture === 'function') capture(error, captureStack);
}
