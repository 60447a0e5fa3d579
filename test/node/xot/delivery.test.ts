/** Every byte arrives, or its loss is reported; and a peer that does not read cannot make us hold more and more. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import type { X25Error } from '../../../src/index';
import { pattern } from '../../support/hex';
import { ACCEPTED, CALL, connected, dial, failure, listening, start, text, until, withHeader } from './rig';

/** Five packets: two on the wire, and three in the bridge when `end()` resolves. */
async function sentAndEnded() {
  const rig = await connected();
  await rig.circuit.send(pattern(600));
  await rig.clock.run(rig.circuit.end());
  return rig;
}

test('after send, end and stop, a slow peer has every byte', async () => {
  const { peer, line, clock } = await sentAndEnded();
  const stopped = line.stop();
  let received = '';
  for (let count = 1; count <= 5; count++) {
    received += (await peer.next()).slice(6);
    await clock.advance(900);
    await peer.send(`10 01 ${((count << 5) | 1).toString(16)}`);
  }
  await peer.expect('10 01 13 00 00');
  await peer.send('10 01 17');
  await stopped;
  expect(received).toBe(pattern(600).toString('hex'));
  expect(clock.pending).toBe(0);
});

test('a slow line at the far end has every byte too', async () => {
  const far = await listening();
  const { line, clock } = await start({ gateway: far.xot.address() });
  const circuit = await line.call('1234');
  await circuit.send(pattern(1000));
  await clock.run(circuit.end());
  const stopped = line.stop();
  const [record] = await Promise.all(far.circuits.map((one) => one.receive()));
  expect(record?.data).toEqual(pattern(1000));
  await stopped;
});

test('a peer that takes no more within closeTimeout makes stop reject', async () => {
  const { peer, line, clock, far } = await sentAndEnded();
  const error = await clock.run(failure(line.stop()));
  expect(error.code).toBe('X25_DATA_LOST');
  expect(error.message).toContain(
    `for 1234 at gateway 127.0.0.1:${far.gateway.port}, up to 344 bytes sent before a Clear were lost`,
  );
  expect(clock.now()).toBe(11_000);
  await peer.closed;
});

test('a loss before the stop goes to the listener for it, or else waits for the stop', async () => {
  const heard = await sentAndEnded();
  const lost = new Promise<X25Error>((resolve) => heard.xot.on('lost', resolve));
  heard.peer.socket.destroy();
  expect((await lost).code).toBe('X25_DATA_LOST');
  await heard.line.stop();

  const unheard = await sentAndEnded();
  await unheard.peer.send('10 01 13 00 00');
  await unheard.peer.closed;
  expect((await failure(unheard.line.stop())).code).toBe('X25_DATA_LOST');
});

test.each([
  ['breaks the connection', undefined],
  ['resets the call', '10 01 1b 07 00'],
  ['has its network clear the call', '10 01 13 09 00'],
])('data that has left but is not acknowledged is reported, if the peer %s', async (_, packet) => {
  const { peer, circuit, xot } = await connected();
  const lost = new Promise<X25Error>((resolve) => xot.on('lost', resolve));
  await circuit.send(pattern(10));
  await circuit.end();
  await peer.next();
  if (packet) await peer.send(packet);
  else peer.socket.resetAndDestroy();
  expect((await lost).message).toContain('1 unacknowledged packets sent before a Clear may be lost');
});

test('a Clear waits for the acknowledgement for linger, and a peer that only reads and closes has lost nothing', async () => {
  const { peer, circuit, clock, line } = await connected();
  await circuit.send(Buffer.from('A'));
  await circuit.end();
  const stopped = line.stop();
  await peer.expect('10 01 00 41');
  await clock.advance(999);
  expect(peer.unread).toBe('');
  await clock.advance(1);
  await peer.expect('10 01 13 00 00');
  await clock.advance(1000);
  await peer.expectClose();
  await expect(stopped).resolves.toBeUndefined();
});

test('a stop waits only a second for a confirmation', async () => {
  const { peer, clock, line } = await connected();
  await clock.run(line.stop());
  expect(clock.now()).toBe(1000);
  await peer.expect('10 01 13 00 00');
  await peer.expectClose();
});

/** A peer that acknowledges what it has not read, until the socket is full. */
async function flooded() {
  const rig = await listening({}, {}, { modulo: 128 });
  const peer = await dial(rig.port);
  await peer.send('20 01 0b 44 1234 5678 06 420c0c 437f7f');
  await peer.next();
  peer.socket.pause();
  const [circuit] = rig.circuits;
  let sent = 0;
  rig.xot.onTrace(({ direction, bytes }) => {
    if (direction !== 'sent' || bytes.length < 4096) return;
    peer.socket.write(withHeader(`20 01 01 ${((++sent % 128) * 2).toString(16).padStart(2, '0')}`));
  });
  const sending = failure(circuit.send(Buffer.alloc(64 << 20)));
  // Its write timer is the only one, and runs for good once the system's buffers are full.
  for (let last = -1; last !== sent; ) {
    last = sent;
    await new Promise((resolve) => setTimeout(resolve, 100));
    await until(() => expect(rig.clock.pending).toBe(1));
  }
  return { ...rig, peer, sending };
}

test('a peer that never reads is dropped after writeTimeout, while other calls go on', async () => {
  const { clock, sending, port, circuits } = await flooded();
  const other = await dial(port);
  await other.send(CALL);
  await other.expect(ACCEPTED);
  await clock.advance(60_000);
  expect((await sending).message).toContain('the peer did not read within writeTimeout (60000 ms)');
  await other.send('10 01 00 41');
  expect(await text(circuits[1])).toBe('A');
});

test('a peer that never reads is dropped sooner if it keeps asking for answers', async () => {
  const { peer, sending, circuits } = await flooded();
  const interrupt = () => peer.socket.write(withHeader('20 01 23 00'));
  let heard = 0;
  circuits[0].on('interrupt', () => void nextTurn(heard++).then(interrupt));
  interrupt();
  expect((await sending).message).toContain('the peer left 4096 answers unread');
  expect(heard).toBeLessThanOrEqual(4097);
});

test('end rejects if a normal Clear from the peer finds data still in the transport', async () => {
  const { peer, circuit, line } = await connected();
  await circuit.send(pattern(600));
  const ended = failure(circuit.end());
  await peer.send('10 01 13 00 00');
  expect((await ended).code).toBe('X25_DATA_LOST');
  expect(await circuit.receive()).toBeNull();
  await line.stop();
});

test('end resolves if all had left before that Clear', async () => {
  const { peer, circuit } = await connected();
  await circuit.send(pattern(200));
  await peer.send('10 01 13 00 00');
  await circuit.closed;
  await expect(circuit.end()).resolves.toBeUndefined();
});

test('data for a broken connection is reported, though unread input keeps the news from the line', async () => {
  const { peer, circuit, line } = await connected();
  await peer.send('10 01 00 41', '10 01 02 42');
  while ((await peer.next()) !== '100141');
  await peer.send('10 01 04 43', '10 01 06 44');
  peer.socket.end();
  await peer.closed;
  await circuit.send(Buffer.from('into the void'));
  await circuit.end();
  expect((await failure(line.stop())).message).toContain('data was lost: the far end had ended the call');
});
