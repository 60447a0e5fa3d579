/**
 * Passes one circuit's packets between the line and the peer, changing only their headers (RFC 1613, section 6.2).
 *
 * It judges nothing: a packet that breaks the protocol is passed on, and the end that gets it resets or clears. It
 * counts packets to know what is unacknowledged, and to translate sequence numbers between two modulos.
 */
import { encodeData, encodeFlowControl } from '../../codec/packet-encode';
import { D_BIT, headerLength, MODULO_8, MODULO_128, MODULO_BITS, Q_OR_A_BIT } from '../../codec/packet-layout';
import type { Modulo, PacketType } from '../../codec/packet-types';

/** The largest window that both modulos can number. */
export const LARGEST_MIXED_WINDOW = 7;

/** No packet has this type, in either modulo. */
const UNASSIGNED_TYPE = 0x03;

/** The line or the peer. Its counts begin at the last reset, and never wrap. */
export class End {
  channel: number;
  modulo: Modulo;
  sent = 0;
  /** How many of the packets that it sent the other end has acknowledged. */
  acknowledged = 0;
  /** Its Reset has not been answered yet. */
  isResetting = false;

  constructor(channel: number, modulo: Modulo) {
    this.channel = channel;
    this.modulo = modulo;
  }

  get unacknowledged(): number {
    return this.sent - this.acknowledged;
  }
}

export const channelOf = (packet: Uint8Array): number => (((packet[0] ?? 0) & 0x0f) << 8) | (packet[1] ?? 0);

export function moduloOf(packet: Uint8Array): Modulo | undefined {
  const bits = (packet[0] ?? 0) & MODULO_BITS;
  if (bits === MODULO_8) return 8;
  return bits === MODULO_128 ? 128 : undefined;
}

export const isSequenced = (type: PacketType | undefined): type is 'data' | 'rr' | 'rnr' =>
  type === 'data' || type === 'rr' || type === 'rnr';

export const endsReset = (type: PacketType | undefined): boolean => type === 'reset' || type === 'resetConfirmation';

/** Whether a packet repeats a Reset that is still unanswered. X.25 has its receiver discard it (table C-4). */
export const repeatsReset = (type: PacketType | undefined, from: End): boolean =>
  type === 'reset' && from.isResetting && from.sent === 0;

/** Gives a packet the channel and the modulo of `to`, in place. */
export function readdress(packet: Buffer, to: End): Buffer {
  const format = (packet[0] ?? 0) & (Q_OR_A_BIT | D_BIT);
  packet[0] = format | (to.modulo === 8 ? MODULO_8 : MODULO_128) | (to.channel >> 8);
  packet[1] = to.channel & 0xff;
  return packet;
}

/** Returns the packet as `to` must get it, or undefined if a reset has overtaken it. It may change `packet`. */
export function relay(packet: Buffer, type: PacketType | undefined, from: End, to: End): Buffer | undefined {
  if (isSequenced(type)) return to.isResetting ? undefined : relaySequenced(packet, type, from, to);
  if (to.isResetting && endsReset(type)) to.isResetting = false;
  else if (type === 'reset') {
    from.isResetting = true;
    from.sent = from.acknowledged = to.sent = to.acknowledged = 0;
  }
  // A type that is unknown in one modulo can be an RR in the other.
  return type === undefined && from.modulo !== to.modulo ? unreadable(to) : readdress(packet, to);
}

function relaySequenced(packet: Buffer, type: 'data' | 'rr' | 'rnr', from: End, to: End): Buffer {
  const start = headerLength(from.modulo);
  if (packet.length < start) return unreadable(to);
  const isShort = from.modulo === 8;
  const third = packet[2] ?? 0;
  const last = packet[start - 1] ?? 0;

  // Do not count an invalid sequence number. Translate it to one that is also invalid in the other modulo.
  const newly = ((isShort ? last >> 5 : last >> 1) - to.acknowledged) & (from.modulo - 1);
  const isValidPr = newly <= to.unacknowledged;
  if (isValidPr) to.acknowledged += newly;
  const isNext = type === 'data' && (((third >> 1) - from.sent) & (from.modulo - 1)) === 0;
  if (isNext) from.sent++;
  if (from.modulo === to.modulo) return readdress(packet, to);

  const pr = (isValidPr ? to.acknowledged : to.sent + 1) & (to.modulo - 1);
  if (type !== 'data') {
    return packet.length > start ? unreadable(to) : encodeFlowControl(type, to.channel, to.modulo, pr);
  }
  const ps = (isNext ? from.sent - 1 : from.sent + 1) & (to.modulo - 1);
  const first = packet[0] ?? 0;
  const bytes = Buffer.allocUnsafe(headerLength(to.modulo) + packet.length - start);
  packet.copy(bytes, headerLength(to.modulo), start);
  const m = (last & (isShort ? 0x10 : 0x01)) !== 0;
  return encodeData(bytes, to.channel, to.modulo, ps, pr, (first & Q_OR_A_BIT) !== 0, (first & D_BIT) !== 0, m);
}

/** Stands for a malformed packet that cannot be translated. Its receiver resets the circuit. */
function unreadable(to: End): Buffer {
  return readdress(Buffer.of(0, 0, UNASSIGNED_TYPE), to);
}
