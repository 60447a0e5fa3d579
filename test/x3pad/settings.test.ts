import { describe, expect, it } from 'vitest';
import { connected, DLE, start } from './rig';

const DEFAULTS = `ADDRESS UNDEFINED
BREAK INTERRUPT, SEND, DISCARD
CHARKILL BS
CRDELAY 0
ECHO ON
EDITING OFF
ESCAPE DLE
LFDELAY 0
LINEFOLD NONE
LINEKILL CAN
NOTIFY ON
PARITY NONE
PROMPT ON "}"
SEND CR
SPEED 9600 BPS
}`;

async function shownWith(set: string, text: string) {
  const r = await connected(set);
  r.host.say(text);
  return r.raw();
}

async function sentWith(set: string, text: string) {
  const r = await connected(set);
  await r.type(text);
  return r.host.data;
}

describe('SET and SHOW', () => {
  it('PAD-58 XG-10 shows the starting values', async () => {
    const r = await start();
    expect(await r.command('show')).toBe(DEFAULTS);
    expect(await r.command('show Echo')).toBe('ECHO ON\n}');
    expect(await r.command('show x3')).toBe(
      'X3 1:1 2:1 3:2 4:0 5:0 6:5 7:21 8:0 9:0 10:0 11:14 12:0 13:0 14:0 15:0 16:8 17:24 18:18 19:2 20:0 21:0 22:0\n}',
    );
  });

  it.each([
    ['address 1-2', 'ADDRESS 12'],
    ['break none', 'BREAK NONE'],
    ['break discard escape', 'BREAK ESCAPE, DISCARD'],
    ['break (send, interrupt)', 'BREAK INTERRUPT, SEND'],
    ['break 2', 'BREAK 2'],
    ['charkill """"', 'CHARKILL """"'],
    ['charkill ","', 'CHARKILL ","'],
    ['charkill "a"', 'CHARKILL "a"'],
    ['charkill del', 'CHARKILL DEL'],
    ['linekill cancel', 'LINEKILL CAN'],
    ['linekill nul', 'LINEKILL NUL'],
    ['linefold 255', 'LINEFOLD 255'],
    ['linefold 010', 'LINEFOLD 10'],
    ['escape " "', 'ESCAPE " "'],
    ['send 126', 'SEND 126'],
  ])("PAD-62 PAD-63 XG-9 reads %s, and shows it in SET's syntax", async (set, shown) => {
    const r = await start();
    const show = `show ${set.split(' ')[0]}`;
    expect(await r.command(`set ${set}; ${show}`)).toBe(`${shown}\n}`);
    expect(await (await start()).command(`set ${shown}; ${show}`)).toBe(`${shown}\n}`);
  });

  it('PAD-57 XG-1 continues a SET after a comma, but takes a bare BREAK or SEND for the command', async () => {
    const r = await start();
    expect(await r.command('SET echo off, Send etx, break none, show send, show break')).toBe(
      'SEND ETX\nBREAK NONE\n}',
    );
    expect(await r.command('set echo on, break, set echo on, send file')).toBe(
      'THERE IS NO CALL IN PROGRESS.\nERROR: THERE IS NO CALL IN PROGRESS.\n}',
    );
  });

  it.each([
    ['cal 3120', '"cal" is not a command. HELP lists them.'],
    ['constructor', '"constructor" is not a command. HELP lists them.'],
    ['echo off', '"echo" is not a command. To set that parameter, type SET ECHO.'],
    ['set echo off, linefold 256', 'SET LINEFOLD takes an integer from 0 to 255, or NONE, but was given "256".'],
    ['set echo off, call 12x', 'CALL takes an address of 1 to 15 digits, but was given "12x".'],
    ['call 1234567890123456', 'CALL takes an address of 1 to 15 digits, but was given "1234567890123456".'],
    ['set crdelay -1', 'SET CRDELAY takes an integer from 0 to 255, but was given "-1".'],
    ['set crdelay 0x10', 'SET CRDELAY takes an integer from 0 to 255, but was given "0x10".'],
    ['set echo of', 'SET ECHO takes ON or OFF, but was given "of".'],
    ['set charkill #', 'SET CHARKILL takes a character, such as "#" or BS, but was given "#".'],
    ['set charkill "ab"', 'SET CHARKILL takes a character, such as "#" or BS, but was given "ab".'],
    ['set charkill "', 'A quotation mark is not closed. The mark itself is written """".'],
    ['set escape', 'SET ESCAPE takes DLE, a graphic character such as "~", or NONE, but was given nothing.'],
    ['set x3 2:0 1:7', 'X.3 parameter 1 takes 0 to 1, 32 to 126, but was given "1:7".'],
    ['set x3 23:0', 'SET X3 takes parameters 1 to 22, but was given "23:0".'],
    ['exit now', 'EXIT takes no argument, but was given "now".'],
    ['log stpo', 'LOG takes TO file, or STOP, but was given "stpo".'],
    ['obey my file', 'OBEY takes one file name (in quotation marks if it has spaces), but was given "my file".'],
    ['volume $a.b.c', 'VOLUME takes a name such as $DATA.WORK, but was given "$a.b.c".'],
    [`set echo off${' '.repeat(2000)}x`, 'The line is longer than 1024 bytes.'],
  ])('PAD-63 XG-1 XG-11 says what is wrong with line %#, and changes nothing', async (line, explanation) => {
    const r = await start();
    expect(await r.command(line)).toBe(`ERROR: INVALID COMMAND.\n  ${explanation}\n}`);
    expect([await r.command('show'), r.host.calls]).toEqual([DEFAULTS, []]);
  });
});

describe('each parameter', () => {
  it.each([
    ['echo on', ['interrupt 00', '03 08 01'], ''],
    ['break none', [], 'out'],
    ['break interrupt', ['interrupt 00'], 'out'],
    ['break send', ['03'], 'out'],
    ['break discard', [], ''],
    ['break escape', [], '}out'],
    ['break 2', ['reset'], 'out'],
    ['break 7', ['reset', 'interrupt 00', '03'], 'out'],
  ])('PSET-2 PAD-16 BREAK after SET %s', async (set, events, shown) => {
    const r = await connected(set);
    r.pad.pressBreak();
    const before = await r.look();
    r.host.say('out');
    expect([before + (await r.look()), r.host.events]).toEqual([shown, events]);
  });

  it('RESUME ends discarding, for a host that does not', async () => {
    const r = await connected();
    r.pad.pressBreak();
    await r.type(`${DLE}resume\r`);
    r.host.say('out');
    expect(await r.look()).toBe('out');
  });

  it('PSET-3 PSET-6 PSET-10 CHARKILL and LINEKILL work with EDITING ON only', async () => {
    expect(await sentWith('editing off', 'a\x18bx\bc\r')).toEqual(['a\x18bx\bc\r']);
    expect(await sentWith('editing on', 'a\x18bx\bc\r')).toEqual(['bc\r']);
    expect(await sentWith('editing on, charkill "#", linekill "@"', 'a@bx#c\b\r')).toEqual(['bc\b\r']);
  });

  it('PSET-4 PSET-8 PSET-9 CRDELAY, LFDELAY and LINEFOLD shape the output', async () => {
    const r = await start();
    await r.command('set crdelay 2, lfdelay 1, call 1');
    r.host.say('a\r\n');
    expect(await r.raw()).toBe('a\r\0\0\n\0');
    expect(await shownWith('linefold 2', 'abc')).toBe('ab\r\nc');
  });

  it('PSET-5 ECHO OFF hides data, but not commands', async () => {
    const r = await connected('echo off');
    expect(await r.type(`secret\r${DLE}resume\r`)).toBe('}resume\n');
  });

  it('PSET-7 PAD-12 XG-11 ESCAPE is DLE, a graphic character or nothing', async () => {
    expect(await sentWith('escape "~"', `a${DLE}~b\r`)).toEqual([`a${DLE}`]);
    expect(await sentWith('escape none', `a${DLE}\r`)).toEqual([`a${DLE}\r`]);
    const r = await start();
    expect(await r.command('set echo off, escape esc')).toBe('ERROR: ESCAPE CANNOT BE SET TO ESC.\n}');
    expect(await r.command('show')).toBe(DEFAULTS);
  });

  it('PSET-11 PAD-64 XG-9 XG-10 NOTIFY reports what the host changes, which lasts for the call', async () => {
    const r = await connected('linefold 80');
    r.host.x29('02 01 01 02 00 03 7e 0a 00 0d 04');
    expect(await r.look()).toBe('ECHO OFF\nLINEFOLD NONE\nSEND 126\nX3 13:4\n');
    r.host.packet('13 00 00');
    await r.look();
    expect(await r.command('show echo, show linefold')).toBe('ECHO ON\nLINEFOLD 80\n}');
  });

  it('PSET-11 XG-10 NOTIFY OFF silences reports, but not replies', async () => {
    const r = await connected('notify off');
    r.host.x29('02 02 00');
    r.host.packet('13 00 00');
    expect(await r.look()).toBe('}');
    r.host.callIn();
    expect(await r.look()).toBe('');
    expect(await r.type(`${DLE}clear\r`)).toBe('\n}clear\nCALL CLEARED.\n}');
  });

  it('PSET-12 PARITY is given to data, and not to X.29 messages', async () => {
    expect(await sentWith('parity even', 'AC\r')).toEqual(['A\xc3\x8d']);
    expect(await sentWith('parity none', 'A\xc1\r')).toEqual(['A\xc1\r']);
    const r = await connected('parity odd');
    r.host.x29('04 02 00');
    await r.type('AC\r');
    expect([r.host.data, r.host.events]).toEqual([['\xc1C\r'], ['00 02 01']]);
  });

  it('PSET-13 PROMPT changes or hides the prompt', async () => {
    const r = await start();
    expect(await r.command('set prompt on "*"')).toBe('*');
    expect(await r.command('set prompt off, show prompt')).toBe('PROMPT OFF\n');
    expect(await r.command('set prompt on')).toBe('*');
  });

  it('PSET-14 SEND picks the character that forwards', async () => {
    expect(await sentWith('send cr', 'a\rb\x03c')).toEqual(['a\r']);
    expect(await sentWith('send etx', 'a\rb\x03c')).toEqual(['a\rb\x03']);
    expect(await sentWith('send none', `a\r${'b'.repeat(127)}`)).toEqual([`a\r${'b'.repeat(126)}`]);
  });

  it.each(['speed 300 bps', 'x3 11:2'])('PSET-15 refuses SET %s', async (set) => {
    expect(await (await start()).command(`set ${set}`)).toBe('ERROR: SPEED CANNOT BE SET.\n}');
  });
});

it.each([
  ['PAD-65 XG-12', undefined, 'a\x07\t\b\n\f\r\x1e\x1f'],
  ['PAD-66', 'filtering', 'aBT\b\n\f\r\x1e\x1f'],
  ['PAD-67', 'semi-filtering', 'aBT\b\n\f\r\x1e\x1f'],
  ['PAD-68', 'am-filtering', 'a\x07\t\b\n  \r\n\r\n'],
] as const)('%s the filter %s', async (_, filter, shown) => {
  const r = await connected(undefined, { filter });
  r.host.say('a\x07\t\b\n\f\r\x1e\x1f');
  expect(await r.raw()).toBe(shown);
});
