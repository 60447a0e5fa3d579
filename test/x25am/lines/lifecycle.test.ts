/** Starting, losing and stopping lines. */
import { describe, expect, test } from 'vitest';
import { Network, X25AM } from 'x25am';
import { VirtualClock } from 'x25am/testing';
import { accepted, cleared, opened } from '../calls/support';
import { bytes, data, errorOf, INCOMING, outgoing, Peer, pattern, rig, rr, watch } from '../harness';

const noCarrier = () => ({ carries: 'packets', open() {}, send() {}, close() {} }) as const;

describe('start', () => {
  test('CFG-6 CG-5 EG-3 a new line is stopped, and OPEN gives 66 until it is started', async () => {
    const r = await rig({ start: false });
    expect(r.am.status('$L')).toMatchObject({ state: 'STOPPED', linkState: 1, carrier: false });
    await expect(r.open()).rejects.toThrow(/error 66: line \$L has not been started/);
    await Promise.all([r.am.start(), r.am.start()]);
    expect(r.am.status('$L')).toMatchObject({ state: 'STARTED', linkState: 3, carrier: true });
    await r.sent();
  });

  test.each([
    [undefined, 20_000],
    [150, 1500],
  ])('MOD-1 MOD-2 MOD-3 CFG-31 with dsrtimeout %s it waits %i ms for the carrier', async (dsrtimeout, ms) => {
    const r = await rig({ line: { transport: noCarrier(), dsrtimeout }, start: false });
    const start = watch(r.am.start());
    const file = await r.open();
    const listen = watch(r.am.control(await r.open(), 11));
    await r.clock.advance(ms - 1);
    expect(r.am.status('$L')).toMatchObject({ state: 'STARTED', linkState: 2, carrier: false });
    await expect(r.am.read(file, 1)).rejects.toThrow(/error 140: the link of line \$L is not yet up/);
    await r.clock.advance(1);
    expect(start.error?.message).toBe(`line $L did not start: the transport had no carrier for ${ms} ms`);
    expect(listen.error).toMatchObject({ error: 66 });
    expect(r.am.status('$L')).toMatchObject({ state: 'STOPPED', lastError: 140, lastFailure: start.error });
  });

  test('CG-4 with dsrtimeout 0 only a signal ends the wait', async () => {
    const r = await rig({ line: { transport: noCarrier(), dsrtimeout: 0 }, start: false });
    const abort = new AbortController();
    const start = watch(r.am.start({ signal: abort.signal }));
    await r.clock.advance(3_600_000);
    abort.abort(new Error('enough'));
    await r.clock.settle();
    expect([start.error?.message, r.am.status('$L').state]).toEqual(['enough', 'STOPPED']);
  });

  test('a line that fails is named, and the others stay up', async () => {
    const r = await rig({ start: false });
    r.am.addLine('$BAD', { transport: noCarrier() });
    await expect(r.clock.run(r.am.start())).rejects.toThrow(/^line \$BAD did not start/);
    expect(await r.call(await r.open())).toBe(outgoing());
  });

  test('a later start brings up a line added since, and leaves calls alone', async () => {
    const r = await opened();
    await r.call(r.file);
    r.am.addLine('$M', { transport: new Peer() });
    await r.am.start();
    expect([r.am.status('$M').linkState, r.am.status('$L.#A').callState]).toEqual([3, 'connected']);
  });
});

describe('a lost carrier', () => {
  test('LG-22 MOD-2 ERR-12 ends the call and its requests with 140, and is announced', async () => {
    const r = await opened();
    const heard: string[] = [];
    r.am.on('down', ({ line, reason }) => heard.push(`${line}: ${reason.message}`));
    r.am.on('up', ({ line }) => heard.push(`${line} up`));
    await r.call(r.file);
    const pending = [watch(r.am.read(r.file, 10)), watch(r.am.write(r.file, pattern(1000)))];
    const cause = new Error('cable');
    await r.lineDown(cause);
    for (const { error } of pending) expect(error).toMatchObject({ error: 140, reason: 14, cause });
    await expect(r.am.control(r.file, 17)).rejects.toThrow(/140: the link is not up: .*cable/);
    await r.lineUp();
    expect(heard).toEqual(['$L: line $L went down: cable', '$L up']);
    expect(r.events).toMatchObject([{ number: 94, name: 'LINE-IS-NOT-READY' }]);
    r.peer.take();
    expect(await r.call(r.file)).toBe(outgoing());
  });

  test.each([12, 17])('LG-22 ends CONTROL %i', async (operation) => {
    const r = await opened();
    if (operation === 12) await r.call(r.file);
    const control = watch(r.am.control(r.file, operation));
    await r.lineDown();
    expect(control.error).toMatchObject({ error: 140 });
  });

  test.each(['before', 'during'])('D-10 CONTROL 11 posted %s the outage waits through it', async (when) => {
    const r = await opened();
    if (when === 'during') await r.lineDown();
    const control = watch(r.am.control(r.file, 11));
    await r.lineDown();
    await r.lineUp();
    await r.receive(INCOMING);
    await r.sent(accepted());
    expect(control.state).toBe('done');
  });
});

describe('stop', () => {
  test.each([11, 12, 17])('D-10 EG-3 fails a pending CONTROL %i with 66', async (operation) => {
    const r = await opened();
    if (operation === 12) await r.call(r.file);
    const control = watch(r.am.control(r.file, operation));
    await r.clock.run(r.am.stop());
    expect(control.error).toMatchObject({ error: 66 });
  });

  test('D-10 clears the call, closes the transport, and leaves files that work after another start', async () => {
    const r = await opened();
    await r.call(r.file);
    const read = watch(r.am.read(r.file, 10));
    await r.clock.run(Promise.all([r.am.stop(), r.am.stop()]));
    await r.sent(cleared(0));
    expect(read.error).toMatchObject({ error: 66, reason: 6 });
    expect(r.peer.sink).toBeUndefined();
    expect([await errorOf(r.am.control(r.file, 11)), await errorOf(r.get(1))]).toEqual([66, 66]);
    await r.am.start();
    expect(await r.call(r.file)).toBe(outgoing());
  });

  test.each([
    [true, 'done', [data(2, 0, 0, '00'), cleared(0)]],
    [false, 'failed', [cleared(162)]],
  ])('with drain, a write is flushed if the peer allows (%s)', async (allows, state, packets) => {
    const r = await opened();
    await r.call(r.file);
    const write = watch(r.am.write(r.file, Buffer.alloc(257)));
    const stop = watch(r.am.stop({ drain: 5000 }));
    await r.clock.advance(4999);
    expect([stop.state, await errorOf(r.am.write(r.file, bytes('41')))]).toEqual(['pending', 66]);
    r.peer.take();
    if (allows) await r.receive(rr(2));
    await r.clock.advance(1);
    await r.sent(...packets);
    expect([write.state, stop.state]).toEqual([state, 'done']);
  });

  test('the last of start and stop wins, however they overlap', async () => {
    const r = await rig();
    const [, start] = [r.am.stop(), r.am.start(), r.am.stop()].map(watch);
    await r.clock.advance(60_000);
    expect([start?.error?.code, r.am.status('$L').state, r.peer.sink]).toEqual(['X25_STOPPED', 'STOPPED', undefined]);
    await r.clock.run(Promise.allSettled([r.am.start(), r.am.stop(), r.am.start()]));
    expect(r.am.status('$L').linkState).toBe(3);
  });

  test('leaves no timer behind, with calls up over LAPB', async () => {
    const clock = new VirtualClock();
    const [network, am] = [new Network({ clock }), new X25AM({ clock })];
    am.addLine('$A', { transport: network.attach('3110'), srcaddr: '3110' });
    am.addLine('$B', { transport: network.attach('3120'), srcaddr: '3120' });
    am.addSubdevice('$A.#OUT', { protocol: 'PTP', destaddr: '312099' });
    am.addSubdevice('$B.#IN', { protocol: 'PTP', port: 99 });
    await clock.run(am.start());
    const [caller, callee] = [await am.open('$A.#OUT'), await am.open('$B.#IN')];
    await clock.run(Promise.all([am.control(callee, 11), am.control(caller, 17)]));
    await clock.run(am.stop());
    await expect(clock.run(new Promise(() => {}))).rejects.toThrow(/nothing/);
  });
});

test('wrong options are refused by name', async () => {
  const { am } = await rig();
  expect(() => new X25AM({ clok: 1 } as object)).toThrow(/unknown option "clok"/);
  expect(() => new X25AM({ clock: Date } as object)).toThrow(/clock must be an object with now and timer/);
  await expect(am.start(new AbortController().signal as object)).rejects.toThrow(/must be \{ signal \}/);
  await expect(am.stop({ drain: -1 })).rejects.toThrow(/drain must be from 0/);
  expect(() => am.stats('$L', { reset: 'yes' } as object)).toThrow(/reset must be true or false/);
  expect(am.status('$L').state).toBe('STARTED');
});
