import { expect, test } from 'vitest';
import { Network, type Refusal, X25AM } from 'x25am';
import { VirtualClock } from 'x25am/testing';
import { bytes, INCOMING, incoming, rig, watch } from '../harness';
import { callPacket, cleared, opened, padding, zeros } from './support';

test('the refused event gives the call, and the rule that each subdevice failed', async () => {
  const r = await rig({ line: { pvcrange: [1, 1], svcrange: [2, 3] } });
  const heard: Refusal[] = [];
  r.am.on('refused', (refusal) => heard.push(refusal));
  const willing = { negotiate: ['PKTSIZE'], acceptchg: true } as const;
  const subdevices = {
    PVC: { pvc: 1 },
    BUSY: {},
    IDLE: {},
    PORT: { port: 9 },
    SIZE: {},
    CHARGE: { ...willing, acceptchg: false },
    NSAP: { ...willing, localaddrext: '12' },
    CLASS: { ...willing, thruput: [5, 0] },
  } as const;
  for (const [name, su] of Object.entries(subdevices)) {
    r.am.addSubdevice(`$L.#${name}`, { protocol: 'PTP', ...su });
    const file = await r.am.open(`$L.#${name}`);
    if (name !== 'IDLE') watch(r.am.control(file, name === 'BUSY' ? 17 : 11));
  }
  await r.clock.advance(1500);
  r.peer.sink?.receive(bytes(callPacket('2047', '777', '01 01 02 AA 42 06 06', 'C0', 2)), { peer: 'far' });
  await r.clock.settle();

  expect(heard).toEqual(r.am.status('$L').refusals);
  expect(heard).toMatchObject([
    {
      line: '$L',
      time: 1500,
      diagnostic: 66,
      call: { called: '2047', calling: '777', port: 0, userData: bytes('C0'), peer: 'far', facilities: { length: 3 } },
    },
  ]);
  expect(heard[0]?.subdevices.map(({ name, rule, why }) => `${name} ${rule}: ${why}`)).toEqual([
    '$L.#A open: no application has it open',
    '$L.#PVC switched: it is a PVC',
    '$L.#BUSY free: it already has a call',
    '$L.#IDLE waiting: it is not waiting: it has no CONTROL 11 pending, nor a READ in PTP mode 2',
    '$L.#PORT port: its port is 9, and the call is for port 0',
    "$L.#SIZE packetSize: the call's packet size is 64, not 128, and it does not negotiate PKTSIZE",
    '$L.#CHARGE reverseCharging: the call asks for reverse charging, and ACCEPTCHG is off',
    "$L.#NSAP addressExtension: its address extension is 12, and the call's is none",
    "$L.#CLASS throughput: the call's throughput classes, 10 and 10, are above the one configured",
  ]);
});

test.each([
  ['20472', 'no subdevice took it. The nearest was $L.#B: no application has it open'],
  ['20473', 'no subdevice takes calls for port 3. The nearest was $L.#A: its port is 0, and the call is for port 3'],
])('the message for a call to %s names the subdevice that was meant', async (called, why) => {
  const r = await opened();
  r.am.addSubdevice('$L.#B', { protocol: 'PTP', port: 2 });
  await r.answer(r.file, callPacket(called, '1'));
  expect(r.am.status('$L').refusals[0]?.message).toBe(
    `$L cleared the call from 1 to ${called} with diagnostic 129: ${why}`,
  );
});

test.each([
  [incoming('43 00 00'), 66, /from 31105 to 2047 .*window 0\/0 is invalid/],
  [incoming('42 05 05'), 66, /packet size of 32 is not from 64 to 4096/],
  [incoming('', zeros(17)), 39, /17 bytes of user data/],
  [incoming('42 07 07 42 07 07'), 73, /appears twice/],
  [incoming(padding(110)), 69, /110/],
  [incoming('01 80'), 129, /fast select, which needs a line with EXTFORMAT/],
  ['90 01 0B 00 00 00', 40, /TOA\/NPI/],
  ['10 01 0B 02 2A 00', 67, /a malformed call/],
  ['10 01 0B 44 20', 38, /a malformed call/],
])('%s, which is cleared with %i, is reported too', async (packet, diagnostic, message) => {
  const r = await opened();
  expect(await r.answer(r.file, packet)).toBe(cleared(diagnostic));
  expect(r.am.status('$L').refusals).toMatchObject([{ diagnostic, message: expect.stringMatching(message) }]);
});

test('a packet that is not a call is no refusal', async () => {
  const r = await rig();
  await r.receive('10 01 0F');
  expect(r.am.status('$L').refusals).toEqual([]);
});

test('status keeps the latest 16 refusals', async () => {
  const r = await rig();
  for (let n = 1; n <= 20; n++) await r.receive(callPacket('2047', `${n}`), '10 01 17');
  const callers = r.am.status('$L').refusals.map(({ call }) => Number(call.calling));
  expect(callers).toEqual(Array.from({ length: 16 }, (_, index) => index + 5));
});

test('a listener that throws is reported, and the line goes on', async () => {
  const r = await opened();
  const errors: string[] = [];
  r.am.on('error', ({ message }) => errors.push(message));
  r.am.on('refused', () => {
    throw new Error('mine');
  });
  await r.receive(INCOMING, '10 01 17');
  await r.sent(cleared(129));
  expect(errors).toEqual(['mine']);
  expect(await r.answer(r.file)).toBe('10 01 0f 00 00');
});

test("the caller's error says where to look", async () => {
  const clock = new VirtualClock();
  const [network, am] = [new Network({ clock }), new X25AM({ clock })];
  am.addLine('$A', { transport: network.attach('3110'), srcaddr: '3110' });
  am.addLine('$B', { transport: network.attach('3120'), srcaddr: '3120' });
  am.addSubdevice('$A.#OUT', { protocol: 'PTP', destaddr: '3120' });
  await clock.run(am.start());
  const calling = clock.run(am.control(await am.open('$A.#OUT'), 17));
  await expect(calling).rejects.toThrow(/129 .*no subdevice takes the call.*its refused event says why/);
  expect(am.status('$B').refusals[0]?.message).toMatch(/the line has no subdevices$/);
});

test('SP-9a an aborted subdevice gives reason 5, and is named as stopped when a call comes', async () => {
  const r = await opened();
  await r.call(r.file);
  await r.am.scf('ABORT SU $L.#A');
  await r.receive('10 01 17', INCOMING);
  expect(await r.get(9)).toBe('00 05 00 00 00 03 00 00');
  expect(r.am.status('$L').refusals[0]?.subdevices).toEqual([{ name: '$L.#A', rule: 'started', why: 'it is stopped' }]);
});
