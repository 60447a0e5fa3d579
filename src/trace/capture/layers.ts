/** Peels link, network and transport headers off a captured packet, down to what may hold X.25. */
import type { Buffer } from 'buffer';
import { NO_BYTES } from '../../base/bytes';
import type { CapturedPacket } from './file';
import { EXPORTED_PDU, TAG } from './numbers';

export interface Ends {
  readonly source: Buffer;
  readonly destination: Buffer;
  readonly sourcePort: number;
  readonly destinationPort: number;
}

export interface TcpSegment extends Ends {
  readonly kind: 'tcp';
  readonly sequence: number;
  readonly acknowledged: number | undefined;
  readonly syn: boolean;
  readonly payload: Buffer;
}

/** XOT packets that another program has already taken out of their TCP stream. */
export interface XotMessages extends Ends {
  readonly kind: 'xot';
  readonly payload: Buffer;
}

export interface LinkMessage {
  readonly kind: 'frames' | 'packets';
  readonly payload: Buffer;
  /** The header of the frame, in hex, where the capture holds it apart from the packet. */
  readonly header?: string | undefined;
  readonly linkModulo?: 128 | undefined;
  readonly outbound?: boolean | undefined;
  /** The address of the sender, where the capture has one. */
  readonly source?: Buffer | undefined;
}

export type Content = TcpSegment | XotMessages | LinkMessage;
type Peel = (bytes: Buffer, packet: CapturedPacket) => Content | undefined;

const TCP = 6;
/** Hop-by-hop, routing and destination options. */
const IPV6_EXTENSIONS: readonly number[] = [0, 43, 60];
const VLAN_TYPES: readonly number[] = [0x8100, 0x88a8, 0x9100];
const ETHER_TYPE = { ipv4: 0x0800, x25: 0x0805, lapb: 0x6000, ipv6: 0x86dd } as const;
const LINUX_X25_DEVICE = 271;
const LINUX_OUTGOING = 4;

function tcp(bytes: Buffer, source: Buffer, destination: Buffer): TcpSegment | undefined {
  if (bytes.length < 20) return undefined;
  const flags = bytes.readUInt8(13);
  const headerLength = (bytes.readUInt8(12) >> 4) * 4;
  if (headerLength < 20) return undefined;
  return {
    kind: 'tcp',
    source,
    destination,
    sourcePort: bytes.readUInt16BE(0),
    destinationPort: bytes.readUInt16BE(2),
    sequence: bytes.readUInt32BE(4),
    acknowledged: flags & 0x10 ? bytes.readUInt32BE(8) : undefined,
    syn: (flags & 0x02) !== 0,
    // What an RST carries is an explanation, not part of the stream.
    payload: flags & 0x04 ? NO_BYTES : bytes.subarray(headerLength),
  };
}

/** Fragments after the first are passed over, and show as a gap in their stream. */
function ip(bytes: Buffer): TcpSegment | undefined {
  if (bytes.length < 40) return undefined;
  const version = bytes.readUInt8(0) >> 4;
  if (version === 4) {
    if (bytes[9] !== TCP || bytes.readUInt16BE(6) & 0x1fff) return undefined;
    // A network card that does the segmenting itself is handed a length of zero.
    const end = bytes.readUInt16BE(2) || bytes.length;
    return tcp(bytes.subarray((bytes.readUInt8(0) & 0x0f) * 4, end), bytes.subarray(12, 16), bytes.subarray(16, 20));
  }
  if (version !== 6) return undefined;
  let next = bytes.readUInt8(6);
  let at = 40;
  while (IPV6_EXTENSIONS.includes(next) && at + 8 <= bytes.length) {
    next = bytes.readUInt8(at);
    at += 8 + bytes.readUInt8(at + 1) * 8;
  }
  const end = 40 + (bytes.readUInt16BE(4) || bytes.length);
  return next === TCP ? tcp(bytes.subarray(at, end), bytes.subarray(8, 24), bytes.subarray(24, 40)) : undefined;
}

function byEtherType(outerType: number, outer: Buffer, link: Partial<LinkMessage>): Content | undefined {
  let type = outerType;
  let at = 0;
  for (; VLAN_TYPES.includes(type) && at + 4 <= outer.length; at += 4) type = outer.readUInt16BE(at + 2);
  const bytes = outer.subarray(at);
  if (type === ETHER_TYPE.ipv4 || type === ETHER_TYPE.ipv6) return ip(bytes);
  if (type === ETHER_TYPE.x25) return { ...link, kind: 'packets', payload: bytes };
  if (type !== ETHER_TYPE.lapb || bytes.length < 2) return undefined;
  return { ...link, kind: 'frames', payload: bytes.subarray(2, 2 + bytes.readUInt16LE(0)) };
}

function ethernet(bytes: Buffer): Content | undefined {
  if (bytes.length < 14) return undefined;
  return byEtherType(bytes.readUInt16BE(12), bytes.subarray(14), { source: bytes.subarray(6, 12) });
}

function cooked(type: number, device: number, direction: number, bytes: Buffer): Content | undefined {
  const outbound = direction === LINUX_OUTGOING;
  if (device !== LINUX_X25_DEVICE) return byEtherType(type, bytes, { outbound });
  // Linux puts one octet in front, which is 0 for a packet and otherwise reports on the link.
  return bytes[0] === 0 ? { kind: 'packets', payload: bytes.subarray(1), outbound } : undefined;
}

function exportedPdu(bytes: Buffer, { comment }: CapturedPacket): Content | undefined {
  const tags = new Map<number, Buffer>();
  let at = 0;
  for (let tag = -1; tag !== TAG.end; ) {
    if (at + 4 > bytes.length) return undefined;
    tag = bytes.readUInt16BE(at);
    const end = at + 4 + bytes.readUInt16BE(at + 2);
    tags.set(tag, bytes.subarray(at + 4, end));
    at = end;
  }
  const text = (tag: number): string | undefined => tags.get(tag)?.toString('latin1').replaceAll('\0', '');
  const number = (tag: number): number | undefined => {
    const value = tags.get(tag);
    return value?.length === 4 ? value.readUInt32BE(0) : undefined;
  };
  const payload = bytes.subarray(at);
  const source = tags.get(TAG.ipv4Source) ?? tags.get(TAG.ipv6Source);
  const direction = number(TAG.direction);
  const link = { payload, source, outbound: direction === 0 || direction === 1 ? direction === 0 : undefined };
  const ends: Ends = {
    source: source ?? NO_BYTES,
    destination: tags.get(TAG.ipv4Destination) ?? tags.get(TAG.ipv6Destination) ?? NO_BYTES,
    sourcePort: number(TAG.sourcePort) ?? 0,
    destinationPort: number(TAG.destinationPort) ?? 0,
  };
  // Wireshark's export at OSI layer 4 keeps each segment's sequence number, behind a version word.
  const tcpInfo = tags.get(TAG.tcpInfo);
  if (tcpInfo && tcpInfo.length >= 6) {
    return { ...ends, kind: 'tcp', sequence: tcpInfo.readUInt32BE(2), acknowledged: undefined, syn: false, payload };
  }
  switch (text(TAG.dissector)) {
    case 'lapb':
      return { ...link, kind: 'frames' };
    case 'x.25':
    case 'x.25_dir': {
      const header = /^LAPB ([0-9a-f]{6}):/.exec(comment ?? '')?.[1];
      return header ? { ...link, kind: 'frames', header, linkModulo: 128 } : { ...link, kind: 'packets' };
    }
    case 'data':
      return text(TAG.protocolColumn) === 'LAPB' ? { ...link, kind: 'frames', linkModulo: 128 } : undefined;
    case 'xot':
      return { ...ends, kind: 'xot', payload };
    default:
      return undefined;
  }
}

/** The private link types mean what their user says. No LAPB address is a valid first octet of a packet. */
function userDefined(payload: Buffer): Content {
  return { kind: (payload[0] ?? 0) < 0x10 ? 'frames' : 'packets', payload };
}

const loopback: Peel = (bytes: Buffer): Content | undefined => ip(bytes.subarray(4));

export const LINK_TYPE = { ethernet: 1, rawIp: 101, linuxCooked: 113, linuxCooked2: 276 } as const;

const LINK_TYPES: Readonly<Record<number, Peel>> = {
  0: loopback,
  [LINK_TYPE.ethernet]: ethernet,
  12: ip,
  14: ip,
  [LINK_TYPE.rawIp]: ip,
  108: loopback,
  [LINK_TYPE.linuxCooked]: (b: Buffer): Content | undefined =>
    b.length < 16 ? undefined : cooked(b.readUInt16BE(14), b.readUInt16BE(2), b.readUInt16BE(0), b.subarray(16)),
  // SITA, whose protocol 1 is LAPB.
  196: (b: Buffer): Content | undefined =>
    b[4] === 1 ? { kind: 'frames', payload: b.subarray(5), outbound: (b.readUInt8(0) & 1) === 0 } : undefined,
  // LAPB with direction.
  207: (b: Buffer): Content => ({ kind: 'frames', payload: b.subarray(1), outbound: b[0] !== 0 }),
  228: ip,
  229: ip,
  [EXPORTED_PDU]: exportedPdu,
  [LINK_TYPE.linuxCooked2]: (b: Buffer): Content | undefined =>
    b.length < 20 ? undefined : cooked(b.readUInt16BE(0), b.readUInt16BE(8), b.readUInt8(10), b.subarray(20)),
};

/** How to read packets of a link type, if it is one that can hold X.25. */
export function peelerFor(linkType: number): Peel | undefined {
  return linkType >= 147 && linkType <= 162 ? userDefined : LINK_TYPES[linkType];
}
