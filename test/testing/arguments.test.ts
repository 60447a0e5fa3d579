/** Every public function of `x25am/testing`, with what plain JavaScript passes by mistake. */
import { expect, test } from 'vitest';
import { Line, memoryPair } from 'x25am';
import * as kit from 'x25am/testing';

const forgotten = Promise.resolve({});
const detached = new Uint8Array(4);
structuredClone(detached, { transfer: [detached.buffer] });
const nothing = () => {};

async function rig() {
  const clock = new kit.VirtualClock();
  const peer = new kit.TestPeer({ clock });
  const script = new kit.ScriptedPeer();
  await new Line({ transport: peer.transport, clock }).on('call', (incoming) => incoming.accept()).start();
  await new Line({ transport: script.transport, clock }).start();
  const [end] = memoryPair();
  const terminal = new kit.Terminal({ transport: end, clock });
  return { clock, peer, script, end, terminal, wire: kit.lossy(end), call: await peer.call('3120') };
}

const SLIPS: [string, (rig) => unknown][] = [
  ['onExpiry', ({ clock }) => clock.timer(100)],
  ['a delay', ({ clock }) => clock.timer(nothing).start('5')],
  ['advance(ms)', ({ clock }) => clock.advance()],
  ['the argument of run', ({ clock }) => clock.run(42)],
  ['run options', ({ clock }) => clock.run(forgotten, 1000)],
  ['TestPeer options', () => new kit.TestPeer(forgotten)],
  ['clock', () => new kit.TestPeer({ clock: kit.VirtualClock })],
  ['address', () => new kit.TestPeer({ address: 3110 })],
  ['the called address', ({ peer }) => peer.call(3120)],
  ['call options', ({ peer }) => peer.call('3120', forgotten)],
  ['call options.signal', ({ peer }) => peer.call('3120', { signal: AbortSignal.abort() })],
  ['"windw"', ({ peer }) => peer.call('3120', { windw: 3 })],
  ['userData', ({ peer }) => peer.call('3120', { userData: [1] })],
  ['answer options', ({ peer }) => peer.answer(null)],
  ['timeout', ({ peer }) => peer.answer({ timeout: '5' })],
  ['refuse options', ({ peer }) => peer.refuse(1)],
  ['clearCause', ({ peer }) => peer.refuse({ clearCause: 'busy' })],
  ['channel', ({ peer }) => peer.pvc('1')],
  ['restart options', ({ peer }) => peer.restart(7)],
  ['reason', ({ peer }) => peer.cut('gone')],
  ['data', ({ call }) => call.send(42)],
  ['data', ({ call }) => call.send(detached)],
  ['q', ({ call }) => call.send('x', { q: 1 })],
  ['timeout', ({ call }) => call.send('x', { timeout: -1 })],
  ['the record to expect', ({ call }) => call.expect({ data: 'x' })],
  ['the record to expect', ({ call }) => call.expect(null)],
  ['expect options', ({ call }) => call.expect('x', 500)],
  ['"cause"', ({ call }) => call.expectClear({ cause: 0 })],
  ['diagnostic', ({ call }) => call.expectReset({ diagnostic: '0' })],
  ['the data to expect', ({ call }) => call.expectInterrupt(0)],
  ['ms', ({ call }) => call.expectNothing({ timeout: 5 })],
  ['clear options', ({ call }) => call.clear(0)],
  ['resetCause', ({ call }) => call.reset({ resetCause: 256 })],
  ['interrupt data', ({ call }) => call.interrupt('')],
  ['checkRecovery options', () => kit.checkRecovery(nothing)],
  ['start', () => kit.checkRecovery({ start: forgotten, scenario: nothing })],
  ['scenario', () => kit.checkRecovery({ start: nothing })],
  ['each of faults', () => kit.checkRecovery({ start: nothing, scenario: nothing, faults: ['cut'] })],
  ['recoveryTime', () => kit.checkRecovery({ start: nothing, scenario: nothing, recoveryTime: '1s' })],
  ['cut', () => kit.checkTransport(memoryPair, { cut: true })],
  ['clock', () => kit.checkTransport(memoryPair, { clock: { timer: nothing } })],
  ['each of ignore', () => new kit.ScriptedPeer({ ignore: ['RR'] })],
  ['a packet', ({ script }) => script.send({ type: 'restart' }, forgotten)],
  ['userData to send', ({ script }) => script.send({ type: 'data', userData: /x/ })],
  ['a packet', ({ script }) => script.expect(/x/)],
  ['reason', ({ script }) => script.cut('gone')],
  ['transport', () => kit.lossy(memoryPair())],
  ['lossy options', ({ end }) => kit.lossy(end, 0.1)],
  ['faults', ({ wire }) => wire.set(new Map())],
  ['message', ({ wire }) => wire.send('text')],
  ['work', ({ wire }) => wire.annotate('a title')],
  ['records', () => kit.replay(Buffer.alloc(24))],
  ['records', () => kit.replay('trace.pcapng')],
  ['direction', () => kit.replay([{ time: 0, carries: 'packets', bytes: Buffer.alloc(3) }])],
  ['parameters', ({ end }) => new kit.Terminal({ transport: end, parameters: new Map() })],
  ['clock', ({ terminal }) => new kit.Terminal({ line: terminal.line, clock: {} })],
  ['the called address', ({ terminal }) => terminal.call(3120)],
  ['call options', ({ terminal }) => terminal.call('3120', forgotten)],
  ['wait options', ({ terminal }) => terminal.answer(500)],
  ['what is typed', ({ terminal }) => terminal.type(13)],
  ['what to wait for', ({ terminal }) => terminal.waitFor()],
];

test.each(SLIPS)('a wrong %s is refused by name, and nothing is sent (%#)', async (name, slip) => {
  const given = await rig();
  const { clock, peer, script, terminal } = given;
  const state = () => [peer.exchange.length, script.exchange.length, terminal.line.state, clock.now()];
  const before = state();
  await expect((async () => slip(given))()).rejects.toMatchObject({
    code: 'X25_INVALID_ARGUMENT',
    message: expect.stringContaining(name),
  });
  await clock.settle();
  expect(state()).toEqual(before);
});
