import { expect, it } from 'vitest';
import { bytes } from '../support/hex';
import { rig, typed } from './rig';

const SIMPLE_PROFILE =
  '00 01 01 02 01 03 7e 04 00 05 01 06 01 07 02 08 00 09 00 0a 00 0b 0e 0c 01 0d 00 0e 00 0f 00 10 7f 11 18 12 12 ' +
  '13 01 14 00 15 00 16 00';

function answers(...messages: string[]) {
  const r = rig();
  for (const message of messages) r.x29(message);
  expect(r.shown).toBe('');
  return r.events;
}

it('X29-1 takes a message from packets with Q = 1, joined by M, and the same bytes with Q = 0 as data', () => {
  const r = rig();
  r.pad.receive(bytes('04 02'), true, true);
  r.pad.receive(bytes('00'), true);
  r.host('\x04\x02\x00');
  expect(r).toMatchObject({ events: ['00 02 01'], shown: '\x04\x02\x00' });
});

it('X29-4 X29-11 does not answer a Set that succeeds, and lists only what it refuses', () => {
  expect(answers('02 02 00 04 05')).toEqual([]);
  expect(answers('02 02 00 01 02 04 05', '04 02 00 01 00 04 00')).toEqual(['00 81 02', '00 02 00 01 01 04 05']);
});

it('X29-2 X29-6 X29-8 X29-12 answers Read, and Set and Read, with the values named', () => {
  expect(answers('04 03 00 01 00', '06 03 02 02 09')).toEqual(['00 03 7e 01 01', '00 03 02 82 02']);
});

it('X29-13 takes no pairs to mean all of them', () => {
  expect(answers('04')).toEqual([SIMPLE_PROFILE]);
  expect(answers('02 02 00', '02', '04 02 00')).toEqual(['00 02 01']);
  expect(answers('02 02 00 0a 50', '06')).toEqual([SIMPLE_PROFILE]);
});

it('X29-14 gives the reason for each refusal', () => {
  expect(answers('02 17 00 06 02 0b 0e', '04 63 00')).toEqual(['00 97 01 86 02 8b 04', '00 e3 01']);
  expect(answers('02 00 21 02 00', '04 02 00')).toEqual(['00 80 02 82 05', '00 02 01']);
});

it.each([
  [1, [0, 1, 32, 126], [2, 31, 127]],
  [2, [0, 1], [2]],
  [3, [0, 127], [128]],
  [5, [0, 2], [3]],
  [6, [0, 1, 4, 5], [2, 3, 6]],
  [7, [0, 31], [32]],
  [13, [0, 7], [8]],
  [16, [0, 127], [128]],
  [19, [0, 2, 8, 32, 126], [3, 9, 127]],
  [21, [0, 3], [4]],
  [22, [0, 255], []],
])('XG-10 takes every valid value of parameter %i, and no other', (parameter, valid, invalid) => {
  const refused = (value: number) => answers(Buffer.from([2, parameter, value]).toString('hex')).length > 0;
  expect([...valid, ...invalid].filter(refused)).toEqual(invalid);
});

it('X29-15 does not mistake national or extended parameters for standard ones', () => {
  expect(answers('02 0a 50 00 00 02 00', '04 0a 00 02 00')).toEqual(['00 00 00 82 01', '00 0a 50 02 01']);
  expect(answers('02 7f 02 00 0a 50', '04 0a 00 02 00')).toEqual(['00 ff 02 01', '00 0a 50 02 01']);
  expect(answers('02 02 00 00 00')).toEqual([]);
});

it.each([
  ['empty', '', '05 00'],
  ['unknown', '63 01', '05 02 63'],
  ['a Set with half a pair', '02 02 00 03', '05 04 02'],
  ['an Invitation to Clear with a field', '01 00', '05 04 01'],
  ['an unsolicited Parameter Indication', '00 02 00', '05 08 00'],
  ['too long', `02${'02 00'.repeat(128)}`, '05 0a 02'],
  ['X29-9 X29-17 a Reselection', '07 04 12 34', '05 02 07'],
  ['X29-10 X29-17 a Reselection with TOA/NPI', '08 04 12 34', '05 02 08'],
])('X29-7 X29-16 XG-14 answers a message that is %s with an Error, and goes on', (_, message, answer) => {
  const r = rig();
  r.x29(message);
  r.type('a\r');
  r.host('b');
  expect(r).toMatchObject({ events: [answer], sent: ['a\r'], shown: 'a\rb' });
});

it('XG-3 ignores an Indication of Break, and never answers an Error', () => {
  expect(answers('03', '03 08 01', '05 02 00', '04 08 00')).toEqual(['00 08 00']);
});

it('X29-3 shows what it holds before it clears', () => {
  const r = typed({}, '\x13');
  r.host('GOODBYE');
  r.x29('01');
  expect(r.events).toEqual([]);
  r.type('\x11');
  expect(r).toMatchObject({ shown: 'GOODBYE', events: ['clear'] });
});

it('ITI-24 shows held output under the parameters that it was sent for', () => {
  const r = typed({}, '\x13');
  r.host('a\r');
  r.x29('02 0d 01');
  r.host('b\r');
  r.type('\x11');
  expect(r.shown).toBe('a\rb\r\n');
});

it('X29-18 BRK-1 discards from BREAK until the host says otherwise, held output included', () => {
  const r = typed({ 7: 21 }, '\x13');
  r.host('held');
  r.pad.pressBreak();
  r.host('in flight');
  r.x29('02 08 00');
  r.host('prompt');
  r.type('\x11');
  expect(r).toMatchObject({ events: ['interrupt', '03 08 01'], shown: 'prompt' });
});

it("XG-10 undoes the host's changes when the call ends, and obeys none of its messages later", () => {
  const r = rig();
  r.x29('02 02 00');
  r.type('\x13');
  r.host('held');
  r.x29('01');
  r.pad.disconnect();
  r.connect();
  r.type('\x11a');
  expect(r).toMatchObject({ shown: 'helda', events: [] });
});

it.each([
  ['Set', '02 02 00', ['abc']],
  ['Read', '04 02 00', ['abc']],
  ['Set and Read', '06 02 00', ['abc']],
  ['Indication of Break', '03', []],
  ['malformed Set', '02 02', []],
])('after a %s (%s), has forwarded %j of what was typed', (_, message, sent) => {
  const r = typed({}, 'abc');
  r.x29(message);
  expect(r.sent).toEqual(sent);
});

it('forwards what was typed ahead of its answer to a Read', () => {
  const r = typed({}, 'abc');
  r.windowOpen = false;
  r.x29('04 02 00');
  r.turnWindow();
  expect([r.sent, r.events]).toEqual([['abc'], []]);
  r.turnWindow();
  expect(r.events).toEqual(['00 02 01']);
});
