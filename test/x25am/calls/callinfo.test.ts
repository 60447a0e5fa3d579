import { expect, test } from 'vitest';
import { bytes, errorOf, failureOf, INCOMING, incoming, rig, watch } from '../harness';

async function listening(options?: Parameters<typeof rig>[0]) {
  const r = await rig(options);
  const connected: unknown[] = [];
  r.am.on('connected', (event) => connected.push(event));
  return { ...r, connected };
}

test("an incoming call's details are its own, and are allowed while requests are outstanding", async () => {
  const r = await listening();
  const file = await r.open(0, { nowait: 2 });
  r.am.control(file, 11, { tag: 1 });
  expect(r.am.callinfo(file)).toBeUndefined();
  await r.clock.advance(500);
  r.peer.sink?.receive(bytes(incoming('43 02 02', '50 57')), { peer: '192.0.2.1:4000' });
  await r.clock.settle();
  const call = {
    called: '2047',
    calling: '31105',
    userData: bytes('50 57'),
    facilities: [{ code: 0x43, value: bytes('02 02') }],
    peer: '192.0.2.1:4000',
    connectedAt: 500,
  };
  r.am.callinfo(file)?.userData.fill(0);
  expect(r.am.callinfo(file)).toEqual(call);
  await r.hangUp();
  expect(r.connected).toEqual([{ subdevice: '$L.#A', call }]);
  expect(r.am.callinfo(file)).toBeUndefined();

  await r.am.awaitio(file);
  r.am.control(file, 11, { tag: 2 });
  await r.receive(INCOMING);
  expect(r.am.callinfo(file)).toMatchObject({ userData: bytes(''), facilities: [], peer: undefined });
  await r.am.awaitio(file);
  expect(await r.get(file, 41)).toBe('50 57');
});

test('an outgoing call has details once it is connected, from the Call Connected', async () => {
  const r = await listening();
  const file = await r.open();
  watch(r.am.control(file, 17));
  expect(r.am.callinfo(file)).toBeUndefined();
  r.peer.sink?.receive(bytes('10 01 0F 00 02 08 07'), { peer: 'router' });
  await r.clock.settle();
  const facilities = [{ code: 8, value: bytes('07') }];
  const call = { called: '31105', calling: '2047', userData: bytes(''), facilities, peer: 'router', connectedAt: 0 };
  expect([r.am.callinfo(file), r.connected]).toEqual([call, [{ subdevice: '$L.#A', call }]]);
});

test('a mode 2 application sees a call before it accepts, and the event waits for that', async () => {
  const r = await listening();
  const file = await r.open(2);
  watch(r.read(file));
  await r.receive(INCOMING);
  expect([r.am.callinfo(file), r.connected]).toMatchObject([{ calling: '31105', connectedAt: undefined }, []]);
  await r.am.write(file, bytes('0F 00'));
  expect(r.connected).toMatchObject([{ call: { connectedAt: 0 } }]);
});

test('a PVC has no call, and a file that is not open gives 16', async () => {
  const r = await listening({ pvc: true });
  expect([r.am.callinfo(await r.open()), r.connected]).toEqual([undefined, []]);
  expect(await failureOf(() => r.am.callinfo(7))).toMatchObject({
    error: 16,
    message: expect.stringMatching(/^CALLINFO/),
  });
});

test("one call's notices of redirection are not given for the next", async () => {
  const r = await rig();
  const file = await r.open();
  await r.answer(file, incoming('C3 04 01 04 12 34'));
  expect([await r.get(file, 38), await r.get(file, 39)]).toEqual(['31 32 33 34', '00 01']);
  await r.hangUp();
  await r.call(file, '10 01 0F 00 02 08 07');
  expect([await r.get(file, 38), await r.get(file, 39), await r.get(file, 40)]).toEqual(['', '00 00', '00 07']);
  await r.hangUp();
  await r.answer(file);
  expect(await r.get(file, 40)).toBe('00 00');
});

test('an address that is set after an incoming call has its port split off again', async () => {
  const r = await rig({ line: { netid: 'X25UD' } });
  const file = await r.open();
  await r.answer(file);
  await r.hangUp();
  expect(await errorOf(r.am.setparam(file, 1, '77702'))).toBe(0);
  expect(await r.call(file)).toBe('10 01 0b 43 77 72 04 70 00 00 00 00 00 42');
});
