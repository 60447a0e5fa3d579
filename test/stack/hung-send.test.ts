import { describe, expect, it } from 'vitest';
import { Line, memoryPair } from 'x25am';
import { VirtualClock } from 'x25am/testing';
import { rawLine, track } from '../support/raw-peer';

async function hungLine() {
  const clock = new VirtualClock();
  const [near, far] = memoryPair({ carries: 'frames' });
  const state = { hangs: false, opens: 0 };
  const transport = {
    carries: near.carries,
    open: (sink) => {
      state.opens++;
      state.hangs = false;
      return near.open(sink);
    },
    send: (frame) => (state.hangs ? new Promise(() => {}) : near.send(frame)),
    close: () => near.close(),
  };
  const line = new Line({ transport, clock, role: 'dce' });
  const peer = new Line({ transport: far, clock, link: { t1: 300 } });
  await clock.run(Promise.all([line.start(), peer.start()]));
  state.hangs = true;
  return { clock, line, peer, state };
}

describe('a send that never settles', () => {
  it('is given up although the peer keeps setting the link up', async () => {
    const { clock, line, peer, state } = await hungLine();
    await clock.advance(120_000);
    expect([state.opens, line.state, peer.state]).toEqual([2, 'up', 'up']);
    await clock.run(Promise.all([line.stop(), peer.stop()]));
  });

  it("is given up although no carrier lasts until LAPB's tries have run out", async () => {
    const { clock, line, peer, state } = await hungLine();
    await clock.run(peer.stop());
    await expect(clock.run(peer.start())).rejects.toThrow('no UA answered');
    await clock.run(peer.start());
    expect([state.opens, peer.state]).toEqual([2, 'up']);
    await clock.run(Promise.all([line.stop(), peer.stop()]));
  });
});

it('a start fails if the peer resets the link again and again before the restart is done', async () => {
  const { clock, line, peer } = rawLine({ link: { n2: 3 } }, 'frames');
  const started = track(line.start());
  for (let resets = 0; resets < 4; resets++) await peer.say('03 3f', '01 01');
  expect(started.state).toBe('pending');
  await peer.say('03 3f');
  await clock.settle();
  expect(started.error.message).toContain('the link keeps being reset');
});
