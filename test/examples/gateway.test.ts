import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { Line } from '../../src/index';
import { duplexTransport } from '../../src/node/index';
import { echo, HOST, listening, router, start, text } from '../node/xot/rig';
import { startProgram } from '../support/program';

test('calls cross the gateway both ways, and Ctrl-C ends it', async () => {
  const far = await listening();
  const { server, gateway: wire } = await router();
  const transport = duplexTransport(async ({ signal }) => (await once(server, 'connection', { signal }))[0]);
  const host = new Line({ transport, address: '3110' });
  onTestFinished(() => host.stop());
  host.on('call', (incoming) => echo(incoming.accept()));
  const args = [`${HOST}:${wire.port}`, '3110', `${HOST}:${far.port}`, '0'];
  const [, { port, child, exited }] = await Promise.all([host.start(), startProgram('examples/gateway.ts', args)]);

  const outward = await host.call('1234');
  await outward.send(Buffer.from('out'));
  expect([far.circuits[0].calling, await text(far.circuits[0])]).toEqual(['3110', 'out']);

  const { line } = await start({ gateway: { host: HOST, port } });
  const inward = await line.call('311001', { packetSize: 1024 });
  await inward.send(Buffer.from('in'.repeat(1000)));
  expect(await text(inward)).toBe('in'.repeat(1000));

  child.kill('SIGINT');
  expect([(await inward.closed).clearCause, await exited]).toEqual([9, 0]);
});
