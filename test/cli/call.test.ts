import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { ACCEPTED, deadGateway, echo, listening, router } from '../node/xot/rig';
import { ca, server, tlsFile } from '../support/tls/index';
import { x25am } from './run-cli';

const at = ({ port }: { port: number }) => `127.0.0.1:${port}`;

test('sends stdin, prints what comes, and ends when the peer clears', async () => {
  const far = await router();
  const options = '--from 5678 --user-data 0x01:00 --packet-size 256 --window 3 --linger 600 --trace --mask'.split(' ');
  const finished = x25am(['call', '-g', `${at(await deadGateway())}, ${at(far.gateway)}`, ...options, '1234'], {
    stdin: 'hi',
  });
  const peer = await far.accept();
  await peer.expect('10 01 0b 44 1234 5678 06 420808 430303 0100');
  await peer.send(ACCEPTED);
  await peer.expect('10 01 00 6869');
  await peer.send('90 01 20 04', '10 01 22 6f6b', '10 01 13 00 00');
  const { code, stdout, stderr } = await finished;
  expect({ code, stdout }).toEqual({ code: 0, stdout: 'ok' });
  expect(stderr).toContain(`> ${at(far.gateway)} Call ch=1 called=1234`);
  expect(stderr).toContain('packets with the Q bit are left out');
  expect(stderr).not.toContain('"hi"');
});

test('clears by itself once stdin has ended and the peer is silent', async () => {
  const far = await listening();
  far.line.on('call', () => echo(far.circuits[0]));
  const { code } = await x25am(['call', '-g', at(far), '--linger', '0', '1234'], { stdin: 'hi' });
  expect(code).toBe(0);
  expect(await far.circuits[0].closed).toMatchObject({ by: 'remote', diagnostic: 0 });
  expect(far.circuits[0].stats.bytesReceived).toBe(2);
});

test('takes its certificates from files', async () => {
  const far = await listening({ tls: { ca, ...server } });
  far.line.on('call', () => far.circuits[0].end());
  const files = ['--ca', tlsFile('ca.pem'), '--cert', tlsFile('client.pem'), '--key', tlsFile('client.key')];
  expect(await x25am(['call', '-g', at(far), ...files, '1234'])).toMatchObject({ code: 0, both: '' });
  const untrusted = await x25am(['call', '-g', at(far), '--tls', '1234']);
  expect(untrusted).toMatchObject({ code: 1, stderr: expect.stringContaining('certificate') });
});

test.each([
  [['10 01 13 0d 40'], '', 'cause 13 (not obtainable), diagnostic 64'],
  [[ACCEPTED, '10 01 00 6f6b', '10 01 13 09 00'], 'ok', 'cause 9 (out of order)'],
  [[ACCEPTED, '10 01 1b 07 00', '10 01 13 00 00'], '', 'was reset by the peer'],
])('a call that ends badly is a failure, in words: %#', async (packets, stdout, problem) => {
  const far = await router('in one segment');
  const finished = x25am(['call', '-g', at(far.gateway), '--linger', '600', '1234']);
  const peer = await far.accept();
  await peer.next();
  await peer.send(...packets);
  expect(await finished).toMatchObject({ code: 1, stdout, stderr: expect.stringContaining(problem) });
});

test.each([600, 100_000])('a normal Clear that cuts off %i bytes of input is a failure', async (length) => {
  const far = await router();
  const finished = x25am(['call', '-g', at(far.gateway), '--linger', '600', '1234'], { stdin: 'x'.repeat(length) });
  const peer = await far.accept();
  await peer.next();
  await peer.send(ACCEPTED);
  await peer.next();
  await peer.send('10 01 13 00 00');
  expect(await finished).toMatchObject({ code: 1, stderr: expect.stringMatching(/was lost|not all of the input/) });
});

test.each([
  ['SIGINT', 'during the call', '10 01 13 00 f2', 130],
  ['SIGTERM', 'before the answer', '10 01 13 00 00', 143],
] as const)('%s %s sends a Clear before the connection closes', async (signal, when, clear, code) => {
  const far = await router();
  const args = ['--import', 'tsx', 'src/cli/main.ts', 'call', '-g', at(far.gateway), '1234'];
  const child = spawn(process.execPath, args);
  onTestFinished(() => void child.kill('SIGKILL'));
  const exited = once(child, 'exit');
  const peer = await far.accept();
  await peer.next();
  if (when === 'during the call') {
    await peer.send(ACCEPTED, '10 01 00 41');
    await Promise.all([once(child.stdout, 'data'), peer.expect('10 01 21')]);
  }
  child.kill(signal);
  await peer.expect(clear);
  await peer.send('10 01 17');
  expect(await exited).toEqual([code, null]);
});

test('a reset clears the call as abnormal', async () => {
  const far = await listening();
  far.line.on('call', () => far.circuits[0].reset().catch(() => {}));
  expect((await x25am(['call', '-g', at(far), '--linger', '600', '1234'])).code).toBe(1);
  expect((await far.circuits[0].closed).diagnostic).toBe(242);
});

test.each([
  ['', 'give one address to call'],
  ['1234', '--gateway must say where the call goes'],
  ['--trace 1234', '--trace needs --gateway'],
  ['-g GATEWAY 12a', 'the address must be up to 15 digits, got "12a"'],
  ['-g 1998 1', '--gateway must be like 192.0.2.1, router:1998 or [::1]:1998, got "1998"'],
  ['-g tcp://GATEWAY 1', '--gateway must be like'],
  ['-g [::1]:0 1', `--gateway's port must be an integer from 1 to 65535, got "0"`],
  ['-g GATEWAY --user-data 123 1', '--user-data must be up to 16 bytes in hex'],
  ['-g GATEWAY --packet-size 100 1', '--packet-size must be one of 16, 32'],
  ['-g GATEWAY --window 8 1', '--window must be an integer from 1 to 7'],
  ['-g GATEWAY --cert a.pem 1', '--cert and --key go together'],
])('call %s is a mistake', async (line, message) => {
  const args = line
    .replace('GATEWAY', at(await deadGateway()))
    .split(' ')
    .filter(Boolean);
  expect(await x25am(['call', ...args])).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});

test.each([
  ['missing.pem', 'no such file'],
  ['../hex.ts', 'it is not in PEM format'],
])('--ca %s is named, with the cause', async (name, cause) => {
  const { code, stderr } = await x25am(['call', '-g', at(await deadGateway()), '--ca', tlsFile(name), '1']);
  expect([code, stderr]).toEqual([1, expect.stringMatching(`cannot use --ca ".*": ${cause}`)]);
});
