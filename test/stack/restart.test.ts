import { expect, it } from 'vitest';
import { openCall, rawLine, track } from '../support/raw-peer';
import { twoEnds } from '../support/two-lines';

it("FIELD-10 X25-18 the peer's Restart clears every call, resets every PVC, and is confirmed", async () => {
  const { line, peer, circuit, events } = await openCall({ pvcs: [2] });
  await line.pvc(2).send(Buffer.of(1));
  await peer.heard();
  expect(await peer.say('10 00 fb 07 00')).toEqual(['10 00 ff']);
  await expect(circuit.receive()).rejects.toMatchObject({ code: 'X25_RESTARTED', restartCause: 7 });
  await expect(line.pvc(2).receive()).rejects.toMatchObject({ code: 'X25_RESET' });
  await line.pvc(2).send(Buffer.of(2));
  expect(await peer.heard()).toEqual(['10 02 00 02']);
  expect(events.restart).toMatchObject([{ cause: 7 }]);
});

it('FIELD-10 a Restart Confirmation that we did not ask for clears every call, and draws a Restart', async () => {
  const { line, peer, circuit, events } = await openCall();
  expect(await peer.say('10 00 ff')).toEqual(['10 00 fb 00 11']);
  expect((await circuit.closed).by).toBe('line');
  expect(events.down).toMatchObject([{ code: 'X25_RESTARTED' }]);
  await peer.say('10 00 ff');
  expect(line.state).toBe('up');
});

it('FIELD-10 crossing Restarts confirm each other', async () => {
  const { line, peer, clock } = rawLine();
  const started = track(line.start());
  expect(await peer.heard()).toEqual(['10 00 fb 00 00']);
  expect(await peer.say('10 00 fb 07 00')).toEqual([]);
  expect([started.state, clock.pending]).toEqual(['resolved', 0]);
});

it('FIELD-10 T20 stops when the link drops', async () => {
  const { peer, clock } = await openCall();
  await peer.say('10 00 ff');
  expect(clock.pending).toBe(1);
  peer.sink.down();
  await peer.heard();
  expect(clock.pending).toBe(0);
});

it('X25-18 losing the link clears every call, and a restart follows its return', async () => {
  const { peer, circuit, events } = await openCall();
  const reason = new Error('cable cut');
  peer.sink.down(reason);
  await expect(circuit.receive()).rejects.toMatchObject({ code: 'X25_LINE_DOWN', clearCause: 9, cause: reason });
  peer.sink.up();
  expect(await peer.say('10 00 ff')).toEqual(['10 00 fb 00 00']);
  expect([events.down.length, events.up.length]).toEqual([1, 2]);
});

it('X25-18 a LAPB reset shows as down and up, with a restart', async () => {
  const { clock, b, callee, transport, stop } = await twoEnds();
  const seen = [];
  b.on('down', () => seen.push('down')).on('up', () => seen.push('up'));
  const restarts = b.stats().packets.sent.restart;
  transport.send(Buffer.of(0x01, 0x3f));
  await clock.advance(60_000);
  expect([seen[0], seen.at(-1), callee.isOpen]).toEqual(['down', 'up', false]);
  expect(b.stats().packets.sent.restart).toBeGreaterThan(restarts);
  await stop();
});
