import assert from 'node:assert/strict';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { explain, explainHex, parseHex, X25Error } from 'x25am';
import { damagedText, fuzzParser } from '../support/fuzz';
import { hex } from '../support/hex';
import { chunksOf, FUZZ } from './captures';

/** Rich in what makes a text column look like hex, a comment or a fence. */
const octet = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('0123abcd  .|#/*<>')));
const message = fc.array(octet, { minLength: 1, maxLength: 70, size: 'max' }).map((octets) => Buffer.from(octets));

const column = (row: Buffer) => row.toString('latin1').replace(/[^ -~]/g, '.');
const offset = (row: number, width: number) => (row * 16).toString(16).padStart(width, '0');
const words = (row: Buffer) => row.toString('hex').replace(/.{4}/g, '$& ').trim().padEnd(39);
const halves = (row: Buffer) => `${hex(row.subarray(0, 8))}  ${hex(row.subarray(8))}`.padEnd(48);
const STYLES = [
  (row, i) => `${offset(i, 8)}: ${words(row)}  ${column(row)}`,
  (row, i) => `\t0x${offset(i, 4)}:  ${words(row)}  ${column(row)}`,
  (row, i) => `${offset(i, 8)}  ${halves(row)}  |${column(row)}|`,
  (row, i) => `${offset(i, 4)}   ${hex(row).padEnd(47)}   ${column(row)}`,
  (row, i) =>
    `${offset(i, 8)}  ${halves(row).toUpperCase()}   ${column(row.subarray(0, 8))} ${column(row.subarray(8))}`,
  (row, i) => `${offset(i, 6)} ${hex(row)}`,
  (row) => hex(row),
  (row) => row.toString('hex'),
  (row) => hex(row).replaceAll(' ', ':'),
  (row) => hex(row).replace(/\w\w/g, '0x$&,'),
];

test('any bytes survive being dumped in any style', () => {
  const property = fc.property(
    message,
    fc.constantFrom(...STYLES),
    fc.constantFrom('\n', '\r\n'),
    (data, style, end) => {
      expect(hex(parseHex(chunksOf(data, 16).map(style).join(end)))).toBe(hex(data));
    },
  );
  fc.assert(property, { ...FUZZ, numRuns: FUZZ.numRuns * 5 });
});

test('any text is explained, or refused with its line', () => {
  const piece = fc.oneof(
    fc.constantFrom('0000', '00', '10', '01', '0b', ' ', '  ', '\n', ':', '*', '|', '0x'),
    fc.string(),
  );
  const property = fc.property(fc.array(piece, { maxLength: 40 }), (pieces) => {
    try {
      for (const each of explainHex(pieces.join(''))) expect(each.summary).toMatch(/^[ -~]+$/);
    } catch (error) {
      if (!(error instanceof X25Error)) throw error;
      expect(error.message).toMatch(/^line \d+: /);
    }
  });
  fc.assert(property, FUZZ);
});

test('any bytes are explained in printable text, by fields that cover them exactly', () => {
  const start = fc.constantFrom(
    '',
    '1001',
    '10010b',
    '90010b',
    '10010b00',
    '1001130000',
    '900100',
    '1001f581',
    '0100',
    '0187',
  );
  const options = fc.record({ mask: fc.boolean(), linkModulo: fc.constantFrom(undefined, 8, 128) });
  const tail = fc.array(fc.oneof(fc.nat(9), fc.nat(255)), { maxLength: 20 });
  const property = fc.property(start, tail, options, (head, rest, given) => {
    const data = Buffer.concat([Buffer.from(head, 'hex'), Buffer.from(rest)]);
    const { summary, fields } = explain(data, given);
    expect(summary + fields.map((field) => field.value).join()).toMatch(/^[ -~]+$/);
    const covered = new Set(
      fields.flatMap((field) => Array.from({ length: field.length }, (_, i) => field.offset + i)),
    );
    expect([...covered].sort((a, b) => a - b)).toEqual([...data.keys()]);
  });
  fc.assert(property, { ...FUZZ, numRuns: FUZZ.numRuns * 5 });
});

const SAMPLE = Buffer.from('\x10\x01\x00cafe 0123 |#/*<> ab', 'latin1');
const DUMPS = STYLES.map((style) => chunksOf(SAMPLE, 16).map(style).join('\n'));
const PIECES = ['\n', '\n*\n', ' ', '  ', '0', '00', '0010', ':', '|', '0x', '\\x', '#', '<', "'"];

fuzzParser('the hex parser round-trips, or refuses with a line', damagedText(DUMPS, PIECES), (text) => {
  let octets: Buffer;
  try {
    octets = parseHex(text);
  } catch (error) {
    if (error instanceof X25Error && /^line \d+: \P{Cc}+$/u.test(error.message)) return 'refused';
    throw error;
  }
  assert.deepEqual(parseHex(octets.toString('hex')), octets);
  return 'read';
});

// At this size, work that grew with the square of the input would outlast the timeout many times over.
test.each(['0', '00 ', ' ', '00\n', '\n', '0x', '<', "b'", '0000: 00\n'])(
  'a long run of %j is read in linear time',
  (piece) => {
    expect(() => parseHex(`${piece.repeat(400_000 / piece.length)} 00 00 zz`)).toThrow(X25Error);
  },
);
