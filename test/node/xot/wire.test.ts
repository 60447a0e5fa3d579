/** RFC 1613 and the habits of routers, against plain sockets. */

import { Socket } from 'node:net';
import { describe, expect, test, vi } from 'vitest';
import { Network } from '../../../src/index';
import { XotTransport } from '../../../src/node/index';
import {
  ACCEPTED,
  bytes,
  CALL,
  called,
  calling,
  connected,
  dial,
  failure,
  listening,
  MODES,
  router,
  start,
  text,
  until,
  withHeader,
} from './rig';

describe.each(MODES)('with packets sent %s', (mode) => {
  test('XOT-1 XOT-3 each packet has a header, and only its length says where it ends', async () => {
    const { peer, circuit } = await called(mode);
    await peer.write(bytes('00000004 100100 41'), bytes('00000007 100102 00000003'));
    expect([await text(circuit), await text(circuit)]).toEqual(['A', '\0\0\0\x03']);
    await peer.write(bytes('00000005 100113 0000'));
    await peer.closed;
    expect(peer.unread).toMatch(/^(00000003100121)?0000000310014100000003100117$/);
  });

  test.each([
    ['00010003 100101', 'XOT version is 1, not 0'],
    ['00000002 1001', 'XOT length is 2, not 3 to 4100'],
    ['00001005', 'XOT length is 4101, not 3 to 4100'],
  ])('XOT-2 the header %s ends its own call, after the data before it, and no other', async (header, problem) => {
    const { peer, circuit, circuits, port } = await called(mode);
    const other = await dial(port);
    await other.send(CALL);
    await other.expect(ACCEPTED);
    await peer.write(withHeader('10 01 00 41'), bytes(header));
    await peer.closed;
    expect(await text(circuit)).toBe('A');
    expect(await failure(circuit.receive())).toMatchObject({
      clearCause: 9,
      message: expect.stringContaining(problem),
    });
    await other.send('10 01 00 42');
    expect(await text(circuits[1] ?? circuit)).toBe('B');
  });

  test.each(['000', '001', '400', 'fff'])('XOT-5 XOT-6 a Call on channel %s is answered on it', async (lcn) => {
    const { port, circuits } = await listening({}, {}, { svcChannels: [7, 7] });
    const peer = await dial(port, mode);
    await peer.send(`1${lcn} 0b 44 1234 5678 06 420707 430202`);
    await peer.expect(`1${lcn} 0f 00 06 420707 430202`);
    await peer.send('1123 00 41');
    await peer.expect(`1${lcn} 21`);
    expect(circuits.map(({ channel }) => channel)).toEqual([7]);
    expect(await Promise.all(circuits.map(text))).toEqual(['A']);
  });

  test('FIELD-4 XOT-5 the channel number may change within a connection', async () => {
    const { peer, call } = await calling(mode);
    await peer.send('14 00 0f', '14 00 00 41');
    expect(await text(await call)).toBe('A');
    await peer.expect('10 01 21');
    await peer.expectNothing();
  });

  test('FIELD-3 XOT-8 our Call states both sizes, and the answer need not', async () => {
    const { peer, call } = await calling(mode);
    await peer.send('10 01 0f');
    expect((await call).sending).toEqual({ packetSize: 128, window: 2 });
  });

  test.each([
    ['00', '420707 430202'],
    ['03 420808', '420808 430202'],
    ['03 430505', '420707 430505'],
  ])('FIELD-3 XOT-9 a Call with the facilities %s is answered with both sizes', async (facilities, answer) => {
    const peer = await dial((await listening()).port, mode);
    await peer.send(`10 01 0b 44 1234 5678 ${facilities}`);
    const accepted = await peer.next();
    expect(accepted.slice(0, 10)).toBe('10010f0006');
    expect(accepted.slice(10).match(/.{6}/g)?.sort().join(' ')).toBe(answer);
  });

  test('XOT-7 a Clear ends the attempt, with its codes', async () => {
    const { peer, call } = await calling(mode);
    await peer.send('10 01 13 0d 40');
    expect(await failure(call)).toMatchObject({ code: 'X25_CLEARED', clearCause: 13, diagnostic: 64 });
    await peer.expect('10 01 17');
    await peer.expectClose();
  });

  test('XOT-10 facilities that we do not know reach the line, in a Call, its answer and a Clear', async () => {
    const { port, circuits } = await listening();
    const caller = await dial(port, mode);
    await caller.send('10 40 0b 58 236000021000 00 0a 420707 430707 0000 3f00');
    await caller.expect('10 40 0f 00 06 420707 430707');
    expect(circuits[0]?.facilities.at(-1)).toMatchObject({ code: 0x3f, value: bytes('00') });

    const { peer, call } = await calling(mode);
    await peer.send('10 01 0f 00 02 3f07', '10 01 13 00 00 00 02 3f07');
    expect((await call).facilities).toMatchObject([{ code: 0x3f, value: bytes('07') }]);
    expect(await (await call).receive()).toBeNull();
  });

  test('XOT-11 before the Call, other packets are dropped without an answer', async () => {
    const peer = await dial((await listening()).port, mode);
    await peer.send(
      '10 01 99',
      '10 01 00 41',
      '10 01 13 00 00',
      '10 01 1b 00 00',
      '10 00 fb 00 00',
      '00 01 0b 00 00',
      CALL,
    );
    await peer.expect(ACCEPTED);
    await peer.expectNothing();
  });

  test('FIELD-5 XOT-12 a Clear is confirmed before our FIN, and the data before it is delivered', async () => {
    const { peer, circuit } = await called(mode);
    await peer.send('10 01 00 41', '10 01 02 42', '10 01 13 00 00');
    await peer.closed;
    expect(peer.unread).toMatch(/00000003100117$/);
    expect([await text(circuit), await text(circuit), await circuit.receive()]).toEqual(['A', 'B', null]);
  });

  test('FIELD-5 XOT-12 we keep the connection until a late confirmation', async () => {
    const { peer, circuit, clock } = await connected(mode);
    const done = vi.fn();
    const cleared = circuit.clear().then(done);
    await peer.expect('10 01 13 00 00');
    await clock.advance(9999);
    await peer.send('10 01 01');
    expect(peer.socket.readableEnded).toBe(false);
    expect(done).not.toHaveBeenCalled();
    await peer.send('10 01 17');
    await cleared;
    await peer.expectClose();
  });

  test('XOT-12 the sender of a Clear may close at once', async () => {
    const { peer, circuit } = await called(mode);
    await peer.send('10 01 13 00 00');
    peer.socket.end();
    expect(await circuit.receive()).toBeNull();
  });

  test('XOT-13 a FIN under a live call is cause 9, after every whole packet', async () => {
    const { peer, circuit } = await called(mode);
    const from = `127.0.0.1:${peer.socket.localPort}`;
    await peer.write(withHeader('10 01 00 41'), withHeader('10 01 02 42'), bytes('00000004 1001'));
    peer.socket.end();
    await circuit.closed;
    expect([await text(circuit), await text(circuit)]).toEqual(['A', 'B']);
    const error = await failure(circuit.receive());
    expect(error).toMatchObject({ clearCause: 9, cause: { code: 'X25_TRANSPORT' } });
    expect(error.message).toContain(`the XOT connection from ${from} was closed by the peer in the middle of a packet`);
  });

  test("XOT-14 a Call without sizes has 128 and 2, whatever the line's defaults", async () => {
    const { port, circuits } = await listening({}, {}, { packetSize: 512, window: 7 });
    const peer = await dial(port, mode);
    await peer.send('10 01 0b 44 1234 5678 00');
    await peer.expect(ACCEPTED);
    const [circuit] = circuits;
    expect(circuit?.sending).toEqual({ packetSize: 128, window: 2 });
    void circuit?.send(Buffer.alloc(300, 0xaa));
    await peer.expect(`10 01 10 ${'aa'.repeat(128)}`, `10 01 12 ${'aa'.repeat(128)}`);
    await peer.expectNothing();
    await peer.send('10 01 41');
    await peer.expect(`10 01 04 ${'aa'.repeat(44)}`);
    await peer.send('10 01 60 41');
    await peer.expect('10 01 21');
  });

  test("XOT-15 data still arrives after the line's RNR, and the peer's RNR stops ours", async () => {
    const { peer, circuit } = await called(mode);
    circuit.pause();
    await peer.send('10 01 05', '10 01 00 41');
    await peer.expect('10 01 05', '10 01 25');
    circuit.resume();
    expect(await text(circuit)).toBe('A');
    await peer.expect('10 01 21');
    void circuit.send(bytes('42'));
    await peer.expectNothing();
    await peer.send('10 01 01');
    await peer.expect('10 01 20 42');
  });

  test('XOT-16 a modulo 128 Call reaches a modulo 8 line, with its window lowered in the answer', async () => {
    const { port, circuits } = await listening();
    const peer = await dial(port, mode);
    await peer.send('20 01 0b 44 1234 5678 06 420707 431414');
    await peer.expect('20 01 0f 00 06 420707 430707');
    for (let ps = 0; ps < 10; ps++) {
      const octet = (n: number) => (n * 2).toString(16).padStart(2, '0');
      await peer.send(`20 01 ${octet(ps)} 00 3${ps}`);
      expect(await Promise.all(circuits.map(text))).toEqual([String(ps)]);
      await peer.expect(`20 01 01 ${octet(ps + 1)}`);
    }
  });

  test('XOT-17 data passes unchanged from one XOT connection to another', async () => {
    const far = await router(mode);
    const [network, near] = [new Network(), new XotTransport({ listen: { port: 0 } })];
    await network.connect(near, { prefix: '5' });
    await network.connect(new XotTransport({ gateway: far.gateway }), { prefix: '1' });
    const caller = await dial(near.address().port, mode);
    await caller.send(CALL);
    const callee = await far.accept();
    await callee.expect(CALL);
    await callee.send(ACCEPTED);
    await caller.expect(ACCEPTED);
    const packets = [`90 01 10 ${'7e'.repeat(128)}`, '90 01 02 00ff'];
    await caller.send(...packets);
    await callee.expect(...packets);
    await callee.send('10 01 13 00 2a');
    await until(() => expect(caller.unread).toMatch(/100113002a$/));
    await caller.send('10 01 17');
    await network.stop();
  });

  test('XOT-18 interrupts and resets are confirmed from end to end', async () => {
    const { peer, circuit } = await called(mode);
    const heard: string[] = [];
    circuit.on('interrupt', (data) => heard.push(data.toString('hex')));
    await peer.send('10 01 23 07');
    await peer.expect('10 01 27');
    expect(heard).toEqual(['07']);

    for (const [request, packet, confirmation] of [
      [() => circuit.interrupt(bytes('09')), '10 01 23 09', '10 01 27'],
      [() => circuit.reset({ diagnostic: 5 }), '10 01 1b 00 05', '10 01 1f'],
    ] as const) {
      const done = vi.fn();
      const pending = request().then(done);
      await peer.expect(packet);
      expect(done).not.toHaveBeenCalled();
      await peer.send(confirmation);
      await pending;
    }
    await peer.send('10 01 1b 05 01');
    await peer.expect('10 01 1f');
    expect(await failure(circuit.receive())).toMatchObject({ code: 'X25_RESET', resetCause: 5, diagnostic: 1 });
  });

  test('XOT-19 packets of the local interface are dropped without an answer, and we send none', async () => {
    const { peer, circuit } = await connected(mode);
    await peer.send(
      '10 00 fb 07 00',
      '10 00 ff',
      '10 01 09',
      '10 00 f1 24 100500',
      '10 00 f3 00 00',
      '10 00 f7 00 00 00 00',
    );
    await peer.send('30 01 01', '10 01 00 41');
    expect(await text(circuit)).toBe('A');
    await peer.expect('10 01 21');
    await peer.expectNothing();
  });

  test('FIELD-6 XOT-4 a second Call on a connection clears the first with diagnostic 23', async () => {
    const { peer, circuit, circuits } = await called(mode);
    await peer.send('10 02 0b 44 1234 5678 06 420707 430202');
    await peer.expect('10 01 13 00 17');
    expect((await circuit.closed).diagnostic).toBe(23);
    expect(circuits).toHaveLength(1);
  });

  test('a Call that cannot be read is cleared, and the line never sees it', async () => {
    const { port, circuits } = await listening();
    const peer = await dial(port, mode);
    await peer.send('10 01 0b 44 12');
    await peer.expect('10 01 13 13 26');
    await peer.send('10 01 17');
    await peer.expectClose();
    expect(circuits).toEqual([]);
  });
});

test('FIELD-6 XOT-4 two calls take two connections', async () => {
  const { line, far } = await calling();
  line.call('1234').catch(() => {});
  await (await far.accept()).expect(CALL);
  expect(far.sockets).toHaveLength(2);
});

test('XOT-4 the port is 1998 unless told otherwise', async () => {
  const { line } = await start({
    gateway: { host: 'gateway.test' },
    lookup: (_host, _options, done) => done(new Error('no'), ''),
  });
  expect((await failure(line.call('1234'))).message).toContain('gateway gateway.test:1998');
});

test.each([
  [undefined, [[true, 60_000]]],
  [5000, [[true, 5000]]],
  [40_000_000, [[true, 32_767_000]]],
  [0, []],
])('XOT-4 XOT-13 Nagle is off, and keepAlive %s reaches the socket', async (keepAlive, expected) => {
  const [probes, nagle] = [vi.spyOn(Socket.prototype, 'setKeepAlive'), vi.spyOn(Socket.prototype, 'setNoDelay')];
  const { peer } = await calling(undefined, { keepAlive });
  expect(probes.mock.calls).toEqual(expected);
  expect(nagle.mock.contexts.some((socket) => (socket as Socket).localPort === peer.socket.remotePort)).toBe(true);
  vi.restoreAllMocks();
});

test('XOT-7 the attempt ends when T21 runs out', async () => {
  const { peer, call, clock } = await calling();
  await clock.advance(200_000);
  expect(await failure(call)).toMatchObject({ code: 'X25_TIMEOUT', diagnostic: 49 });
  await peer.expect('10 01 13 00 31');
});

test.each(['end', 'resetAndDestroy'] as const)('XOT-7 the attempt ends when the gateway does %s', async (how) => {
  const { peer, call, far } = await calling();
  peer.socket[how]();
  const error = await failure(call);
  expect(error.clearCause).toBe(9);
  expect(error.message).toContain(`the XOT connection for 1234 at gateway 127.0.0.1:${far.gateway.port}`);
});

test('FIELD-5 XOT-12 a Clear that is never confirmed holds the connection for clearTimeout', async () => {
  const { peer, circuit, clock } = await connected();
  const cleared = circuit.clear();
  await peer.expect('10 01 13 00 00');
  await clock.advance(10_000);
  await cleared;
  await peer.expectClose();
});

test('FIELD-5 XOT-12 a peer may answer our Clear by closing', async () => {
  const { peer, circuit, line, clock } = await connected();
  await circuit.send(bytes('41'));
  const ended = circuit.end({ linger: 0 });
  await clock.advance(1000);
  await peer.expect('10 01 00 41', '10 01 13 00 00');
  peer.socket.end();
  await ended;
  await expect(line.stop()).resolves.toBeUndefined();
});

test('XOT-12 a peer that keeps the connection open after clearing does not hold the stop up', async () => {
  const { peer, circuit, line } = await connected(undefined, {}, { allowHalfOpen: true });
  await peer.send('10 01 13 00 00');
  await circuit.closed;
  await line.stop();
  await peer.expect('10 01 17');
});

test("a fault in the peer's packet is the line's to judge, and its error says so", async () => {
  const { peer, circuit } = await connected();
  await peer.send(`10 01 00 ${'41'.repeat(200)}`);
  await peer.expect('10 01 1b 00 27');
  expect((await failure(circuit.receive())).message).toContain('was reset by this end, for a protocol error');
});

test('timers.windowRotation resets a peer that acknowledges nothing', async () => {
  const { port, circuits, clock } = await listening({}, {}, { timers: { windowRotation: 100 } });
  const peer = await dial(port);
  await peer.send(CALL);
  await peer.expect(ACCEPTED);
  await circuits[0].send(bytes('41'));
  await clock.advance(100);
  await peer.expect('10 01 00 41', '10 01 1b 00 92');
});

test.each([1, 2, 7])('at window %i a sender gets three windows and two packets ahead of its reader', async (window) => {
  const far = await listening({}, {}, { window });
  const { line } = await start({ gateway: far.xot.address() }, { window });
  const circuit = await line.call('1234');
  for (let i = 0; i < 3 * window + 2; i++) await circuit.send(bytes('41'));
  circuit.send(bytes('42')).catch(() => {});
  // The confirmation comes behind any acknowledgement.
  await circuit.interrupt(bytes('00'));
  expect(circuit.stats.packetsSent).toBe(3 * window + 2);
});

test('a peer may refuse modulo 128 in modulo 8', async () => {
  const far = await router();
  const { line } = await start({ gateway: far.gateway }, { modulo: 128 });
  const refused = failure(line.call('1234'));
  const peer = await far.accept();
  await peer.expect('20 01 0b 44 1234 5678 06 420707 430202');
  await peer.send('10 01 13 13 28');
  expect(await refused).toMatchObject({ clearCause: 19, diagnostic: 40 });
});

test('a whole window is one write, and a reply carries the acknowledgement', async () => {
  const { peer, circuit } = await connected();
  const write = vi.spyOn(Socket.prototype, 'write');
  void circuit.receive().then(() => circuit.send(Buffer.alloc(200)));
  await peer.send('10 01 00 41');
  await peer.expect(`10 01 30 ${'00'.repeat(128)}`, `10 01 22 ${'00'.repeat(72)}`);
  const ours = write.mock.contexts.filter((socket) => (socket as Socket).localPort === peer.socket.remotePort);
  vi.restoreAllMocks();
  expect(ours).toHaveLength(1);
});
