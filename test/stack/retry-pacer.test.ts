import { expect, it } from 'vitest';
import { Line, Network, X25Error } from 'x25am';
import { VirtualClock } from 'x25am/testing';
import { readyLine, track } from '../support/raw-peer';

const cannotOpen = () => ({
  carries: 'packets',
  open: () => Promise.reject(new Error('no port')),
  send() {},
  close() {},
});

/** Each gives one try of a request that fails at once. */
const OUTAGES = {
  'a start on a transport that cannot open': () => {
    const clock = new VirtualClock();
    const line = new Line({ transport: cannotOpen(), clock });
    return { clock, attempt: () => line.start() };
  },
  "a network's connect to a transport that cannot open": () => {
    const clock = new VirtualClock();
    const network = new Network({ clock });
    return { clock, attempt: () => network.connect(cannotOpen(), { prefix: '' }) };
  },
  'a reset of a PVC whose line is down': async () => {
    const { clock, line, peer } = await readyLine({ pvcs: [2] });
    peer.sink.down();
    await clock.settle();
    return { clock, attempt: () => line.pvc(2).reset() };
  },
  'a read of a call whose line has gone down': async () => {
    const { clock, line, peer } = await readyLine();
    const call = line.call('12');
    peer.sink.receive(Uint8Array.of(0x10, 1, 0x0f));
    const circuit = await call;
    peer.sink.down();
    await clock.settle();
    return { clock, attempt: () => circuit.receive() };
  },
  'a call to a peer that is stopping': async () => {
    const { clock, line, peer } = await readyLine();
    peer.send = () => {};
    const attempt = () => {
      const call = line.call('12');
      peer.sink.receive(Uint8Array.of(0x10, 1, 0x13, 0, 162));
      return call;
    };
    return { clock, attempt };
  },
};

it.each(Object.entries(OUTAGES))('after 100 failures of %s, the next takes 100 ms', async (_, prepare) => {
  const { clock, attempt } = await prepare();
  for (let tries = 0; tries < 100; tries++) await expect(attempt()).rejects.toThrow(X25Error);
  const next = track(attempt());
  await clock.advance(99);
  expect(next.state).toBe('pending');
  await clock.advance(1);
  expect(next.state).toBe('rejected');
});
