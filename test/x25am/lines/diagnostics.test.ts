/** What X25AM sends when the peer breaks the protocol. */
import { describe, expect, test } from 'vitest';
import { X25AM_DIAGNOSTIC } from 'x25am';
import { accepted, cleared, opened, reactionTo, reset, zeros } from '../calls/support';
import { bytes, data, INCOMING, type RigOptions, rig, rr, watch } from '../harness';

const OF_TRANSFER = ['10 01 1B 00 00', '10 01 1F', '10 01 23 00', '10 01 27', '10 01 00 41', '10 01 01', '10 01 05'];

async function inCall(options?: RigOptions) {
  const r = await opened(options);
  if (!options?.pvc) await r.call(r.file);
  return { ...r, reading: watch(r.am.read(r.file, 200)) };
}

describe.each(['DTE', 'DCE'] as const)('DIAG-1 CALL-27 LINE-8 as %s, always with cause 0', (framemode) => {
  const line = { framemode };

  test('DIAG-3 DIAG-4 a start sends Restart 0, and a stray confirmation Restart 17', async () => {
    const r = await rig({ line, start: false });
    r.peer.answersRestart = false;
    const start = r.am.start();
    await r.sent('10 00 FB 00 00');
    await r.receive('10 00 FF');
    await start;
    await r.receive('10 00 FF');
    await r.sent('10 00 FB 00 11');
  });

  test.each([
    ['DIAG-10', data(1, 0, 0, '41'), 1],
    ['DIAG-11', data(0, 1, 0, '41'), 2],
    ['DIAG-11', rr(1), 2],
    ['DIAG-11', '10 01 25', 2],
    ['DIAG-12 EG-6', data(0, 0, 0, 129), 39],
    ['DIAG-13', '10 01 1B 00 00 00', 39],
    ['EG-7', `10 01 23 ${zeros(33)}`, 39],
    ['DIAG-15', '10 01 27 00', 39],
    ['DIAG-16', '10 01 FB 00 00', 41],
    ['DIAG-16', '10 01 FF', 41],
    ['DIAG-17', '10 01 27', 43],
    ['EG-4', '10 01 1F', 27],
    ['EG-4', '10 01 33', 33],
    ['EG-4', '10 01 09', 37],
    ['EG-4', '10 01 1B', 38],
  ])('%s ERR-11 ERR-23 in a call, %s resets it with %i, and it goes on', async (_, packet, diagnostic) => {
    const r = await inCall({ line });
    await r.receive(packet);
    await r.sent(reset(diagnostic));
    expect(r.reading.error).toMatchObject({ error: 122, resetCause: 0, diagnostic });
    expect(r.events).toMatchObject([{ number: 109, name: 'LCN-ERROR', critical: true, channel: 1, diagnostic }]);
    await r.receive('10 01 1F', data(0, 0, 0, '42'));
    expect(await r.read(r.file)).toBe('42');
  });

  test.each([
    ...['10 01 0F', '10 01 17', ...OF_TRANSFER].map((packet) => ['DIAG-23 EG-9', packet, 20] as const),
    ['EG-4', '10 01 09', 20],
    ['EG-4', '10 01 33', 33],
    ['EG-4', '10 01 FB 00 00', 41],
    ['DIAG-29', '10 01 0B 02 2A 00', 67],
    ['EG-4', '10 01 0B 20 2A 00', 68],
  ] as const)('%s on an idle channel, %s is cleared with %i', async (_, packet, diagnostic) => {
    const r = await rig({ line });
    await r.receive(packet);
    await r.sent(cleared(diagnostic));
  });

  test('EG-4 a packet out of turn during call set-up gets the code of the state', async () => {
    const [calling, called] = framemode === 'DTE' ? [21, 22] : [22, 21];
    expect(await reactionTo(rr(0), { line })).toMatchObject({ sent: [cleared(calling)], error: { reason: 10 } });
    const r = await opened({ line }, 2);
    watch(r.am.read(r.file, 100));
    await r.receive(INCOMING, rr(0));
    await r.sent(cleared(called));
  });
});

test.each([
  ['EG-4', INCOMING, 23],
  ['EG-4', accepted(), 23],
  ['EG-4', '10 01 13', 38],
  ['LG-9', '10 01 13 00 00 02 12 00', 39],
  ['LG-9', '10 01 13 00 00 00 02 08 80', 39],
  ['LG-9', '10 01 13 00 00 00 00 AA', 39],
])('%s in a call, %s ends it with %i', async (_, packet, diagnostic) => {
  const r = await inCall();
  await r.receive(packet);
  await r.sent(cleared(diagnostic));
  expect(r.reading.error).toMatchObject({ error: 140, diagnostic });
});

test.each([
  ['DIAG-2 ERR-22', '10 01 13 85 F3', 0xf3],
  ['D-5', '10 01 13 85', 0],
  ['CALL-22', '10 01 13 85 F3 02 12 02 08 80', 0xf3],
])('%s CALL-23 the Clear %s is confirmed in 3 bytes, and its codes reported', async (_, packet, diagnostic) => {
  const r = await inCall({ line: { extformat: true } });
  await r.receive(packet);
  await r.sent('10 01 17');
  expect(r.reading.error).toMatchObject({ error: 140, reason: 8, clearCause: 0x85, diagnostic });
});

test.each([
  [1980, 1, '10 01 27'],
  [1980, 2, reset(39)],
  [1984, 32, '10 01 27'],
] as const)('DIAG-14 EG-7 in %i an Interrupt of %i bytes is answered %s', async (x25v, length, answer) => {
  const r = await inCall({ line: { x25v } });
  await r.receive(`10 01 23 ${zeros(length)}`);
  await r.sent(answer);
});

test('EG-4 a second Interrupt before the first is confirmed resets with 44', async () => {
  const r = await opened({}, 1);
  await r.call(r.file);
  await r.receive('10 01 23 01', '10 01 23 02');
  await r.sent(reset(44));
});

test('EG-4 a stray packet after a collision is cleared with 24', async () => {
  const r = await opened();
  watch(r.am.control(r.file, 17));
  await r.receive(INCOMING, rr(0));
  expect(r.peer.take().at(-1)).toBe(cleared(24));
});

test('EG-4 a Restart that is too long is answered with Restart 39', async () => {
  const r = await rig();
  await r.receive('10 00 FB 00 00 00');
  await r.sent('10 00 FB 00 27');
});

test.each([INCOMING, accepted(), cleared(0), '10 01 17'])('CALL-2 EG-4 on a PVC, %s resets with 35', async (packet) => {
  const r = await inCall({ pvc: true });
  await r.receive(packet);
  await r.sent(reset(35));
});

test.each(['10 02 00 41', '10 02 23 00'])(
  'DIAG-37 EG-9 %s on a PVC with no subdevice resets with 129',
  async (packet) => {
    const r = await rig({ pvc: true, line: { pvcrange: [1, 2] } });
    await r.receive(packet);
    await r.sent('10 02 1B 00 81');
  },
);

test("EG-4 while its own Reset is unconfirmed it drops packets, and takes the peer's Reset as the answer", async () => {
  const r = await inCall();
  await r.receive('10 01 1F', ...OF_TRANSFER.slice(2), '10 01 1B 00 00');
  await r.am.write(r.file, bytes('41'));
  await r.sent(reset(27), data(0, 0, 0, '41'));
});

test('EG-4 runts, the wrong modulo, unknown channels and Diagnostics get no answer, and are counted', async () => {
  const r = await rig();
  await r.receive('10', '20 01 0F', '10 09 0F', '10 00 F1 24');
  await r.sent();
  expect(r.am.stats('$L')).toMatchObject({
    packetsDiscarded: 2,
    packetsUnassigned: 1,
    packets: { received: { diagnostic: 1 } },
  });
});

test('DIAG-21 DIAG-31 DIAG-40 DIAG-42 DIAG-43 DIAG-44 EG-8 NAM-5 codes that only a NonStop sends have names', () => {
  expect(X25AM_DIAGNOSTIC).toMatchObject({
    NONE: 0,
    NO_BUFFERS: 128,
    PROCESSOR_SWITCH: 130,
    STATE_TABLE_ERROR: 192,
    HANDLER_DOWN: 254,
    LINK_IDLE: 255,
  });
});
