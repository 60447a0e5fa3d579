import { Duplex } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { memoryPair } from 'x25am';
import type { CallUser } from '../../src/gateway/calls/caller';
import { Rota } from '../../src/gateway/calls/targets';
import { PadSession } from '../../src/gateway/terminal/pad-session';
import { profileOf } from '../../src/gateway/terminal/x28';
import { startGateway, startLine } from './rig';

/** A Telnet user who reads nothing. */
function deafUser() {
  const socket = new Duplex({ read() {}, write() {} });
  const failure = new Promise((resolve) => socket.on('error', resolve));
  new PadSession(socket, profileOf('simple'), undefined, () => expect.unreachable());
  return { socket, failure };
}

test('a Telnet user who types without reading is no longer read after 64 KiB', async () => {
  const { socket } = deafUser();
  await setImmediate();
  for (let count = 0; count < 100; count++) socket.push(Buffer.alloc(4096, 'x'));
  expect(socket.readableLength).toBeGreaterThan(100 * 4096 - 160 * 1024);
  socket.destroy();
});

test('a Telnet user who asks for options without reading is dropped after 1 MiB of answers', async () => {
  const { socket, failure } = deafUser();
  for (let count = 0; count < 20; count++) socket.push(Buffer.alloc(60_000, 'fffd18', 'hex'));
  expect(await failure).toMatchObject({ code: 'X25_LIMIT_EXCEEDED' });
});

test('a Telnet user who presses BREAK over and over has one reset waiting at a time', () => {
  const socket = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() });
  const never = () => new Promise(() => {});
  const circuit = { sending: { packetSize: 128 }, receivePacket: never, reset: vi.fn(never) };
  let user: CallUser;
  new PadSession(socket, profileOf('simple'), '1', (_selection, given) => {
    user = given;
    return { hangUp() {} };
  });
  void user.connected(circuit);
  socket.emit('data', Buffer.alloc(2000, 'fff3', 'hex'));
  expect(circuit.reset).toHaveBeenCalledOnce();
  socket.destroy();
});

test('a route remembers 1024 targets as down', () => {
  const rota = new Rota({ balance: 'order', downFor: 60_000 });
  for (let count = 0; count <= 1024; count++) rota.note(`host ${count}`, false);
  expect(rota.order(['host 1', 'host 0', 'other'], String)).toEqual(['host 0', 'other', 'host 1']);
});

test('an echo clears a call whose record is over 1 MiB', async () => {
  const [near, far] = memoryPair({ carries: 'packets' });
  await startGateway({ lines: { a: { role: 'dce' } }, routes: [{ echo: true }] }, { transports: { a: near } });
  const circuit = await (await startLine(far)).call('1', { packetSize: 4096, window: 7 });
  circuit.send(Buffer.alloc(1024 * 1024 + 1)).catch(() => {});
  expect((await circuit.closed).diagnostic).toBe(242);
});
