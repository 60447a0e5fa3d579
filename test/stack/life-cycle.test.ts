import { describe, expect, it, vi } from 'vitest';
import { fill, offers, openCall, rawLine, readyLine, track } from '../support/raw-peer';
import { twoEnds } from '../support/two-lines';

const RESTART = '10 00 fb 00 00';
const NORMAL = '10 01 13 00 00';
const CUT_SHORT = '10 01 13 00 a2';
const LINK = { link: { t1: 100, n2: 1 } };
const messages = (errors) => errors.map(({ message }) => message.replace('the line did not start: ', ''));

describe('start({ retry })', () => {
  it('opens a failing transport again with back-off, and emits down each time', async () => {
    const { line, peer, clock, events } = rawLine();
    const times = [];
    peer.open = (sink) => {
      if (times.push(clock.now()) <= 2) throw new Error('no device');
      if (times.length === 3) return Promise.reject(new Error('busy'));
      peer.sink = sink;
      return sink.up();
    };
    const started = track(line.start({ retry: true }));
    expect([await peer.after(3500), times, line.state]).toEqual([[RESTART], [0, 500, 1500, 3500], 'starting']);
    await peer.say('10 00 ff');
    expect([started.state, events.up.length]).toEqual(['resolved', 1]);
    expect(messages(events.down)).toEqual(
      ['no device', 'no device', 'busy'].map((why) => `the transport failed: ${why}`),
    );
  });

  it('waits through a carrier that is lost, or never comes', async () => {
    const { line, peer, events } = rawLine({ carrierTimeout: 1000 });
    const started = track(line.start({ retry: true }));
    peer.sink.down(new Error('refused'));
    await peer.after(2000);
    const silent = 'the transport had no carrier for 1000 ms';
    expect(messages(events.down)).toEqual(['the transport failed: refused', silent, silent]);
    peer.sink.up();
    await peer.say('10 00 ff');
    expect([started.state, peer.opens]).toEqual(['resolved', 1]);
  });

  it('goes on after LAPB has run out of tries', async () => {
    const { line, peer, events } = rawLine(LINK, 'frames');
    const started = track(line.start({ retry: true }));
    expect(await peer.after(300)).toEqual(['01 3f', '01 3f', '01 3f']);
    expect(messages(events.down)).toEqual(['LAPB: no UA answered 2 SABM frames, 100 ms apart']);
    await peer.say('01 73', '03 20 10 00 ff');
    expect(started.state).toBe('resolved');
  });

  it('goes on after a Restart that is never answered, and redials', async () => {
    const { line, peer, events } = rawLine({ timers: { restart: 100, restartRetries: 1 } });
    peer.redial = vi.fn();
    const started = track(line.start({ retry: true }));
    expect(await peer.after(200)).toEqual([RESTART, RESTART, RESTART]);
    expect([events.down.map(({ code }) => code), peer.redial.mock.calls.length]).toEqual([['X25_TIMEOUT'], 1]);
    await peer.say('10 00 ff');
    expect(started.state).toBe('resolved');
  });

  it.each([
    ['its signal', (_, controller) => controller.abort(), { name: 'AbortError' }],
    ['stop()', (line) => line.stop(), { code: 'X25_STOPPED' }],
  ])('is ended by %s between two tries, and leaves nothing running', async (_, end, error) => {
    const { line, peer, clock } = rawLine();
    const controller = new AbortController();
    peer.open = () => Promise.reject(new Error('no device'));
    const started = track(line.start({ retry: true, signal: controller.signal }));
    await peer.after(600);
    void end(line, controller);
    await peer.heard();
    expect([started.error, line.state, clock.pending]).toMatchObject([error, 'stopped', 0]);
  });

  it('gives up on a transport for a single use that has failed', async () => {
    const { line, peer } = rawLine();
    peer.singleUse = true;
    const started = line.start({ retry: true });
    peer.sink.down(new Error('closed'));
    await expect(started).rejects.toThrow('the transport failed: closed');
  });
});

describe('when LAPB runs out of tries', () => {
  it.each([
    ['redials', {}, [1, 0, 1]],
    ['reopens the transport too if a send is pending', { send: () => new Promise(() => {}) }, [1, 1, 2]],
    ['leaves a transport for a single use alone', { singleUse: true, send: () => new Promise(() => {}) }, [0, 0, 1]],
  ])('the line %s', async (_, traits, counts) => {
    const { line, peer } = rawLine({ link: { t1: 1000, n2: 1 } }, 'frames');
    Object.assign(peer, { redial: vi.fn() }, traits);
    track(line.start({ retry: true }));
    await peer.after(2500);
    expect([peer.redial.mock.calls.length, peer.closes, peer.opens]).toEqual(counts);
  });

  it('a redial that throws counts as a failure of the transport', async () => {
    const { line, peer, events } = rawLine(LINK, 'frames');
    peer.redial = () => {
      throw new Error('no modem');
    };
    track(line.start({ retry: true }));
    await peer.after(700);
    expect([messages(events.down)[1], peer.opens]).toEqual(['the transport failed: no modem', 2]);
  });
});

describe('a plain stop()', () => {
  it.each([
    ['an idle call', NORMAL, () => {}],
    ['a queued record', CUT_SHORT, ({ circuit }) => track(circuit.send(Buffer.alloc(300)))],
    ['half a record sent', CUT_SHORT, ({ circuit }) => circuit.send(Buffer.alloc(128), { m: true })],
    ['half a record received', CUT_SHORT, ({ peer }) => peer.say(`10 01 10 ${fill(128)}`)],
  ])('clears %s with %s', async (_, clear, work) => {
    const rig = await openCall();
    await work(rig);
    await rig.line.stop();
    expect((await rig.peer.heard()).at(-1)).toBe(clear);
  });
});

describe('stop({ wait })', () => {
  it('lets an open call work and end, takes no new one, and then stops at once', async () => {
    const { line, peer, circuit, clock } = await openCall({
      svcChannels: undefined,
      outgoingChannels: [1, 1],
      incomingChannels: [2, 2],
    });
    const calls = offers(line);
    const stopped = track(line.stop({ wait: 30_000 }));
    expect([await peer.say('10 02 0b 00 00', '10 02 17'), calls]).toEqual([['10 02 13 00 a2'], []]);
    await expect(line.call('12')).rejects.toMatchObject({ code: 'X25_STOPPED' });
    await peer.after(10_000);
    await circuit.send(Buffer.of(1));
    expect([await peer.heard(), stopped.state]).toEqual([['10 01 00 01'], 'pending']);
    expect(await peer.say(NORMAL)).toEqual(['10 01 17']);
    expect([stopped.state, clock.pending]).toEqual(['resolved', 0]);
  });

  it('clears even an idle call with 162 when the time is up', async () => {
    const { line, peer, circuit } = await openCall();
    void line.stop({ wait: 30_000 });
    await peer.expectAfter(30_000, CUT_SHORT);
    expect(await circuit.closed).toMatchObject({ by: 'line', diagnostic: 162, error: { code: 'X25_STOPPED' } });
  });

  it('does not wait for a PVC', async () => {
    const { line } = await readyLine({ pvcs: [2] });
    await line.stop({ wait: 30_000 });
    expect(line.state).toBe('stopped');
  });

  it('ends when the last Clear is given up', async () => {
    const { line, circuit, clock } = await openCall({ timers: { clear: 100, clearRetries: 0 } });
    void circuit.clear();
    await clock.run(line.stop({ wait: 30_000 }));
    expect(clock.now()).toBe(100);
  });

  it('ends when LAPB finds the link dead', async () => {
    const { a, caller, transport, clock } = await twoEnds(LINK);
    transport.send = () => {};
    await caller.send(Buffer.of(1));
    await clock.run(a.stop({ wait: 30_000 }));
    expect(clock.now()).toBe(200);
  });
});

describe('stop({ drain })', () => {
  it('goes on as soon as the last waiting record is withdrawn', async () => {
    const { line, peer, circuit } = await openCall({ window: 1 });
    const limit = new AbortController();
    await circuit.send(Buffer.of(1));
    track(circuit.send(Buffer.of(2), { signal: limit.signal }));
    const stopped = track(line.stop({ drain: 5000 }));
    await peer.heard();
    limit.abort();
    expect([await peer.heard(), stopped.state]).toEqual([['10 01 13 00 00'], 'resolved']);
  });

  it.each([2, 7])('goes on for a sender that awaits each record, with window %i', async (window) => {
    const { a, caller, callee, clock } = await twoEnds({ window }, { carries: 'packets' });
    async function* records() {
      for (let n = 0; n < 50; n++) yield Buffer.of(n);
    }
    const sent = track(
      (async () => {
        for await (const record of records()) await caller.send(record);
      })(),
    );
    await clock.settle();
    const stopped = a.stop({ drain: 5000 });
    let count = 0;
    for await (const _ of callee) count++;
    await stopped;
    expect([sent.state, count]).toEqual(['resolved', 50]);
  });
});

describe('a stop under way', () => {
  async function stopping(options) {
    const rig = await openCall();
    track(rig.circuit.send(Buffer.alloc(300)));
    await rig.peer.heard();
    return { ...rig, stopped: track(rig.line.stop(options)) };
  }

  it.each([
    [{ drain: 5000 }, { drain: 100 }, 100],
    [{ drain: 5000 }, { wait: 100 }, 100],
    [{ wait: 5000 }, { drain: 100 }, 100],
    [{ wait: 5000 }, { wait: 9000 }, 5000],
    [{ wait: 5000 }, undefined, 5000],
    [{ drain: 5000 }, {}, 5000],
  ])('with %o, and then %o, clears after %i ms', async (first, second, ms) => {
    const { line, peer, stopped, clock } = await stopping(first);
    const joined = track(line.stop(second));
    await peer.expectAfter(ms, CUT_SHORT);
    expect([stopped.state, joined.state, clock.pending]).toEqual(['resolved', 'resolved', 0]);
  });

  it('is ended at once by one that states 0', async () => {
    const { line, peer } = await stopping({ drain: 600_000, wait: 600_000 });
    await line.stop({ drain: 0 });
    expect(await peer.heard()).toEqual([CUT_SHORT]);
  });
});
