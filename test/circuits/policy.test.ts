/** What the engine offers to owners other than `Line`. */
import { describe, expect, it } from 'vitest';
import { bytes } from '../support/hex';
import { fill } from '../support/raw-peer';
import { engine } from './rig';

const request = (data, more = {}) => {
  const log = [];
  return { log, data: bytes(data), sent: () => log.push('sent'), failed: (why) => log.push(why.by), ...more };
};

describe('policies', () => {
  it('sends nothing and takes no call before its link is up', () => {
    const { manager, take } = engine({ up: false });
    manager.restart(0, 0);
    expect(() => manager.call({}, {})).toThrow(expect.objectContaining({ code: 'X25_LINE_DOWN' }));
    expect([take(), manager.isReady]).toEqual([[], false]);
  });

  it.each([
    ['zero', '00'],
    ['dte', '85'],
    ['network', '05'],
  ])('X25-19 sends cause 5 under the policy %s as %s', (causes, cause) => {
    const { pvc, take } = engine({ policy: { causes } });
    pvc.reset({ cause: 5 });
    expect(take()).toEqual([`10 02 1b ${cause} 00`]);
  });

  it.each([
    ['eachPacket', ['10 02 21', '10 02 41'], []],
    ['fullWindow', ['10 02 41'], []],
    ['endOfTurn', [], ['10 02 41']],
  ])('acknowledges by the policy %s', (acknowledge, atOnce, atFlush) => {
    const { manager, pvc, say, take } = engine({ policy: { acknowledge } });
    say('10 02 00 41', '10 02 02 42');
    expect([pvc.read().ps, pvc.read().ps, pvc.read(), take()]).toEqual([0, 1, undefined, atOnce]);
    manager.flush();
    expect(take()).toEqual(atFlush);
  });

  it('lets data that the same packet sets free carry an urgent acknowledgement', () => {
    const { pvc, say, take } = engine({ policy: { acknowledge: 'eachPacket' } });
    pvc.own({ readable: () => pvc.read() });
    for (const data of ['b0', 'b1', 'b2']) pvc.send(request(data));
    take();
    expect(say('10 02 20 41')).toEqual(['10 02 24 b2']);
  });

  it('can leave Q and the negotiation unchecked', () => {
    const { manager, say } = engine({ policy: { checksQ: false, checksNegotiation: false } });
    expect(say(`10 02 10 ${fill(128)}`, '90 02 02 41')).toEqual([]);
    const circuit = manager.call({}, {});
    say('10 01 0f 00 03 42 0a 0a');
    expect([circuit.state, circuit.sending.packetSize]).toEqual(['open', 1024]);
  });

  it('can screen packets, clearing for one of the call level and resetting for any other', () => {
    const { say, told } = engine({ policy: { screen: ({ type }) => (type === 'rr' ? undefined : 200) } });
    expect([say('10 02 01'), say('10 01 0b 00 00'), say('10 02 00 41')]).toEqual([
      [],
      ['10 01 13 00 c8'],
      ['10 02 1b 00 c8'],
    ]);
    expect(told).toEqual([]);
  });

  it('can confirm a Reset on request, holding data until then', () => {
    const { pvc, say, take } = engine({ policy: { confirmsResets: 'onRequest' } });
    expect(say('10 02 1b 00 00')).toEqual([]);
    pvc.send(request('41'));
    pvc.confirmReset();
    pvc.confirmReset();
    expect(take()).toEqual(['10 02 1f', '10 02 00 41']);
  });

  it.each(['10 01 17', '10 00 fb 00 00'])('can keep a channel out of order until %s', async (cure) => {
    const { manager, clock, say, told } = engine({ policy: { unconfirmedClear: 'outOfOrder' } });
    manager.call({}, {}).clear();
    await clock.advance(360_000);
    expect(() => manager.call({}, {})).toThrow(/no logical channel/);
    say(cure);
    expect([told, manager.call({}, {}).channel]).toEqual([['clearFailed', 'outOfOrder', 'operational'], 1]);
  });

  it('refuses requests on a PVC that is out of order, until a reset succeeds', async () => {
    const { pvc, clock, say, take, told } = engine();
    pvc.reset();
    await clock.advance(360_000);
    const [data, interrupt] = [request('41'), request('01')];
    pvc.send(data);
    pvc.interrupt(interrupt);
    expect([data.log, interrupt.log, told]).toEqual([['outOfOrder'], ['outOfOrder'], ['resetFailed', 'outOfOrder']]);
    expect(pvc.reset()).toBe(true);
    say('10 02 1f');
    pvc.send(request('42'));
    expect(take()).toEqual(['10 02 00 42']);
  });
});

describe('requests', () => {
  it('do nothing once the state has overtaken them', () => {
    const { manager, pvc, take } = engine();
    const circuit = manager.call({}, {});
    take();
    circuit.accept({});
    pvc.clear();
    pvc.confirmInterrupt();
    expect([circuit.reset(), take()]).toEqual([false, []]);
  });

  it('change nothing if they cannot be encoded', () => {
    const { manager, say, take } = engine();
    expect(() => manager.call({ called: 'x' }, {})).toThrow(/called/);
    expect(manager.circuits.has(1)).toBe(false);
    say('10 01 0b 00 00');
    const circuit = manager.circuits.get(1);
    expect(() => circuit.accept({ called: 'x' })).toThrow(/called/);
    expect(() => circuit.clear({ diagnostic: 256 })).toThrow(/diagnostic/);
    expect([circuit.state, take()]).toEqual(['called', []]);
  });

  it('can shorten the first packet of a message', () => {
    const { pvc, take } = engine();
    pvc.send(request('41 42 43', { firstPacketSize: 1 }));
    expect(take()).toEqual(['10 02 10 41', '10 02 02 42 43']);
  });

  it('can take back an Interrupt that has not left', () => {
    const { pvc, say, take } = engine();
    const requests = [request('01'), request('02'), request('03')];
    expect(pvc.isInterrupting).toBe(false);
    for (const each of requests) pvc.interrupt(each);
    expect([pvc.withdraw(requests[0]), pvc.withdraw(requests[2])]).toEqual([false, true]);
    expect([take(), say('10 02 27'), pvc.isInterrupting]).toEqual([['10 02 23 01'], ['10 02 23 02'], true]);
    expect([say('10 02 27'), pvc.isInterrupting]).toEqual([[], false]);
  });

  it('wait while the link is congested, and then each circuit has its turn', () => {
    const { manager, link, pvc, say, take } = engine();
    const call = manager.call({}, {});
    say('10 01 0f');
    link.congested = true;
    const congest = { sent: () => Object.assign(link, { congested: true }) };
    for (const circuit of [pvc, pvc, call]) circuit.send(request('41', congest));
    const turns = [take()];
    for (let turn = 0; turn < 3; turn++) {
      link.congested = false;
      manager.resume();
      turns.push(take());
    }
    expect(turns).toEqual([[], ['10 02 00 41'], ['10 01 00 41'], ['10 02 02 41']]);
  });

  it('take a malformed confirmation as the answer', () => {
    const { manager, say } = engine();
    const released = [];
    manager.call({}, { released: (answer) => released.push(answer) }).clear();
    say('10 01 17 44');
    expect([released, manager.circuits.has(1)]).toEqual([[undefined], false]);
  });

  it('may take the link down from inside a callback', () => {
    const collision = engine({ role: 'dce' });
    collision.manager.call({}, { ended: () => collision.manager.linkDown() });
    collision.say('10 01 0b 00 00');
    expect([collision.told, collision.manager.circuits.has(1)]).toEqual([[], false]);

    const restart = engine();
    restart.manager.call({}, { ended: () => restart.manager.linkDown() });
    restart.say('10 00 fb 00');
    expect(restart.manager.state).toBe('down');
  });
});
