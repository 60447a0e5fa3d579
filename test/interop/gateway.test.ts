import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { CONTROL, memoryPair, SETMODE, X25AM } from 'x25am';
import { XotTransport } from 'x25am/node';
import { ask, HOST, startGateway, tcpHost, until, watch, xotCaller } from '../gateway/rig';
import { bytes, pattern } from '../support/hex';
import { ROOT, scratchFolder } from '../support/run';
import { dissect } from '../support/tshark';

const folder = scratchFolder('gateway');

test("Debian's telnet, on a pseudo-terminal, logs on to an ITI application and never shows the password", async () => {
  const am = new X25AM();
  const transport = new XotTransport({ listen: { port: 0 } });
  am.addLine('$X25', { transport, srcaddr: '3120' });
  am.addSubdevice('$X25.#TERM', { protocol: 'ITI' });
  await am.start();
  onTestFinished(() => am.stop());
  const file = await am.open('$X25.#TERM');
  const application = (async () => {
    const prompt = async (text: string) => String((await am.writeread(file, Buffer.from(text), 80)).buffer);
    await am.control(file, CONTROL.WAIT_FOR_CALL);
    const name = await prompt('NAME? ');
    await am.setmode(file, SETMODE.ECHO, 0);
    const password = await prompt('PASSWORD? ');
    await am.setmode(file, SETMODE.ECHO, 1);
    await am.write(file, Buffer.from(`WELCOME, ${name}`));
    await am.control(file, CONTROL.DISCONNECT);
    return [name, password];
  })();
  const { port } = await startGateway({
    listen: [{ telnet: 0, calling: '3110' }],
    routes: [{ xot: transport.address().port }],
  });

  const socat = spawn('socat', ['STDIO', `EXEC:telnet ${HOST} ${port},pty,setsid,ctty,stderr`]);
  onTestFinished(() => void socat.kill());
  const { upTo } = watch(socat.stdout);
  let screen = await upTo(/\*/);
  for (const [keys, answer] of [
    ['3120\r', /NAME\? /],
    ['JOE\r', /PASSWORD\? /],
    ['SESAME\r', /\*/],
  ] as const) {
    socat.stdin.write(keys);
    screen += await upTo(answer);
  }
  expect(await application).toEqual(['JOE', 'SESAME']);
  const lines = screen.slice(screen.indexOf('*')).split(/[\r\n\0]+/);
  expect(lines).toEqual([
    '*3120',
    'COM',
    'NAME? JOE',
    expect.stringMatching(/^PASSWORD\? ($|WELCOME)/),
    ...lines.slice(4, -2),
    'CLR PAD',
    '*',
  ]);
  expect(screen).toContain('WELCOME, JOE');
  expect(screen).not.toContain('SESAME');
  socat.stdin.write('\x04');
  await upTo(/Connection closed/);
});

test('promtool accepts the metrics, even with names that need escapes', async () => {
  const config = { routes: [{ name: 'a "b" \\ é', echo: true }], metrics: 0 };
  const { gateway, port, recorded } = await startGateway(config, { transports: { east: memoryPair()[0] } });
  await Promise.all([(await (await xotCaller(port)).call('1')).end(), recorded(1)]);
  const input = await (await fetch(`http://${HOST}:${gateway.addresses().metrics.port}/metrics`)).text();
  const check = (text: string) => execFileSync('promtool', ['check', 'metrics'], { input: text, stdio: 'pipe' });
  expect(input).toContain('outcome="normal"} 1');
  expect(String(check(input))).toBe('');
  expect(() => check(input.replace('\\"', '"'))).toThrow();
});

test('tshark reads our TPKT, and the transport PDUs in it', async () => {
  const host = await tcpHost(() => {});
  const { port } = await startGateway({ routes: [{ tcp: host.at, framing: 'tpkt' }] });
  const circuit = await (await xotCaller(port)).call('1');
  await until(() => expect(host.sockets).toHaveLength(1));
  const { take } = watch(host.sockets[0]);
  // ISO 8073's connection request, and then data that takes three X.25 packets.
  await circuit.send(bytes('06 e0 0000 1234 00'));
  await circuit.send(Buffer.concat([bytes('02 f0 80'), pattern(300)]));
  const segments = [await take(11), await take(307)];
  expect(dissect('tpkt', segments, ['tpkt.version', 'tpkt.length', 'cotp.type', 'cotp.srcref'])).toEqual([
    { 'tpkt.version': '3', 'tpkt.length': '11', 'cotp.type': '0x0e', 'cotp.srcref': '0x1234' },
    { 'tpkt.version': '3', 'tpkt.length': '307', 'cotp.type': '0x0f' },
  ]);
});

test('two gateways behind HAProxy keep serving while one is stopped', async () => {
  const config = { listen: [{ xot: 0, proxyProtocol: [HOST] }], routes: [{ echo: true }], metrics: 0 };
  const [one, two] = [await startGateway(config), await startGateway(config)];
  const servers = [one, two].map(
    ({ gateway, port }, index) =>
      `    server g${index} ${HOST}:${port} port ${gateway.addresses().metrics.port} inter 100ms fall 1\n`,
  );
  // The example's configuration, with /healthz for its check. HAProxy inherits its socket, so that no port is guessed.
  const example = readFileSync(join(ROOT, 'examples/haproxy.cfg'), 'utf8').replace(/^ *server .*\n/gm, '');
  writeFileSync(
    join(folder, 'haproxy.cfg'),
    `${example.replace('bind 127.0.0.1:1998', 'bind fd@3')}    option httpchk GET /healthz\n${servers.join('')}`,
  );
  const { server, port } = await tcpHost();
  const haproxy = spawn('haproxy', ['-db', '-f', join(folder, 'haproxy.cfg')], {
    stdio: ['ignore', 'ignore', 'pipe', server._handle.fd],
  });
  onTestFinished(() => void haproxy.kill('SIGKILL'));
  const log = watch(haproxy.stderr);
  await once(haproxy, 'spawn');
  server.close();

  const line = await xotCaller(port);
  const callTen = () => Promise.all(Array.from({ length: 10 }, (_, index) => line.call(String(index))));
  const before = await callTen();
  const stopped = one.gateway.stop({ wait: 60_000 });
  const meanwhile = await callTen();
  await log.upTo(/g0 is DOWN.*code: 503/);
  const circuits = [...before, ...meanwhile];
  expect(await Promise.all(circuits.map((circuit) => ask(circuit, 'still')))).toEqual(circuits.map(() => 'still'));
  await Promise.all([...circuits.map((circuit) => circuit.end()), stopped]);
  expect(await ask(await line.call('1'), 'after')).toBe('after');
  await two.recorded(20 - one.records.length);
  expect(one.records.length).toBeGreaterThan(2);
  expect([...one.records, ...two.records].map(({ diagnostic }) => diagnostic)).toEqual(circuits.map(() => 0));
  expect([...one.warnings, ...two.warnings]).toEqual([]);
});
