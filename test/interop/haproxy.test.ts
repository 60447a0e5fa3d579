import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import type { Circuit } from '../../src/index';
import { HOST, router, start, text, until } from '../node/xot/rig';
import { startProgram } from '../support/program';
import { ROOT, scratchFolder } from '../support/run';

const folder = scratchFolder('haproxy');
const SERVE = ['serve', '--listen', '0', '--proxy', HOST, '--max-calls', '1000'];

/** The example's configuration, on other ports. HAProxy inherits its listening socket, so that no port is guessed. */
async function startHaproxy(ports: number[]) {
  const config = readFileSync(join(ROOT, 'examples/haproxy.cfg'), 'utf8')
    .replace('bind 127.0.0.1:1998', 'bind fd@3')
    .replace(/:1998([123])/g, (_, n) => `:${ports[n - 1]}`);
  writeFileSync(join(folder, 'haproxy.cfg'), config);
  const { server, gateway } = await router();
  const child = spawn('haproxy', ['-db', '-f', join(folder, 'haproxy.cfg')], {
    stdio: ['ignore', 'ignore', 'pipe', server._handle.fd],
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  await once(child, 'spawn');
  server.close();
  return gateway;
}

async function echoes(circuit: Circuit) {
  await circuit.send(Buffer.from(circuit.called));
  return text(circuit);
}

test('HAProxy spreads 1,000 calls over three listeners, and killing one ends only its calls', async () => {
  const listeners = await Promise.all([1, 2, 3].map(() => startProgram('dist/cli.js', SERVE)));
  const { line, xot } = await start({ gateway: await startHaproxy(listeners.map(({ port }) => port)) });
  const ourPorts = new Set<number>();
  xot.onTrace(({ connection }) => ourPorts.add(connection.local.port));
  const addresses = Array.from({ length: 1000 }, (_, i) => String(1000 + i));
  const circuits: Circuit[] = [];
  for (let at = 0; at < 1000; at += 100)
    circuits.push(...(await Promise.all(addresses.slice(at, at + 100).map((to) => line.call(to)))));
  expect(await Promise.all(circuits.map(echoes))).toEqual(addresses);

  const calls = () => listeners.map(({ output }) => [...output().matchAll(/:(\d+) to (\d+) has come/g)]);
  await until(() => expect(calls().flat()).toHaveLength(1000));
  for (const share of calls()) expect(share.length).toBeGreaterThan(250);
  expect(new Set(calls().flatMap((share) => share.map(([, port]) => Number(port))))).toEqual(ourPorts);

  const doomed = new Set(calls()[0].map(([, , called]) => called));
  listeners[0].child.kill('SIGKILL');
  const ends = await Promise.all(circuits.filter(({ called }) => doomed.has(called)).map(({ closed }) => closed));
  expect(ends.map(({ error }) => error?.clearCause)).toEqual([...doomed].map(() => 9));
  const others = circuits.filter(({ called }) => !doomed.has(called));
  expect(await Promise.all(others.map(echoes))).toEqual(others.map(({ called }) => called));

  expect(await echoes(await line.call('2000'))).toBe('2000');
  await line.stop();
  expect(listeners.flatMap(({ output }) => output().match(/.*XOT connection.*/g) ?? [])).toEqual([]);
});
