/** A line that listens for XOT, a plain socket on loopback that misbehaves, and a good call beside it. */
import { once } from 'node:events';
import { connect } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Line } from 'x25am';
import { XotTransport } from 'x25am/node';
import { withHeader } from '../node/xot/rig';
import { pattern } from '../support/hex';
import { memoryHeld } from '../support/memory';

const LIMIT = 128_000_000;
/** From 666, in modulo 128, with the largest packets and window there are. */
const CALL = withHeader('20 01 0b 31 1666 06 420c0c 437f7f');
const rr = (count) => Buffer.of(0, 0, 0, 4, 0x20, 1, 1, (count % 128) << 1);

/** `serve` gets the calls from 666. Every other call is echoed. */
async function target(serve) {
  const xot = new XotTransport({ listen: { port: 0 } });
  const line = new Line({ transport: xot, modulo: 128 }).on('call', async (incoming) => {
    const circuit = incoming.accept();
    if (incoming.calling === '666') return serve(circuit);
    for await (const { data } of circuit) await circuit.send(data);
  });
  await line.start();
  const client = new Line({ transport: new XotTransport({ gateway: xot.address() }) });
  await client.start();
  const good = await client.call('1');
  const sockets = [];
  let peak = 0;
  onTestFinished(async ({ task }) => {
    console.log(`${(peak / 1e6).toFixed(0)} MB at most: ${task.name}`);
    for (const socket of sockets) socket.destroy();
    await client.stop();
    await line.stop().catch(() => {});
  });
  return {
    line,
    xot,
    /** Resolves when the call has been answered, or its connection closed. */
    async dial() {
      const socket = connect({ ...xot.address(), noDelay: true }).on('error', () => {});
      sockets.push(socket);
      socket.write(CALL);
      await new Promise((resolve) => socket.once('data', resolve).once('close', resolve));
      return socket;
    },
    async expectUnharmed() {
      const record = pattern(1000);
      await good.send(record);
      expect((await good.receive()).data).toEqual(record);
      peak = Math.max(peak, await memoryHeld());
      expect(peak).toBeLessThan(LIMIT);
    },
  };
}

/** Reads for as long as the call lasts, and notes what went wrong. */
const readInto = (codes) => async (circuit) => {
  while (circuit.isOpen) await circuit.receive().catch(({ code }) => codes.set(code, (codes.get(code) ?? 0) + 1));
};

async function writeForEver(circuit) {
  const record = Buffer.alloc(1024 * 1024);
  while (circuit.isOpen) await circuit.send(record).catch(() => {});
}

test('an endless M-bit run of 400 MB', async () => {
  const errors = new Map();
  const { dial, expectUnharmed } = await target(readInto(errors));
  const socket = await dial();
  let acknowledged = 0;
  socket.on('data', (chunk) => {
    acknowledged = chunk.at(-1) >> 1;
  });
  const payload = Buffer.alloc(4096);
  for (let sent = 0; sent < 100_000; ) {
    for (let i = 0; i < 100; i++) {
      socket.write(Buffer.concat([Buffer.of(0, 0, 0x10, 4, 0x20, 1, (sent++ % 128) << 1, 1), payload]));
    }
    while (acknowledged !== sent % 128) await once(socket, 'data');
    if (sent % 4000 === 0) await expectUnharmed();
  }
  expect([...errors]).toEqual([['X25_RECORD_TOO_LONG', 1]]);
});

test('a flood of calls, past the last channel and the last connection', async () => {
  const { line, xot, dial, expectUnharmed } = await target(readInto(new Map()));
  const refused = vi.fn();
  xot.on('refused', refused);
  for (let wave = 0; wave < 9; wave++) {
    await Promise.all(Array.from({ length: 500 }, dial));
    await expectUnharmed();
  }
  expect(line.stats().circuits).toBe(4095);
  expect(refused).toHaveBeenCalled();
});

test.each([
  ['resets', ['20 01 1b 00 00']],
  ['interrupts', [`20 01 23 ${'55'.repeat(32)}`, '20 01 1f']],
])('a flood of two million %s, with no wait for an answer', async (_, packets) => {
  const { line, dial, expectUnharmed } = await target(readInto(new Map()));
  const socket = await dial();
  const burst = Buffer.concat(Array(1000).fill(packets.map(withHeader)).flat());
  for (let round = 1; round <= 2000; round++) {
    await new Promise((resolve) => socket.write(burst, resolve));
    await nextTurn();
    if (round % 200 === 0) await expectUnharmed();
  }
  expect(socket.destroyed).toBe(false);
  const { sent, received } = line.stats().packets;
  expect(sent.reset + received.reset).toBeGreaterThan(100);
});

test('a flood of RRs on eight connections at once', async () => {
  const { line, dial, expectUnharmed } = await target(readInto(new Map()));
  const sockets = await Promise.all(Array.from({ length: 8 }, dial));
  const burst = Buffer.concat(Array(100_000).fill(rr(0)));
  for (let round = 1; round <= 5; round++) {
    await Promise.all(sockets.map((socket) => new Promise((resolve) => socket.write(burst, resolve))));
  }
  await vi.waitFor(() => expect(line.stats().packets.received.rr).toBeGreaterThanOrEqual(4_000_000), 60_000);
  await expectUnharmed();
});

test('a peer that never acknowledges', async () => {
  const { line, dial, expectUnharmed } = await target(writeForEver);
  await dial();
  for (let round = 0; round < 10; round++) await expectUnharmed();
  // One window, beside the good call's echoes.
  expect(line.stats().packets.sent.data).toBe(127 + 10 * 8);
});

test('a peer that acknowledges 500 MB and never reads', async () => {
  const { line, dial, expectUnharmed } = await target(writeForEver);
  const socket = (await dial()).pause();
  for (let round = 1; round <= 1200; round++) {
    socket.write(rr(round * 100));
    await nextTurn();
    if (round % 100 === 0) await expectUnharmed();
  }
  expect(line.stats().packets.sent.data * 4096).toBeLessThan(LIMIT / 2);
});
