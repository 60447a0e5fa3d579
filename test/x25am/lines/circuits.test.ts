/** What a line's attributes do to its circuits, and PVCs. */
import { describe, expect, test } from 'vitest';
import { opened, zeros } from '../calls/support';
import { bytes, data, errorOf, pattern, rig, rr, watch } from '../harness';

test.each([
  [{}, 128, 2],
  [{ packetsize: 16, l3window: 7 }, 16, 7],
  [{ packetsize: 4096, l3window: 1, maxiosize: 5000 }, 4096, 1],
] as const)('CFG-17 CFG-19 SUB-13 SUB-15 with %j, packets of %i go %i at a time', async (line, size, window) => {
  const r = await opened({ line, pvc: true });
  watch(r.am.write(r.file, Buffer.alloc(size * window + 1)));
  await r.sent(...Array.from({ length: window }, (_, ps) => data(ps, 0, 1, zeros(size))));
});

test('CFG-18 SUB-11 SUB-15 modulo 128 numbers packets in two octets, with a window of 15', async () => {
  const r = await opened({ line: { l3mod: 128, l3window: 15, packetsize: 16 }, pvc: true });
  watch(r.am.write(r.file, Buffer.alloc(1000)));
  await r.clock.settle();
  expect(r.peer.take().slice(14)).toEqual([`20 01 1c 01 ${zeros(16)}`]);
});

test.each([
  [false, [[], [], [rr(3)]]],
  [true, [[rr(1)], [rr(2)], [rr(3)]]],
])('SUB-10 CFG-21 with l3immediaterr %s, three reads send %j', async (l3immediaterr, answers) => {
  const r = await opened({ line: { l3immediaterr, l3window: 3 }, pvc: true });
  for (const [ps, answer] of answers.entries()) {
    await r.receive(data(ps, 0, 0, '41'));
    await r.read(r.file);
    await r.clock.advance(60_000);
    await r.sent(...answer);
  }
});

test('SUB-9 LG-20 data with the D bit is acknowledged at once, and other data by the next write', async () => {
  const r = await opened({ pvc: true });
  await r.receive(data(0, 0, 0, '41', '50'));
  await r.read(r.file);
  await r.sent(rr(1));
  await r.receive(data(1, 0, 0, '41'));
  await r.read(r.file);
  await r.am.write(r.file, bytes('42'));
  await r.sent(data(0, 2, 0, '42'));
});

test('SUB-7 SUB-8 a mode 2 write can set the D bit, and completes with no acknowledgement', async () => {
  const r = await opened({ pvc: true }, 2);
  await r.am.write(r.file, bytes('00 04 41'));
  await r.sent(data(0, 0, 0, '41', '50'));
});

test('CFG-30 EG-3 CG-5 MAXIOSIZE limits a transfer, and RECSIZE does not', async () => {
  const r = await opened({ line: { maxiosize: 10 }, su: { recsize: 1 }, pvc: true });
  const requests = [r.am.write(r.file, pattern(10)), r.am.write(r.file, pattern(11)), r.am.read(r.file, 11)];
  expect(await Promise.all(requests.map(errorOf))).toEqual([0, 21, 21]);
});

describe('a PVC', () => {
  test('LINE-5 LINE-6 CTL-0 RG-3 FAC-3 CFG-76 needs no CONTROL, and ignores CONTROL and facilities', async () => {
    const su = { pvc: 2, cug: 7, reversechg: true, negotiate: ['PKTSIZE'] } as const;
    const r = await opened({ pvc: true, line: { pvcrange: [1, 2] }, su });
    const read = r.read(r.file);
    for (const operation of [11, 17, 12]) await r.am.control(r.file, operation);
    await r.am.write(r.file, bytes('41'));
    await r.receive('10 02 00 42');
    expect(await read).toBe('42');
    await r.am.close(r.file);
    await r.sent('10 02 00 41');
  });

  test('NET-15 CFG-43 under TRANSPAC it can be on channel 0', async () => {
    const r = await opened({ pvc: true, line: { netid: 'TRANSPAC', pvcrange: [0, 0] }, su: { pvc: 0 } });
    await r.am.write(r.file, bytes('41'));
    await r.receive('10 00 20 42');
    await r.sent('10 00 00 41');
    expect(await r.read(r.file)).toBe('42');
  });

  test('EG-3 a restart resets it', async () => {
    const r = await opened({ pvc: true });
    await r.am.write(r.file, bytes('41'));
    const read = watch(r.am.read(r.file, 10));
    await r.receive('10 00 FB 07 00');
    expect(read.error).toMatchObject({ error: 122, restartCause: 7 });
    await r.am.write(r.file, bytes('42'));
    await r.sent(data(0, 0, 0, '41'), '10 00 FF', data(0, 0, 0, '42'));
  });

  test('MOD-2 gives 140 while the link is down, and works when it is back', async () => {
    const r = await opened({ pvc: true });
    await r.lineDown();
    expect([await errorOf(r.am.write(r.file, bytes('41'))), await r.get(9)]).toEqual([140, '00 0e 00 8c 00 02 00 8c']);
    await r.lineUp();
    await r.am.write(r.file, bytes('42'));
    await r.sent(data(0, 0, 0, '42'));
    expect(await r.get(9)).toBe('00 01 00 00 00 03 00 00');
  });

  test('can be added to a running line', async () => {
    const r = await rig({ pvc: true, line: { pvcrange: [1, 2] } });
    r.am.addSubdevice('$L.#B', { protocol: 'PTP', pvc: 2 });
    await r.am.write(await r.am.open('$L.#B'), bytes('41'));
    await r.sent('10 02 00 41');
  });
});

test('a PVC altered into a switched terminal behaves as one', async () => {
  const r = await rig({ pvc: true });
  await r.am.scf('STOP SU $L.#A; ALTER SU $L.#A, PVC RESET, PROTOCOL ITI, DEVTYPE (6,0); START SU $L.#A');
  const file = await r.open();
  await r.am.control(file, 12);
  expect(await r.get(file, 22)).toBe('00 14');
  await r.sent();
});
