import { describe, expect, test } from 'vitest';
import { memoryFiles } from '../../../src/base/files';
import { PTP, scfRig } from './rig';

describe('ways to write one command', () => {
  const plain = `ADD SU $L.#B, ${PTP}, PORT 7, DESTADDR "0123", CUD "C0FFEE"`;
  const utf16 = Buffer.from(`\ufeff${plain}\r\n`, 'utf16le');
  test.each([
    ['lower case', plain.toLowerCase()],
    ['no object type', plain.replace('SU ', '')],
    ['a list of one name', plain.replace('$L.#B', '($L.#B)')],
    ['CRLF and a byte-order mark', `\ufeff${plain.replaceAll(', ', ', &\r\n')}\r\n`],
    ['CR alone', `== first\r${plain}\r`],
    ['tabs and no-break spaces', `\t${plain.replace(' ', '\u00a0').replaceAll(' ', '\t')}\t`],
    ['no spaces', plain.replaceAll(', ', ',').replaceAll(/ (?=["(])/g, '')],
    ['comments', `== it's "one\n-- two; STOP $L\nComment don't; STOP $L\n${plain}== three &\nCOMMENT`],
    ['a continued COMMENT', `COMMENT one &\n  two\n${plain}`],
    ['comments and blank lines within', plain.replaceAll(', ', ', & == why\n\n  -- PVC 1, &\n')],
    ['leading commas', plain.replaceAll(', ', ' &  \n , ')],
    ['semicolons', `;ASSUME LINE $L;; ${plain.replace('$L.', '')}; COMMENT done`],
    ['an assumed subdevice', `ASSUME SU $L.#B\n${plain.replace('SU $L.#B', '')}`],
    ['prompts and curled quotes', `12-> ${plain.replace(/"(\w+)"/g, '“$1”').replace(', ', ', &\n-> ')}`],
    ['single quotes', plain.replaceAll('"', "'")],
    ['no quotes', plain.replaceAll('"', '')],
    ['Ctrl-Z', `${plain}\r\n\x1a`],
    ['EXIT', `${plain}\nEXIT\nanything`],
    ['UTF-16', utf16],
    ['big-endian UTF-16', Buffer.from(utf16).swap16()],
    ['Latin-1 in a comment', Buffer.from(`== Zürich\n${plain}`, 'latin1')],
  ])('SCF-1 CG-2 D-11 %s', async (_, text) => {
    const { scf, shown } = await scfRig();
    expect(await scf(text)).toBe('');
    expect(await shown('INFO SU $L.#B')).toMatchObject({
      RECSIZE: '256',
      PORT: '7',
      DESTADDR: '"0123"',
      CUD: '"C0FFEE"',
    });
  });
});

test.each([
  ['T1TIMEOUT 5:27.67', 'T1TIMEOUT', '5:27.67'],
  ['T1TIMEOUT 32767', 'T1TIMEOUT', '5:27.67'],
  ['T1TIMEOUT 0:01:02.5', 'T1TIMEOUT', '1:02.50'],
  ['L2TIMEOUT 4.05', 'T1TIMEOUT', '0:04.05'],
  ['T1TIMEOUT .5', 'T1TIMEOUT', '0:00.50'],
  ['T1TIMEOUT 1:00', 'T1TIMEOUT', '1:00.00'],
  ['RPOA 0123', 'RPOA', '(123)'],
  ['RPOA (1, "0002")', 'RPOA', '(1,2)'],
  ['CPADPARMS (2,0,3,126)', 'CPADPARMS', '((2,0),(3,126))'],
  ['CPADPARMS ((2,0),(3,126))', 'CPADPARMS', '((2,0),(3,126))'],
  ['CPADPARMS (2:0, 3:126)', 'CPADPARMS', '((2,0),(3,126))'],
  ['CPADPARMS 2:0', 'CPADPARMS', '((2,0))'],
  ['NETID datex-p', 'NETID', 'DATEX-P'],
  ['EXTFORMAT', 'EXTFORMAT', 'ON'],
  ['EXTFORMAT on', 'EXTFORMAT', 'ON'],
  ['DCE', 'FRAMEMODE', 'DCE'],
  ['NOCALLS, INCOMINGCALLS', 'CALLS', 'INCOMING'],
  ['SRCADDR ""', 'SRCADDR', '""'],
  ['SRCADDR reset', 'SRCADDR', '""'],
])('CG-2 the value in %s', async (attribute, name, value) => {
  const { scf, shown } = await scfRig();
  await scf(`ALTER LINE $L, ${attribute}`);
  expect((await shown('INFO LINE $L'))[name]).toBe(value);
});

test('a string keeps comment marks, separators and doubled quotes, and may be the word RESET', async () => {
  const { scf, am, open, call } = await scfRig();
  await scf('ALTER LINE $M, NUI "RESET"; ALTER LINE $L, NUI "a==b;--""&"; START LINE $L');
  expect(await call(await open())).toContain('c6 09 61 3d 3d 62 3b 2d 2d 22 26');
  expect(await am.scf('INFO LINE $M')).toMatch(/NUI +\(hidden\)/);
});

// ^ marks the place that the error must give.
test.each([
  ['^FROB LINE $L', -30, 'unknown command "FROB"; the commands are ABORT, ADD'],
  ['^constructor', -30, 'unknown command'],
  ['ASSUME $L\r\n\r\n\t^PORT 3', -30, 'end the line before it with &'],
  ['ALTER LINE $L, RETRIES 3,^\n L3WINDOW 3', -29, 'to continue it, end the line with &'],
  ['ALTER LINE $L, RETRIES 3 ^&\n', -30, 'the text ends after &'],
  ['ALTER LINE $L, ^& RETRIES 3', -30, '& must be the last thing'],
  ['ALTER LINE $L, RETRIES 3 ^L3WINDOW 3', -30, 'expected a comma'],
  ['ALTER LINE $L, RETRIES 3, &\n  L3WINDOW ^8', -30, 'l3window must be from 1 to 7 with l3mod 8, got 8'],
  ['ALTER LINE $L, L2RETRIES ^256', -30, 'from 0 to 255, got 256'],
  ['ALTER LINE $L, RETRIES ^1e2', -30, 'got "1e2"'],
  ['ALTER LINE $L, T1TIMEOUT ^1:60', -30, 'got "1:60"'],
  ['ALTER LINE $L, T1TIMEOUT ^5:27.68', -30, 'got 32768'],
  ['ALTER LINE $L, T1TIMEOUT ^1.234', -30, 'got "1.234"'],
  ['ALTER LINE $L, T1TIMEOUT ^""', -30, 'got ""'],
  ['ALTER LINE $L, ^RETRIES', -29, 'RETRIES needs a value: an integer from 0 to 255'],
  ['ALTER LINE $L, ^RETRYS 3', -30, 'a line has no attribute "RETRYS"'],
  ['ALTER LINE $L, ^PORT 3', -30, 'PORT is an attribute of a subdevice'],
  ['ALTER LINE $L, ^__proto__ 3', -30, 'expected the name of an attribute'],
  ['ALTER LINE $L, SVCRANGE 1,^4', -30, 'goes in parentheses'],
  ['ALTER LINE $L, SVCRANGE (1,4^', -29, 'closing parenthesis'],
  ['ALTER LINE $L, RPOA ((^(1)))', -30, 'expected a value'],
  ['ALTER LINE $L, CPADPARMS ^()', 590, 'cannot be empty'],
  ['ALTER LINE $L, SRCADDR ^"123', -30, 'the quote is not closed'],
  ['\ufeffALTER LINE $L, SRCADDR ^"12a"', -30, 'decimal digits'],
  ['ALTER LINE $L^\x1b[2J', -30, 'unexpected character "\\u001b"'],
  ['^ALTER LINE $L', -29, 'ALTER needs an attribute'],
  [`ADD SU $L.#B, ${PTP}, CUD ^"ABC"`, -30, 'an even number'],
  ['ADD SU $L.#B, PROTOCOL PTP, DEVTYPE ^(6,0), RECSIZE 1', -30, '(9,0) for PTP'],
  [`ADD SU ^$L.#*, ${PTP}`, 512, 'no wild card'],
  [`ADD SU ^#B, ${PTP}`, -29, 'ASSUME LINE first'],
  [`ADD SU ^$L.#TOOLONG8, ${PTP}`, 512, '1 to 7 letters'],
  [`ADD SU ^$L.#ß, ${PTP}`, 512, 'is not the name of an SU'],
  ['INFO SU ^$L', 512, 'is not the name of an SU'],
  ['INFO ($L, ^$L.#A)', 512, 'is not the name of a LINE'],
  ['ADD ^ADAPTER $ZZWAN.#P', -30, 'expected LINE, SU, DEVICE, PROCESS, PROFILE or a name'],
  ['ADD PROFILE $ZZWAN.#P, FILE X, L2WINDOW ^9', -30, 'from 1 to 7, got 9'],
  ['ADD PROFILE ^$L.#P', 512, 'is not the name of a PROFILE'],
  ['ADD PROFILE #P; ADD PROFILE ^#p', -3, 'there is already a profile $ZZWAN.#P'],
  ['DELETE PROFILE ^#P', -17, 'there is no profile'],
  ['^START PROFILE #P', 512, 'a PROFILE takes ADD, ALTER, DELETE, INFO'],
  ['INFO \\EAST.$L; STOP SU ^\\WEST.$L.#A', 512, 'would be the same line here'],
  ['INFO ^\\.$L', 512, 'is not a name'],
  ['ALTER LINE $L, CLOCKSPEED ^FAST', -30, 'such as CLOCK600'],
  ['ALTER LINE $L, ^PAGE6520BLKSIZE 512', -30, 'use ALTER DEVICE'],
  ['HELP ^FROB', -30, 'neither a command nor an attribute'],
  ['LOG TO^', -29, 'the name of a file'],
  ['^TRACE LINE $L', -29, 'TO and the name of a file, or STOP'],
  ['TRACE LINE ^$L, STOP', -3, 'no trace to stop'],
  ['TRACE LINE ^*, TO t', -30, 'one line for each file'],
  ['TRACE LINE $L, TO t, COUNT ^0', -30, 'or -1 for all'],
  ['TRACE LINE $L, TO ^t', -29, 'give scf the option files'],
  ['TRACE SU ^$L.#A, TO t', 512, 'not SU'],
  ['INFO ^/OUT log/ LINE $L', -30, 'the output is returned'],
  ['^START LINE', -29, 'none is assumed'],
  ['ASSUME $L; ASSUME; ^START', -29, 'none is assumed'],
  ['ASSUME LINE ^$X', -17, 'addLine must first give it a transport'],
  ['ASSUME ($L, ^$M)', -30, 'one name'],
  ['START LINE $L, ^DETAIL', -30, 'START has no option "DETAIL"; it takes SUB'],
  ['START LINE $L, SUB ^SOME', -30, 'ALL, ONLY or NONE'],
  ['STOP SU $L.#A, ^SUB ALL', -30, 'SUB is for a line'],
  ['STATS LINE $L, RESET ^OFF', -30, 'takes no value'],
  ['DELETE LINE ^$L', 512, 'DELETE is for SU, not LINE'],
  ['ALLOW ALL^', -29, 'ERRORS or WARNINGS'],
  ['DELAY ^soon', -30, 'seconds'],
  ['OBEY ^more', -29, 'give scf the option files'],
])('CG-2 %j is refused there, and changes nothing', async (marked, number, cause) => {
  const { refusal } = await scfRig();
  const before = marked.slice(0, marked.indexOf('^')).replace('\ufeff', '').split('\n');
  const [line, column] = [before.length, (before.at(-1)?.length ?? 0) + 1];
  const error = await refusal(marked.replace('^', ''));
  expect(error.message).toContain(cause);
  expect(error.message).toMatch(new RegExp(`^line ${line}, column ${column}: `));
  expect(error).toMatchObject({ name: 'ScfError', error: number, line, column });
});

test('commands before an error stand, their output is on the error, and those after it do not run', async () => {
  const { am, scf } = await scfRig();
  await expect(scf(`ADD SU $L.#B, ${PTP}\nNAMES $L.*\nFROB\nADD SU $L.#C, ${PTP}`)).rejects.toMatchObject({
    line: 3,
    output: 'SU $L.#A\nSU $L.#B\n',
  });
  expect(am.status('$L').subdevices).toEqual(['$L.#A', '$L.#B']);
});

test('ALLOW lets that many errors pass, and prints them', async () => {
  const { scf } = await scfRig();
  expect(await scf('ALLOW ALL ERRORS; ABORT $L; ABORT $M; NAMES $L')).toBe(
    'ERROR -3 at line 1, column 25: $L is STOPPED, and must be STARTED to be aborted\n' +
      'ERROR -3 at line 1, column 35: $M is STOPPED, and must be STARTED to be aborted\nLINE $L\n',
  );
  await expect(scf('allow 1 errors\nABORT $L\nABORT $M')).rejects.toMatchObject({ line: 3 });
  await expect(scf('ALLOW ERRORS\nABORT $L\nALLOW NO ERRORS\nABORT $M')).rejects.toMatchObject({ line: 4 });
  await expect(scf('ALLOW ALL WARNINGS\nABORT $L')).rejects.toMatchObject({ line: 2 });
});

test.each([
  ['SU $L.*', '$L.#A $L.#AB $L.#B'],
  ['SU $l.#a*', '$L.#A $L.#AB'],
  ['SU $*.#?', '$L.#A $L.#B $M.#B'],
  ['SU *', '$L.#A $L.#AB $L.#B $M.#B'],
  ['$*.#*B', '$L.#AB $L.#B $M.#B'],
  ['*', '$L $M'],
  ['DEVICE $ZZWAN.*', '$L $M'],
  ['SU ($L.#B, $L.*)', '$L.#B $L.#A $L.#AB'],
  ['$L; ASSUME $M; NAMES SU *; NAMES', '$L $M.#B $M'],
])('D-11 NAMES %s', async (names, found) => {
  const { scf } = await scfRig();
  const output = await scf(`ADD SU ($L.#AB, $L.#B, $M.#B), ${PTP}; NAMES ${names}`);
  expect(output.match(/\$\S+/g)?.join(' ')).toBe(found);
});

describe('OBEY', () => {
  test('D-11 runs a file in place, sharing what is assumed', async () => {
    const { scf } = await scfRig();
    const files = memoryFiles({ '$DATA.X25.SUS': 'NAMES; obey "two words"', 'two words': '\ufeffASSUME $M\r\n' });
    expect(await scf('ASSUME $L; OBEY $DATA.X25.SUS; NAMES', { files })).toBe('LINE $L\nLINE $M\n');
  });

  test('an error names the file that holds it', async () => {
    const { refusal } = await scfRig();
    const files = memoryFiles({ a: '\nINFO $L.#NONE', loop: 'OBEY loop' });
    expect(await refusal('OBEY a', { files })).toMatchObject({
      file: 'a',
      message: 'a, line 2, column 6: there is no subdevice $L.#NONE',
    });
    expect(await refusal('OBEY b', { files })).toMatchObject({ line: 1, column: 6, cause: { code: 'ENOENT' } });
    expect((await refusal('OBEY loop', { files })).message).toContain('it would obey itself');
  });

  test('files nest 16 deep, and a run obeys 1000', async () => {
    const { scf, refusal } = await scfRig();
    const chain = Array.from({ length: 17 }, (_, i) => [i, i < 16 ? `OBEY ${i + 1}` : '']);
    const files = memoryFiles(Object.fromEntries(chain));
    expect(await scf('OBEY 1', { files })).toBe('');
    expect(await refusal('OBEY 0', { files })).toMatchObject({ error: -14, file: '15' });
    expect(await refusal('OBEY 16\n'.repeat(1001), { files })).toMatchObject({ error: -14, line: 1001 });
  });
});

test('output ends once it has passed 16 Mi characters', async () => {
  const { am } = await scfRig();
  am.addLine('$BIG', { transport: { carries: 'packets', open() {}, send() {}, close() {} }, circuits: 510 });
  for (let i = 0; i < 510; i++) am.addSubdevice(`$BIG.#SUBD${i}`, { protocol: 'PTP' });
  const { error, output } = await am.scf('NAMES $BIG.*\n'.repeat(2100)).catch((thrown) => thrown);
  expect(error).toBe(-14);
  expect(Math.floor((output.length - 2 ** 24) / 10_000)).toBe(0);
}, 60_000);

test('the arguments are checked', async () => {
  const { am } = await scfRig();
  await expect(am.scf(undefined as never)).rejects.toThrow('must be a string or bytes, got undefined');
  await expect(am.scf('', { file: 1 } as never)).rejects.toThrow('unknown option "file"');
  await expect(am.scf('', { files: {} as never })).rejects.toThrow('files must be');
});

test.each([
  ['log $s.#log', 'give scf the option files'],
  ['VOLUME $DATA.X25', 'VOLUME is not supported: give OBEY the full name of its file'],
  ['CONFIRM MAYBE', 'expected ON, OFF or the end of the command, got "MAYBE"'],
  ['ALTER $L, L3WINDOW=4', '(a space, not =, goes before a value), got "L3WINDOW=4"'],
])('%s is refused with its cause', async (text, cause) => {
  expect((await (await scfRig()).refusal(text)).message).toContain(cause);
});

test.each([
  'ALTER $L, NUI "SESAME\u00e9"',
  'ALTER $L, NUI OPEN SESAME',
  'ALTER $L, NUI=SESAME',
  `ADD SU $L.#B, ${PTP}, CUD "SESAME"`,
  `ADD SU $L.#B, ${PTP}, CUD "5E5A3E0"`,
])('the refusal of %s does not show the password', async (text) => {
  expect((await (await scfRig()).refusal(text)).message).not.toMatch(/SESAME|5E5A3E/);
});

test('a list far too long is refused, and the next command is still read', async () => {
  const { scf } = await scfRig();
  const output = await scf(`ALLOW 1 ERROR; ALTER $L, RPOA (${'1,'.repeat(250_000)}1); NAMES $L`);
  expect(output).toMatch(/^ERROR -30 .*RPOA must be .* got over 128 items\nLINE \$L\n$/);
}, 60_000);

test('errors that ALLOW lets pass count towards the limit on output', async () => {
  const { scf } = await scfRig();
  const error = await scf(`ALLOW ALL ERRORS;${`${'x'.repeat(200)};`.repeat(40_000)}`).catch((thrown) => thrown);
  expect(error).toMatchObject({ error: -14, line: 1 });
  expect(error.output.length - 2 ** 24).toBeLessThan(1000);
}, 60_000);
