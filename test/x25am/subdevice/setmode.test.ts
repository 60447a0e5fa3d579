import { describe, expect, test } from 'vitest';
import { accepted, answerTo, callPacket, cleared, opened } from '../calls/support';
import { bytes, data, errorOf, hex, incoming, outgoing, pattern, rr, watch } from '../harness';

describe('SETMODE 28', () => {
  const SETTINGS = {
    1: '39',
    7: '31 32',
    8: 'C3',
    23: '00 09',
    29: '41',
    30: '42',
    31: '00 02',
    32: '00 02',
    33: '00 03',
    34: '31 31 31 31',
    35: '32 32 32 32',
    36: '00 05',
    37: '0B 01',
    41: 'EE',
  };
  const functions = Object.keys(SETTINGS).map(Number);

  async function changed(undo: (r: Awaited<ReturnType<typeof opened>>) => Promise<unknown>) {
    const r = await opened({ su: { port: 5, cug: 3, acceptchg: true } });
    const all = () => Promise.all([...functions.map(r.get), ...[30, 31, 32].map((fn) => r.am.setmode(r.file, fn))]);
    const before = await all();
    for (const fn of functions) await r.set(fn, SETTINGS[fn]);
    await r.am.setmode(r.file, 30, 1);
    await r.am.setmode(r.file, 31, 0xc002, 16);
    await r.am.setmode(r.file, 32, 0x6009, 0xe0aa);
    for (const [index, value] of (await all()).entries()) expect(value).not.toEqual(before[index]);
    await undo(r);
    expect(await all()).toEqual(before);
  }

  test('SM-28 RG-5 restores every value', () => changed((r) => r.am.setmode(r.file, 28)));

  test('RG-4 FAC-2 so does the last close', () => changed((r) => r.am.close(r.file).then(() => r.open())));

  test('RG-4 settings are shared by opens, and outlast all but the last', async () => {
    const r = await opened();
    const second = await r.open();
    await r.am.setparam(second, 1, '99');
    await r.am.close(second);
    expect(await r.get(1)).toBe('39 39');
  });

  test('SM-28a CUD-9 LG-7 forgets what an incoming call left, even during the call', async () => {
    const r = await opened({ su: { cud: '0102' } });
    await r.answer(r.file, callPacket('2047', '777', '', 'AA'));
    await r.am.setmode(r.file, 28);
    await r.hangUp();
    expect(await r.call(r.file)).toBe(outgoing('', '01 02'));
  });

  test('RG-5 leaves the call, the counts and the reason alone', async () => {
    const r = await opened();
    await r.call(r.file);
    await r.am.write(r.file, bytes('41'));
    await r.am.setmode(r.file, 28);
    await r.am.write(r.file, bytes('42'));
    await r.sent(data(0, 0, 0, '41'), data(1, 0, 0, '42'));
    await r.hangUp();
    await r.am.setmode(r.file, 28);
    expect([await r.get(21), await r.get(9)]).toEqual(['00 00 00 02 00 00 00 00', '00 08 00 00 00 03 00 00']);
  });
});

describe('SETMODE 30', () => {
  test.each([
    [0, [1, 2]],
    [1, [2, 1]],
    [3, [2, 1]],
  ])('SM-30 RG-6 with %i, a read and then a write complete as %j', async (order, tags) => {
    const r = await opened();
    await r.call(r.file);
    const file = await r.open(0, { nowait: 2 });
    expect(await r.am.setmode(file, 30, order)).toEqual([0, 0]);
    r.am.read(file, 10, { tag: 1 });
    r.am.write(file, bytes('41'), { tag: 2 });
    const first = r.am.awaitio(file);
    await r.clock.settle();
    await r.receive(data(0, 1, 0, '42'));
    expect([(await first).tag, (await r.am.awaitio(file)).tag]).toEqual(tags);
  });

  test('D-3 belongs to one open', async () => {
    const r = await opened();
    await r.am.setmode(r.file, 30, 1);
    expect(await r.am.setmode(await r.open(), 30)).toEqual([0, 0]);
    expect(await r.am.setmode(r.file, 30)).toEqual([1, 0]);
  });

  test('SM-30a a READ can take the reply to an earlier WRITEREAD that is still writing', async () => {
    const r = await opened();
    await r.call(r.file);
    const exchange = watch(r.am.writeread(r.file, pattern(300), 10));
    const read = watch(r.am.read(r.file, 10));
    await r.receive(data(0, 2, 0, '42'));
    expect([exchange.state, read.value?.count]).toEqual(['pending', 1]);
  });
});

describe('SETMODE 31', () => {
  test.each([
    [0, '41'],
    [1, '00 00 41'],
    [3, '00 00 41'],
  ])('SM-31 SM-31a RG-7 selects mode %i during a call, and sends nothing', async (mode, buffer) => {
    const r = await opened({}, 2);
    await r.call(r.file);
    expect(await r.am.setmode(r.file, 31, mode, 0)).toEqual([2, 0]);
    await r.sent();
    await r.receive(data(0, 0, 0, '41'));
    expect(await r.read(r.file)).toBe(buffer);
  });

  test('SM-31b RG-7 the size applies to the first packet of each write', async () => {
    const r = await opened({ line: { l3window: 7 } });
    await r.call(r.file);
    await r.am.setmode(r.file, 31, 0x8000, 16);
    const part = (from: number, to: number) => hex(pattern(200).subarray(from, to));
    for (const ps of [0, 3]) {
      await r.am.write(r.file, pattern(200));
      await r.sent(data(ps, 0, 1, part(0, 16)), data(ps + 1, 0, 1, part(16, 144)), data(ps + 2, 0, 0, part(144, 200)));
    }
  });

  test('RG-7 the size has no effect in mode 1', async () => {
    const r = await opened();
    await r.call(r.file);
    await r.am.setmode(r.file, 31, 0x8001, 2);
    await r.am.write(r.file, bytes('00 00 01 02 03'));
    await r.sent(data(0, 0, 0, '01 02 03'));
  });

  test('RG-7 RG-8 the size stays until bit 0 removes it, and pass-through is set afresh', async () => {
    const { am, file } = await opened();
    await am.setmode(file, 31, 0xc002, 127);
    expect(await am.setmode(file, 31, 3, 99)).toEqual([0xc002, 127]);
    expect(await am.setmode(file, 31)).toEqual([0x8003, 127]);
    expect(await am.setmode(file, 31, 0x8000, 0)).toEqual([0x8003, 127]);
    expect(await am.setmode(file, 31)).toEqual([0, 0]);
  });

  test('RG-7 a change of mode gives 160 while a read or write is pending', async () => {
    const r = await opened();
    await r.call(r.file);
    watch(r.am.write(r.file, pattern(300)));
    expect(await errorOf(r.am.setmode(r.file, 31, 1))).toBe(160);
    await r.receive(rr(2));
    watch(r.am.read(r.file, 10));
    expect(await errorOf(r.am.setmode(r.file, 31, 1))).toBe(160);
    expect(await r.am.setmode(r.file, 31)).toEqual([0, 0]);
  });
});

describe('SETMODE 32', () => {
  test('SM-32 RG-8 last params show the attributes', async () => {
    const cases = [
      [{ acceptchg: true }, [0x8000, 0]],
      [{ reversechg: true }, [0x4000, 0]],
      [{ pricall: true }, [0x2000, 0]],
      [{ port: 255 }, [0x00ff, 0]],
      [{ port: 257 }, [0, 0]],
      [{ negotiate: ['L3WINDOW'] }, [0, 0x8000]],
      [{ negotiate: ['PKTSIZE'] }, [0, 0x4000]],
      [{ negotiate: ['THRUPUT'] }, [0, 0x2000]],
      [{ thruput: [3, 12] }, [0, 0x003c]],
    ] as const;
    for (const [su, last] of cases) {
      const { am, file } = await opened({ su });
      expect(await am.setmode(file, 32)).toEqual(last);
    }
  });

  test.each([
    [0x4000, 0, '01 01'],
    [0x1f00, 0, ''],
    [0, 0x8000, '43 02 02'],
    [0, 0x4000, '42 07 07'],
    [0, 0x205a, '02 AA'],
  ])('SM-32 RG-8 (%i, %i) puts "%s" in the Call Request', async (param1, param2, facilities) => {
    const r = await opened();
    await r.am.setmode(r.file, 32, param1, param2);
    expect(await r.call(r.file)).toBe(outgoing(facilities));
  });

  test('SM-32 PORT-4 sets the port, the charging and the class of incoming calls', async () => {
    const r = await opened();
    await r.am.setmode(r.file, 32, 0x8000 | 200, 0x0090);
    expect(await r.answer(r.file, callPacket('2047200', '1', '01 01 02 AA'))).toBe(cleared(66));
    expect(await r.answer(r.file, callPacket('2047200', '1', '01 01 02 99'))).toBe(accepted());
  });

  test('SM-32a last params say whether the last call accepted was reverse-charged', async () => {
    const r = await opened({ su: { acceptchg: true } });
    await r.answer(r.file, incoming('01 01'));
    await r.hangUp();
    expect(await r.am.setmode(r.file, 32)).toEqual([0x9000, 0]);
    await r.answer(r.file, incoming('01 00'));
    expect(await r.am.setmode(r.file, 32)).toEqual([0x8000, 0]);
  });

  test.each([
    ['DATAPAC', '00 00 01 01', 0x0800],
    ['DATAPAC', '00 FF 01 01', 0x0800],
    ['DATAPAC', '00 00 01 00', 0],
    ['DATAPAC', '00 0F 01 01', 0],
    ['X25XA', '00 00 01 01', 0],
  ] as const)(
    'SM-32a FAC-26 under %s, a call with %s gives last params %i, and the next call 0',
    async (netid, facilities, last) => {
      const r = await opened({ line: { netid } });
      expect(await r.answer(r.file, incoming(facilities))).toBe(accepted());
      await r.hangUp();
      expect(await r.am.setmode(r.file, 32)).toEqual([last, 0]);
      await r.answer(r.file, incoming(''));
      expect(await r.am.setmode(r.file, 32)).toEqual([0, 0]);
    },
  );

  test('SM-32 FAC-27 asks for a priority call to DATAPAC from another network', async () => {
    const r = await opened({ su: { remotenet: 'DATAPAC', destaddr: '123401' } });
    await r.am.setmode(r.file, 32, 0x2000);
    expect(await r.call(r.file)).toBe(callPacket('1234', '2047', '00 FF 01 01', '00 00 00 00 41'));
  });

  test.each(['X25UD', 'DATAPAC', 'X25', 'PSS'] as const)(
    'SM-32 refuses a port above 99 under %s, and changes nothing',
    async (netid) => {
      const { am, file } = await opened({ line: { netid }, su: { port: 7 } });
      expect(await errorOf(am.setmode(file, 32, 0x8000 | 100, 0x8000))).toBe(2);
      expect(await am.setmode(file, 32, 99)).toEqual([7, 0]);
    },
  );

  test('RG-8 an omitted parameter changes nothing', async () => {
    const { am, file } = await opened();
    await am.setmode(file, 32, 0x8007, 0x4034);
    expect(await am.setmode(file, 32, 0x4001)).toEqual([0x8007, 0x4034]);
    expect(await am.setmode(file, 32, undefined, 0x8000)).toEqual([0x4001, 0x4034]);
    expect(await am.setmode(file, 32)).toEqual([0x4001, 0x8000]);
  });

  test('SM-32b CALL-15 RG-8 the attribute appendport keeps the port out of the calling address', async () => {
    const su = { port: 12, appendport: false };
    const r = await opened({ su });
    expect(await r.call(r.file)).toBe(outgoing());
    expect(await answerTo(callPacket('204712', '1'), { su })).toBe(accepted());
  });
});

test.each([
  [0, 0, 0],
  [29, 0, 0],
  ...[6, 7, 8, 9, 10, 11, 12, 20, 22, 24, 27, 38].map((fn) => [fn, 0, 0]),
  [30, 2, 0],
  [31, 4, 0],
  [31, 7, 0],
  [31, 0x8001, 128],
  [31, 0x10000, 0],
  [32, 0x8001, 0x0020],
  [32, 0x8001, 0x000d],
])('RG-2 RG-7 SM-32c SETMODE %i, %i, %i gives error 2 on PTP, and changes nothing', async (fn, param1, param2) => {
  const { am, file } = await opened();
  expect(await errorOf(am.setmode(file, fn, param1, param2))).toBe(2);
  for (const each of [30, 31, 32]) expect(await am.setmode(file, each)).toEqual([0, 0]);
});
