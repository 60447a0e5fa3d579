import { expect, test } from 'vitest';
import type { SubdeviceAttributes } from 'x25am';
import { accepted, answerTo, callPacket, cleared, opened } from '../calls/support';
import { errorOf, hex, INCOMING, incoming, pattern, rig, watch } from '../harness';

/** Subdevices #S0, #S1 and so on, each in CONTROL 11. */
async function waiting(...list: Partial<SubdeviceAttributes>[]) {
  const r = await rig({ line: { svcrange: [1, 9] } });
  const files: number[] = [];
  for (const [index, su] of list.entries()) {
    r.am.addSubdevice(`$L.#S${index}`, { protocol: 'PTP', ...su });
    files.push(await r.am.open(`$L.#S${index}`));
  }
  for (const file of [...files].reverse()) watch(r.am.control(file, 11));
  const channels = () => list.map((_, index) => r.am.status(`$L.#S${index}`).channel);
  return { ...r, files, channels };
}

test('ASG-2 PORT-3 LINE-1 each call goes to the lowest free subdevice, whichever waited first', async () => {
  const r = await waiting({}, {}, {});
  await r.receive(callPacket('2047', '1', '', '', 1), callPacket('2047', '1', '', '', 2));
  expect(r.channels()).toEqual([1, 2, undefined]);
  await r.hangUp();
  watch(r.am.control(r.files[0] ?? 0, 11));
  await r.receive(callPacket('2047', '1', '', '', 3));
  expect(r.channels()).toEqual([3, 2, undefined]);
});

test('ASG-1 CFG-89 subdevices are numbered as added, and freed numbers are reused from the lowest', async () => {
  const r = await waiting({ autodelete: true }, {}, { autodelete: true });
  for (const index of [2, 0]) await r.am.close(r.files[index] ?? 0);
  for (const name of ['X', 'Y', 'Z']) r.am.addSubdevice(`$L.#${name}`, { protocol: 'PTP' });
  expect(r.am.status('$L').subdevices).toEqual(['$L.#A', '$L.#X', '$L.#S1', '$L.#Y', '$L.#Z']);
  expect(r.am.status('$L.#Y').number).toBe(4);
});

test.each<[string, Partial<SubdeviceAttributes>, string]>([
  ['ASG-4', { port: 5 }, callPacket('20475', '1')],
  ['ASG-5', { negotiate: ['PKTSIZE'] }, incoming('42 06 06')],
  ['ASG-6', { acceptchg: true }, incoming('01 01')],
  ['ASG-8 FAC-35', { localaddrext: '12' }, incoming('00 0F C9 02 02 12')],
])('%s ASG-11 LG-4 the search passes on to the subdevice with %j', async (_, su, packet) => {
  const r = await waiting({}, su, su);
  await r.receive(packet);
  expect(r.channels()).toEqual([undefined, 1, undefined]);
});

test('ASG-3 ASG-12 DIAG-32 CTL-11a a call that nobody waits for is cleared at once', async () => {
  const r = await opened();
  await r.receive(INCOMING);
  await r.sent('10 01 13 00 81');
  await r.receive('10 01 17');
  const control = watch(r.am.control(r.file, 11));
  await r.sent();
  expect(control.state).toBe('pending');
});

test.each([0, 1, 2, 3])('ASG-3 a READ waits for a call in mode 2 only: mode %i', async (mode) => {
  const r = await opened({}, mode);
  const read = watch(r.am.read(r.file, 100));
  await r.receive(INCOMING);
  await r.sent(...(mode === 2 ? [] : [cleared(129)]));
  expect(read.value?.buffer[0]).toBe(mode === 2 ? 0x0b : undefined);
});

test('LG-4 a call that a mode 2 application clears is offered to no other subdevice', async () => {
  const r = await waiting({});
  const file = await r.open(2);
  const read = r.am.read(file, 100);
  await r.receive(INCOMING);
  await read;
  watch(r.am.write(file, Buffer.from([0x13, 0, 0, 0xf1])));
  await r.sent(cleared(0xf1));
  expect(r.channels()).toEqual([undefined]);
});

test.each([
  [0, '20475', cleared(129)],
  [5, '2047', cleared(129)],
  [0, '2047', accepted()],
  [0, '204712345', accepted()],
  [5, '204712345', cleared(67)],
])('ASG-10 LG-2 LG-3 DIAG-28 DIAG-36 port %i meets a call to %s with %s', async (port, called, answer) => {
  expect(await answerTo(callPacket(called, '1'), { su: { port } })).toBe(answer);
});

test.each([
  ['TWOWAY', accepted(), 0],
  ['INCOMING', accepted(), 140],
  ['OUTGOING', cleared(34), 0],
  ['NONE', cleared(34), 140],
] as const)('ASG-13 SUB-12 CFG-26 LG-9 LG-18 CALLS %s', async (calls, answer, error) => {
  const r = await opened({ line: { calls } });
  expect(await r.answer(r.file)).toBe(answer);
  await r.hangUp();
  expect(await errorOf(error ? r.am.control(r.file, 17) : r.call(r.file))).toBe(error);
  await r.sent();
});

test.each([0, 2])('ASG-7 CTL-11a DIAG-33 CONTROL 11 in mode %i never takes a fast select call', async (mode) => {
  const r = await opened({ line: { extformat: true } }, mode);
  expect(await r.answer(r.file, incoming('01 80'))).toBe(cleared(129));
});

test.each([true, false])(
  'ASG-7 FAC-22 FAC-23 LG-13 CFG-22 a mode 2 READ does, if EXTFORMAT (%s)',
  async (extformat) => {
    const r = await opened({ line: { extformat } }, 2);
    const read = watch(r.am.read(r.file, 256));
    await r.receive(incoming('01 80', hex(pattern(128))));
    await r.sent(...(extformat ? [] : [cleared(129)]));
    expect(read.value?.buffer.subarray(-128)).toEqual(extformat ? pattern(128) : undefined);
  },
);

test.each([
  ['DIAG-34', '12', ''],
  ['DIAG-34', '12', '00 0F C9 02 02 13'],
  ['DIAG-34', '12', '00 0F C9 03 03 12 00'],
  ['DIAG-34', '12', '00 0F CB 02 02 12'],
  ['DIAG-35', undefined, '00 0F C9 02 02 12'],
])('ASG-8 SP-29a %s a subdevice with the extension %s refuses "%s"', async (_, localaddrext, facilities) => {
  expect(await answerTo(incoming(facilities), { su: { localaddrext } })).toBe(cleared(129));
});

test('LINE-4 CFG-10 a line holds 510 subdevices, each with its own port and call, and no more', async () => {
  const r = await rig({ line: { circuits: 510, svcrange: [1, 510] }, su: { port: 1 } });
  const name = (port: number) => (port === 1 ? '$L.#A' : `$L.#P${port}`);
  const ports = Array.from({ length: 510 }, (_, index) => index + 1);
  for (const port of ports.slice(1)) r.am.addSubdevice(name(port), { protocol: 'PTP', port });
  expect(() => r.am.addSubdevice('$L.#MORE', { protocol: 'PTP' })).toThrow(/has its 510 subdevices/);
  for (const port of ports) watch(r.am.control(await r.am.open(name(port)), 11));
  const header = (channel: number) => (0x1000 + channel).toString(16);
  await r.receive(...ports.map((port) => header(511 - port) + callPacket(`2047${port}`, '1').slice(5)));
  expect(ports.map((port) => r.am.status(name(port) as '$L.#A').channel)).toEqual(ports.map((port) => 511 - port));
});
