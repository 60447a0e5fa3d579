import { getEventListeners } from 'node:events';
import { describe, expect, test } from 'vitest';
import { bytes, data, errorOf, failureOf, hex, outgoing, rig, rr, watch } from '../harness';

describe('waited requests', () => {
  test('FS-8 FS-9 FS-30 FS-33 FG-8: they settle when done, with the count and tag 0', async () => {
    const { am, open, receive } = await rig({ pvc: true });
    const file = await open();
    const read = watch(am.read(file, 10));
    expect(await am.write(file, bytes('01 02 03'))).toMatchObject({ operation: 'write', tag: 0, count: 3, error: 0 });
    expect(read.state).toBe('pending');
    await receive(data(0, 0, 0, '41 42'));
    expect(read.value).toMatchObject({ operation: 'read', tag: 0, count: 2, buffer: bytes('41 42') });
  });

  test("FS-10: the caller's buffer is copied, and a reply comes in a new one", async () => {
    const { am, open, receive, sent } = await rig({ pvc: true, line: { l3window: 1 } });
    const file = await open();
    await am.write(file, bytes('40'));
    const buffer = new Uint8Array([0, 0x41, 0x42, 0]).subarray(1, 3);
    const exchange = am.writeread(file, buffer, 1);
    buffer.fill(0xee);
    await receive(rr(1));
    await sent(data(0, 0, 0, '40'), data(1, 0, 0, '41 42'));
    await receive(data(0, 2, 0, '58 59'));
    expect(await exchange).toMatchObject({ operation: 'writeread', buffer: bytes('58'), count: 1 });
    expect(hex(buffer)).toBe('ee ee');
  });

  test('FS-11: a request has joined its queue when the method returns', async () => {
    const { am, open, receive, sent } = await rig();
    const file = await open();
    const requests = [am.setparam(file, 1, '9'), am.control(file, 17)];
    await sent('10 01 0B 41 92 04 70 00 00 00 00 00');
    await receive('10 01 0F');
    await Promise.all([...requests, am.write(file, bytes('41')), am.write(file, bytes('42'))]);
    await sent(data(0, 0, 0, '41'), data(1, 0, 0, '42'));
  });

  test('FS-12 FS-62 FS-63 FS-64 FG-6: SETMODE gives the previous words, and leaves alone what is omitted', async () => {
    const { am, open } = await rig();
    const file = await open();
    expect(await am.setmode(file, 32, 0x8005, 0x4000)).toEqual([0, 0]);
    expect(await am.setmode(file, 32)).toEqual([0x8005, 0x4000]);
    expect(await am.setmode(file, 32, undefined, -0x8000)).toEqual([0x8005, 0x4000]);
    expect(await am.setmode(file, 32, 7)).toEqual([0x8005, 0x8000]);
    expect(await am.setmode(file, 32, {})).toEqual([7, 0x8000]);
  });

  test('FS-14 FS-65 FS-66 FG-6: SETPARAM gives the old value, cut to lastMax, and sets the new', async () => {
    const { am, open } = await rig();
    const file = await open();
    expect(`${await am.setparam(file, 1)}`).toBe('31105');
    expect(`${await am.setparam(file, 1, '987654', { lastMax: 3 })}`).toBe('311');
    expect(`${await am.setparam(file, 1, { lastMax: 5 })}`).toBe('98765');
    expect(`${await am.setparam(file, 1)}`).toBe('987654');
  });

  test.each([
    ['read', [], 29, /the read count is missing/],
    ['read', [1.5], 21, /got 1.5/],
    ['read', ['10'], 21, /got "10"/],
    ['read', [10, 5], 22, /options must be an object: .*, got 5/],
    ['read', [10, { timeout: 5 }], 22, /unknown option "timeout"/],
    ['read', [10, { signal: true }], 22, /signal must be an AbortSignal/],
    ['read', [10, { call: -1 }], 22, /call must be/],
    ['write', [], 29, /the buffer is missing/],
    ['write', ['text'], 22, /must be a Uint8Array or a Buffer, got a string of 4 characters/],
    ['write', [[1, 2]], 22, /must be a Uint8Array/],
    ['writeread', [bytes('41')], 29, /the read count is missing/],
    ['control', [], 29, /the operation is missing/],
    ['control', ['12'], 2, /got "12"/],
    ['setmode', [31, 0x10000], 2, /param1 must be a 16-bit word, got 65536/],
    ['setparam', [1, 31105], 2, /bytes or an ASCII string, got 31105/],
    ['setparam', [41, 'é'], 2, /bytes or an ASCII string/],
    ['setparam', [1, '1', { lastMax: -1 }], 22, /lastMax must be/],
  ])('%s with %j gives %i and does nothing', async (operation, args, error, message) => {
    const { am, connected, receive, sent, read } = await rig();
    const file = await connected();
    await receive(data(0, 0, 0, '58'));
    const expected = { error, file, operation, message: expect.stringMatching(message) };
    expect(await failureOf(am[operation](file, ...args))).toMatchObject(expected);
    await sent();
    expect(await read(file)).toBe('58');
  });
});

describe('AbortSignal', () => {
  const reason = new Error('enough');

  test('one that has fired starts nothing', async () => {
    const { am, connected, sent } = await rig();
    const file = await connected();
    const signal = AbortSignal.abort(reason);
    await expect(am.write(file, bytes('41'), { signal })).rejects.toBe(reason);
    await expect(am.setmode(file, 31, 1, 0, { signal })).rejects.toBe(reason);
    await expect(am.awaitio(-1, -1, { signal })).rejects.toBe(reason);
    await sent();
    expect(await am.setmode(file, 31)).toEqual([0, 0]);
  });

  test('it withdraws a read and a write, and the next requests take their places', async () => {
    const { am, connected, receive, sent, read } = await rig({ line: { l3window: 1 } });
    const file = await connected();
    await am.write(file, bytes('40'));
    const stop = new AbortController();
    const { signal } = stop;
    const withdrawn = [am.read(file, 10, { signal }), am.writeread(file, bytes('41'), 10, { signal })].map(watch);
    const [next, write] = [read(file), am.write(file, bytes('42'))];
    stop.abort(reason);
    await receive(data(0, 1, 0, '58'));
    expect(withdrawn.map(({ error }) => error)).toEqual([reason, reason]);
    expect([await next, (await write).count]).toEqual(['58', 1]);
    await sent(data(0, 0, 0, '40'), data(1, 1, 0, '42'));
  });

  test('it clears the call that CONTROL 17 is placing', async () => {
    const { am, open, sent } = await rig();
    const stop = new AbortController();
    const control = am.control(await open(), 17, { signal: stop.signal });
    stop.abort(reason);
    await expect(control).rejects.toBe(reason);
    await sent(outgoing(), '10 01 13 00 00');
  });

  test('once its request is done it has no listener, and no effect', async () => {
    const { am, open, receive, sent } = await rig();
    const file = await open();
    const stop = new AbortController();
    const control = am.control(file, 17, { signal: stop.signal });
    await receive('10 01 0F');
    await control;
    await am.write(file, bytes('41'), { signal: stop.signal });
    await sent(outgoing(), data(0, 0, 0, '41'));
    expect(getEventListeners(stop.signal, 'abort')).toEqual([]);
    stop.abort();
    await sent();
  });

  test('on AWAITIO it ends the wait and cancels nothing', async () => {
    const { am, open, receive, clock } = await rig({ pvc: true });
    const file = await open(0, { nowait: 1 });
    const stop = new AbortController();
    expect(await errorOf(() => am.read(file, 10, { tag: 1, signal: stop.signal }))).toBe(22);
    am.read(file, 10, { tag: 1 });
    const wait = am.awaitio(file, 100, { signal: stop.signal });
    stop.abort(reason);
    await expect(wait).rejects.toBe(reason);
    await clock.advance(2000);
    await receive(data(0, 0, 0, '58'));
    expect(await am.awaitio(file, 0)).toMatchObject({ tag: 1, count: 1 });
  });
});
