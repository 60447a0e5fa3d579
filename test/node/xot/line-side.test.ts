/** The transport against a line that is played packet by packet: restarts, collisions and two modulos. */
import { expect, onTestFinished, test } from 'vitest';
import { type XotOptions, XotTransport } from '../../../src/node/index';
import { VirtualClock } from '../../../src/testing/index';
import { ACCEPTED, bytes, CALL, dial, router, until, withHeader } from './rig';

async function played(options: XotOptions = {}, settings = {}) {
  const far = await router();
  const clock = new VirtualClock();
  const xot = new XotTransport({ listen: { port: 0 }, gateway: far.gateway, ...options });
  const got: string[] = [];
  const sizes = { modulo: 8, linkModulo: 8, packetSize: 128, window: 2 };
  const line = { role: 'dte', ...sizes, svcChannels: [1, 2], pvcs: [], clock, ...settings };
  await xot.open({
    line,
    up() {},
    down() {},
    receive: (packet) => got.push(Buffer.from(packet).toString('hex')),
  } as never);
  onTestFinished(() => clock.run(xot.close().catch(() => {})));
  return {
    far,
    clock,
    got,
    dial: () => dial(xot.address().port),
    send(...packets: string[]) {
      for (const packet of packets) xot.send(bytes(packet));
    },
    async expect(...packets: string[]) {
      await until(() => expect(got.length).toBeGreaterThanOrEqual(packets.length));
      expect(got.splice(0, packets.length)).toEqual(packets.map((packet) => packet.replaceAll(' ', '')));
    },
  };
}

const OUR_CALL = '10 01 0b 02 77 00';

test('X25-17 in a collision with a DTE line, the incoming call moves to another channel', async () => {
  const line = await played();
  const caller = await line.dial();
  await caller.send(CALL);
  await line.expect(CALL);
  line.send(OUR_CALL);
  await line.expect(CALL.replace('10 01', '10 02'));
  const callee = await line.far.accept();
  await callee.expect('10 01 0b 02 77 06 420707 430202');
  line.send('10 02 0f', '10 02 00 41');
  await caller.expect(ACCEPTED, '10 01 00 41');
  await callee.send('10 01 0f');
  await line.expect('10 01 0f');
});

test('X25-17 with no other channel, that call is refused as busy', async () => {
  const line = await played({}, { svcChannels: [1, 1] });
  const caller = await line.dial();
  await caller.send(CALL);
  await line.expect(CALL);
  line.send(OUR_CALL);
  await caller.expect('10 01 13 01 47');
  await (await line.far.accept()).send('10 01 0f');
  await line.expect('10 01 0f');
});

test("X25-17 in a collision with a DCE line, the line's Call is dropped", async () => {
  const line = await played({}, { role: 'dce', svcChannels: [1, 1] });
  const caller = await line.dial();
  await caller.send(CALL);
  await line.expect(CALL);
  line.send(OUR_CALL, '10 01 0f');
  await caller.expect(ACCEPTED);
  expect(line.far.sockets).toEqual([]);
});

test('a caller that sends more before it is answered is cleared at both ends', async () => {
  const line = await played();
  const caller = await line.dial();
  await caller.send(CALL, '10 01 0f');
  await line.expect(CALL, '10 01 13 13 16');
  await caller.expect('10 01 13 13 16');
});

test("XOT-19 the line's Restart is confirmed here, clears its calls, and frees their channels", async () => {
  const line = await played({}, { svcChannels: [1, 1] });
  const first = await line.dial();
  await first.send(CALL);
  await line.expect(CALL);
  line.send('10 01 0f', '10 00 f1 24', '10 00 fb 00 00');
  await line.expect('10 00 ff');
  await first.expect(ACCEPTED, '10 01 13 09 00');
  await (await line.dial()).send(CALL);
  await line.expect(CALL);
  await first.send('10 01 17');
  await first.expectClose();
  expect(line.got).toEqual([]);
});

test('a line that has given up on its Clear may use the channel again, and the late confirmation stays out', async () => {
  const line = await played();
  line.send(OUR_CALL);
  const first = await line.far.accept();
  await first.send('10 01 0f');
  await line.expect('10 01 0f');
  line.send('10 01 13 00 00', '10 01 13 00 00', OUR_CALL);
  await first.expect('10 01 0b 02 77 06 420707 430202', '10 01 13 00 00');
  await first.send('10 01 17');
  await first.expectClose();
  await (await line.far.accept()).send('10 01 13 01 00');
  await line.expect('10 01 13 01 00');
});

test('a Reset that the peer repeats before it is answered reaches the line once', async () => {
  const line = await played();
  const peer = await line.dial();
  await peer.send(CALL);
  await line.expect(CALL);
  line.send('10 01 0f');
  await peer.send('10 01 1b 00 01', '10 01 1b 00 02', '10 01 01');
  await line.expect('10 01 1b 00 01', '10 01 01');
  line.send('10 01 1f');
  await peer.send('10 01 1b 00 03');
  await line.expect('10 01 1b 00 03');
});

test('an RR is left out before data, unless it lifts an RNR', async () => {
  const line = await played();
  const peer = await line.dial();
  await peer.send(CALL);
  await line.expect(CALL);
  line.send('10 01 0f', '10 01 01', '10 01 00 41', '10 01 05', '10 01 01', '10 01 02 42');
  await peer.expect(ACCEPTED, '10 01 00 41', '10 01 05', '10 01 01', '10 01 02 42');
});

test('XOT-16 a peer that answers modulo 128 in modulo 8 is followed, with the window lowered', async () => {
  const line = await played({}, { modulo: 128, window: 20 });
  line.send('20 01 0b 02 77 00');
  const peer = await line.far.accept();
  await peer.expect('20 01 0b 02 77 06 420707 431414');
  await peer.send('10 01 0f');
  await line.expect('20 01 0f 00 03 430707');
  const octet = (value: number) => value.toString(16).padStart(2, '0');
  for (let n = 0; n < 130; n++) {
    line.send(`20 01 ${octet((n % 128) * 2)} ${octet((n % 128) * 2)} 41`);
    await peer.expect(`10 01 ${octet((n % 8) * 0x22)} 41`);
    await peer.send(`10 01 ${octet(((n + 1) % 8) * 0x20 + (n % 8) * 2)} 42`);
    await line.expect(`20 01 ${octet((n % 128) * 2)} ${octet(((n + 1) % 128) * 2)} 42`);
  }
  // After a reset both ends count from 0, and data that the reset has overtaken is not counted.
  line.send('20 01 1b 00 00');
  await peer.expect('10 01 1b 00 00');
  await peer.send('10 01 44 43', '10 01 1f', '10 01 00 44');
  await line.expect('20 01 1f', '20 01 00 00 44');
});

test.each([
  ['a P(S) that is 8 too high', '20 01 10 00 41', '10 01 02 41'],
  ['a P(R) that is 8 too high', '20 01 01 10', '10 01 21'],
  ['a Data packet with half a header', '20 01 00', '10 01 03'],
  ['a type that is an RR only in modulo 8', '20 01 21', '10 01 03'],
])('XOT-16 %s is still wrong after translation', async (_, sent, received) => {
  const line = await played();
  const peer = await line.dial();
  await peer.send(CALL.replace('10 01', '20 01'));
  await line.expect(CALL);
  line.send('10 01 0f');
  await peer.send(sent);
  await line.expect(received);
});

test('a peer that changes its modulo in mid-call is dropped', async () => {
  const line = await played();
  const peer = await line.dial();
  await peer.send(CALL);
  await line.expect(CALL);
  line.send('10 01 0f');
  await peer.send('20 01 00 00 41');
  await line.expect('10 01 13 09 00');
});

const SETUP = '01f5 81 00 01 0001 01 0003 02 02 07 07 61 62';

async function pvc(gfi = '10', settings = {}) {
  const pvcs = [{ channel: 3, interface: 'b', remoteInterface: 'a', remoteChannel: 1 }];
  const line = await played({ pvcs }, { pvcs: [{ channel: 3, packetSize: 128, window: 2 }], ...settings });
  const connect = async () => {
    const peer = await line.dial();
    await peer.send(gfi + SETUP);
    await peer.expect(gfi + SETUP);
    return peer;
  };
  const peer = await connect();
  await peer.expect(`${gfi} 03 1b 0f 00`);
  return { ...line, peer, connect };
}

test('XOT-16 a PVC is translated too, with the writes that waited for it', async () => {
  const line = await pvc('20');
  line.send('10 03 00 41', '10 03 05', '10 03 01', '10 03 05');
  await line.peer.send('20 01 1f', '20 01 00 02 42');
  await line.peer.expect('20 03 00 00 41', '20 03 05 00');
  await line.expect('10 03 20 42');
});

test.each([
  ['within linger belongs to the set-up', 1000, [], false],
  ['after linger is passed on', 1001, [], true],
  ['after data is passed on', 0, ['10 03 00 41'], true],
])("XOT-18 XOT-24 the peer's first Reset %s", async (_, time, before, isPassed) => {
  const line = await pvc();
  await line.peer.send('10 03 1f', '10 03 01');
  await line.expect('10 03 01');
  await line.clock.advance(time);
  await line.peer.send(...before, '10 03 1b 00 42');
  if (isPassed) {
    await line.expect(...before, '10 03 1b 00 42');
    expect(line.peer.unread).toBe('');
    line.send('10 03 1f');
  }
  await line.peer.expect('10 03 1f');
  expect(line.got).toEqual([]);
});

test('XOT-25 a lost connection is one reset, even before any data, and the next waits for its confirmation', async () => {
  const line = await pvc();
  line.peer.socket.destroy();
  await line.expect('10 03 1b 01 00');
  const peer = await line.connect();
  line.send('10 03 00 41', '10 03 1f', '10 03 00 42');
  await peer.expect('10 03 1b 0f 00');
  await peer.send('10 03 1b 00 00');
  await peer.expect('10 03 00 42');
  expect(line.got).toEqual([]);
});

test("XOT-24 the peer's Reset counts though it comes while the line is still being reset", async () => {
  const line = await pvc();
  line.peer.socket.destroy();
  await line.expect('10 03 1b 01 00');
  const peer = await line.dial();
  await peer.write(Buffer.concat([`10${SETUP}`, '10 03 1b 00 00'].map(withHeader)));
  await peer.expect(`10${SETUP}`);
  line.send('10 03 1f', '10 03 00 41');
  await peer.expect('10 03 1b 0f 00', '10 03 00 41');
});

test('without a connection a Reset is confirmed here, and drops what was held', async () => {
  const line = await pvc();
  line.peer.socket.destroy();
  await line.expect('10 03 1b 01 00');
  line.send('10 03 1f', '10 03 00 41', '10 03 1b 00 00', '10 03 00 42');
  await line.expect('10 03 1f');
  const peer = await line.connect();
  await peer.send('10 03 1f');
  await peer.expect('10 03 1b 0f 00', '10 03 00 42');
});

test("XOT-25 the line's Restart becomes a Reset, whose confirmation the line does not get", async () => {
  const line = await pvc();
  await line.peer.send('10 03 1f', '10 03 00 41');
  await line.expect('10 03 00 41');
  line.send('10 00 fb 00 00', '10 03 00 42');
  await line.peer.expect('10 03 1b 09 00');
  await line.peer.send('10 03 1f');
  await line.peer.expect('10 03 00 42');
  expect(line.got).toEqual(['1000ff']);
});

test("a peer that never answers the set-up's Reset is dropped after a minute", async () => {
  const line = await pvc();
  await line.clock.advance(60_000);
  await line.peer.expectClose();
  await line.expect('10 03 1b 01 00');
});
