/** What a circuit shows and tells its owner. */
import { describe, expect, test } from 'vitest';
import { bytes, hex } from '../support/hex';
import { fill } from '../support/raw-peer';
import { engine } from './rig';

const HOOKS = ['connected', 'flowing', 'acknowledged', 'flowControl', 'reset', 'resetDone', 'ended', 'released'];

/** The PVC, with an owner and requests that write to one log. */
function owned(options = {}) {
  const rig = engine(options);
  const log = [];
  const note = (text) => () => log.push(text);
  const owner = Object.fromEntries(HOOKS.map((name) => [name, note(name)]));
  const request = (data, more = {}) => ({
    data: bytes(data),
    confirmed: note(`confirmed ${data.slice(0, 2)}`),
    failed: ({ by }) => log.push(`failed ${data.slice(0, 2)} ${by}`),
    ...more,
  });
  rig.pvc.own(owner);
  return { ...rig, owner, request, note, heard: () => log.splice(0) };
}

describe('sending', () => {
  test('a record with D = 1 is confirmed by the acknowledgement of its last packet', () => {
    const { pvc, request, say, take, heard } = owned();
    pvc.send(request(`${fill(128)} 01`, { d: true }));
    pvc.send(request('02'));
    expect([take(), pvc.unacknowledged]).toEqual([[`10 02 10 ${fill(128)}`, '50 02 02 01'], 2]);
    expect([say('10 02 21'), heard()]).toEqual([['10 02 04 02'], ['flowControl', 'acknowledged']]);
    expect([say('10 02 21'), heard(), pvc.unacknowledged]).toEqual([[], ['flowControl'], 2]);
    expect([say('10 02 40 61'), heard()]).toEqual([[], ['confirmed 55', 'acknowledged']]);
    expect([say('10 02 61'), heard()]).toEqual([[], ['flowControl', 'acknowledged']]);
  });

  test('a reset fails a record that has left only if it awaits a confirmation', () => {
    const { pvc, request, say, heard } = owned();
    pvc.send(request('01', { d: true }));
    pvc.send(request('02', { d: true, confirmed: undefined }));
    pvc.send(request('03'));
    say('10 02 1b 00 00');
    expect(heard()).toEqual(['failed 01 peer', 'failed 03 peer', 'reset', 'flowing']);
  });

  test('an owner that resets on a confirmation is not told that the window has moved', () => {
    const { pvc, request, say, heard } = owned();
    pvc.send(request('01', { d: true, confirmed: () => pvc.reset() }));
    say('10 02 21');
    expect(heard()).toEqual(['flowControl', 'reset']);
  });

  test('the line counts the records that wait', () => {
    const { manager, pvc, request, say } = owned();
    const requests = ['01', '02', '03', '04', '05', '06'].map((data) => request(data));
    for (const each of requests) pvc.send(each);
    const counts = () => [manager.queued, pvc.queued];
    expect(counts()).toEqual([4, 4]);
    expect([pvc.withdraw(requests[0]), pvc.withdraw(requests[2]), counts()]).toEqual([false, true, [3, 3]]);
    expect([say('10 02 21').at(-1), counts()]).toEqual(['10 02 04 04', [2, 2]]);
    say('10 02 1b 00 00');
    expect(counts()).toEqual([0, 0]);
  });

  test('a record that has begun to leave cannot be withdrawn, but the next can', () => {
    const { pvc, request } = owned();
    const [long, next] = [request(fill(300)), request('02')];
    pvc.send(long);
    pvc.send(next);
    expect([pvc.withdraw(long), pvc.withdraw(next)]).toEqual([false, true]);
  });

  test('a record that waits is copied, unless it is given away', () => {
    const { pvc, request, say } = owned();
    say('10 02 05');
    const requests = [request('01'), request('02', { owned: true })];
    for (const each of requests) {
      const { data } = each;
      pvc.send(each);
      data.fill(0xee);
    }
    expect(say('10 02 01')).toEqual(['10 02 00 01', '10 02 02 ee']);
  });

  test('a record that is sent on the news of the last does not nest inside it', () => {
    const { pvc, request, note, heard } = owned();
    const sent = () => {
      pvc.send(request('02', { sent: note('second') }));
      note('first')();
    };
    pvc.send(request('01', { sent }));
    expect(heard()).toEqual(['first', 'second']);
  });

  test('trySend sends one packet at once, or nothing', () => {
    const { pvc, link, request, take } = owned();
    expect(pvc.trySend(bytes(fill(129)), false, false)).toBe(false);
    expect([pvc.trySend(bytes(fill(128)), true, true), take()]).toEqual([true, [`90 02 10 ${fill(128)}`]]);
    link.congested = true;
    expect(pvc.trySend(bytes('01'), false, false)).toBe(false);
    pvc.send(request('02'));
    link.congested = false;
    expect([pvc.trySend(bytes('03'), false, false), take()]).toEqual([false, []]);
  });

  test('a circuit is in mid-record while an M-bit sequence is open either way, until a reset', () => {
    const { pvc, request, say } = owned();
    const steps = [
      () => {},
      () => pvc.send(request('01', { m: true })),
      () => pvc.send(request('02')),
      () => say('10 02 50 61'),
      () => say('10 02 42 62'),
      () => pvc.send(request('03', { m: true })),
      () => say('10 02 1b 00 00'),
      () => say('10 02 10 63'),
      () => say('10 02 1b 00 00'),
    ];
    const after = (step) => {
      step();
      return pvc.isMidRecord;
    };
    expect(steps.map(after)).toEqual([false, true, false, true, false, true, false, true, false]);
  });

  test('traffic is counted in packets, bytes and segments of 64 bytes', () => {
    const { pvc, request, say } = owned();
    pvc.send(request(fill(129)));
    pvc.interrupt(request('01'));
    say(`10 02 00 ${fill(65)}`, `10 02 02 ${fill(64)}`, '10 02 23 01', '10 02 1b 00 00');
    expect(pvc.stats).toEqual({
      packetsSent: 2,
      packetsReceived: 2,
      bytesSent: 129,
      bytesReceived: 129,
      segmentsSent: 3,
      segmentsReceived: 3,
      interruptsSent: 1,
      interruptsReceived: 1,
      resets: 1,
    });
  });
});

describe('the window', () => {
  test('a P(R) beyond what was sent is a fault after the window has moved, too', () => {
    const { pvc, request, say } = owned();
    for (const data of ['01', '02']) pvc.send(request(data));
    expect(say('10 02 21', '10 02 61').at(-1)).toBe('10 02 1b 00 02');
  });

  test('T25 runs from the oldest packet that is not acknowledged', async () => {
    const { clock, pvc, request, take } = owned({ timers: { windowRotation: 1000 } });
    pvc.send(request('01'));
    await clock.advance(600);
    pvc.send(request('02'));
    await clock.advance(400);
    expect(take()).toEqual(['10 02 00 01', '10 02 02 02', '10 02 1b 00 92']);
  });

  test('every full window is acknowledged, and no part of one', () => {
    const { pvc, say, take } = owned({ policy: { acknowledge: 'fullWindow' } });
    const answers = ['00', '02', '04', '06'].map((ps) => say(`10 02 ${ps} 61`) && pvc.read() && take());
    expect(answers).toEqual([[], ['10 02 41'], [], ['10 02 81']]);
  });

  test('no RR follows data that has carried its P(R)', () => {
    const { manager, pvc, request, say, take } = owned();
    say('10 02 00 61');
    pvc.read();
    pvc.send(request('01'));
    manager.flush();
    expect(take()).toEqual(['10 02 20 01']);
  });

  test('an urgent RR leaves by itself if the data that was to carry it is withdrawn', () => {
    const { pvc, owner, request, say } = owned();
    const requests = ['01', '02', '03'].map((data) => request(data));
    for (const each of requests) pvc.send(each);
    owner.readable = () => pvc.read() && pvc.withdraw(requests[2]);
    expect(say('50 02 20 61').slice(2)).toEqual(['10 02 21']);
  });

  test('a packet from before a reset does not move the window that follows it', () => {
    const { pvc, say, take } = owned({ policy: { acknowledge: 'eachPacket' } });
    say('10 02 00 61');
    pvc.readUnacknowledged();
    pvc.reset();
    pvc.acknowledge(true);
    say('10 02 1f', '10 02 00 62', '10 02 02 63');
    expect([pvc.read().type, pvc.read().type, take()]).toEqual(['reset', 'data', ['10 02 21']]);
  });
});

describe('reading', () => {
  const unread = (pvc) => pvc.unread.map(({ userData }) => hex(userData));

  test('a reader is in a record from its first packet to its last, or to a reset', () => {
    const { pvc, say } = owned();
    say('10 02 10 61', '10 02 02 62');
    expect([unread(pvc), pvc.isInRecord]).toEqual([['61', '62'], false]);
    expect([pvc.read().m, pvc.isInRecord, pvc.read().m, pvc.isInRecord]).toEqual([true, true, false, false]);
    say('10 02 1b 00 00', '10 02 10 63');
    expect([pvc.read().type, pvc.read().type, pvc.isInRecord]).toEqual(['reset', 'data', true]);
    say('10 02 1b 00 00');
    expect(pvc.isInRecord).toBe(false);
  });

  test('skipping drops and acknowledges the rest of the record that is being read, and no more', () => {
    const { pvc, say, take } = owned({ policy: { acknowledge: 'eachPacket' } });
    say('10 02 10 61', '10 02 12 62');
    pvc.skipRecord();
    expect(unread(pvc)).toEqual(['61', '62']);
    pvc.read();
    pvc.skipRecord();
    expect([take(), unread(pvc), pvc.isInRecord]).toEqual([['10 02 21', '10 02 41'], [], false]);
    expect([say('10 02 04 63', '10 02 06 64'), unread(pvc)]).toEqual([['10 02 61'], ['64']]);
  });

  test('a packet may be taken first and acknowledged later', () => {
    const { pvc, say, take } = owned({ policy: { acknowledge: 'eachPacket' } });
    say('10 02 00 61');
    expect([hex(pvc.readUnacknowledged().userData), take()]).toEqual(['61', []]);
    pvc.acknowledge(false);
    expect(take()).toEqual(['10 02 21']);
  });

  test('the end of a call stands behind its data, and stays', () => {
    const { manager, say, take } = owned({ policy: { acknowledge: 'eachPacket' } });
    const call = manager.call({});
    say('10 01 0f', '10 01 00 61', '10 01 13 00 00');
    expect([call.read().type, call.read().type, call.read().type, take()]).toEqual(['data', 'clear', 'clear', []]);
  });

  test('RNR and RR are sent once for each change, and a reset does not lift our RNR', () => {
    const { pvc, say, take } = owned();
    for (const busy of [false, true, true]) pvc.setBusy(busy);
    expect([take(), say('10 02 1b 00 00')]).toEqual([['10 02 05'], ['10 02 1f', '10 02 05']]);
    pvc.reset();
    pvc.setBusy(false);
    expect([take(), say('10 02 1f')]).toEqual([['10 02 1b 00 00'], []]);
  });
});

describe('interrupts', () => {
  test('one leaves at a time, and one that waits can be withdrawn', () => {
    const { pvc, request, note, say, take, heard } = owned();
    const requests = ['01', '02', '03'].map((data) => request(data, { sent: note(`sent ${data}`) }));
    expect(pvc.isInterrupting).toBe(false);
    for (const each of requests) pvc.interrupt(each);
    expect([pvc.withdraw(requests[0]), pvc.withdraw(requests[1]), take()]).toEqual([false, true, ['10 02 23 01']]);
    expect([say('10 02 27'), pvc.isInterrupting]).toEqual([['10 02 23 03'], true]);
    expect([say('10 02 27'), pvc.isInterrupting]).toEqual([[], false]);
    expect(heard()).toEqual(['sent 01', 'confirmed 01', 'sent 03', 'confirmed 03']);
  });

  test('one waits for a reset to end', () => {
    const { pvc, request, say, take } = owned();
    pvc.reset();
    pvc.interrupt(request('01'));
    expect([take(), pvc.isInterrupting, say('10 02 1f')]).toEqual([['10 02 1b 00 00'], true, ['10 02 23 01']]);
  });

  test('a reset does away with them both ways, and with their timer', async () => {
    const { clock, pvc, request, say, take, heard } = owned();
    pvc.interrupt(request('01'));
    pvc.interrupt(request('02'));
    say('10 02 23 09');
    expect(hex(pvc.receivedInterrupt.userData)).toBe('09');
    say('10 02 1b 00 00');
    pvc.confirmInterrupt();
    await clock.advance(200_000);
    expect([take(), heard()]).toEqual([[], ['failed 01 peer', 'failed 02 peer', 'reset', 'flowing']]);
  });
});

describe('the life of a call', () => {
  test('the owner hears each step once', () => {
    const { manager, owner, say, heard } = owned();
    const call = manager.call({}, owner);
    expect([say('10 01 0f').length, heard()]).toEqual([1, ['connected', 'flowing']]);
    call.reset();
    expect([heard(), say('10 01 1f').length, heard()]).toEqual([['reset'], 1, ['resetDone', 'flowing']]);
    call.clear();
    call.clear();
    expect([heard(), manager.calls]).toEqual([['ended'], 1]);
    expect([say('10 01 17'), heard(), manager.calls]).toEqual([['10 01 13 00 00'], ['released'], 0]);
  });

  test('a reset that waits for our confirmation does not flow, and may be answered with our own', () => {
    const { pvc, say, take, heard } = owned({ policy: { confirmsResets: 'onRequest' } });
    expect([say('10 02 1b 00 00'), heard()]).toEqual([[], ['reset']]);
    expect([pvc.reset(), pvc.reset(), take()]).toEqual([true, true, ['10 02 1b 00 00', '10 02 1b 00 00']]);
  });

  test('a call that is cleared by a request that a reset has failed hears of no reset', () => {
    const { manager, owner, request, say, heard } = owned();
    const call = manager.call({}, owner);
    say('10 01 0f');
    call.interrupt(request('01', { failed: () => call.clear() }));
    heard();
    say('10 01 1b 00 00');
    expect(heard()).toEqual(['ended']);
  });

  test('a lost link does not end a cleared call again', () => {
    const { manager, pvc, owner, heard } = owned();
    pvc.disown();
    manager.call({}, owner).clear();
    manager.linkDown();
    expect(heard()).toEqual(['ended', 'released']);
  });

  test('an owner needs none of the hooks', async () => {
    const { clock, manager, pvc, say, take } = engine({ policy: { restartsIfMalformed: true } });
    const call = manager.call({}, {});
    pvc.own({});
    say('10 01 0f', '10 01 00 61', '10 01 01', '10 01 23 01', '10 01 13 00 00');
    pvc.send({ data: bytes('01'), d: true });
    pvc.interrupt({ data: bytes('01') });
    say('10 02 21', '10 02 27');
    pvc.reset();
    say('10 02 1f');
    pvc.reset();
    await clock.advance(360_000);
    expect([call.state, pvc.state, take().length]).toEqual(['closed', 'resetFailed', 2]);
  });

  test('a call with no time limit waits for ever', async () => {
    const { clock, manager } = owned();
    const call = manager.call({}, undefined, undefined, 0);
    await clock.advance(1_000_000);
    expect(call.state).toBe('calling');
  });

  test('a circuit has one owner at a time', () => {
    const { pvc } = owned();
    expect(() => pvc.own({})).toThrow('the circuit on channel 2 has an owner already');
  });

  test('a Clear that is confirmed later keeps its channel, and all else on it is discarded', () => {
    const { manager, say } = engine();
    const call = manager.call({}, { cleared: () => 'later' });
    say('10 01 0f');
    const ignored = ['10 01 13 00 00', '10 01 13 00 00', '10 01 00 41', '10 01 0b 00 00', '10 01 17', '10 01 03'];
    expect([ignored.flatMap((packet) => say(packet)), manager.calls, call.end.by]).toEqual([[], 1, 'peer']);
    call.confirmClear();
    call.confirmClear();
    expect([say(), manager.calls]).toEqual([['10 01 17'], 0]);
  });

  test('reasons pass to and from the link beside the packets', () => {
    const { manager, link, pvc } = engine();
    const [ours, theirs, loss] = ['ours', 'theirs', 'loss'].map((text) => new Error(text));
    const [origins, releases] = [[], []];
    link.send = (_, origin) => origins.push(origin);
    const owner = {
      cleared: () => loss,
      released: (answer, timedOut, reason) => releases.push([answer?.type, timedOut, reason]),
    };
    manager.call({}, owner, 'far').clear({}, ours);
    manager.receive(bytes('10 01 17'), { reason: theirs });
    const second = manager.call({}, owner);
    manager.receive(bytes('10 01 13 00 00'), { reason: theirs });
    pvc.reset({}, ours);
    expect(origins).toEqual([{ peer: 'far' }, { reason: ours }, undefined, { reason: loss }, { reason: ours }]);
    expect(second.end.reason).toBe(theirs);
    expect(releases).toEqual([
      ['clearConfirmation', false, theirs],
      [undefined, false, undefined],
    ]);
  });
});
