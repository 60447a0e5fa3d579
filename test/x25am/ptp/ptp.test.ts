/** What the four modes share: calls, the two queues, acknowledgement, resets and clears. */
import { describe, expect, test } from 'vitest';
import { bytes, data, errorOf, failureOf, hex, INCOMING, outgoing, rig, rr, watch } from '../harness';

const MODES = [0, 1, 2, 3];
const PLAIN_MODES = [0, 1, 3];

/** One whole record of plain data, as that mode's buffer. */
const record = (mode, text) => (mode === 0 ? text : `00 00 ${text}`);

describe('calls', () => {
  test('PTP-7: SETPARAM 1 overrides DESTADDR', async () => {
    const { am, open, call, hangUp } = await rig();
    const file = await open();
    expect(await call(file)).toBe(outgoing());
    await hangUp();
    await am.setparam(file, 1, '99');
    expect(await call(file)).toBe('10 01 0b 42 99 20 47 00 00 00 00 00');
  });

  test.each([
    ['a Clear', (t) => t.receive('10 01 13 01 45'), { reason: 8, clearCause: 1, diagnostic: 0x45 }],
    ['a Restart', (t) => t.receive('10 00 FB 07 00'), { reason: 11, restartCause: 7 }],
    ['silence', (t) => t.clock.advance(200_000), { reason: 7, diagnostic: 49 }],
  ])('PTP-8 PTP-10 PG-3: CONTROL 17 that meets %s gives 140, and says why', async (_, answer, details) => {
    for (const mode of MODES) {
      const t = await rig();
      const control = watch(t.am.control(await t.open(mode), 17));
      await answer(t);
      expect(control.error).toMatchObject({ error: 140, ...details });
    }
  });

  test.each(PLAIN_MODES)('PG-3 PTP-13: in mode %i, I/O with no call gives 140 and takes no call', async (mode) => {
    const { am, open, receive, sent } = await rig();
    const file = await open(mode);
    const buffer = bytes(record(mode, '41'));
    const attempts = () => [am.read(file, 10), am.write(file, buffer), am.writeread(file, buffer, 10)].map(errorOf);
    expect(await Promise.all(attempts())).toEqual([140, 140, 140]);
    await receive(INCOMING, '10 01 17');
    await sent('10 01 13 00 81');
    watch(am.control(file, 17));
    expect(await Promise.all(attempts())).toEqual([140, 140, 140]);
    await sent(outgoing());
  });

  test.each(['DTE', 'DCE'])('PTP-19 PG-14: a %s sends cause 0 in every Clear, Reset and Restart', async (framemode) => {
    const { am, connected, receive, sent, peer } = await rig({ line: { framemode } });
    const file = await connected(2);
    await am.write(file, bytes('1B 00 85 07'));
    await receive('10 01 1F', data(5, 0, 0, '41'), '10 01 1F');
    watch(am.write(file, bytes('13 00 89 08')));
    await sent('10 01 1B 00 07', '10 01 1B 00 01', '10 01 13 00 08');
    await receive('10 01 17', '10 00 FF');
    expect(peer.take()).toEqual(['10 00 fb 00 11']);
  });
});

describe.each(MODES)('receiving in mode %i', (mode) => {
  test('PTP-20 PTP-21 PTP-25 PG-4: a window of packets waits, with no RR or RNR, for as long as it takes', async () => {
    const { connected, receive, sent, read, clock } = await rig({ line: { l3window: 3 } });
    const file = await connected(mode);
    await receive(data(0, 0, 0, '41'), data(1, 0, 0, '42'), data(2, 0, 0, '43'));
    await clock.advance(3_600_000);
    expect([await read(file), await read(file)]).toEqual([record(mode, '41'), record(mode, '42')]);
    await clock.advance(3_600_000);
    await sent();
    expect(await read(file)).toBe(record(mode, '43'));
    await sent(rr(3));
  });

  test('PTP-22 PG-4: P(R) rides on data, and covers only the packets read', async () => {
    const { am, connected, receive, sent, read } = await rig();
    const file = await connected(mode);
    await receive(data(0, 0, 0, '41'), data(1, 0, 0, '42'));
    await read(file);
    await am.write(file, bytes(record(mode, '58')));
    await read(file);
    await sent(data(0, 1, 0, '58'));
  });

  test('PTP-23: with L3IMMEDIATERR each packet that is read gets an RR', async () => {
    const { connected, receive, sent, read } = await rig({ line: { l3immediaterr: true } });
    const file = await connected(mode);
    await receive(data(0, 0, 0, '41'), data(1, 0, 0, '42'));
    for (const pr of [1, 2]) {
      await sent();
      await read(file);
      await sent(rr(pr));
    }
  });

  test('PTP-34 PG-4: a packet with D is acknowledged as soon as it is read, and no sooner', async () => {
    const { connected, receive, sent, read } = await rig();
    const file = await connected(mode);
    await receive(data(0, 0, 0, '41', '50'));
    await sent();
    expect(await read(file)).toBe(mode === 2 ? '00 04 41' : record(mode, '41'));
    await sent(rr(1));
  });

  test('PTP-30 PG-21: a packet above the packet size resets the call with diagnostic 39', async () => {
    const { am, connected, receive, sent, get } = await rig();
    const file = await connected(mode);
    await receive(data(0, 0, 0, 129));
    await sent('10 01 1B 00 27');
    expect(await failureOf(am.read(file, 200))).toMatchObject({ error: 122, diagnostic: 39 });
    expect(await get(file, 9)).toMatch(/^00 01/);
  });

  test('PG-5 PTP-21: what came before a remote clear is read first', async () => {
    const { am, connected, receive, hangUp, read } = await rig();
    const file = await connected(mode);
    await receive(data(0, 0, 0, '41'), data(1, 0, 0, '42'));
    await hangUp('09 05');
    expect([await read(file), await read(file)]).toEqual([record(mode, '41'), record(mode, '42')]);
    if (mode === 2) expect(await read(file)).toBe('13 00 09 05');
    else expect(await failureOf(am.read(file, 10))).toMatchObject({ error: 140, clearCause: 9, diagnostic: 5 });
  });

  test('PG-5 PTP-27: a reset empties the queue, and the next read reports it, once', async () => {
    const { am, connected, receive, sent, read } = await rig();
    const file = await connected(mode);
    await receive(data(0, 0, 0, '41'), '10 01 1B 05 01', data(0, 0, 0, '42'));
    await sent('10 01 1F');
    if (mode === 2) expect(await read(file)).toBe('1b 00 05 01');
    else expect(await failureOf(am.read(file, 10))).toMatchObject({ error: 122, resetCause: 5, diagnostic: 1 });
    expect(await read(file)).toBe(record(mode, '42'));
  });

  test('PG-5: a restart is a reset on a PVC', async () => {
    const { am, open, receive, sent, read } = await rig({ pvc: true });
    const file = await open(mode);
    await receive(data(0, 0, 0, '41'), '10 00 FB 07 00', data(0, 0, 0, '42'));
    await sent('10 00 FF');
    if (mode === 2) expect(await read(file)).toBe('fb 00 07 00');
    else expect(await errorOf(am.read(file, 10))).toBe(122);
    expect(await read(file)).toBe(record(mode, '42'));
  });

  test.each([
    ['CONTROL 12', async (t, file) => Promise.all([t.am.control(file, 12), t.receive('10 01 17')])],
    ['CONTROL 12 after a remote clear', async (t, file) => t.hangUp().then(() => t.am.control(file, 12))],
    [
      'the last close',
      async (t, file) => {
        await t.hangUp();
        await t.am.close(file);
        await t.open(mode);
      },
    ],
    ['a new call', (t, file) => t.hangUp().then(() => t.call(file))],
  ])('PG-5: %s empties the queue', async (_, end) => {
    const t = await rig();
    const file = await t.connected(mode);
    await t.receive(data(0, 0, 0, '41'), '10 01 23 FF');
    await end(t, file);
    const read = watch(t.am.read(file, 10));
    await t.clock.settle();
    expect(read.value).toBeUndefined();
  });

  test('the last close of a PVC drops what was unread, and tells the sender with a reset', async () => {
    const { am, open, receive, sent, read } = await rig({ pvc: true });
    const first = await open(mode);
    await receive(data(0, 0, 0, '41'), data(1, 0, 0, '42'), '10 01 23 FF');
    await am.close(first);
    await sent(...(mode === 0 ? ['10 01 27'] : []), '10 01 1B 00 00');
    await receive('10 01 1F', data(0, 0, 0, '43'));
    expect(await read(await open(mode))).toBe(record(mode, '43'));
  });
});

describe.each(MODES)('sending in mode %i', (mode) => {
  test('PG-6 PTP-32: a write waits while the window is shut or the peer is not ready', async () => {
    const { am, connected, receive, sent } = await rig();
    const file = await connected(mode);
    const writes = ['41', '42', '43'].map((text) => watch(am.write(file, bytes(record(mode, text)))));
    await sent(data(0, 0, 0, '41'), data(1, 0, 0, '42'));
    await receive('10 01 45');
    await sent();
    expect(writes.map(({ state }) => state)).toEqual(['done', 'done', 'pending']);
    await receive(rr(2));
    await sent(data(2, 0, 0, '43'));
    expect(writes[2].state).toBe('done');
  });

  test('a buffer is free as soon as the method returns, even if its write must wait', async () => {
    const { am, connected, receive, sent } = await rig({ line: { l3window: 1 } });
    const file = await connected(mode);
    const writes = ['41', '42'].map((text) => {
      const buffer = Uint8Array.from(bytes(record(mode, text)));
      const write = am.write(file, buffer);
      structuredClone(buffer.fill(0xee), { transfer: [buffer.buffer] });
      return write;
    });
    await receive(rr(1));
    await sent(data(0, 0, 0, '41'), data(1, 0, 0, '42'));
    for (const { count } of await Promise.all(writes)) expect(count).toBe(mode === 0 ? 1 : 3);
  });

  test('PG-7: a write with no data sends an empty packet, and a read can take one', async () => {
    const { am, connected, receive, sent } = await rig();
    const file = await connected(mode);
    const empty = bytes(record(mode, ''));
    await am.write(file, empty);
    await sent('10 01 00');
    await receive('10 01 20');
    expect(await am.read(file, 10)).toMatchObject({ buffer: empty, count: empty.length, error: 0 });
  });

  test('M0-7 PG-7: a count above MAXIOSIZE, the MCW not counted, gives 21', async () => {
    const { am, connected, receive, sent } = await rig({ line: { maxiosize: 100 } });
    const file = await connected(mode);
    const most = mode === 0 ? 100 : 102;
    await receive(data(0, 0, 0, 100));
    const [fits, over] = [Buffer.alloc(most), Buffer.alloc(most + 1)];
    for (const attempt of [
      () => am.read(file, most + 1),
      () => am.write(file, over),
      () => am.writeread(file, over, most),
      () => am.writeread(file, fits, most + 1),
    ]) {
      expect(await errorOf(attempt)).toBe(21);
    }
    await sent();
    expect((await am.writeread(file, fits, most)).count).toBe(most);
    await sent(data(0, 0, 0, '00'.repeat(100)));
  });

  test('M0-8 M1-10 M3-11 PTP-5: a WRITEREAD writes and then reads, behind an earlier READ', async () => {
    const { am, connected, receive, sent, read } = await rig();
    const file = await connected(mode);
    const earlier = read(file);
    const exchange = am.writeread(file, bytes(record(mode, '41')), 10);
    await sent(data(0, 0, 0, '41'));
    await receive(data(0, 1, 0, '58'), data(1, 1, 0, '59'));
    expect([await earlier, hex((await exchange).buffer)]).toEqual([record(mode, '58'), record(mode, '59')]);
  });

  test('modulo 128 numbers packets past 7, with a window of 15', async () => {
    const { am, connected, receive, peer } = await rig({ line: { l3mod: 128, l3window: 15 } });
    const file = await connected(mode);
    for (let count = 0; count < 16; count++) watch(am.write(file, bytes(record(mode, '41'))));
    await receive();
    expect(peer.take().slice(13)).toEqual(['20 01 1a 00 41', '20 01 1c 00 41']);
    await receive('20 01 01 1E');
    expect(peer.take()).toEqual(['20 01 1e 00 41']);
  });
});

describe.each([1, 2, 3])('the MCW in mode %i', (mode) => {
  test.each([
    ['00 00', '10 01 00'],
    ['00 01', '10 01 10'],
    ['00 02', '90 01 00'],
    ['00 03', '90 01 10'],
  ])('PTP-33 PTP-35 PTP-36 PG-2 PG-7: %s is the header %s, even on a short packet', async (mcw, header) => {
    const { am, connected, receive, sent, read } = await rig();
    const file = await connected(mode);
    await receive(`${header} 58`);
    await am.write(file, bytes(`${mcw} 41`));
    await sent(`${header} 41`);
    expect(await read(file, 10)).toBe(`${mcw} 58`);
  });

  test('PG-7 PG-15: a count below 2, or a reserved bit, is refused and leaves the circuit as it was', async () => {
    const { am, connected, receive, sent, read } = await rig();
    const file = await connected(mode);
    await receive(data(0, 0, 0, '58'));
    for (const count of [0, 1]) expect(await errorOf(am.read(file, count))).toBe(21);
    const reserved = Array.from({ length: mode === 2 ? 5 : 13 }, (_, bit) => (8 << bit).toString(16).padStart(4, '0'));
    for (const buffer of ['', '00', '80', ...reserved.map((mcw) => `${mcw} 41`)]) {
      expect(await errorOf(am.write(file, bytes(buffer))), buffer).toBe(179);
    }
    await am.write(file, bytes('00 00 41'));
    await sent(data(0, 0, 0, '41'));
    expect(await read(file)).toBe('00 00 58');
  });

  const interrupt = mode === 2 ? '23 00' : '00 04';

  test('M1-7 M3-10 PTP-20 PG-9 PG-10: an interrupt is read before data, and confirmed only then', async () => {
    const { connected, receive, sent, read } = await rig({ line: { l3window: 3 } });
    const file = await connected(mode);
    await receive(data(0, 0, 1, 128), data(1, 0, 0, '42'));
    expect(await read(file, 130)).toMatch(/^00 01 00 01 02/);
    await receive('10 01 23 FF 01');
    await sent();
    expect(await read(file)).toBe(`${interrupt} ff 01`);
    await sent('10 01 27');
    expect(await read(file)).toBe('00 00 42');
  });

  test('M1-8 M3-1 M3-6 PG-6 PG-9: an interrupt goes ahead of blocked data, whatever its Q and M', async () => {
    const { am, connected, sent } = await rig({ line: { l3window: 1 } });
    const file = await connected(mode);
    const writes = ['41', '42'].map((text) => watch(am.write(file, bytes(`00 00 ${text}`))));
    expect((await am.write(file, bytes(mode === 2 ? '23 07 FF' : '00 07 FF'))).count).toBe(3);
    await sent(data(0, 0, 0, '41'), '10 01 23 FF');
    expect(writes[1].state).toBe('pending');
  });

  test.each([
    [1980, 1],
    [1984, 32],
  ])('PG-9: under X.25 of %i an interrupt has 1 to %i bytes', async (x25v, most) => {
    const { am, connected, sent } = await rig({ line: { x25v } });
    const file = await connected(mode);
    const write = (length) => errorOf(am.write(file, bytes(interrupt + 'AB'.repeat(length))));
    expect([await write(0), await write(most + 1), await write(most)]).toEqual([179, 179, 0]);
    await sent(`10 01 23 ${'AB'.repeat(most)}`);
  });

  test('M1-6 M3-9 M2-5 PG-7 PG-22: what exceeds the read count is dropped, with no error', async () => {
    const { am, connected, receive, read } = await rig();
    const file = await connected(mode);
    await receive(data(0, 0, 1, '41 42 43 44'), data(1, 0, 0, '45'), '10 01 23 01 02 03');
    expect(await am.read(file, 3)).toMatchObject({ error: 0, buffer: bytes(`${interrupt} 01`), count: 3, dropped: 2 });
    expect(await am.read(file, 3)).toMatchObject({ error: 0, buffer: bytes('00 01 41'), count: 3, dropped: 3 });
    expect(await read(file)).toBe('00 00 45');
  });
});

describe('changing the mode', () => {
  test('during a call it reads what is queued in the new mode', async () => {
    const { am, connected, receive, read, sent } = await rig();
    const file = await connected(1);
    await receive(data(0, 0, 0, '41', '90'), data(1, 0, 0, '42', '90'), '10 01 23 FF');
    await am.setmode(file, 31, 0);
    await sent('10 01 27');
    expect(await read(file)).toBe('41');
    await am.setmode(file, 31, 3);
    expect(await read(file)).toBe('00 02 42');
  });

  test.each([
    ['a read', (am, file) => am.read(file, 10)],
    ['a write', (am, file) => Promise.all([0, 1, 2].map(() => am.write(file, bytes('00 00'))))],
    ['the write of a Clear', (am, file) => am.write(file, bytes('13 00'))],
  ])('gives 160 while %s is pending', async (_, start) => {
    const { am, connected } = await rig();
    const file = await connected(2);
    watch(start(am, file));
    expect(await errorOf(am.setmode(file, 28))).toBe(160);
    for (const param1 of [1, 0x4002]) expect(await errorOf(am.setmode(file, 31, param1))).toBe(160);
    expect(await am.setmode(file, 31, 2)).toEqual([2, 0]);
  });
});
