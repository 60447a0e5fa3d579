import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { describe, expect, it } from 'vitest';
import { decodePacket, encodePacket, readFacilities } from '../../src/codec';
import { decodeOwnedPacket, peekPacketType } from '../../src/codec/packet-decode';
import { behindHeader, encodeData, encodeFlowControl } from '../../src/codec/packet-encode';
import { FIELD_PACKETS, facility } from '../support/field-packets';
import { bytes, hex, pattern } from '../support/hex';
import { expectRefusal, thrownBy } from './support';

const header = { channel: 1, modulo: 8 };
const setUp = { ...header, a: false, d: false };
const clear = { type: 'clear', ...header, a: false };
const empty = { called: '', calling: '', facilities: [] };

function bothWays(wire, packet) {
  expect(decodePacket(bytes(wire))).toEqual(packet);
  expect(hex(encodePacket(packet))).toBe(hex(bytes(wire)));
}

describe('packets from the field', () => {
  for (const { id, what, wire, decoded } of FIELD_PACKETS) it(`${id} ${what}`, () => bothWays(wire, decoded));

  it('FIELD-13 reads a call whose facilities end in a marker', () => {
    const call = decodePacket(bytes('10 01 0B 66 70 10 01 99 98 88 08 42 09 09 43 04 04 00 0F 01 00 00 00'));
    expect(call).toMatchObject({ called: '701001', calling: '999888', userData: bytes('01 00 00 00') });
    expect(readFacilities(call.facilities)).toEqual({
      packetSize: { fromCalled: 512, fromCalling: 512 },
      window: { fromCalled: 4, fromCalling: 4 },
    });
  });
});

describe('X25-1 the header', () => {
  it.each([
    ['1f ff 27', { type: 'interruptConfirmation', channel: 4095, modulo: 8 }],
    ['2a bc 1f', { type: 'resetConfirmation', channel: 0xabc, modulo: 128 }],
    ['50 01 0f', { type: 'callAccepted', ...setUp, d: true }],
    ['90 01 0f', { type: 'callAccepted', ...setUp, a: true }],
    ['50 01 00', { type: 'data', ...header, q: false, d: true, m: false, ps: 0, pr: 0, userData: bytes('') }],
    ['d0 01 21', { type: 'rr', ...header, pr: 1, spareBits: 0xc0 }],
    ['d0 01 13 00', { ...clear, a: true, cause: 0, spareBits: 0x40 }],
  ])('%s', bothWays);
});

describe('X25-2 bodies', () => {
  it.each([
    ['10 01 0b 00 00 aa', { type: 'call', ...setUp, ...empty, userData: bytes('aa') }],
    ['10 01 13 80 f1 00 00 aa', { ...clear, cause: 128, diagnostic: 241, ...empty, userData: bytes('aa') }],
    ['10 01 1b 07', { type: 'reset', ...header, cause: 7 }],
    ['10 00 fb 07', { type: 'restart', channel: 0, modulo: 8, cause: 7 }],
    ['10 00 f1 26', { type: 'diagnostic', channel: 0, modulo: 8, diagnostic: 38 }],
    [`10 01 23 ${hex(pattern(32))}`, { type: 'interrupt', ...header, userData: pattern(32) }],
    ['10 01 f3 00 02 06 01', { type: 'registration', ...header, ...empty, facilities: [facility(6, '01')] }],
    ['10 01 f7 7f 00 00 00', { type: 'registrationConfirmation', ...header, cause: 127, diagnostic: 0, ...empty }],
  ])('%s', bothWays);

  it.each([
    ['10 01 0b', { called: undefined, calling: undefined, facilities: undefined, userData: undefined }],
    ['10 01 0b 11 12', { called: '1', calling: '2', facilities: undefined, userData: undefined }],
    ['10 01 0f 00', { called: '', calling: '', facilities: undefined, userData: undefined }],
    ['10 01 13 00', { diagnostic: undefined, called: undefined, facilities: undefined }],
    ['10 01 17 00', { called: '', facilities: undefined }],
  ])('leaves what %s lacks undefined, and leaves it out again', (wire, fields) => {
    const packet = decodePacket(bytes(wire));
    expect(packet).toMatchObject(fields);
    expect(hex(encodePacket(packet))).toBe(wire);
  });

  it.each([
    ['10 01 0b 00 00', { type: 'call' }],
    ['10 01 0b 02 12 00', { type: 'call', called: '12' }],
    ['10 01 0b 20 12 00', { type: 'call', calling: '12' }],
    ['10 01 0f 00 00 aa', { type: 'callAccepted', facilities: undefined, userData: Uint8Array.of(0xaa) }],
    ['10 01 0f', { type: 'callAccepted', userData: bytes('') }],
    ['10 01 13 09 00 00 02 04 01', { type: 'clear', cause: 9, facilities: [facility(4, '01')] }],
    ['10 01 17', { type: 'clearConfirmation', q: false, userData: undefined }],
  ])('fills in the fields that must come first, in %s', (wire, packet) => {
    expect(hex(encodePacket({ channel: 1, ...packet }))).toBe(wire);
  });
});

describe('X25-3 sequence numbers', () => {
  const data = { type: 'data', channel: 1, q: false, d: false, userData: bytes('aa') };
  it.each([
    ['10 01 2e aa', { ...data, modulo: 8, ps: 7, pr: 1, m: false }],
    ['20 01 fe 03 aa', { ...data, modulo: 128, ps: 127, pr: 1, m: true }],
    ['20 01 05 fe', { type: 'rnr', channel: 1, modulo: 128, pr: 127 }],
    ['20 01 09 02', { type: 'rej', channel: 1, modulo: 128, pr: 1 }],
  ])('%s', bothWays);

  it('encodes part of an array that is itself a view', () => {
    const view = bytes('00 01 02 03 04 05').subarray(1);
    expect(hex(encodeData(behindHeader(8, view, 1, 3), 0x123, 8, 3, 5, true, false, true))).toBe('91 23 b6 02 03');
    expect(hex(encodeData(behindHeader(128, view, 0, 5), 1, 128, 65, 99, false, true, false))).toBe(
      '60 01 82 c6 01 02 03 04 05',
    );
    expect(hex(encodeData(behindHeader(8, view, 5, 5), 1, 8, 0, 0, false, false, false))).toBe('10 01 00');
    expect(hex(encodeFlowControl('rnr', 1, 8, 7))).toBe('10 01 e5');
  });
});

describe('X25-4 addresses', () => {
  const call = { type: 'call', ...setUp, facilities: [] };
  const [ones, twos] = ['1', '2'].map((digit) => digit.repeat(15));
  it.each([
    ['10 01 0b 23 12 34 50 00', { ...call, called: '123', calling: '45' }],
    ['10 01 0b 23 12 34 5f 00', { ...call, called: '123', calling: '45', addressPadding: 15 }],
    [`10 01 0b ff ${ones}${twos} 00`, { ...call, called: ones, calling: twos }],
    ['90 01 0b 05 04 13 12 31 34 50 00', { ...call, a: true, called: '13123', calling: '1345' }],
    [`90 01 0b 11 00 13${ones}0 00`, { ...call, a: true, called: `13${ones}`, calling: '' }],
  ])('%s', bothWays);
});

describe('limits', () => {
  it('X25-5 carries a facility field of 255 octets, and refuses a longer one', () => {
    const call = (length) => ({
      type: 'call',
      ...setUp,
      ...empty,
      facilities: [{ code: 0xc6, value: pattern(length) }],
    });
    bothWays(`10 01 0b 00 ff c6 fd ${hex(pattern(253))}`, call(253));
    expectRefusal(() => encodePacket(call(254)), 'facilities must be at most 255 bytes in all, got 256 bytes');
  });

  it('leaves the length of user data to the packet layer', () => {
    for (const start of ['10 01 00', '10 01 0b 00 00']) {
      expect(decodePacket(Buffer.concat([bytes(start), pattern(5000)])).userData).toEqual(pattern(5000));
    }
  });

  it('bundles in under 6 KB gzipped, without the names', async () => {
    const { outputFiles } = await build({
      stdin: { contents: "export { decodePacket, encodePacket } from './src/codec'", resolveDir: process.cwd() },
      bundle: true,
      minify: true,
      format: 'esm',
      external: ['buffer'],
      write: false,
    });
    expect(gzipSync(outputFiles[0].contents).length).toBeLessThan(6000);
    expect(outputFiles[0].text).not.toMatch(/number busy|reverseCharging|sabme/);
  });
});

describe('bad bytes', () => {
  it.each([
    ['', 38, 0, 'header'],
    ['10', 38, 1, 'header'],
    ['10 01', 38, 2, 'type'],
    ['00 01 17', 40, 0, '0x00'],
    ['30 01 17', 40, 0, '0x30'],
    ['10 01 03', 33, 2, '0x03'],
    ['10 01 0d', 33, 2, '0x0D'],
    ['10 01 f5', 33, 2, '0xF5'],
    ['20 01 21 00', 33, 2, '0x21'],
    ['20 01 01 01', 33, 3, 'reserved bit'],
    ['20 01 00', 38, 3, 'P(R)'],
    ['20 01 01', 38, 3, 'P(R)'],
    ['10 01 01 00', 39, 3, 'too long'],
    ['20 01 05 00 00', 39, 4, 'too long'],
    ['10 01 13', 38, 3, 'cause'],
    ['10 01 1b', 38, 3, 'cause'],
    ['10 00 fb', 38, 3, 'cause'],
    ['10 00 f7', 38, 3, 'cause'],
    ['10 00 f1', 38, 3, 'code'],
    ['10 01 23', 38, 3, 'user data'],
    [`10 01 23 ${'00'.repeat(33)}`, 39, 35, 'too long'],
    ['10 01 1b 00 00 00', 39, 5, 'too long'],
    ['10 00 fb 00 00 00', 39, 5, 'too long'],
    ['10 01 1f 00', 39, 3, 'too long'],
    ['10 01 27 00', 39, 3, 'too long'],
    ['10 00 ff 00', 39, 3, 'too long'],
    ['10 01 17 00 00 aa', 39, 5, 'too long'],
    ['10 00 f3 00 00 aa', 39, 5, 'too long'],
    ['10 01 0b 44 12 34 56', 38, 7, 'address block'],
    ['90 01 0b 00', 38, 4, 'address block'],
    ['10 01 0b 23 12 a4 50 00', 67, 5, 'called address 12a'],
    ['10 01 0b 23 12 34 f0 00', 68, 6, 'calling address 4f'],
    [`90 01 0b 12 00 ${'1'.repeat(18)} 00`, 67, 5, '18 digits'],
    ['10 01 0b 00 04 42 07 07', 69, 4, 'facility length is 4'],
    ['10 01 0b 00 04 01 00 42 07 07', 69, 7, '0x42'],
    ['10 01 0b 00 01 c6 00', 69, 5, '0xC6'],
  ])('"%s" calls for diagnostic %i at offset %i', (wire, diagnostic, offset, words) => {
    const message = expect.stringContaining(words);
    const error = thrownBy(() => decodePacket(bytes(wire)));
    expect(error).toMatchObject({ code: 'X25_MALFORMED', diagnostic, offset, message });
  });

  it.each([
    ['10 01', undefined],
    ['10 01 03', undefined],
    ['20 01 e1 00', undefined],
    ['10 01 e1 00', 'rr'],
    ['20 01 09', 'rej'],
    ['00 01 13', 'clear'],
    ['20 01 fe', 'data'],
  ])('the type of %s is still %s', (wire, type) => expect(peekPacketType(bytes(wire))).toBe(type));
});

describe('bad fields', () => {
  const data = { type: 'data', channel: 1, ps: 0, pr: 0, userData: bytes('') };
  const call = { type: 'call', channel: 1 };
  it.each([
    [null, 'packet must be an object, got null'],
    [{ type: 'toString' }, 'packet type must be one of "call"'],
    [{ ...data, channel: 4096 }, 'channel must be an integer from 0 to 4095, got 4096'],
    [{ ...data, modulo: 16 }, 'modulo must be one of 8, 128, got 16'],
    [{ ...data, ps: 8 }, 'ps must be an integer from 0 to 7, got 8'],
    [{ ...data, modulo: 128, pr: 128 }, 'pr must be an integer from 0 to 127, got 128'],
    [{ ...data, q: 'yes' }, 'q must be true or false'],
    [{ ...data, userData: 'text' }, 'userData must be a Uint8Array'],
    [{ ...data, more: true }, 'data packet: unknown option "more"'],
    [{ ...data, spareBits: 0x80 }, 'spareBits must be within the mask 0'],
    [{ type: 'rr', channel: 1 }, 'pr must be an integer from 0 to 7, got undefined'],
    [{ type: 'clear', channel: 1 }, 'cause must be an integer from 0 to 255'],
    [{ type: 'reset', channel: 1, cause: 0, diagnostic: 256 }, 'diagnostic must be an integer from 0 to 255'],
    [{ type: 'reset', channel: 1, cause: 0, userData: bytes('00') }, 'reset packet: unknown option "userData"'],
    [{ type: 'diagnostic', channel: 0 }, 'diagnostic must be an integer'],
    [{ type: 'interrupt', channel: 1, userData: bytes('') }, 'userData must be 1 to 32 bytes long'],
    [{ type: 'interrupt', channel: 1, userData: pattern(33) }, 'userData must be 1 to 32 bytes long'],
    [{ ...call, called: '12a' }, 'called must be a string of 0 to 15 decimal digits, got "12a"'],
    [{ ...call, calling: '1'.repeat(16) }, 'calling must be a string of 0 to 15'],
    [{ ...call, a: true, called: '1'.repeat(18) }, 'called must be a string of 0 to 17'],
    [{ ...call, addressPadding: 16 }, 'addressPadding must be an integer from 0 to 15'],
    [{ ...call, facilities: { window: 2 } }, 'facilities must be an array'],
  ])('%j', (packet, message) => expectRefusal(() => encodePacket(packet), message));

  it('refuses to decode what is not bytes', () => expectRefusal(() => decodePacket('100117'), 'packet must be a'));
});

describe('memory', () => {
  it('is shared with the input only when the input is owned', () => {
    const wire = bytes('10 01 0b 00 02 01 80 aa');
    const [copied, viewed] = [decodePacket(wire), decodeOwnedPacket(wire)];
    wire.fill(0);
    expect([copied.facilities[0].value[0], copied.userData[0]]).toEqual([0x80, 0xaa]);
    expect([viewed.facilities[0].value[0], viewed.userData[0]]).toEqual([0, 0]);
  });

  it('takes a plain Uint8Array and gives Buffers', () => {
    expect(Buffer.isBuffer(decodePacket(Uint8Array.of(0x10, 1, 0, 7)).userData)).toBe(true);
  });
});
