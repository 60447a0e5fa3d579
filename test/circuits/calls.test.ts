import { describe, expect, it } from 'vitest';
import { bytes, hex } from '../support/hex';
import { fill, offers, openCall, readyLine, track } from '../support/raw-peer';

const CALL = '10 01 0b 44 12 34 56 78 00';

describe('placing a call', () => {
  it('X25-4 X25-6 sends the addresses and user data, and no facility that was not asked for', async () => {
    const { line, peer } = await readyLine({ address: '567' });
    track(line.call('1234', { userData: bytes('01 00 00 00') }));
    expect(await peer.heard()).toEqual(['10 01 0b 34 12 34 56 70 00 01 00 00 00']);
  });

  it('FIELD-1 X25-11 takes a bare Call Accepted, with the sizes as proposed', async () => {
    const { line, peer } = await readyLine({ svcChannels: [16, 16] });
    const calling = line.call('12', { packetSize: 512, window: 4 });
    expect(await peer.say('10 10 0f')).toEqual(['10 10 0b 02 12 06 42 09 09 43 04 04']);
    const sizes = { packetSize: 512, window: 4 };
    expect(await calling).toMatchObject({
      channel: 16,
      sending: sizes,
      receiving: sizes,
      userData: bytes(''),
      facilities: [],
    });
  });

  it('FIELD-2 X25-10 states a throughput class only when asked, and then for both directions', async () => {
    const { line, peer } = await readyLine({ svcChannels: [1, 2] });
    track(line.call('12'));
    track(line.call('12', { throughput: 9600 }));
    expect(await peer.heard()).toEqual(['10 02 0b 02 12 00', '10 01 0b 02 12 02 02 aa']);
  });

  it('X25-19 reports a refusal with its cause and diagnostic, and confirms it', async () => {
    const { line, peer } = await readyLine();
    const call = track(line.call('12'));
    await peer.heard();
    expect(await peer.say('10 01 13 0d 40')).toEqual(['10 01 17']);
    expect(call.error).toMatchObject({ code: 'X25_CLEARED', clearCause: 13, diagnostic: 64 });
    expect(call.error.message).toMatch(/12.*not obtainable/);
  });

  it('X25-2 reads a Clear without a diagnostic as diagnostic 0', async () => {
    const { circuit, peer } = await openCall();
    expect(await peer.say('10 01 13 01')).toEqual(['10 01 17']);
    expect(await circuit.closed).toMatchObject({ by: 'remote', clearCause: 1, diagnostic: 0 });
  });
});

describe('negotiation', () => {
  it('X25-11 agrees each direction by itself, as the caller', async () => {
    const { line, peer } = await readyLine();
    const calling = line.call('12', { packetSize: 1024, window: 7 });
    await peer.say('10 01 0f 00 06 42 09 08 43 05 03');
    expect(await calling).toMatchObject({
      receiving: { packetSize: 512, window: 5 },
      sending: { packetSize: 256, window: 3 },
    });
  });

  it.each([
    ['a larger packet', { packetSize: 256 }, '42 09 09'],
    ['a packet size beyond the default', { packetSize: 256 }, '42 06 06'],
    ['a smaller packet than a small one', { packetSize: 64 }, '42 05 05'],
    ['a larger window', { window: 3 }, '43 03 04'],
    ['window 0', {}, '43 00 02'],
    ['packet size 8192', {}, '42 0d 0d'],
  ])('X25-11 clears with 66 a call answered with %s', async (_name, options, facility) => {
    const { line, peer } = await readyLine();
    const call = track(line.call('12', options));
    await peer.heard();
    expect(await peer.say(`10 01 0f 00 03 ${facility}`)).toEqual(['10 01 13 00 42']);
    expect(call.error).toMatchObject({ code: 'X25_CLEARED', diagnostic: 66 });
  });

  it.each([
    ['42 0a 0a 43 07 07', {}, '00', 1024, 7],
    ['42 0a 0a 43 07 07', { packetSize: 256, window: 3 }, '06 42 08 08 43 03 03', 256, 3],
    ['42 0a 0a 43 07 07', { packetSize: 16, window: 1 }, '06 42 07 07 43 02 02', 128, 2],
    ['42 08 08 43 03 03', { packetSize: 4096, window: 7 }, '06 42 08 08 43 03 03', 256, 3],
    ['42 04 04 43 01 01', { packetSize: 4096, window: 7 }, '06 42 07 07 43 02 02', 128, 2],
  ])(
    'X25-11 answers %s, wishing for %o, only towards the defaults',
    async (asked, wish, answer, packetSize, window) => {
      const { line, peer } = await readyLine();
      const calls = offers(line);
      await peer.say(`10 01 0b 00 06 ${asked}`);
      expect(calls[0].accept(wish).sending).toEqual({ packetSize, window });
      expect(await peer.heard()).toEqual([`10 01 0f 00 ${answer}`]);
    },
  );

  it('X25-11 keeps the directions apart as the called end', async () => {
    const { line, peer } = await readyLine();
    const calls = offers(line);
    await peer.say('10 01 0b 00 06 42 09 08 43 05 03');
    expect(calls[0].accept()).toMatchObject({
      sending: { packetSize: 512, window: 5 },
      receiving: { packetSize: 256, window: 3 },
    });
  });

  it('FIELD-13 takes a call whose facilities end in a marker', async () => {
    const { line, peer } = await readyLine();
    const calls = offers(line);
    await peer.say('10 01 0b 66 70 10 01 99 98 88 08 42 09 09 43 04 04 00 0f 01 00 00 00');
    expect(calls[0]).toMatchObject({ calling: '999888', called: '701001', userData: bytes('01 00 00 00') });
    expect(calls[0].accept().receiving).toEqual({ packetSize: 512, window: 4 });
  });

  it('X25-8 does not read a 42 behind a marker as a packet size', async () => {
    const { line, peer } = await readyLine();
    const calls = offers(line);
    await peer.say('10 01 0b 00 05 00 00 42 ff ff');
    expect(calls[0].accept().receiving.packetSize).toBe(128);
  });
});

describe('a bad Call', () => {
  it.each([
    ['X25-5 17 octets of user data', `00 00 ${fill(17)}`, '13 27'],
    ['X25-5 129 octets with fast select', `00 02 01 80 ${fill(129)}`, '13 27'],
    ['X25-9 window 8 in modulo 8', '00 03 43 08 08', '03 42'],
    ['X25-9 packet size 8', '00 03 42 03 07', '03 42'],
    ['a repeated facility', '00 06 42 07 07 42 08 08', '13 49'],
    ['a facility field cut short', '00 05 42 07', '13 45'],
    ['a called address that is not decimal', '02 1a 00', '13 43'],
    ['a calling address that is not decimal', '20 1a 00', '13 44'],
    ['an address cut short', '44 12', '13 26'],
  ])('is cleared and never offered: %s', async (_name, body, codes) => {
    for (const role of ['dte', 'dce']) {
      const { line, peer } = await readyLine({ role });
      const calls = offers(line);
      expect(await peer.say(`10 01 0b ${body}`)).toEqual([
        `10 01 13 ${role === 'dce' ? codes : `00 ${codes.slice(3)}`}`,
      ]);
      expect(calls).toEqual([]);
    }
  });
});

describe('fast select', () => {
  it('X25-5 carries 128 octets in the Call and in its answer', async () => {
    const { line, peer } = await readyLine();
    const calling = line.call('12', { facilities: [{ code: 1, value: bytes('80') }], userData: bytes(fill(128)) });
    expect(await peer.say(`10 01 0f 00 00 ${fill(128, 'aa')}`)).toEqual([`10 01 0b 02 12 02 01 80 ${fill(128)}`]);
    expect(hex((await calling).userData)).toBe(fill(128, 'aa'));
  });

  it('X25-5 answers with user data in Call Accepted and in Clear', async () => {
    const { line, peer } = await readyLine();
    const calls = offers(line);
    await peer.say(`10 01 0b 00 02 01 80 ${fill(128)}`);
    calls[0].accept({ userData: bytes('a1') }).clear({ userData: bytes('a2') });
    expect(await peer.heard()).toEqual(['10 01 0f 00 00 a1', '10 01 13 00 00 00 00 a2']);
  });

  it('X25-5 lets a restricted call be answered only by Clear', async () => {
    const { line, peer } = await readyLine();
    const calls = offers(line);
    await peer.say('10 01 0b 00 02 01 c0 51');
    expect(() => calls[0].accept()).toThrow(/restricted/);
    calls[0].reject({ userData: bytes('a1') });
    expect(await peer.heard()).toEqual(['10 01 13 00 00 00 00 a1']);
  });

  it('X25-5 gives the answer to a restricted call on the error, and clears one that is accepted', async () => {
    const { line, peer } = await readyLine();
    const options = { facilities: [{ code: 1, value: bytes('c0') }] };
    const answered = track(line.call('12', options));
    await peer.say('10 01 13 00 00 00 00 a1');
    expect(answered.error).toMatchObject({ clearCause: 0, userData: bytes('a1') });
    const accepted = track(line.call('12', options));
    await peer.heard();
    expect([await peer.say('10 01 0f'), accepted.error.diagnostic]).toEqual([['10 01 13 00 2a'], 42]);
  });

  it('X25-5 allows no user data in the answers to an ordinary call', async () => {
    const { line, peer } = await readyLine({ svcChannels: [1, 2] });
    const calls = offers(line);
    track(line.call('12'));
    await peer.say(CALL);
    expect(() => calls[0].accept({ userData: bytes('a1') })).toThrow(/userData.*fast select/);
    expect(() => calls[0].reject({ userData: bytes('a1') })).toThrow(/userData.*fast select/);
    expect(await peer.say('10 02 0f 00 00 a1')).toEqual(['10 02 13 00 27']);
  });
});

describe('channels', () => {
  const place = async ({ line, peer }, count) => {
    const calls = Array.from({ length: count }, () => track(line.call('12')));
    return { calls, channels: (await peer.heard()).map((packet) => packet.slice(0, 5)) };
  };

  it.each([
    ['dte', '1f ff', '1f fe'],
    ['dce', '10 01', '10 02'],
  ])('X25-17 a %s starts from its own end of the range, and reuses a freed channel', async (role, first, second) => {
    const rig = await readyLine({ role, svcChannels: undefined });
    expect((await place(rig, 2)).channels).toEqual([first, second]);
    await rig.peer.say(`${first} 13 00 00`);
    expect((await place(rig, 1)).channels).toEqual([first]);
  });

  it.each([
    ['dte', ['10 09', '10 05', '10 04']],
    ['dce', ['10 04', '10 05', '10 09']],
  ])('X25-17 a %s calls on two-way and outgoing channels only, and says when none is free', async (role, wanted) => {
    const rig = await readyLine({ role, incomingChannels: [1, 2], svcChannels: [4, 5], outgoingChannels: [9, 9] });
    const { calls, channels } = await place(rig, 4);
    expect(channels).toEqual(wanted);
    expect(calls[3].error).toMatchObject({ code: 'X25_NO_CHANNEL', diagnostic: 71 });
  });

  it('takes a call on an incoming channel, and clears one on an outgoing channel with 34', async () => {
    const { line, peer } = await readyLine({
      svcChannels: undefined,
      incomingChannels: [1, 1],
      outgoingChannels: [2, 2],
    });
    const calls = offers(line);
    expect(await peer.say(CALL, '10 02 0b 00 00', '10 03 0b 00 00')).toEqual(['10 02 13 00 22']);
    expect(calls).toHaveLength(1);
  });

  it('does not reuse a channel whose Clear is unconfirmed, and sends nothing of the old call into the next', async () => {
    const { line, peer, circuit } = await openCall();
    track(circuit.send(bytes(fill(1000))));
    circuit.clear();
    await expect(line.call('12')).rejects.toMatchObject({ code: 'X25_NO_CHANNEL' });
    await peer.say('10 01 17');
    const calling = line.call('12');
    await peer.say('10 01 0f');
    track(circuit.send(bytes('41')));
    track(circuit.reset());
    track(circuit.interrupt());
    circuit.pause();
    circuit.clear();
    expect([await peer.after(1_000_000), (await calling).isOpen]).toEqual([[], true]);
  });
});

describe('collisions', () => {
  it('FIELD-11 X25-17 a DTE ignores the crossing Call and keeps waiting', async () => {
    const { line, peer } = await readyLine();
    const calls = offers(line);
    const call = track(line.call('12'));
    await peer.heard();
    expect([await peer.say(CALL), call.state]).toEqual([[], 'pending']);
    expect([await peer.say('10 01 0f'), call.state, calls]).toEqual([[], 'resolved', []]);
  });

  it("FIELD-11 X25-17 a DCE fails its own call and offers the DTE's", async () => {
    const { line, peer, clock } = await readyLine({ role: 'dce' });
    const calls = offers(line);
    const call = track(line.call('12'));
    await peer.heard();
    expect(await peer.say(CALL)).toEqual([]);
    expect(call.error).toMatchObject({ code: 'X25_CLEARED', diagnostic: 72 });
    expect(calls[0].accept()).toMatchObject({ calling: '5678', isOpen: true });
    expect([await peer.heard(), clock.pending]).toEqual([['10 01 0f 00 00'], 0]);
  });

  it('FIELD-11 a Clear for the collision fails the call at once, and frees the channel', async () => {
    const { line, peer } = await readyLine();
    const call = track(line.call('12'));
    await peer.say(CALL);
    expect(await peer.say('10 01 13 01 48')).toEqual(['10 01 17']);
    expect(call.error).toMatchObject({ clearCause: 1, diagnostic: 72 });
    expect(line.stats().circuits).toBe(0);
  });

  it.each(['dte', 'dce'])('X25-16 crossing Resets and Clears confirm each other, as %s', async (role) => {
    const { circuit, peer, clock } = await openCall({ role });
    const reset = track(circuit.reset());
    expect([await peer.say('10 01 1b 00 00'), reset.state]).toEqual([['10 01 1b 00 00'], 'resolved']);
    const clear = track(circuit.clear());
    expect([await peer.say('10 01 13 00 00'), clear.state, clock.pending]).toEqual([['10 01 13 00 00'], 'resolved', 0]);
  });

  it('X25-16 a Clear that crosses our Reset is confirmed, and fails the reset', async () => {
    const { circuit, peer, clock } = await openCall();
    const reset = track(circuit.reset());
    expect(await peer.say('10 01 13 00 00')).toEqual(['10 01 1b 00 00', '10 01 17']);
    expect([reset.error.code, clock.pending]).toEqual(['X25_CLEARED', 0]);
  });
});

describe('Diagnostic packets', () => {
  it.each([
    ['nothing', '', '10 00 f1 26'],
    ['one octet', '10', '10 00 f1 26 10'],
    ['the other modulo', '20 01 00 00 41', '10 00 f1 28 20 01 00'],
    ['no modulo', '00 01 13', '10 00 f1 28 00 01 13'],
  ])(
    'X25-2 X25-20 a DCE answers a packet with %s, a DTE only counts it, and calls go on',
    async (_name, bad, answer) => {
      for (const role of ['dte', 'dce']) {
        const { line, peer, circuit } = await openCall({ role });
        expect(await peer.say(bad)).toEqual(role === 'dce' ? [answer] : []);
        expect([line.stats().packets.unreadable, circuit.isOpen]).toEqual([1, true]);
      }
    },
  );

  it('reports one that arrives, and never answers one', async () => {
    const { peer, events } = await readyLine({ role: 'dce' });
    expect(await peer.say('10 00 f1 24 10 05 00', '10 00 f1', '20 00 f1 28')).toEqual([]);
    expect(events.diagnostic).toMatchObject([{ diagnostic: 36, explanation: bytes('10 05 00') }]);
  });
});
