import { describe, expect, it } from 'vitest';
import { Line, memoryPair } from 'x25am';
import { VirtualClock } from 'x25am/testing';

describe('a send that never settles', () => {
  it('is given up although the peer keeps setting the link up', async () => {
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
    await clock.advance(120_000);
    expect([state.opens, line.state, peer.state]).toEqual([2, 'up', 'up']);
    await clock.run(Promise.all([line.stop(), peer.stop()]));
  });
});
