import { expect, test } from 'vitest';
import { Line, Network, X25AM } from 'x25am';
import { XotTransport } from 'x25am/node';
import { memoryHeld } from '../support/memory';

/** How much more is held after `total` calls than after 10,000. */
async function growth(total, call) {
  let early = 0;
  for (let count = 1; count <= total; count++) {
    await call(count);
    if (count === 10_000) early = await memoryHeld();
  }
  const late = await memoryHeld();
  console.log(`${(early / 1e6).toFixed(1)} MB after 10,000 calls, ${(late / 1e6).toFixed(1)} MB after ${total}`);
  return late - early;
}

test('a million calls, from a Line through the network to X25AM, leave nothing behind', async () => {
  const network = new Network();
  const line = new Line({ transport: network.attach('1') });
  const am = new X25AM();
  am.addLine('$B', { transport: network.attach('2', { carries: 'packets' }), srcaddr: '2' });
  am.addSubdevice('$B.#IN', { protocol: 'PTP' });
  await Promise.all([line.start(), am.start()]);
  const file = await am.open('$B.#IN');
  const { signal } = new AbortController();

  const grown = await growth(1_000_000, async (count) => {
    const [, circuit] = await Promise.all([am.control(file, 11, { signal }), line.call('200', { signal })]);
    await Promise.all([circuit.send(Buffer.of(count)), am.read(file, 1)]);
    if (count % 2 === 0) await Promise.all([am.control(file, 12), circuit.closed]);
    else await Promise.all([am.read(file, 1).catch(() => {}), circuit.clear()]);
  });
  expect(line.stats().packets.received.callAccepted).toBe(1_000_000);
  expect(Math.abs(grown)).toBeLessThan(5_000_000);
  await Promise.all([line.stop(), am.stop()]);
});

test('50,000 XOT calls leave nothing behind', async () => {
  const listener = new XotTransport({ listen: { port: 0 } });
  const server = new Line({ transport: listener }).on('call', (incoming) => void incoming.accept());
  await server.start();
  const client = new Line({ transport: new XotTransport({ gateway: listener.address() }) });
  await client.start();
  expect(await growth(50_000, async () => (await client.call('1')).clear())).toBeLessThan(2_000_000);
  await client.stop();
  await server.stop();
});
