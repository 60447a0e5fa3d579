import { describe, expect, onTestFinished, test } from 'vitest';
import { type Files, Line, memoryFiles, readCapture, X25AM } from 'x25am';
import { XotTransport } from 'x25am/node';
import { readText } from '../../../src/base/files';
import { bytes, hex } from '../harness';
import { scfRig } from './rig';

/** A rig whose files count their opens, and whose writes can be replaced. */
async function withFiles(disk: Record<string, string> = {}, start = true) {
  const rig = await scfRig({ start });
  const memory = memoryFiles(disk);
  const state = { open: 0, errors: [] as string[], write: undefined as (() => unknown) | undefined };
  rig.am.on('error', ({ message }) => state.errors.push(message));
  const files: Files = {
    read: memory.read,
    append(name) {
      const file = memory.append(name);
      state.open++;
      return {
        created: file.created,
        write: (data) => (state.write ? state.write() : file.write(data)),
        close: () => void state.open--,
      };
    },
  };
  const traced = async (name = 't') => {
    const messages: string[] = [];
    for await (const record of readCapture(memory.read(name)))
      messages.push(`${record.direction} ${hex(record.bytes)}`);
    return messages;
  };
  return {
    ...rig,
    state,
    files,
    traced,
    text: (name: string) => readText(memory, name),
    run: (text: string) => rig.scf(text, { files }),
  };
}

const FAILURES = [
  [
    'throws',
    () => {
      throw new Error('disk full');
    },
  ],
  ['rejects', () => Promise.reject(new Error('disk full'))],
] as const;

describe('TRACE', () => {
  test('SCF-18 records a running line until STOP, and a later trace is added to the file', async () => {
    const r = await withFiles();
    const file = await r.connected();
    await r.run('TRACE LINE $L, TO t, SELECT (L2, L3), RECSIZE 300, PAGES 64, WRAP');
    await r.clock.run(r.am.write(file, bytes('41 42')));
    await r.run('TRACE LINE $L, STOP');
    await r.clock.run(r.am.write(file, bytes('43')));
    expect([await r.traced(), r.state.open]).toEqual([['sent 10 01 00 41 42'], 0]);
    await r.run('TRACE LINE $L, TO t');
    await r.receive('10 01 41');
    expect(await r.traced()).toEqual(['sent 10 01 00 41 42', 'received 10 01 41']);
  });

  test('lasts through an ALTER and a START, and ends when the X25AM stops, after the last Clear', async () => {
    const r = await withFiles({}, false);
    await r.run('TRACE LINE $L, TO t; ALTER LINE $L, RETRIES 3; START LINE $L');
    await r.connected();
    await r.clock.run(r.am.stop());
    const types = (await r.traced()).map((message) => message.split(' ')[3]);
    expect([types.slice(0, 5), r.state.open]).toEqual([['fb', 'ff', '0b', '0f', '13'], 0]);
  });

  test('on XOT records what crosses the sockets, so no Restart', async () => {
    const listener = new XotTransport({ listen: { port: 0 } });
    const host = new Line({ transport: listener }).on('call', (incoming) => incoming.accept());
    await host.start();
    onTestFinished(() => host.stop());
    const [am, files] = [new X25AM(), memoryFiles()];
    am.addLine('$X', { transport: new XotTransport({ gateway: listener.address() }) });
    am.addSubdevice('$X.#A', { protocol: 'PTP', destaddr: '1' });
    await am.scf('TRACE LINE $X, TO t; START LINE $X', { files });
    await am.control(await am.open('$X.#A'), 17);
    await am.stop();
    const seen = [];
    for await (const record of readCapture(files.read('t')))
      seen.push([record.bytes[2], record.connection?.remote.port]);
    expect(seen.slice(0, 3)).toEqual([0x0b, 0x0f, 0x13].map((type) => [type, listener.address().port]));
  });

  test('ends by itself after COUNT messages, and MASK hides payloads', async () => {
    const r = await withFiles();
    const file = await r.connected();
    await r.run('TRACE LINE $L, TO t, COUNT 1, MASK');
    for (const data of ['41 42', '43']) await r.clock.run(r.am.write(file, bytes(data)));
    expect([await r.traced(), r.state.open]).toEqual([['sent 10 01 00 2a 2a'], 0]);
  });

  test.each([
    ['TRACE $L, TO u', 'is being traced to "t" already'],
    ['TRACE $M, TO t', 'is being traced to "t" already'],
    ['TRACE $M, TO lines.scf', 'it exists, and is not a pcapng file'],
  ])('refuses %s, and leaves every file as it was', async (text, cause) => {
    const r = await withFiles({ 'lines.scf': 'START LINE' });
    await r.run('TRACE $L, TO t');
    expect((await r.refusal(text, { files: r.files })).message).toContain(cause);
    expect([r.text('lines.scf'), r.state.open]).toEqual(['START LINE', 1]);
  });

  test.each(FAILURES)('a file that %s is closed and reported once, and the call goes on', async (_, write) => {
    const r = await withFiles();
    const file = await r.connected();
    await r.run('TRACE LINE $L, TO t');
    r.state.write = write;
    for (const data of ['41', '42']) await r.clock.run(r.am.write(file, bytes(data)));
    await r.receive('10 01 41');
    expect(r.state).toMatchObject({ open: 0, errors: [expect.stringMatching(/trace file "t".*disk full/)] });
    expect(r.am.status('$L.#A').callState).toBe('connected');
    r.state.write = undefined;
    await r.run('TRACE LINE $L, TO u');
  });
});

describe('LOG', () => {
  test('copies commands, output and errors until STOP, without the NUI', async () => {
    const r = await withFiles({ log: 'earlier\n', more: 'NAMES $M' });
    await r.run(`NAMES $L; LOG log !; ALLOW 1 ERROR
      alter $M, NUI "SESAME", &  == a comment
        RPOA (1,2); OBEY more; STOP $M; LOG STOP; NAMES $L`);
    expect(r.text('log')).toBe(`earlier
-> ALLOW 1 ERROR
-> alter $M, NUI ..., RPOA (1, 2)
-> OBEY more
-> NAMES $M
LINE $M
-> STOP $M
ERROR -3 at line 3, column 37: $M is STOPPED, and must be STARTED to be stopped
-> LOG STOP
`);
  });

  test('cuts a command at 65,536 characters', async () => {
    const r = await withFiles();
    await r.run(`LOG log; NAMES LINE (${'$L,'.repeat(20_000)}$L)`);
    const [command] = r.text('log').split('\n');
    expect([command.length, command.slice(-3)]).toEqual(['-> '.length + 65_536 + 3, '...']);
  });

  test('is closed when the run ends, by an error too', async () => {
    const r = await withFiles();
    await expect(r.run('LOG TO a; LOG TO b; DELETE SU $L.#Z')).rejects.toMatchObject({ error: -17 });
    expect([r.text('a'), r.text('b'), r.state.open]).toEqual([
      '-> LOG TO b\n',
      expect.stringContaining('ERROR -17'),
      0,
    ]);
  });

  test.each(FAILURES)('a file that %s is closed and reported once, and the commands go on', async (_, write) => {
    const r = await withFiles();
    r.state.write = write;
    expect(await r.run('LOG log; ABORT $L; NAMES $M')).toBe('LINE $M\n');
    await r.clock.settle();
    expect(r.state).toMatchObject({ open: 0, errors: [expect.stringMatching(/log file "log".*disk full/)] });
  });
});

test.each(['OBEY f', 'LOG f', 'TRACE $L, TO f'])('%s refuses files whose methods are async', async (text) => {
  const fail = () => Promise.reject(new Error('late'));
  const { message } = await (await scfRig()).refusal(text, { files: { read: fail, append: fail } });
  expect(message).toMatch(/the result of files\.(read|append) must be .* at once, got a promise/);
});
