import { describe, expect, it } from 'vitest';
import { Line, memoryPair } from 'x25am';
import { VirtualClock } from 'x25am/testing';
import { openCall } from '../support/raw-peer';

async function pair() {
  const clock = new VirtualClock();
  const [near, far] = memoryPair({ carries: 'packets' });
  const a = new Line({ transport: near, clock, pvcs: [1] });
  const b = new Line({ transport: far, clock, pvcs: [1], role: 'dce' });
  await clock.run(Promise.all([a.start(), b.start()]));
  const again = () => clock.run(a.stop().then(() => a.start()));
  return { clock, a, b, again };
}

describe('a PVC from before a stop', () => {
  it('takes nothing that arrives after the next start', async () => {
    const { clock, a, b, again } = await pair();
    const old = a.pvc(1);
    await again();
    await clock.run(b.pvc(1).send(Buffer.from('new')));
    await clock.settle();
    await expect(old.receive()).rejects.toMatchObject({ code: 'X25_STOPPED' });
    expect(await clock.run(a.pvc(1).receive())).toEqual({ data: Buffer.from('new'), q: false });
  });

  it('cannot pause the next one, from before the stop or after it', async () => {
    const { clock, a, b, again } = await pair();
    const old = a.pvc(1);
    old.pause();
    await again();
    old.pause();
    await clock.settle();
    await clock.run(b.pvc(1).send(Buffer.from('new')));
    expect((await clock.run(a.pvc(1).receive()))?.data.toString()).toBe('new');
  });

  it('cannot resume the next one', async () => {
    const { clock, a, b, again } = await pair();
    const old = a.pvc(1);
    await again();
    a.pvc(1).pause();
    old.resume();
    await clock.settle();
    await expect(clock.run(b.pvc(1).send(Buffer.from('new')))).rejects.toThrow('nothing is left to wait for');
  });
});

describe('a start that waits for a stop', () => {
  it('is called off by a second stop', async () => {
    const { clock, a } = await pair();
    const results = await clock.run(Promise.allSettled([a.stop(), a.start(), a.stop()]));
    expect(results[1]).toMatchObject({ status: 'rejected', reason: { code: 'X25_STOPPED' } });
    expect(a.state).toBe('stopped');
  });

  it('is not called off by a second start', async () => {
    const { clock, a } = await pair();
    await clock.run(Promise.all([a.stop(), a.start(), a.start()]));
    expect(a.state).toBe('up');
  });
});

it('stop() acknowledges what has been read, though more waits unread', async () => {
  const { line, circuit, peer } = await openCall();
  await peer.say('10 01 00 41', '10 01 02 42');
  void circuit.receive();
  const stopped = line.stop();
  expect(await peer.heard()).toEqual(['10 01 21', '10 01 13 00 00']);
  await stopped;
});
