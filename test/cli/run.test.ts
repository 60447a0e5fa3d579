import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, test } from 'vitest';
import { version } from '../../package.json';
import { join, pcap } from '../trace/captures';
import { x25am } from './run-cli';

test('--version', async () => {
  expect(await x25am(['--version'])).toMatchObject({ code: 0, stdout: `${version}\n` });
});

test.each([
  [['--help'], /Commands:[\s\S]*\n {2}decode +Explain/],
  [['decode', '-h'], /--as LAYER/],
  [['help', 'decode'], /Usage: x25am decode/],
])('%j prints help', async (args, text) => {
  expect(await x25am(args)).toMatchObject({ code: 0, stdout: expect.stringMatching(text), stderr: '' });
});

test.each([
  [[], 'Usage: x25am COMMAND'],
  [['toString'], 'unknown command "toString"'],
  [['decode', '--jsn'], 'unknown option "--jsn" (see x25am decode --help)'],
  [['decode', '--port', '--json'], '--port needs a value'],
  [['decode', '--port'], '--port needs a value'],
  [['call', '-g', '--tls'], '-g needs a value'],
  [['call', '-g'], '--gateway needs a value'],
  [['decode', '--verbose=1'], '--verbose takes no value'],
  [['decode', '--as', '-x'], '--as must be one of xot, packet, frame, x25, lapb, got "-x"'],
  [['decode', '--json=no'], '--json takes no value'],
  [['decode', '--port', '0'], '--port must be an integer from 1 to 65535, got "0"'],
  [['decode', '--modulo', '16'], '--modulo must be one of 8, 128, got "16"'],
])('%j is a mistake in the command line', async (args, message) => {
  expect(await x25am(args)).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
});

test('a reader that goes away ends the process quietly', async () => {
  const child = spawn(process.execPath, ['--import', 'tsx', 'src/cli/main.ts', 'decode']);
  let stderr = '';
  child.stderr.on('data', (chunk) => {
    stderr += chunk;
  });
  child.stdout.once('data', () => child.stdout.destroy());
  // Left open, so that only the broken pipe can end it.
  child.stdin.on('error', () => {}).write(pcap(207, Array(40_000).fill(join('01 013f'))));
  const [code] = await once(child, 'close');
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
});
