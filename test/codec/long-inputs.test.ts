/** At this size, work that grew with the square of the input would outlast the timeout many times over. */
import { expect, test } from 'vitest';
import { decodeFacilities, decodeFrame, decodeMcw, decodePacket, decodeX29, encodeFacilities, framed } from 'x25am';
import { XotSplitter } from '../../src/codec/xot';
import { bytes } from '../support/hex';

const SIZE = 3_000_000;
const long = (start: string, repeated: string) => Buffer.concat([bytes(start), Buffer.alloc(SIZE, bytes(repeated))]);

test.each([
  ['a packet', () => decodePacket(long('10 01 0b 00 00', '55')).userData.length, SIZE],
  ['a frame', () => decodeFrame(long('01 00', '55')).info.length, SIZE],
  ['facilities', () => encodeFacilities(decodeFacilities(long('', '42 07 07'))).length, SIZE],
  ['facility prefixes', () => decodeFacilities(Buffer.concat([long('', 'ff'), bytes('01 00')]))[0].prefixes, SIZE],
  ['an X.29 message', () => decodeX29(long('02', '01 00')).parameters.length, SIZE / 2],
  ['an MCW buffer', () => decodeMcw(long('00 00', '55')).data.length, SIZE],
])('%s of 3 MB takes linear time', (_, count, expected) => {
  expect(count()).toBe(expected);
});

test('an XOT stream of 3 MB takes linear time, whole or byte by byte', () => {
  const stream = long('', '00 00 00 04 10 01 00 55');
  const splitter = new XotSplitter();
  let packets = 0;
  splitter.push(stream, () => packets++);
  for (let at = 0; at < SIZE; at++) splitter.push(stream.subarray(at, at + 1), () => packets++);
  expect(packets).toBe((2 * SIZE) / 8);
});

test.each(['55', '7d', '7e'])(
  'an HDLC stream with 3 MB of %s takes linear time, and the next frame is read',
  (octet) => {
    const frames = [];
    const stream = {
      open: (sink) => sink.receive(Buffer.concat([long('7e', octet), bytes('7e 7e 01 3f eb df 7e')])),
      send() {},
      close() {},
    };
    framed(stream).open({ up() {}, down() {}, receive: (frame) => frames.push(Buffer.from(frame)) });
    expect(frames).toEqual([bytes('01 3f')]);
  },
);
