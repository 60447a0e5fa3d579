import { expect, onTestFinished, test } from 'vitest';
import { Line, X25AM } from '../../../src/index';
import { XotTransport } from '../../../src/node/index';
import { checkTransport } from '../../../src/testing/index';
import { echo, failure, HOST, listening, start, text } from './rig';

test('XotTransport keeps the transport contract, twice over', async () => {
  const makePair = () => {
    const listener = new XotTransport({ listen: { port: 0 } });
    return [new XotTransport({ resolve: () => listener.address() }), listener];
  };
  await expect(checkTransport(makePair, { switched: true, timeout: 15_000 })).resolves.toBeUndefined();
});

test.each([
  { modulo: 8, packetSize: 128, window: 2 },
  { modulo: 8, packetSize: 1024, window: 7 },
  { modulo: 128, packetSize: 4096, window: 127 },
] as const)('two lines echo a megabyte with %o', async (sizes) => {
  const server = await listening({}, {}, sizes);
  const { line } = await start({ gateway: server.xot.address() }, sizes);
  const circuit = await line.call('1234');
  void echo(server.circuits[0] ?? circuit);
  const data = Buffer.from(Uint8Array.from({ length: 1 << 20 }, (_, i) => i % 251));
  await circuit.send(data);
  expect((await circuit.receive())?.data.equals(data)).toBe(true);
  expect(circuit.sending).toEqual({ packetSize: sizes.packetSize, window: sizes.window });
});

test('X25AM calls X25AM over XOT', async () => {
  const listener = new XotTransport({ listen: { port: 0 } });
  const am = new X25AM();
  onTestFinished(() => am.stop());
  am.addLine('$A', { transport: new XotTransport({ resolve: () => listener.address() }), srcaddr: '3110' });
  am.addLine('$B', { transport: listener, srcaddr: '3120' });
  am.addSubdevice('$A.#OUT', { protocol: 'PTP', destaddr: '312099' });
  am.addSubdevice('$B.#IN', { protocol: 'PTP', port: 99 });
  await am.start();
  const [caller, callee] = [await am.open('$A.#OUT'), await am.open('$B.#IN')];
  await Promise.all([am.control(callee, 11), am.control(caller, 17)]);
  const record = Buffer.alloc(2000, 'x25');
  const [, { buffer }] = await Promise.all([am.write(caller, record), am.read(callee, 4000)]);
  expect(buffer).toEqual(record);
  await am.write(callee, Buffer.from('done'));
  expect(String((await am.read(caller, 100)).buffer)).toBe('done');
  await am.control(caller, 12);
});

test('one transport both calls and listens, over IPv6', async (context) => {
  const both: Awaited<ReturnType<typeof listening>> = await listening(
    { host: '::1' },
    { resolve: () => both.xot.address() },
  ).catch((error) => {
    return context.skip(`this machine has no IPv6 loopback: ${error.message}`);
  });
  await (await both.line.call('1234')).send(Buffer.from('six'));
  expect(both.circuits[0]?.peer).toMatch(/^\[::1\]:\d+$/);
  expect(await Promise.all(both.circuits.map(text))).toEqual(['six']);
});

test('address() is on loopback once the line has started, and says why when there is none', async () => {
  const xot = new XotTransport({ listen: { port: 0 } });
  expect(() => xot.address()).toThrow('its line is not started');
  const line = new Line({ transport: xot });
  await line.start();
  expect(xot.address()).toEqual({ host: HOST, port: expect.any(Number) });
  expect((await failure(new Line({ transport: xot }).start())).message).toContain('in use by another line');
  await line.stop();
  expect(() => new XotTransport({ gateway: { host: HOST } }).address()).toThrow('not given the listen option');
});

test('a port that is taken fails the start, by name', async () => {
  const { port } = await listening();
  const { message } = await failure(start({ listen: { port } }));
  expect(message).toContain(`cannot take XOT calls on 127.0.0.1:${port}: listen EADDRINUSE`);
});

test('a line that is stopped while it starts leaves no listener', async () => {
  const xot = new XotTransport({ listen: { port: 0 } });
  const servers = () => process.getActiveResourcesInfo().filter((name) => name === 'TCPServerWrap').length;
  const line = new Line({ transport: xot });
  const starting = failure(line.start());
  await line.stop();
  expect((await starting).code).toBe('X25_STOPPED');
  await expect.poll(servers).toBe(0);
});
