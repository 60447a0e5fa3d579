import { expect, test } from 'vitest';
import { version } from '../../../package.json';
import { attributesOf } from '../../../src/x25am/config/changes';
import { errorOf, INCOMING } from '../harness';
import { PTP, rows, scfRig } from './rig';

test('SCF-8 INFO with DETAIL lists every attribute, and stars those that ALTER can change', async () => {
  const { scf } = await scfRig();
  const names = (display: string, mark: string) => display.match(new RegExp(`(?<=^ ${mark})\\w+`, 'gm')) ?? [];
  const all = (kind: 'line' | 'subdevice') => Object.keys(attributesOf(kind)).map((name) => name.toUpperCase());
  const line = await scf('INFO LINE $L, DETAIL');
  expect(names(line, '[ *]')).toEqual(all('line'));
  expect(names(line, '\\*')).toEqual(expect.arrayContaining(['FRAMEMODE', 'T1TIMEOUT', 'SRCADDR', 'CUG']));
  expect(names(line, ' ')).toEqual(expect.arrayContaining(['CIRCUITS', 'PACKETSIZE', 'L2WINDOW', 'T20']));
  expect(names(await scf('INFO DEVICE $L, DETAIL'), '\\*')).toEqual(all('line'));
  expect(names(await scf('INFO SU $L.#A, DETAIL'), '\\*')).toEqual(all('subdevice'));
});

test('INFO alone gives the main attributes and those that are set', async () => {
  const { scf } = await scfRig();
  expect(await scf('INFO SU $L.#A')).toBe(
    'SU $L.#A\n  PROTOCOL  PTP\n  DEVTYPE   (9,0)\n  RECSIZE   256\n  PORT      0\n  DESTADDR  "31105"\n',
  );
});

test('ALTER takes back every value as INFO prints it', async () => {
  const line = { cpadparms: [[2, 0]], rpoa: [1, 2], transitdelay: 6553, netid: 'DATEX-P', ddnprec: 1 } as const;
  const { scf, shown } = await scfRig({ line });
  const values = await shown('INFO $L');
  const attributes = Object.entries(values).map(([name, value]) => `${name} ${value === 'none' ? 'RESET' : value}`);
  await scf(`ALTER DEVICE $M, ${attributes.join(', ')}`);
  expect(await shown('INFO $M')).toEqual(values);
});

test('STAT-1 CFG-5 the status of a line', async () => {
  const { am, scf, shown, open, lineDown, receive } = await scfRig({ line: { circuits: 9 } });
  expect(await shown('STATUS LINE $M')).toMatchObject({ Number: '2', Subdevices: '0' });
  const stopped = {
    State: 'STOPPED',
    Number: '1',
    'Device type': '(61,63)',
    'Last error': '0',
    'Link state': '1 (down)',
    Carrier: 'no',
    'In use': 'no',
    Circuits: '9',
    Subdevices: '1',
    'Out of order': 'none',
    'Last failure': 'none',
  };
  expect(await shown('STATUS LINE $L')).toEqual(stopped);
  await scf('START LINE $L');
  await open();
  const running = { ...stopped, State: 'STARTED', 'Link state': '3 (ready)', Carrier: 'yes', 'In use': 'yes' };
  expect(await shown('STATUS LINE $L')).toEqual(running);
  await receive(INCOMING);
  await lineDown(new Error('cable\x1b[2J'));
  expect(await shown('STATUS LINE $L')).toEqual({
    ...running,
    'Link state': '2 (not ready)',
    Carrier: 'no',
    'Last error': '140',
    'Last failure': expect.stringMatching(/: cable\\u\{1b\}\[2J$/),
    Refused: expect.stringContaining('cleared the call from 31105'),
  });
  expect(am.status('$L')).toMatchObject({ number: 1, inUse: true, linkState: 2, circuits: 9, lastError: 140 });
});

test('STAT-2 the status of a subdevice', async () => {
  const { am, scf, shown, connected, hangUp } = await scfRig({ start: true, su: { recsize: 80 } });
  await scf(`ADD SU $L.#B, ${PTP}; STOP SU $L.#B`);
  expect(await shown('STATUS SU $L.#B')).toMatchObject({ State: 'STOPPED', Number: '2', 'Record size': '256' });
  const file = await connected();
  expect(await scf('STATUS LINE $L, SUB ALL')).toBe(
    'LINE $L   STARTED  link ready\nSU $L.#A  STARTED  connected on channel 1\nSU $L.#B  STOPPED  no call\n',
  );
  expect(await shown('STATUS SU $L.#A')).toMatchObject({
    State: 'STARTED',
    Number: '1',
    'Device type': '(9,0)',
    'Record size': '80',
    'Last error': '0',
    Sending: 'packet size 128, window 2',
  });
  await hangUp();
  expect(await errorOf(am.read(file, 1))).toBe(140);
  expect(await shown('STATUS SU $L.#A')).toMatchObject({ 'Last error': '140', Channel: 'none' });
});

test.each(['RESETSTATS LINE $L', 'STATS LINE $L, RESET'])(
  'SCF-17 %s prints the counters, then resets them',
  async (text) => {
    const { scf, clock, connected, hangUp } = await scfRig({ start: true });
    await connected();
    await clock.advance(1500);
    const counted = { 'Counted for': '1.50 s', 'Packets sent': '2', Call: '1 0', 'Call accepted': '0 1', SABM: '0 0' };
    expect(rows(await scf('STATS LINE $L'))).toMatchObject(counted);
    expect(rows(await scf(text))).toMatchObject(counted);
    await hangUp();
    const since = { 'Counted for': '0.00 s', 'Packets sent': '1', Call: '0 0', Clear: '0 1' };
    expect(rows(await scf('STATS LINE $L'))).toMatchObject(since);
  },
);

test('SCF-18 LISTOBJECTS and GETVERSION print, SWITCH has no effect, and TRACE says what to use', async () => {
  const { scf, refusal } = await scfRig();
  expect(await scf('LISTOBJECTS LINE *, SUB ALL')).toBe('LINE $L\nSU $L.#A\nLINE $M\n');
  expect(await scf('GETVERSION PROCESS $L; VERSION $M')).toBe(`LINE $L  x25am ${version}\nLINE $M  x25am ${version}\n`);
  expect(await scf('SWITCH LINE $L')).toBe('');
  expect(await refusal('SWITCH LINE $X')).toMatchObject({ error: -17 });
  expect((await refusal('TRACE LINE $L, TO log')).message).toContain('tap()');
});
