/** XOT as a port of a `Network`, beside a line whose far end the test plays. */
import { describe, expect, onTestFinished, test } from 'vitest';
import { type XotOptions, XotTransport } from '../../../src/node/index';
import { networkRig } from '../../network/rig';
import { track } from '../../support/raw-peer';
import { ACCEPTED, bytes, dial, router, until } from './rig';

async function gateway(options: XotOptions, portOptions = {}) {
  const rig = networkRig();
  const xot = new XotTransport(options);
  const line = await rig.raw('1', portOptions);
  await rig.network.connect(xot, { prefix: '', ...portOptions });
  onTestFinished(() => rig.clock.run(rig.network.stop()));
  const expectOnLine = async (...packets: string[]) => {
    await until(() => expect(line.sent).toEqual(packets));
    line.sent.length = 0;
  };
  return { ...rig, xot, line, expectOnLine };
}

test.each([
  ['06 420707 430202', '00'],
  ['06 420808 430202', '03 42 08 08'],
  ['0d 420707 3e55 430202 0101 ff0101', '02 01 01'],
  ['0c 420707 430202 3e55 0000 3e55', '04 00 00 3e 55'],
])('XOT-10 of the facilities %s, the line gets %s', async (fromXot, onLine) => {
  const { xot, line, expectOnLine } = await gateway({ listen: { port: 0 } });
  const peer = await dial(xot.address().port);
  await peer.send(`10 01 0b 02 12 ${fromXot}`);
  await expectOnLine(`10 01 0b 02 12 ${onLine}`);
  await line.say('10 01 0f');
  expect(await peer.next()).toMatch(/^10010f0006420[78]0[78]430202$/);
});

test('XOT-10 unknown facilities are left out of a Call Accepted and a Clear too', async () => {
  const far = await router();
  const { line, expectOnLine } = await gateway({ gateway: far.gateway });
  await line.say('10 01 0b 02 22 00');
  const peer = await far.accept();
  await peer.send('10 01 0f 00 08 420707 430202 3e55', '10 01 13 00 00 00 04 3e55 0801');
  await expectOnLine('10 01 0f 00 00', '10 01 13 00 00 00 02 08 01');
});

test('XOT-24 the line is told of every set-up of a PVC but the first', async () => {
  const pvcs = [{ channel: 3, interface: 'b', remoteInterface: 'a', remoteChannel: 1 }];
  const { xot, network, line, expectOnLine } = await gateway({ listen: { port: 0 }, pvcs }, { pvcs: [3] });
  network.pvc({ address: '1', channel: 3 }, { address: '', channel: 3 });
  const setup = '1001f5 81 00 01 0001 01 0003 02 02 07 07 61 62';
  const first = await dial(xot.address().port);
  await first.send(setup, '10 03 1f');
  await first.expect(setup, '10 03 1b 0f 00');
  first.socket.end();
  await expectOnLine('10 03 1b 01 00');

  const second = await dial(xot.address().port);
  await second.send(setup);
  await second.expect(setup);
  expect(await line.say('10 03 1f')).toEqual(['10 03 1b 0f 00']);
  await line.say('10 03 1f', '10 03 00 41');
  await second.send('10 03 1f');
  await second.expect('10 03 1b 0f 00', '10 03 00 41');
});

describe("an attached line's Clear", () => {
  async function ending() {
    const far = await router();
    const { clock, network, line } = networkRig();
    await network.connect(new XotTransport({ gateway: far.gateway }), { prefix: '' });
    const attached = await line('1');
    onTestFinished(() => clock.run(Promise.allSettled([attached.stop(), network.stop()])));
    const call = attached.call('2');
    const peer = await far.accept();
    await peer.next();
    await peer.send(ACCEPTED);
    const circuit = await call;
    for (const record of ['41', '42', '43']) await circuit.send(bytes(record));
    const ended = track(circuit.end());
    await peer.expect('10 01 00 41', '10 01 02 42');
    return { clock, peer, ended };
  }

  test('is confirmed only when the far end has its data and has confirmed too', async () => {
    const { peer, ended } = await ending();
    await peer.send('10 01 41');
    await peer.expect('10 01 04 43');
    await peer.send('10 01 61');
    await peer.expect('10 01 13 00 00');
    expect(ended.state).toBe('pending');
    await peer.send('10 01 17');
    await until(() => expect(ended.state).toBe('resolved'));
  });

  test('reports data that the far end will never get', async () => {
    const { peer, ended } = await ending();
    peer.socket.resetAndDestroy();
    await until(() => expect(ended.error?.code).toBe('X25_DATA_LOST'));
  });

  test('is confirmed anyway once the far end has taken nothing for 2 s', async () => {
    const { clock, ended } = await ending();
    await clock.advance(1999);
    expect(ended.state).toBe('pending');
    await clock.advance(1);
    expect(ended.state).toBe('resolved');
  });
});
