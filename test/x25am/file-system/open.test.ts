import { describe, expect, test } from 'vitest';
import { bytes, data, errorOf, failureOf, hex, INCOMING, rig, watch } from '../harness';

const A = '$L.#A';

describe('open and close', () => {
  test('FS-5 FS-20: an open takes the lowest free number from 1', async () => {
    const { am } = await rig();
    const open = (count) => Promise.all(Array.from({ length: count }, () => am.open(A)));
    expect(await open(6)).toEqual([1, 2, 3, 4, 5, 6]);
    for (const file of [5, 2, 6, 3]) await am.close(file);
    expect(await open(5)).toEqual([2, 3, 5, 6, 7]);
  });

  test('FS-20: file numbers belong to a process', async () => {
    const { am } = await rig({ pvc: true });
    const other = am.process();
    expect([await am.open(A), await am.open(A), await other.open(A)]).toEqual([1, 2, 1]);
    expect(await errorOf(other.read(2, 10))).toBe(16);
    await other.close(1);
    expect(await errorOf(am.write(1, bytes('41')))).toBe(0);
  });

  test.each([
    ['L.#A', 13],
    ['$L', 13],
    ['$L.A', 13],
    [undefined, 13],
    ['$M.#A', 14],
    ['$L.#B', 14],
  ])('FS-21 FS-71 FG-2: opening %s gives file -1 and error %i', async (name, error) => {
    const { am } = await rig();
    expect(await failureOf(am.open(name))).toMatchObject({ error, file: -1, operation: 'open' });
    expect(am.fileinfo(-1).error).toBe(error);
    expect(await am.open('$l.#a')).toBe(1);
    expect(am.fileinfo(-1).error).toBe(0);
  });

  test('FG-2: a stopped line gives 66, a depth above 15 gives 28, and opens have no limit', async () => {
    const { am, clock } = await rig({ start: false });
    expect(await errorOf(am.open(A))).toBe(66);
    await clock.run(am.start());
    expect(await errorOf(am.open(A, { nowait: 16 }))).toBe(28);
    for (let file = 1; file <= 5000; file++) expect(await am.open(A, { nowait: 15 })).toBe(file);
  });

  test('FG-2: a stopped subdevice gives 66, and one whose opens are forbidden 61', async () => {
    const { am } = await rig();
    await am.scf(`STOP SU ${A}`);
    expect(await errorOf(am.open(A))).toBe(66);
    await am.scf(`START SU ${A}; FORBIDOPENS SU ${A}`);
    expect(await errorOf(am.process().open(A))).toBe(61);
  });

  test.each([
    [0, { access: 'read-write', exclusion: 'shared', nowait: 0 }],
    [0x0400, { access: 'read-only' }],
    [0x0800, { access: 'write-only' }],
    [0x0010, { exclusion: 'exclusive' }],
    [0x0030, { exclusion: 'shared' }],
    [0x000f, { nowait: 15 }],
    [0x0082, { nowait: 2, outstanding: 0 }],
    [0x0413, { access: 'read-only', exclusion: 'exclusive', nowait: 3 }],
  ])('FS-22: the flags word %i', async (flags, modes) => {
    const { am } = await rig();
    expect(am.fileinfo(await am.open(A, flags))).toMatchObject(modes);
  });

  test("FS-6 FG-9 EG-10: access and exclusion take Guardian's numbers, or words", async () => {
    const { am } = await rig();
    for (const options of [
      { access: 2, exclusion: 1, nowait: 4 },
      { access: 'write-only', exclusion: 'exclusive', nowait: 4 },
    ]) {
      const file = await am.open(A, options);
      expect(am.fileinfo(file)).toMatchObject({ access: 'write-only', exclusion: 'exclusive', nowait: 4 });
      await am.close(file);
    }
  });

  test.each([
    [0x0c00, /access must be .*, got 3/],
    [0x0020, /exclusion must be .*, got 2/],
    [{ nowait: -1 }, /nowait must be a depth from 0 to 15, got -1/],
    [{ nowait: 1.5 }, /got 1.5/],
    [{ noWait: 1 }, /unknown option "noWait"/],
    [{ access: 'constructor' }, /access must be/],
    [{ nowait: 1, nowaitOpen: 1 }, /nowaitOpen must be true or false/],
    [null, /options must be an object/],
  ])('the options %j are refused by name', async (options, message) => {
    const { am } = await rig();
    expect(await failureOf(am.open(A, options))).toMatchObject({ error: 22, message: expect.stringMatching(message) });
  });

  test('FS-23 FG-2: exclusive conflicts with any other open, of any process', async () => {
    const { am } = await rig();
    const shared = await am.open(A);
    expect(await errorOf(am.open(A, { exclusion: 'exclusive' }))).toBe(12);
    await am.close(shared);
    const exclusive = await am.open(A, { exclusion: 'exclusive' });
    expect(await errorOf(am.open(A))).toBe(12);
    expect(await errorOf(am.process().open(A, { access: 'read-only' }))).toBe(12);
    await am.close(exclusive);
    expect(await errorOf(am.open(A))).toBe(0);
  });

  test('FS-24: protected means shared', async () => {
    const { am } = await rig({ pvc: true });
    await am.open(A, { exclusion: 'protected' });
    expect(await errorOf(am.write(await am.open(A), bytes('41')))).toBe(0);
  });

  test('FG-2: access modes give 49, and nothing is sent or taken', async () => {
    const { am, receive, sent, read } = await rig({ pvc: true });
    const reader = await am.open(A, { access: 'read-only' });
    const writer = await am.open(A, { access: 'write-only' });
    await receive(data(0, 0, 0, '58'));
    expect(await errorOf(am.read(writer, 10))).toBe(49);
    expect(await errorOf(am.write(reader, bytes('41')))).toBe(49);
    for (const file of [reader, writer]) expect(await errorOf(am.writeread(file, bytes('41'), 10))).toBe(49);
    await am.write(writer, bytes('42'));
    await sent(data(0, 0, 0, '42'));
    expect(await read(reader)).toBe('58');
  });

  test('FS-7 FS-27 FG-7: opens share the call and the modes, until the last close', async () => {
    const { am, connected, sent, receive } = await rig();
    const first = await connected(1);
    const other = am.process();
    const second = await other.open(A);
    await am.close(first);
    await other.write(second, bytes('00 02 41'));
    await sent(data(0, 0, 0, '41', '90'));
    await other.close(second);
    await sent('10 01 13 00 00');
    await receive('10 01 17');
    expect(await am.setmode(await am.open(A), 31)).toEqual([0, 0]);
  });

  test('FS-72: a file that is not open gives 16 to every procedure', async () => {
    const { am } = await rig();
    const file = await am.open(A, { nowait: 1 });
    await am.close(file);
    expect(am.fileinfo(file)).toEqual({ file, error: 16, condition: 'CCL' });
    for (const attempt of [
      () => am.close(file),
      () => am.read(file, 1),
      () => am.write(file, bytes('41'), { tag: 1 }),
      () => am.writeread(file, bytes('41'), 1),
      () => am.control(file, 11),
      () => am.setmode(file, 31),
      () => am.setparam(file, 1),
      () => am.awaitio(file),
      () => am.cancel(file),
      () => am.cancelreq(file, 1),
    ]) {
      expect(await failureOf(attempt)).toMatchObject({ error: 16, file });
    }
    expect((await failureOf(am.read(am.open(A), 1))).message).toMatch(/await the result of open/);
  });

  test("FG-5: a close cancels that open's requests, and no other's", async () => {
    const { am, receive, sent } = await rig({ pvc: true, line: { l3window: 1 } });
    const [waited, nowait, stays] = [await am.open(A), await am.open(A, { nowait: 2 }), await am.open(A)];
    await am.write(stays, bytes('40'));
    const doomed = [watch(am.read(waited, 10)), watch(am.write(waited, bytes('41')))];
    am.read(nowait, 10, { tag: 1 });
    am.write(nowait, bytes('42'), { tag: 2 });
    doomed.push(watch(am.awaitio(nowait)));
    const any = watch(am.awaitio(-1));
    const read = am.read(stays, 10);
    await am.close(waited);
    await am.close(nowait);
    await receive(data(0, 1, 0, '58'));
    expect(doomed.map(({ error }) => error?.error)).toEqual([16, 16, 16]);
    expect(any.error?.error).toBe(26);
    expect(hex((await read).buffer)).toBe('58');
    await sent(data(0, 0, 0, '40'), '10 01 21');
  });

  test('FG-5: a close ends the wait of CONTROL 11', async () => {
    const { am, open, receive, sent } = await rig();
    await open();
    const file = await open(0, { nowait: 1 });
    am.control(file, 11, { tag: 1 });
    await am.close(file);
    await receive(INCOMING);
    await sent('10 01 13 00 81');
  });
});

describe('a nowait open', () => {
  test('FS-26: is completed by AWAITIO, with tag -30, before any I/O', async () => {
    const { am, sent } = await rig({ pvc: true });
    expect(await errorOf(am.open(A, { nowaitOpen: true }))).toBe(25);
    const file = await am.open(A, { nowait: 2, nowaitOpen: true });
    expect(await errorOf(() => am.write(file, bytes('41'), { tag: 1 }))).toBe(27);
    expect(await am.awaitio(-1)).toMatchObject({ file, operation: 'open', tag: -30, error: 0 });
    am.write(file, bytes('42'), { tag: 1 });
    await sent(data(0, 0, 0, '42'));
  });

  test('FS-26: that fails leaves a file that can only be closed', async () => {
    const { am, sent, call } = await rig();
    const holder = await am.open(A, { exclusion: 'exclusive' });
    await call(holder);
    const file = await am.open(A, { nowait: 1, nowaitOpen: true });
    expect(await failureOf(am.awaitio(file))).toMatchObject({ error: 12, file, tag: -30, operation: 'open' });
    expect(await errorOf(() => am.control(file, 12, { tag: 1 }))).toBe(16);
    await am.close(file);
    await am.write(holder, bytes('41'));
    await sent(data(0, 0, 0, '41'));
  });
});

test('closing a nowait open that failed is not a last close, which would delete an AUTODELETE subdevice', async () => {
  const { am, clock } = await rig({ start: false, su: { autodelete: true } });
  await am.close(await am.open(A, { nowait: 1, nowaitOpen: true }));
  await clock.run(am.start());
  expect(await errorOf(am.open(A))).toBe(0);
});

describe('FILEINFO', () => {
  test('FS-18 FS-70 FG-8: gives the last error of that open, until its next success', async () => {
    const { am } = await rig();
    const [file, other] = [await am.open(A), await am.open(A)];
    await errorOf(am.read(file, 10));
    expect([file, file, other].map((each) => am.fileinfo(each).error)).toEqual([140, 140, 0]);
    await errorOf(am.read(file, -1));
    expect(am.fileinfo(file).error).toBe(21);
    await am.setmode(file, 31);
    expect(am.fileinfo(file).error).toBe(0);
  });

  test('FS-1 FS-2 FS-3 FG-1: 0 is CCE, error 2 is CCG but fails all the same, and 10 up are CCL', async () => {
    const { am } = await rig();
    const file = await am.open(A, { nowait: 1 });
    expect(am.fileinfo(file)).toMatchObject({ error: 0, condition: 'CCE' });
    expect(await errorOf(am.setparam(file, 99))).toBe(2);
    expect(am.fileinfo(file)).toMatchObject({ error: 2, condition: 'CCG' });
    am.setmode(file, 99, 0, 0, { tag: 1 });
    expect(await errorOf(am.awaitio(file))).toBe(2);
    expect(am.fileinfo(file).condition).toBe('CCG');
    await errorOf(am.awaitio(file));
    expect(am.fileinfo(file)).toMatchObject({ error: 26, condition: 'CCL' });
  });

  test('FS-73 FG-8 PG-1 EG-10: also gives the name and the DEVTYPE', async () => {
    const { am } = await rig({ su: { devtype: [9, 0], recsize: 80 } });
    expect(am.fileinfo(await am.open('$l.#a'))).toMatchObject({ name: A, devtype: [9, 0], recsize: 80 });
  });
});
