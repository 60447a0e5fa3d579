import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../support/run';
import { x25am } from './run-cli';

const check = (stdin: string | Buffer, ...options: string[]) => x25am(['scf', ...options, '-'], { stdin });
const ADD = 'ADD SU $X.#A, PROTOCOL PTP, DEVTYPE (9,0), RECSIZE 80';

test('a line that is only mentioned exists, with its defaults', async () => {
  expect(await check(`${ADD}; INFO $X`)).toMatchObject({
    code: 0,
    stderr: '',
    stdout: `LINE $X  STOPPED
  FRAMEMODE  DTE
  NETID      X25XA
  SRCADDR    ""
  SVCRANGE   (1,32)
SU $X.#A  STARTED
  PROTOCOL  PTP
  DEVTYPE   (9,0)
  RECSIZE   80
  PORT      0
`,
  });
  expect((await check(ADD, '--detail')).stdout).toMatch(/\n \*T1TIMEOUT +0:03.00\n/);
});

test('--json gives what the sample defines', async () => {
  const { code, stdout } = await x25am(['scf', '--json', 'examples/bank.scf']);
  const { lines, errors } = JSON.parse(stdout);
  expect({ code, errors }).toEqual({ code: 0, errors: [] });
  expect(lines).toMatchObject([{ name: '$BANK', state: 'STARTED', attributes: { t1timeout: 250, pvcrange: [1, 2] } }]);
  expect(lines[0].subdevices).toHaveLength(6);
  expect(lines[0].subdevices[3]).toMatchObject({ name: '$BANK.#CARDS', attributes: { destaddr: '3120567899' } });
});

test('every error is reported with its place, and the exit code is 1', async () => {
  const text = `${ADD}, PORT 10000\nSTART $X\nALTER $X, RETRIES 1`;
  expect(await check(text)).toMatchObject({
    code: 1,
    stdout: '',
    stderr: `x25am: stdin:1:61: $X.#A: port must be an integer from 0 to 9999, got 10000
x25am: stdin:3:7: $X is STARTED, and must be STOPPED to be altered
`,
  });
  const { code, stdout } = await check(text, '--json');
  expect(code).toBe(1);
  expect(JSON.parse(stdout).errors).toMatchObject([
    { file: 'stdin', line: 1, column: 61, error: -30, allowed: false },
    { line: 3, error: -3 },
  ]);
});

test('each line has a state of its own', async () => {
  expect((await check('START ($X, $Y); NAMES $Z')).stdout.match(/^LINE.*/gm)).toEqual([
    'LINE $X  STARTED',
    'LINE $Y  STARTED',
    'LINE $Z  STOPPED',
  ]);
});

test('a file may begin by stopping its line, but only once', async () => {
  expect(await check('ASSUME LINE $X; ABORT; ALTER, RETRIES 1; START; STOP')).toMatchObject({ code: 0, stderr: '' });
  expect(await check('STOP $X\nSTOP $X')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^x25am: stdin:2:6/),
  });
});

test('ALLOW excuses what depends on the running system, and no mistake', async () => {
  expect(await check('ALLOW ALL ERRORS; DELETE SU $X.#OLD')).toMatchObject({
    code: 0,
    stderr: 'x25am: stdin:1:29: allowed: there is no subdevice $X.#OLD\n',
  });
  expect(await check('ALLOW ALL ERRORS; ALTER $X, RETRYS 1')).toMatchObject({ code: 1 });
});

test('OBEY finds files beside the one checked, and errors name them', async () => {
  const folder = scratchFolder('scf');
  writeFileSync(join(folder, 'main'), 'OBEY part\nOBEY absent');
  writeFileSync(join(folder, 'part'), Buffer.from(`\ufeff${ADD}\r\nFROB`, 'utf16le'));
  const { stderr } = await x25am(['scf', join(folder, 'main')]);
  expect(stderr).toMatch(/^x25am: part:2:1: unknown command.*\n.*main:2:6: cannot obey "absent": .*no such file/);
});

test('a password is never printed', async () => {
  for (const options of [[], ['--json']]) {
    const { code, both } = await check('ALTER $X, NUI "sesame"', ...options);
    expect([code, both.includes('sesame'), both.includes('(hidden)')]).toEqual([0, false, true]);
  }
});

test.each([
  ['nothing but comments', '== nothing', 'defines nothing'],
  ['a capture', Buffer.from('d4c3b2a102000400', 'hex'), 'it is not text'],
  ['over 4 MB', Buffer.alloc(4_000_001, ' '), 'over 4 MB'],
  ['over 1000 errors', 'x\n'.repeat(2000), /:1000:1: .*\n.*the check ends at 1000 errors\n$/],
])('%s is a failure', async (_, input, message) => {
  const { code, stderr } = await check(input);
  expect(code).toBe(1);
  expect(stderr).toMatch(message);
});

test.each([
  [['scf', 'absent.scf'], 1, 'absent.scf: no such file or directory'],
  [['scf', 'examples'], 1, 'examples: illegal operation on a directory'],
  [['scf'], 2, 'scf takes one FILE'],
  [['scf', 'a', 'b'], 2, 'scf takes one FILE'],
  [['scf', '--help'], 0, 'Usage: x25am scf [OPTIONS] FILE'],
])('%j exits with %i', async (args, code, message) => {
  expect(await x25am(args)).toMatchObject({ code, both: expect.stringContaining(message) });
});

test('writes no trace and no log', async () => {
  const folder = scratchFolder('scf');
  const [log, trace] = ['log', 'trace'].map((name) => join(folder, name));
  const result = await x25am(['scf', '-'], {
    stdin: `LOG "${log}"; TRACE LINE $A, TO "${trace}"; TRACE LINE $A, STOP`,
  });
  expect([result.code, existsSync(log), existsSync(trace)]).toEqual([0, false, false]);
});

test.each([
  ['lines', (i: number) => `NAMES $L${i}`, 2001],
  ['PVCs', (i: number) => `ADD DEVICE $L${i}, CIRCUITS 510, PVCRANGE (1,490)`, 41],
])('ends the check at too many %s', async (_, command, last) => {
  const { code, stderr } = await x25am(['scf', '-'], {
    stdin: Array.from({ length: 3000 }, (_, i) => command(i)).join('\n'),
  });
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(new RegExp(`^x25am: stdin:${last}:1: the check ends here.*\\n$`)),
  ]);
});
