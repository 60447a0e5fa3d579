import { describe, expect, it } from 'vitest';
import { bytes, hex } from '../support/hex';
import { openCall, rawLine, readyLine, track } from '../support/raw-peer';

describe.each([
  { role: 'dte', restart: '10 00 fb 00 00', wait: 180_000, callWait: 200_000, clearCause: '00', resetCause: '00' },
  { role: 'dce', restart: '10 00 fb 07 00', wait: 60_000, callWait: 180_000, clearCause: '13', resetCause: '05' },
])('as $role', ({ role, restart, wait, callWait, clearCause, resetCause }) => {
  const fromDce = (packet) => (role === 'dce' ? [packet] : []);

  it('X25-21 T20 and T10 repeat a Restart once, and then fail the start', async () => {
    const { line, peer, clock } = rawLine({ role, name: 'east' });
    const start = track(line.start());
    expect(await peer.heard()).toEqual([restart]);
    await peer.expectAfter(wait, restart);
    await peer.expectAfter(wait, ...fromDce('10 00 f1 34 10 00'));
    expect(start.error).toMatchObject({ code: 'X25_TIMEOUT', diagnostic: 52 });
    expect(start.error.message).toMatch(/east.*packet layer/);
    expect([line.state, clock.pending, peer.closes]).toEqual(['stopped', 0, 1]);
  });

  it('X25-21 T21 and T11 clear a call with 49, and do not repeat it', async () => {
    const { line, peer } = await readyLine({ role });
    const call = track(line.call('12'));
    await peer.heard();
    await peer.expectAfter(callWait, `10 01 13 ${clearCause} 31`);
    expect(call.error).toMatchObject({ code: 'X25_TIMEOUT', diagnostic: 49 });
  });

  it('X25-21 T22 and T12 repeat a Reset once, and then clear with 51', async () => {
    const { circuit, peer } = await openCall({ role });
    const reset = track(circuit.reset());
    await peer.heard();
    await peer.expectAfter(wait, '10 01 1b 00 00');
    await peer.expectAfter(wait, `10 01 13 ${clearCause} 33`);
    expect(reset.error).toMatchObject({ code: 'X25_TIMEOUT', diagnostic: 51 });
  });

  it('X25-21 T23 and T13 repeat a Clear once, and then free the channel and tell the user', async () => {
    const { line, circuit, peer, clock } = await openCall({ role });
    const clear = track(circuit.clear());
    await peer.heard();
    await peer.expectAfter(wait, '10 01 13 00 00');
    await peer.expectAfter(wait, ...fromDce('10 00 f1 32 10 01'));
    expect(clear.error).toMatchObject({ code: 'X25_TIMEOUT', diagnostic: 50 });
    expect([line.stats().circuits, clock.pending]).toEqual([0, 0]);
  });

  it("X25-21 after an unconfirmed Reset a DCE's PVC is ready again, and a DTE's has failed", async () => {
    const { line, peer } = await readyLine({ role, pvcs: [2] });
    const pvc = line.pvc(2);
    const reset = track(pvc.reset());
    const waiting = track(pvc.send(bytes('41')));
    await peer.heard();
    await peer.expectAfter(wait, '10 02 1b 00 00');
    await peer.expectAfter(wait, ...fromDce('10 00 f1 33 10 02'), ...fromDce('10 02 00 41'));
    expect(reset.error).toMatchObject({ code: 'X25_TIMEOUT', diagnostic: 51 });
    expect(waiting.error?.code).toBe(role === 'dte' ? 'X25_OUT_OF_ORDER' : undefined);
  });

  it('X25-21 T26 resets with 145, unless the Interrupt is confirmed', async () => {
    const { circuit, peer, clock } = await openCall({ role });
    track(circuit.interrupt());
    await peer.say('10 01 27');
    expect(clock.pending).toBe(0);
    const interrupt = track(circuit.interrupt());
    await peer.heard();
    await peer.expectAfter(180_000, `10 01 1b ${resetCause} 91`);
    expect(interrupt.error).toMatchObject({ code: 'X25_RESET', diagnostic: 145 });
  });

  it('X25-21 T25 resets with 146 when the window stands still', async () => {
    const { circuit, peer, clock } = await openCall({ role, timers: { windowRotation: 200_000 } });
    await circuit.send(bytes('41'));
    await peer.say('10 01 21');
    expect(clock.pending).toBe(0);
    await Promise.all([circuit.send(bytes('42')), circuit.send(bytes('43'))]);
    await peer.after(100_000);
    await peer.say('10 01 41');
    await peer.expectAfter(200_000, `10 01 1b ${resetCause} 92`);
  });

  it('X25-21 T24 repeats the RR or RNR of a quiet circuit, until it is cleared', async () => {
    const { circuit, peer, clock } = await openCall({ role, timers: { windowStatus: 60_000 } });
    await peer.expectAfter(60_000, '10 01 01');
    circuit.pause();
    await peer.heard();
    await peer.expectAfter(60_000, '10 01 05');
    await peer.say('10 01 13 00 00');
    expect(clock.pending).toBe(0);
  });

  it('takes other times and counts, and 0 turns a timer off', async () => {
    const timers = {
      call: 0,
      interrupt: 0,
      reset: 5000,
      resetRetries: 0,
      clear: 7000,
      clearRetries: 3,
      restart: undefined,
    };
    const { circuit, peer, clock } = await openCall({ role, timers });
    track(circuit.interrupt());
    expect(clock.pending).toBe(0);
    track(circuit.reset());
    await peer.heard();
    const clear = `10 01 13 ${clearCause} 33`;
    await peer.expectAfter(5000, clear);
    expect(await peer.after(27_999)).toEqual([clear, clear, clear]);
  });
});

describe('a transport that overwrites what it is given', () => {
  const overwrite = (peer) => {
    peer.send = (message) => {
      peer.sent.push(hex(message));
      message.fill(0xee);
    };
  };

  it('spoils no repeat of a Restart', async () => {
    const { line, peer } = rawLine();
    overwrite(peer);
    track(line.start());
    expect(await peer.heard()).toEqual(['10 00 fb 00 00']);
    await peer.expectAfter(180_000, '10 00 fb 00 00');
  });

  it.each([
    ['reset', '10 01 1b 00 00'],
    ['clear', '10 01 13 00 00'],
  ])('spoils no repeat of a %s', async (request, packet) => {
    const { circuit, peer } = await openCall();
    overwrite(peer);
    track(circuit[request]());
    expect(await peer.heard()).toEqual([packet]);
    await peer.expectAfter(180_000, packet);
  });
});
