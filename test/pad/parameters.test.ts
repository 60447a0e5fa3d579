import { describe, expect, it } from 'vitest';
import { standardProfile } from '../../src/pad/parameters';
import { rig, shown, typed } from './rig';

const ASCII = Array.from({ length: 128 }, (_, code) => String.fromCharCode(code));
/** Nothing is taken out of what is typed. */
const PLAIN = { 1: 0, 12: 0 };
const sorted = (text: string) => [...text].sort().join('');

it('XG-15 has the two standard profiles', () => {
  expect(Object.values(standardProfile('simple')).join(' ')).toBe('1 1 126 0 1 1 2 0 0 0 14 1 0 0 0 127 24 18 1 0 0 0');
  expect(Object.values(standardProfile('transparent')).join(' ')).toBe(
    '0 0 0 20 0 0 2 0 0 0 14 0 0 0 0 127 24 18 1 0 0 0',
  );
});

it('X3-1 picks the character that leaves data transfer, which is neither echoed nor sent', () => {
  expect(typed({ 1: 0 }, 'a~\x10')).toMatchObject({ sent: ['a~\x10'], events: [] });
  expect(typed({ 1: 1 }, 'a~\x10b')).toMatchObject({ sent: ['a~'], events: ['escape'], shown: 'a~' });
  expect(typed({ 1: 126 }, 'a~\x10')).toMatchObject({ sent: ['a'], events: ['escape'], shown: 'a' });
});

it('X3-2 turns echo on and off', () => {
  expect(typed({ 2: 1 }, 'hi\r')).toMatchObject({ shown: 'hi\r', sent: ['hi\r'] });
  expect(typed({ 2: 0 }, 'hi\r')).toMatchObject({ shown: '', sent: ['hi\r'] });
});

it.each([
  [0, ''],
  [0x01, '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz'],
  [0x02, '\r'],
  [0x04, '\x1b\x07\x05\x06'],
  [0x08, '\x7f\x18\x12'],
  [0x10, '\x03\x04'],
  [0x20, '\t\n\v\f'],
  [0x40, '\x00\x01\x02\x08\x0e\x0f\x10\x11\x13\x14\x15\x16\x17\x19\x1a\x1c\x1d\x1e\x1f'],
  [126, `${ASCII.slice(0, 32).join('')}\x7f`],
])('X3-3 = %i forwards on just its characters', (value, characters) => {
  const forwarding = ASCII.filter((character) => typed({ ...PLAIN, 3: value }, character).sent.length > 0);
  expect(forwarding.join('')).toBe(sorted(characters));
});

it('XG-10 always forwards a full packet', () => {
  const r = rig({ 3: 0 }, 16);
  r.type('x'.repeat(33));
  expect(r.sent).toEqual(['x'.repeat(16), 'x'.repeat(16)]);
});

it('X3-4 forwards after a pause of so many twentieths of a second', async () => {
  const [timed, untimed] = [typed({ 4: 20 }, 'a'), typed({ 4: 0 }, 'a')];
  await timed.clock.advance(999);
  timed.type('b');
  await timed.clock.advance(999);
  expect(timed.sent).toEqual([]);
  await timed.clock.advance(1);
  expect([timed.sent, timed.clock.pending]).toEqual([['ab'], 0]);
  await untimed.clock.advance(60_000);
  expect(untimed.sent).toEqual([]);
  untimed.x29('02 04 01');
  await untimed.clock.advance(50);
  expect(untimed.sent).toEqual(['a']);
});

it.each([
  [0, '', ''],
  [1, '\x13\x11', ''],
  [2, '\x13\x11', '\x13'],
])('X3-5 = %i holds a fast typist with XOFF and XON', (value, inTransfer, inCommandState) => {
  const r = rig({ 2: 0, 5: value });
  r.windowOpen = false;
  r.type('x'.repeat(9000));
  expect(r.shown).toBe(inTransfer.slice(0, 1));
  r.windowOpen = true;
  r.turnWindow();
  expect(r.shown).toBe(inTransfer);
  r.shown = '';
  r.type(`\x10${'x'.repeat(5000)}`);
  expect(r.shown).toBe(inCommandState);
});

it.each([
  [0, ''],
  [1, 'COM\r\n'],
  [4, '*'],
  [5, 'COM\r\n*'],
])('X3-6 = %i chooses service signals and the prompt', (value, screen) => {
  const r = rig({ 6: value });
  r.pad.report('COM');
  r.pad.prompt('*');
  expect(r.shown).toBe(screen);
});

it.each([
  [0, [], [], 'out'],
  [1, ['interrupt'], ['ab'], 'out'],
  [2, ['reset'], ['ab'], 'out'],
  [4, ['03'], ['ab'], 'out'],
  [8, ['escape'], ['ab'], 'out'],
  [16, [], [], ''],
  [21, ['interrupt', '03 08 01'], [], ''],
])('X3-7 X29-5 = %i says what BREAK does', (value, events, sent, output) => {
  const r = typed({ 2: 0, 7: value }, 'ab');
  r.pad.pressBreak();
  r.host('out');
  expect(r).toMatchObject({ events, sent, shown: output });
});

it('X3-8 discards output, until a reset if nothing else', () => {
  expect([shown({ 8: 0 }, 'x'), shown({ 8: 1 }, 'x')]).toEqual(['x', '']);
  const r = rig();
  r.x29('02 08 01');
  r.pad.wasReset();
  r.host('again');
  expect(r.shown).toBe('again');
});

it('X3-9 pads each CR, in data and in echo', () => {
  expect([shown({ 9: 0 }, 'a\r\nb'), shown({ 9: 2 }, 'a\r\nb')]).toEqual(['a\r\nb', 'a\r\0\0\nb']);
  expect(typed({ 9: 1 }, '\r')).toMatchObject({ shown: '\r\0', sent: ['\r'] });
});

it('X3-10 folds after so many graphic characters', () => {
  expect(shown({ 10: 0 }, 'abcdefg')).toBe('abcdefg');
  expect(shown({ 10: 3 }, 'ab\x07cdefg')).toBe('ab\x07c\r\ndef\r\ng');
  expect(shown({ 10: 3 }, 'abc\r\nabc\bde')).toBe('abc\r\nabc\bd\r\ne');
  expect(shown({ 10: 2 }, 'a\xc3\xa9b')).toBe('a\xc3\xa9\r\nb');
  expect(typed({ 10: 2 }, 'abc\r')).toMatchObject({ shown: 'ab\r\nc\r', sent: ['abc\r'] });
});

it.each([
  [14, '0e'],
  [2, '02'],
])('X3-11 = %i is what the host reads, and cannot set', (value, octet) => {
  const r = rig({ 11: value });
  r.x29('02 0b 03');
  r.x29('04 0b 00');
  expect(r.events).toEqual(['00 8b 04', `00 0b ${octet}`]);
});

it('X3-12 lets the terminal stop output with XOFF', () => {
  const r = typed({ 12: 1 }, '\x13');
  r.host('held');
  expect(r.shown).toBe('');
  r.type('\x11');
  expect(r).toMatchObject({ shown: 'held', sent: [] });
  const off = typed({ 2: 0, 12: 0 }, '\x13');
  off.host('shown');
  expect(off).toMatchObject({ shown: 'shown', sent: ['\x13'] });
});

it.each([
  [0, 'a\rb\r', 'a\r'],
  [1, 'a\rb\r\n', 'a\r'],
  [2, 'a\rb\r', 'a\r\n'],
  [4, 'a\r\nb\r', 'a\r'],
  [7, 'a\r\nb\r\n', 'a\r\n'],
])('X3-13 = %i inserts LF after CR', (value, screen, record) => {
  const r = typed({ 13: value }, 'a\r');
  r.host('b\r');
  expect(r).toMatchObject({ shown: screen, sent: [record] });
});

it('X3-14 pads each LF, an inserted one too', () => {
  expect([shown({ 14: 0 }, '\nb'), shown({ 14: 3 }, '\nb')]).toEqual(['\nb', '\n\0\0\0b']);
  expect(shown({ 9: 1, 13: 1, 14: 2 }, '\r')).toBe('\r\0\n\0\0');
});

describe('editing', () => {
  const EDIT = { 3: 2, 15: 1 };

  it('X3-15 turns editing on, which suspends the idle timer', async () => {
    expect(typed({ 3: 2, 15: 0 }, 'ax\x7fb\r').sent).toEqual(['ax\x7fb\r']);
    expect(typed({ 3: 126, 15: 1 }, 'ax\x7fb\r').sent).toEqual(['ab\r']);
    const r = typed({ 4: 1, 15: 1 }, 'a');
    await r.clock.advance(60_000);
    expect(r.sent).toEqual([]);
  });

  it('X3-16 picks the character that deletes a character', () => {
    expect(typed({ ...EDIT, 16: 35 }, '#ax#\x7f\r').sent).toEqual(['a\x7f\r']);
    expect(typed({ ...EDIT, 16: 127 }, 'ax#\x7f\r').sent).toEqual(['ax\r']);
  });

  it('deletes a whole UTF-8 character, but one byte of anything else', () => {
    expect(typed(EDIT, 'a\xe2\x82\xac\x7f\r').sent).toEqual(['a\r']);
    expect(typed(EDIT, 'a\xa3\xa3\x7f\r').sent).toEqual(['a\xa3\r']);
  });

  it('X3-17 picks the character that deletes the line', () => {
    expect(typed({ ...EDIT, 17: 64 }, 'a\x18b@c\r').sent).toEqual(['c\r']);
    expect(typed({ ...EDIT, 17: 24 }, 'a\x18b@c\r').sent).toEqual(['b@c\r']);
  });

  it('X3-18 picks the character that shows the line again', () => {
    expect(typed({ ...EDIT, 18: 63 }, 'ab?\r')).toMatchObject({ shown: 'ab?\r\nab\r', sent: ['ab\r'] });
    expect(typed({ ...EDIT, 18: 18 }, 'ab?\r')).toMatchObject({ shown: 'ab?\r', sent: ['ab?\r'] });
  });

  it.each([
    [0, 'abc'],
    [1, 'abc\\XXX\r\n'],
    [2, 'abc\b \b\b \b\b \b'],
    [8, 'abc\bXXX\r\n'],
    [42, 'abc*XXX\r\n'],
  ])('X3-19 = %i says how deletions are shown', (value, screen) => {
    expect(typed({ ...EDIT, 19: value, 20: 0x40 }, 'abc\x7f\x18\x7f\x18').shown).toBe(screen);
  });

  it.each([1, 2, 42])('X3-6 = 0 turns the editing signals of 19:%i off, and editing still works', (style) => {
    const r = typed({ ...EDIT, 6: 0, 19: style, 20: 0x40 }, 'ab\x18cd\x7f\r');
    expect(r).toMatchObject({ shown: 'abcd\r', sent: ['c\r'] });
  });

  it('shows nothing of a password that is being edited', () => {
    expect(typed({ ...EDIT, 2: 0, 19: 2 }, 'px\x7fw\x12\r')).toMatchObject({ shown: '', sent: ['pw\r'] });
  });

  it('X3-20 can keep the editing characters from being echoed', () => {
    expect(typed({ ...EDIT, 16: 35, 19: 0, 20: 0 }, 'a#').shown).toBe('a#');
    expect(typed({ ...EDIT, 16: 35, 19: 0, 20: 0x40 }, 'a#').shown).toBe('a');
  });
});

it.each([
  [0, ''],
  [0x01, '\r'],
  [0x02, '\n'],
  [0x04, '\v\t\f'],
  [0x08, '\x07\b'],
  [0x10, '\x1b\x05'],
  [0x20, '\x06\x15\x02\x01\x04\x17\x03'],
  [0x80, '\x00\x0e\x0f\x10\x11\x12\x13\x14\x16\x18\x19\x1a\x1c\x1d\x1e\x1f\x7f'],
])('X3-20 = %i masks just its characters', (value, characters) => {
  const silent = ASCII.filter((character) => typed({ ...PLAIN, 20: value }, character).shown === '');
  expect(silent.join('')).toBe(sorted(characters));
});

it('X3-21 checks and generates even parity', () => {
  // A has two ones, C and CR three each.
  expect([shown({ 21: 0 }, 'AC'), shown({ 21: 1 }, 'AC'), shown({ 21: 2 }, 'AC')]).toEqual(['AC', 'AC', 'A\xc3']);
  expect(typed({ 2: 0, 21: 0 }, 'AC\r').sent).toEqual(['AC\r']);
  expect(typed({ 2: 0, 21: 1 }, 'AC\xc3\x8d')).toMatchObject({ sent: ['A\xc3\x8d'], shown: 'PARITY ERROR\r\n' });
});

describe('page wait', () => {
  const TEXT = '1\r\n2\r\n3\r\n4\r\n5';

  it('X3-22 pauses after so many line feeds, until XON', () => {
    expect(shown({ 22: 0 }, TEXT)).toBe(TEXT);
    const r = rig({ 6: 0, 12: 0, 22: 2 });
    r.host(TEXT);
    expect([r.shown, r.pad.canReceive]).toEqual(['1\r\n2\r\n', false]);
    r.type('\x11');
    expect(r.shown).toBe('1\r\n2\r\n3\r\n4\r\n');
    r.type('\x11');
    expect([r.shown, r.sent, r.pad.canReceive]).toEqual([TEXT, [], true]);
  });

  it('shows PAGE meanwhile, and also ends when the user sends or escapes', () => {
    const r = rig({ 2: 0, 22: 2 });
    r.host(TEXT);
    expect(r.shown).toBe('1\r\n2\r\n\rPAGE');
    r.type('\r');
    r.type('\x10');
    expect(r.shown).toBe('1\r\n2\r\n\rPAGE\r    \r3\r\n4\r\n\rPAGE\r    \r5');
  });
});
