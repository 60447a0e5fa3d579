import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import { checkBytes, checkKeys } from '../../src/base/check';
import { show, toError, X25Error } from '../../src/base/errors';

const PAN = '4111111111111111';

function detached() {
  const bytes = Buffer.alloc(8);
  structuredClone(bytes.buffer, { transfer: [bytes.buffer] });
  return bytes;
}

describe('a refusal', () => {
  test.each([
    [PAN, 'a string of 16 characters'],
    [Number(PAN), 'a number'],
    [[4, 1, 1], 'an array of 3 items'],
    [{ data: PAN }, 'an object'],
    [new ArrayBuffer(4), 'an ArrayBuffer of 4 bytes'],
    [new DataView(new ArrayBuffer(4)), 'a DataView of 4 bytes'],
    [new Uint16Array(2), 'a Uint16Array of 4 bytes'],
    [Promise.resolve(Buffer.from(PAN)), 'a promise (is an await missing?)'],
    [Object.create(null), 'an object'],
    [null, 'null'],
  ])('of the payload %#, gives its kind and length', (value, kind) => {
    expect(() => checkBytes('data', value)).toThrow(`data must be a Uint8Array or a Buffer, got ${kind}`);
  });

  test('tells a detached buffer from an empty one', () => {
    expect(() => checkBytes('data', detached())).toThrow('got a detached buffer');
    expect(checkBytes('data', runInNewContext('new Uint8Array(0)'))).toHaveLength(0);
  });

  test.each([
    [Promise.resolve({}), 'a promise'],
    [new ArrayBuffer(4), 'an ArrayBuffer'],
    [Buffer.alloc(0), '0 bytes'],
    [new Map([['q', true]]), 'a Map'],
    [new AbortController().signal, 'an AbortSignal'],
    [() => {}, 'a function'],
    [PAN, 'a string of 16 characters'],
  ])('of the options %#, which have no keys to check', (options, kind) => {
    expect(() => checkKeys('options', options, ['q'])).toThrow(`options must be an object, got ${kind}`);
  });

  test('spares options from another realm, from a class, or without a prototype', () => {
    for (const options of [runInNewContext('({ q: true })'), new (class {})(), Object.create(null)]) {
      expect(() => checkKeys('options', options, ['q'])).not.toThrow();
    }
  });

  test('of a misspelt option does not quote its text', () => {
    expect(() => checkKeys('options', { userdata: PAN }, ['userData'])).toThrow('(given a string of 16 characters)');
  });

  test('shows a setting, but never looks inside an object or a long array', () => {
    const trap = Object.defineProperty({}, 'card', { enumerable: true, get: () => expect.unreachable() });
    const values = [[1, '2', Buffer.from(PAN)], 5n, '\x9b', trap, new Array(2 ** 32 - 1)];
    expect(values.map(show)).toEqual([
      '[1,"2",16 bytes]',
      '5n',
      '"\\u009b"',
      'an object',
      'an array of 4294967295 items',
    ]);
    expect(show('x'.repeat(1e8))).toBe(`"${'x'.repeat(199)}...`);
  });
});

describe('an error', () => {
  const foreign = runInNewContext('Object.assign(new TypeError("unplugged"), { code: "EIO", errno: -5 })');

  test('from another realm is an error', () => {
    expect(toError(foreign)).toBe(foreign);
    expect([{ message: 'gone' }, { code: 7 }, undefined].map((each) => toError(each).message)).toEqual([
      '"gone"',
      '7',
      'undefined',
    ]);
  });

  test('keeps its fields, message and cause as JSON', () => {
    const error = new X25Error('X25_CLEARED', 'it was cleared', { clearCause: 9, diagnostic: 0, cause: foreign });
    expect(JSON.parse(JSON.stringify(error))).toEqual({
      name: 'X25Error',
      code: 'X25_CLEARED',
      clearCause: 9,
      diagnostic: 0,
      message: 'it was cleared',
      cause: { name: 'TypeError', message: 'unplugged', code: 'EIO' },
    });
  });

  test('becomes JSON whatever hangs on it', () => {
    const cause = Object.assign(new Error('inner'), { code: 5n });
    const error = Object.assign(new X25Error('X25_TRANSPORT', 'outer', { cause }), { request: {}, loop: {} });
    error.loop.loop = error.loop;
    error.request.error = cause.cause = error;
    expect(JSON.parse(JSON.stringify(error))).toMatchObject({
      request: { error: { message: 'outer' } },
      loop: 'an object',
      cause: { code: '5n' },
    });
  });
});
