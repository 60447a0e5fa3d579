import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { Line } from 'x25am';
import { XotTransport } from 'x25am/node';
import { run } from '../../src/cli/run';
import { bytes } from '../support/hex';
import { ROOT } from '../support/run';
import { x25am } from './run-cli';

const folder = mkdtempSync(join(tmpdir(), 'x25am-pad-'));
afterAll(() => rmSync(folder, { recursive: true }));

const INVITED = "CALL CLEARED. BY THE CALLED PARTY, USING 'INVITATION TO CLEAR'.\r\n";
/** Long enough that only the host ends a call. */
const PATIENT = ['--linger', '600'];

/** A host behind XOT that answers the first record, and then invites the PAD to clear. */
async function gateway() {
  const transport = new XotTransport({ listen: { port: 0 } });
  const line = new Line({ transport, address: '3120' });
  const calls: string[] = [];
  line.on('call', async (incoming) => {
    calls.push(`${incoming.calling} > ${incoming.called} ${incoming.userData.toString('hex')}`);
    const circuit = incoming.accept();
    const record = await circuit.receive();
    await circuit.send(Buffer.from(`\x07got ${record?.data}\n`));
    await circuit.send(Buffer.from([0x01]), { q: true });
  });
  await line.start();
  onTestFinished(() => line.stop());
  return { calls, line, args: ['pad', '--gateway', `127.0.0.1:${transport.address().port}`, ...PATIENT] };
}

function child(...args: string[]) {
  const pad = spawn(process.execPath, ['--import', 'tsx', 'src/cli/main.ts', 'pad', ...args], { cwd: ROOT });
  onTestFinished(() => void pad.kill('SIGKILL'));
  return { pad, outcome: Promise.all([text(pad.stderr), once(pad, 'close').then(([code]) => code)]) };
}

describe('with no gateway', () => {
  test('reaches the demonstration host', async () => {
    const stdin = 'ada\nsecret\nwho\nlogoff\n';
    const { code, stdout, stderr } = await x25am(['pad', '31-20', '--from', '555', ...PATIENT], { stdin });
    expect([code, stderr]).toEqual([0, expect.stringMatching(/^x25am: .*demonstration.*\n$/)]);
    expect(stdout).toMatch(/^}call 3120\r\nCALL ESTABLISHED\..*ada, calling from 555.*Goodbye/s);
    expect(stdout).toContain(INVITED);
  });

  test.each([
    ['call 9999', 'CALL CLEARED. THAT NUMBER IS NOT IN SERVICE.'],
    ['cal 3120', '"cal" is not a command'],
  ])('fails when a script says %s', async (commands, message) => {
    const { code, stdout, stderr } = await x25am(['pad', '-c', commands]);
    expect([code, stdout]).toEqual([1, expect.stringContaining(message)]);
    expect(stderr).toContain('X3PAD reported 1 error or refused call');
  });

  test('exits by itself at EXIT, though stdin stays open', async () => {
    const { pad, outcome } = child('3120');
    pad.stdin.write('\x10exit\n');
    expect((await outcome)[1]).toBe(0);
  });

  test('ends quietly when its reader goes away', async () => {
    const { pad, outcome } = child('3120');
    pad.stdin.write('ada\nsecret\nlist\n');
    await once(pad.stdout, 'data');
    pad.stdout.destroy();
    // On a busy machine all the output so far may be in the pipe already, so ask for more.
    pad.stdin.on('error', () => {}).write('list\n');
    expect(await outcome).toEqual([expect.stringMatching(/^x25am: .*demonstration.*\n$/), 0]);
  });

  test('fails at a signal, and names it', async () => {
    const { pad, outcome } = child('3120');
    await once(pad.stdout, 'data');
    pad.kill('SIGTERM');
    expect(await outcome).toEqual([expect.stringContaining('stopped by SIGTERM'), 1]);
  });
});

describe('over XOT', () => {
  test('X29-19 calls with the identifier, the user data and the calling address', async () => {
    const { args, calls } = await gateway();
    const { code, stdout, stderr } = await x25am([...args, '--from', '3110', '--cud', 'TSO', '3120'], {
      stdin: 'hi\n',
    });
    expect([code, stderr, calls]).toEqual([0, '', ['3110 > 3120 0100000054534f']]);
    expect(stdout).toContain(`\x07got hi\r\n${INVITED}`);
  });

  test('takes --in, --out and --filter, whatever the files are called', async () => {
    const { args } = await gateway();
    const [job, listing] = [join(folder, 'my "job", 1; $A.#B'), join(folder, '$A.#B; listing')];
    writeFileSync(job, '\ufeffCALL 3120\r\nhi\r\n');
    const result = await x25am([...args, '--in', job, '--out', listing, '--filter', 'filtering'], { stdin: 'exit\n' });
    expect(result).toMatchObject({ code: 0, both: '' });
    expect(readFileSync(listing, 'utf8')).toBe(`CALL ESTABLISHED.\r\nBgot hi\r\n${INVITED}`);
  });

  test('gives the cause of a Clear that has addresses and facilities', async () => {
    const busy = bytes('00 00 00 0b 10 01 13 01 00 04 99 99 02 08 07');
    const server = createServer((socket) =>
      socket
        .once('data', () => socket.write(busy))
        .on('error', () => {})
        .resume(),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    const { stdout } = await x25am([
      'pad',
      '-g',
      `127.0.0.1:${(server.address() as AddressInfo).port}`,
      '-c',
      'call 1',
    ]);
    expect(stdout).toBe('CALL CLEARED. THAT NUMBER IS BUSY. TRY AGAIN LATER.\r\n');
  });

  test('PAD-17 with --listen takes calls to any address, one at a time, and can still place its own', async () => {
    const { args, calls } = await gateway();
    const [stdin, stdout, stderr] = [new PassThrough(), new PassThrough(), new PassThrough()];
    let seen = '';
    for (const stream of [stdout, stderr]) stream.on('data', (data) => (seen += data));
    const see = (pattern: RegExp) => vi.waitUntil(() => pattern.exec(seen), { timeout: 20_000, interval: 5 });
    const exit = run([...args, '--listen', '0', '--from', '3110'], { stdin, stdout, stderr });
    const [, port] = await see(/listening for XOT calls on 127\.0\.0\.1:(\d+)/);
    const caller = new Line({ transport: new XotTransport({ gateway: { host: '127.0.0.1', port: Number(port) } }) });
    await caller.start();
    onTestFinished(() => caller.stop());

    const circuit = await caller.call('123456789');
    await circuit.send(Buffer.from('anyone there?'));
    await see(/CALL ESTABLISHED\.\r\nanyone there\?/);
    await expect(caller.call('3110')).rejects.toMatchObject({ code: 'X25_CLEARED' });
    await see(/it already has a call/);
    stdin.write('yes\n');
    expect(`${(await circuit.receive())?.data}`).toBe('yes\r');
    await circuit.clear();
    await see(/CALL CLEARED\. BY THE CALLED PARTY\./);
    stdin.end('call 3120\nhi\n');
    expect([await exit, calls]).toEqual([0, ['3110 > 3120 01000000']]);
  });

  test('says why a gateway cannot be reached', async () => {
    const { args, line } = await gateway();
    await line.stop();
    const { code, stdout } = await x25am([...args, '-c', 'call 3120']);
    expect([code, stdout]).toEqual([1, expect.stringMatching(/^CALL CLEARED\..*(ECONNREFUSED|refused)/s)]);
  });
});

test('names an IN file that is missing', async () => {
  const { code, stderr } = await x25am(['pad', '--in', join(folder, 'missing')]);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/cannot open the IN file .*no such file/)]);
});

test.each([
  [['1', '2'], 'give at most one address'],
  [['router'], 'the address must be 1 to 15 digits, got "router"'],
  [['--from', 'x'], '--from must be 1 to 15 digits'],
  [['--cud', 'thirteen long'], '--cud must be up to 12 ASCII characters'],
  [['--filter', 'am'], '--filter must be one of none, filtering'],
  [['--linger', 'soon'], '--linger must be an integer'],
  [['-c', ' '], '--commands is empty'],
  [['--in='], '--in needs a value'],
  [['-c', 'show', '--in', 'job'], 'give --commands or --in, not both'],
  [['-c', 'show', '3120'], 'put the address in a CALL'],
  [['--allow', '127.0.0.1'], '--allow needs --listen'],
  [['--listen', '0', '--tls'], '--tls needs --cert'],
  [['--trace'], '--trace needs --gateway'],
])('refuses %j', async (args, message) => {
  expect(await x25am(['pad', ...args])).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});
