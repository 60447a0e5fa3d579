import { describe, expect, it } from 'vitest';
import { X25Error } from 'x25am';
import { openCall, rawLine, readyLine, track } from '../support/raw-peer';
import { twoEnds } from '../support/two-lines';

const failing = {
  throws: () => {
    throw new Error('no device');
  },
  rejects: () => Promise.reject(new Error('no device')),
};

describe('start()', () => {
  it.each(Object.entries(failing))('names the line when open %s, and leaves nothing running', async (_, open) => {
    const { line, peer, clock } = rawLine({ name: 'uplink' });
    peer.open = open;
    await expect(line.start()).rejects.toThrow('uplink did not start: the transport failed: no device');
    expect([line.state, peer.closes, clock.pending]).toEqual(['stopped', 1, 0]);
  });

  it('rejects at the first down with a reason, but waits through one without', async () => {
    const { line, peer } = rawLine();
    const started = track(line.start());
    peer.sink.down();
    await peer.heard();
    expect(started.state).toBe('pending');
    peer.sink.down(new Error('refused'));
    await peer.heard();
    expect(started.error).toMatchObject({ code: 'X25_LINE_DOWN', cause: new Error('refused') });
  });

  it('names the layer that did not answer', async () => {
    const noCarrier = rawLine();
    noCarrier.peer.open = () => {};
    const cases = [
      [noCarrier, /the transport had no carrier for 60000 ms/],
      [rawLine({}, 'frames'), /LAPB/],
      [rawLine(), /the packet layer had no answer to 2 Restart packets/],
    ];
    for (const [{ line, clock }, message] of cases) {
      await expect(clock.run(line.start())).rejects.toThrow(message);
      expect(clock.pending).toBe(0);
    }
  });

  it('can be aborted, cut short by stop(), and called twice', async () => {
    const { line, peer } = rawLine();
    const controller = new AbortController();
    const aborted = line.start({ signal: controller.signal });
    controller.abort(new Error('enough'));
    await expect(aborted).rejects.toThrow('enough');

    const cutShort = track(line.start());
    await line.stop();
    expect(cutShort.error.code).toBe('X25_STOPPED');

    const twice = Promise.all([line.start(), line.start()]);
    await peer.say('10 00 ff');
    await twice;
    expect([line.state, peer.opens, peer.closes]).toEqual(['up', 3, 2]);
  });
});

describe('a started line', () => {
  it.each(Object.entries(failing))('goes down when send %s, and opens its transport again', async (_, send) => {
    const { line, peer, circuit, clock, events } = await openCall();
    peer.send = send;
    track(circuit.send(Buffer.of(1)));
    await expect(circuit.receive()).rejects.toMatchObject({ code: 'X25_LINE_DOWN', cause: new Error('no device') });
    delete peer.send;
    await clock.settle();
    await peer.expectAfter(500, '10 00 fb 00 00');
    await peer.say('10 00 ff');
    expect([line.state, peer.opens, peer.closes, events.down.length]).toEqual(['up', 2, 1, 1]);
  });

  it('doubles its wait with each failed open, up to 30 s', async () => {
    const { peer, clock } = await readyLine();
    const times = [0];
    peer.open = () => {
      times.push(clock.now());
      failing.throws();
    };
    peer.sink.receive('not bytes');
    await clock.advance(100_000);
    expect(times.slice(1).map((time, i) => time - times[i])).toEqual([500, 1000, 2000, 4000, 8000, 16e3, 30e3, 30e3]);
  });

  it('keeps restarting when a Restart is never answered', async () => {
    const { line, peer } = await readyLine({ timers: { restart: 1000, restartRetries: 0 } });
    await peer.say('10 00 ff');
    await peer.expectAfter(1000, '10 00 fb 00 00');
    await peer.say('10 00 ff');
    expect(line.state).toBe('up');
  });

  it('ignores a stale sink', async () => {
    const { line, peer } = await readyLine();
    const stale = peer.sink;
    await line.stop();
    const started = line.start();
    await peer.say('10 00 ff');
    await started;
    stale.down(new Error('late'));
    stale.receive(Buffer.of(0x10, 0, 0xfb, 0, 0));
    expect(await peer.heard()).toEqual([]);
    expect(line.state).toBe('up');
  });

  it('waits for the promise of one send before the next', async () => {
    const { peer, circuit } = await openCall();
    const finish = [];
    peer.send = () => new Promise((resolve) => finish.push(resolve));
    await Promise.all([circuit.send(Buffer.of(1)), circuit.send(Buffer.of(2))]);
    expect(finish).toHaveLength(1);
    finish[0]();
    await peer.heard();
    expect(finish).toHaveLength(2);
  });

  it('lets the transport reuse the bytes that it has delivered', async () => {
    const { peer, circuit } = await openCall();
    const reused = Buffer.of(0x10, 1, 0, 0x41);
    peer.sink.receive(reused);
    reused.fill(0);
    expect((await circuit.receive()).data.toString()).toBe('A');
  });
});

describe('stop()', () => {
  it('clears every call, fails what is pending, and leaves no timer', async () => {
    const { a, clock, caller, callee, stop } = await twoEnds();
    const reading = track(caller.receive());
    await clock.run(Promise.all([a.stop(), a.stop()]));
    expect(reading.error.code).toBe('X25_STOPPED');
    expect(await callee.receive()).toBeNull();
    await stop();
    expect(clock.pending).toBe(0);
  });

  it('lets writes flush for drain ms, and refuses calls meanwhile', async () => {
    const { line, peer, circuit } = await openCall({
      window: 1,
      svcChannels: undefined,
      outgoingChannels: [1, 1],
      incomingChannels: [2, 2],
    });
    line.on('call', (incoming) => incoming.accept());
    void circuit.send(Buffer.of(1));
    void circuit.send(Buffer.of(2));
    const stopped = track(line.stop({ drain: 5000 }));
    expect(await peer.say('10 02 0b 00 00')).toEqual(['10 01 00 01', '10 02 13 00 a2']);
    expect(await peer.say('10 01 21')).toEqual(['10 01 02 02', '10 01 13 00 00']);
    expect(stopped.state).toBe('resolved');
  });

  it('tells the peer, and the writer, when the drain was too short', async () => {
    const { line, peer, circuit } = await openCall({ window: 1 });
    const sending = track(circuit.send(Buffer.alloc(200)));
    void line.stop({ drain: 5000 });
    await peer.heard();
    await peer.expectAfter(5000, '10 01 13 00 a2');
    expect(sending.error.code).toBe('X25_STOPPED');
  });

  it('takes a bounded time with a transport whose send and close never finish', async () => {
    const { line, peer, clock, events } = await openCall();
    peer.send = peer.close = () => new Promise(() => {});
    await clock.run(line.stop());
    expect(clock.now()).toBe(17_000);
    expect(events.error).toMatchObject([{ message: "the transport's close did not finish within 15000 ms" }]);
  });

  it('rejects only if the transport lost data', async () => {
    const first = await readyLine();
    first.peer.close = failing.throws;
    await first.line.stop();
    await first.peer.heard();
    expect(first.events.error).toEqual([new Error('no device')]);

    const second = await readyLine();
    second.peer.close = () => Promise.reject(new X25Error('X25_DATA_LOST', '3 bytes'));
    await expect(second.line.stop()).rejects.toMatchObject({ code: 'X25_DATA_LOST' });
    expect(second.line.state).toBe('stopped');
  });

  it('closes a transport whose open finishes late', async () => {
    const { line, peer } = rawLine();
    const finishOpen = [];
    peer.open = () => new Promise((resolve) => finishOpen.push(resolve));
    track(line.start());
    await line.stop();
    finishOpen[0]();
    await peer.heard();
    expect(peer.closes).toBe(2);
  });
});
