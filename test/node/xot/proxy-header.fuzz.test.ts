import fc from 'fast-check';
import { expect, test } from 'vitest';
import { X25Error } from '../../../src/index';
import { readProxyHeader } from '../../../src/node/xot/proxy-header';
import { bytes } from '../../support/hex';

const numRuns = Number(process.env.FUZZ_RUNS ?? 1000);
const settings = { numRuns, seed: Number(process.env.FUZZ_SEED ?? 25) };
const timeout = 60_000 + numRuns * 20;

const tail = fc.uint8Array({ maxLength: 20 });
const word = (value: number) => Buffer.of(value >> 8, value & 0xff);

const valid = fc.tuple(fc.boolean(), fc.ipV4(), fc.nat(65_535), tail).map(([isText, host, port, extra]) => {
  const body = Buffer.concat([
    Buffer.from(host.split('.').map(Number)),
    bytes('c0000201'),
    word(port),
    word(1998),
    extra,
  ]);
  const header = isText
    ? Buffer.from(`PROXY TCP4 ${host} 192.0.2.1 ${port} 1998\r\n`)
    : Buffer.concat([bytes('0d0a0d0a000d0a515549540a 21 11'), word(body.length), body]);
  return { header, source: { host, port } };
});

const sample = fc.oneof(
  valid.map(({ header }) => header),
  fc.ipV6().map((host) => Buffer.from(`PROXY TCP6 ${host} ::1 1 1998\r\n`)),
  fc
    .uint8Array({ minLength: 36, maxLength: 36 })
    .map((body) => Buffer.concat([bytes('0d0a0d0a000d0a515549540a 21 21 0024'), body])),
);

const damaged = fc
  .tuple(sample, fc.array(fc.tuple(fc.nat(60), fc.nat(2), fc.uint8Array({ maxLength: 2 })), { maxLength: 3 }))
  .map(([start, edits]) =>
    edits.reduce((all, [at, cut, added]) => Buffer.concat([all.subarray(0, at), added, all.subarray(at + cut)]), start),
  );

function outcome(input: Buffer) {
  try {
    return readProxyHeader(input);
  } catch (error) {
    if (!(error instanceof X25Error && /^[ -~\xa0-\xff]+$/.test(error.message))) throw error;
    return 'refused';
  }
}

test('a valid header is read once it is whole, and what follows is left', { timeout }, () => {
  fc.assert(
    fc.property(valid, tail, fc.nat(), ({ header, source }, rest, cut) => {
      expect(readProxyHeader(header.subarray(0, cut % header.length))).toBeUndefined();
      expect(readProxyHeader(Buffer.concat([header, rest]))).toEqual({ length: header.length, source });
    }),
    settings,
  );
});

test('any bytes are read or refused in printable words, the same however they are cut, within 4096', {
  timeout,
}, () => {
  fc.assert(
    fc.property(damaged, fc.nat(80), (start, cut) => {
      const input = Buffer.concat([start], 4096);
      const whole = outcome(input);
      expect(whole).toBeDefined();
      expect(outcome(input.subarray(0, cut)) ?? whole).toEqual(whole);
    }),
    settings,
  );
});
