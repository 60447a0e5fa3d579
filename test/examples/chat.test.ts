import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { PassThrough, Writable } from 'node:stream';
import { expect, onTestFinished, test, vi } from 'vitest';
import { chat } from '../../examples/chat/chat';
import { ROOT } from '../support/run';
import { data, hex, INCOMING, outgoing, rig, rr, watch } from '../x25am/harness';

const ascii = (text) => hex(Buffer.from(text));

async function terminal() {
  const t = await rig();
  const input = new PassThrough();
  let screen = '';
  const output = new Writable({
    write(chunk, _, done) {
      screen += chunk;
      done();
    },
  });
  const run = watch(chat(t.am, '$L.#A', input, output));
  const type = (text) => {
    if (text === undefined) input.end();
    else input.write(text);
    return t.clock.settle();
  };
  /** Checks that exactly this has been shown since the last look. */
  const shows = async (text) => {
    await t.clock.settle();
    expect(screen).toEqual(text);
    screen = '';
  };
  await shows('CALL or WAIT? ');
  return { ...t, run, type, shows };
}

async function calling() {
  const t = await terminal();
  await t.type('CALL\n');
  await t.sent(outgoing());
  await t.receive('10 01 0F');
  await t.shows('? ');
  return t;
}

test('SMP-1: it opens with depth 2, and asks until it is told to CALL or WAIT', async () => {
  const { am, type, shows, sent, receive } = await terminal();
  expect(am.fileinfo(1).nowait).toBe(2);
  await type('maybe\n');
  await shows('CALL or WAIT? ');
  await type('call\n');
  await receive('10 01 13 01 00');
  await sent(outgoing(), '10 01 17');
  await shows(expect.stringMatching(/error 140.*number busy.*\nCALL or WAIT\? $/));
  await type('WAIT\n');
  await receive(INCOMING);
  await sent('10 01 0F 00 00');
  await shows('Waiting for a call.\n? ');
});

test('SMP-2 SMP-3: typed lines go out past the pending READ, each when the last has left', async () => {
  const { type, shows, sent, receive } = await calling();
  await type(`one\n${'2'.repeat(39)}\nthree\n${'4'.repeat(40)}\n`);
  await sent(data(0, 0, 0, ascii('one')), data(1, 0, 0, '32'.repeat(39)));
  await shows('? ? ');
  await receive(rr(2));
  await sent(data(2, 0, 0, ascii('three')));
  await shows('? A line has at most 39 bytes.\n? ');
});

test('SMP-3: it shows each record of up to 40 bytes as text, and prompts again', async () => {
  const { shows, receive } = await calling();
  await receive(data(0, 0, 0, ascii('hi\x1b[2J')), data(1, 0, 0, '78'.repeat(43)));
  await shows(`\nhi.[2J\n? \n${'x'.repeat(40)} [and 3 bytes more]\n? `);
});

test('SMP-4: it carries on after an error of the line', async () => {
  const { shows, receive, hangUp, type, run } = await calling();
  await receive('10 01 1B 00 00', data(0, 0, 0, ascii('again')));
  await shows(expect.stringMatching(/^\nREAD .* error 122: .*\n\? \nagain\n\? $/));
  await hangUp();
  await type('anyone?\n');
  await shows(expect.stringMatching(/^\nREAD .* error 140: .*\n\? \nWRITE .* error 140: .*\n\? $/));
  await type();
  expect(run.state).toBe('done');
});

test('SMP-4: at the end of its input the caller issues CONTROL 12, and the called end only closes', async () => {
  const caller = await calling();
  await caller.type();
  await caller.sent('10 01 13 00 00');
  expect(caller.run.state).toBe('pending');
  await caller.receive('10 01 17');
  expect([caller.run.state, await caller.get(await caller.open(), 9)]).toEqual(['done', '00 02 00 00 00 03 00 00']);

  const called = await terminal();
  await called.type('WAIT\n');
  await called.receive(INCOMING);
  await called.type();
  expect([called.run.state, await called.get(await called.open(), 9)]).toEqual(['done', '00 03 00 00 00 03 00 00']);
});

test('two programs chat over XOT', async () => {
  function start(otherPort) {
    const child = spawn(process.execPath, ['--import', 'tsx', 'examples/chat/main.ts', '0', otherPort], { cwd: ROOT });
    onTestFinished(() => void child.kill());
    let screen = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (screen += chunk));
    const shows = (pattern) => vi.waitFor(() => pattern.exec(screen) ?? expect.fail(screen), { timeout: 40_000 });
    return { keys: child.stdin, shows, exit: once(child, 'exit') };
  }
  // The called end places no call, so it never dials the port that it is given.
  const called = start('1');
  const [, port] = await called.shows(/port (\d+).*CALL or WAIT/s);
  called.keys.write('WAIT\n');
  await called.shows(/Waiting for a call/);
  const caller = start(port);
  caller.keys.write('CALL\nhello\n');
  await called.shows(/\nhello\n/);
  called.keys.write('hello yourself\n');
  await caller.shows(/\nhello yourself\n/);
  caller.keys.end();
  await called.shows(/error 140/);
  called.keys.end();
  expect(await Promise.all([caller.exit, called.exit])).toEqual(Array(2).fill([0, null]));
});
