/** Builds capture files by hand from the formats' own descriptions, so that no test reads what our writer wrote. */
import { readCapture } from 'x25am';
import { bytes, hex } from '../support/hex';

const number = (size: number, big: boolean) => (value: number) => {
  const out = Buffer.alloc(size);
  out.writeUIntBE(value, 0, size);
  return big ? out : out.reverse();
};
export const be16 = number(2, true);
export const be32 = number(4, true);
export const join = (...parts: (Buffer | string)[]) =>
  Buffer.concat(parts.map((part) => (typeof part === 'string' ? bytes(part) : part)));

export const CALL = '10 01 0b 44 12 34 56 78 00';
export const xot = (...packets: (string | Buffer)[]) =>
  join(...packets.map((packet) => join(be32(join(packet).length), packet)));

/** A TCP segment in IP, between port 40000 of host 1 and port 1998 of host 2. */
export function segment(
  payload: Buffer,
  { seq = 1, ack = undefined, syn = false, reply = false, v6 = false, client = 40000, server = 1998 } = {},
) {
  const order = (pair) => (reply ? pair.reverse() : pair);
  const flags = (syn ? 0x02 : 0) | (ack === undefined ? 0 : 0x10);
  const numbers = join(be32(seq >>> 0), be32((ack ?? 0) >>> 0));
  const tcp = join(...order([be16(client), be16(server)]), numbers, be16(0x5000 | flags), 'ffff 0000 0000', payload);
  const hosts = order(['01', '02'].map((last) => (v6 ? `20010db8 ${'00'.repeat(11)}` : 'c00002') + last));
  return v6
    ? join('60000000', be16(tcp.length), '06 40', ...hosts, tcp)
    : join('4500', be16(20 + tcp.length), '0000 4000 40 06 0000', ...hosts, tcp);
}

/** Packet i is stamped 1,700,000,000 + i seconds and a quarter. */
export function pcap(linkType: number, packets: Buffer[], { big = false, nano = false, snap = Infinity } = {}) {
  const [u16, u32] = [number(2, big), number(4, big)];
  const header = join(u32(nano ? 0xa1b23c4d : 0xa1b2c3d4), u16(2), u16(4), u32(0), u32(0), u32(65535), u32(linkType));
  const records = packets.map((packet, i) => {
    const kept = packet.subarray(0, snap);
    return join(u32(1_700_000_000 + i), u32(nano ? 250e6 : 250e3), u32(kept.length), u32(packet.length), kept);
  });
  return Buffer.concat([header, ...records]);
}

/** The same stamps, as milliseconds after an offset that the interface states. */
export function pcapng(linkType: number, packets: Buffer[], { big = false } = {}) {
  const [u16, u32] = [number(2, big), number(4, big)];
  const block = (type: number, ...parts: (Buffer | string)[]) => {
    const body = join(...parts);
    const length = u32(12 + Math.ceil(body.length / 4) * 4);
    return join(u32(type), length, body, Buffer.alloc(-body.length & 3), length);
  };
  const offset = big ? join(u32(0), u32(1_700_000_000)) : join(u32(1_700_000_000), u32(0));
  return join(
    block(0x0a0d0d0a, u32(0x1a2b3c4d), u16(1), u16(0), 'ffffffff ffffffff'),
    block(1, u16(linkType), u16(0), u32(0), u16(9), u16(1), '03 000000', u16(14), u16(8), offset),
    block(0xbad, 'deadbeef'),
    ...packets.map((p, i) => block(6, u32(0), u32(0), u32(i * 1000 + 250), u32(p.length), u32(p.length), p)),
  );
}

/** Everything that reading gives: records, each as an arrow and hex too, warnings, and the error if any. */
export async function readAll(source, options = {}) {
  const result = { records: [], lines: [], warnings: [], error: undefined };
  try {
    for await (const record of readCapture(source, { onWarning: (text) => result.warnings.push(text), ...options })) {
      result.records.push(record);
      result.lines.push(`${record.direction === 'sent' ? '>' : '<'} ${hex(record.bytes)}`);
    }
  } catch (error) {
    result.error = error;
  }
  return result;
}

export function chunksOf(data: Buffer, size: number) {
  return Array.from({ length: Math.ceil(data.length / size) }, (_, i) => data.subarray(i * size, (i + 1) * size));
}

export const FUZZ = { seed: Number(process.env.FUZZ_SEED ?? 25), numRuns: Number(process.env.FUZZ_RUNS ?? 200) };
