import { describe, expect, test } from 'vitest';
import { bytes, data, errorOf, failureOf, hex, INCOMING, outgoing, rig, rr, watch } from '../harness';

const A = '$L.#A';

/** A PVC, open for nowait I/O. */
async function nowait(depth = 4, order = 0) {
  const t = await rig({ pvc: true });
  const file = await t.am.open(A, { nowait: depth });
  await t.am.setmode(file, 30, order);
  const tags = async (count, scope = file) => {
    const found = [];
    while (found.length < count) found.push((await t.am.awaitio(scope, 0)).tag);
    return found;
  };
  return { ...t, file, tags };
}

describe('nowait requests', () => {
  test('FS-15 FS-31 FS-33 FS-40: a request returns nothing, and AWAITIO gives its result', async () => {
    const { am, file, receive } = await nowait();
    expect(am.read(file, 10, { tag: 7 })).toBeUndefined();
    const wait = watch(am.awaitio(file));
    await receive();
    expect(wait.state).toBe('pending');
    await receive(data(0, 0, 0, '41 42'));
    const buffer = bytes('41 42');
    expect(wait.value).toEqual({ file, operation: 'read', tag: 7, call: 0, error: 0, buffer, count: 2, dropped: 0 });
    expect(am.write(file, bytes('01 02 03'), { tag: 8 })).toBeUndefined();
    expect(await am.awaitio(-1)).toMatchObject({ file, operation: 'write', tag: 8, count: 3 });
  });

  test('FS-34: a tag is any 32-bit value', async () => {
    const { am, file } = await nowait();
    for (const tag of [0, -1, -(2 ** 31), 2 ** 32 - 1]) {
      am.setparam(file, 1, undefined, { tag });
      expect((await am.awaitio(file)).tag).toBe(tag);
    }
    for (const tag of [2 ** 32, 1.5, '1', null]) expect(await errorOf(() => am.read(file, 1, { tag }))).toBe(22);
  });

  test('FS-32 FG-3: a request holds its slot until AWAITIO returns it or it is cancelled', async () => {
    const { am, file, sent } = await nowait(2);
    am.write(file, bytes('41'), { tag: 1 });
    am.read(file, 10, { tag: 2 });
    const third = () => am.write(file, bytes('42'), { tag: 3 });
    expect(await failureOf(third)).toMatchObject({ error: 28, tag: 3 });
    await sent(data(0, 0, 0, '41'));
    expect(am.fileinfo(file).outstanding).toBe(2);
    await am.awaitio(file);
    am.read(file, 10, { tag: 4 });
    expect(await errorOf(third)).toBe(28);
    am.cancel(file);
    expect(await errorOf(third)).toBe(0);
  });

  test("FG-3: the file system's errors come from the starting call, and X25AM's from AWAITIO", async () => {
    const { am, file } = await nowait(1);
    expect(() => am.read(file, -1, { tag: 1 })).toThrow(/error 21/);
    expect(() => am.read(file, undefined, { tag: 1 })).toThrow(/error 29/);
    am.read(file, 4097, { tag: 1 });
    expect(await failureOf(am.awaitio(file))).toMatchObject({ error: 21, tag: 1, operation: 'read' });
  });

  test('FG-4: a waited file takes no tag, AWAITIO or CANCEL, and a nowait file needs tags', async () => {
    const { am, file, sent } = await nowait();
    const waited = await am.open(A);
    for (const attempt of [
      () => am.write(waited, bytes('41'), { tag: 1 }),
      () => am.setmode(waited, 31, 1, 0, { tag: 1 }),
      () => am.awaitio(waited),
      () => am.cancel(waited),
      () => am.cancelreq(waited, 1),
    ]) {
      expect(await errorOf(attempt)).toBe(25);
    }
    const untagged = [am.read(file, 1), am.write(file, bytes('41')), am.writeread(file, bytes('41'), 1)];
    expect(await Promise.all([...untagged, am.control(file, 11)].map(errorOf))).toEqual([29, 29, 29, 29]);
    await sent();
  });

  test('FS-25: two opens of one subdevice have no order between them', async () => {
    const { am, file } = await nowait(1);
    const other = await am.open(A, { nowait: 1 });
    am.read(file, 10, { tag: 1 });
    am.write(other, bytes('41'), { tag: 2 });
    expect(await am.awaitio(-1, 0)).toMatchObject({ file: other, tag: 2 });
  });

  test('FS-37: by default a pending READ hides a finished later WRITE', async () => {
    const { am, file, receive, sent, tags } = await nowait();
    am.read(file, 10, { tag: 1 });
    am.write(file, bytes('41'), { tag: 2 });
    await sent(data(0, 0, 0, '41'));
    expect([await errorOf(am.awaitio(file, 0)), await errorOf(am.awaitio(-1, 0))]).toEqual([40, 40]);
    await receive(data(0, 0, 0, '58'));
    expect(await tags(2)).toEqual([1, 2]);
  });

  test.each([1, 3])('FS-38 FG-7: after SETMODE 30,%i they complete as they finish, or as issued', async (order) => {
    const { am, file, receive, tags } = await nowait(4, order);
    am.read(file, 10, { tag: 1 });
    am.write(file, bytes('41'), { tag: 2 });
    expect(await tags(1)).toEqual([2]);
    am.write(file, bytes('42'), { tag: 3 });
    await receive(data(0, 0, 0, '58'));
    expect(await tags(2)).toEqual([1, 3]);

    await am.setmode(file, 30, 0);
    am.read(file, 10, { tag: 4 });
    am.setmode(file, 31, undefined, undefined, { tag: 5 });
    expect(await errorOf(am.awaitio(file, 0))).toBe(40);
  });

  test('FG-7: SETMODE 30 belongs to one open', async () => {
    const { am } = await nowait(2, 1);
    expect(await am.setmode(await am.open(A), 30)).toEqual([0, 0]);
  });

  test('FG-7: AWAITIO on -1 takes the earliest finished', async () => {
    const { am, tags } = await nowait();
    const files = await Promise.all(Array.from({ length: 40 }, () => am.open(A, { nowait: 2 })));
    const order = files.map((_, i) => files[(i * 17) % files.length]);
    for (const file of order) am.setparam(file, 1, undefined, { tag: file });
    for (const file of order) am.setparam(file, 1, undefined, { tag: -file });
    const [cancelled] = order.splice(9, 1);
    await am.close(cancelled);
    expect(await tags(78, -1)).toEqual([...order, ...order.map((file) => -file)]);
  });

  test('FS-39 PTP-5 D-4: a WRITEREAD joins the back of the read queue once it has written', async () => {
    const { am, file, receive } = await nowait();
    await am.process().open(A);
    for (const tag of [1, 2]) am.write(file, bytes('40'), { tag });
    await Promise.all([am.awaitio(file), am.awaitio(file)]);
    am.writeread(file, bytes('41'), 10, { tag: 3 });
    am.read(file, 10, { tag: 4 });
    await receive(rr(2), data(0, 3, 0, '58'), data(1, 3, 0, '59'));
    expect(await am.awaitio(file)).toMatchObject({ tag: 3, buffer: bytes('59') });
    expect(await am.awaitio(file)).toMatchObject({ tag: 4, buffer: bytes('58') });
  });

  test('each process has its own AWAITIO on -1', async () => {
    const { am, file } = await nowait();
    const other = am.process();
    const theirs = await other.open(A, { nowait: 1 });
    other.write(theirs, bytes('41'), { tag: 2 });
    expect(await errorOf(am.awaitio(-1))).toBe(26);
    am.read(file, 10, { tag: 1 });
    expect(await errorOf(am.awaitio(-1, 0))).toBe(40);
    expect((await other.awaitio(-1)).tag).toBe(2);
    expect([am.fileinfo(-1).error, other.fileinfo(-1).error]).toEqual([40, 0]);
  });
});

describe('AWAITIO', () => {
  test('FS-41: the limit is in hundredths from the call, -1 or none is for ever, and below -1 is 590', async () => {
    const { am, file, clock } = await nowait();
    am.read(file, 10, { tag: 1 });
    await clock.advance(5000);
    const [limited, ...endless] = [am.awaitio(-1, 150), am.awaitio(-1, -1), am.awaitio(file)].map(watch);
    await clock.advance(1499);
    expect(limited.state).toBe('pending');
    await clock.advance(1);
    expect(limited.error?.error).toBe(40);
    await clock.advance(1e9);
    expect(endless.map(({ state }) => state)).toEqual(['pending', 'pending']);
    for (const limit of [-2, 0.5, '1']) expect(await errorOf(am.awaitio(file, limit))).toBe(590);
  });

  test.each([
    ['FS-42', 'one', 0, { file: 1, tag: 0 }, [1, 2]],
    ['FS-43', 'one', 10, { file: 1, tag: 1 }, [2]],
    ['FS-44', 'any', 0, { file: -1, tag: 0 }, [1, 2]],
    ['FS-45', 'any', 10, { file: -1, tag: 0 }, [1, 2]],
  ])('%s: nothing in time on %s file, with the limit %i', async (_, scope, limit, reported, left) => {
    const { am, file, clock, receive, tags } = await nowait();
    for (const tag of [1, 2]) am.read(file, 10, { tag });
    const wait = watch(am.awaitio(scope === 'one' ? file : -1, limit));
    await clock.advance(limit * 10);
    expect(wait.error).toMatchObject({ error: 40, operation: 'awaitio', ...reported });
    await receive(data(0, 0, 0, '58'), data(1, 0, 0, '59'));
    expect(await tags(left.length)).toEqual(left);
    expect(await errorOf(am.awaitio(file))).toBe(26);
  });

  test('a wait that ends in time leaves no timer to cancel a later request', async () => {
    const { am, file, clock, receive } = await nowait();
    const idle = clock.pending;
    for (const tag of [1, 2]) am.read(file, 10, { tag });
    const wait = am.awaitio(file, 100);
    await receive(data(0, 0, 0, '58'));
    expect((await wait).tag).toBe(1);
    expect(clock.pending).toBe(idle);
  });

  test('FS-46: with nothing outstanding it gives 26, also to the second of two waits for one request', async () => {
    const { am, file, receive } = await nowait();
    expect([await errorOf(am.awaitio(file)), await errorOf(am.awaitio(-1, 0))]).toEqual([26, 26]);
    am.read(file, 10, { tag: 1 });
    const waits = [am.awaitio(-1), am.awaitio(file), am.awaitio(-1)].map(errorOf);
    await receive(data(0, 0, 0, '58'));
    expect((await Promise.all(waits)).sort()).toEqual([0, 26, 26]);
  });

  test("FS-47 FS-71: it reports a request's error with its file number, even on -1", async () => {
    const { am, receive } = await nowait();
    const file = await am.open(A, { nowait: 1 });
    am.read(file, 10, { tag: 9 });
    await receive('10 01 1B 05 07');
    const expected = { error: 122, code: 'X25AM_RESET', file: 2, tag: 9, operation: 'read', resetCause: 5 };
    expect(await failureOf(am.awaitio(-1))).toMatchObject(expected);
    expect([-1, 1, 2].map((each) => am.fileinfo(each).error)).toEqual([122, 0, 122]);
  });

  test('FS-48: a file number below -1 gives 22', async () => {
    const { am } = await nowait();
    expect(await errorOf(am.awaitio(-2))).toBe(22);
  });
});

describe('cancelling', () => {
  test('FS-16 FS-17 FS-50 FS-51: CANCEL drops the oldest, and CANCELREQ the oldest with a tag', async () => {
    const { am, file, receive } = await nowait(6);
    for (const [count, tag] of [5, 6, 7, 8, 9, 8].entries()) am.read(file, count, { tag });
    am.cancelreq(file, 8);
    am.cancel(file);
    am.cancelreq(file);
    am.cancelreq(file, 0);
    await receive(data(0, 0, 0, 10), data(1, 0, 0, 10));
    expect(await am.awaitio(file)).toMatchObject({ tag: 9, count: 4 });
    expect(await am.awaitio(file)).toMatchObject({ tag: 8, count: 5 });
  });

  test('FS-53 FG-4: with nothing to match they give 26, which is no warning', async () => {
    const { am, file } = await nowait();
    expect(await errorOf(() => am.cancel(file))).toBe(26);
    am.read(file, 10, { tag: 1 });
    expect(await errorOf(() => am.cancelreq(file, 2))).toBe(26);
    expect(am.fileinfo(file)).toMatchObject({ condition: 'CCL', outstanding: 1 });
    am.cancelreq(file, 1);
    expect(am.fileinfo(file)).toMatchObject({ condition: 'CCE', outstanding: 0 });
  });

  test('FS-52 FG-5: a finished result is thrown away, and packets sent stay sent', async () => {
    const { am, file, receive, sent } = await nowait();
    am.read(file, 10, { tag: 1 });
    await receive(data(0, 0, 0, '58'));
    am.write(file, bytes('41'), { tag: 2 });
    am.cancel(file);
    am.cancel(file);
    await sent(data(0, 1, 0, '41'));
    am.read(file, 10, { tag: 3 });
    expect(await errorOf(am.awaitio(file, 0))).toBe(40);
  });

  test('FG-5: a write that has not begun never leaves, and one that has is sent whole', async () => {
    const { am, file, receive, peer, tags } = await nowait();
    am.write(file, Buffer.alloc(257, 1), { tag: 1 });
    am.write(file, bytes('02'), { tag: 2 });
    am.write(file, bytes('03'), { tag: 3 });
    am.cancel(file);
    am.cancel(file);
    await receive(rr(2));
    expect(peer.take().slice(2)).toEqual([data(2, 0, 0, '01'), data(3, 0, 0, '03')]);
    expect(await tags(1)).toEqual([3]);
  });

  test('cancelling the oldest uncovers what it hid, for a wait that has begun', async () => {
    const { am, file } = await nowait();
    am.read(file, 10, { tag: 1 });
    am.write(file, bytes('41'), { tag: 2 });
    const wait = am.awaitio(-1);
    am.cancel(file);
    expect((await wait).tag).toBe(2);
  });

  describe.each([
    ['CANCEL', ({ am }, file) => am.cancel(file)],
    ['a time limit', ({ am, clock }, file) => clock.run(errorOf(am.awaitio(file, 1)))],
  ])('by %s', (_, cancel) => {
    test('FG-5: CONTROL 11 stops waiting', async () => {
      const t = await rig();
      const file = await t.open(0, { nowait: 1 });
      t.am.control(file, 11, { tag: 1 });
      await cancel(t, file);
      await t.receive(INCOMING);
      await t.sent('10 01 13 00 81');
    });

    test('FG-5: CONTROL 17 clears its call with diagnostic 0', async () => {
      const t = await rig();
      const file = await t.open(0, { nowait: 1 });
      await t.am.setparam(file, 2, bytes('00 F1'));
      t.am.control(file, 17, { tag: 1 });
      await cancel(t, file);
      await t.sent(outgoing(), '10 01 13 00 00');
      await t.receive('10 01 17');
      expect(await errorOf(t.am.awaitio(file))).toBe(26);
    });
  });
});

describe('SETMODE and SETPARAM on a nowait file', () => {
  test('FS-60 FG-4: without a tag they are waited, and give 27 while requests are outstanding', async () => {
    const { am, file } = await nowait();
    expect(await am.setmode(file, 31, 1)).toEqual([0, 0]);
    expect(await errorOf(am.awaitio(file))).toBe(26);
    am.read(file, 10, { tag: 1 });
    expect([await errorOf(am.setmode(file, 31)), await errorOf(am.setparam(file, 1))]).toEqual([27, 27]);
    expect(await am.setmode(await am.open(A), 31)).toEqual([1, 0]);
  });

  test('FS-13 FS-61 FS-67: with a tag, AWAITIO gives the previous value as the buffer', async () => {
    const { am, file } = await nowait();
    await am.setmode(file, 31, 0x8003, 16);
    expect(am.setmode(file, 31, 1, 0, { tag: 1 })).toBeUndefined();
    expect(am.setparam(file, 1, '12', { tag: 2 })).toBeUndefined();
    expect(await am.awaitio(file)).toMatchObject({ operation: 'setmode', tag: 1, buffer: bytes('80 03 00 10') });
    expect(hex((await am.awaitio(file)).buffer)).toBe('33 31 31 30 35');
  });
});

test.each([0, 3])('FS-36: in mode %i a buffer need not be left alone, even while its write waits', async (mode) => {
  const { am, open, receive, sent } = await rig({ pvc: true, line: { l3window: 1 } });
  const file = await open(mode, { nowait: 2 });
  const buffer = Buffer.from(mode === 0 ? 'A' : '\0\0A');
  am.write(file, buffer, { tag: 1 });
  am.write(file, buffer, { tag: 2 });
  buffer.fill(0xff);
  await sent(data(0, 0, 0, '41'));
  await receive('10 01 21');
  await sent(data(1, 0, 0, '41'));
});
