/** However a circuit ends, every request ends with it, once; and nothing of one call reaches the next. */
import { describe, expect, test } from 'vitest';
import { bytes, data, errorOf, failureOf, hex, INCOMING, rig, rr, watch } from '../harness';

const MODES = [0, 1, 2, 3];
const record = (mode, text) => bytes(mode === 0 ? text : `00 00 ${text}`);

/** What ends the circuit; the error of writes on an SVC and on a PVC; and the packet that mode 2 reads get. */
const ENDINGS = [
  ['a Clear', (t) => t.receive('10 01 13 01 02'), 140, undefined, '13 00 01 02'],
  ['a Reset', (t) => t.receive('10 01 1B 05 02'), 122, 122, '1b 00 05 02'],
  ['a Restart', (t) => t.receive('10 00 FB 07 00'), 140, 122, 'fb 00 07 00'],
  ['a protocol error', (t) => t.receive(data(6, 0, 0, '41')), 122, 122],
  ['CONTROL 12', (t, file) => void watch(t.am.control(file, 12)), 140, undefined],
  ['a lost line', (t) => t.lineDown(), 140, 140],
  ['an ABORT of the subdevice', (t) => t.am.scf('ABORT SU $L.#A'), 66, 66],
  ['stop()', (t) => t.clock.run(t.am.stop()), 66, 66],
  ['a stop() that cannot drain', (t) => t.clock.run(t.am.stop({ drain: 500 })), 66, 66],
];

describe.each(MODES)('in mode %i', (mode) => {
  const cases = ENDINGS.flatMap(([name, end, onSvc, onPvc, packet]) =>
    [onSvc, onPvc].flatMap((error, pvc) => (error ? [[name, pvc ? 'PVC' : 'SVC', error, end, packet]] : [])),
  );

  test.each(cases)('PG-5 PTP-27: %s ends all requests of a %s with %i', async (_, kind, error, end, packet) => {
    const t = await rig({ pvc: kind === 'PVC', line: { l3window: 1 } });
    const { am } = t;
    const waited = await t.connected(mode);
    const other = am.process();
    const nowait = await other.open('$L.#A', { nowait: 3 });
    const buffer = record(mode, '41');
    const reads = [am.writeread(waited, buffer, 10), am.read(waited, 10)].map(watch);
    const writes = [am.write(waited, buffer), am.writeread(waited, buffer, 10)].map(watch);
    other.read(nowait, 10, { tag: 1 });
    other.write(nowait, buffer, { tag: 2 });
    other.writeread(nowait, buffer, 10, { tag: 3 });
    reads.push(watch(other.awaitio(-1)));
    writes.push(watch(other.awaitio(-1)), watch(other.awaitio(-1)));
    await t.clock.settle();
    expect([...reads, ...writes].filter(({ state }) => state !== 'pending')).toEqual([]);

    await end(t, waited);
    await t.clock.settle();
    const outcome = ({ value, error }) => (value ? hex(value.buffer) : error?.error);
    expect(reads.map(outcome)).toEqual(Array(3).fill((mode === 2 && packet) || error));
    expect(writes.map(outcome)).toEqual(Array(4).fill(error));
    expect(await errorOf(other.awaitio(-1))).toBe(26);
  });

  test('after stop() and start() a file works again, and a read finds that its call is over', async () => {
    const { am, clock, connected, receive, peer, call, read } = await rig();
    const file = await connected(mode);
    await clock.run(am.stop());
    expect(await errorOf(am.read(file, 10))).toBe(66);
    await clock.run(am.start());
    expect(await failureOf(am.read(file, 10))).toMatchObject({ error: 140, reason: 6 });
    peer.take();
    await call(file);
    await receive(data(0, 0, 0, '58'));
    expect(await read(file)).toBe(hex(record(mode, '58')));
  });

  test('a PVC gives 140 while its line is down, and an outage that no read saw is a reset', async () => {
    const { am, open, lineDown, lineUp, receive, read } = await rig({ pvc: true });
    const file = await open(mode);
    await lineDown();
    expect(await errorOf(am.write(file, record(mode, '41')))).toBe(140);
    await lineUp();
    await receive(data(0, 0, 0, '58'));
    expect([await errorOf(am.read(file, 10)), await read(file)]).toEqual([122, hex(record(mode, '58'))]);
  });

  test('a read of a PVC whose line is down gives 140, not the reset that waits for it', async () => {
    const { am, open, lineDown } = await rig({ pvc: true });
    const file = await open(mode);
    await lineDown();
    expect(await failureOf(am.read(file, 10))).toMatchObject({ error: 140, reason: 14 });
  });

  test("a PVC's write that an ABORT has failed is never sent", async () => {
    const { am, open, receive, sent } = await rig({ pvc: true, line: { l3window: 1 } });
    const file = await open(mode);
    const writes = ['41', '42'].map((text) => errorOf(am.write(file, record(mode, text))));
    await am.scf('ABORT SU $L.#A; START SU $L.#A');
    await receive(rr(1), '10 01 1F');
    expect(await Promise.all(writes)).toEqual([0, 66]);
    await sent(data(0, 0, 0, '41'), '10 01 1B 00 00');
  });

  test.each([
    ['a Restart', (t) => t.receive('10 00 FB 07 00')],
    ['a lost line', (t) => t.lineDown()],
  ])('PTP-21: what a call delivered before %s is still read', async (_, end) => {
    const t = await rig();
    const file = await t.connected(mode);
    await t.receive(data(0, 0, 0, '58'));
    await end(t);
    expect(await t.read(file)).toBe(hex(record(mode, '58')));
  });

  test('a late request given { call } never reaches the next caller', async () => {
    const { am, open, answer, receive, hangUp, sent, read } = await rig();
    const file = await open(mode);
    await answer(file);
    await receive(data(0, 0, 0, '41'), data(1, 0, 0, '42'));
    const { call } = await am.read(file, 10);
    await hangUp();
    const reply = record(mode, '58');
    expect(await errorOf(am.write(file, reply, { call }))).toBe(140);
    expect((await am.read(file, 10, { call })).buffer).toEqual(record(mode, '42'));

    await answer(file);
    await receive(data(0, 0, 0, '43'));
    for (const late of [
      () => am.write(file, reply, { call }),
      () => am.writeread(file, reply, 10, { call }),
      () => am.read(file, 10, { call }),
      () => am.control(file, 12, { call }),
    ]) {
      expect(await errorOf(late)).toBe(140);
    }
    await sent();
    expect(await read(file)).toBe(hex(record(mode, '43')));
    expect(await am.write(file, reply, { call: call + 1 })).toMatchObject({ call: call + 1 });
  });
});

test('a mode 2 read given { call } does not wait for the next call, even behind one that does', async () => {
  const { am, connected, hangUp, read, receive } = await rig();
  const file = await connected(2);
  await hangUp();
  const { call } = await am.read(file, 10);
  const alone = watch(am.read(file, 10, { call }));
  const next = read(file);
  const behind = watch(am.read(file, 10, { call }));
  await receive(INCOMING);
  expect([alone.error?.error, await next, behind.error?.error]).toEqual([140, '0b 00 00', 140]);
});

test('CONTROL 11 alone outlasts a lost line, and stop() ends it', async () => {
  const { am, clock, open, lineDown, lineUp, receive, hangUp } = await rig();
  const file = await open(2);
  const [control, read] = [am.control(file, 11), am.read(file, 10)].map(watch);
  await lineDown();
  expect([control.state, read.error?.error]).toEqual(['pending', 140]);
  await lineUp();
  await receive(INCOMING);
  expect(control.state).toBe('done');
  await hangUp();
  const last = errorOf(am.control(file, 11));
  await clock.run(am.stop());
  expect(await last).toBe(66);
});

describe.each([
  ['a lost line', (t) => t.lineDown(), 140],
  ['stop()', (t) => t.clock.run(t.am.stop()), 66],
  ['a close', (t, file) => t.am.close(file), 16],
])('%s', (_, end, error) => {
  test.each([
    ['CONTROL 17', false, (am, file) => am.control(file, 17)],
    ['a WRITEREAD of a Call Request', false, (am, file) => am.writeread(file, bytes('0B 00'), 10)],
    ['a READ that waits for a call', false, (am, file) => am.read(file, 10)],
    ['a WRITEREAD of a Clear', true, (am, file) => am.writeread(file, bytes('13 00'), 10)],
    ['a WRITEREAD of a Reset', true, (am, file) => am.writeread(file, bytes('1B 00'), 10)],
    ['a WRITEREAD of an Interrupt', true, (am, file) => am.writeread(file, bytes('23 00 FF'), 10)],
    ['a WRITE of a Clear', true, (am, file) => am.write(file, bytes('13 00'))],
    ['CONTROL 12', true, (am, file) => am.control(file, 12)],
  ])(`ends %s with ${error}`, async (_, hasCall, start) => {
    const t = await rig();
    const file = await (hasCall ? t.connected(2) : t.open(2));
    const request = watch(start(t.am, file));
    await t.clock.settle();
    expect(request.state).toBe('pending');
    await end(t, file);
    await t.clock.settle();
    expect(request.error?.error).toBe(error);
  });
});
