/** Connections share one buffer for writing and one for reading. No call may ever see another's bytes. */
import { once } from 'node:events';
import type { AddressInfo, Socket } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { expect, onTestFinished, test } from 'vitest';
import { ca, server } from '../../support/tls/index';
import { ACCEPTED, HOST, Peer, router, start, text, withHeader } from './rig';

async function tlsRouter() {
  const sockets: Socket[] = [];
  const listener = createTlsServer(server, (socket) => sockets.push(socket));
  await once(listener.listen(0, HOST), 'listening');
  onTestFinished(() => void listener.close());
  const accept = async () => {
    while (sockets.length === 0) await once(listener, 'secureConnection');
    return new Peer(sockets.shift() as Socket);
  };
  return { gateway: { host: HOST, port: (listener.address() as AddressInfo).port, tls: { ca } }, accept };
}

const ROUTERS = [
  ['TCP', () => router()],
  ['TLS', tlsRouter],
] as const;

async function twoCalls(makeRouter: (typeof ROUTERS)[number][1], accepted: string, lineOptions = {}) {
  const far = await makeRouter();
  const rig = await start({ gateway: far.gateway }, lineOptions);
  const place = async () => {
    const call = rig.line.call('1234');
    const peer = await far.accept();
    await peer.next();
    await peer.send(accepted);
    return { peer, circuit: await call };
  };
  return { ...rig, a: await place(), b: await place() };
}

test.each(ROUTERS)('%s: unread and unfinished packets outlast the reads of another call', async (_, makeRouter) => {
  const { a, b } = await twoCalls(makeRouter, ACCEPTED);
  // The first two fill the line's window, so the third waits in the transport, and the fourth is cut in two.
  await a.peer.send('10 01 00 6131');
  await a.peer.expect('10 01 21');
  await a.peer.send('10 01 02 6132');
  await a.peer.expect('10 01 41');
  const last = withHeader('10 01 06 6134');
  await a.peer.write(Buffer.concat([withHeader('10 01 04 6133'), last.subarray(0, -1)]));
  await a.peer.expect('10 01 61');
  await b.peer.send(`10 01 00 ${'62'.repeat(128)}`);
  expect(await text(b.circuit)).toBe('b'.repeat(128));
  await a.peer.write(last.subarray(-1));
  for (const expected of ['a1', 'a2', 'a3', 'a4']) expect(await text(a.circuit)).toBe(expected);
});

test.each(ROUTERS)(
  '%s: a write that is only partly taken outlasts the writes of another call',
  async (_, makeRouter) => {
    const sizes = { modulo: 128, packetSize: 4096, window: 7 };
    const { a, b, xot, clock } = await twoCalls(makeRouter, '20 01 0f 00 06 420c0c 430707', sizes);
    // Both peers acknowledge what they have not read. A window fits the shared buffer.
    let packetsOfA = 0;
    let packetsOfB = 0;
    const stopAcknowledging = xot.onTrace(({ direction, bytes }) => {
      if (direction !== 'sent' || bytes.length < 4096) return;
      const [{ peer }, count] = bytes[4] === 0xaa ? [a, ++packetsOfA] : [b, ++packetsOfB];
      peer.socket.write(withHeader(`20 01 01 ${((count % 128) * 2).toString(16).padStart(2, '0')}`));
    });
    a.peer.socket.pause();
    b.peer.socket.removeAllListeners('data').resume();
    a.circuit.send(Buffer.alloc(64 << 20, 0xaa)).catch(() => {});
    // Until a's socket is full, which starts its write timer, and stays full through many writes of b.
    for (let last = -1; last !== packetsOfA || clock.pending === 0; ) {
      last = packetsOfA;
      await b.circuit.send(Buffer.alloc(64 * 4096, 0xbb));
    }
    stopAcknowledging();

    const chunks: Buffer[] = [];
    let missing = packetsOfA * 4104;
    const expected = Array.from({ length: packetsOfA }, (_, index) =>
      Buffer.concat([Buffer.of(0, 0, 0x10, 4, 0x20, 1, (index % 128) * 2, 1), Buffer.alloc(4096, 0xaa)]),
    );
    await new Promise<void>((resolve, reject) => {
      a.peer.socket.removeAllListeners('data').on('error', reject).resume();
      a.peer.socket.on('data', (chunk: Buffer) => {
        chunks.push(chunk);
        missing -= chunk.length;
        if (missing <= 0) resolve();
      });
    });
    expect(Buffer.concat(chunks, expected.length * 4104).equals(Buffer.concat(expected))).toBe(true);
  },
);
