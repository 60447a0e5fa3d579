import { expect, test } from 'vitest';
import { decodeSetparam, encodeSetparam, SETPARAM } from 'x25am';
import { bytes, hex } from '../harness';

const SAMPLES = [
  [SETPARAM.REMOTE_ADDRESS, 1, '31105', '33 31 31 30 35'],
  [SETPARAM.CLEAR_CODES, 2, { cause: 1, diagnostic: 129 }, '01 81'],
  [SETPARAM.BREAK, 3, { owner: 1, mode: 0, tag: 0x80020003 }, '00 01 00 00 80 02 00 03'],
  [SETPARAM.RESET_CODES, 4, { cause: 7, diagnostic: 1 }, '07 01'],
  [SETPARAM.RESTART_CODES, 5, { cause: 0, diagnostic: 17 }, '00 11'],
  [SETPARAM.PAGE_ERRORS, 6, [1, 2, 0, 0, 0, 0, 0, 258], '00 01 00 02 00 00 00 00 00 00 00 00 00 00 01 02'],
  [SETPARAM.CUG, 7, 7, '30 37'],
  [SETPARAM.CUG, 7, 100, '30 31 30 30'],
  [SETPARAM.CUG, 7, undefined, ''],
  [SETPARAM.PROTOCOL_ID, 8, bytes('C3'), 'c3'],
  [SETPARAM.DISCONNECT_REASON, 9, { reason: 14, error: 140, lineStatus: 1, lineError: 66 }, '00 0e 00 8c 00 01 00 42'],
  [SETPARAM.SEGMENT_COUNTS, 21, { sent: 2 ** 32 - 1, received: 1 }, 'ff ff ff ff 00 00 00 01'],
  [SETPARAM.PAGE_TIMER, 22, 20, '00 14'],
  [SETPARAM.PORT, 23, 1234, '04 d2'],
  [SETPARAM.LOCAL_NSAP, 29, '4A', '34 41'],
  [SETPARAM.REMOTE_NSAP, 30, '', ''],
  [SETPARAM.LOCAL_NSAP_TYPE, 31, 2, '00 02'],
  [SETPARAM.REMOTE_NSAP_TYPE, 32, 0, '00 00'],
  [SETPARAM.CUG_TYPE, 33, 'BASICOA', '00 02'],
  [SETPARAM.BILATERAL_CUG, 34, 42, '30 30 34 32'],
  [SETPARAM.RPOA, 35, [3110, 2342], '33 31 31 30 32 33 34 32'],
  [SETPARAM.TRANSIT_DELAY, 36, 500, '01 f4'],
  [SETPARAM.DTE_FACILITIES, 37, [{ code: 0xca, value: bytes('01 F4') }], 'ca 02 01 f4'],
  [SETPARAM.ORIGINAL_ADDRESS, 38, '012', '30 31 32'],
  [SETPARAM.REDIRECTION_REASON, 39, 15, '00 0f'],
  [SETPARAM.ADDRESS_CHANGE_REASON, 40, 192, '00 c0'],
  [SETPARAM.CALL_USER_DATA, 41, bytes('C0 FF EE'), 'c0 ff ee'],
] as const;

test.each(SAMPLES)('function %i is named, written and read', (name, fn, value, wire) => {
  expect(name).toBe(fn);
  expect(hex(encodeSetparam(fn, value))).toBe(wire);
  expect(decodeSetparam(fn, bytes(wire))).toEqual(value);
});

test('every named function has a sample', () => {
  expect([...new Set(SAMPLES.map(([fn]) => fn))]).toEqual(Object.values(SETPARAM));
});

test.each([
  [1, 31105],
  [2, { cause: 256, diagnostic: 0 }],
  [2, { diagnostic: 1 }],
  [6, [1, 2]],
  [7, 10000],
  [7, -1],
  [23, 1.5],
  [33, 'OPEN'],
  [35, [31100]],
  [41, 'text'],
])('encodeSetparam(%i, %j) is refused in words', (fn, value) => {
  expect(() => encodeSetparam(fn as 1, value as string)).toThrow(new RegExp(`SETPARAM ${fn} must be .*, got `));
});

test('an unknown function and bytes of the wrong shape are refused in words', () => {
  expect(() => decodeSetparam(20 as 1, bytes(''))).toThrow(/function must be one of 1, 2, .*got 20/);
  expect(() => decodeSetparam(9, bytes('00 08'))).toThrow(/SETPARAM 9 must be 4 words/);
});
