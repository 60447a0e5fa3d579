import { describe, expect, it } from 'vitest';
import { Line, Network } from 'x25am';
import { pattern } from '../support/hex';
import { connect, RawPeer, track } from '../support/raw-peer';
import { networkRig } from './rig';

describe('routing', () => {
  it('takes the longest matching prefix, and the empty one as the default', async () => {
    const { clock, line } = networkRig();
    const caller = await line('9');
    const reached = [];
    for (const address of ['', '31', '3120']) {
      (await line(address)).on('call', (incoming) => reached.push([incoming.accept().called, address]));
    }
    for (const called of ['312099', '3129', '55']) await clock.run(caller.call(called));
    expect(reached).toEqual([
      ['312099', '3120'],
      ['3129', '31'],
      ['55', ''],
    ]);
  });

  it('clears a call that it cannot deliver, and says why', async () => {
    const { clock, line, network } = networkRig();
    const caller = await line('1');
    network.attach('2');
    (await line('3', { svcChannels: [1, 1] })).on('call', (incoming) => incoming.accept());
    await clock.run(caller.call('3'));
    const failures = await clock.run(Promise.all(['4', '2', '3'].map((to) => caller.call(to).catch((error) => error))));
    expect(failures.map(({ clearCause, diagnostic, cause }) => [clearCause, diagnostic, cause.message])).toEqual([
      [13, 67, 'the network has no route to 4'],
      [9, 0, 'the line at 2 is not up'],
      [1, 71, 'no logical channel is free for an outgoing call'],
    ]);
  });

  it('does not send a call back out of the connected port that it came from', async () => {
    const peer = await networkRig().raw('');
    expect(await peer.say('10 01 0b 01 50 00')).toEqual(['10 01 13 0d 43']);
  });
});

describe('ports', () => {
  it.each(['frames', 'packets'])('mirror each line, whatever its settings, carrying %s', async (carries) => {
    const { clock, line } = networkRig();
    const a = await line('1', { modulo: 128, window: 50, packetSize: 1024, link: { modulo: 128 } }, { carries });
    const b = await line('2', { role: 'dce', packetSize: 16, window: 1, incomingChannels: [7, 7] }, { carries });
    const [caller, callee] = await connect(clock, a, b);
    expect([caller.sending, callee.sending, callee.channel]).toEqual([
      { packetSize: 1024, window: 50 },
      { packetSize: 16, window: 1 },
      7,
    ]);
    const record = pattern(5000);
    for (const [from, to] of [
      [caller, callee],
      [callee, caller],
    ]) {
      const [, received] = await clock.run(Promise.all([from.send(record, { q: true }), to.receive()]));
      expect(received).toEqual({ data: record, q: true });
    }
    expect(a.stats().frames !== undefined).toBe(carries === 'frames');
    await clock.run(Promise.all([a.stop(), b.stop()]));
    expect(clock.pending).toBe(0);
  });

  it('refuse a line on another clock, a taken address, and a second line', async () => {
    const { clock, network } = networkRig();
    await expect(new Line({ transport: network.attach('1') }).start()).rejects.toThrow('on another clock');
    const transport = network.attach('2');
    expect(() => network.attach('2')).toThrow('address must be one that no other port has, got "2"');
    await clock.run(new Line({ transport, clock }).start());
    await expect(new Line({ transport, clock }).start()).rejects.toThrow('in use by another line');
    expect(() => new Network({ clok: clock })).toThrow('unknown option "clok"');
  });

  it('leave the first line running when a second tries its transport', async () => {
    const { clock, network } = networkRig();
    const transport = network.attach('2');
    const first = new Line({ transport, clock });
    await clock.run(first.start());
    await clock.run(new Line({ transport, clock }).start().catch(() => {}));
    await clock.advance(60_000);
    expect(first.state).toBe('up');
  });

  it('give a prefix back when its line does not start', async () => {
    const { clock, network, raw } = networkRig();
    await expect(clock.run(network.connect(new RawPeer(clock), { prefix: '1' }))).rejects.toThrow('network port 1 did');
    expect((await raw('1')).opens).toBe(1);
  });

  it('keep trying with retry, until the transport opens or the network stops', async () => {
    const { clock, network } = networkRig();
    const peer = new RawPeer(clock);
    const open = peer.open.bind(peer);
    let failures = 2;
    peer.open = (sink) => (failures-- > 0 ? Promise.reject(new Error('no such port')) : open(sink));
    const connected = track(network.connect(peer, { prefix: '1', retry: true }));
    await clock.advance(1500);
    expect(connected.state).toBe('pending');
    await peer.say('10 00 ff');
    expect(connected.state).toBe('resolved');

    const never = track(network.connect(new RawPeer(clock), { prefix: '2', retry: true }));
    await clock.advance(3_600_000);
    await clock.run(network[Symbol.asyncDispose]());
    expect([never.error?.code, peer.closes, clock.pending]).toEqual(['X25_STOPPED', 3, 0]);
  });

  it.each([
    [(network) => network.attach(3120), 'address must be a string'],
    [(network) => network.attach('1', 'packets'), 'attach options must be an object'],
    [(network) => network.connect(Promise.resolve(), { prefix: '1' }), 'transport'],
    [(network) => network.connect(new RawPeer()), 'connect options must be an object'],
    [(network) => network.connect(new RawPeer(), {}), 'prefix must be a string'],
    [(network) => network.connect(new RawPeer(), { prefix: '1', retry: 'yes' }), 'retry must be'],
    [(network) => network.connect(new RawPeer(), { prefix: '1', window: 0 }), 'window must be'],
    [(network) => network.pvc({ address: '1', channel: 1 }), 'b must be an object'],
    [(network) => network.pvc({ address: '1', channel: 1 }, { address: '2', channel: '1' }), 'b.channel must be'],
  ])('are left as they were by a wrong argument: %#', (misuse, message) => {
    const { network } = networkRig();
    expect(() => misuse(network)).toThrow(message);
    network.pvc({ address: '1', channel: 1 }, { address: '2', channel: 1 });
    expect(network.attach('1').carries).toBe('frames');
  });

  it('are all closed by stop(), with their calls cleared as out of order', async () => {
    const { clock, network, line, raw } = networkRig();
    const [a, b, peer] = [await line('1'), await line('2'), await raw('3')];
    const [caller] = await connect(clock, a, b);
    await clock.run(network.stop());
    expect(await caller.closed).toMatchObject({ clearCause: 9 });
    expect([peer.closes, a.state]).toEqual([1, 'down']);
    expect(() => network.attach('4')).toThrow('the network has been stopped');
    await clock.run(Promise.all([a.stop(), b.stop()]));
    expect(clock.pending).toBe(0);
  });
});

describe('a NUI', () => {
  const NUI = 'c6 02 53 31';

  it('goes to a connected port, and never to an attached line', async () => {
    const { clock, line, raw } = networkRig();
    const [attached, peer] = [await line('1'), await raw('2')];
    const offered = [];
    attached.on('call', (incoming) => offered.push(incoming.facilities));
    const call = attached.call('2', { nui: 'S1' });
    expect(await peer.heard()).toEqual([`10 01 0b 11 21 04 ${NUI}`]);
    await peer.say(`10 01 0f 00 04 ${NUI}`, `10 02 0b 11 12 06 ${NUI} 01 01`);
    expect((await clock.run(call)).facilities).toEqual([]);
    expect(offered).toEqual([[{ code: 1, value: Buffer.of(1) }]]);
  });
});

describe('data that is sent behind the Clear of the far end', () => {
  it.each([
    ['after', true],
    ['before', false],
  ])('makes end() reject, %s the sender has read that Clear', async (_, reads) => {
    const { clock, line } = networkRig();
    const [caller, callee] = await connect(clock, await line('1'), await line('2'));
    for (let i = 0; i < 3; i++) await clock.run(callee.send(Buffer.of(i)));
    await clock.run(callee.clear());
    for (let i = 0; i < 10; i++) await clock.run(caller.send(Buffer.of(i)));
    if (reads) while (await clock.run(caller.receive()));
    await expect(clock.run(caller.end())).rejects.toMatchObject({ code: 'X25_DATA_LOST' });
  });
});

describe('a PVC', () => {
  const ends = [
    { address: '1', channel: 1 },
    { address: '2', channel: 5 },
  ];

  it('holds data until both lines are started, and reports the loss of the far one as a reset', async () => {
    const { clock, network, line } = networkRig();
    network.pvc(...ends);
    const a = await line('1', { pvcs: [1] });
    await a.pvc(1).send(Buffer.of(7));
    const b = await line('2', { pvcs: [5] });
    expect((await clock.run(b.pvc(5).receive())).data).toEqual(Buffer.of(7));
    const reading = track(a.pvc(1).receive());
    await clock.run(b.stop());
    await clock.advance(1000);
    expect(reading.error).toMatchObject({ code: 'X25_RESET', resetCause: 1 });
  });

  it('reports data that a line leaves behind while the far end is away', async () => {
    const { clock, network, line, losses } = networkRig();
    network.pvc(...ends);
    const a = await line('1', { pvcs: [1] });
    await a.pvc(1).send(Buffer.of(7));
    await clock.run(a.stop());
    await clock.settle();
    expect(losses.map(({ message }) => message)).toEqual([expect.stringMatching(/^the PVC on channel 1 at 1: data/)]);
  });

  it('is refused on a channel that the line lacks, or that is in another PVC', async () => {
    const { network, line } = networkRig();
    await line('1', { pvcs: [1] });
    expect(() => network.pvc({ address: '1', channel: 2 }, ends[1])).toThrow("that line's PVCs (1), got 2");
    expect(() => network.pvc(ends[0], ends[0])).toThrow('another channel than a');
    network.pvc(...ends);
    expect(() => network.pvc(ends[1], { address: '3', channel: 1 })).toThrow('in no other PVC');
    await expect(line('2')).rejects.toThrow("that line's PVCs (none), got 5");
  });
});
