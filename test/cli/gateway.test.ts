import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Writable } from 'node:stream';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Io } from '../../src/cli/io';
import { RecordLog } from '../../src/cli/record-log';
import { client, HOST, until } from '../gateway/rig';
import { ROOT, scratchFolder } from '../support/run';
import { x25am } from './run-cli';

const folder = scratchFolder('gateway');
const STORED = join(ROOT, 'test/gateway/stored/version-1.json');
const EXAMPLE = readFileSync(join(ROOT, 'examples/gateway.json'), 'utf8');

function save(content: string | Buffer, name = 'gateway.json') {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

describe('--check', () => {
  test.each([
    ['as it is', EXAMPLE],
    ['as Notepad saves it', Buffer.from(`\ufeff${EXAMPLE.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ])('passes the example %s', async (_name, content) => {
    const stdout = 'the configuration is valid: 3 listener(s), 2 route(s), 0 line(s)\n';
    expect(await x25am(['gateway', save(content), '--check'])).toMatchObject({ code: 0, stdout, stderr: '' });
  });

  test.each([
    ['{\n  "routes": [\n    { "echo": true },\n  ]\n}', "line 4, column 3: Unexpected token ']'"],
    ['{\r\n  "version": 1\r\n  "routes": []\r\n}', "line 3, column 3: Expected ',' or '}' after property value"],
    ['{\n  // a comment\n}', 'line 2, column 3: '],
    ['', 'line 1, column 1: Unexpected end of JSON input'],
    ['{ "version": 1, "routes": [{ "tcp": "a" }] }', 'routes[0].tcp must be'],
  ])('names the place of the mistake in %j', async (content, message) => {
    const { code, stdout, stderr } = await x25am(['gateway', '--check', save(content)]);
    expect([code, stdout, stderr]).toEqual([1, '', expect.stringContaining(`gateway.json: ${message}`)]);
  });
});

test.each([
  [
    ['312001'],
    [
      'test: the called address "312001" does not match ^312099$',
      'routes[1]: the user data does not begin with 01',
      'routes[2]: matches ^3120',
      'the call goes to tcp 192.0.2.7:5000, 192.0.2.8:5000, by turns, with the framing rbp',
    ],
  ],
  [['312001', '--user-data', '01000000'], ['the call goes to telnet 192.0.2.6:23']],
  [
    ['3130', '--calling', '3177'],
    ['the calling address becomes "77"', 'the call goes to line east, west, in order'],
  ],
  [
    ['955'],
    ['the called address becomes "55"', 'the call goes to xot 192.0.2.1:1998, 192.0.2.2:1998, in order, over TLS'],
  ],
  [['73741100'], ['the call goes to xot 411.737.x25.example:1998']],
  [['1'], ['routes[6]: matches every call', 'the call is refused with cause 11 and diagnostic 70']],
])('--route %j says where the call would go, and why', async (args, lastLines) => {
  const { code, stdout } = await x25am(['gateway', STORED, '--route', ...args]);
  expect([code, stdout.trimEnd().split('\n').slice(-lastLines.length)]).toEqual([0, lastLines]);
});

test.each([
  [[], 'give one configuration file'],
  [[STORED, '--route', '31x'], '--route must be up to 15 digits, got "31x"'],
  [[STORED, '--calling', '1'], 'go with --route'],
])('the command line %j is refused', async (args, message) => {
  expect(await x25am(['gateway', ...args])).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});

test('call records that nobody reads are dropped beyond 4 MiB, and counted', () => {
  const pending = [];
  const stdout = new Writable({ write: (_chunk, _encoding, done) => pending.push(done) });
  const stderr = new PassThrough();
  const log = new RecordLog(new Io({ stdin: new PassThrough(), stdout, stderr }));
  for (let count = 0; count < 100; count++) log.write({ a: 'x'.repeat(65_536 - 9) });
  expect(stdout.writableLength).toBe(4 * 1024 * 1024);
  while (pending.length > 0) pending.shift()();
  expect(String(stderr.read())).toMatch(/^.*are being dropped\n.*36 call records were dropped.*\n$/);
  log.write({});
  expect(stdout.writableLength).toBe(3);
});

test('the example carries a message over XOT and back, through a bad reload, a good one and SIGTERM', async () => {
  // The system picks the ports, and a reload tells the gateway its own.
  const onAnyPorts = EXAMPLE.replace(/(127\.0\.0\.1):\d+/g, '$1:0');
  const through = (port) => onAnyPorts.replace(/("\$1" \}, "xot": ")[^"]*/, `$1${HOST}:${port}`);
  const child = spawn(process.execPath, ['dist/cli.js', 'gateway', save(through(1), 'live.json')], { cwd: ROOT });
  onTestFinished(() => void child.kill('SIGKILL'));
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'])
    child[name].on('data', (chunk) => Object.assign(output, { [name]: output[name] + chunk }));
  const said = (pattern: RegExp) => until(() => pattern.exec(output.stderr)[1]);
  const reload = (content: string, pattern: RegExp) => {
    save(content, 'live.json');
    child.kill('SIGHUP');
    return said(pattern);
  };
  await said(/(ready)/);
  await reload(through(await said(/XOT calls on .*:(\d+)/)), /(reloaded \/)/);

  const user = client(Number(await said(/TCP clients on .*:(\d+)/)));
  const echoes = async (text: string) => {
    user.socket.write(text);
    expect(String(await user.take(text.length))).toBe(text);
  };
  await echoes('hello\n');
  await reload('{', /(the old configuration stays: .*live.json: line 1, column 2)/);
  const metrics = await fetch(`http://${HOST}:${await said(/healthz on .*:(\d+)/)}/metrics`);
  expect(await metrics.text()).toContain('x25am_reloads_total{result="failed"} 1\n');
  child.kill('SIGTERM');
  await said(/(SIGTERM: taking no new calls)/);
  await echoes('still\n');
  user.socket.resetAndDestroy();
  expect(await once(child, 'close')).toEqual([0, null]);
  const records = output.stdout
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(records.map(({ route, called, bytesIn, bytesOut }) => [route, called, bytesIn, bytesOut]).sort()).toEqual([
    ['outside', '9312099', 10, 10],
    ['test', '312099', 10, 10],
  ]);
});
