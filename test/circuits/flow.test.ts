import { describe, expect, it } from 'vitest';
import { bytes, hex } from '../support/hex';
import { fill, octet, openCall, track } from '../support/raw-peer';

describe('the window', () => {
  it('X25-12 X25-14 sends W packets, full ones with M, and more as P(R) moves', async () => {
    const { circuit, peer } = await openCall({ packetSize: 16 });
    const sending = track(circuit.send(bytes(fill(49)), { q: true }));
    expect(await peer.heard()).toEqual([`90 01 10 ${fill(16)}`, `90 01 12 ${fill(16)}`]);
    expect([await peer.say('10 01 01'), await peer.say('10 01 21')]).toEqual([[], [`90 01 14 ${fill(16)}`]]);
    expect(sending.state).toBe('pending');
    expect([await peer.say('10 01 40 41'), sending.state]).toEqual([['90 01 06 55'], 'resolved']);
  });

  it('X25-14 sends an empty record, and one of exactly a packet, as one packet without M', async () => {
    const { circuit, peer } = await openCall();
    await Promise.all([circuit.send(bytes('')), circuit.send(bytes(fill(128)))]);
    expect(await peer.heard()).toEqual(['10 01 00', `10 01 02 ${fill(128)}`]);
  });

  it.each([8, 128])('X25-3 numbers packets round modulo %i', async (modulo) => {
    const { circuit, peer } = await openCall({ modulo });
    const data = (ps, pr) =>
      modulo === 8 ? `10 01 ${octet((pr << 5) | (ps << 1))}` : `20 01 ${octet(ps << 1)} ${octet(pr << 1)}`;
    const rr = (pr) => (modulo === 8 ? `10 01 ${octet((pr << 5) | 1)}` : `20 01 01 ${octet(pr << 1)}`);
    for (let count = 0; count < 140; count++) {
      const [n, next] = [count % modulo, (count + 1) % modulo];
      await circuit.send(bytes('bb'));
      const record = circuit.receive();
      expect(await peer.say(`${data(n, next)} aa`)).toEqual([`${data(n, n)} bb`, rr(next)]);
      expect(await record).toEqual({ data: bytes('aa'), q: false });
    }
  });

  it('X25-12 stops Data for RNR, but not an Interrupt, until an RR', async () => {
    const { circuit, peer } = await openCall();
    await peer.say('10 01 05');
    track(circuit.send(bytes('41')));
    track(circuit.interrupt(bytes('ff')));
    expect([await peer.heard(), await peer.say('10 01 00 42')]).toEqual([['10 01 23 ff'], []]);
    expect(await peer.say('10 01 01')).toEqual(['10 01 00 41']);
  });

  it('sends RNR on pause, still takes what was on its way, says RNR again after a reset, and RR on resume', async () => {
    const { circuit, peer } = await openCall();
    circuit.pause();
    circuit.pause();
    const record = track(circuit.receive());
    expect([await peer.say('10 01 00 41'), record.state]).toEqual([['10 01 05', '10 01 25'], 'resolved']);
    expect(await peer.say('10 01 1b 00 00')).toEqual(['10 01 1f', '10 01 05']);
    circuit.resume();
    expect(await peer.heard()).toEqual(['10 01 01']);
  });

  it('X25-14 puts D on the last packet, and resolves that send only on its P(R)', async () => {
    const { circuit, peer } = await openCall({ packetSize: 16 });
    const sending = track(circuit.send(bytes(fill(17)), { d: true }));
    expect(await peer.say('10 01 21')).toEqual([`10 01 10 ${fill(16)}`, '50 01 02 55']);
    expect(sending.state).toBe('pending');
    await peer.say('10 01 41');
    expect(sending.state).toBe('resolved');
  });

  it('X25-14 confirms a packet with D only when it has been read', async () => {
    const { circuit, peer } = await openCall();
    expect(await peer.say('50 01 00 41')).toEqual([]);
    expect(await circuit.receivePacket()).toEqual({ data: bytes('41'), q: false, m: false, d: true });
    expect(await peer.heard()).toEqual(['10 01 21']);
  });

  it('FIELD-8 streams an M-bit sequence that does not end', async () => {
    const { circuit, peer } = await openCall({ maxRecordSize: 1000 });
    for (let n = 0; n < 3000; n++) {
      const packet = circuit.receivePacket();
      const data = fill(128, octet(n % 256));
      expect(await peer.say(`10 01 ${octet(0x10 | ((n % 8) << 1))} ${data}`)).toEqual([
        `10 01 ${octet((((n + 1) % 8) << 5) | 1)}`,
      ]);
      expect(hex((await packet).data)).toBe(data);
    }
  });
});

describe.each([
  ['dte', '00'],
  ['dce', '05'],
])('faults in data transfer, as %s', (role, cause) => {
  it.each([
    ['X25-13 P(S) out of order', ['10 01 02 41'], 1],
    ['X25-13 P(S) repeated', ['10 01 00 41', '10 01 00 41'], 1],
    ['X25-13 P(S) outside the window', ['10 01 00 41', '10 01 02 41', '10 01 04 41'], 1],
    ['X25-12 X25-13 a bad P(R) in RR', ['10 01 21'], 2],
    ['X25-13 a bad P(R) in RNR', ['10 01 e5'], 2],
    ['X25-13 a bad P(R) in Data', ['10 01 20 41'], 2],
    ['X25-13 data longer than agreed', [`10 01 00 ${fill(129)}`], 39],
    ['X25-13 Q set within a sequence', [`10 01 10 ${fill(128)}`, '90 01 02 41'], 83],
    ['X25-13 Q cleared within a sequence', [`90 01 10 ${fill(128)}`, '10 01 02 41'], 83],
    ['X25-13 an Interrupt Confirmation that nobody asked for', ['10 01 27'], 43],
    ['X25-13 a second Interrupt', ['10 01 23 01', '10 01 23 02'], 44],
    ['an empty Interrupt', ['10 01 23'], 38],
    ['an Interrupt of 33 octets', [`10 01 23 ${fill(33)}`], 39],
    ['an RR with data', ['10 01 01 00'], 39],
    ['a Reset without a cause', ['10 01 1b'], 38],
  ])('%s resets the circuit', async (_name, packets, diagnostic) => {
    const { circuit, peer } = await openCall({ role });
    expect(await peer.say(...packets)).toEqual([`10 01 1b ${cause} ${octet(diagnostic)}`]);
    await expect(circuit.receive()).rejects.toMatchObject({ code: 'X25_RESET', diagnostic });
    await peer.say('10 01 1f', '10 01 00 42');
    expect(hex((await circuit.receive()).data)).toBe('42');
  });

  it('X25-12 a P(R) that goes backwards resets the circuit', async () => {
    const { circuit, peer } = await openCall({ role });
    await circuit.send(bytes('41'));
    await peer.say('10 01 21');
    expect(await peer.say('10 01 01')).toEqual([`10 01 1b ${cause} 02`]);
  });
});

describe('resets', () => {
  it('FIELD-9 X25-15 drops half a received message, and tells the user', async () => {
    const { circuit, peer } = await openCall();
    const first = track(circuit.receive());
    await peer.say(`10 01 10 ${fill(128)}`);
    expect(await peer.say('10 01 1b 00 00', '10 01 00 42')).toEqual(['10 01 1f']);
    expect(first.error).toMatchObject({ code: 'X25_RESET', resetCause: 0, diagnostic: 0 });
    expect(await circuit.receive()).toEqual({ data: bytes('42'), q: false });
  });

  it('FIELD-9 X25-15 neither repeats nor finishes half a sent message, and its write reports the reset', async () => {
    const { circuit, peer } = await openCall();
    const requests = [
      circuit.send(bytes(fill(1000))),
      circuit.send(bytes('41')),
      circuit.interrupt(),
      circuit.interrupt(),
    ].map(track);
    await peer.say('10 01 25');
    expect(await peer.say('10 01 1b 07 00')).toEqual(['10 01 1f']);
    for (const { error } of requests) expect(error).toMatchObject({ code: 'X25_RESET', resetCause: 7 });
    await circuit.send(bytes('42'));
    expect(await peer.after(1_000_000)).toEqual(['10 01 00 42']);
  });

  it('holds new data and interrupts until our Reset is confirmed, and sends one Reset for two requests', async () => {
    const { circuit, peer } = await openCall();
    const resets = [circuit.reset({ cause: 0x81, diagnostic: 250 }), circuit.reset()].map(track);
    track(circuit.send(bytes('41')));
    track(circuit.interrupt());
    expect(await peer.heard()).toEqual(['10 01 1b 81 fa']);
    expect(await peer.say('10 01 1f')).toEqual(['10 01 23 00', '10 01 00 41']);
    expect(resets.map(({ state }) => state)).toEqual(['resolved', 'resolved']);
  });
});

describe('interrupts', () => {
  it('sends one at a time, each resolving on its confirmation', async () => {
    const { circuit, peer } = await openCall();
    const second = bytes(fill(32));
    const requests = [circuit.interrupt(bytes('01')), circuit.interrupt(second)].map(track);
    second.fill(0);
    expect([await peer.heard(), await peer.say('10 01 27')]).toEqual([['10 01 23 01'], [`10 01 23 ${fill(32)}`]]);
    expect(requests.map(({ state }) => state)).toEqual(['resolved', 'pending']);
  });

  it('reports and confirms one past unread data', async () => {
    const { circuit, peer } = await openCall();
    const heard = [];
    circuit.on('interrupt', (data) => heard.push(hex(data)));
    expect(await peer.say('10 01 00 41', '10 01 02 42', '10 01 23 07')).toEqual(['10 01 27']);
    expect([await peer.say('10 01 23 08'), heard]).toEqual([['10 01 27'], ['07', '08']]);
  });

  it('X25-15 does not confirm one that a reset has overtaken', async () => {
    const { peer } = await openCall();
    expect(await peer.say('10 01 23 07', '10 01 1b 00 00')).toEqual(['10 01 1f']);
  });
});
