import { describe, expect, test } from 'vitest';
import { framed } from 'x25am';
import { bytes, hex, pattern } from '../support/hex';
import { recordingSink, stub } from './support';

function rig(options) {
  const stream = stub();
  const sink = recordingSink();
  const transport = framed(stream, options);
  transport.open(sink);
  const feed = (text) => stream.sink.receive(bytes(text));
  return { stream, sink, transport, feed };
}
const SABM = '7e 01 3f eb df 7e';

describe('HDLC', () => {
  test('LAPB-2 the FCS is CRC-16/X-25, low octet first', () => {
    const { stream, transport } = rig();
    transport.send(bytes('01 3f'));
    transport.send(Buffer.from('123456789'));
    expect(stream.sent).toEqual([SABM, '7e 31 32 33 34 35 36 37 38 39 6e 90 7e']);
  });

  test('LAPB-1 flags and escapes in a frame are escaped, and nothing else is', () => {
    const { stream, sink, transport, feed } = rig();
    transport.send(bytes('03 7e 7d 11 5e'));
    expect(stream.sent[0]).toMatch(/^7e 03 7d 5e 7d 5d 11 5e .. .. 7e$/);
    // A peer may escape any octet.
    feed('7e 7d 21 7d 1f eb df 7e');
    expect(sink.log).toEqual(['up', '01 3f']);
  });

  test('LAPB-1 damaged, short and aborted frames are dropped without an answer, and counted', () => {
    const { stream, sink, transport, feed } = rig();
    feed('7e 01 3f eb de 7e');
    // An empty frame with a good FCS, which is 0000.
    feed('00 00 7e');
    feed('01 3f eb df 7d 7e');
    feed('01 3f eb df 7e');
    expect([sink.log, stream.sent]).toEqual([['up', '01 3f'], []]);
    expect(transport.stats()).toEqual({ checksumErrors: 3, overlongFrames: 0 });
  });

  test('frames may share a flag, and idle flags are no error', () => {
    const { sink, transport, feed } = rig();
    feed('7e 7e 7e 01 3f eb df 7e 01 3f eb df 7e 7e');
    expect([sink.log, transport.stats().checksumErrors]).toEqual([['up', '01 3f', '01 3f'], 0]);
  });

  test('half a frame does not outlive the carrier', () => {
    const { stream, sink, transport, feed } = rig();
    feed('7e 01 7d');
    stream.sink.down();
    stream.sink.up();
    feed(SABM);
    expect([sink.log.at(-1), transport.stats().checksumErrors]).toEqual(['01 3f', 0]);
  });

  test('without LAPB, a run of damaged packets restarts the line once', () => {
    const { sink, feed } = rig({ carries: 'packets' });
    feed(`7e 01 7e 02 7e ${SABM} 03 7e`);
    const bounce = ['down: a packet was lost: it was damaged', 'up'];
    expect(sink.log).toEqual(['up', ...bounce, '01 3f', ...bounce]);
  });
});

test('LAPB-10 the length framing puts 16 bits, high octet first, before each frame', () => {
  const { stream, sink, transport, feed } = rig({ framing: 'length' });
  transport.send(pattern(258));
  expect(stream.sent).toEqual([`01 02 ${hex(pattern(258))}`]);
  feed('00 02 01 3f 00 00 00');
  feed('02 01 73');
  expect(sink.log).toEqual(['up', '01 3f', '01 73']);
  expect(() => transport.send(pattern(65_536))).toThrow('0 to 65535 bytes long');
});

test('LAPB-10 a framing of your own plugs in', () => {
  const framing = {
    encode: (frame) => Buffer.concat([bytes('02'), frame]),
    decoder: (sink) => (chunk) => (chunk[0] === 2 ? sink.frame(chunk.subarray(1)) : sink.discard('checksumErrors')),
  };
  const { stream, sink, transport, feed } = rig({ framing });
  transport.send(bytes('01 3f'));
  feed('02 01 73');
  feed('ff');
  expect([stream.sent, sink.log, transport.stats().checksumErrors]).toEqual([['02 01 3f'], ['up', '01 73'], 1]);
});

test.each(['hdlc', 'length'])('%s: a frame over maxFrameLength is counted, and the next one is read', (framing) => {
  const { stream, sink, transport, feed } = rig({ framing, maxFrameLength: 10 });
  for (const length of [10, 11, 5000, 2]) transport.send(pattern(length));
  feed(stream.sent.join(''));
  expect(sink.log).toEqual(['up', hex(pattern(10)), '00 01']);
  expect(transport.stats()).toEqual({ checksumErrors: 0, overlongFrames: 2 });
});

test('refuses bad arguments by name', () => {
  expect(() => framed({ write() {} })).toThrow('byteStream.open must be a function');
  expect(() => framed(stub(), { framing: 'slip' })).toThrow('framing must be "hdlc", "length"');
  expect(() => framed(stub(), { maxFrameLength: 1 })).toThrow('maxFrameLength must be an integer from 2');
  expect(() => framed(stub(), { fcs: 32 })).toThrow('unknown option "fcs"');
  expect(() => rig().stream.sink.receive('text')).toThrow('a chunk from the byte stream must be a Uint8Array');
});
