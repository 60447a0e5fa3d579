import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { run } from '../../src/cli/run';
import { toDuplex } from '../../src/node/index';
import { dial, failure, HOST, start, text, until } from '../node/xot/rig';
import { pattern } from '../support/hex';
import { startProgram } from '../support/program';
import { ca, client, tlsFile } from '../support/tls/index';
import { x25am } from './run-cli';

async function serve(args: string[], tls?: object) {
  const [stdin, stdout, stderr] = [new PassThrough(), new PassThrough(), new PassThrough()];
  let log = '';
  stderr.on('data', (chunk) => {
    log += chunk;
  });
  const finished = run(['serve', '--listen', '0', ...args], { stdin, stdout, stderr });
  await once(stderr, 'data');
  const port = Number(/listening for XOT calls on 127\.0\.0\.1:(\d+)/.exec(log)?.[1]);
  const { line } = await start({ gateway: { host: HOST, port, tls } });
  return { line, port, finished, log: () => log };
}

const node = (script: string, ...args: string[]) => ['--', process.execPath, '-e', script, ...args];

test('echoes records with their Q bit, through a reset, and refuses a call too many', async () => {
  const files = ['--ca', tlsFile('ca.pem'), '--cert', tlsFile('server.pem'), '--key', tlsFile('server.key')];
  const { line, finished, log } = await serve(['--once', ...files], { ca, ...client });
  const circuit = await line.call('1234');
  await circuit.reset();
  await failure(circuit.receive());
  await circuit.send(pattern(3000), { q: true });
  expect(await circuit.receive()).toEqual({ data: pattern(3000), q: true });
  expect((await failure(line.call('1234'))).diagnostic).toBe(71);
  await circuit.end();
  expect(await finished).toBe(0);
  expect(log()).toMatch(/the call from 5678 at 127\.0\.0\.1:\d+ to 1234 has ended/);
});

test('gives a program the call, its details, and its arguments untouched by a shell', async () => {
  const script = `const { X25_CALLED, X25_CALLING, X25_USER_DATA, X25_PEER } = process.env;
    process.stdin.once('data', (data) => {
      console.log([data, process.argv[1], X25_CALLED, X25_CALLING, X25_USER_DATA, X25_PEER].join());
      process.stdin.destroy();
    })`;
  const { line, finished } = await serve(['--once', ...node(script, '$HOME; *')]);
  const circuit = await line.call('1234', { userData: Buffer.of(0xc0, 0) });
  await circuit.send(Buffer.from('hi'));
  expect(await text(circuit)).toMatch(/^hi,\$HOME; \*,1234,5678,c000,127\.0\.0\.1:\d+\n$/);
  expect(await circuit.receive()).toBeNull();
  expect(await finished).toBe(0);
});

test("all of a program's output arrives before the clear", async () => {
  const { line, finished } = await serve(['--once', ...node('process.stdout.write("x".repeat(200_000))')]);
  expect((await buffer(toDuplex(await line.call('1234')))).length).toBe(200_000);
  expect(await finished).toBe(0);
});

test('a background job that keeps the output open does not keep the call', async () => {
  const script = '(sleep 0.1; echo late; exec sleep 20) & echo $!';
  const { line, finished } = await serve(['--once', '--', 'sh', '-c', script]);
  const [job, late] = String(await buffer(toDuplex(await line.call('1234')))).split('\n');
  // This throws if the job has ended.
  process.kill(Number(job));
  expect([late, await finished]).toEqual(['late', 0]);
});

test('a background job that floods the output is cut off', async () => {
  const { line, finished } = await serve(['--once', '--', 'sh', '-c', 'yes 2> /dev/null &']);
  const { length } = await buffer(toDuplex(await line.call('1234', { packetSize: 4096, window: 7 })));
  expect([length < 8 << 20, await finished]).toEqual([true, 0]);
});

test('a program that fails clears its call as abnormal, and one that is missing refuses it', async () => {
  const failing = await serve(['--once', ...node('console.log("no"); process.exitCode = 3')]);
  const circuit = await failing.line.call('1234');
  expect([await text(circuit), (await circuit.closed).diagnostic, await failing.finished]).toEqual(['no\n', 242, 1]);
  expect(failing.log()).toContain('ended with exit code 3');

  const missing = await serve(['--once', '--', './no-such-program']);
  expect([(await failure(missing.line.call('1234'))).diagnostic, await missing.finished]).toEqual([162, 1]);
  expect(missing.log()).toContain('cannot run "./no-such-program": no such file');
});

test('a record that is too long to echo clears its call', async () => {
  const { line, finished, log } = await serve(['--once']);
  const circuit = await line.call('1234', { packetSize: 4096, window: 7 });
  circuit.send(Buffer.alloc((16 << 20) + 1)).catch(() => {});
  expect((await circuit.closed).diagnostic).toBe(242);
  expect(await finished).toBe(1);
  expect(log()).toContain('has failed');
});

test('a program that outlives its call is killed, even if it ignores SIGTERM', async () => {
  const script = 'process.on("SIGTERM", () => {}); setTimeout(() => {}, 50_000); console.log("ready")';
  const { line, finished, log } = await serve(['--once', '--grace', '0', ...node(script)]);
  const circuit = await line.call('1234');
  await circuit.receive();
  await circuit.clear();
  await finished;
  expect(log()).toContain('ended with SIGKILL');
});

test('as a process, it keeps to --max-calls, names a bad peer, and a signal clears its calls and ends it', async () => {
  const { child, port, exited, output } = await startProgram(
    'src/cli/main.ts',
    'serve -l 0 --max-calls 1 --allow 127.0.0.1'.split(' '),
  );
  const { line } = await start({ gateway: { host: HOST, port } });
  const circuit = await line.call('1234');
  expect((await failure(line.call('1234'))).diagnostic).toBe(71);
  await (await dial(port)).write(Buffer.from('hello'));
  await until(() => expect(output()).toContain('was dropped: XOT version is'));
  child.kill('SIGTERM');
  expect(await circuit.receive()).toBeNull();
  expect(await exited).toBe(0);
});

test('at a signal it takes no new call, lets a program finish, and cuts off one that outlasts --grace', async () => {
  const script = 'echo part; read line; echo rest';
  const others = process.listeners('SIGTERM');
  const { line, port, finished, log } = await serve(['--grace', '2', '--', 'sh', '-c', script]);
  const caller = x25am(['call', '--linger', '60', '-g', `${HOST}:${port}`, '1']);
  const circuit = await line.call('2');
  expect(await text(circuit)).toBe('part\n');
  await until(() => expect(log()).toContain('to 1 has come'));
  // Only serve is to hear it, and its listener came before the caller's.
  process.listeners('SIGTERM').find((listener) => !others.includes(listener))('SIGTERM');
  await circuit.send(Buffer.from('\n'));
  expect((await failure(line.call('3'))).diagnostic).toBe(162);
  expect([await text(circuit), await circuit.receive()]).toEqual(['rest\n', null]);
  expect(await caller).toMatchObject({ code: 1, stdout: 'part\n', stderr: expect.stringContaining('162') });
  expect(await finished).toBe(0);
  expect(log()).toContain('"sh" was cut off');
});

test.each([
  ['--listen 70000', "--listen's port must be an integer from 0 to 65535"],
  ['--listen 0 --allow router', 'allow[0] must be an IP address'],
  ['--listen 0 --ca ca.pem', '--ca needs --cert and --key'],
  ['--listen 0 date -u', 'unknown option "-u"'],
])('serve %s is a mistake', async (line, message) => {
  expect(await x25am(['serve', ...line.split(' ')])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(message),
  });
});
