import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, it } from 'vitest';
import { Line } from '../../../src/index';
import { XotTransport } from '../../../src/node/index';
import { VirtualClock } from '../../../src/testing/index';
import { bytes, CALL, called, calling, connected, dial, failure, HOST, text, until } from './rig';

it('gives a call the charges in the confirmation of its Clear', async () => {
  const { peer, circuit } = await connected();
  const cleared = circuit.clear();
  await peer.expect('10 01 13 00 00');
  await peer.send('10 01 17 00 06 c1 04 00000130');
  await cleared;
  expect((await circuit.closed).facilities).toEqual([{ code: 0xc1, value: bytes('00000130') }]);
});

it('stop({ wait }) refuses a new connection its call, and lets the open one finish', async () => {
  const { line, port, peer, circuit } = await called();
  const stopped = line.stop({ wait: 30_000 });
  const late = await dial(port);
  await late.send(CALL);
  await late.expect('10 01 13 00 a2');
  await late.send('10 01 17');
  await circuit.send(Buffer.from('A'));
  await peer.expect('10 01 00 41');
  await peer.send('10 01 21', '10 01 13 00 00');
  await peer.expect('10 01 17');
  await stopped;
  await Promise.all([peer.expectClose(), late.expectClose()]);
});

it("a call's timeout clears it, and an answer that crosses the Clear opens nothing", async () => {
  const { line, far, clock } = await calling();
  const call = failure(line.call('1234', { timeout: 500 }));
  const peer = await far.accept();
  await peer.expect(CALL);
  await clock.advance(500);
  await peer.expect('10 01 13 00 31');
  await peer.send('10 01 0f', '10 01 00 41', '10 01 17');
  await peer.expectClose();
  await until(() => expect(line.stats().circuits).toBe(1));
  expect((await call).code).toBe('X25_TIMEOUT');
});

it('the held end of a part leaves ahead of the Clear of a stop, which is no normal one', async () => {
  const { line, peer, circuit } = await connected();
  await circuit.send(Buffer.from('A'), { m: true });
  const stopped = line.stop();
  await peer.expect('10 01 10 41', '10 01 13 00 a2');
  await peer.send('10 01 17');
  await stopped;
});

it('a lost socket in the middle of a record is an error, behind the whole records', async () => {
  const { peer, circuit } = await called();
  await peer.send('10 01 00 41', `10 01 12 ${'42'.repeat(128)}`);
  peer.socket.end();
  await circuit.closed;
  expect(await text(circuit)).toBe('A');
  expect(await failure(circuit.receive())).toMatchObject({ clearCause: 9 });
});

it('start({ retry }) listens once the port is free', async () => {
  const holder = createServer().listen(0, HOST);
  await once(holder, 'listening');
  const { port } = holder.address();
  const clock = new VirtualClock();
  const transport = new XotTransport({ listen: { host: HOST, port } });
  await using line = new Line({ transport, clock });
  const started = line.start({ retry: true });
  expect((await once(line, 'down'))[0].message).toContain('EADDRINUSE');
  await once(holder.close(), 'close');
  await clock.advance(500);
  await started;
  expect(transport.address().port).toBe(port);
});
