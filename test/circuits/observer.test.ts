/** What the packet layer counts, and tells its observer. */
import { describe, expect, test } from 'vitest';
import { describeDisruption } from '../../src/circuits/disruption';
import { bytes, hex } from '../support/hex';
import { fill } from '../support/raw-peer';
import { engine } from './rig';

function observed(options = {}) {
  const rig = engine(options);
  const log = [];
  Object.assign(rig.manager.observer, {
    incoming: (circuit, _, peer) => log.push(`incoming ${circuit.state} ${peer}`),
    invalidCall: ({ diagnostic }, call, peer) => log.push(`invalid ${diagnostic} ${call?.type} ${peer}`),
    ready: () => log.push('ready'),
    notReady: (why) => log.push(`not ready: ${describeDisruption(why)}`),
    interfacePacket: ({ type }) => log.push(type),
    restartSent: (cause, diagnostic) => log.push(`restart sent ${cause} ${diagnostic}`),
    stray: (diagnostic, packet) => log.push(`stray ${diagnostic}: ${hex(packet)}`),
  });
  return { ...rig, heard: () => log.splice(0) };
}

describe('packets that have no place', () => {
  test.each([
    ['', 'stray 38: ', 'unreadable', ['10 00 f1 26']],
    ['10', 'stray 38: 10', 'unreadable', ['10 00 f1 26 10']],
    ['20 02', 'stray 40: 20 02', 'unreadable', ['10 00 f1 28 20 02']],
    ['20 02 01 00', 'stray 40: 20 02 01 00', 'unreadable', ['10 00 f1 28 20 02 01']],
    ['20 00 f1 28', 'stray 40: 20 00 f1 28', 'unreadable', []],
    ['10 09 01', 'stray 36: 10 09 01', 'unassigned', ['10 00 f1 24 10 09 01']],
    ['10 02', 'stray 38: 10 02', 'unreadable', ['10 02 1b 05 26']],
    ['10 00 fb', undefined, 'unreadable', ['10 00 f1 26 10 00 fb']],
    ['10 00 f1', undefined, 'discarded', []],
  ])('a DCE that gets "%s"', (packet, told, counter, answers) => {
    const { manager, say, heard } = observed({ role: 'dce' });
    expect([say(packet), heard()]).toEqual([answers, told ? [told] : []]);
    const { sent: _sent, received: _received, ...counts } = manager.stats;
    expect(counts).toEqual({ unreadable: 0, unassigned: 0, discarded: 0, [counter]: 1 });
  });

  test('those that come too early or too late are counted, and not answered', () => {
    const { manager, pvc, say, heard } = observed({ role: 'dce', up: false });
    expect([say('10 00 fb 00 00', '10 02 00 61', '10'), heard()]).toEqual([[], ['stray 38: 10']]);
    manager.linkUp();
    say('10 00 fb', '10 00 ff');
    pvc.reset();
    say('10 02 00 61');
    expect(manager.stats).toMatchObject({ discarded: 4, received: { data: 2, restart: 2 }, sent: { reset: 1 } });
  });

  test('a Call that meets ours is a stray, and no other Call or answer is', () => {
    const { manager, say, heard } = observed();
    say('10 01 0b 00 00', '10 01 13 00 00');
    manager.call({});
    say('10 01 0f', '10 01 13 00 00');
    manager.call({});
    say('10 01 0b 00 00');
    expect(heard()).toEqual(['incoming called undefined', 'stray 72: 10 01 0b 00 00']);
  });

  test.each([
    ['10 01 0b 00 00', 'incoming called far'],
    [`10 01 0b 00 00 ${fill(17)}`, 'invalid 39 call far'],
    ['10 01 0b 44', 'invalid 38 undefined far'],
  ])('the Call %s is reported with its peer', (packet, told) => {
    const { manager, heard } = observed();
    manager.receive(bytes(packet), { peer: 'far' });
    expect(heard()).toEqual([told]);
  });
});

test('a malformed Clear draws a Clear, and a malformed Reset a Reset', () => {
  const { manager, say, heard } = observed();
  manager.call({});
  say('10 01 0f');
  expect([say('10 01 1b', '10 01 13'), heard()]).toEqual([['10 01 1b 00 26', '10 01 13 00 26'], []]);
});

describe('a Diagnostic', () => {
  const ABOUT = 'it answered with a Diagnostic packet about channel 1';

  test.each([
    [36, `${ABOUT}, which is outside its range of channels`],
    [40, ABOUT],
  ])('with code %i about our Call ends the call, with no Clear', (diagnostic, detail) => {
    const { manager, say, take, heard } = observed();
    const call = manager.call({});
    take();
    expect([say(`10 00 f1 ${diagnostic.toString(16)} 10 01 0b`), heard()]).toEqual([[], ['diagnostic']]);
    expect([call.end, manager.calls]).toEqual([{ kind: 'clear', by: 'peer', cause: 19, diagnostic, detail }, 0]);
  });

  test.each(['', '10 01 13', '10 02 0b', '10 09 0b'])('about "%s" ends nothing', (about) => {
    const { manager, pvc, say } = observed();
    const call = manager.call({});
    say(`10 00 f1 24 ${about}`);
    expect([call.state, pvc.stats.resets]).toEqual(['calling', 0]);
  });
});

describe('a channel whose requests go unanswered', () => {
  test.each([
    ['a Reset Confirmation', ({ say }) => say('10 02 1f')],
    ['a restart', ({ say }) => say('10 00 fb 00 00')],
  ])('a PVC is out of order until %s', async (_, mend) => {
    const rig = engine();
    rig.pvc.reset();
    await rig.clock.advance(360_000);
    mend(rig);
    expect(rig.told).toEqual(['resetFailed', 'outOfOrder', 'operational']);
  });

  test('a call is cleared, and its channel is freed', async () => {
    const { clock, manager, told } = engine();
    const call = manager.call({});
    await clock.advance(560_000);
    expect([call.end.detail, told, manager.calls]).toEqual(['on channel 1', ['clearFailed'], 0]);
  });

  test('a PVC stays as it is if the observer takes the line down', async () => {
    const { clock, manager, pvc } = engine();
    manager.observer.channelEvent = () => manager.linkDown();
    pvc.reset();
    await clock.advance(360_000);
    expect(pvc.state).toBe('open');
  });
});

test('every packet that is sent is counted by its type', () => {
  const { manager, pvc, say } = engine({ role: 'dce' });
  manager.call({}).clear();
  pvc.send({ data: bytes('01') });
  pvc.interrupt({ data: bytes('01') });
  say('10 09 01');
  expect(manager.stats.sent).toMatchObject({ restart: 1, call: 1, clear: 1, data: 1, interrupt: 1, diagnostic: 1 });
});

describe('restarts', () => {
  test.each([
    ['awaits one', { policy: { restart: 'await' }, up: false }],
    ['follows X25AM', { policy: { restartsIfMalformed: true } }],
  ])('a malformed Restart restarts a line that %s', (_, options) => {
    const { manager, say } = engine(options);
    if (!manager.isReady) manager.linkUp();
    expect(say('10 00 fb')).toEqual(['10 00 fb 00 26']);
  });

  test('ours, and then the peer’s', () => {
    const { manager, pvc, say, heard } = observed({ role: 'dce', up: false });
    manager.linkUp();
    say('10 00 ff');
    expect([heard(), pvc.stats.resets]).toEqual([['restart sent 7 0', 'restartConfirmation', 'ready'], 0]);
    const call = manager.call({});
    say('10 00 fb 00 05');
    expect([heard(), manager.state]).toEqual([['restart'], 'ready']);
    expect(call.end).toMatchObject({ kind: 'clear', by: 'restart', cause: 9, diagnostic: 5 });
    say('10 00 ff');
    expect(heard().at(-1)).toBe('not ready: was cleared by a restart: unexpected Restart Confirmation');
  });

  test('a line that awaits the peer’s becomes ready with it', () => {
    const { manager, say, heard } = observed({ policy: { restart: 'await' }, up: false });
    manager.linkUp();
    expect([say('10 00 fb 00 00'), heard()]).toEqual([['10 00 ff'], ['restart', 'ready']]);
  });

  test('a line that an owner takes down in the middle of one stays down', () => {
    const { manager, pvc, say } = observed();
    pvc.own({ reset: () => manager.linkDown() });
    say('10 00 fb 00 00');
    expect(manager.state).toBe('down');
  });

  test('a stop fails what a PVC holds while the line is down, and a lost link does not', () => {
    const { manager, pvc, heard } = observed({ up: false });
    const failures = [];
    pvc.send({ data: bytes('01'), failed: ({ by }) => failures.push(by) });
    manager.linkDown();
    manager.linkDown(undefined, 'stop');
    expect([failures, heard()]).toEqual([['stop'], []]);
  });
});

test.each([
  ['10 02 02 61', 'P(S) was 1, not 0'],
  ['10 02 00 61|10 02 02 61|10 02 04 61', 'P(S) 2 is outside the window of 2'],
  [`10 02 00 ${fill(129)}`, '129 bytes in a packet of size 128'],
  ['10 02 10 61|90 02 02 61', 'the Q bit changed inside an M-bit sequence'],
  ['10 02 41', 'P(R) was 2, outside 0 to 0'],
  ['10 02 23 01|10 02 23 01', 'an Interrupt came before the last was confirmed'],
  ['10 02 27', 'no Interrupt awaited confirmation'],
  ['10 02', 'a packet had no type octet'],
  ['10 02 33', 'a packet had an unknown type'],
  ['10 02 1f', 'unexpected Reset Confirmation packet'],
  [`10 01 0b 00 00 ${fill(17)}`, '17 bytes of user data, where 16 may be'],
  ['10 01 0b 00 06 43 02 02 43 02 02', 'a facility appears twice'],
  ['10 01 0b 00 06 42 07 08 43 02 08', 'packet size 128/256 with window 2/8 is invalid'],
])('a fault is put into words, %#', (packets, detail) => {
  const { manager, say } = engine();
  const faults = [];
  manager.observer.disrupted = (_, why) => faults.push(why);
  say(...packets.split('|'));
  expect(faults).toMatchObject([{ by: 'fault', detail }]);
});
