import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SerialPort } from 'serialport';
import { expect, onTestFinished, test } from 'vitest';
import { Line } from 'x25am';
import { duplexTransport } from 'x25am/node';
import { checkTransport } from 'x25am/testing';
import { bytes, hex } from '../support/hex';
import { callEcho, echo, eventually } from '../transport/support';

function devicePaths() {
  const folder = mkdtempSync(join(tmpdir(), 'x25am-serial-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return [join(folder, 'a'), join(folder, 'b')];
}

/** A null-modem cable between two pseudo-terminals. Resolves with a function that pulls it out. */
async function plugIn(paths) {
  const socat = spawn(
    'socat',
    paths.map((path) => `pty,raw,echo=0,ignoreeof,link=${path}`),
  );
  await once(socat, 'spawn');
  const gone = once(socat, 'exit');
  const unplug = () => {
    socat.kill();
    return gone;
  };
  onTestFinished(unplug);
  await eventually(() => expect(paths.every(existsSync)).toBe(true));
  return unplug;
}

const port = (path) => new SerialPort({ path, baudRate: 115_200 });

test.each([
  ['ports', (path) => duplexTransport(port(path))],
  ['functions that make ports', (path) => duplexTransport(() => port(path))],
])('keeps the contract, given %s', async (_, make) => {
  const paths = devicePaths();
  await plugIn(paths);
  await expect(checkTransport(() => paths.map(make), { timeout: 20_000 })).resolves.toBeUndefined();
});

test('LAPB-1 a line opens with a framed SABM, and takes a framed UA after noise', async () => {
  const paths = devicePaths();
  await plugIn(paths);
  const raw = port(paths[1]);
  await once(raw, 'open');
  const heard = [];
  raw.on('data', (chunk) => heard.push(...chunk));
  const transport = duplexTransport(() => port(paths[0]));
  const line = new Line({ transport });
  line.start().catch(() => {});
  await eventually(() => expect(hex(heard)).toMatch(/^7e 01 3f eb df 7e/));
  raw.write(bytes('55 aa 7e 01 73 83 57 7e'));
  // An I frame with the Restart.
  await eventually(() => expect(hex(heard)).toContain('7e 01 00 10 00 fb'));
  expect(transport.stats().checksumErrors).toBe(1);
  await line.stop();
  await new Promise((resolve) => raw.close(resolve));
});

test('carries calls, and the line comes back after the device has vanished and returned', async () => {
  const paths = devicePaths();
  const unplug = await plugIn(paths);
  const [a, b] = paths.map((path) => duplexTransport(() => port(path), { reconnectDelay: 20, maxReconnectDelay: 100 }));
  const near = new Line({ transport: a });
  const far = new Line({ transport: b, role: 'dce' }).on('call', echo);
  await Promise.all([near.start(), far.start()]);
  await callEcho(near);

  const down = Promise.all([once(near, 'down'), once(far, 'down')]);
  await unplug();
  await down;
  const up = Promise.all([once(near, 'up'), once(far, 'up')]);
  await plugIn(paths);
  await up;
  await callEcho(near);
  await Promise.all([near.stop(), far.stop()]);
});
