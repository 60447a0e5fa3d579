import { describe, expect, it } from 'vitest';
import {
  decodePvcSetup,
  encodePvcSetup,
  encodeXot,
  isPvcSetup,
  PVC_STATUS,
  pvcStatusName,
  XotSplitter,
} from '../../src/codec/xot';
import { bytes, hex, pattern } from '../support/hex';
import { expectRefusal, thrownBy } from './support';

function splitter() {
  const inner = new XotSplitter();
  const packets = [];
  return { inner, packets, push: (chunk) => inner.push(chunk, (packet) => packets.push(packet)) };
}

describe('framing', () => {
  it('XOT-1 puts version 0 and the length before a packet', () => {
    expect(hex(encodeXot(bytes('10 01 17')))).toBe('00 00 00 03 10 01 17');
    expect(encodeXot(pattern(4100))).toEqual(Buffer.concat([bytes('00 00 10 04'), pattern(4100)]));
    for (const length of [2, 4101]) expectRefusal(() => encodeXot(pattern(length)), '3 to 4100 bytes long');
  });

  it.each([
    ['00 01 00 03', 'version is 1', 7],
    ['ff ff 00 03', 'version is 65535', 7],
    ['00 00 00 00', 'length is 0', 9],
    ['00 00 00 02', 'length is 2', 9],
    ['00 00 10 05', 'length is 4101', 9],
  ])('XOT-2 stops for good at the header %s, after the packets before it', (header, words, offset) => {
    const { packets, push } = splitter();
    const error = thrownBy(() => push(bytes(`00 00 00 03 10 01 17 ${header}`)));
    expect(error).toMatchObject({ code: 'X25_MALFORMED', offset, message: expect.stringContaining(words) });
    expect(thrownBy(() => push(bytes('00 00 00 03 10 01 17')))).toBe(error);
    expect(packets.map(hex)).toEqual(['10 01 17']);
  });

  it.each([1, 2, 3, 5, 7, 4099, 5000])('XOT-3 finds the same packets in reads of %i bytes', (size) => {
    const stream = Buffer.concat([bytes('00000003 100117 00001004'), pattern(4100), bytes('00000005 1001130000')]);
    const { inner, packets, push } = splitter();
    for (let at = 0; at < stream.length; at += size) push(stream.subarray(at, at + size));
    expect(packets).toEqual([bytes('10 01 17'), pattern(4100), bytes('10 01 13 00 00')]);
    expect(inner.pending).toBe(0);
  });

  it('counts the bytes that it holds', () => {
    const { inner, push } = splitter();
    const held = ['00 00', '00 03', '10', '', '01 17 00'].map((chunk) => {
      push(bytes(chunk));
      return inner.pending;
    });
    expect(held).toEqual([2, 4, 5, 5, 1]);
  });

  it('gives a view of a packet that came whole', () => {
    const { packets, push } = splitter();
    const chunk = bytes('00 00 00 03 10 01 17');
    push(chunk);
    chunk[6] = 0x1f;
    expect(hex(packets[0])).toBe('10 01 1f');
  });
});

describe('PVC Setup', () => {
  const wire = bytes('1001f5 81 00 07 0001 07 0002 02 02 07 07 53657269616c30 53657269616c31');
  const setup = {
    channel: 1,
    status: 0,
    initiatorName: 'Serial0',
    initiatorChannel: 1,
    responderName: 'Serial1',
    responderChannel: 2,
    incomingWindow: 2,
    outgoingWindow: 2,
    incomingPacketSize: 128,
    outgoingPacketSize: 128,
  };

  it('XOT-20 reads and writes the example', () => {
    expect([isPvcSetup(wire), isPvcSetup(bytes('10 01 17')), isPvcSetup(bytes(''))]).toEqual([true, false, false]);
    expect(decodePvcSetup(wire)).toEqual({ ...setup, gfi: 1 });
    expect(encodePvcSetup(setup)).toEqual(wire);
  });

  it('XOT-20 has each field in its own place', () => {
    const distinct = bytes('2345f5 81 18 01 0102 02 0304 05 06 08 09 41 4243');
    const fields = {
      gfi: 2,
      channel: 0x345,
      status: 0x18,
      initiatorName: 'A',
      initiatorChannel: 0x102,
      responderName: 'BC',
      responderChannel: 0x304,
      incomingWindow: 5,
      outgoingWindow: 6,
      incomingPacketSize: 256,
      outgoingPacketSize: 512,
    };
    expect(decodePvcSetup(distinct)).toEqual(fields);
    expect(encodePvcSetup(fields)).toEqual(distinct);
  });

  it.each([
    [bytes('10 01 17'), 2],
    [bytes('10 01 f5'), 3],
    [bytes('10 01 f5 82'), 3],
    [wire.subarray(0, 28), 28],
    [Buffer.concat([wire, bytes('00')]), 29],
  ])('refuses bad bytes, case %#', (packet, offset) => {
    expect(thrownBy(() => decodePvcSetup(packet))).toMatchObject({ code: 'X25_MALFORMED', offset });
  });

  it.each([
    [{ initiatorName: 'x'.repeat(256) }, 'initiatorName must be'],
    [{ responderName: '\u20ac' }, 'responderName must be'],
    [{ incomingPacketSize: 100 }, 'incomingPacketSize must be a power of two, got 100'],
    [{ window: 2 }, 'unknown option "window"'],
  ])('refuses bad fields, case %#', (change, message) => {
    expectRefusal(() => encodePvcSetup({ ...setup, ...change }), message);
  });

  it.each([
    ['ok', 0x00, 'success'],
    ['disconnected', 0x08, 'disconnected'],
    ['connectionRefused', 0x09, 'refused'],
    ['routingError', 0x0a, 'routing'],
    ['connectTimedOut', 0x0b, 'timed out'],
    ['connecting', 0x10, 'under way'],
    ['awaitingReply', 0x11, 'reply'],
    ['connected', 0x12, 'connected'],
    ['noSuchInterface', 0x13, 'no such interface'],
    ['interfaceDown', 0x14, 'down'],
    ['notX25Interface', 0x15, 'not X.25'],
    ['noSuchPvc', 0x16, 'no such PVC'],
    ['configurationMismatch', 0x17, 'configurations differ'],
    ['flowControlMismatch', 0x18, 'values differ'],
    ['flowControlUnsupported', 0x19, 'cannot be supported'],
    ['protocolError', 0x1a, 'protocol error'],
  ])('XOT-21 status %s is %i', (name, status, words) => {
    expect(PVC_STATUS[name]).toBe(status);
    expect(pvcStatusName(status)).toContain(words);
  });

  it('names an unknown status by its number', () => expect(pvcStatusName(0x7f)).toBe('unknown status 0x7F'));
});
