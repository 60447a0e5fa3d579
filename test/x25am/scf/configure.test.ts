import { expect, test } from 'vitest';
import { errorOf, outgoing } from '../harness';
import { PTP, scfRig } from './rig';

test('SCF-1 a list of names stands for each, and one bad name spoils the whole command', async () => {
  const { am, scf, refusal } = await scfRig();
  await scf(`ADD SU ($L.#B, $m.#c), ${PTP}, PORT 5`);
  expect([am.status('$L.#B').port, am.status('$M.#C').port]).toEqual([5, 5]);
  expect(await refusal(`ADD SU ($L.#D, $L.#B), ${PTP}`)).toMatchObject({ error: -3 });
  expect(await refusal('STOP SU ($L.#B, $L.#X)')).toMatchObject({ error: -17, column: 17 });
  await scf('STOP SU $L.#A');
  expect(await refusal('ALTER SU ($L.#A, $L.#B), PORT 9')).toMatchObject({ error: -3 });
  expect(await refusal('DELETE SU ($L.#A, $L.#B)')).toMatchObject({ error: -3, column: 19 });
  expect(await refusal('ALTER LINE ($M, $L), PVCRANGE (1,1)')).toMatchObject({ error: -30 });
});

test.each([
  ['DEVTYPE (9,0), RECSIZE 1', 'lacks PROTOCOL'],
  ['PROTOCOL PTP, RECSIZE 1', 'lacks DEVTYPE'],
  ['PROTOCOL PTP, DEVTYPE (9,0)', 'lacks RECSIZE'],
  ['LIKE $L.#A, RECSIZE RESET', 'lacks RECSIZE'],
])('SCF-2 D-8 ADD SU with only %s', async (attributes, cause) => {
  const { refusal } = await scfRig();
  expect(await refusal(`ADD SU $L.#B, ${attributes}`)).toMatchObject({
    error: -29,
    message: expect.stringContaining(cause),
  });
});

test('SCF-3 ADD SU fails if the name is taken or the line is full', async () => {
  const { scf, refusal } = await scfRig({ line: { circuits: 2 } });
  expect((await refusal(`ADD SU $L.#a, ${PTP}`)).message).toContain('there is already a subdevice $L.#A');
  expect(await refusal(`ADD SU ($L.#B, $L.#C), ${PTP}`)).toMatchObject({ error: -14 });
  await scf(`ADD SU $L.#B, ${PTP}`);
  expect(await refusal(`ADD SU $L.#C, ${PTP}`)).toMatchObject({ error: -14 });
  expect(await refusal('ALTER DEVICE $L, CIRCUITS 1')).toMatchObject({ error: -30, column: 27 });
});

test('SCF-4 CG-5 a subdevice added to a running line is STARTED and can call; once stopped, DELETE removes it', async () => {
  const { am, scf, refusal, states, call, hangUp } = await scfRig({ start: true });
  await scf(`ADD SU $L.#B, ${PTP}, DESTADDR "31105", CUD "C0FFEE"`);
  expect(states('$L.#B', '$M')).toBe('STARTED STOPPED');
  const file = await am.open('$L.#B');
  expect(await call(file)).toBe(outgoing('', 'C0 FF EE'));
  await hangUp();
  await am.close(file);
  expect(await refusal('DELETE SU $L.#B')).toMatchObject({ error: -3 });
  await scf('STOP SU $L.#B; DELETE SU $L.#B');
  expect(am.status('$L').subdevices).toEqual(['$L.#A']);
  expect(await errorOf(am.open('$L.#B'))).toBe(14);
});

test('SCF-5 ALTER needs its object stopped, and the change reaches the wire', async () => {
  const { scf, refusal, open, call } = await scfRig({ start: true, line: { srcaddr: '9' }, su: { destaddr: '8' } });
  const changes = ['ALTER LINE $L, SRCADDR "2047"', 'ALTER DEVICE $L, T21 9', 'ALTER SU $L.#A, DESTADDR "31105"'];
  for (const text of changes) expect(await refusal(text)).toMatchObject({ error: -3 });
  await scf(`STOP LINE $L, SUB ALL; ${changes.join(';')}; START LINE $L, SUB ALL`);
  expect(await call(await open())).toBe(outgoing());
});

test('an aborted subdevice that is still open can be altered and used again, but keeps its protocol and mode', async () => {
  const { scf, refusal, open, call, receive, read } = await scfRig({ start: true, su: { destaddr: '8' } });
  const file = await open(1);
  await scf('ABORT SU $L.#A');
  expect(await refusal('ALTER SU $L.#A, PROTOCOL NAM')).toMatchObject({ error: -3, column: 26 });
  await scf('ALTER SU $L.#A, DESTADDR "31105"; START SU $L.#A');
  expect(await call(file)).toBe(outgoing());
  await receive('10 01 00 41');
  expect(await read(file)).toBe('00 00 41');
});

test.each([
  ['RETRIES 3, retries 3', 27, 'may appear only once'],
  ['RETRIES 3, L2RETRIES 4', 37, 'both set retries'],
  ['DTE, DCE', 21, 'both set framemode'],
  ['RETRIES 3, LIKE $M', 27, 'LIKE must come before the attributes'],
])('SCF-6 ALTER with %s', async (attributes, column, cause) => {
  const { refusal } = await scfRig();
  expect(await refusal(`ALTER LINE $L, ${attributes}`)).toMatchObject({
    column,
    message: expect.stringContaining(cause),
  });
});

test('SCF-7 ALTER leaves the other attributes as they are', async () => {
  const { scf, shown } = await scfRig({ line: { retries: 3 }, su: { port: 4, acceptchg: true } });
  const [line, su] = [await shown('INFO $L'), await shown('INFO $L.#A')];
  await scf('ALTER $L, L3WINDOW 5; STOP $L.#A; ALTER $L.#A, PORT 6, DESTADDR RESET');
  expect(await shown('INFO $L')).toEqual({ ...line, RETRIES: '3', L3WINDOW: '5' });
  expect(await shown('INFO $L.#A')).toEqual({ ...su, ACCEPTCHG: 'ON', PORT: '6', DESTADDR: 'none' });
});

test('CG-5 LIKE copies every attribute, and the named ones override', async () => {
  const { scf, shown } = await scfRig({ line: { retries: 3 }, su: { port: 4, cud: 'AB' } });
  await scf('ADD SU $M.#B, LIKE SU $L.#A, PORT 5; ALTER LINE $M, L3WINDOW 7; ALTER LINE $M, LIKE $L, CUG 1');
  expect(await shown('INFO $M.#B')).toEqual({ ...(await shown('INFO $L.#A')), PORT: '5' });
  expect(await shown('INFO $M')).toEqual({ ...(await shown('INFO $L')), CUG: '1' });
});

test('CG-4 no two subdevices of a line share a PVC, but ALTER may keep its own', async () => {
  const { scf, refusal, shown } = await scfRig({ pvc: true, line: { pvcrange: [1, 2] } });
  expect((await refusal('ADD SU $L.#B, LIKE $L.#A')).message).toContain('pvc 1 already belongs to $L.#A');
  expect(await refusal('ADD SU ($L.#B, $L.#C), LIKE $L.#A, PVC 2')).toMatchObject({ column: 40 });
  await scf('ALTER $M, PVCRANGE (1,1); ADD SU $M.#A, LIKE $L.#A; STOP SU *; ALTER SU *, PORT 1');
  expect(await shown('INFO $M.#A')).toMatchObject({ PVC: '1', PORT: '1' });
});

test('CFG-3 D-11 there is no ADD LINE, and modifiers belong to the DEVICE', async () => {
  const { scf, refusal, shown } = await scfRig();
  expect((await refusal('ADD LINE $N')).message).toContain('a line comes from addLine');
  expect(await refusal('ADD DEVICE $ZZWAN.#N')).toMatchObject({ error: -17 });
  for (const modifier of ['PACKETSIZE 256', 'L2NODISC', 'T20 RESET', 'THRUPUT 9', 'THRUPUT RESET']) {
    expect((await refusal(`ALTER LINE $L, ${modifier}`)).message).toContain('use ALTER DEVICE');
  }
  await scf('ADD DEVICE $ZZWAN.#L, CPU 0, LINE 1, TYPE (61,63), PACKETSIZE 256; ALTER DEVICE #l, T20 185, R20 2, DCE');
  expect(await shown('INFO $L')).toMatchObject({ PACKETSIZE: '256', T20: '185', R20: '2', FRAMEMODE: 'DCE' });
  expect((await refusal('ADD DEVICE $ZZWAN.#L, TYPE (63,0)')).message).toContain('has type 61');
});

test('CFG-91 ASSOCIATELINE cannot be set, and shows only for NAM', async () => {
  const { scf, refusal, shown } = await scfRig();
  const nam = 'ADD SU $L.#N, PROTOCOL NAM, DEVTYPE (63,0), RECSIZE 256';
  expect((await refusal(`${nam}, ASSOCIATELINE $EXP`)).message).toContain('cannot be set by SCF');
  await scf(nam);
  expect(await shown('INFO $L.#N')).toHaveProperty('ASSOCIATELINE');
  expect(await shown('INFO $L.#A')).not.toHaveProperty('ASSOCIATELINE');
});

test('CFG-55 an unset DDNPREC shows as -1', async () => {
  const { shown } = await scfRig({ su: { ddnprec: 0 } });
  expect([(await shown('INFO $L')).DDNPREC, (await shown('INFO $L.#A')).DDNPREC]).toEqual(['-1', '0']);
});

test('CFG-59 resetting CUG returns its type to BASIC', async () => {
  const { scf, shown } = await scfRig({ line: { cug: 100, cugtype: 'EXTOA' } });
  await scf('ALTER LINE $L, CUG RESET');
  expect(await shown('INFO $L')).toMatchObject({ CUG: 'none', CUGTYPE: 'BASIC' });
});

test.each([
  ['START SU $L.#A', -3],
  [`ADD SU ($L.#B, $L.#C), ${PTP}`, -14],
  ['INFO SU $L.#NONE', -17],
  ['STOP SU $M.*', -17],
  ['STOP LINE $M, SUB ONLY', -25],
  ['ADD SU $L.#B', -29],
  ['ALTER LINE $L, RETRIES 256', -30],
  [`ADD SU $L.#ZSPI, ${PTP}`, 512],
  ['DISCONNECT SU $L.#A', 516],
  ['INFO SU $M.*', 4999],
])('SCF-19 %s is error %i', async (text, error) => {
  const { refusal } = await scfRig({ pvc: true, line: { circuits: 2 } });
  expect(await refusal(text)).toMatchObject({ error });
});

test("ADD DEVICE starts from its profile's modifiers, in a later run too", async () => {
  const { scf, shown } = await scfRig();
  await scf('ASSUME PROCESS $ZZWAN; ADD PROFILE #PX25SWAN, FILE $SYSTEM.SYS00.PX25, DCE, PACKETSIZE 256, L2WINDOW 7');
  await scf('ALTER PROFILE \\PROD.$ZZWAN.#px25swan, T20 30; ADD DEVICE $ZZWAN.#M, PROFILE PX25SWAN, L2WINDOW 2, CPU 0');
  expect(await shown('INFO $M')).toMatchObject({ FRAMEMODE: 'DCE', PACKETSIZE: '256', L2WINDOW: '2', T20: '30' });
  expect(await shown('INFO PROFILE *')).toEqual({ FRAMEMODE: 'DCE', PACKETSIZE: '256', L2WINDOW: '7', T20: '30' });
  await scf('DELETE PROFILE #PX25SWAN; ADD DEVICE $ZZWAN.#L, PROFILE PX25SWAN');
  expect(await shown('INFO $L')).toMatchObject({ FRAMEMODE: 'DTE', PACKETSIZE: '128' });
});

test('there may be 1000 profiles', async () => {
  const { scf, refusal } = await scfRig();
  await scf(Array.from({ length: 1000 }, (_, i) => `ADD PROFILE #P${i}`).join(';'));
  expect(await refusal('ADD PROFILE #Q')).toMatchObject({ error: -14 });
});

test('a name may begin with its system', async () => {
  const { am, scf } = await scfRig();
  await scf(`ADD DEVICE \\prod.$ZZWAN.#M, CIRCUITS 2; ASSUME LINE \\PROD.$M; ADD SU #A, ${PTP}`);
  await scf('ADD SU \\PROD.$M.#B, LIKE \\PROD.$L.#A');
  expect(am.status('$M')).toMatchObject({ circuits: 2, subdevices: ['$M.#A', '$M.#B'] });
  expect(await scf('NAMES SU \\PROD.$M.*')).toBe('SU $M.#A\nSU $M.#B\n');
});

test.each([
  ['ALTER LINE $M, CHARACTERSET EBCDIC, CLOCKMODE DTE, CLOCKSPEED CLOCK600', 'EBCDIC DTE CLOCK600'],
  ['ALTER DEVICE $M, ASCII, DCECLOCK, CLOCKSPEED 19200, EMSFORFRMR 5, DSRTIMER 100', 'ASCII DCE CLOCK19200'],
])('%s is kept', async (text, values) => {
  const { scf, shown } = await scfRig();
  await scf(text);
  const { CHARACTERSET, CLOCKMODE, CLOCKSPEED } = await shown('INFO $M');
  expect([CHARACTERSET, CLOCKMODE, CLOCKSPEED].join(' ')).toBe(values);
});

test.each([
  ['OFF', '05 31 10 50'],
  ['ON', '45 31 10 52 04 70'],
  ['OFF; ALTER LINE $L, CALLINGADDR RESET', '45 31 10 52 04 70'],
])('CALLINGADDR %s gives the address block %s', async (value, addresses) => {
  const { scf, open, call } = await scfRig();
  await scf(`ALTER LINE $L, CALLINGADDR ${value}; START LINE $L`);
  expect(await call(await open())).toContain(`0b ${addresses} 00`);
});

test("a subdevice's PAGE6520BLKSIZE is the line's unless it has its own", async () => {
  const { scf, shown } = await scfRig();
  await scf('ADD SU $L.#B, LIKE $L.#A, PAGE6520BLKSIZE 256; ALTER DEVICE $L, PAGE6520BLKSIZE 1024');
  expect([(await shown('INFO $L.#A')).PAGE6520BLKSIZE, (await shown('INFO $L.#B')).PAGE6520BLKSIZE]).toEqual([
    '1024',
    '256',
  ]);
});
