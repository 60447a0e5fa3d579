import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import type { XotOptions } from '../../../src/node/index';
import { pattern } from '../../support/hex';
import { bytes, deadGateway, dial, failure, listening, MODES, type Mode, router, start, text, until } from './rig';

const hex = (name: string) => Buffer.from(name).toString('hex');

/** From Serial0 channel 1 to Serial1 channel 2. */
function setup({ status = '00', flow = '02 02 07 07', from = 'Serial0', to = 'Serial1', channel = '0002' } = {}) {
  return `1001f5 81 ${status} 07 0001 07 ${channel} ${flow} ${hex(from)} ${hex(to)}`;
}

const SERIAL0 = { channel: 1, interface: 'Serial0', remoteInterface: 'Serial1', remoteChannel: 2 };
const SERIAL1 = { channel: 2, interface: 'Serial1', remoteInterface: 'Serial0', remoteChannel: 1 };

function watch({ xot }: Awaited<ReturnType<typeof start>>) {
  const events: string[] = [];
  xot.on('pvcUp', (channel) => events.push(`${channel} up`));
  xot.on('pvcDown', (channel, { message }) => events.push(`${channel} down: ${message}`));
  return events;
}

async function initiating(mode?: Mode, options: XotOptions = {}) {
  const far = await router(mode);
  const rig = await start({ pvcs: [{ ...SERIAL0, gateway: far.gateway }], ...options }, { pvcs: [1] });
  const events = watch(rig);
  const peer = await far.accept();
  await peer.expect('1001f5 81 00 07 0001 07 0002 02 02 07 07 53657269616c30 53657269616c31');
  return { ...rig, far, peer, events, pvc: rig.line.pvc(1) };
}

async function established(mode?: Mode) {
  const rig = await initiating(mode);
  await rig.peer.send(setup(), '10 01 1b 00 00');
  await rig.peer.expect('10 01 1b 0f 00');
  await rig.peer.expectNothing();
  return rig;
}

async function responding(mode?: Mode) {
  const rig = await listening({}, { pvcs: [SERIAL1] }, { pvcs: [2] });
  return { ...rig, events: watch(rig), peer: await dial(rig.port, mode), pvc: rig.line.pvc(2) };
}

describe.each(MODES)('with packets sent %s', (mode) => {
  test.each([
    ['00', '10 01 1b 00 00'],
    ['12', '10 01 1f'],
  ])(
    'XOT-20 XOT-22 XOT-24 writes wait for the reply %s and the reset, which is not reported',
    async (status, answer) => {
      const { peer, pvc, events } = await initiating(mode);
      await pvc.send(bytes('41'));
      await peer.send(setup({ status }), answer);
      await peer.expect('10 01 1b 0f 00', '10 01 00 41');
      await peer.send('10 01 20 42');
      expect(await text(pvc)).toBe('B');
      expect(events).toEqual(['1 up']);
    },
  );

  test('XOT-20 XOT-22 XOT-24 a reply repeats the names in their places, whatever their case', async () => {
    const { peer, pvc } = await responding(mode);
    const request = setup({ from: 'SERIAL0', to: 'serial1' });
    await peer.send(request);
    await peer.expect(request, '10 02 1b 0f 00');
    await peer.send('10 01 1f', '10 01 1b 00 00');
    await peer.expect('10 02 1f');
    await peer.send('10 01 00 41');
    expect(await text(pvc)).toBe('A');
  });

  test.each([
    ['13', { to: 'Serial9' }, 'no such interface'],
    ['16', { channel: '0003' }, 'no such PVC'],
    ['17', { from: 'Serial9' }, 'configurations differ'],
    ['1a', { status: '12' }, 'setup protocol error'],
  ])('XOT-21 a request is refused with status %s', async (status, fields, name) => {
    const { peer, refusals } = await responding(mode);
    await peer.send(setup(fields));
    await peer.expect(setup({ ...fields, status }));
    await peer.expectClose();
    expect(refusals).toEqual([expect.stringContaining(name)]);
  });

  test.each(['07 02 07 07', '02 07 07 07', '02 02 08 07', '02 02 07 ff'])(
    'XOT-23 the values %s get status 18, and ours',
    async (flow) => {
      const { peer } = await responding(mode);
      await peer.send(setup({ flow }));
      await peer.expect(setup({ status: '18' }));
      await peer.expectClose();
    },
  );

  test('XOT-21 XOT-23 a refusal is given in words, with the values that the far end needs', async () => {
    const { peer, events } = await initiating(mode);
    await peer.send(setup({ status: '18', flow: '07 07 08 08' }));
    await peer.expectClose();
    expect(events).toEqual([
      expect.stringContaining('(flow-control values differ): the far end has packet size 256/256 and window 7/7'),
    ]);
  });

  test.each(['10 01 0b 00 00', '10 01 13 00 00'])(
    'XOT-25 %s does not belong on a PVC, and resets it',
    async (packet) => {
      const { peer } = await established(mode);
      await peer.send(packet);
      await peer.expect('10 01 1b 00 23');
    },
  );

  test('XOT-25 closing TCP is a reset, which comes after the data before it', async () => {
    const { peer, pvc, clock, events } = await established(mode);
    await peer.send('10 01 00 41', '10 01 02 42');
    peer.socket.end();
    await peer.closed;
    expect([await text(pvc), await text(pvc)]).toEqual(['A', 'B']);
    const reset = failure(pvc.receive());
    await clock.advance(1000);
    expect(await reset).toMatchObject({
      code: 'X25_RESET',
      resetCause: 1,
      message: expect.stringContaining('closed by the peer'),
    });
    expect(events).toEqual([
      '1 up',
      expect.stringContaining('1 down: the XOT connection for the PVC on channel 1 at gateway'),
    ]);
  });
});

test('XOT-25 a stop closes TCP, and sends no Clear', async () => {
  const { peer, line } = await established();
  await line.stop();
  await peer.expectClose();
});

test('XOT-21 a PVC that is connected refuses a second connection with status 17', async () => {
  const { peer, port } = await responding();
  await peer.send(setup());
  await peer.expect(setup());
  const second = await dial(port);
  await second.send(setup());
  await second.expect(setup({ status: '17' }));
});

test('XOT-26 the pause doubles, up to five minutes, and is random within its second half', async () => {
  const attempts: number[] = [];
  let now = () => 0;
  const lookup = (_host, _options, done) => {
    attempts.push(now());
    done(new Error('no such host'));
  };
  const rig = await start({ pvcs: [{ ...SERIAL0, gateway: { host: 'unknown.test' } }], lookup }, { pvcs: [1] });
  now = () => rig.clock.now();
  await rig.clock.advance(1_500_000);
  const shares = attempts.slice(1).map((at, i) => (at - attempts[i]) / Math.min(1000 * 2 ** i, 300_000));
  expect(shares.length).toBeGreaterThan(11);
  expect(shares.filter((share) => share < 0.5 || share > 1)).toEqual([]);
  expect(new Set(shares).size).toBeGreaterThan(5);
});

test('XOT-26 a setup with no answer is tried again, and so is a lost connection', async () => {
  const { peer, clock, far, events, pvc } = await initiating();
  await clock.advance(11_000);
  await peer.expectClose();
  const second = await far.accept();
  await second.send(setup(), '10 01 1f');
  await second.expect(setup(), '10 01 1b 0f 00');
  second.socket.end();
  await until(() => expect(events).toHaveLength(3));
  expect(events[0]).toContain('its PVC Setup had no answer within connectTimeout (10000 ms)');
  await pvc.send(bytes('41'));
  await clock.advance(1000);
  const third = await far.accept();
  await third.send(setup(), '10 01 1f');
  await third.expect(setup(), '10 01 1b 0f 00', '10 01 00 41');
});

test('XOT-26 when both ends connect at once, the incoming connection is closed', async () => {
  const { peer, xot, events } = await initiating(undefined, { listen: { port: 0 } });
  const crossing = await dial(xot.address().port);
  await crossing.send(`1002f5 81 00 07 0002 07 0001 02 02 07 07 ${hex('Serial1')} ${hex('Serial0')}`);
  await crossing.expectClose();
  await peer.send(setup());
  await until(() => expect(events).toEqual(['1 up']));
});

test('a Setup that cannot be read ends its connection', async () => {
  const { peer, refusals } = await responding();
  await peer.send('1001f5 82 00');
  await peer.expectClose();
  expect(refusals).toEqual([expect.stringContaining('PVC Setup version is')]);
});

test('two lines share a PVC, and a stop delivers what was written', async () => {
  const far = await listening({}, { pvcs: [SERIAL1] }, { pvcs: [2] });
  const { line, clock } = await start({ pvcs: [{ ...SERIAL0, gateway: far.xot.address() }] }, { pvcs: [1] });
  await line.pvc(1).send(pattern(200));
  const stopped = line.stop();
  expect((await far.line.pvc(2).receive())?.data).toEqual(pattern(200));
  await stopped;
  await far.line.stop();
  expect([clock.pending, far.clock.pending]).toEqual([0, 0]);
});

test('writes that never had a connection, or a peer that took them, are reported by the stop', async () => {
  const never = await start({ pvcs: [{ ...SERIAL0, gateway: await deadGateway() }] }, { pvcs: [1] });
  await never.line.pvc(1).send(bytes('41'));
  expect((await failure(never.line.stop())).message).toMatch(/PVC on channel 1 was lost: .*ECONNREFUSED/);

  const { peer, pvc, line, clock } = await established();
  peer.socket.pause();
  await pvc.send(pattern(200));
  expect((await clock.run(failure(line.stop()))).message).toMatch(/PVC on channel 1 may be lost: .*closeTimeout/);
});

test('a stop reports writes for a lost connection, while unread input still holds its reset back', async () => {
  const { peer, pvc, line } = await established();
  await peer.send('10 01 00 41');
  peer.socket.end();
  await peer.closed;
  await pvc.send(bytes('42'));
  await pvc.end({ linger: 0 });
  expect((await failure(line.stop())).message).toMatch(/PVC on channel 1 was lost: .*was closed by the peer/);
});

test('a PVC that the line does not have fails the start', async () => {
  const { message } = await failure(start({ listen: { port: 0 }, pvcs: [SERIAL1] }, { pvcs: [1] }));
  expect(message).toContain("the channel of an XOT PVC must be one of the line's PVCs (1), got 2");
});

test("a FIN that crosses a stop is not taken for the delivery of the PVC's data", async () => {
  const { peer, pvc, line } = await established();
  await pvc.send(bytes('41'));
  await peer.expect('10 01 00 41');
  const stopped = failure(line.stop());
  peer.socket.end();
  expect((await stopped).message).toContain('PVC on channel 1 may be lost');
});

test('a loss that end() has reported does not fail the next end()', async () => {
  const { peer, pvc } = await established();
  await pvc.send(bytes('41'));
  await peer.expect('10 01 00 41');
  await peer.send('10 01 1b 00 00');
  await peer.expect('10 01 1f');
  expect((await failure(pvc.end())).code).toBe('X25_RESET');
  await expect(pvc.end()).resolves.toBeUndefined();
});

test('data on a PVC that the transport has no entry for is reported, with a warning', async () => {
  const { line, xot } = await listening({}, {}, { pvcs: [3] });
  const told = Promise.all([once(line, 'warning'), once(xot, 'lost')]);
  await line.pvc(3).send(bytes('41'));
  expect((await told).map(([{ message }]) => message)).toEqual([
    expect.stringContaining('check that pvcs agrees'),
    expect.stringContaining('pvcs option has no entry for it'),
  ]);
});

describe.each([
  ['window', { flow: '03 03 07 07' }, '18'],
  ['packetSize', { flow: '02 02 08 08' }, '18'],
  ['pvcs', { channel: '0009' }, '16'],
])('a PVC whose ends disagree on %s gives a warning', (option, mistake, status) => {
  test('at the end that connects', async () => {
    const { line, peer } = await initiating();
    const [[{ message }]] = await Promise.all([once(line, 'warning'), peer.send(setup({ ...mistake, status }))]);
    expect(message).toContain(`check that ${option} agrees`);
  });

  test('at the end that answers', async () => {
    const { line, peer } = await responding();
    const [[{ message }]] = await Promise.all([once(line, 'warning'), peer.send(setup(mistake))]);
    expect(message).toContain(`check that ${option} agrees`);
  });
});
