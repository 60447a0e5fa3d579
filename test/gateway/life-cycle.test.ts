import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect as connectTls, createServer as createTlsServer } from 'node:tls';
import { describe, expect, test } from 'vitest';
import { memoryPair } from 'x25am';
import { Gateway } from 'x25am/gateway';
import { bytes } from '../support/hex';
import { scratchFolder } from '../support/run';
import * as tls from '../support/tls';
import {
  answering,
  ask,
  client,
  HOST,
  startGateway,
  startLine,
  tcpHost,
  until,
  watch,
  xotCaller,
  xotHost,
} from './rig';

const ECHO = [{ echo: true }];
const TCP = { tcp: 0, framing: 'line', called: '1' };
const files = (name: string) => ({
  cert: tls.tlsFile(`${name}.pem`),
  key: tls.tlsFile(`${name}.key`),
  ca: tls.tlsFile('ca.pem'),
});

async function echoes(user, text = 'hello\n') {
  user.socket.write(text);
  expect(String(await user.take(text.length))).toBe(text);
  return user;
}

async function get(gateway, path: string) {
  const response = await fetch(`http://${HOST}:${gateway.addresses().metrics.port}${path}`);
  return { status: response.status, text: await response.text() };
}

describe('listeners', () => {
  test('bind loopback unless told otherwise', async () => {
    const { gateway } = await startGateway({ listen: [{ xot: 0 }, { telnet: ':0' }], routes: [], metrics: '0' });
    const address = { host: HOST, port: expect.any(Number) };
    expect(gateway.addresses()).toEqual({ listen: [address, address], metrics: address });
  });

  test('apply allow to the caller that a PROXY header names, and place no call for a health check', async () => {
    const listen = [{ ...TCP, proxyProtocol: [HOST], allow: ['192.0.2.0/24', HOST] }];
    const { port, recorded, warnings } = await startGateway({ listen, routes: ECHO });
    const [check, stranger, known] = ['UNKNOWN', 'TCP4 198.51.100.1 192.0.2.1 7 8', 'TCP4 192.0.2.9 192.0.2.1 7 8'].map(
      (header) => {
        const user = client(port);
        user.socket.write(`PROXY ${header}\r\nhi\n`);
        return user;
      },
    );
    expect(String(await known.take(3))).toBe('hi\n');
    await Promise.all([check.ending, stranger.ending]);
    known.socket.resetAndDestroy();
    expect(await recorded(1)).toMatchObject([{ from: '192.0.2.9:7', diagnostic: 242 }]);
    expect(warnings[0]).toContain('198.51.100.1:7 was refused: it is not in the allow list');
  });

  test('read an XOT Call that comes in one piece with its PROXY header', async () => {
    const router = client((await startGateway({ listen: [{ xot: 0, proxyProtocol: true }], routes: ECHO })).port);
    router.socket.write('PROXY TCP4 192.0.2.9 192.0.2.1 7 8\r\n\0\0\0\x06\x10\x01\x0b\x01\x10\0', 'latin1');
    expect((await router.take(7))[6]).toBe(0x0f);
  });

  test('keep to maxConnections and callsPerSecond', async () => {
    const listen = [
      { ...TCP, maxConnections: 1 },
      { xot: 0, callsPerSecond: 1 },
    ];
    const { ports, warnings } = await startGateway({ listen, routes: ECHO });
    await echoes(client(ports[0]));
    await client(ports[0]).ending;
    expect(warnings).toEqual([expect.stringContaining('maxConnections (1)')]);
    const line = await xotCaller(ports[1]);
    const calls = await Promise.allSettled(Array.from({ length: 10 }, () => line.call('1')));
    expect(new Set(calls.map(({ reason }) => reason?.clearCause))).toEqual(new Set([undefined, 5]));
  });

  test('take TLS with client certificates, routes make it, and an abnormal end is still a reset', async () => {
    const server = createTlsServer({ ...tls.server, ca: tls.ca, requestCert: true }, (socket) =>
      socket.on('error', () => {}).pipe(socket),
    );
    const host = await tcpHost(undefined, server);
    const { port } = await startGateway({
      listen: [{ ...TCP, tls: files('server') }],
      routes: [{ tcp: host.at, framing: 'line', tls: files('client') }],
    });
    await watch(connectTls({ host: HOST, port, ca: tls.ca, ...tls.stranger })).ending;
    expect(host.sockets).toEqual([]);
    const user = await echoes(watch(connectTls({ host: HOST, port, ca: tls.ca, ...tls.client })));
    host.sockets[0].resetAndDestroy();
    expect(await user.ending).toBe('ECONNRESET');
  });

  test('carry XOT over TLS, in and out', async () => {
    const host = await xotHost(answering('T'), { tls: { ...tls.server, ca: tls.ca } });
    const { port } = await startGateway({
      listen: [{ xot: 0, tls: files('server') }],
      routes: [{ xot: host.at, tls: files('client') }],
    });
    const line = await xotCaller(port, { tls: { ca: tls.ca, ...tls.client } });
    expect(await ask(await line.call('1'), '!')).toBe('T!');
  });
});

describe('reload', () => {
  test('keeps open calls and ports, even calls of a listener that has gone, and routes new calls anew', async () => {
    const { gateway, ports } = await startGateway({ listen: [TCP, { xot: 0 }], routes: ECHO });
    const user = await echoes(client(ports[0]));
    const circuit = await (await xotCaller(ports[1])).call('1');
    await gateway.reload({ version: 1, listen: [{ telnet: 0 }, TCP], routes: [{ refuse: true }] });
    expect(gateway.addresses().listen[1].port).toBe(ports[0]);
    expect(await client(ports[0]).ending).toBe('ECONNRESET');
    await echoes(user);
    expect(await ask(circuit, 'still')).toBe('still');
  });

  test('changes nothing for a mistake, or for a port that is in use', async () => {
    const { gateway, port } = await startGateway({ listen: [TCP], routes: ECHO, metrics: 0 });
    const before = gateway.addresses();
    const taken = (await tcpHost()).port;
    await expect(gateway.reload({ version: 1, routes: [{ eco: true }] })).rejects.toThrow('routes[0]');
    await expect(gateway.reload({ version: 1, listen: [{ xot: 0 }, { xot: taken }], routes: [] })).rejects.toThrow(
      'EADDRINUSE',
    );
    expect(gateway.addresses()).toEqual(before);
    await echoes(client(port));
    expect((await get(gateway, '/metrics')).text).toContain('x25am_reloads_total{result="failed"} 2\n');
  });

  const directory = scratchFolder('gateway-reload');

  test("gives a line's next connection the certificates that it has read", async () => {
    const server = createTlsServer(tls.server);
    const { at } = await tcpHost(undefined, server);
    const config = { version: 1, lines: { serial: { tcp: at, tls: { ca: 'ca.pem' } } }, routes: [] };
    writeFileSync(join(directory, 'ca.pem'), tls.stranger.cert);
    const { gateway, warnings } = await startGateway(config, { directory });
    await until(() => expect(warnings[0]).toContain('line serial did not start'));
    writeFileSync(join(directory, 'ca.pem'), tls.ca);
    const connected = new Promise((resolve) =>
      server.on('secureConnection', (socket) => socket.on('error', () => {}).on('data', resolve)),
    );
    await gateway.reload(config);
    await connected;
  });

  test('changes a line only once its calls have ended', async () => {
    const [ours, theirs] = memoryPair();
    const config = (window) => ({ version: 1, lines: { serial: { role: 'dce', window } }, routes: ECHO });
    const { gateway, warnings } = await startGateway(config(2), { transports: { serial: ours } });
    const far = await startLine(theirs);
    const circuit = await far.call('1');
    await gateway.reload(config(2));
    expect(warnings).toEqual([]);
    await gateway.reload(config(3));
    expect(await ask(circuit, 'still')).toBe('still');
    expect(warnings).toEqual(['line serial has calls, and stays as it is until they end']);
    await Promise.all([once(far, 'up'), circuit.clear()]);
    expect(await ask(await far.call('1'), 'again')).toBe('again');
  });
});

describe('stop', () => {
  test('takes no new call, tells the balancer, and resolves when the last call ends', async () => {
    const { gateway, port } = await startGateway({ routes: ECHO, metrics: 0 });
    const line = await xotCaller(port);
    const circuit = await line.call('1');
    expect(await get(gateway, '/healthz')).toEqual({ status: 200, text: 'ok\n' });
    const stopped = gateway.stop({ wait: 3_600_000 });
    expect((await get(gateway, '/healthz')).status).toBe(503);
    await expect(gateway.reload({ version: 1, routes: [] })).rejects.toMatchObject({ code: 'X25_STOPPED' });
    void gateway.stop();
    expect(await ask(circuit, 'still')).toBe('still');
    await circuit.end();
    await stopped;
    expect(() => gateway.addresses()).toThrow('not started');
  });

  test('ends the calls that are left abnormally, on both sides, and a shorter wait cuts a longer one', async () => {
    const farEnds = [];
    const [tcp, xot] = await Promise.all([
      tcpHost((socket) => farEnds.push(watch(socket).ending)),
      xotHost((incoming) => farEnds.push(incoming.accept().closed.then(({ diagnostic }) => diagnostic))),
    ]);
    const routes = [{ called: '1', xot: xot.at }, { tcp: tcp.at }];
    const { gateway, ports, records } = await startGateway({ listen: [TCP, { xot: 0 }], routes });
    const user = client(ports[0]);
    const line = await xotCaller(ports[1]);
    const circuits = [await line.call('1'), await line.call('2')];
    await until(() => expect(farEnds).toHaveLength(3));
    await Promise.all([gateway.stop({ wait: 3_600_000 }), gateway.stop({ wait: 5 })]);
    expect(records.map(({ diagnostic }) => diagnostic)).toEqual([162, 162, 162]);
    expect(await user.ending).toBe('ECONNRESET');
    for (const { closed } of circuits) expect(await closed).toMatchObject({ clearCause: 9, diagnostic: 162 });
    expect((await Promise.all(farEnds)).sort()).toEqual([162, 162, 'ECONNRESET']);
  });

  test('a start that fails can be tried again, and so can one after a stop', async () => {
    const { server, port } = await tcpHost();
    const gateway = new Gateway({ version: 1, listen: [{ xot: 0 }], routes: ECHO, metrics: port });
    await expect(gateway.start()).rejects.toThrow(`cannot serve metrics on ${HOST}:${port}`);
    server.close();
    await gateway.reload({ version: 1, listen: [TCP], routes: ECHO });
    for (let count = 0; count < 2; count++) {
      await gateway.start();
      await echoes(client(gateway.addresses().listen[0].port));
      await gateway[Symbol.asyncDispose]();
    }
  });
});

test('metrics count by the names in the configuration, and forget names that have gone', async () => {
  const config = {
    listen: [{ xot: 0, name: 'in' }],
    routes: [{ name: 'a "b" \\', called: '^1', echo: true }],
    metrics: 0,
  };
  const { gateway, port, recorded } = await startGateway(config, { transports: { spare: memoryPair()[0] } });
  const line = await xotCaller(port);
  const [first, second] = [await line.call('11'), await line.call('12'), await line.call('13')];
  await ask(first, 'four');
  await Promise.all([first.end(), second.clear({ diagnostic: 242 }), line.call('2').catch(() => {}), recorded(3)]);
  const samples = async () => (await get(gateway, '/metrics')).text.split('\n').filter((each) => /^x/.test(each));
  const route = 'route="a \\"b\\" \\\\"';
  expect(await samples()).toEqual([
    'x25am_calls_total{route="",outcome="refused"} 1',
    `x25am_calls_total{${route},outcome="normal"} 1`,
    `x25am_calls_total{${route},outcome="abnormal"} 1`,
    `x25am_calls_total{${route},outcome="refused"} 0`,
    `x25am_call_bytes_total{${route},direction="in"} 4`,
    `x25am_call_bytes_total{${route},direction="out"} 4`,
    `x25am_target_failures_total{${route}} 0`,
    'x25am_connections_refused_total{listener="in"} 0',
    'x25am_reloads_total{result="ok"} 0',
    'x25am_reloads_total{result="failed"} 0',
    'x25am_calls_open 1',
    'x25am_line_up{line="spare"} 0',
  ]);
  await gateway.reload({ version: 1, ...config, routes: [] });
  expect((await samples()).filter((each) => each.includes('route='))).toEqual([
    'x25am_calls_total{route="",outcome="refused"} 1',
  ]);
  expect((await get(gateway, '/other')).status).toBe(404);
});

test('a call counts as abnormal if its host was reset, even after a normal Clear', async () => {
  const host = await tcpHost((socket) => socket.on('error', () => {}));
  const { gateway, port, recorded } = await startGateway({ routes: [{ tcp: host.at, framing: 'rbp' }], metrics: 0 });
  const router = client(port);
  router.socket.write(bytes('0000 0006 1001 0b 01 10 00'));
  await router.take(7);
  // A full packet with M, and no more of its record.
  router.socket.write(bytes(`0000 0083 1001 10 ${'41'.repeat(128)} 0000 0005 1001 13 00 00`));
  await recorded(1);
  expect((await get(gateway, '/metrics')).text).toContain('{route="routes[0]",outcome="abnormal"} 1\n');
});

test('a listener that throws or rejects hurts neither the others nor the gateway', async () => {
  const { gateway, port, recorded } = await startGateway({ routes: ECHO });
  const errors: string[] = [];
  gateway.on('error', ({ message }) => errors.push(message));
  gateway.on('callEnd', () => JSON.parse('')).on('callEnd', () => Promise.reject(new Error('later')));
  const line = await xotCaller(port);
  for (const count of [1, 2]) await Promise.all([(await line.call('1')).end(), recorded(count)]);
  await until(() => expect(errors.filter((message) => message === 'later')).toHaveLength(2));
  expect(errors).toHaveLength(4);
});

test('wrong arguments are refused by name', async () => {
  const config = { version: 1, routes: [] };
  expect(() => new Gateway('gateway.json')).toThrow('the configuration must be an object, got "gateway.json"');
  expect(() => new Gateway(config, { transport: {} })).toThrow('unknown option "transport"');
  expect(() => new Gateway(config, { transports: [] })).toThrow('transports must be an object');
  expect(() => new Gateway(config, { transports: { a: {} } })).toThrow('transports.a.carries');
  expect(() => new Gateway(config, { directory: 1 })).toThrow('directory must be a path');
  await expect(new Gateway(config).stop({ wait: -1 })).rejects.toThrow('wait must be');
  await expect(new Gateway(config).stop(5)).rejects.toThrow('stop options must be an object');
  await expect(new Gateway(config).reload()).rejects.toThrow('the configuration must be an object');
});
