import { describe, expect, test } from 'vitest';
import { decodeMcw, decodeMode2, encodeMcw, encodeMode2, MCW, MODE2_TYPE, twoStepBuffer } from 'x25am';
import { bytes, hex, tidy } from '../harness';

test('the constants have the values of tables 3-3, 3-5 and 3-9', () => {
  expect(MCW).toEqual({ M: 1, Q: 2, INTERRUPT: 4, D: 4, TWO_STEP: 0x8000 });
  expect(Object.values(MODE2_TYPE)).toEqual([0, 1, 5, 11, 15, 19, 23, 27, 31, 35, 39, 241, 251, 255]);
});

describe('modes 1 and 3', () => {
  test.each([
    ['00 00', {}],
    ['00 01 41', { m: true, data: bytes('41') }],
    ['00 02 41 42', { q: true, data: bytes('41 42') }],
    ['00 04 FF', { interrupt: true, data: bytes('FF') }],
  ])('%s', (buffer, block) => {
    expect(hex(encodeMcw(block))).toBe(tidy(buffer));
    expect(decodeMcw(bytes(buffer))).toEqual({ data: bytes(''), q: false, m: false, interrupt: false, ...block });
  });

  test('TSR-4: the buffers of step one', () => {
    expect([twoStepBuffer(1), twoStepBuffer(2), twoStepBuffer(3, 1024)].map(hex)).toEqual(['80', '80', '84 02']);
  });
});

describe('mode 2', () => {
  const facilities = [{ code: 1, value: bytes('01') }];
  const addresses = { called: '31105', calling: '2047' };
  const userData = bytes('C0 00 00 00');
  test.each([
    ['00 02 41 42', { type: 'data', d: false, q: true, m: false, userData: bytes('41 42') }],
    ['00 05', { type: 'data', d: true, q: false, m: true, userData: bytes('') }],
    ['01 00', { type: 'rr' }],
    ['05 00', { type: 'rnr' }],
    ['0B 00 02 01 01 C0 00 00 00', { type: 'call', d: false, facilities, userData }],
    ['0B 00 45 31 10 52 04 70 02 01 01 C0 00 00 00', { type: 'call', d: false, ...addresses, facilities, userData }],
    ['0F 04', { type: 'callAccepted', d: true }],
    ['0F 00 45 31 10 52 04 70 00', { type: 'callAccepted', d: false, ...addresses, facilities: [] }],
    ['13 00 00 F1', { type: 'clear', cause: 0, diagnostic: 241 }],
    ['13 00 00 F1 00 4E 4F', { type: 'clear', cause: 0, diagnostic: 241, facilities: [], userData: bytes('4E 4F') }],
    ['17 00', { type: 'clearConfirmation' }],
    ['17 00 45 31 10 52 04 70 00', { type: 'clearConfirmation', ...addresses, facilities: [] }],
    ['1B 00 00 FA', { type: 'reset', cause: 0, diagnostic: 250 }],
    ['1F 00', { type: 'resetConfirmation' }],
    ['23 00 FF', { type: 'interrupt', userData: bytes('FF') }],
    ['27 00', { type: 'interruptConfirmation' }],
    ['F1 00 26 10 01', { type: 'diagnostic', diagnostic: 38, explanation: bytes('10 01') }],
    ['FB 00 07 00', { type: 'restart', cause: 7, diagnostic: 0 }],
    ['FF 00', { type: 'restartConfirmation' }],
  ])('%s', (buffer, packet) => {
    const options = { passThrough: 'called' in packet };
    expect(hex(encodeMode2(packet, options))).toBe(tidy(buffer));
    expect(decodeMode2(bytes(buffer), options)).toStrictEqual(packet);
  });

  test.each([
    ['09 00', false, 0],
    ['00 08', false, 1],
    ['0B 00 05 01', false, 2],
    ['0B 00 00 05 01', true, 3],
    ['13 00 00 00 05 01', false, 4],
    ['1B 00 00 00 00', false, 4],
  ])('the fault in %s is placed in the buffer, not in its packet', (buffer, passThrough, offset) => {
    expect(() => decodeMode2(bytes(buffer), { passThrough })).toThrow(
      expect.objectContaining({ code: 'X25_MALFORMED', offset }),
    );
  });
});

test.each([
  [() => encodeMcw({ more: true }), /unknown option "more"/],
  [() => encodeMcw({ data: 'AB' }), /data must be a Uint8Array/],
  [() => encodeMcw({ q: 1 }), /q must be true or false, got 1/],
  [() => decodeMcw(bytes('00')), /the buffer must be/],
  [() => decodeMcw(bytes('0B 00')), /the MCW must be from 0 to 7 in modes 1 and 3, got 2816/],
  [() => twoStepBuffer(0), /mode must be one of 1, 2, 3/],
  [() => twoStepBuffer(3), /mostData must be an integer from 0 to 8189/],
  [() => encodeMode2({ type: 'rej' }), /packet type must be/],
  [() => encodeMode2({ type: 'call', called: '1' }), /only with { passThrough: true }/],
  [() => encodeMode2({ type: 'call', a: true }, { passThrough: true }), /no A bit/],
  [() => encodeMode2({ type: 'data', data: bytes('41') }), /"data"/],
  [() => encodeMode2({ type: 'rr', cause: 1 }), /"cause"/],
  [() => encodeMode2({ type: 'reset', cause: 256 }), /cause must be/],
  [() => decodeMode2(bytes('01 00'), { passthrough: true }), /unknown option "passthrough"/],
])('%s is refused by name', (attempt, message) => {
  expect(attempt).toThrow(
    expect.objectContaining({ code: 'X25_INVALID_ARGUMENT', message: expect.stringMatching(message) }),
  );
});
