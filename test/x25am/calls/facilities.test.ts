import { describe, expect, test } from 'vitest';
import { bytes, data, errorOf, hex, incoming, outgoing, pattern, type RigOptions, rr, tidy, watch } from '../harness';
import { accepted, answerTo, ascii, cleared, opened, padding, reactionTo, requestOf, zeros } from './support';

const negotiating = (what: 'PKTSIZE' | 'L3WINDOW' | 'THRUPUT', line: RigOptions['line'] = {}) => ({
  line,
  su: { negotiate: [what] },
});

test.each<[string, RigOptions, string]>([
  ['FAC-5 CFG-50', { line: { cug: 7 } }, '03 07'],
  ['FAC-5 FAC-2 SP-7a', { line: { cug: 1234 }, su: { cug: 0 } }, '03 00'],
  ['FAC-5 CFG-59', { su: { cug: 100 } }, '47 01 00'],
  ['FAC-5 CFG-51', { line: { cug: 12, cugtype: 'EXTOA' } }, '48 00 12'],
  ['FAC-5', { line: { cug: 12, cugtype: 'EXTOA' }, su: { cugtype: 'BASIC' } }, '03 12'],
  ['FAC-6 CFG-52', { line: { bcug: 42 } }, '41 00 42'],
  ['FAC-6', { line: { bcug: 42 }, su: { bcug: 9999 } }, '41 99 99'],
  ['LG-14', { su: { bcug: 42, cug: 1 } }, '03 01'],
  ['FAC-8 CFG-78', { su: { reversechg: true } }, '01 01'],
  ['FAC-12', negotiating('PKTSIZE', { packetsize: 1024 }), '42 0A 0A'],
  ['FAC-18', negotiating('L3WINDOW', { l3window: 5 }), '43 05 05'],
  ['FAC-12 FAC-18', { line: { packetsize: 1024, l3window: 5, thruput: 9 } }, ''],
  ['LG-12 SUB-14', negotiating('THRUPUT'), '02 44'],
  ['SUB-14 CG-3', negotiating('THRUPUT', { thruput: 9 }), '02 99'],
  ['CFG-20', negotiating('THRUPUT', { l3recvthruput: 12, l3sendthruput: 3 }), '02 C3'],
  ['CFG-81', { su: { negotiate: ['THRUPUT'], thruput: [5, 11] } }, '02 BB'],
  ['FAC-29 FAC-31 CFG-53', { line: { rpoa: 310 } }, '44 03 10'],
  ['FAC-29 FAC-30 FAC-31 SP-35a', { line: { rpoa: 1 }, su: { rpoa: [3110, 2342] } }, 'C4 04 31 10 23 42'],
  ['LG-14 RG-16', { su: { rpoa: Array(7).fill(1234) } }, `C4 0E ${'12 34 '.repeat(7)}`],
  ['FAC-32 CFG-54', { line: { transitdelay: 6553 } }, '49 FF FA'],
  ['FAC-32', { line: { transitdelay: 6553 }, su: { transitdelay: 50 } }, '49 01 F4'],
  ['NUI', { line: { nui: 'ABC' } }, 'C6 03 41 42 43'],
  ['NUI', { line: { nui: 'ABC' }, su: { nui: 'Z' } }, 'C6 01 5A'],
  ['CFG-83 CFG-84', { su: { remoteaddrext: '123', remoteaddrexttype: 2 } }, '00 0F C9 03 83 12 30'],
  ['LG-16', { line: { netid: 'TELENET' }, su: { negotiate: ['PKTSIZE'], appendport: false } }, '42 07 07'],
  ['LG-16', { su: { pricall: true, ddnprec: 3, ddnservice: 'STANDARD' } }, ''],
  ['FAC-27', { line: { netid: 'DATAPAC' } }, ''],
  ['FAC-27', { line: { netid: 'DATAPAC' }, su: { pricall: true } }, '00 00 01 01'],
  ['FAC-27', { line: { netid: 'DATAPAC' }, su: { pricall: true, reversechg: true } }, '01 01 00 00 01 01'],
  [
    'FAC-27',
    { line: { netid: 'DATAPAC' }, su: { pricall: true, remoteaddrext: '12' } },
    '00 00 01 01 00 0F C9 02 02 12',
  ],
])('%s a Call Request under %j carries "%s"', async (_, options, facilities) => {
  expect(await requestOf(options)).toBe(outgoing(facilities));
});

test.each<[string, Record<number, string>, string]>([
  ['SP-7 SP-33 FAC-2', { 7: '30 37' }, '03 07'],
  ['SP-33', { 7: '30 37', 33: '00 01' }, '47 00 07'],
  ['SP-33', { 7: '30 37', 33: '00 02' }, '09 07'],
  ['SP-33', { 7: '30 37', 33: '00 03' }, '48 00 07'],
  ['RG-11', { 7: ascii('0007') }, '03 07'],
  ['RG-11', { 7: ascii('1234') }, '47 12 34'],
  ['SP-34 FAC-6 RG-15 LG-14', { 34: ascii('1234') }, '41 12 34'],
  ['RG-15', { 34: '04 D2' }, '41 12 34'],
  ['SP-35 SP-35a', { 35: ascii('3110') }, '41 00 01 44 31 10'],
  ['SP-36 FAC-34 RG-17', { 36: '01 F4' }, '41 00 01 49 01 F4'],
  ['SP-37 FAC-37 RG-19', { 37: '0A 77 CA 02 01 F4' }, '41 00 01 00 0F 0A 77 CA 02 01 F4'],
  ['SP-29 SP-31 RG-14', { 29: ascii('4a1'), 31: '00 02' }, '41 00 01 00 0F CB 03 83 4A 10'],
  ['SP-30 SP-32 RG-14', { 30: ascii('12'), 32: '00 02' }, '41 00 01 00 0F C9 02 82 12'],
])('%s over a configured BCUG of 1, the SETPARAMs %j send "%s"', async (_, values, facilities) => {
  const r = await opened({ su: { bcug: 1 } });
  for (const [fn, value] of Object.entries(values)) await r.set(Number(fn), value);
  expect(await r.call(r.file)).toBe(outgoing(facilities));
});

test('RG-11 a group above 99 extends the type, and is fetched in the length of the type', async () => {
  const r = await opened({ su: { cug: 7, cugtype: 'BASICOA' } });
  expect(hex(await r.set(7, ascii('0100')))).toBe('30 37');
  expect([await r.get(33), await errorOf(r.set(33, '00 00'))]).toEqual(['00 03', 2]);
  await r.set(7, ascii('07'));
  expect(await r.get(7)).toBe(ascii('0007'));
});

test('facilities that outgrow the field fail CONTROL 17 with 590', async () => {
  const r = await opened({
    line: { x25v: 1980 },
    su: { nui: 'N'.repeat(32), remoteaddrext: '1'.repeat(40), rpoa: [1, 2] },
  });
  await expect(r.am.control(r.file, 17)).rejects.toThrow(
    /590: the facilities take 65 bytes, and X.25 of 1980 allows 63/,
  );
  await r.sent();
});

test.each<[string, RigOptions, string, string]>([
  ['FAC-4 SP-7a SP-34', { su: { cug: 1, bcug: 2 } }, '03 99 41 12 34', accepted()],
  ['CALL-6', {}, '3F 01 7F 01 02 BF 01 02 03 D9 01 42 00 00 42 0C 0C 01 01', accepted()],
  ['CALL-5', {}, padding(109), accepted()],
  ['CALL-5 LG-9', {}, padding(110), cleared(69)],
  ['CALL-5 CFG-23', { line: { x25v: 1980 } }, padding(63), accepted()],
  ['CALL-5 CFG-23', { line: { x25v: 1980 } }, padding(64), cleared(69)],
  ['DIAG-30', {}, '42 07', cleared(69)],
  ['FAC-7 DIAG-38', {}, '01 01', cleared(129)],
  ['FAC-7 CFG-77', { su: { acceptchg: true } }, '01 01', accepted()],
  ['FAC-9 FAC-11', {}, '42 07 07', accepted()],
  ['FAC-9 LG-10', {}, '42 07 06', cleared(129)],
  ['FAC-9 FAC-11 CALL-8', negotiating('PKTSIZE'), '42 07 06', accepted('42 07 06')],
  ['FAC-11', negotiating('PKTSIZE', { packetsize: 256 }), '', accepted('42 08 08')],
  ['FAC-9 LG-10', negotiating('PKTSIZE'), '42 06 08', cleared(129)],
  ['FAC-10 DIAG-24', negotiating('PKTSIZE'), '42 05 07', cleared(66)],
  ['FAC-10 DIAG-24', negotiating('PKTSIZE'), '42 07 0D', cleared(66)],
  ['LG-10', { line: { packetsize: 16 } }, '42 04 04', accepted()],
  ['FAC-15 FAC-17 LG-11', {}, '43 07 01', accepted()],
  ['FAC-16 LG-11', negotiating('L3WINDOW', { l3window: 3 }), '43 07 02', accepted('43 03 02')],
  ['FAC-16 LG-11', negotiating('L3WINDOW', { l3window: 3 }), '', accepted('43 03 03')],
  ['DIAG-25', {}, '43 00 02', cleared(66)],
  ['DIAG-25 LG-11', {}, '43 02 08', cleared(66)],
  ['D-1', {}, '02 DC', accepted()],
  ['FAC-20', { line: { thruput: 9 } }, '02 93', accepted()],
  ['FAC-20 LG-12', { line: { thruput: 9 } }, '02 9A', cleared(66)],
  ['FAC-20 CFG-20', { line: { l3sendthruput: 9 } }, '02 9C', accepted()],
  ['FAC-20 CFG-20', { line: { l3sendthruput: 9 } }, '02 A3', cleared(66)],
  ['FAC-20 FAC-2', { line: { thruput: 9 }, su: { thruput: [10, 0] } }, '02 AA', accepted()],
  ['DIAG-26', {}, '02 24', cleared(66)],
  ['DIAG-26', {}, '02 4F', cleared(66)],
  ['FAC-21', negotiating('THRUPUT'), '02 A5', accepted('02 A5')],
  ['FAC-21', negotiating('THRUPUT', { thruput: 9 }), '', accepted('02 99')],
  ['FAC-33 SP-36a', { su: { transitdelay: 5 } }, '49 01 F4', accepted()],
  ['FAC-37 SP-37a', {}, '00 0F 0B 01', accepted('00 0F 0B 01')],
  ['ASG-8 LG-16', { su: { localaddrext: '4a' } }, '00 0F C9 02 02 4A', accepted('00 0F C9 02 02 4A')],
  ['FAC-39 SP-39a DIAG-30', {}, 'C3 03 01 01 10', cleared(69)],
  ['FAC-39', {}, 'C3 01 01', cleared(69)],
])('%s under %j, a call with "%s" is answered %s', async (_, options, facilities, answer) => {
  expect(await answerTo(incoming(facilities), options)).toBe(answer);
});

test('LG-11 in modulo 128 a window of 127 is valid', async () => {
  expect(await answerTo(`2${incoming('43 7F 7F').slice(1)}`, { line: { l3mod: 128 } })).toBe('20 01 0f 00 00');
});

test.each([
  ['CUD-1', '', 16, accepted()],
  ['CUD-1 LG-9', '', 17, cleared(39)],
  ['FAC-24 LG-9', '01 80', 129, cleared(39)],
])('%s a call with "%s" and %i bytes of user data is answered %s', async (_, facilities, length, answer) => {
  expect(await answerTo(incoming(facilities, zeros(length)), { line: { extformat: true } })).toBe(answer);
});

describe('Call Connected', () => {
  test.each<[string, RigOptions, string, number]>([
    ['FAC-13', negotiating('PKTSIZE', { packetsize: 64 }), accepted('42 06 07'), 66],
    ['FAC-13', {}, accepted('42 08 07'), 66],
    ['FAC-14', negotiating('PKTSIZE', { packetsize: 512 }), accepted('42 06 07'), 66],
    ['DIAG-25', {}, accepted('43 00 00'), 66],
    ['CALL-19', { line: { x25v: 1980 } }, accepted(padding(64)), 69],
    ['CALL-20', {}, accepted('', '01'), 39],
  ])('%s LG-9 under %j, %s is cleared with %i', async (_, options, packet, diagnostic) => {
    expect(await reactionTo(packet, options)).toMatchObject({
      sent: [cleared(diagnostic)],
      error: { error: 140, reason: 7, diagnostic },
    });
  });

  test('FAC-14 FAC-19 CALL-19 may lower the size to 128 and change the window, each way', async () => {
    const packet = accepted('3F 01 42 07 08 43 07 01');
    expect(await reactionTo(packet, negotiating('PKTSIZE', { packetsize: 512 }))).toMatchObject({
      state: 'done',
      status: { receiving: { packetSize: 128, window: 7 }, sending: { packetSize: 256, window: 1 } },
    });
  });

  test('SP-40 FAC-40 FAC-41 FAC-36 SP-37a LG-15 RG-17 updates what SETPARAM fetches', async () => {
    const r = await opened({ su: { localaddrext: '99' } });
    await r.call(r.file, accepted('08 07 49 00 64 00 0F 0A 55 C9 02 82 12'));
    const values = await Promise.all([40, 36, 37, 30, 32, 29].map(r.get));
    expect(values).toEqual(['00 07', '00 64', '0a 55', '31 32', '00 02', '39 39']);
  });
});

test("FAC-36 FAC-38 SP-36 SP-38 SP-39 SP-39a RG-14 LG-15 a caller's facilities are kept until the next call", async () => {
  const r = await opened({ su: { transitdelay: 1 } });
  await r.set(37, '0B 00');
  await r.set(30, ascii('7'));
  const all = () => Promise.all([38, 39, 36, 37, 30, 32].map(r.get));
  await r.answer(r.file, incoming('C3 04 C1 03 12 30 49 00 64 00 0F 0B 01 CB 02 82 AB'));
  await r.hangUp();
  expect(await all()).toEqual([ascii('123'), '00 c1', '00 64', '0b 01', ascii('AB'), '00 02']);
  expect(await r.answer(r.file)).toBe(accepted('00 0F 0B 00'));
  expect(await all()).toEqual(['', '00 00', '00 0a', '0b 00', ascii('7'), '00 00']);
});

test('D-9 LG-20 a circuit sends and acknowledges by the sizes agreed on the wire', async () => {
  const r = await opened(negotiating('PKTSIZE'));
  await r.answer(r.file, incoming('42 06 07 43 03 04'));
  watch(r.am.write(r.file, Buffer.alloc(1000)));
  await r.sent(...[0, 1, 2].map((ps) => data(ps, 0, 1, zeros(64))));
  for (const ps of [0, 1, 2, 3]) {
    await r.receive(data(ps, 0, 0, 128));
    await r.read(r.file);
    await r.sent(...(ps === 3 ? [rr(4)] : []));
  }
});

describe('fast select', () => {
  const line = { extformat: true };
  const LONG = hex(pattern(128));

  test('FAC-24 CALL-20 a Call Request and its Call Connected hold 128 bytes', async () => {
    const r = await opened({ line }, 2);
    await r.am.write(r.file, bytes(`0B 00 02 01 80 ${LONG}`));
    await r.sent(outgoing('01 80', LONG));
    const read = r.read(r.file);
    await r.receive(accepted('', LONG));
    expect(await read).toContain(LONG);
  });

  test('FAC-25 LG-9 a restricted response allows no Call Connected', async () => {
    const r = await opened({ line }, 2);
    await r.am.write(r.file, bytes('0B 00 02 01 C0'));
    await r.receive(accepted());
    await r.sent(outgoing('01 C0', ''), cleared(42));
  });

  test.each([
    ['01 80', accepted('', 'AA')],
    ['', cleared(132)],
  ])('LG-13 DIAG-22 DIAG-41 EG-8 data in answer to a call with "%s" sends %s', async (facilities, answer) => {
    const r = await opened({ line }, 2);
    watch(r.am.read(r.file, 256));
    await r.receive(incoming(facilities));
    watch(r.am.write(r.file, bytes('0F 00 00 AA')));
    await r.sent(answer);
  });

  test('CALL-7 CALL-10 a mode 2 Call Accepted has the addresses and facilities that it was given, and no more', async () => {
    const r = await opened();
    await r.am.setmode(r.file, 31, 0x4002);
    watch(r.am.read(r.file, 256));
    await r.receive(incoming('00 0F 0B 01'));
    await r.am.write(r.file, bytes('0F 00 22 12 34 02 04 01'));
    await r.sent('10 01 0F 22 12 34 02 04 01');
  });

  test('CALL-25 a mode 2 Clear can carry addresses, facilities and data', async () => {
    const r = await opened({ line });
    await r.am.setmode(r.file, 31, 0x4002);
    watch(r.am.read(r.file, 256));
    await r.receive(incoming('01 C0'));
    watch(r.am.write(r.file, bytes('13 00 00 F1 02 12 02 08 80 AA')));
    await r.sent(tidy('10 01 13 00 F1 02 12 02 08 80 AA'));
  });
});
