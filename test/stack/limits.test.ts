import { expect, it } from 'vitest';
import { bytes } from '../support/hex';
import { openCall, rawLine, readyLine, track } from '../support/raw-peer';

const RR = bytes('10 01 01');
const never = () => new Promise(() => {});
const causeOfDown = ({ down }) => down[0]?.cause;

it('the inbox takes 262,144 packets in one go, and one more takes the line down', async () => {
  const { peer, events } = await openCall();
  for (const [count, expected] of [
    [262_144, undefined],
    [262_145, 'X25_LIMIT_EXCEEDED'],
  ]) {
    for (let i = 0; i < count; i++) peer.sink.receive(RR);
    await peer.heard();
    expect(causeOfDown(events)?.code).toBe(expected);
  }
});

it('the inbox takes 64 MiB in one go, and more takes the line down', async () => {
  const { peer, events } = await readyLine();
  const large = Buffer.alloc(1024 * 1024);
  for (const [count, expected] of [
    [64, undefined],
    [65, 'X25_LIMIT_EXCEEDED'],
  ]) {
    for (let i = 0; i < count; i++) peer.sink.receive(large);
    await peer.heard();
    expect(causeOfDown(events)?.code).toBe(expected);
  }
});

it('frames that do not fit the inbox are dropped, and the link goes on', async () => {
  const { line, peer } = rawLine({}, 'frames');
  const started = line.start();
  await peer.say('01 73', '03 20 10 00 ff');
  await started;
  for (let i = 0; i < 300_000; i++) peer.sink.receive(Buffer.of(0x01, 0x21));
  await peer.heard();
  expect([line.state, line.stats().frames.received.rr]).toEqual(['up', 262_144]);
});

it('changes of carrier without end take the line down', async () => {
  const { peer } = await readyLine();
  for (let i = 0; i < 600_000; i++) peer.sink.down();
  await peer.heard();
  expect(peer.closes).toBe(1);
});

it('circuits hold their data while 256 messages wait for the transport', async () => {
  const { line, peer } = await readyLine({ modulo: 128, window: 127, pvcs: [2, 3, 4] });
  peer.send = never;
  for (const channel of [2, 3, 4]) track(line.pvc(channel).send(Buffer.alloc(127 * 128)));
  await peer.heard();
  expect(line.stats().packets.sent.data).toBe(257);
});

it('65,536 answers may wait for the transport, and one more takes the line down', async () => {
  const { peer, events } = await openCall();
  peer.send = never;
  const reset = bytes('10 01 1b 00 00');
  for (let i = 0; i < 65_537; i++) peer.sink.receive(reset);
  await peer.heard();
  expect(events.down).toEqual([]);
  await peer.say('10 01 1b 00 00');
  expect(causeOfDown(events)).toMatchObject({ code: 'X25_LIMIT_EXCEEDED', message: expect.stringContaining('65536') });
});

it('LAPB says RNR once 32,768 answers wait for its window', async () => {
  const { line, peer } = rawLine({}, 'frames');
  const started = line.start();
  await peer.say('01 73', '03 20 10 00 ff');
  await started;
  // Each Restart draws a confirmation, and the peer acknowledges none of them.
  for (let ns = 1; ns <= 40_000; ns++) peer.sink.receive(Buffer.of(0x03, 0x20 | ((ns % 8) << 1), 0x10, 0, 0xfb, 0, 0));
  const sent = await peer.heard();
  expect(line.stats().packets.received.restart).toBe(32_768 + 7);
  expect(sent.some((frame) => /^03 .5$/.test(frame))).toBe(true);
});
