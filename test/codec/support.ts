import { expect } from 'vitest';
import { X25Error } from '../../src/base/errors';

/** The X25Error that `action` throws. */
export function thrownBy(action: () => unknown) {
  try {
    action();
  } catch (error) {
    expect(error).toBeInstanceOf(X25Error);
    return error;
  }
  throw new Error('nothing was thrown');
}

export function expectRefusal(action: () => unknown, message: string) {
  expect(thrownBy(action)).toMatchObject({ code: 'X25_INVALID_ARGUMENT', message: expect.stringContaining(message) });
}
