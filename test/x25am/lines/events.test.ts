/** Timers, and what the operator is told. */
import { describe, expect, test } from 'vitest';
import { callPacket, cleared, opened, reset } from '../calls/support';
import { bytes, data, errorOf, INCOMING, outgoing, type Rig, rig, watch } from '../harness';

const logged = ({ events }: Rig | Pick<Rig, 'events'>) =>
  events.splice(0).map(({ number, name, critical }) => `${number} ${name}${critical ? '!' : ''}`);

/** Nothing is sent for `seconds`, and then exactly these packets. */
async function after(r: Pick<Rig, 'clock' | 'sent'>, seconds: number, ...packets: string[]) {
  await r.clock.advance(seconds * 1000 - 1);
  await r.sent();
  await r.clock.advance(1);
  await r.sent(...packets);
}

const OF_DTE = { t20: 5, t21: 6, t22: 7, t23: 8, r20: 2, r21: 2, r22: 0, r23: 3 };
const OF_DCE = { t10: 9, t11: 10, t12: 11, t13: 12, r10: 0, r11: 2, r12: 3, r13: 2 };

describe.each([
  [{ framemode: 'DTE' }, [180, 200, 180, 180], [1, 1, 1]],
  [{ framemode: 'DCE' }, [60, 180, 60, 60], [1, 1, 1]],
  [{ framemode: 'DTE', ...OF_DTE, ...OF_DCE }, [5, 6, 7, 8], [2, 0, 3]],
  [{ framemode: 'DCE', ...OF_DTE, ...OF_DCE }, [9, 10, 11, 12], [0, 3, 2]],
] as const)('CFG-46 EG-5 EVT-4 timers of %j', (line, [restartWait, callWait, resetWait, clearWait], retries) => {
  const [restarts, resets, clears] = retries;

  test('an unanswered Restart is resent, logged, and begun again', async () => {
    const r = await rig({ line });
    await r.receive('10 00 FF');
    await r.sent('10 00 FB 00 11');
    for (let n = 0; n < restarts; n++) await after(r, restartWait, '10 00 FB 00 11');
    await after(r, restartWait, '10 00 FB 00 00');
    expect(logged(r)).toEqual(['94 LINE-IS-NOT-READY', '114 RESTART-FAILED']);
    await r.receive('10 00 FF');
    expect(r.am.status('$L').linkState).toBe(3);
  });

  test('CG-3 an unanswered call is never resent, and is cleared with 49', async () => {
    const r = await opened({ line });
    const control = watch(r.am.control(r.file, 17));
    await r.sent(outgoing());
    await after(r, callWait, cleared(49));
    expect(control.error).toMatchObject({ error: 140, diagnostic: 49 });
    expect(logged(r)).toEqual(['220 CALL-TIMEOUT!', '92 SU-CLR-REQ']);
  });

  test('EVT-1 an unanswered Reset clears an SVC with 51', async () => {
    const r = await opened({ line });
    await r.call(r.file);
    await r.receive('10 01 1F');
    await r.sent(reset(27));
    for (let n = 0; n < resets; n++) await after(r, resetWait, reset(27));
    await after(r, resetWait, cleared(51));
    expect(logged(r)).toEqual(['109 LCN-ERROR!', '115 RESET-FAILED!', '92 SU-CLR-REQ']);
  });

  test('an unanswered Clear frees the subdevice, and puts the channel out of order', async () => {
    const r = await opened({ line });
    await r.call(r.file);
    await r.set(2, '00 F1');
    const control = watch(r.am.control(r.file, 12));
    await r.sent(cleared(0xf1));
    for (let n = 0; n < clears; n++) await after(r, clearWait, cleared(0xf1));
    await after(r, clearWait);
    expect(control.error).toMatchObject({ error: 140 });
    expect(logged(r)).toEqual(['92 SU-CLR-REQ', '116 CLEAR-FAILED', '224 SVC-OUT-OF-ORDER!']);
    expect([r.am.status('$L').outOfOrder, r.am.status('$L.#A').callState]).toEqual([[1], 'idle']);
    expect(await errorOf(r.am.control(r.file, 17))).toBe(140);
  });
});

test.each(['10 01 17', cleared(0), '10 00 FB 00 00'])(
  'EG-5 %s revives a channel that is out of order',
  async (packet) => {
    const r = await opened();
    await r.receive(INCOMING);
    await r.clock.advance(360_000);
    logged(r);
    await r.receive(packet);
    r.peer.take();
    expect(logged(r)).toEqual(['226 LCN-OPERATIONAL']);
    expect(await r.call(r.file)).toBe(outgoing());
  },
);

test.each(['10 01 1F', reset(0), '10 00 FB 00 00'])(
  'EVT-1 ERR-8 EG-3 EG-5 a PVC whose Reset fails gives 115 until %s',
  async (packet) => {
    const r = await opened({ pvc: true });
    await r.receive('10 01 1F');
    await errorOf(r.am.read(r.file, 10));
    const pending = [watch(r.am.read(r.file, 10)), watch(r.am.write(r.file, bytes('41')))];
    await r.clock.advance(360_000);
    expect(pending.map(({ error }) => error?.error)).toEqual([115, 115]);
    expect(await errorOf(r.am.write(r.file, bytes('41')))).toBe(115);
    expect(r.am.status('$L.#A').callState).toBe('outOfOrder');
    await r.receive(packet);
    expect(logged(r)).toEqual(['109 LCN-ERROR!', '115 RESET-FAILED!', '225 PVC-OUT-OF-ORDER', '226 LCN-OPERATIONAL']);
    r.peer.take();
    await r.am.write(r.file, bytes('42'));
    await r.sent(data(0, 0, 0, '42'));
  },
);

test('EVT-4 a Clear Indication is logged with the subdevice, its codes and both addresses', async () => {
  const r = await opened();
  await r.answer(r.file);
  await r.hangUp('09 47');
  expect(r.events).toEqual([
    {
      number: 91,
      time: 0,
      name: 'SU-CLR-IND',
      critical: false,
      line: '$L',
      subdevice: '$L.#A',
      channel: 1,
      cause: 9,
      diagnostic: 0x47,
      called: '2047',
      calling: '31105',
      message: expect.stringMatching(/^\$L\.#A: channel 1 was cleared by the peer: cause 9 \(out of order\)/),
    },
  ]);
});

test('EVT-4 the Clear of a refused call is logged with its addresses, and no other Clear borrows them', async () => {
  const r = await rig();
  await r.receive(callPacket('2047', '1'), '10 01 17', callPacket('2047', '2', '43 00 00'), '10 01 17', '10 01 0F');
  expect(r.events).toMatchObject([
    { number: 92, diagnostic: 129, calling: '1' },
    { number: 92, diagnostic: 66, calling: '2' },
    { number: 92, diagnostic: 20, calling: '' },
  ]);
});
