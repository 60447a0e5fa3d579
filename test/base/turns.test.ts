import { afterEach, describe, expect, it, vi } from 'vitest';
import { Line, memoryPair, Network } from 'x25am';
import { VirtualClock } from 'x25am/testing';
import { systemClock } from '../../src/base/clock';
import { nextTurn } from '../../src/base/turns';

const BYTE = Buffer.of(1);
const lines = [];

afterEach(async () => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
  await Promise.all(lines.splice(0).map((line) => line.stop()));
});

async function pair(options = {}) {
  const [near, far] = memoryPair({ carries: 'packets' });
  const a = new Line({ transport: near, pvcs: [1], ...options });
  const b = new Line({ transport: far, pvcs: [1], role: 'dce', ...options });
  b.on('call', (incoming) => incoming.accept());
  lines.push(a, b);
  await Promise.all([a.start(), b.start()]);
  return { a, b, far, exchange: () => Promise.all([a.pvc(1).send(BYTE), b.pvc(1).receive()]) };
}

/** Each gives one step of a loop that waits for nothing outside the process. */
const LOOPS = {
  traffic: ({ exchange }) => exchange,
  calls:
    ({ a }) =>
    async () =>
      (await a.call('1')).clear(),
  'wrong arguments':
    ({ a }) =>
    () =>
      a.pvc(1).send('text'),
  'empty parts':
    ({ a }) =>
    () =>
      a.pvc(1).send(Buffer.alloc(0), { m: true }),
  'reads of a cleared call': async ({ a }) => {
    const circuit = await a.call('1');
    await circuit.clear();
    return () => circuit.receive();
  },
  'reads of a PVC from before a stop, while the next has data': async ({ a, b }) => {
    const old = a.pvc(1);
    await a.stop();
    await a.start();
    await b.pvc(1).send(BYTE);
    await vi.waitUntil(() => a.pvc(1).stats.packetsReceived > 0, { interval: 1 });
    return () => old.receive();
  },
  'reads that are aborted at once':
    ({ a }) =>
    () => {
      const limit = new AbortController();
      const reading = a.pvc(1).receive({ signal: limit.signal });
      limit.abort();
      return reading;
    },
  'disposals of a cleared call': async ({ a }) => {
    const circuit = await a.call('1');
    await circuit.clear();
    return () => circuit[Symbol.asyncDispose]();
  },
  'stops of a stopped network': () => {
    const network = new Network();
    return () => network.stop();
  },
  'sends on a PVC that is out of order': async ({ a, far }) => {
    far.send = () => {};
    await expect(a.pvc(1).reset()).rejects.toMatchObject({ code: 'X25_TIMEOUT' });
    return () => a.pvc(1).send(BYTE);
  },
};

describe('on the real clock', () => {
  it.each(Object.entries(LOOPS))('a timer is served during a loop of %s', async (_, prepare) => {
    const step = await prepare(await pair({ timers: { reset: 1, resetRetries: 0 } }));
    let hasFired = false;
    setTimeout(() => (hasFired = true), 1);
    // A starved timer never fires, so this limit only ends a test that has failed.
    const giveUpAt = performance.now() + 3000;
    while (!hasFired && performance.now() < giveUpAt) await step().catch(() => {});
    expect(hasFired).toBe(true);
  });

  it('traffic needs no timer, so it goes on under fake ones', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'setInterval', 'setImmediate'] });
    const { b, exchange } = await pair();
    let count = 0;
    for (const until = performance.now() + 40; performance.now() < until; count++) await exchange();
    expect(b.pvc(1).stats.packetsReceived).toBe(count);
  });

  it('traffic goes on where there is no MessageChannel', async () => {
    await nextTurn(systemClock);
    vi.stubGlobal('MessageChannel', undefined);
    const { b, exchange } = await pair();
    let count = 0;
    for (const until = performance.now() + 40; performance.now() < until; count++) await exchange();
    expect(b.pvc(1).stats.packetsReceived).toBe(count);
  });
});

it('on a virtual clock, traffic never lets the event loop turn', async () => {
  const { exchange } = await pair({ clock: new VirtualClock() });
  let hasTurned = false;
  setImmediate(() => (hasTurned = true));
  for (const until = performance.now() + 40; performance.now() < until; ) await exchange();
  expect(hasTurned).toBe(false);
});
