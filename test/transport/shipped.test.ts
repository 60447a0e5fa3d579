import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { framed, Line, memoryPair, Network, WebSocketTransport } from 'x25am';
import { duplexTransport, UdpEthernetTransport } from 'x25am/node';
import { checkTransport, lossy, VirtualClock } from 'x25am/testing';
import { callEcho, echo, tcpServer, udpEnds, webSocketServer } from './support';

/** A stream of bytes that hands them over seven at a time, each chunk through `damage`. */
const trickle = (end, damage = (chunk) => chunk) => ({
  open: (sink) => end.open(sink),
  close: () => end.close(),
  send(bytes) {
    for (let at = 0; at < bytes.length; at += 7) end.send(damage(Buffer.from(bytes.subarray(at, at + 7))));
  },
});

const overTcp = (options) => async () => {
  const { dial, accept } = await tcpServer();
  return [duplexTransport(dial, options), duplexTransport(accept, options)];
};

const overWebSocket = (options) => async () => {
  const { url, accept } = await webSocketServer();
  return [new WebSocketTransport(() => new WebSocket(url), options), new WebSocketTransport(accept, options)];
};

const PAIRS = {
  'memoryPair, frames': () => memoryPair(),
  'memoryPair, packets': () => memoryPair({ carries: 'packets' }),
  'framed, HDLC': () => memoryPair().map((end) => framed(trickle(end))),
  'framed, length': () => memoryPair().map((end) => framed(trickle(end), { framing: 'length' })),
  lossy: () => memoryPair().map((end) => lossy(end, { repeat: 0.1, delay: 0.02, maxDelay: 2 })),
  'TCP, HDLC': overTcp({}),
  'TCP, packets behind a length': overTcp({ framing: 'length', carries: 'packets' }),
  'TCP, given sockets': async () => {
    const { dial, accept } = await tcpServer();
    return [duplexTransport(dial()), duplexTransport(await accept({}))];
  },
  'WebSocket, packets': overWebSocket({}),
  'WebSocket, frames and no buffering': overWebSocket({ carries: 'frames', highWaterMark: 0 }),
  'WebSocket, given sockets': async () => {
    const { url, accept } = await webSocketServer();
    return [new WebSocketTransport(new WebSocket(url)), new WebSocketTransport(await accept())];
  },
  UDP: async () => (await udpEnds()).map((options) => new UdpEthernetTransport(options)),
};

async function startLines([a, b], options = {}) {
  const near = new Line({ transport: a, ...options });
  const far = new Line({ transport: b, role: 'dce', ...options }).on('call', echo);
  await Promise.all([far.start(), near.start()]);
  return { near, far, stop: () => Promise.all([near.stop(), far.stop()]) };
}

describe.each(Object.entries(PAIRS))('%s', (_, makePair) => {
  test('keeps the contract', () => expect(checkTransport(makePair, { timeout: 20_000 })).resolves.toBeUndefined());

  test('carries a call between two lines', async () => {
    const { near, stop } = await startLines(await makePair());
    await callEcho(near).finally(stop);
  });
});

test.each(['frames', 'packets'])('network ports that carry %s keep the contract', async (carries) => {
  const network = new Network();
  const makePair = () => ['3110', '3120'].map((address) => network.attach(address, { carries }));
  await expect(checkTransport(makePair, { switched: true, timeout: 20_000 })).resolves.toBeUndefined();
});

test('a broken TCP connection ends the call, and the line comes back by itself', async () => {
  const { dial, accept, sockets } = await tcpServer();
  const pair = [duplexTransport(dial, { reconnectDelay: 20 }), duplexTransport(accept, { reconnectDelay: 1 })];
  const near = new Line({ transport: pair[0] });
  const far = new Line({ transport: pair[1], role: 'dce' }).on('call', (incoming) => echo(incoming).catch(() => {}));
  await Promise.all([far.start(), near.start()]);
  const circuit = await near.call('3120');
  const back = Promise.all([once(near, 'up'), once(far, 'up')]);
  sockets[0].destroy();
  await expect(circuit.receive()).rejects.toMatchObject({ code: 'X25_LINE_DOWN' });
  await back;
  await callEcho(near);
  await Promise.all([near.stop(), far.stop()]);
});

test('LAPB repairs what noise does to an HDLC stream', async () => {
  const clock = new VirtualClock();
  let chunks = 0;
  const noise = (chunk) => (++chunks % 211 === 0 ? chunk.fill(chunk[0] ^ 0x04, 0, 1) : chunk);
  const pair = memoryPair().map((end) => framed(trickle(end, noise)));
  const { near, stop } = await clock.run(startLines(pair, { clock }));
  await clock.run(callEcho(near).finally(stop));
  for (const end of pair) expect(end.stats().checksumErrors).toBeGreaterThan(0);
});

test.each([1, 2, 3])('records cross a lossy link whole, and no timer outlives the lines (seed %i)', async (seed) => {
  const clock = new VirtualClock();
  const [a, b] = memoryPair();
  const wire = lossy(a, { seed, drop: 0.1, repeat: 0.1, delay: 0.1 });
  await wire.annotate(async () => {
    const { near, stop } = await clock.run(startLines([wire, b], { clock }));
    await clock.run(callEcho(near).finally(stop));
    expect(wire.counts.dropped).toBeGreaterThan(20);
    expect(clock.pending).toBe(0);
  });
});
