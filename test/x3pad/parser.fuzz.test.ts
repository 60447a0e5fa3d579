import assert from 'node:assert/strict';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { HELP, parseCommands } from '../../src/x3pad/parser';
import { SETTINGS } from '../../src/x3pad/settings';
import { Mistake } from '../../src/x3pad/syntax';
import { damagedText, fuzzParser } from '../support/fuzz';
import { DLE, start } from './rig';

const numRuns = Number(process.env.FUZZ_RUNS ?? 100);
const seed = Number(process.env.FUZZ_SEED ?? 25);
const VALUES = 'ON OFF NONE TO STOP DLE ESC CR DISCARD ( ) "~" """" " , , ; == 0 7 255 256 4:20 11:1 $A.B \\X job';
const word = fc.oneof(
  { weight: 8, arbitrary: fc.constantFrom(...Object.keys(HELP), ...Object.keys(SETTINGS), ...VALUES.split(' ')) },
  { weight: 1, arbitrary: fc.string({ unit: 'binary', maxLength: 4 }) },
);
const tail = fc.array(word, { maxLength: 4 }).map((words) => words.join(' '));
const line = fc.oneof(
  tail,
  fc.tuple(fc.constantFrom(...Object.keys(HELP)), tail).map((parts) => parts.join(' ')),
  fc.tuple(fc.constantFrom(...Object.keys(SETTINGS)), word).map((parts) => `SET ${parts.join(' ')}`),
);

const lines = damagedText(
  [
    ...Object.keys(HELP),
    'call 31-20; status == note',
    'set echo off, break interrupt, send, charkill "#", x3 4:20 13:4',
    'set prompt on """", escape dle, send cr, show x3',
    'log to "a b", obey $A.B.job, receive stop',
    'system \\EAST; volume $DATA.WORK; env log',
  ],
  [...Object.keys(SETTINGS), ...VALUES.split(' ')].map((each) => ` ${each} `).concat('"', ',', ':'),
);

fuzzParser('the PAD command parser gives commands, or refuses in printable words', lines, (text) => {
  try {
    for (const { name } of parseCommands(text)) assert.ok(Object.hasOwn(HELP, name));
    return 'read';
  } catch (error) {
    if (error instanceof Mistake && /^\P{Cc}+$/u.test(error.headline + error.message)) return 'refused';
    throw error;
  }
});

it('shows every parameter in words that SET reads back', async () => {
  const [first, second] = [await start(), await start()];
  const pair = fc.tuple(fc.constantFrom(1, 2, 3, 7, 15, 16, 17), fc.nat(127));
  const property = fc.asyncProperty(pair, async ([parameter, value]) => {
    await first.command(`set x3 ${parameter}:${value}`);
    const lines = (await first.command('show')).split('\n').slice(0, -2);
    expect(await second.command(`set ${lines.join(', ')}`)).toBe('}');
    expect(second.pad.parameters).toEqual(first.pad.parameters);
  });
  await fc.assert(property, { seed, numRuns });
});

it('ends cleanly after any mixture of commands, keys and events at the far end', async () => {
  const event = fc.constantFrom('call', 'escape', 'break', 'clear', 'reset', 'invite', 'data', 'set', 'ring', 'wait');
  const step = fc.tuple(fc.oneof(line, event, event), fc.boolean());
  const property = fc.asyncProperty(fc.array(step, { maxLength: 25, size: 'max' }), async (steps) => {
    const r = await start({ disk: { job: 'call 1\ndata\n\x10obey job' } });
    const type = (text: string) => void r.pad.type(text).catch(() => {});
    const duringCall = (action: () => void) => () => r.pad.connected && action();
    const events = new Map<string, () => unknown>([
      ['call', () => type('call 1\r')],
      ['escape', () => type(DLE)],
      ['break', () => r.pad.pressBreak()],
      ['clear', duringCall(() => r.host.packet('13 00 00'))],
      ['reset', duringCall(() => r.host.packet('1b 00 00'))],
      ['invite', duringCall(() => r.host.x29('01'))],
      ['data', duringCall(() => r.host.say('a\r\nb\r\n'))],
      ['set', duringCall(() => r.host.x29('02 07 0b 16 01 04 01 0c 01'))],
      ['ring', () => r.pad.connected || r.host.callIn()],
      ['wait', () => r.clock.advance(100)],
    ]);
    for (const [name, settles] of steps) {
      await (events.get(name) ?? (() => type(`${name}\r`)))();
      if (settles) await r.look();
    }
    type('\x11');
    r.pad.end();
    await r.clock.run(r.result);
    await r.clock.run(r.am.stop());
    expect([r.pad.connected, r.clock.pending]).toEqual([false, 0]);
  });
  await fc.assert(property, { seed, numRuns });
});
