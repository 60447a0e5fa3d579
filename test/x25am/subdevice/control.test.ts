import { describe, expect, test } from 'vitest';
import { accepted, callPacket, cleared, opened, requestOf } from '../calls/support';
import { bytes, data, errorOf, INCOMING, outgoing, watch } from '../harness';

describe('CONTROL 11', () => {
  test.each([0, 1, 2, 3])('CTL-11 CTL-11c CALL-7 CALL-8 LINE-7 accepts a call in mode %i', async (mode) => {
    const r = await opened({}, mode);
    const control = watch(r.am.control(r.file, 11));
    await r.sent();
    expect(control.state).toBe('pending');
    await r.receive(INCOMING);
    await r.sent('10 01 0F 00 00');
    expect(control.value).toMatchObject({ operation: 'control', error: 0, call: 1 });
    expect(r.am.status('$L.#A').callState).toBe('connected');
  });

  test('CTL-11b the call overwrites the address, user data, DTE facilities and redirection', async () => {
    const r = await opened();
    await r.answer(r.file, callPacket('2047', '777', 'C3 04 09 04 12 34 00 0F 0B 01', 'AA BB'));
    const values = await Promise.all([1, 41, 37, 38, 39].map(r.get));
    expect(values).toEqual(['37 37 37', 'aa bb', '0b 01', '31 32 33 34', '00 09']);
  });

  test('RG-3 cancelling it stops the wait', async () => {
    const r = await opened();
    const file = await r.open(0, { nowait: 1 });
    r.am.control(file, 11, { tag: 1 });
    r.am.cancel(file);
    await r.receive(INCOMING);
    await r.sent(cleared(129));
  });
});

describe('CONTROL 17', () => {
  test('CTL-17 CTL-17a CTL-17b CALL-1 CALL-11 CALL-16 LINE-9 sends a Call Request and waits', async () => {
    const r = await opened({ su: { port: 12 } });
    const control = watch(r.am.control(r.file, 17));
    await r.sent('10 01 0B 65 31 10 52 04 71 20 00 00 00 00 00');
    expect(control.state).toBe('pending');
    expect(await errorOf(r.am.write(r.file, bytes('01')))).toBe(140);
    await r.receive('10 01 0F');
    expect(control.state).toBe('done');
  });

  test('CALL-1 the first octet holds the modulo and the channel group', async () => {
    const r = await opened({ line: { l3mod: 128, svcrange: [0x5a3, 0x5a3] } });
    expect(await r.call(r.file, '25 A3 0F')).toBe('25 a3 0b 45 31 10 52 04 70 00 00 00 00 00');
  });

  test('CTL-17a CALL-13 with no addresses at all, the call is still sent', async () => {
    expect(await requestOf({ line: { srcaddr: '' }, su: { destaddr: undefined } })).toBe('10 01 0b 00 00 00 00 00 00');
  });

  test('CTL-17c FAC-1 carries the facilities and user data that are configured or set', async () => {
    const r = await opened({ su: { cug: 7, cud: 'C0FFEE' } });
    await r.am.setmode(r.file, 32, 0x4000);
    await r.set(36, '01 F4');
    expect(await r.call(r.file)).toBe(outgoing('01 01 03 07 49 01 F4', 'C0 FF EE'));
  });

  test.each([
    ['Clear', '10 01 13 01 47', '10 01 17', { reason: 8, clearCause: 1, diagnostic: 0x47 }],
    ['Restart', '10 00 FB 07 05', '10 00 FF', { reason: 11, restartCause: 7, diagnostic: 5 }],
  ])('CTL-17 CALL-17 a %s ends it with 140', async (_, packet, reply, details) => {
    const r = await opened();
    const control = watch(r.am.control(r.file, 17));
    await r.receive(packet);
    await r.sent(outgoing(), reply);
    expect(control.error).toMatchObject({ error: 140, ...details });
    expect(await r.call(r.file)).toBe(outgoing());
  });

  test('CALL-18 the addresses in Call Connected are ignored', async () => {
    const r = await opened();
    await r.call(r.file, '10 01 0F 22 88 99 00');
    expect(await r.get(1)).toBe('33 31 31 30 35');
  });

  test('RG-3 cancelling it clears the call', async () => {
    const r = await opened();
    const file = await r.open(0, { nowait: 1 });
    r.am.control(file, 17, { tag: 1 });
    r.am.cancel(file);
    await r.sent(outgoing(), cleared(0));
  });

  test('LG-18 a DTE calls on the highest free channel, and a DCE on the lowest', async () => {
    for (const [framemode, channels] of [
      ['DTE', ['05', '04']],
      ['DCE', ['03', '04']],
    ] as const) {
      const r = await opened({ line: { framemode, svcrange: [3, 5] } });
      r.am.addSubdevice('$L.#B', { protocol: 'PTP' });
      watch(r.am.control(r.file, 17));
      watch(r.am.control(await r.am.open('$L.#B'), 17));
      await r.clock.settle();
      expect(r.peer.take().map((packet) => packet.slice(3, 5))).toEqual(channels);
    }
  });

  test('LG-18 with no free channel it fails at once', async () => {
    const r = await opened();
    await r.call(r.file);
    r.am.addSubdevice('$L.#B', { protocol: 'PTP' });
    await expect(r.am.control(await r.am.open('$L.#B'), 17)).rejects.toThrow(/error 140: no logical channel is free/);
    await r.sent();
  });

  test.each([
    ['DTE', [], 'pending'],
    ['DCE', [accepted()], 'failed'],
  ] as const)("LG-18 in a collision as %s, the DTE's call goes on", async (framemode, replies, state) => {
    const r = await opened({ line: { framemode } });
    r.am.addSubdevice('$L.#B', { protocol: 'PTP' });
    watch(r.am.control(await r.am.open('$L.#B'), 11));
    const control = watch(r.am.control(r.file, 17));
    await r.receive(INCOMING);
    await r.sent(outgoing(), ...replies);
    expect(control.state).toBe(state);
    if (framemode === 'DCE') expect(control.error).toMatchObject({ error: 140 });
    else {
      await r.receive('10 01 0F');
      expect(control.state).toBe('done');
    }
  });
});

describe('CONTROL 12', () => {
  test.each([0, 1, 2, 3])('CTL-12 CTL-12b DIAG-20 CALL-24 clears and waits in mode %i', async (mode) => {
    const r = await opened({}, mode);
    await r.call(r.file);
    const control = watch(r.am.control(r.file, 12));
    await r.sent('10 01 13 00 00');
    expect(control.state).toBe('pending');
    await r.receive('10 01 17');
    expect(control.state).toBe('done');
    expect(await r.get(9)).toBe('00 02 00 00 00 03 00 00');
  });

  test.each(['DTE', 'DCE'] as const)(
    'CTL-12a SP-2a LG-19 sends the diagnostic that was set, and cause 0, as %s',
    async (framemode) => {
      const r = await opened({ line: { framemode } });
      await r.call(r.file);
      await r.set(2, '85 F1');
      watch(r.am.control(r.file, 12));
      await r.sent('10 01 13 00 F1');
    },
  );

  test.each(['10 01 13 00 00', '10 01 17 22 88 99 03 49 00 10'])('CALL-26 is completed by %s', async (packet) => {
    const r = await opened({ line: { extformat: true } });
    await r.call(r.file);
    const control = watch(r.am.control(r.file, 12));
    await r.receive(packet);
    await r.sent(cleared(0));
    expect(control.state).toBe('done');
  });

  test('RG-3 with no call it succeeds and sends nothing', async () => {
    const r = await opened();
    expect(await errorOf(r.am.control(r.file, 12))).toBe(0);
    await r.sent();
  });

  test.each([11, 17])('RG-3 ends a pending CONTROL %i with 140', async (operation) => {
    const r = await opened();
    const pending = watch(r.am.control(r.file, operation));
    watch(r.am.control(r.file, 12));
    await r.sent(...(operation === 17 ? [outgoing(), cleared(0)] : []));
    expect(pending.error).toMatchObject({ error: 140, reason: 2 });
  });

  test('RG-3 ends pending reads and writes with 140', async () => {
    const r = await opened();
    await r.call(r.file);
    const pending = [watch(r.am.read(r.file, 10)), watch(r.am.write(r.file, Buffer.alloc(1000)))];
    watch(r.am.control(r.file, 12));
    await r.clock.settle();
    expect(pending.map(({ error }) => error?.error)).toEqual([140, 140]);
  });
});

describe('the wrong state or operation', () => {
  test.each([11, 17])('RG-3 EG-3 CONTROL %i with a call up gives 160, and the call goes on', async (operation) => {
    const r = await opened();
    await r.call(r.file);
    expect(await errorOf(r.am.control(r.file, operation))).toBe(160);
    await r.am.write(r.file, bytes('41'));
    await r.sent(data(0, 0, 0, '41'));
  });

  test.each([11, 17])('RG-3 ERR-17 CONTROL 11 and 17 give 179 while CONTROL %i is pending', async (first) => {
    const r = await opened();
    const pending = watch(r.am.control(r.file, first));
    expect([await errorOf(r.am.control(r.file, 11)), await errorOf(r.am.control(r.file, 17))]).toEqual([179, 179]);
    expect(pending.state).toBe('pending');
  });

  test('RG-3 ERR-17 CONTROL 17 gives 179 while CONTROL 12 is pending, and CONTROL 11 waits behind it', async () => {
    const r = await opened();
    await r.call(r.file);
    const pending = watch(r.am.control(r.file, 12));
    expect(await errorOf(r.am.control(r.file, 17))).toBe(179);
    const listen = watch(r.am.control(r.file, 11));
    await r.receive('10 01 17');
    expect([pending.state, listen.state]).toEqual(['done', 'pending']);
  });

  test.each([0, 1, 13, 16, -1, 11.5])('RG-2 ERR-3 CONTROL %d gives error 2', async (operation) => {
    const r = await opened();
    expect(await errorOf(r.am.control(r.file, operation))).toBe(2);
    await r.sent();
  });
});
