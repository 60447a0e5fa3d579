/** Every parser either gives something that encodes to the same bytes, or throws our own error. */
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { X25Error } from '../../src/base/errors';
import * as codec from '../../src/codec';
import { decodeFrameReject, encodeFrameReject } from '../../src/codec/frame';
import { peekPacketType } from '../../src/codec/packet-decode';
import { decodePvcSetup, encodePvcSetup, encodeXot, XotSplitter } from '../../src/codec/xot';
import { FIELD_PACKETS } from '../support/field-packets';
import { bytes } from '../support/hex';

const numRuns = Number(process.env.FUZZ_RUNS ?? 3000);
const settings = { numRuns, seed: Number(process.env.FUZZ_SEED ?? 25) };
const timeout = 60_000 + numRuns * 5;

// Small octets are plausible lengths and digits, which gets past the first checks.
const octet = fc.oneof(fc.nat(255), fc.nat(9), fc.constantFrom(0x0f, 0x7f, 0xc6, 0xff));
const octets = (maxLength, minLength = 0) =>
  fc.array(octet, { minLength, maxLength, size: 'max' }).map((list) => Buffer.from(list));
const joined = (...parts) => fc.tuple(...parts).map((pieces) => Buffer.concat(pieces));
const sample = (...texts) => fc.constantFrom(...texts).map(bytes);

/** Good samples with a few octets changed, added or cut. */
const damaged = (good) =>
  fc.tuple(good, fc.array(fc.tuple(fc.nat(40), fc.nat(2), octets(2)), { maxLength: 3 })).map(([start, edits]) =>
    edits.reduce((wire, [place, cut, added]) => {
      const at = place % (wire.length + 1);
      return Buffer.concat([wire.subarray(0, at), added, wire.subarray(at + cut)]);
    }, start),
  );

function roundTrips(inputs, decode, encode, checkError = () => true) {
  let accepted = 0;
  const property = fc.property(inputs, (wire) => {
    let decoded: unknown;
    try {
      decoded = decode(wire);
    } catch (error) {
      const ours = error instanceof X25Error && error.code === 'X25_MALFORMED';
      return ours && error.offset >= 0 && error.offset <= wire.length && checkError(error);
    }
    accepted++;
    return encode(decoded, wire).equals(wire);
  });
  fc.assert(property, settings);
  expect(accepted).toBeGreaterThan(numRuns / 20);
  expect(accepted).toBeLessThan(numRuns);
}

function fuzz(title, body) {
  it(title, body, timeout);
}

fuzz('packets', () => {
  const start = sample('1001', '2fff', '9001', '5001', 'e001');
  const type = sample('0b', '0f', '13', '17', '01', '05', '09', '23', '27', '1b', '1f', 'fb', 'ff', 'f1', 'f3', 'f7');
  const field = damaged(sample(...FIELD_PACKETS.map(({ wire }) => wire)));
  roundTrips(
    fc.oneof(octets(40), field, joined(start, type, octets(4)), joined(start, type, octets(30))),
    codec.decodePacket,
    (packet, wire) => (peekPacketType(wire) === packet.type ? codec.encodePacket(packet) : bytes('')),
    (error) => [33, 38, 39, 40, 67, 68, 69].includes(error.diagnostic),
  );
});

fuzz('facility fields', () => {
  roundTrips(octets(24), codec.decodeFacilities, codec.encodeFacilities, (error) => error.diagnostic === 69);
});

fuzz('facility values can be built again from what was read', () => {
  const codes = bytes('01 02 03 04 08 09 0a 0b 41 42 43 44 47 48 49 c1 c2 c3 c4 c5 c6 c9 ca cb d1 d2');
  const facility = fc.constantFrom(...codes).chain((code) => {
    const length = (code >> 6) + 1;
    return (code >= 0xc0 ? fc.oneof(octets(6), octets(24)) : octets(length, length)).map((value) => ({ code, value }));
  });
  const some = fc.array(facility, { maxLength: 5 });
  const property = fc.property(some, some, (standard, dte) => {
    const values = codec.readFacilities([...standard, { code: 0, value: bytes('0f') }, ...dte]);
    const field = codec.encodeFacilities(codec.buildFacilities(values));
    expect(codec.readFacilities(codec.decodeFacilities(field))).toEqual(values);
  });
  fc.assert(property, settings);
});

for (const modulo of [8, 128]) {
  fuzz(`frames in modulo ${modulo}`, () => {
    roundTrips(
      octets(5),
      (wire) => codec.decodeFrame(wire, { modulo }),
      (frame) => codec.encodeFrame(frame),
    );
  });
}

fuzz('FRMR information', () => {
  const property = fc.property(octets(6), (info) => {
    const reject = decodeFrameReject(info);
    if (reject === undefined) return info.length !== 3 && info.length !== 5;
    const again = decodeFrameReject(encodeFrameReject(reject));
    return ['modulo', 'vs', 'vr', 'response', 'reason'].every((field) => again[field] === reject[field]);
  });
  fc.assert(property, settings);
});

fuzz('X.29 messages', () => {
  roundTrips(octets(12), codec.decodeX29, codec.encodeX29, (error) => [0, 2, 4].includes(error.diagnostic));
});

fuzz('PVC Setups', () => {
  const good = joined(octets(2, 2), sample('f5 81 00 01 0001 02 0002'), octets(7, 7));
  roundTrips(damaged(good), decodePvcSetup, encodePvcSetup);
});

fuzz('an XOT stream gives the same result however it is cut', () => {
  const framed = octets(12, 3).map((packet) => Buffer.concat([Buffer.of(0, 0, 0, packet.length), packet]));
  const streams = damaged(fc.array(framed, { maxLength: 4 }).map((packets) => Buffer.concat(packets)));
  const split = (stream, size) => {
    const splitter = new XotSplitter();
    const packets = [];
    try {
      for (let at = 0; at < stream.length; at += size) {
        splitter.push(stream.subarray(at, at + size), (packet) => packets.push(encodeXot(packet)));
      }
    } catch (error) {
      if (!(error instanceof X25Error)) throw error;
      return { whole: Buffer.concat(packets), end: error.message };
    }
    return { whole: Buffer.concat(packets), end: splitter.pending };
  };
  const property = fc.property(streams, fc.integer({ min: 1, max: 9 }), (stream, size) => {
    const [cut, uncut] = [split(stream, size), split(stream, stream.length)];
    const accountedFor = typeof cut.end === 'string' || cut.whole.length + cut.end === stream.length;
    const same = cut.end === uncut.end && cut.whole.equals(uncut.whole);
    return same && accountedFor && cut.whole.equals(stream.subarray(0, cut.whole.length));
  });
  fc.assert(property, settings);
});
