import { describe, expect, test } from 'vitest';
import { CircuitManager, LapbEngine, Line, type TransportSink } from 'x25am';
import { VirtualClock } from 'x25am/testing';
import { bytes, hex, pattern } from '../support/hex';

const all = (next) => {
  const items = [];
  for (let item = next(); item; item = next()) items.push(item);
  return items;
};
const code = (name) => expect.objectContaining({ code: name });

/** A DTE with a switched channel 1 and a PVC on channel 2, whose peer is the test. */
function alone(options = {}, isUp = true) {
  const clock = new VirtualClock();
  const calls = { ready: 0 };
  const settings = { clock, address: '31', svcChannels: [1, 1], pvcs: [2], onReady: () => calls.ready++ };
  const manager = new CircuitManager({ ...settings, ...options });
  const packets = () => all(() => manager.nextPacket()).map(hex);
  const events = () => all(() => manager.nextEvent());
  const say = (...received) => {
    for (const packet of received) manager.receive(bytes(packet));
    return packets();
  };
  if (isUp) {
    manager.linkUp();
    say('10 00 ff');
    events();
  }
  const types = () => events().map(({ type }) => type);
  return { clock, manager, calls, packets, events, types, say, pvc: manager.pvc(2) };
}

test('it restarts, repeats an unanswered Restart, and goes down with its link', async () => {
  const { clock, manager, calls, packets, events, types, say } = alone({ timers: { restart: 10 } }, false);
  expect(() => manager.call('2')).toThrow(code('X25_LINE_DOWN'));
  manager.linkUp();
  expect([manager.state, packets()]).toEqual(['restarting', ['10 00 fb 00 00']]);
  await clock.advance(20);
  expect([packets().length, events(), calls.ready]).toEqual([2, [{ type: 'down', reason: code('X25_TIMEOUT') }], 2]);
  expect([say('10 00 ff'), types(), manager.state]).toEqual([[], ['up'], 'up']);
  expect(manager.stats.sent.restart).toBe(3);
  const reason = new Error('unplugged');
  manager.call('2');
  manager.linkDown(reason);
  expect([packets(), manager.state]).toEqual([[], 'down']);
  expect(events()).toMatchObject([{ type: 'reset' }, { type: 'cleared' }, { type: 'down', reason }]);
});

test('an outgoing call, from its Call to its Clear', () => {
  const { manager, packets, events, types, say } = alone();
  const circuit = manager.call('42', { userData: bytes('c0') });
  expect([circuit.state, circuit.called, circuit.calling, circuit.channel]).toEqual(['calling', '42', '31', 1]);
  expect(packets()).toEqual(['10 01 0b 22 42 31 00 c0']);
  expect([say('10 01 0f'), events(), circuit.state]).toEqual([[], [{ type: 'connected', circuit }], 'open']);
  expect([circuit.send(bytes('01'), { q: true }), circuit.send(bytes('02')), circuit.send(bytes('03'))]).toEqual([
    true,
    true,
    false,
  ]);
  expect([packets(), types()]).toEqual([['90 01 00 01', '10 01 02 02'], []]);
  expect([say('10 01 21'), types()]).toEqual([['10 01 04 03'], ['drain']]);
  circuit.clear({ diagnostic: 7 });
  expect([packets(), circuit.state]).toEqual([['10 01 13 00 07'], 'cleared']);
  expect(events()).toEqual([{ type: 'cleared', circuit, reason: expect.objectContaining({ diagnostic: 7 }) }]);
  expect(() => circuit.send(bytes('04'))).toThrow(code('X25_CLEARED'));
});

test('an incoming call: reading moves the window, and data outlasts the Clear', () => {
  const { packets, events, types, say } = alone();
  say('10 01 0b 22 31 42 02 01 01 c0');
  const [{ type, circuit }] = events();
  expect([type, circuit.state, circuit.calling, hex(circuit.userData)]).toEqual(['call', 'called', '42', 'c0']);
  expect(circuit.facilities).toMatchObject([{ code: 1 }]);
  expect(() => circuit.reset()).toThrow(/is called, and cannot be reset/);
  circuit.accept();
  expect(() => circuit.accept()).toThrow(/is open, and cannot be accepted/);
  expect([say('10 01 10 aa', '10 01 02 bb'), types()]).toEqual([['10 01 0f 00 00'], ['readable']]);
  expect([circuit.read(), packets()]).toEqual([{ data: bytes('aa'), q: false, m: true, d: false }, ['10 01 21']]);
  expect([say('10 01 13 00 00'), types()]).toEqual([['10 01 17'], ['cleared']]);
  expect([hex(circuit.read().data), circuit.read()]).toEqual(['bb', undefined]);
});

test('data that follows a reset is not read before the reset is known', () => {
  const { manager, pvc, types, say } = alone();
  say('10 02 10 aa', '10 02 1b 00 05', '10 02 00 bb');
  expect([manager.nextEvent().type, pvc.read()]).toEqual(['readable', undefined]);
  expect([types(), hex(pvc.read().data)]).toEqual([['reset', 'readable'], 'bb']);
});

test('our own reset is sent once, and drops what waits', () => {
  const { pvc, packets, types, say } = alone();
  pvc.send(pattern(300));
  packets();
  pvc.reset();
  pvc.reset();
  expect([packets(), pvc.state, types()]).toEqual([['10 02 1b 00 00'], 'resetting', ['reset', 'drain']]);
  expect([say('10 02 1f'), pvc.state]).toEqual([[], 'open']);
});

test('an interrupt is confirmed when its event is fetched', () => {
  const { pvc, packets, events, say } = alone();
  pvc.interrupt(bytes('07'));
  expect(say('10 02 23 09')).toEqual(['10 02 23 07']);
  expect([events(), packets()]).toEqual([[{ type: 'interrupt', circuit: pvc, data: bytes('09') }], ['10 02 27']]);
});

test('a call has its own time limit', async () => {
  const { clock, manager, packets, events } = alone();
  manager.call('2', { timeout: 50 });
  await clock.advance(50);
  expect([packets().at(-1), events()]).toMatchObject(['10 01 13 00 31', [{ reason: code('X25_TIMEOUT') }]]);
});

test('an interrupt that a reset has overtaken does not confirm the next', () => {
  const { manager, packets, types, say } = alone();
  say('10 02 23 01', '10 02 1b 00 00', '10 02 23 02');
  expect([manager.nextEvent().type, packets()]).toEqual(['interrupt', []]);
  expect([types(), packets()]).toEqual([['reset', 'interrupt'], ['10 02 27']]);
});

test('data that follows two resets waits for the second event', () => {
  const { manager, pvc, say } = alone();
  say('10 02 1b 00 01', '10 02 1b 00 02', '10 02 00 bb');
  expect([manager.nextEvent().reason.diagnostic, pvc.read()]).toEqual([1, undefined]);
  expect(manager.nextEvent().reason.message).toMatch(/^the circuit on channel 2 was reset by the peer/);
  expect(hex(pvc.read().data)).toBe('bb');
});

test('drain comes once, when the last record that waited has left', () => {
  const { pvc, types, say } = alone();
  for (let i = 0; i < 4; i++) pvc.send(bytes('aa'));
  say('10 02 21');
  expect(types()).toEqual([]);
  say('10 02 61');
  expect([types(), pvc.send(bytes('bb')), types()]).toEqual([['drain'], true, []]);
});

test('a record that is sent in answer carries the acknowledgement', () => {
  const { manager, pvc, packets, say } = alone();
  say('10 02 00 aa');
  manager.call('');
  pvc.read();
  manager.nextPacket();
  pvc.send(bytes('bb'));
  expect(packets()).toEqual(['10 02 20 bb']);
});

test('a timer that makes nothing to fetch does not call onReady', async () => {
  const { clock, pvc, calls, packets } = alone();
  for (let i = 0; i < 3; i++) pvc.send(bytes('aa'));
  packets();
  await clock.advance(10_000);
  expect(calls.ready).toBe(0);
});

test('a PVC has no addresses, data or facilities', () => {
  const { called, calling, userData, facilities } = alone().pvc;
  expect([called, calling, userData.length, facilities]).toEqual(['', '', 0, []]);
});

test('a call that has won a collision is still calling', () => {
  const { manager, say } = alone();
  const circuit = manager.call('2');
  say('10 01 0b 00 00');
  expect(circuit.state).toBe('calling');
});

test('accepting a call that has been cleared does nothing', () => {
  const { events, packets, say } = alone();
  say('10 01 0b 00 00', '10 01 13 00 00');
  events()[0].circuit.accept();
  expect(packets()).toEqual([]);
});

test('a PVC refuses what its state does not allow', async () => {
  const { clock, manager, pvc, events } = alone({ onReady: undefined });
  const refusal = (code, message) => expect.objectContaining({ code, message });
  pvc.reset();
  await clock.advance(360_000);
  expect(() => pvc.send(bytes('aa'))).toThrow(refusal('X25_OUT_OF_ORDER', "the PVC's Reset was never confirmed"));
  manager.linkDown();
  expect(events().at(-1).reason.message).toBe('every call was cleared because the line went down');
  expect(() => pvc.reset()).toThrow(
    refusal('X25_INVALID_STATE', 'the circuit on channel 2 is without a link, and cannot be reset'),
  );
  expect(() => pvc.clear()).toThrow(code('X25_INVALID_STATE'));
});

describe('limits', () => {
  test('65,536 interrupts may wait on a circuit, and each confirmation makes room for one', () => {
    const { pvc, say } = alone();
    for (let i = 0; i < 65_536; i++) pvc.interrupt();
    say('10 02 27');
    pvc.interrupt();
    expect(() => pvc.interrupt()).toThrow('65536 interrupts wait on channel 2');
  });

  test('data is held back while 256 packets wait to be fetched', () => {
    const { manager, pvc, packets } = alone({ role: 'dce' });
    for (let i = 0; i < 255; i++) manager.receive(bytes('10 09 01'));
    expect([pvc.send(bytes('aa')), pvc.send(bytes('bb'))]).toEqual([true, false]);
    expect(packets().slice(255)).toEqual(['10 02 00 aa', '10 02 02 bb']);
  });

  test('65,536 records may wait on a circuit', () => {
    const { pvc } = alone({}, false);
    for (let i = 0; i < 65_536; i++) pvc.send(Uint8Array.of(0));
    expect(() => pvc.send(Uint8Array.of(0))).toThrow(code('X25_LIMIT_EXCEEDED'));
  });

  test('65,536 packets that are never fetched take the link down', () => {
    const { manager, events } = alone({ role: 'dce' });
    const stray = bytes('10 09 01');
    for (let i = 0; i < 65_536; i++) manager.receive(stray);
    expect(manager.state).toBe('up');
    manager.receive(stray);
    expect([manager.state, events().at(-1)]).toEqual(['down', { type: 'down', reason: code('X25_LIMIT_EXCEEDED') }]);
  });
});

test.each([
  [() => new CircuitManager({ window: 8 }), /window must be an integer from 1 to 7/],
  [() => new CircuitManager({ link: {} }), /unknown option "link"/],
  [() => new CircuitManager({ address: 31 }), /address must be a string/],
  [() => new CircuitManager({ onReady: 1 }), /onReady must be a function/],
  [() => alone().manager.pvc(1), /channel must be one of those in the pvcs option \(2\)/],
  [() => new CircuitManager().pvc(1), /in the pvcs option \(none\)/],
  [() => new CircuitManager({ pvcs: [2, 3] }).pvc(1), /in the pvcs option \(2, 3\)/],
  [() => alone().pvc.send(bytes('00'), { q: 1 }), /^q must be/],
  [() => alone().manager.receive('1000ff'), /packet must be a Uint8Array/],
  [() => alone().manager.call(42), /called address must be/],
  [() => alone().manager.call('42', { signal: AbortSignal.abort() }), /signal must be left out/],
  [() => alone().manager.call('42', Promise.resolve({})), /call options must be an object, got a promise/],
  [() => alone().manager.call('42', { facilities: [null] }), /facility must be an object/],
  [() => alone().manager.call('42', { facilities: [{ code: 1 }] }), /the value of facility 0x01 must be/],
  [() => alone().pvc.send('text'), /record must be a Uint8Array/],
  [() => alone().pvc.send(bytes('00'), { m: true }), /unknown option "m"/],
  [() => alone().pvc.interrupt(bytes('')), /interrupt data must be 1 to 32 bytes/],
  [() => alone().pvc.clear(), /a PVC cannot be cleared/],
])('a wrong argument is refused by name: %s', (attempt, message) => {
  expect(attempt).toThrow(message);
});

test('the two engines, with nothing but loops between them, hold a call with a Line', async () => {
  const clock = new VirtualClock();
  let sink: TransportSink;
  const pump = () => {
    for (let moved = true; moved; ) {
      const [fromLink, fromManager] = [all(() => link.nextEvent()), all(() => manager.nextEvent())];
      for (const event of fromLink) {
        if (event.type === 'up') manager.linkUp();
        else if (event.type === 'down') manager.linkDown(event.reason);
        else if (event.type === 'data') manager.receive(event.data);
      }
      for (const { type, circuit } of fromManager) {
        if (type === 'call') circuit.accept();
        if (type === 'readable') for (const { data } of all(() => circuit.read())) circuit.send(data);
      }
      for (const packet of all(() => manager.nextPacket())) link.send(packet);
      for (const frame of all(() => link.nextFrame())) sink.receive(frame);
      moved = fromLink.length + fromManager.length > 0;
    }
  };
  const link = new LapbEngine({ role: 'dce', clock, onReady: pump });
  const manager = new CircuitManager({ role: 'dce', clock, onReady: pump });
  const transport = {
    carries: 'frames',
    open(given) {
      sink = given;
      sink.up();
      link.connect();
    },
    send(frame) {
      link.receive(frame);
      pump();
    },
    close() {},
  };
  const line = new Line({ clock, transport });
  await clock.run(line.start());
  const circuit = await clock.run(line.call('1'));
  const echoed = (async () => [await circuit.receive(), await circuit.receive(), await circuit.receive()])();
  await clock.run(circuit.send(pattern(300)));
  expect(Buffer.concat((await clock.run(echoed)).map(({ data }) => data))).toEqual(pattern(300));
  await clock.run(circuit.end());
  await clock.run(line.stop());
  expect([manager.state, manager.stats.received.clear]).toEqual(['down', 1]);
});
