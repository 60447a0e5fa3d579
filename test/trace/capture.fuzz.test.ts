import assert from 'node:assert/strict';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { toPcapng, X25Error } from 'x25am';
import { CaptureReader } from '../../src/trace/capture/read';
import { fuzzParser } from '../support/fuzz';
import { hex } from '../support/hex';
import { CALL, chunksOf, FUZZ, join, pcap, pcapng, readAll, segment, xot } from './captures';

const packets = fc.array(
  fc.uint8Array({ maxLength: 40 }).map((data) => join('100100', Buffer.from(data))),
  { minLength: 1, maxLength: 8 },
);

test('a stream comes out whole however it is cut, repeated, reordered and chunked', async () => {
  const shape = fc.record({
    first: fc.oneof(fc.nat(), fc.integer({ min: -100, max: 0 }), fc.integer({ min: 2 ** 31 - 100, max: 2 ** 31 - 1 })),
    size: fc.integer({ min: 1, max: 50 }),
    chunk: fc.integer({ min: 1, max: 300 }),
    ranks: fc.array(fc.nat(20), { minLength: 1 }),
    repeats: fc.array(fc.tuple(fc.nat(300), fc.nat(60))),
    write: fc.constantFrom(pcap, pcapng),
    big: fc.boolean(),
  });
  const property = fc.asyncProperty(
    packets,
    shape,
    async (sent, { first, size, chunk, ranks, repeats, write, big }) => {
      const stream = xot(...sent);
      const segments = [...chunksOf(stream, size).map((_, i) => [i * size, size]), ...repeats]
        .map(([at, length], i) => ({ at, length, rank: ranks[i % ranks.length] }))
        .sort((a, b) => a.rank - b.rank)
        .map(({ at, length }) => segment(stream.subarray(at, at + length), { seq: first + at }));
      const file = write(101, [segment(Buffer.alloc(0), { seq: first - 1, syn: true }), ...segments], { big });
      const { lines, warnings, error } = await readAll(chunksOf(file, chunk));
      expect({ lines, warnings, error }).toEqual({
        lines: sent.map((p) => `> ${hex(p)}`),
        warnings: [],
        error: undefined,
      });
    },
  );
  await fc.assert(property, FUZZ);
});

const ends = { id: 1, local: { host: '::1', port: 1 }, remote: { host: '192.0.2.1', port: 2 } };
const base = { time: 0, direction: 'sent', bytes: join('010000', CALL) };
const files = fc.constantFrom(
  pcap(1, [join('020000000002 020000000001 8100 0001 0800', segment(xot(CALL, CALL)))]),
  pcapng(101, [segment(xot(CALL), { v6: true }), segment(xot(CALL), { v6: true, seq: 30 })]),
  toPcapng(
    [
      { ...base, carries: 'frames', linkModulo: 128 },
      { ...base, carries: 'packets', connection: ends },
    ],
    { origin: 0 },
  ),
);
const edits = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(255), fc.nat(8))), { maxLength: 4 });
const damaged = fc.tuple(files, edits, fc.oneof(fc.constant(0), fc.nat(400))).map(([original, changes, cut]) => {
  const file = Buffer.from(original.subarray(0, original.length - (cut % original.length)));
  for (const [at, octet] of changes) file[at % file.length] = octet;
  return file;
});

fuzzParser('the capture parser gives no more than the file holds, or names the damage', damaged, (file) => {
  let given = 0;
  const reader = new CaptureReader(
    {},
    (record) => (given += record.bytes.length),
    () => {},
  );
  try {
    reader.push(file);
    reader.end();
  } catch (error) {
    if (error instanceof X25Error && error.code === 'X25_MALFORMED' && error.offset <= file.length) return 'refused';
    throw error;
  }
  assert.ok(given < file.length);
  return 'read';
});

test('a packet of any link type and any bytes never stops the reading', async () => {
  const linkType = fc.constantFrom(0, 1, 101, 113, 147, 196, 207, 252, 276);
  const data = fc.array(fc.oneof(fc.nat(255), fc.constantFrom(0, 0, 1, 6, 8, 0x45, 0x60)), {
    maxLength: 90,
    size: 'max',
  });
  const property = fc.asyncProperty(linkType, data, async (type, octets) => {
    expect((await readAll(pcap(type, [Buffer.from(octets)]))).error).toBeUndefined();
  });
  await fc.assert(property, FUZZ);
});

test('what is written as pcapng is read back', async () => {
  const record = fc.record({
    time: fc.nat(),
    direction: fc.constantFrom('sent', 'received'),
    bytes: fc.uint8Array({ minLength: 3 }).map((data) => Buffer.from(data)),
    role: fc.constantFrom('dte', 'dce'),
    name: fc.constantFrom('$A', 'línea', undefined),
  });
  const kind = fc.constantFrom(
    { carries: 'packets' },
    ...[8, 128].map((linkModulo) => ({ carries: 'frames', linkModulo })),
  );
  const property = fc.asyncProperty(fc.array(fc.tuple(record, kind)), async (pairs) => {
    const records = pairs.map(([fields, more]) => ({ ...fields, ...more }));
    expect((await readAll(toPcapng(records, { origin: 0 }))).records).toEqual(records);
  });
  await fc.assert(property, FUZZ);
});
