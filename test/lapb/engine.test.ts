import { describe, expect, test } from 'vitest';
import { LapbEngine } from 'x25am';
import { VirtualClock } from 'x25am/testing';
import { bytes, hex } from '../support/hex';

const all = (next) => {
  const items = [];
  for (let item = next(); item; item = next()) items.push(item);
  return items;
};

/** A DTE whose peer is the test. */
function alone(options = {}) {
  const clock = new VirtualClock();
  const calls = { ready: 0 };
  const link = new LapbEngine({ clock, onReady: () => calls.ready++, ...options });
  const frames = () => all(() => link.nextFrame()).map(hex);
  const events = () => all(() => link.nextEvent());
  const say = (...received) => {
    for (const frame of received) link.receive(bytes(frame));
    return frames();
  };
  return { clock, link, calls, frames, events, say, types: () => events().map(({ type }) => type) };
}

function up(options = {}) {
  const rig = alone(options);
  rig.link.connect();
  rig.say('01 73');
  rig.events();
  return rig;
}

test.each([1, 2])('10,000 messages cross in order a pipe that loses a fifth of its frames, seed %i', async (seed) => {
  const clock = new VirtualClock();
  let state = seed;
  const random = () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
  const received = [];
  const others = [];
  const pump = () => {
    for (let moved = true; moved; ) {
      moved = false;
      for (const [from, to] of [
        [a, b],
        [b, a],
      ]) {
        for (const event of all(() => from.nextEvent())) {
          if (event.type === 'data') received.push(event.data.readUInt16BE());
          else others.push(event.type);
        }
        for (const frame of all(() => from.nextFrame())) {
          moved = true;
          if (random() >= 0.2) to.receive(frame);
        }
      }
    }
    if (received.length === 10_000) done.resolve();
  };
  const done = { resolve() {} };
  const [a, b] = ['dte', 'dce'].map((role) => new LapbEngine({ role, clock, n2: 30, onReady: pump }));
  a.connect();
  b.connect();
  for (let i = 0; i < 10_000; i++) a.send(Uint8Array.of(i >> 8, i));
  const finished = new Promise((resolve) => Object.assign(done, { resolve }));
  pump();
  await clock.run(finished, { limit: 86_400_000 });
  expect(received).toEqual(Array.from({ length: 10_000 }, (_, i) => i));
  expect(others.sort()).toEqual(['drain', 'up', 'up']);
  expect(a.stats.retransmitted).toBeGreaterThan(1000);
});

describe('against literal frames', () => {
  test('it opens, sends what was queued, delivers, and closes', () => {
    const { link, say, frames, events, types, calls } = alone();
    expect([link.state, link.send(bytes('aa')), link.isFlushed]).toEqual(['down', false, false]);
    link.connect();
    link.connect();
    expect([link.state, frames()]).toEqual(['connecting', ['01 3f']]);
    expect([say('01 73'), types(), link.state]).toEqual([['01 00 aa'], ['up', 'drain'], 'up']);
    link.connect();
    expect([link.isFlushed, say('03 20 bb'), link.isFlushed]).toEqual([false, ['03 21'], true]);
    expect(events()).toEqual([{ type: 'data', data: bytes('bb') }]);
    link.disconnect();
    expect([link.state, frames()]).toEqual(['disconnecting', ['01 53']]);
    expect(events()).toEqual([{ type: 'down', reason: expect.objectContaining({ code: 'X25_STOPPED' }) }]);
    expect([say('01 73'), link.state, calls.ready]).toEqual([[], 'down', 0]);
  });

  test('send says false when the window is full, and drain comes once nothing waits', () => {
    const { link, say, types } = up({ k: 1 });
    expect([1, 2, 3].map((n) => link.send(Uint8Array.of(n)))).toEqual([true, false, false]);
    expect([say('01 21'), types()]).toEqual([['01 00 01', '01 02 02'], []]);
    expect([say('01 41'), types()]).toEqual([['01 04 03'], ['drain']]);
    expect([say('01 61'), types()]).toEqual([[], []]);
  });

  test('a set-up that runs out of tries is told through onReady, and the tries go on', async () => {
    const { clock, link, frames, events, calls } = alone({ n2: 1, t1: 100 });
    link.connect();
    await clock.advance(200);
    expect([frames(), calls.ready]).toEqual([['01 3f', '01 3f'], 2]);
    expect(events()).toEqual([{ type: 'down', reason: expect.objectContaining({ code: 'X25_TIMEOUT' }) }]);
    await clock.advance(100);
    expect(frames()).toEqual(['01 3f']);
  });

  test('a SABM that comes again because our UA was lost loses no message', () => {
    const { link, say, frames, types } = alone();
    link.connect();
    say('03 3f');
    link.send(bytes('aa'));
    expect([frames(), say('03 3f'), types()]).toEqual([['01 00 aa'], ['03 73', '01 00 aa'], ['up']]);
    expect([say('01 21', '03 3f'), types()]).toEqual([['03 73'], ['down', 'up']]);
  });

  test('a lost carrier drops the frames, gives its reason and stops the timers', async () => {
    const { clock, link, frames, events } = up();
    const reason = new Error('unplugged');
    link.send(bytes('aa'));
    link.carrierLost(reason);
    await clock.advance(60_000);
    expect([frames(), events(), link.state]).toEqual([[], [{ type: 'down', reason }], 'down']);
  });
});

test('it can connect again while it disconnects, and says why it went down', () => {
  const { link, frames, events, say } = up();
  link.disconnect();
  link.connect();
  expect([frames(), link.state]).toEqual([['01 53', '01 3f'], 'connecting']);
  say('01 73');
  link.carrierLost();
  expect(events().map(({ reason }) => reason && `${reason.code} ${reason.message}`)).toEqual([
    'X25_STOPPED LAPB: this end disconnected',
    undefined,
    'X25_LINE_DOWN LAPB: the carrier was lost',
  ]);
});

test("it is connecting while it pauses after the peer's DISC", () => {
  const { link, say } = up();
  expect([say('03 53'), link.state]).toEqual([['03 73'], 'connecting']);
});

test('its counts are a copy', () => {
  const { link } = up();
  link.stats.sent.sabm = 5;
  expect(link.stats.sent.sabm).toBe(1);
});

describe('limits', () => {
  test('the peer goes on only when the last event is fetched', () => {
    const { link, frames } = up();
    for (let i = 0; i < 1024; i++) link.receive(Uint8Array.of(3, (i % 8) << 1, 0));
    frames();
    for (let i = 0; i < 1023; i++) link.nextEvent();
    expect([frames(), link.nextEvent().type, frames()]).toEqual([[], 'data', ['03 01']]);
  });

  test('the peer is told to pause at 1,024 events that wait, and to go on when they are fetched', () => {
    const { link, frames, events } = up();
    for (let i = 0; i < 1024; i++) link.receive(Uint8Array.of(3, (i % 8) << 1, 0));
    expect(frames().slice(-2)).toEqual(['03 01', '03 05']);
    expect([events().length, frames()]).toEqual([1024, ['03 01']]);
  });

  test('65,536 messages may wait', () => {
    const { link } = alone();
    for (let i = 0; i < 65_536; i++) link.send(Uint8Array.of(0));
    expect(() => link.send(Uint8Array.of(0))).toThrow(expect.objectContaining({ code: 'X25_LIMIT_EXCEEDED' }));
  });

  test('65,536 events that are never fetched take the link down', () => {
    const { link, events } = up();
    for (let i = 0; i < 70_000; i++) link.receive(bytes(i % 2 ? '03 3f' : '03 01'));
    const told = events();
    expect([told.length, told.at(-1).reason.code, link.state]).toEqual([65_537, 'X25_LIMIT_EXCEEDED', 'down']);
  });
});

test.each([
  [() => new LapbEngine({ role: 'host' }), /role must be/],
  [() => new LapbEngine({ modulo: 16 }), /^modulo must be/],
  [() => new LapbEngine({ t2: -1 }), /^t2 must be/],
  [() => new LapbEngine({ t3: -1 }), /^t3 must be/],
  [() => new LapbEngine({ n2: -1 }), /^n2 must be/],
  [() => new LapbEngine({ k: 8 }), /^k must be an integer from 1 to 7, got 8/],
  [() => new LapbEngine({ window: 2 }), /unknown option "window"/],
  [() => new LapbEngine({ onReady: 1 }), /onReady must be a function/],
  [() => new LapbEngine().send('text'), /message must be a Uint8Array/],
  [() => new LapbEngine({ n1: 2 }).send(bytes('010203')), /message must be 0 to 2 bytes/],
  [() => new LapbEngine().receive(new ArrayBuffer(2)), /frame must be a Uint8Array/],
])('a wrong argument is refused by name: %s', (attempt, message) => {
  expect(attempt).toThrow(message);
});
