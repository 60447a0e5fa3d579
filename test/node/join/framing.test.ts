import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { X25Error } from 'x25am';
import { checkFraming } from '../../../src/node/join/framing';
import { MessageReader, MessageWriter } from '../../../src/node/join/messages';
import { fuzzParser } from '../../support/fuzz';
import { bytes, hex, pattern } from '../../support/hex';

function read(framing, chunks: Buffer[]) {
  const reader = new MessageReader(checkFraming('framing', framing));
  const records: [string, boolean][] = [];
  for (const chunk of chunks) {
    reader.add(chunk);
    for (let record = reader.next(); record; record = reader.next())
      records.push([record.data.toString('latin1'), record.q]);
  }
  return { records, isEmpty: reader.isEmpty };
}

const write = (framing, data: string | Buffer, q = false) =>
  new MessageWriter(checkFraming('framing', framing)).add({ data: Buffer.from(data), q, m: false });

const oneByOne = (whole: Buffer) => [...whole].map((byte) => Buffer.of(byte));
const length = (options) => ({ type: 'length', ...options });

describe('the bytes of each framing', () => {
  test.each([
    ['line', '48 49 0a', 'HI', false],
    ['line', '0a', '', false],
    ['length', '00 02 48 49', 'HI', false],
    ['length', '00 00', '', false],
    [length({ bytes: 4 }), '00 00 00 02 48 49', 'HI', false],
    [length({ includesHeader: true }), '00 04 48 49', 'HI', false],
    [length({ ascii: true }), '30 32 48 49', 'HI', false],
    [length({ bytes: 4, ascii: true }), '30 30 30 32 48 49', 'HI', false],
    [length({ bytes: 4, ascii: true, includesHeader: true }), '30 30 30 36 48 49', 'HI', false],
    ['rbp', 'd7 4a 00 02 00 00 48 49', 'HI', false],
    ['rbp', 'd7 4a 00 02 02 00 48 49', 'HI', true],
    ['rbp', 'd7 4a 00 00 00 00', '', false],
    ['tpkt', '03 00 00 06 48 49', 'HI', false],
  ])('%j: %s', (framing, wire, text, q) => {
    const twice = bytes(wire + wire);
    const expected = { records: Array(2).fill([text, q]), isEmpty: true };
    expect(read(framing, [twice])).toEqual(expected);
    expect(read(framing, oneByOne(twice))).toEqual(expected);
    expect(hex(write(framing, text, q))).toBe(wire);
  });

  test.each([
    ['line', '48 49 0d 0a', 'HI', false],
    ['rbp', 'd74a 0001 0100 48  d74a 0000 0100  d74a 0001 0000 49', 'HI', false],
    ['rbp', 'd74a 0002 0300 4849  d74a 0000 0200', 'HI', true],
    ['tpkt', '03 ff 00 06 48 49', 'HI', false],
  ])('%j also reads %s', (framing, wire, text, q) => {
    for (const chunks of [[bytes(wire)], oneByOne(bytes(wire))]) {
      expect(read(framing, chunks)).toEqual({ records: [[text, q]], isEmpty: true });
    }
    for (let cut = 1; cut < bytes(wire).length; cut++) {
      expect(read(framing, [bytes(wire).subarray(0, cut)])).toEqual({ records: [], isEmpty: false });
    }
  });

  test('raw makes a record of each chunk, cut at maxLength, and writes each packet as it comes', () => {
    const { records } = read({ type: 'raw', maxLength: 3 }, [Buffer.from('ab'), Buffer.from('cdefg')]);
    expect(records.map(([text]) => text)).toEqual(['ab', 'cde', 'fg']);
    const writer = new MessageWriter(checkFraming('framing', 'raw'));
    expect(String(writer.add({ data: Buffer.from('ab'), q: false, m: true }))).toBe('ab');
  });

  test('RBP spreads a record that one header cannot state over two, with the more flag', () => {
    const record = pattern(65_540);
    const parts = [
      bytes('d74a ffff 0300'),
      record.subarray(0, 65_535),
      bytes('d74a 0005 0200'),
      record.subarray(65_535),
    ];
    expect(write('rbp', record, true).equals(Buffer.concat(parts))).toBe(true);
  });

  test('a record that ends its own line gets no second line feed', () => {
    expect(hex(write('line', 'HI\r\n'))).toBe('48 49 0d 0a');
  });
});

describe('what a framing refuses', () => {
  test.each([
    [length({ maxLength: 100 }), '00 65', 'of 101 bytes or more is over maxLength (100)'],
    [length({ bytes: 4 }), 'ff ff ff ff', 'over maxLength (1048576)'],
    [length({ bytes: 4, ascii: true, maxLength: 100 }), '30 31 30 31', 'over maxLength (100)'],
    [{ type: 'tpkt', maxLength: 100 }, '03 00 00 69', 'over maxLength (100)'],
    [{ type: 'rbp', maxLength: 2 }, 'd74a 0001 0100 48 d74a 0002 0000', 'over maxLength (2)'],
    [{ type: 'line', maxLength: 2 }, '48 49 4a', 'over maxLength (2)'],
    [length({ ascii: true }), '20 32', 'expected a length in 2 ASCII digits, got 2032'],
    [length({ includesHeader: true }), '00 01', 'counts its own 2 bytes, got 0001'],
    ['rbp', 'd74b 0000 0000', 'expected an RBP header'],
    ['rbp', 'd74a 0000 0400', 'expected an RBP header'],
    ['rbp', 'd74a 0000 0100 d74a 0000 0200', 'the Q flag changed'],
    ['tpkt', '02 00 00 04', 'expected a TPKT header'],
    ['tpkt', '03 00 00 03', 'expected a TPKT header'],
  ])('%j, with no more than %s', (framing, wire, message) => {
    expect(() => read(framing, [bytes(wire)])).toThrow(message);
    expect(() => read(framing, oneByOne(bytes(wire)))).toThrow(message);
  });

  test.each([
    ['length', pattern(65_536), false, 'over maxLength (65535)'],
    ['tpkt', pattern(65_532), false, 'over maxLength (65531)'],
    [length({ ascii: true }), pattern(100), false, 'over maxLength (99)'],
    ['line', 'A\nB', false, 'a line feed inside it'],
    ['raw', 'A', true, 'the Q bit'],
    ['length', 'A', true, 'the Q bit'],
  ])('%j cannot carry record %#', (framing, data, q, message) => {
    expect(() => write(framing, data, q)).toThrow(message);
  });

  test.each([
    ['hdlc', 'framing must be one of "raw", "line", "length", "rbp", "tpkt", got "hdlc"'],
    [length({ bytes: 3 }), 'framing.bytes must be one of 2, 4, got 3'],
    [length({ maxLength: 65_536 }), 'framing.maxLength must be an integer from 1 to 65535'],
    [{ type: 'rbp', ascii: true }, 'framing.ascii must be left out'],
    [length({ size: 2 }), 'size'],
  ])('the option %j', (framing, message) => {
    expect(() => checkFraming('framing', framing)).toThrow(message);
  });
});

describe.each([
  [{ type: 'line' }, '48 49 0d 0a 4a 4b 0a'],
  [length({}), '00 02 48 49 00 01 4a'],
  [length({ bytes: 4, includesHeader: true }), '00 00 00 06 48 49 00 00 00 04'],
  [length({ bytes: 4, ascii: true }), '30 30 30 32 48 49'],
  [{ type: 'rbp' }, 'd74a 0001 0100 48 d74a 0001 0000 49'],
  [{ type: 'tpkt' }, '03 00 00 06 48 49 03 00 00 04'],
])('%j', (framing, sample) => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 2 });
  fuzzParser('damaged bytes give the same result however they are cut', fc.tuple(edits, fc.nat()), ([changes, cut]) => {
    const wire = bytes(sample);
    for (const [at, byte] of changes) wire[at % wire.length] = byte;
    const outcome = (chunks: Buffer[]) => {
      try {
        return JSON.stringify(read({ ...framing, maxLength: 2 }, chunks));
      } catch (error) {
        if (error instanceof X25Error) return 'refused';
        throw error;
      }
    };
    const at = cut % wire.length;
    const whole = outcome([wire]);
    if (outcome([wire.subarray(0, at), wire.subarray(at)]) !== whole) throw new Error(`differs when cut at ${at}`);
    return whole === 'refused' ? 'refused' : 'read';
  });
});

test('raw passes any bytes on unchanged, however they are cut', () => {
  fc.assert(
    fc.property(fc.array(fc.uint8Array()), fc.integer({ min: 1, max: 8 }), (chunks, maxLength) => {
      const { records } = read(
        { type: 'raw', maxLength },
        chunks.map((chunk) => Buffer.from(chunk)),
      );
      expect(records.map(([text]) => text).join('')).toBe(Buffer.concat(chunks).toString('latin1'));
    }),
    { seed: 25 },
  );
});
