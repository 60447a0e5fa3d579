import { expect, test } from 'vitest';
import { version } from '../../../package.json';
import { attributesOf } from '../../../src/x25am/config/changes';
import { COMMANDS } from '../../../src/x25am/scf/commands';
import { HELP } from '../../../src/x25am/scf/help';
import { bytes, errorOf, INCOMING } from '../harness';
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

test('SCF-18 LISTOBJECTS and GETVERSION print, and SWITCH has no effect', async () => {
  const { scf, refusal } = await scfRig();
  expect(await scf('LISTOBJECTS LINE *, SUB ALL')).toBe('LINE $L\nSU $L.#A\nLINE $M\n');
  expect(await scf('GETVERSION PROCESS $L; VERSION $M')).toBe(`LINE $L  x25am ${version}\nLINE $M  x25am ${version}\n`);
  expect(await scf('SWITCH LINE $L')).toBe('');
  expect(await refusal('SWITCH LINE $X')).toMatchObject({ error: -17 });
});

test("STATUS shows a call's peer and age, and neither once it has ended", async () => {
  const { am, clock, peer, scf, shown, open, hangUp } = await scfRig({ start: true });
  await clock.advance(5000);
  const waiting = am.control(await open(), 11);
  peer.sink?.receive(bytes(INCOMING), { peer: '192.0.2.7:4000' });
  await clock.run(waiting);
  await clock.advance(3_725_500);
  expect(await scf('STATUS $L.#A')).toBe('SU $L.#A  STARTED  connected on channel 1 with 192.0.2.7:4000 for 1:02:05\n');
  expect(await shown('STATUS $L.#A')).toMatchObject({ Peer: '192.0.2.7:4000', 'Call age': '1:02:05' });
  expect(am.status('$L.#A')).toMatchObject({ peer: '192.0.2.7:4000' });
  await hangUp();
  expect(await shown('STATUS $L.#A')).toMatchObject({ Peer: 'none', 'Call age': 'none' });
});

test.each([
  [undefined, '$L $L.#A $M $M.#ATM1 $M.#B'],
  ['*', '$L $M'],
  ['$?', '$L $M'],
  ['$m.*', '$M.#ATM1 $M.#B'],
  ['$*.#A*', '$L.#A $M.#ATM1'],
  ['$Z*', ''],
])('am.status(%s) gives %j', async (pattern, names) => {
  const { am, scf } = await scfRig();
  await scf(`ADD SU ($M.#ATM1, $M.#B), ${PTP}`);
  expect(am.status(pattern)).toEqual(
    names
      .split(' ')
      .filter(Boolean)
      .map((name) => am.status(name)),
  );
});

test.each(['L*', '$L.#*.*', '', null, 7])('am.status(%j) is refused', async (name) => {
  const { am } = await scfRig();
  expect(() => am.status(name)).toThrow(expect.objectContaining({ name: 'ScfError', error: 512 }));
});

test('LISTOPENS gives each open with its process and its modes', async () => {
  const { am, scf } = await scfRig({ start: true });
  await scf(`ADD SU $L.#B, ${PTP}`);
  const other = am.process();
  const file = await am.open('$L.#A');
  await other.open('$L.#A', { nowait: 3, access: 'read' });
  expect((await scf('LISTOPENS LINE $L')).replace(/ {2,}/g, '|')).toBe(
    'SU $L.#A|process 1|file 1|read-write|shared|nowait 0\nSU $L.#A|process 2|file 1|read-only|shared|nowait 3\nSU $L.#B|not open\n',
  );
  await am.close(file);
  expect(await scf('LISTOPENS SU $L.#A')).toMatch(/^SU \$L\.#A +process 2 .*\n$/);
});

test('HELP knows every command, and only commands', async () => {
  const { scf } = await scfRig();
  expect(Object.keys(HELP)).toEqual(expect.arrayContaining(Object.keys(COMMANDS)));
  const verbs = (await scf('HELP')).match(/^\w+/gm) ?? [];
  expect(verbs).toEqual(expect.arrayContaining(['ALLOW', 'CONFIRM', 'DELAY', 'EXIT', 'HELP', 'LOG', 'OBEY']));
  for (const verb of verbs) expect(await scf(`ALLOW ALL ERRORS; ${verb}`)).not.toContain('unknown command');
});

test.each([
  ['help x25am trace line', /^TRACE LINE name, .*\n {2}Adds /],
  ['HELP T1TIMEOUT', /^T1TIMEOUT of a line: .* 0 to 32767 .*; by default 0:03\.00\n$/],
  ['HELP cug', /^CUG of a line: .*\nCUG of a subdevice: /],
  ['HELP CALLINGADDR', /sets NULLSRCADDR/],
])('%s', async (text, answer) => {
  expect(await (await scfRig()).scf(text)).toMatch(answer);
});
