import { describe, expect, it } from 'vitest';
import { decodeFrame, encodeFrame } from '../../src/codec';
import { decodeFrameReject, encodeFrameReject, FRMR_REASON, parseFrame } from '../../src/codec/frame';
import { FIELD_FRAMES } from '../support/field-packets';
import { bytes, hex } from '../support/hex';
import { expectRefusal, thrownBy } from './support';

function bothWays(wire, frame, modulo) {
  expect(decodeFrame(bytes(wire), { modulo })).toStrictEqual(frame);
  expect(hex(encodeFrame(frame))).toBe(hex(bytes(wire)));
}

describe('frames from the field', () => {
  for (const { id, what, wire, decoded } of FIELD_FRAMES) it(`${id} ${what}`, () => bothWays(wire, decoded));
});

describe('LAPB-4 control fields', () => {
  it.each([
    ['01 b6 aa', { type: 'i', modulo: 8, ns: 3, nr: 5, pf: true, info: bytes('aa') }],
    ['01 0e', { type: 'i', modulo: 8, ns: 7, nr: 0, pf: false, info: bytes('') }],
    ['01 f1', { type: 'rr', modulo: 8, nr: 7, pf: true }],
    ['01 45', { type: 'rnr', modulo: 8, nr: 2, pf: false }],
    ['01 79', { type: 'rej', modulo: 8, nr: 3, pf: true }],
    ['01 82 c7 aa', { type: 'i', modulo: 128, ns: 65, nr: 99, pf: true, info: bytes('aa') }],
    ['01 01 fe', { type: 'rr', modulo: 128, nr: 127, pf: false }],
    ['01 05 03', { type: 'rnr', modulo: 128, nr: 1, pf: true }],
    ['01 09 10', { type: 'rej', modulo: 128, nr: 8, pf: false }],
    ['01 97 ff 00 01', { type: 'frmr', pf: true, info: bytes('ff 00 01') }],
  ])('%s', (wire, frame) => bothWays(wire, { address: 1, ...frame }, frame.modulo));

  it.each([
    ['sabm', '2f', '3f'],
    ['sabme', '6f', '7f'],
    ['disc', '43', '53'],
    ['ua', '63', '73'],
    ['dm', '0f', '1f'],
  ])('%s has one octet in both modulos', (type, plain, withPf) => {
    for (const modulo of [8, 128]) {
      bothWays(`03 ${plain}`, { type, address: 3, pf: false }, modulo);
      bothWays(`03 ${withPf}`, { type, address: 3, pf: true }, modulo);
      expect(hex(encodeFrame({ type, address: 3 }, { modulo }))).toBe(`03 ${plain}`);
    }
  });

  it("takes the frame's modulo, then the option, then 8", () => {
    const rr = { type: 'rr', address: 1, nr: 1 };
    expect(hex(encodeFrame(rr))).toBe('01 21');
    expect(hex(encodeFrame(rr, { modulo: 128 }))).toBe('01 01 02');
    expect(hex(encodeFrame({ ...rr, modulo: 8 }, { modulo: 128 }))).toBe('01 21');
  });
});

describe('bad frames', () => {
  it.each([
    ['', 8, 'tooShort', 0, false, 0],
    ['03', 8, 'tooShort', 3, false, 1],
    ['03 00', 128, 'tooShort', 3, false, 2],
    ['03 01', 128, 'tooShort', 3, false, 2],
    ['01 1d', 8, 'unknownControl', 1, true, 1],
    ['01 03 aa', 8, 'unknownControl', 1, false, 1],
    ['01 ff', 128, 'unknownControl', 1, true, 1],
    ['01 21 01', 128, 'unknownControl', 1, true, 1],
    ['01 11 aa', 8, 'infoNotAllowed', 1, true, 2],
    ['01 01 00 aa', 128, 'infoNotAllowed', 1, false, 3],
    ['01 7f 00', 128, 'infoNotAllowed', 1, true, 2],
  ])('"%s" in modulo %i is %s', (wire, modulo, fault, address, pf, offset) => {
    expect(parseFrame(bytes(wire), modulo)).toEqual({ type: 'fault', fault, address, pf });
    expect(thrownBy(() => decodeFrame(bytes(wire), { modulo }))).toMatchObject({ code: 'X25_MALFORMED', offset });
  });

  it.each([
    [{ type: 'ui', address: 1 }, 'frame type must be one of'],
    [{ type: 'ua', address: 256 }, 'address must be an integer from 0 to 255'],
    [{ type: 'ua', address: 1, pf: 1 }, 'pf must be true or false'],
    [{ type: 'ua', address: 1, nr: 1 }, 'ua frame: unknown option "nr"'],
    [{ type: 'rr', address: 1, nr: 8 }, 'nr must be an integer from 0 to 7, got 8'],
    [{ type: 'i', address: 1, nr: 0, ns: -1, info: bytes('') }, 'ns must be an integer'],
    [{ type: 'frmr', address: 1 }, 'info must be a Uint8Array'],
  ])('refuses to encode %j', (frame, message) => expectRefusal(() => encodeFrame(frame), message));

  it('refuses bad options', () => {
    expectRefusal(() => decodeFrame(bytes('01 3f'), { modulus: 8 }), 'unknown option "modulus"');
    expectRefusal(() => decodeFrame(bytes('01 3f'), { modulo: 7 }), 'modulo must be one of 8, 128');
  });
});

it('copies information in decodeFrame, and not in parseFrame', () => {
  const wire = bytes('01 00 aa');
  const frames = [decodeFrame(wire), parseFrame(wire, 8)];
  wire.fill(0);
  expect(frames.map((frame) => hex(frame.info))).toEqual(['aa', '00']);
});

describe('LAPB-5 the FRMR information field', () => {
  const { W, X, Y, Z } = FRMR_REASON;
  it.each([
    ['61 b6 08', { modulo: 8, control: bytes('61'), vs: 3, vr: 5, response: true, reason: Z }],
    ['3f 0e 03', { modulo: 8, control: bytes('3f'), vs: 7, vr: 0, response: false, reason: W | X }],
    ['02 04 82 c6 04', { modulo: 128, control: bytes('02 04'), vs: 65, vr: 99, response: false, reason: Y }],
    ['ff 00 00 03 01', { modulo: 128, control: bytes('ff 00'), vs: 0, vr: 1, response: true, reason: W }],
  ])('%s', (wire, reject) => {
    expect(hex(encodeFrameReject(reject))).toBe(wire);
    expect(decodeFrameReject(bytes(wire))).toEqual(reject);
  });

  it.each(['7f', '7f aa'])('puts a zero after the control octet of the U frame %s', (control) => {
    const reject = { modulo: 128, control: bytes(control), vs: 0, vr: 0, response: false, reason: W | X };
    expect(hex(encodeFrameReject(reject))).toBe('7f 00 00 00 03');
  });

  it('does not read a field of another length', () => expect(decodeFrameReject(bytes('00 00 00 00'))).toBeUndefined());
});
