import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { bytes, hex, pattern } from '../support/hex';
import { be16, CALL, chunksOf, join, pcap, pcapng, readAll, segment, xot } from './captures';
import { LLC2_CONTROL, READ } from './tunnels';

const RAW = 101;
const NONE = Buffer.alloc(0);
const MACS = '020000000002 020000000001';
const exchange = (options = {}) => [segment(xot(CALL), options), segment(xot('10010f'), { ...options, reply: true })];
const EXCHANGE = [`> ${CALL}`, '< 10 01 0f'];
const readRaw = (packets: Buffer[], options?) => readAll(pcap(RAW, packets), options);
const SYN = segment(NONE, { seq: 0, syn: true });

describe('containers', () => {
  test.each([
    ['pcap', pcap(RAW, exchange())],
    ['big-endian pcap', pcap(RAW, exchange(), { big: true })],
    ['nanosecond pcap', pcap(RAW, exchange(), { nano: true })],
    ['big-endian nanosecond pcap', pcap(RAW, exchange(), { big: true, nano: true })],
    ['pcapng', pcapng(RAW, exchange())],
    ['big-endian pcapng', pcapng(RAW, exchange(), { big: true })],
  ])('reads %s, whole or a byte at a time', async (_, file) => {
    for (const source of [file, chunksOf(file, 1)]) {
      const { lines, records, warnings, error } = await readAll(source);
      expect({ lines, warnings, error }).toEqual({ lines: EXCHANGE, warnings: [], error: undefined });
      expect(records[1].time).toBe(1_700_000_001_250);
      expect(records[1].connection).toEqual({
        id: 1,
        local: { host: '192.0.2.1', port: 40000 },
        remote: { host: '192.0.2.2', port: 1998 },
      });
    }
  });

  test('refuses a pcapng section of another major version, after the records before it', async () => {
    const second = pcapng(RAW, exchange());
    second.writeUInt16LE(2, 12);
    const { lines, error } = await readAll(join(pcapng(RAW, exchange()), second));
    expect([lines, error.message]).toEqual([EXCHANGE, expect.stringContaining('is pcapng version 2.0')]);
  });

  test("does not take a Simple Packet Block's padding for data", async () => {
    const section = '0a0d0d0a 1c000000 4d3c2b1a 01000000 ffffffff ffffffff 1c000000';
    const keepsNine = '01000000 14000000 cf000000 09000000 14000000';
    const packetOfTwelve = '03000000 1c000000 0c000000 010100100100414243 000000 1c000000';
    expect(await readAll(join(section, keepsNine, packetOfTwelve))).toMatchObject({
      lines: ['> 01 00 10 01 00 41 42 43'],
      warnings: [expect.stringContaining('only the start')],
    });
  });

  test('reads pcapng sections that differ in byte order and link type', async () => {
    const file = join(pcapng(RAW, exchange()), pcapng(207, [bytes('01 013f')], { big: true }));
    expect((await readAll(file)).lines).toEqual([...EXCHANGE, '> 01 3f']);
  });

  test.each([pcap, pcapng])('gives what precedes a cut, and then names the cut', async (write) => {
    const { lines, error } = await readAll(write(RAW, exchange()).subarray(0, -5));
    expect(lines).toEqual([`> ${CALL}`]);
    expect(error.message).toMatch(/cut off after packet 1: .* 5 short/);
  });

  test('gives what precedes damage, and does not wait for an absurd length', async () => {
    const { lines, error } = await readAll(join(pcap(RAW, exchange()), 'ff'.repeat(16)));
    expect(lines).toEqual(EXCHANGE);
    expect(error.message).toMatch(/damaged at byte \d+, after packet 2: a packet claims to be 4294967295 bytes/);
  });

  test.each([
    [gzipSync(pcap(RAW, [])), 'it is compressed with gzip'],
    [Buffer.from('snoop\0\0\0'), 'it is a snoop capture; convert it'],
    [Buffer.from('hello'), 'it begins with 68656c6c'],
    [NONE, 'it is empty'],
    [pcap(RAW, []).subarray(0, 10), 'cut off in its header'],
  ])('names a foreign file (%#)', async (file, cause) => {
    expect((await readAll(file)).error.message).toContain(cause);
  });

  test('refuses a section of more than 65,536 interfaces', async () => {
    const described = join('01000000 14000000 6500 0000 00000000 14000000');
    const { error } = await readAll(Buffer.concat([pcapng(RAW, []), ...Array(65_536).fill(described)]));
    expect(error.message).toContain('more than 65536 interfaces');
  });

  test('refuses a path, and an unknown option', async () => {
    expect((await readAll('a.pcap')).error.message).toContain('source must be the bytes of a capture');
    expect((await readAll(NONE, { prot: 1 })).error.message).toContain('unknown option "prot"');
  });
});

describe('link types', () => {
  const wrappers = (type: string) => [
    ['Ethernet, with padding', 1, (ip) => join(MACS, type, ip, '000000')],
    ['two VLAN tags', 1, (ip) => join(MACS, '88a8 0001 8100 0002', type, ip)],
    ['Linux cooked', 113, (ip) => join('0000 0001 0006 0200000000010000', type, ip)],
    ['Linux cooked v2', 276, (ip) => join(type, '0000 00000001 0001 00 06 0200000000010000', ip)],
    ['loopback', 0, (ip) => join('02000000', ip)],
    ['raw IP', RAW, (ip) => ip],
  ];
  test.each(wrappers('0800'))('IPv4 in %s', async (_, linkType, wrap) => {
    expect(await readAll(pcap(linkType, exchange().map(wrap)))).toMatchObject({ lines: EXCHANGE, warnings: [] });
  });

  test.each(wrappers('86dd'))('IPv6 in %s', async (_, linkType, wrap) => {
    const { lines, records } = await readAll(pcap(linkType, exchange({ v6: true }).map(wrap)));
    expect(lines).toEqual(EXCHANGE);
    expect(records[0].connection.remote).toEqual({ host: '2001:db8::2', port: 1998 });
  });

  test.each([
    ['LAPB with direction', 207, ['01 017f', '00 0173']],
    ['SITA', 196, ['00000000 01 017f', '01000000 01 0173']],
    ['LAPB over Ethernet', 1, [`${MACS} 6000 0200 017f 0000`, '020000000001 020000000002 6000 0200 0173']],
  ])('%s, learning the modulo from the SABME', async (_, linkType, packets) => {
    const { lines, records } = await readAll(pcap(linkType, packets.map(bytes)));
    expect(lines).toEqual(['> 01 7f', '< 01 73']);
    expect(records[1]).toMatchObject({ carries: 'frames', linkModulo: 128 });
  });

  test("packets of Linux's X.25 devices, without their reports on the link", async () => {
    const device = (direction, body) => join(direction, '010f 0000 0000000000000000 0805', body);
    const { lines } = await readAll(
      pcap(113, [device('0004', '01'), device('0004', '00 100117'), device('0000', '00 10011f')]),
    );
    expect(lines).toEqual(['> 10 01 17', '< 10 01 1f']);
  });

  test.each(READ)('reads %s, and passes over every cut of it', async (_, linkType, packet) => {
    expect(await readAll(pcap(linkType, [packet]))).toMatchObject({ lines: [`> ${CALL}`], warnings: [] });
    const cuts = Array.from(packet, (_, length) => packet.subarray(0, length));
    expect((await readAll(pcap(linkType, cuts))).error).toBeUndefined();
  });

  test("passes over LLC2's own frames", async () => {
    expect(await readAll(pcap(1, LLC2_CONTROL))).toMatchObject({ lines: [], warnings: [], error: undefined });
  });

  test('names a link type that it cannot read, once', async () => {
    const { warnings } = await readAll(pcap(105, exchange()));
    expect(warnings).toEqual(['packet 1: packets of link type 105 cannot be read, and are skipped']);
  });

  test('says when the capture kept too little of each packet', async () => {
    const { warnings } = await readAll(pcap(RAW, exchange(), { snap: 48 }));
    expect(warnings[0]).toContain('only the start of long packets');
  });
});

describe('TCP', () => {
  const stream = xot(CALL, '10 01 00 41', '10 01 13 00 00');
  const ALL = [`> ${CALL}`, '> 10 01 00 41', '> 10 01 13 00 00'];
  const part = (from: number, to?: number, first = 1) => segment(stream.subarray(from, to), { seq: first + from });

  test.each([
    ['many packets in a segment', [part(0)]],
    ['a header split over segments', [part(0, 2), part(2, 15), part(15)]],
    ['repeated and overlapping segments', [part(0, 10), SYN, part(0, 10), part(5, 20), part(20), part(0)]],
    ['segments out of order', [part(20), part(10, 20), part(0, 10)]],
  ])('XOT-3 reassembles %s', async (_, segments) => {
    expect(await readRaw([SYN, ...segments])).toMatchObject({ lines: ALL, warnings: [] });
  });

  test('follows sequence numbers round 2^32', async () => {
    const first = 2 ** 32 - 7;
    const segments = [segment(NONE, { seq: first - 1, syn: true }), part(10, undefined, first), part(0, 10, first)];
    expect(await readRaw(segments)).toMatchObject({ lines: ALL, warnings: [] });
  });

  test('finds its step in a capture that begins inside a packet, past data that looks like a header', async () => {
    const { lines, warnings } = await readRaw([segment(join('41 00000003 100117 4141', stream))]);
    expect(lines).toEqual(ALL);
    expect(warnings).toEqual([
      'packet 1: 192.0.2.1:40000 to 192.0.2.2:1998: skipped 10 bytes that are no whole XOT packet',
    ]);
  });

  test('goes on behind a segment that was not captured, as soon as the far end acknowledges it', async () => {
    const reply = segment(xot('100117'), { reply: true, ack: 1 + stream.length });
    const { lines, warnings } = await readRaw([SYN, part(0, 13), part(21), reply]);
    expect(lines).toEqual([ALL[0], ALL[2], '< 10 01 17']);
    expect(warnings).toEqual([expect.stringContaining('8 bytes are missing from the capture')]);
  });

  test('holds only so much behind a gap', async () => {
    const packet = xot(join('100100', pattern(4000)));
    const later = Array.from({ length: 300 }, (_, i) => segment(packet, { seq: 100 + i * packet.length }));
    const { records, warnings } = await readRaw([SYN, ...later]);
    expect(records).toHaveLength(300);
    expect(Number(/^packet (\d+)/.exec(warnings[0])[1])).toBeLessThan(270);
  });

  test('holds only so much for all connections together', async () => {
    const early = (client: number) => [
      segment(NONE, { seq: 0, syn: true, client }),
      segment(pattern(60_000), { seq: 100, client }),
    ];
    const { warnings } = await readRaw(Array.from({ length: 400 }, (_, i) => early(2000 + i)).flat());
    const held = (Number(/^packet (\d+)/.exec(warnings[0])[1]) / 2) * 60_000;
    expect(Math.round(held / 2 ** 20)).toBe(16);
  });

  test('lets go of the oldest connections when there are too many', async () => {
    const half = (client: number) => segment(stream.subarray(0, 9), { client });
    const { warnings } = await readRaw(Array.from({ length: 9000 }, (_, i) => half(2000 + i)));
    expect(warnings[0]).toMatch(/^packet 8193: 192.0.2.1:2000 /);
  });

  test('without onWarning, a loss is thrown after the last record', async () => {
    const { lines, error } = await readRaw([SYN, part(0, 18)], { onWarning: undefined });
    expect(lines).toEqual([ALL[0]]);
    expect(error).toMatchObject({ code: 'X25_DATA_LOST', message: expect.stringContaining('cut off after 5 bytes') });
  });

  test('keeps connections apart, also when a port is used again', async () => {
    const again = [segment(NONE, { seq: 5000, syn: true }), segment(xot(CALL), { seq: 5001 })];
    const { records } = await readRaw([SYN, part(0, 5), segment(xot(CALL), { client: 40001 }), part(5, 13), ...again]);
    expect(records.map((record) => `${record.connection.id} ${hex(record.bytes)}`)).toEqual(
      [2, 1, 3].map((id) => `${id} ${CALL}`),
    );
  });

  test('knows XOT on another port by its Call, or by being told, and leaves other traffic alone', async () => {
    const data = segment(xot('100100 41'), { server: 2000 });
    expect((await readRaw(exchange({ server: 2000 }))).lines).toEqual(EXCHANGE);
    expect((await readRaw([data], { port: 2000 })).lines).toEqual(['> 10 01 00 41']);
    expect(await readRaw([data, join('4500', be16(40), '00'.repeat(36))])).toMatchObject({ lines: [], warnings: [] });
  });
});
