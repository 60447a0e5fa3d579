import { expect, test } from 'vitest';
import { opened } from '../calls/support';
import { data, errorOf, INCOMING, pattern, rig, watch } from '../harness';

test('CFG-5 the status of a line', async () => {
  const r = await opened({ line: { circuits: 5 } });
  expect(r.am.status('$l')).toEqual({
    kind: 'line',
    name: '$L',
    number: 1,
    state: 'STARTED',
    linkState: 3,
    carrier: true,
    inUse: true,
    devtype: [61, 63],
    circuits: 5,
    subdevices: ['$L.#A'],
    outOfOrder: [],
    lastError: 0,
    lastFailure: undefined,
    refusals: [],
  });
});

test('the status of a subdevice', async () => {
  const r = await opened({ su: { port: 7, recsize: 80 } });
  await errorOf(r.am.read(r.file, 1));
  await r.call(r.file, '10 01 0F 00 03 43 01 03');
  expect(r.am.status('$l.#a')).toEqual({
    kind: 'subdevice',
    name: '$L.#A',
    number: 1,
    state: 'STARTED',
    protocol: 'PTP',
    devtype: [9, 0],
    recsize: 80,
    lastError: 140,
    opens: 1,
    forbidsOpens: false,
    port: 7,
    remoteAddress: '31105',
    call: 1,
    callState: 'connected',
    reason: 1,
    channel: 1,
    sending: { packetSize: 128, window: 3 },
    receiving: { packetSize: 128, window: 1 },
  });
});

test('callState follows a call', async () => {
  const r = await opened({}, 2);
  const steps = [
    () => r.am.control(r.file, 17),
    () => r.receive('10 01 0F'),
    () => r.receive('10 01 1F'),
    () => r.am.control(r.file, 12),
    () => r.receive('10 01 17'),
    () => r.am.read(r.file, 100),
    () => r.receive(INCOMING),
  ];
  const states: string[] = [];
  for (const step of steps) {
    watch<unknown>(step());
    await r.clock.settle();
    states.push(r.am.status('$L.#A').callState);
  }
  expect(states).toEqual(['calling', 'connected', 'resetting', 'clearing', 'idle', 'waiting', 'called']);
});

test('stats count from the last reset, and those of a subdevice from its call', async () => {
  const r = await opened();
  await r.call(r.file);
  await r.am.write(r.file, pattern(200));
  await r.receive(data(0, 2, 0, 10));
  await r.clock.advance(700);
  expect(r.am.stats('$L', { reset: true })).toMatchObject({
    time: 700,
    resetTime: 0,
    packetsSent: 4,
    packetsReceived: 3,
    packets: { sent: { restart: 1, call: 1, data: 2 }, received: { callAccepted: 1, data: 1 } },
  });
  const counts = { channel: 1, packetsSent: 2, bytesSent: 200, packetsReceived: 1, bytesReceived: 10 };
  expect(r.am.stats('$L.#A', { reset: true })).toMatchObject(counts);
  await r.lineDown();
  await r.lineUp();
  r.peer.take();
  await r.call(r.file);
  await r.am.write(r.file, pattern(5));
  expect(r.am.stats('$L')).toMatchObject({ resetTime: 700, packetsSent: 3, modemErrors: 1 });
  expect(r.am.stats('$L.#A')).toMatchObject({ packetsSent: 1, bytesSent: 5, packetsReceived: 0 });
});

test('an unknown name is refused', async () => {
  const { am } = await rig();
  expect(() => am.status('$X')).toThrow('there is no line $X');
  expect(() => am.stats('$L.#X')).toThrow('there is no subdevice $L.#X');
  expect(() => am.status('L')).toThrow(/"L" is not the name of a line/);
});
