import { PassThrough, Writable } from 'node:stream';
import { expect, test } from 'vitest';
import { guardian } from 'x25am/guardian';
import { streamDevice } from 'x25am/node';
import { chat } from '../../examples/chat/chat';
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
  t.am.addDevice('$TERM', streamDevice(input, output));
  const run = watch(chat(guardian(t.am, { startup: { in: '$TERM', out: '$L.#A' } })));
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
  expect(await am.scf('LISTOPENS SU $L.#A')).toMatch(/\b2\b.*\b2\b.*\b2\b/);
  await type('maybe\n');
  await shows('CALL or WAIT? ');
  await type('call\n');
  await receive('10 01 13 01 00');
  await sent(outgoing(), '10 01 17');
  await shows('No call: error 140.\nCALL or WAIT? ');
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
  await sent(data(2, 0, 0, ascii('three')), data(3, 0, 0, '34'.repeat(39)));
  await receive(rr(4));
  await sent(data(4, 0, 0, '34'));
  await shows('? ? ? ');
});

test('SMP-3: it shows each record of up to 40 bytes as text, and prompts again', async () => {
  const { shows, receive } = await calling();
  await receive(data(0, 0, 0, ascii('hi\x1b[2J')), data(1, 0, 0, '78'.repeat(43)));
  await shows(`\nhi.[2J\n? \n${'x'.repeat(40)}\n? `);
});

test('SMP-4: it carries on after an error of the line', async () => {
  const { shows, receive, hangUp, type, run } = await calling();
  await receive('10 01 1B 00 00', data(0, 0, 0, ascii('again')));
  await shows('\nError 122 on the line.\n? \nagain\n? ');
  await hangUp();
  await type('anyone?\n');
  await shows('\nError 140 on the line.\n? '.repeat(2));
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
