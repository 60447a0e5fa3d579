import { describe, expect, it } from 'vitest';
import { decodeX29, encodeX29, x3ParameterName } from '../../src/codec';
import { X29_ERROR, X29_REFUSAL, X29_REFUSED } from '../../src/codec/x29';
import { x29ErrorName } from '../../src/codec/x29-names';
import { bytes, hex } from '../support/hex';
import { expectRefusal, thrownBy } from './support';

const pair = (parameter, value) => ({ parameter, value });

describe('X29-1 a message starts with its code', () => {
  it.each([
    ['X29-2', '00 02 01 03 7e', { type: 'parameterIndication', parameters: [pair(2, 1), pair(3, 126)] }],
    ['X29-3', '01', { type: 'invitationToClear' }],
    ['X29-4', '02 03 02 02 00 03 00', { type: 'set', parameters: [pair(3, 2), pair(2, 0), pair(3, 0)] }],
    ['X29-5', '03', { type: 'indicationOfBreak', parameters: [] }],
    ['X29-5', '03 08 01', { type: 'indicationOfBreak', parameters: [pair(8, 1)] }],
    ['X29-6', '04', { type: 'read', parameters: [] }],
    ['X29-6', '04 0b 00', { type: 'read', parameters: [pair(11, 0)] }],
    ['X29-7', '05 00', { type: 'error', errorType: 0 }],
    ['X29-7', '05 02 09', { type: 'error', errorType: 2, code: 9 }],
    ['X29-8', '06 02 00', { type: 'setAndRead', parameters: [pair(2, 0)] }],
    ['X29-9', '07 04 12 34 00', { type: 'reselection', body: bytes('04 12 34 00') }],
    ['X29-10', '08 04 13 12', { type: 'reselectionWithToa', body: bytes('04 13 12') }],
    ['X29-14', '00 8b 04', { type: 'parameterIndication', parameters: [pair(11 | X29_REFUSED, X29_REFUSAL.readOnly)] }],
    ['X29-15', '02 02 00 00 00 01 05', { type: 'set', parameters: [pair(2, 0), pair(0, 0), pair(1, 5)] }],
    ['X29-15', '02 7f 03 09 02 7f', { type: 'set', parameters: [{ ...pair(127, 9), extension: [3] }, pair(2, 127)] }],
    [
      'X29-15',
      '00 ff 7f 03 01',
      { type: 'parameterIndication', parameters: [{ ...pair(255, 1), extension: [127, 3] }] },
    ],
  ])('%s %s', (_, wire, message) => {
    expect(decodeX29(bytes(wire))).toEqual(message);
    expect(hex(encodeX29(message))).toBe(wire);
  });
});

it('fills in what a message leaves out', () => {
  expect(hex(encodeX29({ type: 'read' }))).toBe('04');
  expect(hex(encodeX29({ type: 'parameterIndication', parameters: [pair(255, 1)] }))).toBe('00 ff 00 01');
});

describe('X29-16 error types', () => {
  it.each([
    ['', 0x00, 0],
    ['09', 0x02, 0],
    ['ff 00', 0x02, 0],
    ['01 00', 0x04, 1],
    ['02 02 00 03', 0x04, 3],
    ['04 7f 01', 0x04, 1],
    ['06 7f 7f', 0x04, 1],
    ['05', 0x04, 1],
    ['05 02 09 00', 0x04, 3],
  ])('"%s" calls for error type %i', (wire, diagnostic, offset) => {
    expect(thrownBy(() => decodeX29(bytes(wire)))).toMatchObject({ code: 'X25_MALFORMED', diagnostic, offset });
  });

  it('XG-14 are even numbers', () => {
    expect(Object.values(X29_ERROR)).toEqual([0, 2, 4, 6, 8, 10, 12]);
    expect([2, 8, 12, 3].map(x29ErrorName)).toEqual([
      'unknown message code',
      'unsolicited parameter indication',
      'reselection not authorised',
      'unknown error type',
    ]);
  });
});

it.each([
  [{ type: 'reset' }, 'X.29 message type must be one of'],
  [{ type: 'invitationToClear', parameters: [] }, 'unknown option "parameters"'],
  [{ type: 'set', parameters: { 2: 0 } }, 'parameters must be an array'],
  [{ type: 'set', parameters: [[2, 0]] }, 'X.29 parameter must be an object'],
  [{ type: 'set', parameters: [pair(2, 256)] }, 'the value of parameter 2 must be an integer from 0 to 255, got 256'],
  [{ type: 'set', parameters: [{ ...pair(2, 0), extension: [1] }] }, 'the extension of parameter 2'],
  [{ type: 'set', parameters: [{ ...pair(127, 0), extension: [127] }] }, 'the extension of parameter 127'],
  [{ type: 'error' }, 'errorType must be'],
  [{ type: 'reselection', body: '1234' }, 'body must be a Uint8Array'],
])('refuses to encode %j', (message, words) => expectRefusal(() => encodeX29(message), words));

it('names X.3 parameters', () => {
  const names = ['PAD recall', 'echo', 'speed', 'page wait', 'unknown parameter'];
  expect([1, 2, 11, 22, 23].map(x3ParameterName)).toEqual(names);
});
