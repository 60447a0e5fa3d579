import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { framed } from 'x25am';
import { bytes, hex } from '../support/hex';
import { recordingSink, stub } from './support';

const RUNS = { seed: Number(process.env.FUZZ_SEED ?? 25), numRuns: Number(process.env.FUZZ_RUNS ?? 300) };
const MAX = 40;

const octet = fc.oneof(fc.nat(255), fc.constantFrom(0x7e, 0x7d, 0x5e, 0x5d, 0));
const octets = (minLength, maxLength) =>
  fc.array(octet, { minLength, maxLength, size: 'max' }).map((a) => Buffer.from(a));
const frame = octets(2, MAX);
const chunkSizes = fc.array(fc.integer({ min: 1, max: 50 }), { minLength: 1 });

function encode(framing, frames) {
  const stream = stub();
  const transport = framed(stream, { framing });
  for (const each of frames) transport.send(each);
  return bytes(stream.sent.join(''));
}

function decode(framing, input, sizes = [input.length]) {
  const stream = stub();
  const sink = recordingSink();
  const transport = framed(stream, { framing, maxFrameLength: MAX });
  transport.open(sink);
  for (let at = 0, i = 0; at < input.length; at += sizes[i++ % sizes.length]) {
    const chunk = Buffer.from(input.subarray(at, at + sizes[i % sizes.length]));
    stream.sink.receive(chunk);
    chunk.fill(0xaa);
  }
  return { frames: sink.log.slice(1), ...transport.stats() };
}

/** The textbook form, a bit at a time, as a second opinion. */
function referenceFrame(data) {
  let register = 0xffff;
  for (const each of data) {
    register ^= each;
    for (let bit = 0; bit < 8; bit++) register = register & 1 ? (register >>> 1) ^ 0x8408 : register >>> 1;
  }
  const body = [...data, ~register & 0xff, (~register >> 8) & 0xff];
  return [0x7e, ...body.flatMap((each) => (each === 0x7e || each === 0x7d ? [0x7d, each ^ 0x20] : [each])), 0x7e];
}

describe.each(['hdlc', 'length'])('%s', (framing) => {
  test('frames come back whole however the stream is cut, and overlong ones are counted', () => {
    const property = fc.property(fc.array(octets(2, MAX + 8)), chunkSizes, (frames, sizes) => {
      const fitting = frames.filter((each) => each.length <= MAX);
      expect(decode(framing, encode(framing, frames), sizes)).toEqual({
        frames: fitting.map(hex),
        checksumErrors: 0,
        overlongFrames: frames.length - fitting.length,
      });
    });
    fc.assert(property, RUNS);
  });

  test('any bytes give the same result in any chunks, and no frame over the limit', () => {
    const property = fc.property(octets(0, 400), chunkSizes, (noise, sizes) => {
      const result = decode(framing, noise, sizes);
      expect(result).toEqual(decode(framing, noise));
      for (const each of result.frames) expect(bytes(each).length).toBeLessThanOrEqual(MAX);
    });
    fc.assert(property, RUNS);
  });
});

test('HDLC agrees with a bitwise CRC', () => {
  const property = fc.property(frame, (data) => {
    expect([...encode('hdlc', [data])]).toEqual(referenceFrame(data));
  });
  fc.assert(property, RUNS);
});

test('HDLC reads the first frame after any noise', () => {
  const property = fc.property(octets(0, 200), frame, (noise, data) => {
    expect(decode('hdlc', Buffer.from([...noise, ...referenceFrame(data)])).frames.at(-1)).toBe(hex(data));
  });
  fc.assert(property, RUNS);
});

test('HDLC catches any one wrong bit that leaves flags and escapes as they were', () => {
  const property = fc.property(frame, fc.nat(), fc.nat(7), (data, where, bit) => {
    const wire = Buffer.from(referenceFrame(data));
    const at = where % wire.length;
    fc.pre([wire[at], wire[at] ^ (1 << bit)].every((each) => each !== 0x7e && each !== 0x7d));
    wire[at] ^= 1 << bit;
    expect(decode('hdlc', wire)).toEqual({ frames: [], checksumErrors: 1, overlongFrames: 0 });
  });
  fc.assert(property, RUNS);
});
