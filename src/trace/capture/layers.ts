/** Peels link, network and transport headers off a captured packet, down to what may hold X.25. */
import type { Buffer } from 'buffer';
import { NO_BYTES } from '../../base/bytes';
import type { Content, LinkMessage } from './content';
import { exportedPdu } from './exported-pdu';
import {
  ETHER_TYPES,
  type HeaderName,
  IP_PROTOCOLS,
  LINK_TYPES,
  lookUp,
  type Next,
  NLPIDS,
  PPP_PROTOCOLS,
  UDP_PORTS,
} from './protocols';

/** What outer headers have said, for inner ones to use. */
interface Outer {
  readonly comment: string | undefined;
  /** The innermost IP addresses so far. */
  source: Buffer;
  destination: Buffer;
  link: Pick<LinkMessage, 'source' | 'outbound'>;
}

/** The next header and its bytes, or the content, or nothing if the packet has no more to give. */
type Step = readonly [next: Next, bytes: Buffer] | Content | undefined;
/** A packet that is shorter than `shortest` is passed over. */
type Header = readonly [shortest: number, peel: (bytes: Buffer, outer: Outer) => Step];

/** Far more than any real packet has. Each label of MPLS counts as one. */
const MOST_HEADERS = 64;
const LONGEST_802_3 = 1500;
const SAP = { x25: 0x7e, snap: 0xaa } as const;
const LINUX = { x25Device: 271, outgoing: 4, llc: 4 } as const;
const GRE = { checksum: 0xc000, key: 0x2000, sequence: 0x1000, acknowledgement: 0x0080, erspan: 0x88be } as const;

function byEtherType(bytes: Buffer, at: number): Step {
  const type = bytes.readUInt16BE(at);
  const rest = bytes.subarray(at + 2);
  // In IEEE 802.3 the field is a length, which also cuts off the padding.
  return type <= LONGEST_802_3 ? ['llc', rest.subarray(0, type)] : [lookUp(ETHER_TYPES, type), rest];
}

function cooked(type: number, device: number, direction: number, bytes: Buffer, outer: Outer): Step {
  outer.link = { outbound: direction === LINUX.outgoing };
  if (device !== LINUX.x25Device) return [type === LINUX.llc ? 'llc' : lookUp(ETHER_TYPES, type), bytes];
  // Linux puts one octet in front, which is 0 for a packet and otherwise reports on the link.
  return bytes[0] === 0 ? ['x25', bytes.subarray(1)] : undefined;
}

function ethernet(bytes: Buffer, outer: Outer): Step {
  outer.link = { source: bytes.subarray(6, 12) };
  return byEtherType(bytes, 12);
}

/** Only an information frame, whose control field has two octets and is even, holds a packet. */
function llc(bytes: Buffer): Step {
  if (bytes[0] === SAP.x25) return bytes.readUInt8(2) & 1 ? undefined : ['x25', bytes.subarray(4)];
  return bytes[0] === SAP.snap ? ['snap', bytes.subarray(3)] : { kind: 'unread', name: 'LLC' };
}

function snap(bytes: Buffer): Step {
  const organisation = bytes.readUIntBE(0, 3);
  if (organisation === 0) return byEtherType(bytes, 3);
  const isBridged = organisation === 0x0080c2 && [1, 7].includes(bytes.readUInt16BE(3));
  return isBridged ? ['ethernet', bytes.subarray(5)] : { kind: 'unread', name: 'SNAP' };
}

/** The address and control octets may be left out, and so may a protocol's first octet if it is 0. */
function ppp(bytes: Buffer): Step {
  if (bytes[0] === 0x0f || bytes[0] === 0x8f) return ['ciscoHdlc', bytes];
  const at = bytes[0] === 0xff ? 2 : 0;
  const length = bytes.readUInt8(at) & 1 ? 1 : 2;
  return [lookUp(PPP_PROTOCOLS, bytes.readUIntBE(at, length)), bytes.subarray(at + length)];
}

/** After the address comes an Ethernet type (Cisco), or a UI control octet, perhaps a pad, and an NLPID (RFC 2427). */
function frameRelay(bytes: Buffer): Step {
  const at = bytes.subarray(0, 4).findIndex((octet) => (octet & 1) === 1) + 1;
  if (bytes.length < at + 3) return undefined;
  if (bytes.readUInt16BE(at) > LONGEST_802_3) return byEtherType(bytes, at);
  const nlpidAt = bytes[at + 1] === 0 ? at + 2 : at + 1;
  return [lookUp(NLPIDS, bytes[at] === 0x03 ? bytes.readUInt8(nlpidAt) : 0), bytes.subarray(nlpidAt + 1)];
}

/** Nothing says what follows the last label. It is IP, or else Ethernet, perhaps behind a control word (RFC 4448). */
function mpls(bytes: Buffer): Step {
  const rest = bytes.subarray(4);
  if ((bytes.readUInt8(2) & 1) === 0) return ['mpls', rest];
  const version = rest.readUInt8(0) >> 4;
  return version === 4 || version === 6 ? ['ip', rest] : ['ethernet', rest.subarray(version === 0 ? 4 : 0)];
}

/** Fragments after the first are passed over, and show as a gap in their stream. */
function ipv4(bytes: Buffer, outer: Outer): Step {
  if (bytes.readUInt16BE(6) & 0x1fff) return { kind: 'unread', name: 'IP fragments' };
  outer.source = bytes.subarray(12, 16);
  outer.destination = bytes.subarray(16, 20);
  // A network card that does the segmenting itself is handed a length of zero.
  const end = bytes.readUInt16BE(2) || bytes.length;
  return [lookUp(IP_PROTOCOLS, bytes.readUInt8(9)), bytes.subarray((bytes.readUInt8(0) & 0x0f) * 4, end)];
}

function ipv6(bytes: Buffer, outer: Outer): Step {
  outer.source = bytes.subarray(8, 24);
  outer.destination = bytes.subarray(24, 40);
  return [lookUp(IP_PROTOCOLS, bytes.readUInt8(6)), bytes.subarray(40, 40 + (bytes.readUInt16BE(4) || bytes.length))];
}

function ip(bytes: Buffer): Step {
  const version = bytes.readUInt8(0) >> 4;
  return version === 4 || version === 6 ? [`ipv${version}`, bytes] : undefined;
}

/** Each flag adds a word to the header. ERSPAN without a sequence number is type I, which has no header of its own. */
function gre(bytes: Buffer): Step {
  const [flags, type] = [bytes.readUInt16BE(0), bytes.readUInt16BE(2)];
  const words = [GRE.checksum, GRE.key, GRE.sequence, GRE.acknowledgement].filter(
    (flag) => (flags & flag) !== 0,
  ).length;
  const next = type === GRE.erspan && !(flags & GRE.sequence) ? 'ethernet' : lookUp(ETHER_TYPES, type);
  return [next, bytes.subarray(4 + words * 4)];
}

function udp(bytes: Buffer): Step {
  const [source, destination] = [bytes.readUInt16BE(0), bytes.readUInt16BE(2)];
  return [lookUp(UDP_PORTS, UDP_PORTS.known.has(destination) ? destination : source), bytes.subarray(8)];
}

function tcp(bytes: Buffer, { source, destination }: Outer): Step {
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

/** A header of a fixed length, which says nothing that matters here. */
function skip(length: number, next: HeaderName): Header {
  return [length, (bytes: Buffer): Step => [next, bytes.subarray(length)]];
}

const HEADERS: Readonly<Record<HeaderName, Header>> = {
  loopback: skip(4, 'ip'),
  cooked: [
    16,
    (b: Buffer, outer: Outer): Step =>
      cooked(b.readUInt16BE(14), b.readUInt16BE(2), b.readUInt16BE(0), b.subarray(16), outer),
  ],
  cooked2: [
    20,
    (b: Buffer, outer: Outer): Step =>
      cooked(b.readUInt16BE(0), b.readUInt16BE(8), b.readUInt8(10), b.subarray(20), outer),
  ],
  ethernet: [14, ethernet],
  vlan: [4, (b: Buffer): Step => byEtherType(b, 2)],
  llc: [4, llc],
  snap: [5, snap],
  ciscoHdlc: [4, (b: Buffer): Step => [lookUp(ETHER_TYPES, b.readUInt16BE(2)), b.subarray(4)]],
  ciscoHdlcWithDirection: skip(1, 'ciscoHdlc'),
  ppp: [4, ppp],
  pppWithDirection: skip(1, 'ppp'),
  pppoe: skip(6, 'ppp'),
  frameRelay: [4, frameRelay],
  frameRelayWithDirection: skip(1, 'frameRelay'),
  mpls: [5, mpls],
  ip: [1, ip],
  ipv4: [20, ipv4],
  ipv6: [40, ipv6],
  ipv6Options: [8, (b: Buffer): Step => [lookUp(IP_PROTOCOLS, b.readUInt8(0)), b.subarray(8 + b.readUInt8(1) * 8)]],
  gre: [4, gre],
  erspan2: skip(8, 'ethernet'),
  // The last bit announces a header of the switch's own.
  erspan3: [12, (b: Buffer): Step => ['ethernet', b.subarray(b.readUInt8(11) & 1 ? 20 : 12)]],
  udp: [8, udp],
  vxlan: skip(8, 'ethernet'),
  tcp: [20, tcp],
  x25: [0, (payload: Buffer, { link }: Outer): Step => ({ ...link, kind: 'packets', payload })],
  lapbOverEthernet: [
    2,
    (b: Buffer, { link }: Outer): Step => ({ ...link, kind: 'frames', payload: b.subarray(2, 2 + b.readUInt16LE(0)) }),
  ],
  lapbWithDirection: [0, (b: Buffer): Step => ({ kind: 'frames', payload: b.subarray(1), outbound: b[0] !== 0 })],
  // Its protocol 1 is LAPB.
  sita: [
    5,
    (b: Buffer): Step =>
      b[4] === 1 ? { kind: 'frames', payload: b.subarray(5), outbound: (b.readUInt8(0) & 1) === 0 } : undefined,
  ],
  // These link types mean what their user says. No LAPB address is a valid first octet of a packet.
  private: [0, (payload: Buffer): Step => ({ kind: (payload[0] ?? 0) < 0x10 ? 'frames' : 'packets', payload })],
  exportedPdu: [0, (b: Buffer, { comment }: Outer): Step => exportedPdu(b, comment)],
};

/** What a packet of this link type holds. `comment` is the packet's own in a pcapng file. */
export function peel(linkType: number, packet: Buffer, comment?: string): Content | undefined {
  const outer: Outer = { comment, source: NO_BYTES, destination: NO_BYTES, link: {} };
  let step: Step = [lookUp(LINK_TYPES, linkType), packet];
  for (let depth = 0; depth < MOST_HEADERS; depth++) {
    if (step === undefined || 'kind' in step) return step;
    const [next, bytes]: readonly [Next, Buffer] = step;
    if (typeof next !== 'string') return next;
    const [shortest, peelHeader]: Header = HEADERS[next];
    step = bytes.length < shortest ? undefined : peelHeader(bytes, outer);
  }
  return undefined;
}
