import { expect, test } from 'vitest';
import { lossy, VirtualClock } from 'x25am/testing';
import { bytes, hex } from '../support/hex';
import { recordingSink, stub } from '../transport/support';

function rig(options, inner = stub()) {
  const clock = new VirtualClock();
  const sink = recordingSink(clock);
  const wire = lossy(inner, options);
  wire.open(sink);
  return { clock, sink, inner, wire };
}
const numbered = (n) => Uint8Array.of(n >> 8, n);
const FAULTS = { drop: 0.1, repeat: 0.2, delay: 0.3 };

async function pass(options, count = 2000) {
  const { clock, sink, inner, wire } = rig(options);
  for (let n = 0; n < count; n++) {
    wire.send(numbered(n));
    inner.sink.receive(numbered(n));
    await clock.advance(10);
  }
  await clock.advance(1000);
  return { sent: inner.sent, received: sink.log.slice(1), counts: wire.counts };
}

test('drops, repeats and delays at the given rates in both directions, and keeps the order', async () => {
  const { sent, received, counts } = await pass({ seed: 5, ...FAULTS });
  for (const messages of [sent, received]) expect(messages).toEqual(messages.toSorted());
  expect(sent).not.toEqual(received);
  expect(new Set(sent).size + new Set(received).size).toBe(4000 - counts.dropped);
  expect(sent.length + received.length).toBe(4000 - counts.dropped + counts.repeated);
  expect(counts.dropped / 4000).toBeCloseTo(0.1, 1);
  expect(counts.repeated / 3600).toBeCloseTo(0.2, 1);
  expect(counts.delayed / 3600).toBeCloseTo(0.3, 1);
});

test('the seed decides the faults', async () => {
  const [first, again, other] = await Promise.all([1, 1, 2].map((seed) => pass({ seed, ...FAULTS }, 100)));
  expect(again).toEqual(first);
  expect(other.sent).not.toEqual(first.sent);
});

test('direction spares the other way', async () => {
  const { sent, received } = await pass({ drop: 1, direction: 'received' }, 10);
  expect([sent.length, received.length]).toEqual([10, 0]);
});

test('a held message is a copy, and arrives within maxDelay', async () => {
  const { clock, sink, inner } = rig({ delay: 1, maxDelay: 50 });
  const message = bytes('01 3f');
  inner.sink.receive(message);
  message.fill(0);
  expect(sink.log).toEqual(['up']);
  await clock.advance(50);
  expect(sink.log).toEqual(['up', '01 3f']);
});

test('holds at most 65,536 messages, and then lets the oldest go early', () => {
  const { sink, inner } = rig({ delay: 1 });
  for (let n = 0; n < 65_538; n++) inner.sink.receive(numbered(n));
  expect(sink.log).toEqual(['up', '00 00', '00 01']);
});

test('set changes faults while running, and heal stops them without reordering', async () => {
  const { clock, inner, wire } = rig({});
  wire.set({ drop: 1 });
  wire.send(bytes('01'));
  wire.set({ drop: 0, delay: 1 });
  wire.send(bytes('02'));
  wire.heal();
  wire.send(bytes('03'));
  await clock.advance(100);
  expect(inner.sent).toEqual(['02', '03']);
});

test('cut takes the carrier and all in flight, until restore', async () => {
  const { clock, sink, inner, wire } = rig({ seed: 9, delay: 1 });
  wire.send(bytes('01'));
  wire.cut();
  wire.send(bytes('02'));
  inner.sink.receive(bytes('03'));
  await clock.advance(60_000);
  wire.restore();
  expect(sink.log).toEqual(['up', 'down: the carrier was cut by hand (lossy seed 9)', 'up']);
  expect(inner.sent).toEqual([]);
  expect(wire.counts).toMatchObject({ cuts: 1, lostInCuts: 3 });
});

test('a cut by chance ends within maxCut, but gives no carrier that the wire lacks', async () => {
  const { clock, sink, inner, wire } = rig({ cut: 1, maxCut: 200 });
  wire.send(bytes('01'));
  await clock.advance(200);
  expect(sink.log).toEqual(['up', expect.stringContaining('by chance'), 'up']);
  wire.send(bytes('02'));
  inner.sink.down();
  await clock.advance(200);
  expect(sink.log).toHaveLength(4);
  inner.sink.up();
  expect(sink.log[4]).toBe('up');
});

test('what had arrived is delivered before the news that the wire is down', () => {
  const { sink, inner } = rig({ delay: 1 }, stub('packets'));
  inner.sink.receive(bytes('10 01 17'));
  inner.sink.down(new Error('gone'));
  expect(sink.log).toEqual(['up', '10 01 17', 'down: gone']);
});

test('close hands on held messages and leaves no timer', () => {
  const { clock, inner, wire } = rig({ delay: 1 });
  wire.send(bytes('01'));
  inner.sink.receive(bytes('02'));
  expect(clock.pending).toBe(2);
  wire.close();
  expect([clock.pending, inner.sent]).toEqual([0, ['01']]);

  const cut = rig({ cut: 1 });
  cut.wire.send(bytes('01'));
  cut.wire.close();
  expect(cut.clock.pending).toBe(0);
});

test("waits for the wire's back-pressure, even for a repeat, and passes it on", async () => {
  const inner = stub();
  const { clock, wire } = rig({ repeat: 1 }, inner);
  inner.send = (message) => {
    inner.sent.push(`${hex(message)} at ${clock.now()}`);
    return new Promise((resolve) => clock.timer(resolve).start(10));
  };
  await clock.run(wire.send(bytes('01')));
  expect(inner.sent).toEqual(['01 at 0', '01 at 10']);
});

test("the wire's failure reaches the line, even from a held message", async () => {
  const { clock, sink, inner, wire } = rig({});
  inner.send = () => {
    throw new Error('broken');
  };
  expect(() => wire.send(bytes('01'))).toThrow('broken');
  wire.set({ delay: 1 });
  sink.log.length = 0;
  wire.send(bytes('02'));
  await clock.advance(100);
  expect(sink.log[0]).toBe('down: broken');
  expect(() => wire.send(bytes('03'))).toThrow('broken');
});

test('annotate adds the seed to a failure, and leaves a success alone', async () => {
  const { wire } = rig({ seed: 42, drop: 0.25 });
  expect(await wire.annotate(async () => 'fine')).toBe('fine');
  const error = await wire.annotate(() => Promise.reject(new RangeError('short'))).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(RangeError);
  for (const text of [error.message, error.stack]) expect(text).toContain('short\nwith lossy({ seed: 42, drop: 0.25');
});

test('passes on what the wire says of itself', () => {
  const stats = { checksumErrors: 3, overlongFrames: 1 };
  expect(lossy({ ...stub(), stats: () => stats }).stats()).toEqual(stats);
  expect(lossy(stub()).stats).toBeUndefined();
  expect(lossy({ ...stub(), singleUse: true }).singleUse).toBe(true);
});

test('refuses bad options by name', () => {
  expect(() => lossy(stub('packets'), { drop: 0.1 })).toThrow('drop must be 0 on a transport that carries packets');
  expect(() => lossy(stub('packets')).set({ repeat: 0.1 })).toThrow('repeat must be 0 on a transport');
  expect(() => lossy(stub(), { delay: 50 })).toThrow('delay must be a chance from 0 to 1 (maxDelay gives the time)');
  expect(() => lossy(stub(), { loss: 0.1 })).toThrow('unknown option "loss"');
  expect(() => lossy(stub(), { seed: 0.5 })).toThrow('seed must be an integer');
  expect(() => lossy({})).toThrow('transport.carries must be');
});

test('a repeat is whole, though the transport has overwritten the first', () => {
  const seen = [];
  const send = (message) => {
    seen.push(hex(message));
    message.fill(0xee);
  };
  const { wire } = rig({ repeat: 1 }, Object.assign(stub(), { send }));
  wire.send(bytes('01 3f'));
  expect(seen).toEqual(['01 3f', '01 3f']);
});

test("passes on redial, the line's settings and a message's origin, both ways", () => {
  const heard = [];
  const inner = Object.assign(stub(), { carriesOrigins: true, redial: () => heard.push('redial') });
  inner.send = (_, from) => void heard.push(from);
  const { wire, sink } = rig({}, inner);
  sink.receive = (_, from) => void heard.push(from);
  const from = { reason: new Error('why') };
  wire.redial();
  wire.send(numbered(1), from);
  inner.sink.receive(numbered(2), from);
  expect(heard).toEqual(['redial', from, from]);
  expect(inner.sink.line).toBe(sink.line);
  expect(['carriesOrigins' in wire, 'carriesOrigins' in lossy(stub()), 'redial' in lossy(stub())]).toEqual([
    true,
    false,
    false,
  ]);
});
