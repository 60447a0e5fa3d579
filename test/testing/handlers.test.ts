/** The three tests that every handler needs. Each must stay within fifteen lines, set-up included. */
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Line, Network } from 'x25am';
import { lossy, ScriptedPeer, VirtualClock } from 'x25am/testing';

/** The handler under test: asks a host one question, and says what became of it. */
async function ask(line, question) {
  try {
    const circuit = await line.call('3120');
    await circuit.send(Buffer.from(question));
    return String((await circuit.receive()).data);
  } catch (error) {
    return error.code;
  }
}

test('a call that nobody answers times out', async () => {
  const clock = new VirtualClock();
  const peer = new ScriptedPeer();
  const line = new Line({ transport: peer.transport, clock });
  await clock.run(line.start());
  const answer = ask(line, 'balance?');
  await peer.expect({ type: 'call', called: '3120' });
  await peer.expect({ type: 'clear', diagnostic: 49 });
  expect(clock.now()).toBe(200_000);
  expect(await clock.run(answer)).toBe('X25_TIMEOUT');
});

test('a reset in mid-record is reported, and half a record is never seen', async () => {
  const clock = new VirtualClock();
  const peer = new ScriptedPeer();
  const line = new Line({ transport: peer.transport, clock });
  await clock.run(line.start());
  const answer = ask(line, 'balance?');
  await peer.expect({ type: 'call' });
  peer.send({ type: 'callAccepted' });
  await peer.expect({ type: 'data', userData: Buffer.from('balance?') });
  peer.send({ type: 'data', m: true, userData: Buffer.alloc(128) }, { type: 'reset', cause: 7 });
  await peer.expect({ type: 'resetConfirmation' });
  expect(await clock.run(answer)).toBe('X25_RESET');
});

test('a lost link ends the call', async () => {
  const clock = new VirtualClock();
  const network = new Network({ clock });
  const wire = lossy(network.attach('3110'));
  const line = new Line({ transport: wire, clock });
  const host = new Line({ transport: network.attach('3120'), clock }).on('call', (call) => call.accept());
  await clock.run(Promise.all([line.start(), host.start()]));
  const answer = ask(line, 'balance?');
  await clock.advance(1000);
  wire.cut();
  expect(await clock.run(answer)).toBe('X25_LINE_DOWN');
});

test('each of those takes at most fifteen lines', () => {
  const tests = readFileSync(import.meta.filename, 'utf8').match(/^test\(.*?^\}\);/gms);
  expect(tests.slice(0, 3).map((text) => text.split('\n').length <= 15)).toEqual([true, true, true]);
});
