import { describe, expect, test } from 'vitest';
import { Line } from 'x25am';
import { ScriptError, ScriptedPeer, VirtualClock } from 'x25am/testing';
import { bytes, hex, pattern } from '../support/hex';
import { echo } from '../transport/support';

async function started(peerOptions, lineOptions) {
  const clock = new VirtualClock();
  const peer = new ScriptedPeer(peerOptions);
  const line = new Line({ transport: peer.transport, address: '3110', clock, ...lineOptions });
  line.on('call', (incoming) => echo(incoming).catch(() => {}));
  await clock.run(line.start());
  return { clock, peer, line };
}
const failure = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (thrown) => thrown,
  );
const crossed = (peer) => peer.exchange.map((record) => `${record.direction} ${hex(record.bytes)}`);

describe('at the packet level', () => {
  test('confirms the restart by itself, and speaks hex', async () => {
    const { peer, clock } = await started();
    expect(crossed(peer)).toEqual([expect.stringContaining('sent 10 00 fb'), 'received 10 00 ff']);
    peer.send('10 01 0b 44 12 34 56 78 00');
    await peer.expect({ type: 'callAccepted', channel: 1 });
    peer.send(bytes('10 01 13 00 00'));
    expect(await peer.expect('10 ?? 17')).toMatchObject({ type: 'clearConfirmation', channel: 1 });
    expect(clock.now()).toBe(0);
  });

  test.each([8, 128])(
    'fills in channels and sequence numbers, through a wrap and a reset (modulo %i)',
    async (modulo) => {
      const { peer, line } = await started({}, { modulo });
      const calling = line.call('3120');
      await peer.expect({ type: 'call', called: '3120', calling: '3110' });
      peer.send({ type: 'callAccepted' });
      const circuit = await calling;
      for (let n = 0; n < modulo + 3; n++) {
        peer.send({ type: 'data', userData: pattern(3, n) });
        await circuit.send((await circuit.receive()).data);
        await peer.expect({ type: 'data', ps: n % modulo, userData: pattern(3, n) });
      }
      peer.send({ type: 'reset' });
      await peer.expect({ type: 'resetConfirmation' });
      peer.send({ type: 'data' });
      expect(peer.exchange.at(-1).bytes.subarray(2)).toEqual(bytes(modulo === 8 ? '00' : '00 00'));
    },
  );

  test('gives each call a free channel', async () => {
    const { peer } = await started();
    peer.send({ type: 'call' }, { type: 'call' });
    const answers = await Promise.all([1, 2].map(() => peer.expect({ type: 'callAccepted' })));
    expect(answers.map(({ channel }) => channel)).toEqual([1, 2]);
  });

  test('passes over RR unless it is expected or ignore says otherwise', async () => {
    const script = async (options, expected) => {
      const { peer, line, clock } = await started(options);
      line.removeAllListeners('call').on('call', async (incoming) => {
        const circuit = incoming.accept();
        await circuit.receive();
        await clock.advance(60_000);
        await circuit.send(bytes('41'));
      });
      peer.send({ type: 'call' });
      await peer.expect({ type: 'callAccepted' });
      peer.send({ type: 'data' });
      return peer.expect(expected);
    };
    expect((await script({}, { type: 'data' })).userData).toEqual(bytes('41'));
    expect((await script({}, '10 01 21')).type).toBe('rr');
    await expect(script({ ignore: [] }, { type: 'data' })).rejects.toThrow('type is "rr", not "data"');
  });

  test('leaves the restart to the script when handshake is off', async () => {
    const peer = new ScriptedPeer({ handshake: false });
    const line = new Line({ transport: peer.transport, clock: new VirtualClock() });
    const starting = line.start();
    await peer.expect({ type: 'restart', channel: 0 });
    peer.send({ type: 'restartConfirmation' });
    await expect(starting).resolves.toBeUndefined();
  });

  test('cut takes the line down, and after restore it restarts again', async () => {
    const { peer, line, clock } = await started();
    const events = [];
    line.on('down', () => events.push('down')).on('up', () => events.push('up'));
    peer.cut();
    expect(() => peer.send('10 00 ff')).toThrow('the carrier is cut');
    await clock.settle();
    peer.restore();
    await peer.expectNothing(1000);
    expect(events).toEqual(['down', 'up']);
  });
});

describe('at the frame level', () => {
  test.each([
    ['dte', 8, '03 22'],
    ['dce', 8, '01 22'],
    ['dte', 128, '03 02 02'],
  ])('brings up a %s in modulo %i, and numbers its frames', async (role, linkModulo, header) => {
    const { peer } = await started({ carries: 'frames' }, { role, link: { modulo: linkModulo } });
    await peer.expectNothing(2000);
    peer.send({ packet: { type: 'call', called: '1' } });
    expect(crossed(peer).at(-1)).toBe(`received ${header} 10 01 0b 01 10 00`);
    await peer.expect({ type: 'rr', nr: 2 });
    await peer.expect({ type: 'i', ns: 1, nr: 2, packet: { type: 'callAccepted' } });
    // Left unacknowledged, the line polls.
    await peer.expect({ pf: true });
  });

  test('a frame out of turn is sent as written', async () => {
    const { peer } = await started({ carries: 'frames', ignore: ['rr'] });
    peer.send({ type: 'i', ns: 3 });
    await peer.expect({ type: 'rej', nr: 1 });
    peer.send({ packet: { type: 'call' } });
    expect((await peer.expect({ type: 'i' })).packet.type).toBe('callAccepted');
  });
});

describe('a failure', () => {
  test('shows both messages decoded, and the exchange with the culprit marked', async () => {
    const { peer, line } = await started();
    line.removeAllListeners('call').on('call', (incoming) => incoming.reject({ diagnostic: 67 }));
    peer.send({ type: 'call' });
    const error = await failure(peer.expect('10 01 0f'));
    expect(error).toBeInstanceOf(ScriptError);
    expect(error.message.split('\n')).toEqual([
      'The line sent something else: the octet at offset 2 differs.',
      expect.stringMatching(/^ {2}expected: .*Call Accepted.*\[10 01 0f\]$/i),
      expect.stringMatching(/^ {2}received: .*Clear.*called.*\[10 01 13 00 43\]$/i),
      'The exchange so far:',
      expect.stringMatching(/^ +0 ms {2}line -> peer .*Restart/i),
      expect.stringMatching(/^ +0 ms {2}line <- peer .*\[10 00 ff\]$/),
      expect.stringMatching(/^ +0 ms {2}line <- peer .*Call/i),
      expect.stringMatching(/^> +0 ms {2}line -> peer .*Clear/i),
    ]);
  });

  test.each([
    [{ called: '3121' }, 'called is "3120", not "3121"'],
    [{ userData: bytes('02') }, 'userData is <01>, not <02>'],
    [{ userData: undefined }, 'userData is <01>, not absent'],
    [{ facilities: [{ code: 1 }] }, 'facilities is [], not [{ code: 1 }]'],
    [{ cause: 0, type: 'clear' }, 'type is "call", not "clear"'],
    ['?? ?? 0b', 'octets, not 3'],
  ])('names the field that differs: %o', async (expected, difference) => {
    const { peer, line } = await started();
    line.call('3120', { userData: bytes('01') }).catch(() => {});
    await expect(peer.expect(expected)).rejects.toThrow(difference);
  });

  test('comes when the line stays silent, in virtual time', async () => {
    const { peer, clock } = await started();
    const error = await failure(peer.expect({ type: 'call' }));
    expect([error.expected, error.received, clock.now()]).toEqual(['{ type: "call" }', 'nothing', 600_000]);
    await expect(peer.expect({ type: 'call' }, { timeout: 5 })).rejects.toThrow('Nothing came in 5 ms');
  });

  test('comes on a real clock too', async () => {
    const peer = new ScriptedPeer({ timeout: 5 });
    const line = new Line({ transport: peer.transport });
    await line.start();
    await expect(peer.expect({ type: 'call' })).rejects.toThrow('Nothing came in 5 ms');
    await line.stop();
  });

  test('comes when the line speaks during expectNothing', async () => {
    const { peer } = await started();
    peer.send({ type: 'call' });
    await expect(peer.expectNothing()).rejects.toThrow('The line was not silent');
  });

  test('of the script itself is named', async () => {
    await expect(new ScriptedPeer().expect('10')).rejects.toThrow('no line has opened');
    expect(() => new ScriptedPeer().send('10')).toThrow('start the line first');
    expect(() => new ScriptedPeer({ level: 'frames' })).toThrow('unknown option "level"');
    const { peer } = await started();
    await expect(peer.expect({ lcn: 1 })).rejects.toThrow('unknown option "lcn"');
    await expect(peer.expect('10 0')).rejects.toThrow('pairs of hex digits');
    expect(() => peer.send('10 ??')).toThrow('hex without ??');
    expect(() => peer.send({ type: 'data', userData: 42 })).toThrow('userData must be text, bytes');
  });
});

describe('user data', () => {
  async function echoed() {
    const { peer } = await started();
    peer.send({ type: 'call', called: '3110' });
    await peer.expect({ type: 'callAccepted' });
    peer.send({ type: 'data', userData: 'c0de' });
    return peer;
  }

  test.each([
    ['c0de', 'code', '"code"'],
    [/^c0/, /^d/, '/^d/'],
    [(data) => data.length === 4, Array.isArray, 'data that passes isArray'],
    [expect.stringContaining('0d'), expect.stringContaining('x'), 'StringContaining("x")'],
  ])('may be text, and be expected as %o', async (right, wrong, spelt) => {
    expect((await (await echoed()).expect({ userData: right })).userData).toEqual(bytes('63 30 64 65'));
    const error = await failure((await echoed()).expect({ userData: wrong }));
    expect(error.message).toContain(`userData is "c0de", not ${spelt}.`);
    expect(error.stack.match(/^ +at .*/m)[0]).toContain('scripted-peer.test.ts');
  });

  test('may be text inside a frame too', async () => {
    const { peer } = await started({ carries: 'frames', ignore: ['rr'] });
    peer.send({ packet: { type: 'call', called: '3110', userData: 'hi' } });
    expect(hex(peer.exchange.at(-1).bytes.subarray(-2))).toBe('68 69');
  });
});
