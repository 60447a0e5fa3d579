/** Every byte arrives, or its loss is reported; and a peer that does not read cannot make us hold more and more. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import type { X25Error } from '../../../src/index';
import { pattern } from '../../support/hex';
import { ACCEPTED, CALL, connected, dial, failure, listening, router, start, text, until, withHeader } from './rig';

/** One packet has left and is not acknowledged, and the line has cleared. */
async function sentAndEnded(serverOptions = {}) {
  const rig = await connected(undefined, {}, serverOptions);
  await rig.circuit.send(pattern(10));
  const ended = rig.circuit.end({ linger: 0 });
  ended.catch(() => {});
  await rig.peer.next();
  return { ...rig, ended };
}

test('send and end resolve only as a slow peer takes the data, and confirms the Clear', async () => {
  const { peer, circuit, line, clock } = await connected();
  const steps: string[] = [];
  const ended = circuit
    .send(pattern(600))
    .then(() => steps.push('sent') && circuit.end())
    .then(() => steps.push('ended'));
  let received = '';
  for (let count = 1; count <= 5; count++) {
    received += (await peer.next()).slice(6);
    if (count <= 3) expect(steps).toEqual([]);
    await clock.advance(400);
    await peer.send(`10 01 ${((count << 5) | 1).toString(16)}`);
  }
  await peer.expect('10 01 13 00 00');
  expect(steps).toEqual(['sent']);
  await peer.send('10 01 17');
  await ended;
  await line.stop();
  expect(received).toBe(pattern(600).toString('hex'));
  expect(clock.pending).toBe(0);
});

test('a slow line at the far end has every byte too, long after its caller has gone', async () => {
  const far = await listening({}, {}, { svcChannels: [1, 1] });
  const { line } = await start({ gateway: far.xot.address() });
  const circuit = await line.call('1234');
  await circuit.send(pattern(700));
  await circuit.end();
  await far.circuits[0].closed;
  // The one channel is free, though nothing has been read.
  await line.call('1234');
  await far.clock.advance(86_400_000);
  expect((await far.circuits[0].receive())?.data).toEqual(pattern(700));
});

test('a peer that takes no more within closeTimeout makes stop reject', async () => {
  const { peer, line, clock, far } = await sentAndEnded({ allowHalfOpen: true });
  const error = await clock.run(failure(line.stop()));
  expect(error.code).toBe('X25_DATA_LOST');
  expect(error.message).toContain(`for 1234 at gateway 127.0.0.1:${far.gateway.port} was dropped after closeTimeout`);
  expect(clock.now()).toBe(10_000);
  await peer.expect('10 01 13 00 00');
});

test('a loss before the stop goes to the listener for it, or else waits for the stop', async () => {
  const heard = await sentAndEnded();
  const lost = new Promise<X25Error>((resolve) => heard.xot.on('lost', resolve));
  heard.peer.socket.destroy();
  expect((await lost).code).toBe('X25_DATA_LOST');
  await heard.line.stop();

  const unheard = await sentAndEnded();
  unheard.peer.socket.destroy();
  await failure(unheard.ended);
  expect((await failure(unheard.line.stop())).code).toBe('X25_DATA_LOST');
});

describe.each([
  ['waits', 0],
  ['has left', 1000],
])('while the Clear %s', (_, time) => {
  test.each([
    ['breaks the connection', []],
    ['resets the call', ['10 01 1b 07 00', '10 01 17']],
    ['has its network clear the call', ['10 01 13 09 00']],
    ['clears abnormally', ['10 01 13 00 a2']],
  ])('data that has left but is not acknowledged is reported, if the peer %s', async (_, packets) => {
    const { peer, xot, ended, clock } = await sentAndEnded();
    const lost = new Promise<X25Error>((resolve) => xot.on('lost', resolve));
    await clock.advance(time);
    if (packets.length > 0) await peer.send(...packets);
    else peer.socket.resetAndDestroy();
    expect((await lost).message).toContain('1 unacknowledged packets sent before a Clear may be lost');
    expect((await failure(ended)).code).toBe('X25_DATA_LOST');
  });

  test('a normal Clear from the peer ends the call without loss', async () => {
    const { peer, ended, clock, line } = await sentAndEnded();
    await clock.advance(time);
    await peer.send('10 01 13 00 00');
    await ended;
    await peer.expect(time === 0 ? '10 01 17' : '10 01 13 00 00');
    await peer.expectClose();
    await line.stop();
  });
});

test('a Clear with no answer is a loss only if data is unacknowledged', async () => {
  const { ended, clock } = await sentAndEnded();
  await clock.advance(11_000);
  expect((await failure(ended)).message).toContain('its Clear had no answer within clearTimeout (10000 ms)');
});

test('a normal Clear leaves as soon as the data is acknowledged', async () => {
  const { peer } = await sentAndEnded();
  await peer.send('10 01 21');
  await peer.expect('10 01 13 00 00');
});

test('an abnormal Clear leaves at once, and holds its channel until the peer confirms', async () => {
  const far = await router();
  const { line } = await start({ gateway: far.gateway }, { svcChannels: [1, 1] });
  const call = line.call('1234');
  const peer = await far.accept();
  await peer.send(ACCEPTED);
  const circuit = await call;
  await circuit.send(Buffer.from('A'));
  const cleared = circuit.clear({ diagnostic: 242 });
  await peer.expect(CALL, '10 01 00 41', '10 01 13 00 f2');
  expect((await failure(line.call('1234'))).code).toBe('X25_NO_CHANNEL');
  await peer.send('10 01 17');
  await cleared;
  expect(line.stats().circuits).toBe(0);
});

test('a Clear waits for the acknowledgement for linger, and a peer that only reads and closes has lost nothing', async () => {
  const { peer, circuit, clock, line } = await connected();
  await circuit.send(Buffer.from('A'));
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

test('end rejects if a normal Clear from the peer finds data still to be sent', async () => {
  const { peer, circuit, line } = await connected();
  const sent = failure(circuit.send(pattern(600)));
  const ended = failure(circuit.end());
  await peer.send('10 01 13 00 00');
  expect([(await sent).code, (await ended).code]).toEqual(['X25_CLEARED', 'X25_CLEARED']);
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

test('a broken connection fails the next send at once, and unread input can still be read', async () => {
  const { peer, circuit } = await connected();
  await peer.send('10 01 00 41', '10 01 02 42');
  while ((await peer.next()) !== '100141');
  await peer.send('10 01 04 43', '10 01 06 44');
  peer.socket.end();
  await circuit.closed;
  expect(await failure(circuit.send(Buffer.from('into the void')))).toMatchObject({ clearCause: 9 });
  for (const expected of 'ABCD') expect(await text(circuit)).toBe(expected);
});

test('a connection that breaks under unacknowledged data tells the circuit, and so need not fail the stop', async () => {
  const { peer, circuit, line, xot } = await connected();
  const lost = new Promise<X25Error>((resolve) => xot.once('lost', resolve));
  await circuit.send(Buffer.from('A'));
  peer.socket.destroy();
  expect(await circuit.closed).toMatchObject({ clearCause: 9, error: { cause: await lost } });
  expect(await failure(circuit.end())).toMatchObject({ code: 'X25_DATA_LOST' });
  await line.stop();
});
