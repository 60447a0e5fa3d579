import { describe, expect, test } from 'vitest';
import { accepted, ascii, callPacket, cleared, opened, reset, zeros } from '../calls/support';
import { bytes, data, errorOf, hex, incoming, outgoing, pattern, rr, tidy, watch } from '../harness';

/** Function: the value before any set, values that can be set, and values that cannot. */
const VALUES: [number, string, string[], string[]][] = [
  [1, ascii('31105'), ['', ascii('007'), ascii('1'.repeat(15))], [ascii('1'.repeat(16)), ascii('12A'), '31 0A', '01']],
  [2, '00 00', ['85 f1'], ['', '00', '00 00 00']],
  [4, '00 00', ['01 02'], ['', '00', '00 00 00']],
  [5, '00 00', [], ['00 00', '']],
  [7, '', ['30 37', ascii('1234'), ''], ['37', ascii('123'), ascii('12345'), '00 07']],
  [8, '', ['c3', '01 02 03 04'], ['', '01 02 03 04 05']],
  [9, '00 00 00 00 00 03 00 00', [], [zeros(8)]],
  [21, zeros(8), [], [zeros(8)]],
  [23, '00 00', ['04 d2', '27 0f'], ['27 10', '', '01', ascii('1234')]],
  [29, '', [ascii('A1'.repeat(20)), ''], [ascii('1'.repeat(41)), ascii('G')]],
  [30, '', [ascii('A1'.repeat(20)), ''], [ascii('1'.repeat(41)), ascii('G')]],
  [31, '00 00', ['00 02', '00 03'], ['00 04', '02', '']],
  [32, '00 00', ['00 02', '00 03'], ['00 04', '02', '']],
  [33, '00 00', ['00 01', '00 03', '00 00'], ['00 04', '01', '']],
  [34, '', [ascii('0042'), ''], ['27 10', ascii('123'), ascii('12A4')]],
  [35, '', [ascii('0310'), ascii('3110'.repeat(7)), ''], [ascii('3110'.repeat(8)), ascii('31102'), ascii('31A0')]],
  [36, '00 00', ['ff ff'], ['01', '00 00 01']],
  [37, '', ['0a 77 ca 02 01 f4 0b 01', ''], ['0B', 'CA 03 01', '00 0F 0B 01', '42 07 07', `CA 13 ${zeros(19)}`]],
  [38, '', [], ['31']],
  [39, '00 00', [], ['00 01']],
  [40, '00 00', [], ['00 01']],
  [41, '00 00 00 00', [hex(pattern(16)), '01', ''], [zeros(17)]],
];

describe.each(VALUES)('SETPARAM %i', (fn, initial, good, bad) => {
  test('RG-2 RG-9 RG-13 RG-16 a set gives the old value, and a fetch the new one', async () => {
    const r = await opened();
    let previous = initial;
    for (const value of good) {
      expect(hex(await r.set(fn, value))).toBe(previous);
      previous = value;
    }
    expect(await r.get(fn)).toBe(previous);
    await r.sent();
  });

  test.each(bad)('RG-2 D-2 "%s" gives error 2, and changes nothing', async (value) => {
    const r = await opened();
    await expect(r.set(fn, value)).rejects.toMatchObject({
      error: 2,
      message: expect.stringContaining(`PARAM ${fn} `),
    });
    expect(await r.get(fn)).toBe(initial);
  });
});

test.each([0, 3, 6, 10, 20, 22, 42, -1])('RG-2 PTP has no SETPARAM %i', async (fn) => {
  expect(await errorOf((await opened()).get(fn))).toBe(2);
});

test('RG-2 a value of no bytes removes a facility, even a configured one', async () => {
  const su = { cug: 1, bcug: 2, rpoa: [3], transitdelay: 4, localaddrext: '5', remoteaddrext: '6' };
  const r = await opened({ su });
  await r.set(37, '0B 01');
  for (const fn of [7, 29, 30, 34, 35, 36, 37]) await r.set(fn, '');
  expect(await r.call(r.file)).toBe(outgoing());
});

test('a value is copied, in and out', async () => {
  const r = await opened();
  const value = bytes('01 02');
  await r.am.setparam(r.file, 41, value);
  value.fill(9);
  (await r.am.setparam(r.file, 41)).fill(9);
  expect(await r.get(41)).toBe('01 02');
});

describe('the remote address', () => {
  test('SP-1 overrides DESTADDR, from the next call on', async () => {
    const r = await opened();
    await r.am.setparam(r.file, 1, '0123');
    expect(await r.call(r.file)).toBe(callPacket('0123', '2047', '', zeros(4)));
  });

  test.each(['777', ''])('SP-1a CALL-3 CALL-4 a call from "%s" replaces it, and is called back', async (calling) => {
    const r = await opened();
    await r.answer(r.file, callPacket('2047', calling));
    await r.hangUp();
    expect(await r.get(1)).toBe(ascii(calling));
    expect(await r.call(r.file)).toBe(callPacket(calling, '2047', '', zeros(4)));
  });
});

describe('causes and diagnostics', () => {
  test('SP-2 RG-10 ERR-26 the latest Clear or set is fetched, and a received diagnostic is never sent', async () => {
    const r = await opened();
    await r.set(2, '00 F1');
    await r.call(r.file);
    await r.hangUp('09 47');
    expect(await r.get(2)).toBe('09 47');
    await r.call(r.file);
    watch(r.am.control(r.file, 12));
    await r.receive('10 01 17');
    expect(await r.get(2)).toBe('00 f1');
    await r.set(2, '01 F2');
    expect(await r.get(2)).toBe('01 f2');
  });

  test('RG-10 RG-4 CLOSE sends the diagnostic that was set, and the next open can read it', async () => {
    const r = await opened();
    await r.call(r.file);
    await r.set(2, '00 F1');
    await r.am.close(r.file);
    await r.sent(cleared(0xf1));
    await r.receive('10 01 17');
    await r.open();
    expect([await r.get(2), await r.get(9)]).toEqual(['00 f1', '00 03 00 00 00 03 00 00']);
    await r.call(r.file);
    await r.am.close(r.file);
    await r.sent(cleared(0));
  });

  test('SP-4 RG-10 ERR-26 gives the latest Reset, received or sent', async () => {
    const r = await opened();
    await r.call(r.file);
    await r.set(4, '00 05');
    await r.receive('10 01 1B 07 33');
    expect(await r.get(4)).toBe('07 33');
    await r.receive(data(5, 0, 0, '41'));
    expect(await r.get(4)).toBe('00 01');
  });

  test('RG-10 SP-2a the diagnostic of SETPARAM 4 serves a mode 2 Reset that has none', async () => {
    const r = await opened({}, 2);
    await r.call(r.file);
    await r.set(4, '85 FA');
    await r.am.write(r.file, bytes('1B 00'));
    await r.sent(reset(0xfa));
  });

  test('SP-5 ERR-26 gives the latest Restart, received or sent', async () => {
    const r = await opened();
    await r.receive('10 00 FB 07 34');
    expect(await r.get(5)).toBe('07 34');
    await r.receive('10 00 FF');
    expect(await r.get(5)).toBe('00 11');
  });
});

describe('SETPARAM 9', () => {
  type Opened = Awaited<ReturnType<typeof opened>>;
  test.each<[string, (r: Opened) => Promise<unknown>, string]>([
    ['nothing', async () => {}, '00 01 00 00 00 03 00 00'],
    ['a Clear', (r) => r.hangUp(), '00 08 00 00 00 03 00 00'],
    ['a mode 2 Clear', async (r) => watch(r.am.write(r.file, bytes('13 00 00 00'))), '00 07 00 00 00 03 00 00'],
    ['a second Call Connected', (r) => r.receive('10 01 0F'), '00 0a 00 00 00 03 00 00'],
    ['a Restart received', (r) => r.receive('10 00 FB 00 00'), '00 0b 00 00 00 03 00 00'],
    ['a Restart sent', (r) => r.receive('10 00 FF'), '00 0b 00 00 00 02 00 8c'],
    ['a lost link', (r) => r.lineDown(), '00 0e 00 8c 00 02 00 8c'],
    ['a link that came back', (r) => r.lineDown().then(r.lineUp), '00 0e 00 8c 00 03 00 00'],
    ['a stop', (r) => r.clock.run(r.am.stop()), '00 06 00 00 00 01 00 42'],
  ])('SP-9 SP-9a SP-9b RG-12 ERR-26 after a call and %s', async (_, happen, value) => {
    const r = await opened({}, 2);
    await r.call(r.file);
    await happen(r);
    expect(await r.get(9)).toBe(value);
  });

  test('SP-9a RG-12 is 1 while connecting, and 8 once the call is refused', async () => {
    const r = await opened();
    watch(r.am.control(r.file, 17));
    expect(await r.get(9)).toMatch(/^00 01/);
    await r.hangUp();
    expect(await r.get(9)).toMatch(/^00 08/);
  });
});

describe('SETPARAM 21', () => {
  test('SP-21 SP-21a RG-20 counts segments of each packet, over calls, from the first open', async () => {
    const r = await opened();
    await r.call(r.file);
    await r.am.write(r.file, pattern(200));
    await r.receive(data(0, 2, 0, 10));
    expect(await r.get(21)).toBe('00 00 00 04 00 00 00 01');
    await r.hangUp();
    await r.call(r.file);
    for (const [index, length] of [0, 64, 65].entries()) {
      await r.am.write(r.file, pattern(length));
      await r.receive(rr(index + 1));
    }
    expect(await r.get(21)).toBe('00 00 00 07 00 00 00 01');
    await r.am.close(r.file);
    await r.open();
    expect(await r.get(21)).toBe(zeros(8));
  });
});

describe('SETPARAM 23', () => {
  test('SP-23 PORT-4 sets the port of incoming and outgoing calls', async () => {
    const r = await opened();
    await r.set(23, '04 D2');
    expect(await r.call(r.file)).toBe(callPacket('31105', '20471234', '', zeros(4)));
    await r.hangUp();
    expect(await r.answer(r.file, incoming())).toBe(cleared(129));
    expect(await r.answer(r.file, callPacket('20471234', '1'))).toBe(accepted());
  });

  test('SP-23 PORT-2 stops at 99 where the port travels in the user data', async () => {
    const r = await opened({ line: { netid: 'X25UD' } });
    expect([await errorOf(r.set(23, '00 63')), await errorOf(r.set(23, '00 64'))]).toEqual([0, 2]);
  });
});

describe('call user data', () => {
  test.each([
    [true, '00 00 00 00'],
    [false, ''],
  ])('SP-41f SP-41a CUD-4 CUD-10 CFG-29 with calluserdata %s the default is "%s"', async (calluserdata, value) => {
    const r = await opened({ line: { calluserdata } });
    expect(await r.get(41)).toBe(value);
    expect(await r.call(r.file)).toBe(outgoing('', value));
  });

  test('SP-41 SP-41d SP-41e CUD-2 CUD-6 CUD-7 CUD-8 LG-7 the latest source wins, until the close', async () => {
    const r = await opened({ su: { cud: '01020304AA' } });
    const sends = async (userData: string) => {
      expect(await r.get(41)).toBe(tidy(userData));
      expect(await r.call(r.file)).toBe(outgoing('', userData));
      await r.hangUp();
    };
    await sends('01 02 03 04 AA');
    await r.set(41, hex(pattern(16)));
    await sends(hex(pattern(16)));
    for (const userData of ['C0 FF EE', '']) {
      await r.answer(r.file, incoming('', userData));
      await r.hangUp();
      await sends('C0 FF EE');
    }
    await r.am.close(r.file);
    await r.open();
    await sends('01 02 03 04 AA');
  });

  test('CUD-7 a Call Request that the application built sets it too', async () => {
    const r = await opened({}, 2);
    await r.am.write(r.file, bytes('0B 00 00 AB CD'));
    expect(await r.get(41)).toBe('ab cd');
  });

  test('RG-18 of fast select data the first 16 bytes are kept', async () => {
    const r = await opened({ line: { extformat: true } }, 2);
    watch(r.am.read(r.file, 256));
    await r.receive(incoming('01 80', hex(pattern(100))));
    expect(await r.get(41)).toBe(hex(pattern(16)));
  });

  test('SP-41b CUD-12 ERR-19 more than 16 bytes is error 2', async () => {
    expect(await errorOf((await opened()).set(41, zeros(17)))).toBe(2);
  });

  test.each(['X25UD', 'DATAPAC', 'DDX-P', 'UNINET'] as const)(
    'SP-41c CUD-14 ERR-19 LG-7 under %s it can be fetched but not set',
    async (remotenet) => {
      const r = await opened({ su: { remotenet } });
      expect(await errorOf(r.set(41, '01'))).toBe(2);
      expect(await r.get(41)).toBe(zeros(4));
    },
  );

  test.each(['C3', '01 02 03 04'])('SP-8 LG-8 the protocol id %s replaces the default zeros', async (id) => {
    const r = await opened();
    await r.set(8, id);
    expect(await r.call(r.file)).toBe(outgoing('', id));
  });

  test("SP-8a LG-8 a caller's protocol id is not kept, and does not bar a set", async () => {
    const r = await opened();
    await r.set(8, 'C3');
    await r.answer(r.file, incoming('', '01 00 00 00'));
    expect(hex(await r.set(8, 'C4'))).toBe('c3');
  });

  test('SP-8b CUD-13 ERR-19 LG-8 with configured or set user data, the id can be fetched but not set', async () => {
    const [configured, set] = [await opened({ su: { cud: 'AA' } }), await opened()];
    await set.set(41, 'AA');
    for (const r of [configured, set]) expect([await errorOf(r.set(8, 'C3')), await r.get(8)]).toEqual([2, '']);
  });
});

test('CUD-15 CUD-16 SCF shows the call user data in force, and alters it only while stopped', async () => {
  const r = await opened({ su: { cud: 'C0FFEE' } });
  await r.set(41, 'AB CD');
  expect(JSON.stringify(await r.am.scf('INFO SU $L.#A, DETAIL'))).toContain('ABCD');
  await r.am.close(r.file);
  await expect(r.am.scf('ALTER SU $L.#A, CUD RESET')).rejects.toMatchObject({ error: -3 });
  await r.am.scf('STOP SU $L.#A; ALTER SU $L.#A, CUD RESET; START SU $L.#A');
  expect(await r.call(await r.open())).toBe(outgoing());
});
